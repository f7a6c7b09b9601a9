"""The outages of a hybrid plane follow from the timers of OSPF and SDN."""

from plane_cases import OSPF, PENTAGON, QUICK, TAIL
from pytest import approx

from helpers import TRIANGLE, lost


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


def test_an_lsa_that_only_a_returning_carrier_causes_reaches_the_controller_in_time():
    mesh = "topology: {links: [b--a, c--b, d--a, d--b, c--a], link_delay: 1ms}\nflows: [[b, a]]\n"
    plane = "{kind: hybrid, upgraded: [c], ospf: {preset: frr}, sdn: {controllers: {c1: c}}}"
    assert lost(mesh, "{at: 1s, fail: b}, {at: 30s, repair: b}", plane)[1] == approx(10 + 10, abs=5.1)
