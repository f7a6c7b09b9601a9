"""The outages of STP and RSTP follow from their timers, and match references that simulate every hello."""

from contextlib import contextmanager
from unittest.mock import patch

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import netfate
from helpers import TRIANGLE, assert_estimates, losses, lost, noting_ports, run, scripted_scenarios
from netfate.planes.bridges import Lan
from netfate.planes.rstp import RstpBridge
from netfate.planes.tree_traffic import TreeTraffic
from reference.link_state import HORIZON, World
from reference.stp import SpanningTree

BEHIND_S2 = TRIANGLE.replace("h2--s3", "h2--s2")
BESIDE_THE_ROOT = TRIANGLE.replace("h1--s1", "h1--s2")


def mean_loss(topology, events, plane, horizon="200s", runs=200):
    result = run(f"{topology}events: [{events}]\nplanes: {{p: {plane}}}", horizon, runs=runs)
    return result.metric("downtime", plane="p", cause="reconvergence")


def assert_near(metric, truth):
    assert_estimates(metric, truth)
    assert metric.high - metric.low < 0.5


def test_a_direct_failure_costs_two_forward_delays_under_stp():
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}", "stp") == approx((0, 30.010, 0))
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}", "{kind: stp, forward_delay: 4s}") == approx((0, 8.010, 0))


def test_a_direct_failure_costs_only_detection_and_flushing_under_rstp():
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}", "rstp") == approx((0, 0.010, 0))


def test_an_indirect_failure_waits_for_max_age_under_stp():
    """s3's last hello from s2 was 1 s old when it came, on average half a hello before the cut."""
    assert_near(mean_loss(BEHIND_S2, "{at: 5s, fail: s1--s2}", "stp"), 20 - 1 - 1 + 30)
    quick = "{kind: stp, hello: 1s, max_age: 6s, forward_delay: 4s, age_increment: 4ms}"
    assert_near(mean_loss(BEHIND_S2, "{at: 5s, fail: s1--s2}", quick), 6 - 0.5 + 8)


def test_an_indirect_failure_takes_three_bpdus_under_rstp():
    """s2 claims to be root, s3 proposes, and s2 agrees."""
    assert lost(BEHIND_S2, "{at: 5s, fail: s1--s2}", "rstp") == approx((0, 0.010 + 3 * 0.002, 0))


def test_a_silent_failure_waits_for_max_age_or_three_hellos():
    assert_near(mean_loss(TRIANGLE, "{at: 5s, fail: s1--s3, silent: true}", "stp"), 20 - 1 + 30)
    assert_near(mean_loss(TRIANGLE, "{at: 5s, fail: s1--s3, silent: true}", "rstp"), 6 - 1 - 0.5)


@pytest.mark.parametrize("plane", ["stp", "rstp"])
def test_traffic_keeps_to_the_tree(plane):
    """s2 and s3 are linked, but talk through the root."""
    assert lost(BESIDE_THE_ROOT, "{at: 5s, fail: s2--s3}", plane) == (0, 0, 0)
    assert lost(BESIDE_THE_ROOT, "{at: 5s, fail: s1--s3}", plane)[1] > 0
    assert lost(BESIDE_THE_ROOT, "{at: 5s, fail: s1--s3}", f"{{kind: {plane}, roots: [s3]}}") == (0, 0, 0)
    assert lost(BESIDE_THE_ROOT.replace("s1, s2, s3", "s2, s1, s3"), "{at: 5s, fail: s1}", plane) == (0, 0, 0)


def test_the_next_switch_takes_over_from_the_root():
    assert lost(BESIDE_THE_ROOT, "{at: 5s, fail: s1}", "stp") == approx((0, 30.010, 0))
    assert lost(BESIDE_THE_ROOT, "{at: 5s, fail: s1}", "rstp") == approx((0, 0.010, 0))


def test_a_repair_causes_an_outage():
    """The working path is blocked at the first hello over the better one, whose ports take 30 s to open."""
    events = "{at: before, fail: s1--s3}, {at: 50s, repair: s1--s3}"
    assert_near(mean_loss(TRIANGLE, events, "stp"), 30 - 1)
    assert lost(TRIANGLE, events, "{kind: rstp, carrier_jitter: 0}") == approx((0, 0.007, 0))


def test_a_silent_repair_leaves_addresses_stale_for_the_hold_time_under_stp():
    events = "{at: before, fail: s1--s3, silent: true}, {at: 50s, repair: s1--s3}"
    assert lost(TRIANGLE, events, "stp") == approx((0, 1.005, 0))
    assert lost(TRIANGLE, events, "{kind: stp, hold_time: 15s}") == approx((0, 15.005, 0))
    assert lost(TRIANGLE, events, "rstp")[1] < 0.02


def test_an_rstp_proposal_that_finds_the_other_end_still_down_waits_for_a_hello():
    """A BPDU takes 2 ms, so s2 is too late in (1 - 2/10)^2 / 2 of the repairs. The hello is 1 s away on average."""
    line = "topology: {switches: [s1, s2], links: [s1--s2], link_delay: 1ms}\n"
    events = "{at: before, fail: s1--s2}, {at: 50s, repair: s1--s2}"
    assert_estimates(mean_loss(line, events, "{kind: rstp, carrier_jitter: 10ms}", runs=2000), 0.32 * 1 + 0.02)


def test_a_server_is_on_an_edge_port():
    assert lost(TRIANGLE, "{at: 5s, fail: h1--s1}, {at: 25s, repair: h1--s1}", "stp") == approx((20, 0.010, 0))


