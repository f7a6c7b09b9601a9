"""The state of the real RSTP bridges before each incident. Times are in ticks.

What a bridge does next depends on its past: on its clock, on its hold counts, and on which ports have agreements. No
BPDU shows all of this. So each bridge's machines are run on the BPDUs that the real bridge received until then.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from operator import itemgetter

from netfate.arrays import Ints
from netfate.faults.trace import DOWN, UP
from netfate.planes.base import PlaneSettings
from netfate.planes.observed import ObservedBridge, ObservedTimers
from netfate.planes.routing_graph import RoutingGraph
from netfate.planes.rstp import Rstp
from netfate.planes.rstp_machines import DISABLED, BridgeMachines, RstBpdu, Times
from netfate.units import TICKS_PER_SECOND, ticks
from netfate_emulation import bpdus
from netfate_emulation.bpdus import SentBpdu
from netfate_emulation.costs import whole_costs
from netfate_emulation.job import Measurement
from netfate_emulation.script import Script

_LATEST_SECOND = ticks(0.6)
"""How late a bridge can count a second. An idle Open vSwitch looks at the time only twice a second."""


def with_bridges(
    observed: ObservedTimers, measured: Measurement, plane: PlaneSettings, routing_graph: RoutingGraph, script: Script
) -> ObservedTimers:
    """Return the observed timers, with the states of the bridges if the plane simulates their machines."""
    if not isinstance(plane, Rstp) or plane.variant != "ovs":
        return observed
    followers = _Followers(plane, routing_graph, measured, script)
    for time, action in sorted(followers.events(), key=itemgetter(0)):
        action(time)
    return replace(observed, bridges=followers.before_incidents)


class _Follower:
    """The machines of one bridge. They act on nothing, since the real bridge has sent the BPDUs."""

    def __init__(self, times: Times, rank: int, costs: dict[int, int], start: int) -> None:
        self.machines, self._last_second = BridgeMachines(self, times, rank, costs), start
        self._tx_count, self._hello_when = Counter[int](), Counter[int]()

    def send(self, port: int, bpdu: RstBpdu) -> None:
        pass

    def set_forwarding(self, port: int, forwarding: bool) -> None:
        pass

    def count_seconds(self, now: int, is_hello: bool = False) -> None:
        """Count the seconds up to now. A hello shows that the real bridge has just counted one."""
        while now - self._last_second >= (_LATEST_SECOND if is_hello else TICKS_PER_SECOND):
            self._last_second += TICKS_PER_SECOND
            self._tx_count -= Counter(self._tx_count.keys())
            self._hello_when -= Counter(self._hello_when.keys())
            self.machines.tick()
        if is_hello:
            self._last_second = now

    def note_sent(self, port: int) -> None:
        self._tx_count[port] += 1
        self._hello_when[port] = self.machines.times.hello

    def state(self) -> ObservedBridge:
        ports = {
            number: vars(port) | {"tx_count": self._tx_count[number], "hello_when": self._hello_when[number] or 1}
            for number, port in self.machines.ports.items()
        }
        return ObservedBridge(self._last_second, ports)


class _Followers:
    """The followers of all bridges that run."""

    def __init__(self, plane: Rstp, routing_graph: RoutingGraph, measured: Measurement, script: Script) -> None:
        self._plane, self._measured, self._script = plane, measured, script
        network = routing_graph.network
        self._ranking, self._owner = plane.ranking(network), network.ends.ravel().tolist()
        self._delays, costs = routing_graph.delays.tolist(), whole_costs(routing_graph).tolist()
        self._costs: dict[int, dict[int, int]] = {node: {} for node in self._ranking}
        for port in measured.port_order:
            if port < len(self._owner) and self._owner[port ^ 1] in self._costs:
                self._costs[self._owner[port]][port] = costs[port // 2]
        self._state = next(script.states())
        self._running: dict[int, _Follower] = {}
        self.before_incidents: dict[int, dict[int, ObservedBridge]] = {}

    def events(self) -> Iterator[tuple[int, Callable[[int], None]]]:
        """Yield the times of all that the bridges have met, each with the function that follows it."""
        _, *states = self._script.states()
        for time, state in zip(self._script.times.tolist(), states, strict=True):
            yield time, partial(self._incident, state)
            yield time + ticks(self._plane.carrier_delay), self._lose_carriers
        for sent in bpdus.read(self._measured.frames):
            if sent.bpdu.role is not DISABLED:
                yield sent.time, partial(self._sent, sent)
                if sent.port < len(self._owner):
                    yield sent.time + self._delays[sent.port // 2], partial(self._arrived, sent)

    def _link_state(self, port: int) -> int:
        return int(self._state[self._script.elements.links[port // 2]])

    def _incident(self, state: Ints, now: int) -> None:
        for follower in self._running.values():
            follower.count_seconds(now)
        self.before_incidents[now] = {node: follower.state() for node, follower in self._running.items()}
        self._state, self._running = state, {node: each for node, each in self._running.items() if state[node] == UP}

    def _lose_carriers(self, now: int) -> None:
        for follower in self._running.values():
            follower.count_seconds(now)
            for number, port in follower.machines.ports.items():
                if port.enabled and self._link_state(number) == DOWN:
                    port.enable(False)

    def _sent(self, sent: SentBpdu, now: int) -> None:
        """Follow a BPDU that a bridge sends. Its first shows that the bridge has started, or that a port is up."""
        rank = sent.bpdu.vector.bridge
        if self._state[node := self._ranking[rank]] != UP:
            return
        if node not in self._running:
            self._running[node] = _Follower(Times.of(self._plane), rank, self._costs[node], now)
        follower = self._running[node]
        follower.count_seconds(now, sent.is_hello)
        if port := follower.machines.ports.get(sent.port):
            follower.note_sent(sent.port)
            if not port.enabled and self._link_state(sent.port) != DOWN:
                port.enable(True)

    def _arrived(self, sent: SentBpdu, now: int) -> None:
        follower = self._running.get(self._owner[number := sent.port ^ 1])
        if follower and self._link_state(number) == UP:
            follower.count_seconds(now)
            if port := follower.machines.ports.get(number):  # Of a bundle, a bridge has only the leader.
                port.receive(sent.bpdu)
