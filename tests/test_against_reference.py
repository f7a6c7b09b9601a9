"""Random scripted scenarios, against plain NetworkX and SimPy versions and against what must always hold."""

from copy import deepcopy
from itertools import combinations
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netfate
from helpers import losses, nodes_of, scripted_scenarios
from netfate.planes.ospf import OspfPlane
from reference import HORIZON, LinkState, World


def exactly(value):
    return pytest.approx(value, rel=1e-12, abs=1e-9)


def assert_accounts(result, plane, lost):
    partition, other, outages = np.mean(list(lost.values()), axis=0)
    assert losses(result, plane) == exactly((partition / 1e6, other / 1e6, 0))
    assert result.metric("outages", plane=plane).value == exactly(outages)
    by_flow = {m.labels["flow"]: m.value for m in result.metrics if m.name == "flow_downtime"}
    assert by_flow == exactly({f"{a}--{b}": sum(own[:2]) / 1e6 for (a, b), own in lost.items() if own[2]})


@given(scripted_scenarios(), st.sampled_from([0, 4_007, 20_000, 8_000_000]))
def test_fixed_plane_matches_rerouting_from_scratch(scenario, delay):
    result = netfate.run(scenario | {"planes": {"p": {"kind": "fixed", "delay": f"{delay}us"}}})
    world = World(scenario)
    assert_accounts(result, "p", world.account(world.fixed(delay)))


@given(scripted_scenarios())
def test_ideal_plane_delivers_what_is_reachable(scenario):
    world = World(scenario)
    assert_accounts(netfate.run(scenario), "ideal", world.account(world.fixed(0)))


@given(scripted_scenarios(), st.sampled_from([0, 3_000]), st.sampled_from([{}, {"bfd": "2ms"}, {"hello": "9ms"}]))
def test_ospf_matches_message_by_message_simulation(scenario, spf_delay, timers):
    first_ports, port_events = {}, []
    play, port_changed = OspfPlane.play, OspfPlane.port_changed

    def named(plane, port):
        return plane.fabric.network.link_names[port // 2], plane.fabric.network.names[plane.owner[port]]

    def noting_start(plane):
        first_ports.update({named(plane, port): up for port, up in enumerate(plane.port_up)})
        play(plane)

    def noting_change(plane, port, up, cause):
        port_events.append((plane.now, *named(plane, port), up))
        port_changed(plane, port, up, cause)

    with patch.object(OspfPlane, "play", noting_start), patch.object(OspfPlane, "port_changed", noting_change):
        result = netfate.run(scenario | {"planes": {"p": {"kind": "ospf", "spf_delay": f"{spf_delay}us", **timers}}})
    world = World(scenario)
    assert_accounts(result, "p", world.account(LinkState(world, first_ports, port_events, spf_delay).updates))


@given(scripted_scenarios(), st.data())
def test_accessible_servers_and_service_match_networkx(scenario, data):
    world, topology = World(scenario), scenario["topology"]
    terminals = data.draw(st.lists(st.sampled_from(world.nodes), min_size=2, unique=True))
    spare = data.draw(st.lists(st.sampled_from([*world.nodes, *world.links]), min_size=2, max_size=2))
    result = netfate.run(scenario | {"service": {"at_least": 2, "of": [{"connected": terminals}, *spare]}})

    def reach(node, now):
        return world.first_links(node, world.working(now)).keys()

    def serving(now):
        connected = all(b in reach(a, now) for a, b in combinations(terminals, 2))
        return connected + sum(name not in world.down(now) for name in spare) >= 2

    assert result.metric("service_availability").value == exactly(world.time_when(serving) / HORIZON)
    if servers := [server["name"] for server in topology["servers"]]:
        times = [world.time_when(lambda now, s=server: reach(s, now) & {*topology["gateways"]}) for server in servers]
        assert result.metric("asr").value == exactly(np.mean(times) / HORIZON)


@st.composite
def with_all_planes(draw):
    scenario = draw(scripted_scenarios(["c1", "c2"]))
    sites = {name: draw(st.sampled_from(scenario["topology"]["switches"])) for name in ("c1", "c2")}
    scenario["planes"] = {
        "ideal": "ideal",
        "fixed": {"kind": "fixed", "delay": "1s"},
        "ospf": {"kind": "ospf"},
        "ospf+bfd": {"kind": "ospf", "bfd": "3ms"},
        "sdn": {"kind": "sdn", "controllers": sites},
        "sdn+bfd": {"kind": "sdn", "controllers": {"c1": sites["c1"]}, "bfd": "3ms"},
        "sdn+lldp": {"kind": "sdn", "controllers": sites, "lldp": "5s"},
    }
    return scenario


@given(with_all_planes())
def test_every_lost_second_has_one_cause_and_one_culprit_and_none_beats_ideal(scenario):
    result = netfate.run(scenario)
    for plane in scenario["planes"]:
        total, parts = result.metric("downtime", plane=plane).value, losses(result, plane)
        charged = [m.value for m in result.metrics if m.name == "element_downtime" and m.labels["plane"] == plane]
        assert sum(parts) == exactly(total)
        assert sum(charged) == exactly(total)
        assert parts[0] == exactly(result.metric("downtime", plane="ideal").value)
        assert min(parts) >= 0


def still_losing(scenario):
    """By plane, what is lost to reconvergence and to control long after the last event."""
    longer = deepcopy(scenario)
    longer["study"]["horizon"] = "2000s"
    early, late = netfate.run(scenario), netfate.run(longer)
    return {plane: tuple(np.subtract(losses(late, plane), losses(early, plane))[1:]) for plane in scenario["planes"]}


def all_in_reach_of_control(scenario):
    """Not so if the network is in parts, or if a switch lies behind servers that forward nothing."""
    world = World(scenario)
    return all(
        len(world.first_links(switch, world.links)) == len(world.nodes) - 1
        for switch in scenario["topology"]["switches"]
    )


@given(with_all_planes().filter(all_in_reach_of_control))
def test_once_all_is_repaired_every_plane_delivers_everything(scenario):
    scenario["events"] += [{"at": "800000000us", "repair": name} for name in sorted(World(scenario).down(HORIZON))]
    for plane, lost in still_losing(scenario).items():
        assert lost == exactly((0, 0)), plane


@given(with_all_planes())
def test_a_plane_that_can_detect_failures_routes_around_those_that_last(scenario):
    world = World(scenario)
    straddling = any(len(world.links_of(node)) > 1 for node in set(world.nodes) - world.relays)
    silent = any(event.get("silent") for event in scenario["events"])
    for plane, (reconvergence, _) in still_losing(scenario).items():
        if not (plane.startswith("sdn") and straddling) and not (plane == "sdn" and silent):
            assert reconvergence == exactly(0), plane


@given(with_all_planes(), st.data())
def test_a_flow_fares_the_same_whatever_other_flows_and_planes_are_listed(scenario, data):
    plane = data.draw(st.sampled_from(["ospf", "sdn+lldp"]))
    a, b = data.draw(st.permutations(nodes_of(scenario["topology"])))[:2]
    among_all = [
        m.value
        for m in netfate.run(scenario).metrics
        if m.labels.get("flow") in (f"{a}--{b}", f"{b}--{a}") and m.labels["plane"] == plane
    ]
    planes = {name: scenario["planes"][name] for name in ("sdn", plane)}
    alone = netfate.run(scenario | {"flows": [[a, b]], "planes": planes})
    assert alone.metric("downtime", plane=plane).value == exactly(sum(among_all))
