"""The outages under BGP follow from its timers and its AS numbers."""

import networkx as nx
import numba
import pytest
from plane_cases import CHAIN, PENTAGON
from pytest import approx

import netfate
from helpers import TRIANGLE, assert_estimates, losses, lost, network, run, scenario
from netfate.errors import InputError
from netfate.planes import bgp
from netfate.planes.as_numbers import ByAttribute, as_numbers, resolve
from netfate.planes.bgp import BgpRouters

CARRIER, BATCH, COMPUTE, INSTALL, LINK, COALESCE = 0.005, 0.05, 0.002, 0.005, 0.001, 1
START = 1
HOP = BATCH + COMPUTE + LINK
FIRST_RULE = BATCH + COMPUTE + INSTALL
BGP = "{kind: bgp, rule_time: 0}"
FABRIC = "topology: {generate: leaf-spine, spines: 2, leaves: 3, link_delay: 1ms}\n"
VALLEY = "{at: 10s, fail: leaf1--spine1}, {at: 20s, fail: leaf2--spine2}"
LEAVES = "flows: [[leaf1, leaf2]]\n"


def test_a_router_changes_to_a_path_that_it_holds_after_one_batch():
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}", BGP) == approx((0, CARRIER + FIRST_RULE, 0))


@pytest.mark.parametrize("multipath, outage", [("true", CARRIER), ("false", CARRIER + FIRST_RULE)])
def test_multipath_leaves_a_failed_port_without_a_selection(multipath, outage):
    plane = f"{{kind: bgp, multipath: {multipath}, rule_time: 0}}"
    outages = [lost(FABRIC + LEAVES, "{at: 5s, fail: spine1}", plane, seed=seed)[1] for seed in range(4)]
    assert max(outages) == approx(outage)


def test_a_withdrawal_takes_a_batch_at_every_hop():
    """x's other neighbour routed through x. It must hear the withdrawal, and then offer its other path."""
    outage = lost(PENTAGON.replace("[a, b]", "[x, b]"), "{at: 5s, fail: x--b}", BGP)[1]
    assert outage == approx(CARRIER + 2 * HOP + FIRST_RULE)


@pytest.mark.parametrize(
    "events, plane, back_after",
    [
        ("{at: 5s, fail: a--b}, {at: 50s, repair: a--b}", BGP, CARRIER + COALESCE),
        ("{at: 5s, fail: a--b}, {at: 50s, repair: a--b}", "{kind: bgp, coalesce_time: 0, bfd: 1s}", CARRIER),
        ("{at: 5s, fail: a, silent: true}, {at: 50s, repair: a}", BGP, START + COALESCE),
        (
            "{at: 5s, fail: a--b}, {at: 50s, repair: a--b}",
            "{kind: bgp, preset: frr, rule_time: 0}",
            CARRIER + 1.1 + 0.005,
        ),
    ],
)
def test_a_session_opens_at_once_after_a_lost_carrier_and_a_second_after_a_restart(events, plane, back_after):
    """A router that has restarted unnoticed is first told so by a packet, here within a keepalive of 1 ms."""
    plane = plane.replace("}", ", keepalive: 1ms, hold: 100s}")
    expected = back_after + 5 * LINK + COMPUTE + LINK + FIRST_RULE
    assert lost(CHAIN, events, plane) == approx((45, expected, 0))


def test_after_a_silent_failure_the_session_waits_for_the_first_of_two_attempts():
    """Each end closes at 11 to 14 s, the first at 12 s on average, and tries 1, 31 and 61 s later. BFD is quicker."""
    events = "events: [{at: 5s, fail: a--b, silent: true}, {at: 50s, repair: a--b}]\n"
    planes = "planes: {p: {kind: bgp, hold: 9s, connect_retry: 30s}, bfd: {kind: bgp, bfd: 100ms}}"
    result = run(CHAIN + events + planes, runs=300)
    opening = 5 * LINK + COALESCE + COMPUTE + LINK + FIRST_RULE
    assert_estimates(result.metric("downtime", plane="p", cause="reconvergence"), 12 + 61 - 50 + opening)
    assert opening + 0.875 < losses(result, "bfd")[1] < opening + 1.75


@pytest.mark.parametrize("repair, syn", [(7.2, 8), (13.5, 14), (14.5, 17), (44.5, 47), (48.5, 49)])
def test_tcp_repeats_the_syn_of_an_attempt_until_arp_forgets_the_neighbour(repair, syn):
    """The session closes at 6 s, within a millisecond, so attempts begin at 7, 17 and so on."""
    plane = "{kind: bgp, keepalive: 1ms, hold: 1s, connect_retry: 10s, rule_time: 0}"
    outage = lost(CHAIN, f"{{at: 5s, fail: a--b, silent: true}}, {{at: {repair}s, repair: a--b}}", plane)[1]
    assert outage == approx(syn - repair + 5 * LINK + COALESCE + COMPUTE + LINK + FIRST_RULE, abs=0.0011)


