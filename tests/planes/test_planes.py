"""Each mechanism's outage, worked out by hand from its timers."""

import pytest
from pytest import approx

from helpers import TRIANGLE, assert_estimates, losses, lost, run

CHAIN = "topology: {links: [a--b], link_delay: 1ms}\n"
# With no time for a report or a further rule, which have tests of their own.
QUICK = "message_time: 0, rule_time: 0"
OSPF = "{kind: ospf, spf_jitter: 0}"
SDN = f"{{kind: sdn, controllers: {{c1: s2}}, {QUICK}}}"


def test_fixed_plane_installs_the_routes_of_each_change_in_turn():
    ring = "topology: {links: [a--b, b--c, c--d, d--a]}\nflows: [[a, b]]\n"
    events = "{at: 10s, fail: a--b}, {at: 30s, fail: d--c}, {at: 50s, repair: c--d}"
    assert lost(ring, events, "{kind: fixed, delay: 2s}") == (20, 4, 0)


def test_routes_computed_before_a_second_failure_are_stale_when_installed():
    ways = "topology: {links: [a--b, a--x, x--b, a--y, y--z, z--b]}\nflows: [[a, b]]\n"
    assert lost(ways, "{at: 10s, fail: a--b}, {at: 11s, fail: a--x}", "{kind: fixed, delay: 2s}") == (0, 3, 0)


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


def test_an_sdn_link_waits_for_a_slow_bfd_handshake_after_its_repair():
    events = "events: [{at: 10s, fail: a--b}, {at: 30s, repair: a--b}]\n"
    result = run(CHAIN + events + "planes: {p: {kind: sdn, bfd: 50ms, control: out-of-band}}", runs=200)
    assert_estimates(result.metric("avoidable_downtime"), 0.875 * (1 + 1 / 3) + 0.009)


def test_a_server_link_needs_no_adjacency():
    events = "{at: 10s, fail: h1--s1}, {at: 30s, repair: h1--s1}"
    assert lost(TRIANGLE, events, OSPF) == approx((20, 0.012 + 0.002, 0))


@pytest.mark.parametrize("plane", ["ospf", SDN])
def test_a_flicker_shorter_than_the_carrier_delay_changes_no_route(plane):
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}, {at: 5.003s, repair: s1--s3}", plane) == approx((0, 0.003, 0))


