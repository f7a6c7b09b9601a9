"""The inactivity probe, the recovery of in-band control, and the time-out of LLDP, on cases worked by hand."""

import pytest
from plane_cases import CHAIN, PENTAGON, QUICK, SDN, TAIL
from pytest import approx

import netfate
from helpers import TRIANGLE, assert_estimates, losses, lost, run


def having(keys, plane=SDN):
    return plane.replace("kind:", f"{keys}, kind:")


FAR = SDN.replace("s2", "far")
PROBE = "inactivity_probe: 5s"
# From s1 and s3, the round trip to far takes 4 ms, and so TCP first waits for 204 ms.
RTO = 0.204
HANDSHAKE = 7 * 0.002


def test_a_session_outlives_a_short_cut_and_tcp_delivers_the_report():
    events = "{at: 9s, fail: s2--far}, {at: 10s, fail: s1--s3}, {at: 12.1s, repair: s2--far}"
    # The switches try to connect at 10, 12 and 16 s.
    assert lost(TAIL, events, FAR) == approx((0, 0.009, 6))
    # The report of 10.005 s is sent again after 1, 3, 7 and 15 time-outs. Only the last comes after the repair.
    delivered = 0.005 + 15 * RTO + 0.002 + 0.002 + 0.002 + 0.005
    assert lost(TAIL, events, having(PROBE, FAR)) == approx((0, delivered - 2.1, 2.1))


def test_rules_wait_for_a_path():
    """The reports arrive at 10.007 s. The path is cut before the controller has computed the rules, at 10.009 s."""
    events = "{at: 10s, fail: s1--s3}, {at: 10.008s, fail: s2--far}, {at: 11s, repair: s2--far}"
    assert sum(lost(TAIL, events, having(PROBE, FAR))) == approx(0.009 + 7 * RTO + 0.002 + 0.005)
    never_repaired = events.rpartition(", {")[0]
    assert lost(TAIL, never_repaired, having(PROBE, FAR)) == approx((0, 0.008, 90 - 0.008))


@pytest.mark.parametrize(("keys", "silence"), [(PROBE, 10 - 5 / 2), (f"{PROBE}, lldp: 1s", 10 - 1 / 2)])
def test_only_the_probe_notices_a_hung_controller(keys, silence):
    two = having(keys).replace("c1: s2", "c1: s2, c2: s2")
    events = "events: [{at: 20s, fail: c1, silent: true}, {at: 20s, fail: s1--s3}]\n"
    result = run(TRIANGLE + events + f"planes: {{p: {two}}}", runs=100)
    assert_estimates(result.metric("downtime", plane="p", cause="control"), silence + 1)
    assert losses(result, "p")[1] == approx(0.008)


def test_a_change_of_controller_by_the_probe_loses_no_traffic():
    two = having(PROBE).replace("c1: s2", "c1: s2, c2: s2")
    assert lost(TRIANGLE, "{at: 20s, fail: c1, silent: true}, {at: 50s, repair: c1}", two) == (0, 0, 0)


def test_a_controller_that_crashes_resets_the_sessions_that_reach_it():
    two = having(PROBE).replace("c1: s2", "c1: s2, c2: s2")
    assert lost(TRIANGLE, "{at: 20s, fail: [c1, s1--s3]}", two) == approx((0, 0.008, 1))


def test_a_controller_that_restarted_behind_a_cut_resets_the_sessions_when_the_path_returns():
    events = (
        "{at: 10s, fail: [s2--far, s1--s3]}, {at: 11s, fail: c1}, {at: 12s, repair: c1}, {at: 13s, repair: s2--far}"
    )
    assert lost(TAIL, events, having(PROBE, FAR)) == approx((0, 0.009, 3 + 1 + HANDSHAKE))