def test_the_attempts_count_from_a_routers_start_also_if_its_link_returns_later():
    events = "{at: 1s, fail: [b, a--b], silent: true}, {at: 50s, repair: b}, {at: 50.5s, repair: a--b}"
    outage = lost(CHAIN, events, "{kind: bgp, hold: 3s, rule_time: 0}")[1]
    assert outage == approx(START - 0.5 + 5 * LINK + COALESCE + COMPUTE + LINK + FIRST_RULE)


def test_both_ends_must_give_up_a_silent_link():
    """Each hold timer expires 6 to 9 s after the failure, and the later of two does so after 8 s on average."""
    events = "events: [{at: 5s, fail: s1--s3, silent: true}]\nplanes: {p: {kind: bgp, hold: 9s, rule_time: 0}}"
    assert_estimates(run(TRIANGLE + events, runs=100).metric("downtime", plane="p"), 8 + FIRST_RULE)


def test_tcp_retransmits_over_a_link_that_is_silent_for_less_than_the_hold_time():
    """The route to h2 is lost on its way from a at 10.057 s, and then 0.2, 0.6, 1.4 and 3 s later is tried again."""
    topology = "topology: {servers: [h1, h2], links: [h1--b, a--b, a--h2], link_delay: 1ms}\n"
    events = "{at: 1s, fail: h2}, {at: 9s, fail: a--b, silent: true}, {at: 10s, repair: h2}, {at: 12s, repair: a--b}"
    assert lost(topology, events, BGP) == approx((11, 10 + CARRIER + HOP + 3 + FIRST_RULE - 12, 0))


def test_the_advertisement_interval_holds_back_the_next_update():
    topology = "topology: {servers: [h1, h2], links: [h1--b, a--b, a--h2], link_delay: 1ms}\n"
    plane = "{kind: bgp, advertisement_interval: 30s}"
    assert lost(topology, "{at: 1s, fail: h2}, {at: 2s, repair: h2}", plane)[1] == approx(
        29 + CARRIER + HOP + FIRST_RULE
    )


def routers_after(text, monkeypatch, horizon="100s"):
    made = []
    monkeypatch.setattr(bgp, "BgpRouters", lambda *arguments: made.append(BgpRouters(*arguments)) or made[-1])
    run(text, horizon)
    return made[0].speakers


def test_routers_hunt_through_ever_longer_paths_to_a_lost_prefix(monkeypatch):
    """In a full mesh each router tries its neighbours' stale paths. Shared AS numbers in a Clos prevent that."""

    def last_change(topology, numbering):
        plane = f"planes: {{p: {{kind: bgp, as_numbers: {numbering}}}}}"
        speakers = routers_after(f"{topology}events: [{{at: 1s, fail: h}}]\n{plane}", monkeypatch)
        return round((speakers.changed_at.max() / 1e6 - 1 - CARRIER - BATCH) / HOP)

    def with_host(graph):
        links = ", ".join(f"{a}--{b}" for a, b in graph.edges)
        return f"topology: {{servers: [h], links: [h--leaf0, {links}], link_delay: 1ms}}\nflows: [[h, leaf1]]\n"

    for size in (3, 5, 7):
        assert last_change(with_host(nx.complete_graph([f"leaf{n}" for n in range(size)])), "per-node") == size - 1
    fabric = with_host(nx.complete_bipartite_graph([f"leaf{n}" for n in range(4)], [f"spine{n}" for n in range(4)]))
    assert last_change(fabric, "clos") == 2
    assert last_change(fabric, "per-node") > 4


def test_the_paths_of_a_long_run_take_bounded_room(monkeypatch):
    """The kernels' own changes of a record's fields can be read only in compiled code."""
    text = (
        "topology: {generate: ring, switches: 8}\nfailures: [{select: links, mttf: 1h, mttr: 10min}]\nplanes: {p: bgp}"
    )
    speakers = routers_after(text, monkeypatch, "200h")
    assert numba.njit(lambda lists: len(lists.cells))(speakers.ribs.lists) < 10_000
    assert numba.njit(lambda state: state.event_count)(speakers) > 50_000


def test_a_valley_is_never_used_under_shared_as_numbers():
    assert lost(FABRIC + LEAVES, VALLEY, BGP)[1] == approx(80, abs=0.2)
    assert lost(FABRIC + LEAVES, VALLEY, "{kind: bgp, as_numbers: per-node}")[1] < 0.5
    assert lost(FABRIC + LEAVES, VALLEY.replace("10s", "before").replace("20s", "before"), BGP) == (0, 100, 0)


