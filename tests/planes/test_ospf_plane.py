"""The outages of OSPF follow from its timers, with and without ECMP and loop-free alternates."""

import pytest
from plane_cases import CHAIN, OSPF, PENTAGON
from pytest import approx

from helpers import TRIANGLE, assert_estimates, lost, run


def test_ospf_outage_is_detection_spf_and_table_update():
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}", OSPF) == approx((0, 0.005 + 0.002 + 0.005, 0))
    slow = "{kind: ospf, carrier_delay: 1s, spf_jitter: 0, spf_delay: 200ms, compute_time: 30ms, install_time: 4ms}"
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}", slow) == approx((0, 1.234, 0))


def test_ospf_traffic_loops_until_the_flood_reaches_the_last_router_that_must_turn():
    ring = "topology: {generate: ring, switches: 7, link_delay: 10ms}\nflows: [[s1, s2]]\n"
    assert lost(ring, "{at: 5s, fail: s1--s2}", "{kind: ospf, spf_jitter: 0, rule_time: 0}") == approx(
        (0, 0.012 + 2 * (0.010 + 0.001), 0)
    )


def test_ospf_holds_back_a_second_spf():
    ways = "topology: {links: [a--b, {ends: a--b, cost: 2}, {ends: a--b, cost: 3}], link_delay: 1ms}\n"
    # The first SPF is at 5 ms. The peer's LSA, 2 ms later, books the next for 1005 ms, which finds both failures.
    events = "{at: 1s, fail: a--b#1}, {at: 1.1s, fail: a--b#2}"
    assert lost(ways, events, "{kind: ospf, spf_hold: 1s, spf_jitter: 0, rule_time: 0}") == approx(
        (0, 0.012 + 1.012 - 0.1, 0)
    )


def test_ospf_needs_a_hello_interval_to_use_a_repaired_link():
    events = "{at: 10s, fail: a--b}, {at: 30s, repair: a--b}"
    # Carrier, hello, four trips of 2 ms, SPF and table. Neither router ever heard that the other withdrew the link.
    assert lost(CHAIN, events, OSPF) == approx((20, 0.005 + 10 + 0.008 + 0.007, 0))


def test_after_a_repair_a_router_that_catches_both_lsas_can_turn_a_hold_time_before_its_neighbour():
    ring = "topology: {generate: ring, switches: 5, link_delay: 0}\n"
    events = "events: [{at: before, fail: s1--s2}, {at: 1s, repair: s1--s2}]\n"
    result = run(ring + events + f"planes: {{p: ospf, q: {OSPF}}}", runs=30)
    assert 0.045 < result.metric("longest_outage", plane="p").value < 0.055
    assert result.metric("downtime", plane="q").value < 0.002


def test_a_server_link_needs_no_adjacency():
    events = "{at: 10s, fail: h1--s1}, {at: 30s, repair: h1--s1}"
    assert lost(TRIANGLE, events, OSPF) == approx((20, 0.012 + 0.002, 0))


def fan(paths):
    """Return a topology with this number of two-hop paths from a to z."""
    links = ", ".join(f"a--m{n}, m{n}--z" for n in range(paths))
    return f"topology: {{links: [{links}], link_delay: 1ms}}\nflows: [[a, z]]\n"


@pytest.mark.parametrize("paths", [2, 3, 5])
def test_ecmp_hashes_each_direction_and_leaves_a_dead_next_hop_without_an_spf(paths):
    result = run(fan(paths) + "events: [{at: 1s, fail: m1}]\nplanes: {p: ospf}", runs=1000)
    assert_estimates(result.metric("downtime", plane="p"), 0.005 * (1 - (1 - 1 / paths) ** 2))
    assert result.metric("longest_outage").value == approx(0.005)


def test_ecmp_hashes_anew_at_every_hop():
    fat_tree = "topology: {generate: fat-tree, ports: 4}\nflows: [[h1, h16]]\nplanes: {p: ospf}\n"
    result = run(fat_tree + "events: [{at: 1s, fail: core2}]", runs=1000)
    assert_estimates(result.metric("downtime", plane="p"), 0.005 * (1 - (3 / 4) ** 2))


def test_one_run_under_ecmp_gets_a_warning_only_if_a_flow_has_equal_paths():
    assert "matter of chance" in run(fan(2) + "events: [{at: 1s, fail: m1}]\nplanes: {p: ospf}").warnings[0]
    assert not run(fan(2) + "events: [{at: 1s, fail: m1}]\nplanes: {p: {kind: ospf, ecmp: false}}").warnings
    assert not run(fan(1) + "events: [{at: 1s, fail: m0}]\nplanes: {p: ospf}").warnings


def test_a_loop_free_alternate_exists_in_a_triangle_but_not_in_a_ring():
    slow = "{kind: ospf, lfa: true, spf_delay: 1s, rule_time: 0}"
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}", slow) == approx((0, 0.005, 0))
    assert lost(PENTAGON.replace("[a, b]", "[a, x]"), "{at: 5s, fail: a--x}", slow)[1] > 1