@pytest.mark.parametrize(
    ("plane", "timeout", "interval", "rest"),
    [
        ("ospf", 40, 10, 0.009),
        ("{kind: ospf, hello: 1s}", 4, 1, 0.011),
        ("{kind: ospf, bfd: 1s}", 3, 0.875, 0.011),
        ("{kind: sdn, controllers: {c1: s2}, bfd: 1s}", 3, 0.875, 0.009),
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
    events = "{at: 5s, fail: c1}, {at: 10s, fail: s1--s3}, {at: 21s, repair: c1}"
    # The switches try to connect at 6, 8, 12, 20 and 28 s.
    assert lost(TRIANGLE, events, SDN) == approx((0, 0.008, 18))


def test_a_second_controller_takes_over():
    two = f"{{kind: sdn, controllers: {{c1: s2, c2: s2}}, failover: 3s, {QUICK}}}"
    assert lost(TRIANGLE, "{at: 5s, fail: c1}, {at: 6s, fail: s1--s3}", two) == approx((0, 0.008, 2))


def test_switches_cut_off_from_the_controller_keep_forwarding():
    assert lost(TRIANGLE, "{at: 5s, fail: s2}, {at: 50s, repair: s2}", SDN) == (0, 0, 0)


def test_a_restarted_switch_has_no_rules_until_it_has_connected():
    assert lost(TRIANGLE, "{at: 5s, fail: s1}, {at: 50s, repair: s1}", SDN) == approx((45, 0.008, 2))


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


def test_the_default_controller_is_central_and_is_written_down():
    result = run("topology: {links: [a--b, b--c, c--d, d--e]}\nplanes: {p: sdn}")
    assert result.scenario["planes"]["p"]["controllers"] == {"controller": "c"}
    assert any("link_delay" in warning for warning in result.warnings)


PENTAGON = "topology: {links: [a--x, x--b, a--c, c--d, d--b], link_delay: 1ms}\nflows: [[a, b]]\n"


def test_a_switch_that_fails_again_while_it_reconnects_is_routed_around():
    events = "{at: 10s, fail: x, silent: true}, {at: 20s, repair: x}, {at: 21s, fail: x}"
    assert sum(lost(PENTAGON, events, f"{{kind: sdn, controllers: {{c1: c}}, {QUICK}}}")) == approx(11 + 0.015)


def test_a_standby_does_not_route_through_a_restarted_switch_that_it_never_met():
    two = f"{{kind: sdn, controllers: {{c1: x, c2: c}}, {QUICK}}}"
    assert sum(lost(PENTAGON, "{at: 10s, fail: x}, {at: 50s, repair: x}", two)) == approx(1 + 0.009)


def fan(paths):
    """So many paths of two hops from a to z."""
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


def behind(servers):
    """h1 on s1, and so many servers on s3."""
    names = [f"h{n}" for n in range(2, servers + 2)]
    links = ", ".join(f"{name}--s3" for name in names)
    return TRIANGLE.replace("h2]", f"{', '.join(names)}]").replace("h2--s3", links) + f"flows: [[h1, {names[-1]}]]\n"


@pytest.mark.parametrize(
    ("plane", "first"), [("ospf, spf_jitter: 0", 0.012), ("sdn, controllers: {c1: s2}, message_time: 0", 0.014)]
)
def test_more_rules_take_longer_whichever_flows_are_measured(plane, first):
    for servers in (1, 30):
        outage = lost(behind(servers), "{at: 5s, fail: s1--s3}", f"{{kind: {plane}, rule_time: 10ms}}")[1]
        assert outage == approx(first + (servers - 1) * 0.010)


def test_in_a_large_network_the_rules_that_are_kept_stand_for_the_rest():
    outage = lost(behind(600), "{at: 5s, fail: s1--s3}", "{kind: ospf, rule_time: 10ms}")[1]
    assert outage == approx(0.012 + 599 * 0.010, rel=0.01)


def test_reports_queue_at_the_controller():
    """Both ends report at once. Each server that fails a moment before adds a report, and these a computation."""
    busy = "{kind: sdn, controllers: {c1: s2}, message_time: 1s, rule_time: 0}"
    assert lost(behind(9), "{at: 5s, fail: s1--s3}", busy)[1] == approx(0.014 + 2)
    events = "{at: 4.9s, fail: [h2, h3, h4]}, {at: 5s, fail: s1--s3}"
    assert lost(behind(9), events, busy)[1] == approx(0.014 + 2 + 3 - 0.1 + 0.002)


TAIL = TRIANGLE.replace("h2--s3]", "h2--s3, s2--far]")


def test_out_of_band_control_outlives_the_switch_at_which_it_sits():
    events, plane = "{at: 5s, fail: far}, {at: 10s, fail: s1--s3}", SDN.replace("s2", "far")
    assert lost(TAIL, events, plane) == approx((0, 0, 90))
    assert lost(TAIL, events, plane.replace("sdn,", "sdn, control: out-of-band,")) == approx((0, 0.016, 0))


def test_disjoint_rerouting_leaves_the_whole_of_the_broken_path():
    """a-m-z is usual. a-near-m-z and a-x-y-z are equally long, and only the first needs m--z, which fails next."""
    outages = set()
    for near in "pqrstu":
        links = f"a--m, m--z, a--{near}, {near}--m, a--x{near}, x{near}--y, y--z"
        ways = f"topology: {{links: [{links}], link_delay: 1ms}}\nflows: [[a, z]]\n"
        events = "events: [{at: 1s, fail: a--m}, {at: 2s, fail: m--z}]\n"
        result = run(ways + events + "planes: {p: {kind: sdn, disjoint: true}, q: sdn}")
        outages.add(tuple(result.metric("outages", plane=plane).value for plane in "pq"))
    assert outages == {(1, 1), (1, 2)}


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


def hybrid(upgraded):
    return (
        f"{{kind: hybrid, upgraded: [{upgraded}], ospf: {OSPF}, sdn: {{controllers: {{c1: s2}}, bfd: 100ms, {QUICK}}}}}"
    )


def test_a_hybrid_link_has_bfd_only_between_two_sdn_switches():
    silent = "{at: 5s, fail: s1--s3, silent: true}"
    assert 30 < lost(TRIANGLE, silent, hybrid("s1"))[1] < 40.1
    assert 0.2 < lost(TRIANGLE, silent, hybrid("s1, s3"))[1] < 0.32


def test_a_hybrid_controller_learns_of_a_far_failure_from_the_lsas():
    """a's rule must turn, and only routers see the cut. The LSA takes 2 ms to a, and 1 ms on to the controller."""
    routers = "{rule_time: 0, spf_jitter: 0}"
    plane = f"{{kind: hybrid, upgraded: a, ospf: {routers}, sdn: {{controllers: {{c1: c}}, {QUICK}}}}}"
    assert lost(PENTAGON, "{at: 5s, fail: x--b}", plane) == approx((0, 0.005 + 0.003 + 0.002 + 0.001 + 0.005, 0))
    events = "{at: 1s, fail: c1}, {at: 5s, fail: x--b}, {at: 25s, repair: c1}"
    assert lost(PENTAGON, events, plane) == approx((0, 0.008, 32 - 5))


def test_routers_of_a_hybrid_mend_their_own_flows_without_the_controller():
    assert lost(TAIL, "{at: 1s, fail: c1}, {at: 5s, fail: s1--s3}", hybrid("far")) == approx((0, 0.012, 0))


def test_a_number_of_controllers_go_to_central_switches():
    result = run("topology: {links: [a--b, b--c, c--d, c--e]}\nplanes: {p: {kind: sdn, controllers: 2}}")
    assert result.scenario["planes"]["p"]["controllers"] == {"controller": "c", "controller2": "b"}
