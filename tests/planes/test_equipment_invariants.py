"""Invariants of every plane with random bundles, start-up times, drains and silent maintenance."""

from copy import deepcopy

from hypothesis import given, settings
from hypothesis import strategies as st
from test_invariants import all_in_reach_of_control, still_losing, with_all_planes

import netfate
from helpers import exactly, losses, nodes_of
from reference.link_state import HORIZON, World

few = settings(max_examples=max(settings().max_examples // 10, 1))


def with_keys(planes, **keys):
    """Return the planes that detect failures, with these keys on each of them or of their parts."""

    def extended(plane):
        plane = {"kind": plane} if isinstance(plane, str) else plane
        if plane["kind"] != "hybrid":
            return plane | keys
        legacy = next((part for part in ("bgp", "isis") if part in plane), "ospf")
        return plane | {part: plane.get(part, {}) | keys for part in (legacy, "sdn")}

    return {name: extended(plane) for name, plane in planes.items() if name not in ("ideal", "fixed")}


def without_silence(scenario):
    return scenario | {"events": [event | {"silent": False} for event in scenario["events"]]}


def totals(scenario):
    result = netfate.run(scenario)
    return {plane: sum(losses(result, plane)) for plane in scenario["planes"]}


@st.composite
def in_operation(draw):
    scenario = draw(with_all_planes().filter(lambda scenario: scenario["topology"]["links"]))
    topology = scenario["topology"]
    for number, link in enumerate(draw(st.lists(st.sampled_from(topology["links"]), min_size=1, max_size=4))):
        topology["links"].append(link | {"name": f"twin{number}", "ends": draw(st.permutations(link["ends"]))})
    topology["bundles"] = "parallel"
    names = nodes_of(topology) + [link["name"] for link in topology["links"]]
    window = {
        "select": st.lists(st.sampled_from(names), min_size=1, max_size=3, unique=True),
        "at": st.sampled_from(["10s", "16s", "60s"]),
        "duration": st.sampled_from(["3ms", "2s", "100s"]),
        "stagger": st.sampled_from([None, "4ms", "50s"]),
        "drain": st.sampled_from([None, "2ms", "10s"]),
        "silent": st.booleans(),
    }
    scenario["maintenance"] = draw(st.lists(st.fixed_dictionaries(window), max_size=3))
    keys = {"lacp": st.sampled_from(["1ms", "1s", "30s"]), "startup_time": st.sampled_from(["0s", "2ms", "20s"])}
    scenario["planes"] |= with_keys(scenario["planes"], **draw(st.fixed_dictionaries(keys)))
    return scenario


@few
@given(in_operation())
def test_the_partition_stays_physical_and_all_downtime_has_a_cause(scenario):
    result = netfate.run(scenario)
    for plane in scenario["planes"]:
        parts = losses(result, plane)
        attributed = [m.value for m in result.metrics if m.name == "element_downtime" and m.labels["plane"] == plane]
        assert parts[0] == exactly(result.metric("downtime", plane="ideal").value)
        assert min(parts) >= 0
        assert sum(attributed) == exactly(sum(parts))


@few
@given(in_operation().filter(all_in_reach_of_control))
def test_once_all_is_repaired_and_started_every_plane_delivers_everything(scenario):
    scenario["events"] += [{"at": "800000000us", "repair": name} for name in sorted(World(scenario).down(HORIZON))]
    for plane, lost in still_losing(scenario).items():
        assert lost == exactly((0, 0)), plane


@few
@given(in_operation())
def test_a_replay_loses_the_same(scenario):
    assert totals(netfate.Scenario(scenario).replay()) == totals(scenario)


@few
@given(with_all_planes().map(without_silence), st.data())
def test_a_bundle_whose_members_lose_their_carrier_together_is_one_link(scenario, data):
    """This holds under micro-BFD. Under LACP, a member waits for a packet after a short loss of its carrier."""
    scenario["planes"] = with_keys(scenario["planes"], lacp="50ms")
    bundled = deepcopy(scenario)
    for link in bundled["topology"]["links"][:]:
        if data.draw(st.booleans()):
            link["attributes"], name = {"lag": link["name"]}, link["name"]
            bundled["topology"]["bundles"] = {"by": "lag"}
            twin = {"name": f"{name} twin", "ends": link["ends"][::-1], "cost": link["cost"] + 1}
            bundled["topology"]["links"].append(link | twin)
            for event in bundled["events"]:
                event |= {key: [name, twin["name"]] for key in ("fail", "repair") if event.get(key) == name}
    assert totals(bundled) == totals(scenario)


@few
@given(with_all_planes().map(without_silence), st.sampled_from(["2ms", "20s"]))
def test_a_start_up_costs_as_much_as_a_later_repair(scenario, startup_time):
    planes = scenario["planes"]
    scenario.pop("maintenance", None)  # A start-up prolongs a drain, and a later repair does not.
    later_repairs = [
        {"select": event["repair"], "at": event["at"], "duration": startup_time}
        for event in netfate.Scenario(scenario).replay()["events"]
        if event.get("repair") in scenario["topology"]["switches"]
    ]
    postponed = totals(scenario | {"planes": with_keys(planes), "maintenance": later_repairs})
    assert totals(scenario | {"planes": with_keys(planes, startup_time=startup_time)}) == exactly(postponed)
