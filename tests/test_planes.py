"""Each mechanism's outage, worked out by hand from its timers."""

import pytest
from pytest import approx

from helpers import assert_estimates, losses, run

# h1 - s1 - s3 - h2, with a way round through s2. Every link takes 1 ms.
TRIANGLE = """
topology: {switches: [s1, s2, s3], servers: [h1, h2], links: [s1--s2, s2--s3, s1--s3, h1--s1, h2--s3], link_delay: 1ms}
"""
CHAIN = "topology: {links: [a--b], link_delay: 1ms}\n"
SDN = "{kind: sdn, controllers: {c1: s2}}"


def lost(topology, events, plane, **keys):
    return losses(run(f"{topology}events: [{events}]\nplanes: {{p: {plane}}}", **keys), "p")


def test_fixed_plane_installs_the_routes_of_each_change_in_turn():
    ring = "topology: {links: [a--b, b--c, c--d, d--a]}\nflows: [[a, b]]\n"
    events = "{at: 10s, fail: a--b}, {at: 30s, fail: d--c}, {at: 50s, repair: c--d}"
    assert lost(ring, events, "{kind: fixed, delay: 2s}") == (20, 4, 0)


def test_routes_computed_before_a_second_failure_are_stale_when_installed():
    ways = "topology: {links: [a--b, a--x, x--b, a--y, y--z, z--b]}\nflows: [[a, b]]\n"
    assert lost(ways, "{at: 10s, fail: a--b}, {at: 11s, fail: a--x}", "{kind: fixed, delay: 2s}") == (0, 3, 0)


def test_ospf_outage_is_detection_spf_and_table_update():
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}", "ospf") == approx((0, 0.005 + 0.002 + 0.005, 0))
    slow = "{kind: ospf, carrier_delay: 1s, spf_delay: 200ms, compute_time: 30ms, install_time: 4ms}"
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}", slow) == approx((0, 1.234, 0))


def test_ospf_traffic_loops_until_the_flood_reaches_the_last_router_that_must_turn():
    ring = "topology: {generate: ring, switches: 7, link_delay: 10ms}\nflows: [[s1, s2]]\n"
    assert lost(ring, "{at: 5s, fail: s1--s2}", "ospf") == approx((0, 0.012 + 2 * (0.010 + 0.001), 0))


def test_ospf_holds_back_a_second_spf():
    ways = "topology: {links: [a--b, {ends: a--b, cost: 2}, {ends: a--b, cost: 3}], link_delay: 1ms}\n"
    # The first SPF is at 5 ms. The peer's LSA, 2 ms later, books the next for 1005 ms, which finds both failures.
    events = "{at: 1s, fail: a--b#1}, {at: 1.1s, fail: a--b#2}"
    assert lost(ways, events, "{kind: ospf, spf_hold: 1s}") == approx((0, 0.012 + 1.012 - 0.1, 0))


def test_ospf_needs_a_hello_interval_to_use_a_repaired_link():
    events = "{at: 10s, fail: a--b}, {at: 30s, repair: a--b}"
    # Carrier, hello, four trips of 2 ms, SPF and table. Neither router ever heard that the other withdrew the link.
    assert lost(CHAIN, events, "ospf") == approx((20, 0.005 + 10 + 0.008 + 0.007, 0))


def test_a_server_link_needs_no_adjacency():
    events = "{at: 10s, fail: h1--s1}, {at: 30s, repair: h1--s1}"
    assert lost(TRIANGLE, events, "ospf") == approx((20, 0.012 + 0.002, 0))


@pytest.mark.parametrize("plane", ["ospf", SDN])
def test_a_flicker_shorter_than_the_carrier_delay_changes_no_route(plane):
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}, {at: 5.003s, repair: s1--s3}", plane) == approx((0, 0.003, 0))


