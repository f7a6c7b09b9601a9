"""IS-IS, the throttles and limits of link-state updates, and draining, in cases that are worked by hand."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plane_cases import CHAIN
from pytest import approx

import netfate
from helpers import assert_estimates, losses, lost, run, scripted_scenarios, through_simpy
from netfate.kernels.throttle import BACKOFFS, Throttle, next_wait

EXACT = "spf_jitter: 0, rule_time: 0"
CUT_AND_REPAIR = "{at: 10s, fail: a--b}, {at: 30s, repair: a--b}"


def test_an_immediate_hello_takes_two_trips_in_place_of_an_interval():
    expected = approx((20, 0.005 + 6 * 0.002 + 0.007, 0))
    assert lost(CHAIN, CUT_AND_REPAIR, f"{{kind: ospf, immediate_hello: true, {EXACT}}}") == expected
    # IS-IS does not wait for the databases. Each router still has the other's LSP from before the failure.
    assert lost(CHAIN, CUT_AND_REPAIR, f"{{kind: isis, spf_hold: 0, {EXACT}}}")[1] == approx(0.005 + 2 * 0.002 + 0.007)


@pytest.mark.parametrize(("keys", "wait"), [("", 10 / 2 + 4 * 0.002), (", immediate_hello: true", 6 * 0.002)])
def test_a_router_that_starts_sends_a_hello_at_once(keys, wait):
    events = "events: [{at: 10s, fail: a, silent: true}, {at: 60s, repair: a}]\n"
    result = run(f"{CHAIN}{events}planes: {{p: {{kind: ospf, spf_hold: 0, {EXACT}{keys}}}}}", runs=400)
    outage = result.metric("downtime", cause="reconvergence")
    if keys:
        assert outage.value == approx(wait + 0.007)
    else:
        assert_estimates(outage, wait + 0.007)


def test_after_a_silent_failure_the_first_hello_of_either_end_is_answered():
    events = "events: [{at: 10s, fail: a--b, silent: true}, {at: 60s, repair: a--b}]\n"
    result = run(CHAIN + events + "planes: {p: {kind: ospf, immediate_hello: true, spf_hold: 0}}", runs=400)
    assert_estimates(result.metric("downtime", cause="reconvergence"), 10 / 3 + 0.02)


def test_isis_reroutes_when_the_first_end_gives_up():
    triangle = "topology: {links: [a--b, b--c, c--a], link_delay: 1ms}\nflows: [[a, b]]\n"
    result = run(triangle + "events: [{at: 5s, fail: a--b, silent: true}]\nplanes: {p: isis}", runs=200)
    assert_estimates(result.metric("downtime", plane="p"), 27 + 3 / 3 + 0.012)


@pytest.mark.parametrize(
    ("backoff", "waits"),
    [
        ("linear", [5, 90, 190, 290, 390, 490]),
        ("exponential", [5, 90, 190, 390, 490, 490]),
        ("holddown", [5, 90, 90, 490, 490, 490]),
    ],
)
def test_a_hold_time_grows_by_its_rule_and_returns_after_a_quiet_time(backoff, waits):
    throttle, state = Throttle(5, 100, 500, BACKOFFS.index(backoff)), np.array([100])
    elapsed = [10_000, 10, 10, 10, 10, 10]
    assert [next_wait(throttle, state, 0, time) for time in 2 * elapsed] == 2 * waits


@pytest.mark.parametrize(
    ("plane", "adjacent"), [("kind: ospf, immediate_hello: true, lsa_", 0.017), ("kind: isis, lsp_", 0.009)]
)
def test_an_update_waits_for_its_delay_and_for_the_hold_time_after_the_last(plane, adjacent):
    plane = f"spf_hold: 0, {EXACT}, {plane}"
    assert lost(CHAIN, CUT_AND_REPAIR, f"{{{plane}delay: 50ms}}")[1] == approx(adjacent + 0.05 + 0.002 + 0.007)
    # The failure's updates are from 10.005 s.
    assert lost(CHAIN, CUT_AND_REPAIR, f"{{{plane}hold: 30s}}")[1] == approx(10.005 + 0.002 + 0.007)


def test_an_lsa_that_follows_the_database_exchange_is_dropped_and_sent_again():
    """After a partition each router first gets the other's old LSA. FRR's timer resends at its second expiry."""
    assert lost(CHAIN, CUT_AND_REPAIR, f"{{kind: ospf, lsa_arrival: 1s, {EXACT}}}")[1] == approx(
        10.013 + 10 - 0.002 + 0.007
    )
    triangle = "topology: {links: [a--b, b--c, c--a], link_delay: 1ms}\n"
    with_limit, without = (
        lost(triangle, CUT_AND_REPAIR, f"{{kind: ospf, lsa_arrival: {t}, {EXACT}}}") for t in ("1s", 0)
    )
    assert with_limit == without


@pytest.mark.parametrize(("failure", "keys", "outage"), [("a", "", 10 + 10), ("a, silent: true", ", bfd: 2ms", 15)])
def test_a_restarted_router_gets_its_own_old_lsa_and_the_one_that_announces_its_links_is_dropped(failure, keys, outage):
    """If the old LSA comes within a second of the start, it is dropped too, and asked for again after 5 s."""
    plane = f"{{kind: ospf, lsa_arrival: 1s, immediate_hello: {bool(keys)}, {EXACT}{keys}}}"
    assert lost(CHAIN, f"{{at: 10s, fail: {failure}}}, {{at: 30s, repair: a}}", plane)[1] == approx(outage, abs=0.03)


SQUARE = (
    "topology: {links: [a--b, b--d, {ends: a--c, cost: 2}, {ends: c--d, cost: 2}], link_delay: 1ms}\nflows: [[a, d]]\n"
)


@pytest.mark.parametrize("kind", ["ospf", "isis"])
@pytest.mark.parametrize("element", ["b", "b--d"])
def test_a_drain_makes_even_silent_maintenance_hitless(kind, element):
    def downtime(drain):
        work = f"maintenance: [{{select: {element}, at: 2min, duration: 5min, silent: true{drain}}}]\n"
        return (
            run(f"{SQUARE}{work}planes: {{p: {{kind: {kind}, {EXACT}}}}}", "20min").metric("downtime", plane="p").value
        )

    # Under a drained link, b turns towards a one hop of flooding before a turns away from b.
    assert downtime(", drain: 1min") == approx(0 if element == "b" else 0.002)
    assert downtime("") > 20


def test_the_maximum_metric_is_a_last_resort_and_the_overload_bit_is_none():
    work = "maintenance: [{select: b, at: 100s, duration: 1s, drain: 90s}]\nevents: [{at: 20s, fail: c}]\n"
    result = run(f"{SQUARE}{work}planes: {{ospf: {{kind: ospf, {EXACT}}}, isis: isis}}", "90s")
    assert losses(result, "ospf") == approx((0, 0.012, 0))
    assert losses(result, "isis") == approx((0, 70, 0))


def test_an_overloaded_router_still_serves_its_own_servers():
    topology = "topology: {servers: [g, h], links: [g--a, a--b, b--h], link_delay: 1ms}\n"
    work = "maintenance: [{select: [a, b], at: 100s, duration: 1s, drain: 90s}]\n"
    assert losses(run(f"{topology}{work}planes: {{p: isis}}", "90s"), "p") == (0, 0, 0)


SETTINGS = st.fixed_dictionaries(
    {"kind": st.just("ospf")},
    optional={
        "hello": st.just("9ms"),
        "bfd": st.just("2ms"),
        "immediate_hello": st.booleans(),
        "ecmp": st.booleans(),
        "lfa": st.booleans(),
        "ti_lfa": st.booleans(),
        "lsa_delay": st.just("4ms"),
        "lsa_hold": st.just("1s"),
        "lsa_arrival": st.just("1s"),
        "spf_backoff": st.sampled_from(BACKOFFS),
    },
)


@st.composite
def with_maintenance(draw):
    scenario = draw(scripted_scenarios())
    names = scenario["topology"]["switches"] + [link["name"] for link in scenario["topology"]["links"]]
    if draw(st.booleans()):
        for link in scenario["topology"]["links"]:
            link["cost"] = 1
    times = st.sampled_from(["5ms", "1s", "7s"])
    window = st.fixed_dictionaries(
        {"select": st.sampled_from(names), "at": st.just("7s"), "duration": times, "drain": times}
    )
    plane = draw(SETTINGS)
    if draw(st.booleans()):
        plane = {key.replace("lsa_", "lsp_"): value for key, value in plane.items() if key != "lsa_arrival"}
        plane |= {"kind": "isis", "variant": draw(st.sampled_from(["standard", "frr"]))}
    return scenario | {"maintenance": draw(st.lists(window, max_size=3)), "planes": {"p": plane}}


@given(with_maintenance())
def test_the_compiled_loop_gives_the_same_as_simpy(scenario):
    with through_simpy():
        expected = netfate.run(scenario).metrics
    assert netfate.run(scenario).metrics == expected


@given(with_maintenance())
def test_whatever_the_settings_the_routers_converge_on_all_that_has_a_path(scenario):
    late = scenario | {"study": scenario["study"] | {"horizon": "2000s"}}
    assert losses(netfate.run(late), "p")[1] == approx(losses(netfate.run(scenario), "p")[1], abs=1e-9)


def test_a_long_run_on_a_large_network_gives_the_same_as_simpy():
    """The tables have several words of destinations, and the compiled loop is called for several stretches."""
    graph = nx.connected_watts_strogatz_graph(300, 4, 0.3, seed=1)
    scenario = {
        "topology": {"links": [f"n{a}--n{b}" for a, b in graph.edges], "link_delay": "1ms"},
        "failures": [{"select": kind, "mttf": "4d", "mttr": "3h", "silent": 0.2} for kind in ("links", "switches")],
        "planes": {"p": {"kind": "isis", "ti_lfa": True}},
        "study": {"kind": "timeline", "sensitivity": False, "horizon": "12h", "incidents": 0},
        "runs": 1,
    }
    with through_simpy():
        expected = netfate.run(scenario).metrics
    assert netfate.run(scenario).metrics == expected


def test_drained_links_are_taken_before_an_overloaded_router():
    ways = "topology: {links: [a--x, x--d, {ends: a--b, cost: 5}, {ends: b--d, cost: 5}], link_delay: 1ms}\n"
    events = "{at: 10s, drain: x}, {at: 20s, drain: a--b}, {at: 30s, drain: b--d}"
    assert lost(ways + "flows: [[a, d]]\n", events, "isis") == (0, 0, 0)


def test_a_restarted_router_carries_nothing_until_it_may_originate_again():
    line = "topology: {links: [a--b, b--c], link_delay: 1ms}\nflows: [[a, c]]\n"
    plane = f"{{kind: isis, lsp_hold: 30s, spf_hold: 0, {EXACT}}}"
    # The first LSPs of a and c, from 10.005 s, let them originate again at once.
    assert lost(line, "{at: 10s, fail: b}, {at: 50s, repair: b}", plane) == approx((40, 30 + 0.002 + 0.007, 0))


def test_the_end_of_a_drained_link_needs_no_news_of_the_other_end():
    """Otherwise spine1 would wait a hold time, and send back the packets that the SDN switch sends it."""
    fabric = "topology: {links: [leaf1--spine1, leaf1--spine2, leaf2--spine1, leaf2--spine2], link_delay: 1ms}\n"
    events = "{at: 10s, drain: leaf1--spine1}, {at: 50s, undrain: leaf1--spine1}"
    assert lost(fabric, events, "{kind: hybrid, upgraded: [leaf2], isis: {}}", runs=10)[1] < 0.02