@pytest.mark.parametrize(
    ("returns", "connects"),
    [(0.5, 2), (2.5, 5), (5.5, 6), (6.5, 11), (13.5, 14), (15, 23), (28.5, 30), (30.5, 39), (1000.5, 1001)],
)
def test_an_unanswered_attempt_to_connect_lasts_as_long_as_the_wait_before_it(returns, connects):
    """a starts with no path. Its attempts last from 0 to 1, 2 to 3, 5 to 7, 11 to 15 and 23 to 31 s after that."""
    line = "topology: {servers: [h1, h2], links: [h1--a, h2--a, a--b], link_delay: 1ms}\nflows: [[h1, h2]]\n"
    events = f"[{{at: 5s, fail: [a, a--b]}}, {{at: 10s, repair: a}}, {{at: {10 + returns}s, repair: a--b}}]"
    result = run(f"{line}events: {events}\nplanes: {{p: {having(PROBE, SDN.replace('s2', 'b'))}}}", "2000s")
    assert losses(result, "p")[2] == approx(connects + 7 * 0.001)


def test_switches_that_return_one_by_one_are_given_no_routes_to_those_that_are_still_away():
    """Nothing fails on the flow's path. Its switches have their own phases, and so reconnect at different times."""
    events = "events: [{at: 20s, fail: s2--far}, {at: 60s, repair: s2--far}]\n"
    result = run(TAIL + events + f"planes: {{p: {having(PROBE, FAR)}, q: {FAR}}}", runs=30)
    assert sum(losses(result, "q")) == 0 and 0.3 < sum(losses(result, "p")) < 5


def test_links_expire_while_their_probes_cannot_reach_the_controller():
    """The rules that drop the flow wait for TCP. They arrive with the repair, just before those that restore it."""
    events = "{at: 10s, fail: s2--far}, {at: 12s, repair: s2--far}"
    patient, hasty = (having(f"{PROBE}, lldp: 200ms, lldp_timeout: {timeout}", FAR) for timeout in ("5s", "1s"))
    assert sum(lost(TAIL, events, patient)) == 0 < sum(lost(TAIL, events, hasty))


@pytest.mark.parametrize(("keys", "least", "most"), [("bfd: 100ms", 0.92, 0.97), ("lldp: 3s", 0.01, 0.02)])
def test_a_switch_that_restarts_sends_its_first_keepalive_at_once(keys, least, most):
    """BFD is up with the switch's second packet: 875 ms after its first, which is 50 ms late on average."""
    events = "events: [{at: 10s, fail: a, silent: true}, {at: 50s, repair: a}]\n"
    result = run(CHAIN + events + f"planes: {{p: {having(keys, SDN.replace('s2', 'b'))}}}", runs=100)
    assert least < sum(losses(result, "p")[1:]) < most


def test_one_run_is_too_few_for_the_phase_of_the_probe():
    result = run(TRIANGLE + f"events: [{{at: 1s, fail: s1--s3}}]\nplanes: {{p: {having(PROBE)}, q: {SDN}}}")
    assert any(warning.startswith("Under p, the phases") for warning in result.warnings)


AT_A = f"{{kind: sdn, controllers: {{c1: a}}, {QUICK}}}"


@pytest.mark.parametrize(("recovery", "waits"), [("1ms", 0), ("50ms", 1), ("300ms", 3), ("1s", 7)])
def test_restoring_control_delays_restoring_data(recovery, waits):
    """The failure breaks the control path of b. The controller sends its rules 7 ms later, and they take 3 ms."""
    expected = 0.007 + waits * RTO + 0.003 + 0.005
    plane = having(f"control_recovery: {recovery}", AT_A)
    assert lost(PENTAGON, "{at: 10s, fail: a--x}", plane) == approx((0, expected, 0))


def test_a_failure_off_the_control_paths_waits_for_no_recovery():
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}", having("control_recovery: 1s")) == approx((0, 0.014, 0))
    apart = having("control_recovery: 1s, control: out-of-band", AT_A)
    assert lost(PENTAGON, "{at: 10s, fail: a--x}", apart) == approx((0, 0.014, 0))