@pytest.mark.parametrize("selected", ["spine1", "leaf1--spine1", "leaf2--spine2"])
@pytest.mark.parametrize(
    "plane", ["bgp", "{kind: hybrid, upgraded: [leaf1, spine1], bgp: {}, sdn: {controllers: {c: leaf1}}}"]
)
def test_drained_maintenance_loses_nothing(selected, plane):
    work = f"maintenance: [{{select: {selected}, at: 100s, duration: 100s, drain: 1min}}]\nplanes: {{p: {plane}}}"
    assert losses(run(FABRIC + work, "400s", runs=3), "p") == (0, 0, 0)


def test_a_hybrid_still_delivers_to_a_server_whose_only_link_is_drained():
    """BGP marks no path for such a drain, so a controller that avoided the link would send the traffic in a circle."""
    work = "maintenance: [{select: h1--leaf1, at: 200s, duration: 1s, drain: 150s}]\n"
    plane = "planes: {p: {kind: hybrid, upgraded: [leaf1, spine1, leaf2], bgp: {}}}"
    assert losses(run(FABRIC + work + plane), "p") == (0, 0, 0)


def groups(topology, numbering="auto"):
    """Return the sets of nodes that share an AS."""
    built = network(topology)
    numbers = as_numbers(numbering, built).tolist()
    shared = {number for number in numbers if numbers.count(number) > 1}
    return sorted(" ".join(name for name, n in zip(built.names, numbers, strict=True) if n == s) for s in shared)


@pytest.mark.parametrize(
    "topology, shared",
    [
        ("{generate: leaf-spine, spines: 2, leaves: 2}", ["spine1 spine2"]),
        ("{generate: fat-tree, ports: 4}", [*(f"agg{n} agg{n + 1}" for n in (1, 3, 5, 7)), "core1 core2 core3 core4"]),
        ("{links: [tor1--x, tor1--y, tor2--x, tor2--y, tor1--tor2]}", ["x y"]),
        ("{servers: [h, i, j], links: [h--a, i--b, j--c, a--x, a--y, b--x, b--y, c--x, c--y]}", ["x y"]),
        ("{servers: [h, i], links: [h--a, i--b, a--x, a--y, b--x, b--y]}", []),
        ("{links: [leaf1--x, leaf2--x, leaf2--y, leaf3--y]}", []),
        ("{generate: three-layer, modules: 2, edge_switches: 2, edge_ports: 1}", []),
        ("{generate: ring, switches: 6}", []),
    ],
)
def test_a_clos_is_recognised_by_roles_names_or_shape(topology, shared):
    assert groups(topology) == shared
    assert resolve("auto", network(topology)) == ("clos" if shared else "per-node")


def test_as_numbers_come_from_an_attribute(tmp_path):
    (tmp_path / "nodes.csv").write_text("name,asn\na,1\nb,2\nx,9\ny,9\n")
    (tmp_path / "links.csv").write_text("from,to\na,x\na,y\nb,x\nb,y\n")
    topology = f"{{file: {tmp_path}/links.csv, node_file: {tmp_path}/nodes.csv}}"
    assert groups(topology, ByAttribute(by="asn")) == ["x y"]
    result = run(f"topology: {topology}\nflows: [[a, b]]\nplanes: {{p: {{kind: bgp, as_numbers: {{by: asn}}}}}}")
    assert result.scenario["planes"]["p"]["as_numbers"] == {"by": "asn"}


def test_the_filled_in_settings_repeat_the_result():
    planes = "planes: {p: {kind: bgp, hold: 9s}, q: {kind: hybrid, upgraded: spine1, bgp: {keepalive: 1s}}}"
    result = run(f"{FABRIC}events: [{VALLEY}]\n{planes}")
    p, q = result.scenario["planes"].values()
    assert (p["keepalive"], p["hold"], p["as_numbers"], q["bgp"]["hold"]) == ("3s", "9s", "clos", "3s")
    assert "ospf" not in q
    assert netfate.run(result.scenario).metrics == result.metrics


