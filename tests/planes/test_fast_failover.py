"""The outages of fast failover follow from its timers."""

from plane_cases import PENTAGON, QUICK
from pytest import approx

from helpers import TRIANGLE, assert_estimates, lost, run

FAILOVER = f"{{kind: fast-failover, controllers: {{c1: c}}, {QUICK}}}"


def test_fast_failover_protects_a_ring_where_no_neighbour_is_loop_free():
    ring = PENTAGON.replace("[a, b]", "[a, x]")
    assert lost(ring, "{at: 1s, fail: c1}, {at: 5s, fail: a--x}", FAILOVER) == approx((0, 0, 0.005))


def test_fast_failover_waits_for_the_later_of_two_bfd_timers():
    events = "events: [{at: before, fail: controller}, {at: 5s, fail: s1--s3, silent: true}]\n"
    result = run(TRIANGLE + events + "planes: {p: {kind: fast-failover, bfd: 1s}}", runs=300)
    assert_estimates(result.metric("downtime", plane="p"), 3 - 0.875 / 3)


def test_a_second_failure_is_covered_once_the_controller_has_restored_protection():
    links = "a--b, {ends: a--b, cost: 2}, {ends: a--b, cost: 3}, a--c"
    ways = f"topology: {{links: [{links}], link_delay: 1ms}}\nflows: [[a, b]]\n"
    events, slow = (
        "{at: 1s, fail: a--b#1}, {at: 3s, fail: a--b#2}",
        FAILOVER.replace("kind:", "protect_time: 5s, kind:"),
    )
    assert lost(ways, events, FAILOVER) == approx((0, 0.005 + 0.005, 0))
    assert lost(ways, events, slow) == approx((0, 0.005 + 0.015, 0))
    assert lost(ways, "{at: 0s, fail: c1}, " + events, FAILOVER) == approx((0, 0, 0.005 + 97))