@pytest.mark.parametrize(
    ("plane", "timeout", "interval", "rest"),
    [
        ("ospf", 40, 10, 0.009),
        ("{kind: ospf, hello: 1s}", 4, 1, 0.011),
        ("{kind: ospf, bfd: 1s}", 3, 1, 0.011),
        ("{kind: sdn, controllers: {c1: s2}, bfd: 1s}", 3, 1, 0.009),
        ("{kind: sdn, controllers: {c1: s2}, lldp: 5s}", 15, 5, 0.009),
    ],
)
def test_a_silent_failure_is_found_by_the_first_of_two_timers(plane, timeout, interval, rest):
    """Each end last heard the other a uniform part of an interval ago; the older of two is 2/3 on average."""
    result = run(f"{TRIANGLE}events: [{{at: 5s, fail: s1--s3, silent: true}}]\nplanes: {{p: {plane}}}", runs=300)
    assert_estimates(result.metric("downtime", plane="p"), timeout - 2 / 3 * interval + rest)
    assert result.metric("longest_outage").value < timeout + 0.02


def test_ospf_misses_a_silent_failure_shorter_than_its_dead_interval():
    assert lost(CHAIN, "{at: 10s, fail: a--b, silent: true}, {at: 25s, repair: a--b}", "ospf", runs=20) == (15, 0, 0)


def test_sdn_without_probes_waits_out_a_silent_failure_and_warns():
    events = "events: [{at: 5s, fail: s1--s3, silent: true}, {at: 65s, repair: s1--s3}]"
    result = run(f"{TRIANGLE}{events}\nplanes: {{p: {SDN}}}")
    assert losses(result, "p") == (0, 60, 0)
    assert "never notices" in result.warnings[0]


def test_sdn_outage_includes_the_trip_to_the_controller_and_back():
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}", SDN) == approx((0, 0.005 + 0.001 + 0.002 + 0.001 + 0.005, 0))
    far = TRIANGLE.replace("h2--s3]", "h2--s3, {ends: s2--far, length: 8000km}]")
    assert lost(far, "{at: 5s, fail: s1--s3}", SDN.replace("s2", "far")) == approx((0, 0.014 + 2 * 0.04, 0))


def test_routes_outlive_the_controller_but_nobody_mends_them():
    assert lost(TRIANGLE, "{at: 5s, fail: c1}", SDN) == (0, 0, 0)
    events = "{at: 5s, fail: c1}, {at: 10s, fail: s1--s3}, {at: 20s, repair: c1}"
    assert lost(TRIANGLE, events, SDN) == approx((0, 0.008, 10 + 4))


def test_a_second_controller_takes_over():
    two = "{kind: sdn, controllers: {c1: s2, c2: s2}, failover: 3s}"
    assert lost(TRIANGLE, "{at: 5s, fail: c1}, {at: 6s, fail: s1--s3}", two) == approx((0, 0.008, 2))


def test_switches_cut_off_from_the_controller_keep_forwarding():
    assert lost(TRIANGLE, "{at: 5s, fail: s2}, {at: 50s, repair: s2}", SDN) == (0, 0, 0)


def test_a_restarted_switch_has_no_rules_until_it_has_connected():
    assert lost(TRIANGLE, "{at: 5s, fail: s1}, {at: 50s, repair: s1}", SDN) == approx((45, 0.008, 4))


@pytest.mark.parametrize("plane", ["ospf", SDN, "{kind: fixed, delay: 1s}"])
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


def test_the_default_controller_is_central_and_is_written_down():
    result = run("topology: {links: [a--b, b--c, c--d, d--e]}\nplanes: {p: sdn}")
    assert result.scenario["planes"]["p"]["controllers"] == {"controller": "c"}
    assert any("link_delay" in warning for warning in result.warnings)


PENTAGON = "topology: {links: [a--x, x--b, a--c, c--d, d--b], link_delay: 1ms}\nflows: [[a, b]]\n"


def test_a_switch_that_fails_again_while_it_reconnects_is_routed_around():
    events = "{at: 10s, fail: x, silent: true}, {at: 20s, repair: x}, {at: 21s, fail: x}"
    assert sum(lost(PENTAGON, events, "{kind: sdn, controllers: {c1: c}}")) == approx(11 + 0.015)


def test_a_standby_does_not_route_through_a_restarted_switch_that_it_never_met():
    two = "{kind: sdn, controllers: {c1: x, c2: c}}"
    assert sum(lost(PENTAGON, "{at: 10s, fail: x}, {at: 50s, repair: x}", two)) == approx(1 + 0.009)