def test_control_recovers_from_a_silent_failure_only_once_it_is_noticed():
    events, plane = "{at: 10s, fail: a--x, silent: true}", having("bfd: 1s", AT_A)
    quick, slow = (lost(PENTAGON, events, plane)[1], lost(PENTAGON, events, having("control_recovery: 50ms", plane))[1])
    assert RTO - 0.01 < slow - quick < RTO + 0.01


def test_a_recovery_that_outlasts_the_probe_ends_the_session():
    plane = having("control_recovery: 30s, inactivity_probe: 1s", AT_A)
    _, reconvergence, control = lost(PENTAGON, "{at: 10s, fail: a--x}", plane)
    # The session ends after 1 to 2 s. The first SYN after the recovery is the last of the attempt from 22 to 30 s.
    # The sessions of x and b both end, up to a second apart.
    assert 29 + 7 * 0.003 <= control < 30.03 and 1 < reconvergence < 2.02


def test_a_switch_whose_path_has_returned_is_not_used_before_it_connects():
    """s1 could not report its last link's failure, so the report of the other end alone could restore the link."""
    events = "{at: 5s, fail: s1--s3}, {at: 8s, fail: s1--s2}, {at: 50s, repair: s1--s2}"
    for plane in (SDN, having("control_recovery: 50ms")):
        assert lost(TRIANGLE, events, plane) == approx((42, 0.014 + 0.008, 5))


def test_backups_wait_for_a_path_too():
    """b's rules for the second link are in place. Their backups would follow at 6 s, while b is cut off."""
    links = "a--b, {ends: a--b, cost: 2}, {ends: a--b, cost: 3}, a--c"
    ways = f"topology: {{links: [{links}], link_delay: 1ms}}\nflows: [[a, b]]\n"
    plane = f"{{kind: fast-failover, controllers: {{c1: c}}, protect_time: 5s, inactivity_probe: 1h, {QUICK}}}"
    events = "{at: 1s, fail: a--b#1}, {at: 5s, fail: a--c}, {at: 90s, fail: a--b#2}"
    assert sum(lost(ways, events, plane)) == approx(0.005 + 10)
    assert sum(lost(ways, events + ", {at: 9s, repair: a--c}, {at: 80s, fail: c1}", plane)) == approx(0.005 + 0.005)


def test_a_hybrid_controller_gets_the_lsas_that_it_missed_during_a_cut():
    ring = "topology: {links: [a--x, x--y, y--b, a--c, c--d, d--e, e--b, a--far], link_delay: 1ms}\nflows: [[a, b]]\n"
    plane = f"{{kind: hybrid, upgraded: [a], sdn: {having(PROBE, FAR)}}}"
    events = "{at: 9s, fail: a--far}, {at: 10s, fail: x--y}, {at: 11s, repair: a--far}"
    assert sum(lost(ring, events, plane)) == approx(15 * 0.202 - 1 + 0.002 + 0.001 + 0.005)


def test_lldp_gives_up_after_its_timeout():
    events = "events: [{at: 20s, fail: s1--s3, silent: true}]\n"
    result = run(TRIANGLE + events + f"planes: {{p: {having('lldp: 900ms, lldp_timeout: 10s')}}}", runs=100)
    # The first of the two ends to give up had its last probe two thirds of an interval before the failure.
    assert_estimates(result.metric("downtime", plane="p"), 10 - 0.6 + 0.009)


@pytest.mark.parametrize(
    ("keys", "message"),
    [("lldp_timeout: 10s", "Give their interval as lldp"), ("lldp: 3s, lldp_timeout: 3s", "longer than lldp")],
)
def test_an_lldp_timeout_needs_a_shorter_interval(keys, message):
    with pytest.raises(netfate.InputError, match=f"planes.p.lldp_timeout: .*{message}"):
        lost(TRIANGLE, "", having(keys))
