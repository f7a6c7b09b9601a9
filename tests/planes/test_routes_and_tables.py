"""All planes choose routes and install rules in the same way."""

import pytest
from plane_cases import SDN, behind
from pytest import approx

from helpers import TRIANGLE, lost


def test_fixed_plane_installs_the_routes_of_each_change_in_turn():
    ring = "topology: {links: [a--b, b--c, c--d, d--a]}\nflows: [[a, b]]\n"
    events = "{at: 10s, fail: a--b}, {at: 30s, fail: d--c}, {at: 50s, repair: c--d}"
    assert lost(ring, events, "{kind: fixed, delay: 2s}") == (20, 4, 0)


def test_routes_computed_before_a_second_failure_are_stale_when_installed():
    ways = "topology: {links: [a--b, a--x, x--b, a--y, y--z, z--b]}\nflows: [[a, b]]\n"
    assert lost(ways, "{at: 10s, fail: a--b}, {at: 11s, fail: a--x}", "{kind: fixed, delay: 2s}") == (0, 3, 0)


@pytest.mark.parametrize(
    "plane", ["ospf", SDN, "{kind: fixed, delay: 1s}", "stp", "rstp", "fast-failover", "{kind: hybrid, upgraded: s1}"]
)
def test_planes_have_converged_around_what_failed_before_the_run(plane):
    assert lost(TRIANGLE, "{at: before, fail: s1--s3}", plane) == (0, 0, 0)
    assert lost(TRIANGLE, "{at: 0s, fail: s1--s3}", plane)[1] > 0


def test_equal_paths_are_chosen_the_same_in_both_directions():
    square = "topology: {links: [a--b, b--c, c--d, d--a]}\nflows: [[a, c]]\n"
    cuts = [lost(square, f"{{at: 1s, fail: {node}}}", "{kind: fixed, delay: 1s}")[1] for node in "bd"]
    assert sorted(cuts) == [0, 1]


@pytest.mark.parametrize(("route_by", "hit"), [("hops", 1), ("length", 0), ("delay", 0), ("cost", 1)])
def test_route_by(route_by, hit):
    links = "{ends: a--b, length: 30.1km}, {ends: a--c, length: 10km}, {ends: c--b, length: 20km}"
    triangle = f"topology: {{links: [{links}], route_by: {route_by}}}\nflows: [[a, b]]\n"
    assert lost(triangle, "{at: 1s, fail: a--b}", "{kind: fixed, delay: 1s}") == (0, hit, 0)


@pytest.mark.parametrize(
    ("plane", "first_rule_time"),
    [("ospf, spf_jitter: 0", 0.012), ("sdn, controllers: {c1: s2}, message_time: 0", 0.014)],
)
def test_more_rules_take_longer_whichever_flows_are_measured(plane, first_rule_time):
    for servers in (1, 30):
        outage = lost(behind(servers), "{at: 5s, fail: s1--s3}", f"{{kind: {plane}, rule_time: 10ms}}")[1]
        assert outage == approx(first_rule_time + (servers - 1) * 0.010)


def test_in_a_large_network_the_rules_that_are_kept_stand_for_the_rest():
    outage = lost(behind(600), "{at: 5s, fail: s1--s3}", "{kind: ospf, rule_time: 10ms}")[1]
    assert outage == approx(0.012 + 599 * 0.010, rel=0.01)