def test_rstp_counts_to_infinity_when_the_root_of_a_mesh_is_cut_off():
    """What the lost root said circles until it is too old, at the one BPDU a second that the hold count leaves."""
    mesh = "topology: {links: [r--a, a--b, a--c, a--d, b--c, b--d, c--d], link_delay: 1ms}\nflows: [[b, d], [a, c]]\n"
    result = run(f"{mesh}events: [{{at: 5s, fail: r}}]\nplanes: {{p: rstp}}", runs=20)
    assert 0.1 < result.metric("downtime", plane="p").value < 20


def test_a_tree_too_deep_for_its_max_age_is_warned_of_or_refused():
    ring = "topology: {{generate: ring, switches: {}}}\nplanes: {{p: stp}}\nevents: [{{at: 1s, fail: s2}}]"
    assert not [warning for warning in run(ring.format(19), runs=2).warnings if "too old" in warning]
    assert any("19 hops deep" in warning for warning in run(ring.format(20), runs=2).warnings)
    with pytest.raises(netfate.InputError, match="max_age: the tree is 19 hops deep"):
        run(ring.format(38))


@contextmanager
def noting_states():
    """Yield the LANs that are created. Each has a `log` of when its ports start and stop forwarding."""
    lans, start, set_forwarding = [], Lan.__init__, Lan.set_forwarding

    def noting_start(lan, *arguments):
        start(lan, *arguments)
        lans.append(lan)
        lan.log = [(-1, number, port.forwarding) for number, port in lan.ports.items()]

    def noting_change(lan, port, forwarding):
        lan.log.append((lan.now, port, forwarding))
        set_forwarding(lan, port, forwarding)

    with patch.object(Lan, "__init__", noting_start), patch.object(Lan, "set_forwarding", noting_change):
        yield lans


def changes(log):
    """Return for each port the instants at whose end its state differs from what it was before."""
    instants, change_times = {(port, max(time, -1)): forwarding for time, port, forwarding in log}, {}
    for (port, time), forwarding in instants.items():
        if forwarding != (len(change_times.setdefault(port, [])) % 2 == 1):
            change_times[port].append(time)
    return {port: times for port, times in change_times.items() if times}


@st.composite
def without_ties(draw):
    """Draw a scenario in which no two paths take the same time, so that the order within an instant decides nothing."""
    scenario = draw(scripted_scenarios())
    for number, link in enumerate(scenario["topology"]["links"]):
        link["delay"] = f"{3**number % 9973 + 17 * number}us"
    return scenario


@given(without_ties())
def test_stp_matches_playing_every_hello(scenario):
    with noting_states() as lans, noting_ports() as (initial_ports, port_events):
        netfate.run(scenario | {"planes": {"p": "stp"}})
    lan, network = lans[0], lans[0].plane.routing_graph.network
    phases = {network.names[node]: bridge.initial_phase for node, bridge in lan.bridges.items()}
    named = [(time, (network.link_names[p // 2], network.names[lan.plane.owner[p]]), on) for time, p, on in lan.log]
    assert changes(named) == changes(SpanningTree(World(scenario), initial_ports, port_events, phases).log)


@given(without_ties())
def test_rstp_is_the_same_with_every_hello_played(scenario):
    scenario["planes"] = {"p": "rstp"}
    with noting_states() as lans:
        netfate.run(scenario)
        with patch.multiple(RstpBridge, only_refreshes=lambda *_: False, reacts_to=lambda *_: True):
            netfate.run(scenario)
    assert changes(lans[0].log) == changes(lans[1].log)


@given(scripted_scenarios(), st.sampled_from(["stp", "rstp", {"kind": "rstp", "preset": "ovs"}]))
def test_the_tree_ends_up_as_the_shortest_paths_to_the_first_switch_of_each_part(scenario, plane):
    with patch.object(TreeTraffic, "start_traffic", autospec=True, side_effect=TreeTraffic.start_traffic) as start:
        result = netfate.run(scenario | {"planes": {"p": plane}})
    lans = [call.args[0] for call in start.call_args_list]
    world, graph = World(scenario), nx.MultiGraph()
    trunks = {name for name in world.working(HORIZON) if set(world.links[name]["ends"]) <= world.relays}
    graph.add_edges_from(world.links[name]["ends"] for name in trunks)
    expected = set()
    for part in nx.connected_components(graph):
        root = min(part, key=world.nodes.index)
        expected |= {world.first_links(node, trunks)[root] for node in part - {root}}
    assert {name for name, used in zip(world.links, lans[0].tree, strict=True) if used} & trunks == expected
    assert losses(result, "p")[2] == 0


def test_without_edge_ports_the_port_to_a_server_listens_and_learns():
    events = "{at: 5s, fail: h1--s1}, {at: 10s, repair: h1--s1}"
    assert lost(TRIANGLE, events, "stp") == approx((5, 0.010, 0))
    assert lost(TRIANGLE, events, "{kind: stp, edge_ports: false}") == approx((5, 30.010, 0))
    again = events + ", {at: 20s, fail: h1--s1}, {at: 25s, repair: h1--s1}"
    assert lost(TRIANGLE, again, "{kind: stp, edge_ports: false}") == approx((10, 10 + 30.010, 0))


def test_rstp_finds_an_edge_port_by_itself_in_two_to_three_seconds():
    events = "events: [{at: 5s, fail: h1--s1}, {at: 10s, repair: h1--s1}]\n"
    result = run(TRIANGLE + events + "planes: {p: {kind: rstp, edge_ports: false}}", runs=60)
    assert_estimates(result.metric("downtime", plane="p", cause="reconvergence"), 2.5 + 0.010)