@pytest.mark.parametrize(
    "text, message",
    [
        (
            FABRIC + "flows: [[spine1, spine2]]\nplanes: {p: {kind: bgp, as_numbers: clos}}",
            "never deliver 1 flow, such as spine1--spine2",
        ),
        (TRIANGLE + "planes: {p: {kind: bgp, keepalive: 9s, hold: 3s}}", "longer than keepalive"),
        (TRIANGLE + "planes: {p: {kind: bgp, hold: 3s, bfd: 1s}}", "less than the hold time"),
        (TRIANGLE + "planes: {p: {kind: bgp, as_numbers: clos}}", "no Clos fabric: s1 and s3 are linked"),
        (TRIANGLE + "planes: {p: {kind: bgp, as_numbers: pernode}}", "per-node"),
        (TRIANGLE + "planes: {p: {kind: bgp, as_numbers: {by: asn}}}", "no node has the attribute asn"),
        (FABRIC + "planes: {p: {kind: bgp, as_numbers: {by: rack}}}", "spine1 has no rack"),
        ("topology: {generate: tree, depth: 4, fanout: 2}\nplanes: {p: {kind: bgp, as_numbers: {by: tier}}}", "iBGP"),
        (TRIANGLE + "planes: {p: {kind: hybrid, upgraded: s1, ospf: {}, bgp: {}}}", "contradict"),
        (TRIANGLE + "planes: {p: {kind: hybrid, upgraded: s1, keepalive: 1s}}", "belongs under bgp"),
    ],
)
def test_bad_settings_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        run(text)


@pytest.mark.parametrize("plane", ["bgp", "{kind: hybrid, upgraded: [], bgp: {}}"])
def test_auto_shares_no_numbers_if_a_flow_would_never_be_delivered(plane):
    result = run(FABRIC + f"flows: [[spine1, spine2]]\nplanes: {{p: {plane}}}")
    assert result.metric("downtime", plane="p").value == 0
    assert any("gets an AS of its own" in warning for warning in result.warnings)


def test_too_many_paths_are_refused(monkeypatch):
    monkeypatch.setattr(bgp, "MAX_RIB_ENTRIES", 35)
    with pytest.raises(InputError, match="3 destinations at both ends of 6 BGP sessions"):
        run(FABRIC + "planes: {p: bgp}")


def test_unequal_costs_get_a_warning():
    result = run("topology: {links: [a--b, {ends: b--c, cost: 2}], link_delay: 1ms}\nplanes: {p: bgp}")
    assert any("BGP ignores the links' costs" in warning for warning in result.warnings)


def test_a_hybrid_controller_learns_of_a_far_failure_from_the_border():
    """x's withdrawal reaches a, which reports it after a batch. The controller is 1 ms away."""
    sdn = "{controllers: {c1: c}, message_time: 0, rule_time: 0}"
    plane = f"{{kind: hybrid, upgraded: a, bgp: {BGP}, sdn: {sdn}}}"
    outage = CARRIER + HOP + BATCH + LINK + COMPUTE + LINK + INSTALL
    assert lost(PENTAGON, "{at: 5s, fail: x--b}", plane) == approx((0, outage, 0))
    events = "{at: 1s, fail: c1}, {at: 5s, fail: x--b}, {at: 25s, repair: c1}"
    assert sum(lost(PENTAGON, events, plane)) == approx(32 - 5, abs=0.01)


def test_a_controller_uses_a_valley_among_its_own_switches():
    plane = "{kind: hybrid, upgraded: [leaf1, leaf2, leaf3, spine1, spine2], bgp: {}, sdn: {control: out-of-band}}"
    beside_router = FABRIC.replace("leaves: 3", "leaves: 4")
    assert lost(beside_router + LEAVES, VALLEY, plane)[1] < 0.1


def test_the_order_of_upgrades_starts_from_bgp():
    planes = "planes: {old: bgp, new: {kind: sdn, control: out-of-band}}\nadvice: {upgrade: {old: old, new: new}}\n"
    result = run(f"{TRIANGLE}events: [{{at: 5s, fail: s1--s3}}]\n{planes}")
    for upgraded, plane in ((0, "old"), (3, "new")):
        assert result.metric("upgrade_downtime", upgraded=upgraded).value == approx(sum(losses(result, plane)))


def test_a_migration_study_shows_the_flows_that_shared_as_numbers_lose():
    planes = "planes: {clos: bgp, own: {kind: bgp, as_numbers: per-node}, best: ideal}"
    study = {"kind": "migration", "steps": 2, "remove": "random", "spare_host_links": True}
    result = netfate.run(scenario(FABRIC + planes, study=study, runs=20))
    clos, own, best = (result.metric("reliability", plane=plane, step=2).value for plane in ("clos", "own", "best"))
    assert clos < own == best


def test_a_bundle_has_one_session_which_outlasts_a_member():
    topology = "topology: {links: [a--b, a--b, a--b], bundles: parallel, link_delay: 1ms}\n"
    outages = [lost(topology, f"{{at: 5s, fail: 'a--b#{member}'}}", BGP)[1] for member in (1, 2, 3)]
    assert max(outages) == approx(CARRIER) and min(outages) == 0
