"""RSTP as Open vSwitch runs it. The BPDUs that these tests expect are those that its own code sends."""

from itertools import count
from unittest.mock import patch

import pytest
from pytest import approx

from helpers import TRIANGLE, assert_estimates, lost, run
from netfate.planes.bridges import PriorityVector
from netfate.planes.rstp_lan import ClockedLan
from netfate.planes.rstp_machines import DESIGNATED, ROOT, BridgeMachines, RstBpdu, Times

OVS = "{kind: rstp, preset: ovs}"
EXACT = "{kind: rstp, preset: ovs, bpdu_time: 0, carrier_jitter: 0}"


class Bench:
    """A bridge of rank 5 whose ports have come up. It notes the BPDUs that it sends."""

    def __init__(self, *ports):
        self.sent, self.forwards = [], set()
        self.bridge = BridgeMachines(self, Times(2, 20, 15, 20, 1_000_000), 5, dict.fromkeys(ports, 1))
        for port in self.bridge.ports.values():
            port.enable(True)

    def send(self, port, bpdu):
        self.sent.append((port, bpdu))

    def set_forwarding(self, port, forwarding):
        (self.forwards.add if forwarding else self.forwards.discard)(port)

    def hear(self, port, cost, proposal=False):
        """Receive a BPDU of a designated port, and return the answers on that port."""
        self.sent.clear()
        bpdu = RstBpdu(PriorityVector(0, cost, port, 0), 1, DESIGNATED, proposal, False, not proposal, False)
        self.bridge.ports[port].receive(bpdu)
        return [bpdu for number, bpdu in self.sent if number == port]

    def tick(self):
        self.sent.clear()
        self.bridge.tick()
        return [port for port, _ in self.sent]


def test_a_root_port_agrees_and_an_alternate_port_does_not():
    bench = Bench(1, 2)
    assert bench.hear(1, cost=3, proposal=True)[-1].agreement
    assert not bench.hear(2, cost=3, proposal=True) and bench.forwards == {1}


def test_a_port_without_an_answer_opens_as_an_edge_port_after_three_counted_seconds():
    bench = Bench(1)
    assert [(bench.tick(), set(bench.forwards)) for _ in range(3)] == [([], set()), ([1], set()), ([], {1})]


@pytest.mark.parametrize(("order", "at_once"), [((1, 2), {2}), ((2, 1), set())])
def test_a_new_root_port_waits_for_the_next_tick_if_its_turn_comes_before_that_of_the_old(order, at_once):
    bench = Bench(*order)
    bench.hear(1, cost=3, proposal=True)
    bench.hear(2, cost=3)
    bench.hear(1, cost=3)
    bench.hear(1, cost=4)
    assert bench.bridge.ports[2].role is ROOT and bench.forwards == at_once
    bench.tick()
    assert bench.forwards == {2}


def test_the_hold_count_leaves_six_bpdus_and_then_one_a_second():
    bench = Bench(1)
    at_start = len(bench.sent)
    assert at_start + sum(len(bench.hear(1, cost=3, proposal=True)) for _ in range(9)) == 6
    assert bench.tick() == [1] and not bench.hear(1, cost=3, proposal=True)


def test_a_silent_failure_waits_for_six_counted_seconds_after_the_last_hello():
    result = run(f"{TRIANGLE}events: [{{at: 5s, fail: s1--s3, silent: true}}]\nplanes: {{p: {OVS}}}", runs=60)
    assert_estimates(result.metric("downtime", plane="p"), 6 - 1 - 0.5)


def test_addresses_stay_stale_until_the_topology_change_has_come():
    """s3 turns to s2, and s1 hears of it after 21 ms. What s1 had sent in the 1.5 ms to the break is lost too."""
    links = "{ends: [s1, s2], delay: 20ms}, s2--s3, s1--s4, s4--s3, h1--s1, h2--s3"
    square = f"topology: {{switches: [s1, s4, s2, s3], servers: [h1, h2], links: [{links}], link_delay: 1ms}}\n"
    assert lost(square, "{at: 5s, fail: s4--s3}", EXACT) == approx((0, 0.010 + 0.021 + 0.0015, 0))


def test_a_link_that_closes_a_loop_takes_no_traffic_until_the_old_path_blocks():
    """The link is repaired while s3's end discards. That end then opens as an edge port, unless a hello comes first."""
    events = "{at: 5s, fail: s1--s3, silent: true}, {at: 12s, repair: s1--s3}"
    for seed in range(8):
        without = lost(TRIANGLE, events.split("}, ")[0] + "}", EXACT, seed=seed)[1]
        assert lost(TRIANGLE, events, EXACT, seed=seed)[1] - without >= 0.005 - 1e-9


def test_the_clock_of_a_bridge_starts_with_the_bridge():
    events = "{at: 5s, fail: s1}, {at: 50s, repair: s1}"
    assert lost(TRIANGLE, events, EXACT) == approx((45, 3 + 0.005, 0))


def test_skipping_whole_periods_changes_nothing():
    mesh = "topology: {links: [r--a, a--b, a--c, a--d, b--c, b--d, c--d], link_delay: 1ms}\n"
    events = "{at: 5.3s, fail: r, silent: true}, {at: 51s, repair: r}, {at: 80.7s, fail: a--b, silent: true}"
    skipping, numbers = lost(mesh, events, OVS), count()
    with patch.object(ClockedLan, "_state", lambda _: next(numbers)):
        assert lost(mesh, events, OVS) == skipping and skipping[1] > 0
