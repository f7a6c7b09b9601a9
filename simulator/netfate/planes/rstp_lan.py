"""A network of bridges that run RSTP's state machines, with every tick of their clocks and every BPDU.

Soon after a fault, all that the bridges do repeats itself. The simulation then rests, and skips whole periods when the
next fault comes. Times are in the simulator's ticks, and a tick of a bridge's clock is called a second.
"""

import heapq
from collections.abc import Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from netfate.arrays import Bools
from netfate.faults.trace import UP
from netfate.planes.base import StateChange
from netfate.planes.bridges import SpanningTree
from netfate.planes.detection import DetectingPlane
from netfate.planes.learnt_addresses import LearntAddresses
from netfate.planes.observed import ObservedTimers
from netfate.planes.rstp_machines import (
    EDGE_DELAY,
    BridgeMachines,
    PortMachines,
    RstBpdu,
    Times,
)
from netfate.planes.tree_traffic import Timer, TreeTraffic
from netfate.units import ticks

_CHECK = -1
"""The target of the event that checks whether the bridges repeat themselves."""
_MAX_START_PERIODS = 100
"""The hello intervals that the bridges get to converge before time 0."""


class _Event(NamedTuple):
    """A BPDU that arrives at the port `target`, or else a second on the clock of the node `target`."""

    time: int
    sequence: int
    target: int
    bpdu: RstBpdu | None


class ClockedLan(TreeTraffic):
    """The bridges of one run."""

    def __init__(self, plane: DetectingPlane, settings: SpanningTree) -> None:
        super().__init__(plane, settings)
        self._times = Times.of(settings)
        self._second, self._hello = self._times.second, self._times.hello * self._times.second
        self._owner, self._works = plane.owner.tolist(), plane.working_links.tolist()
        self._costs: dict[int, dict[int, int]] = {node: {} for node in self.ranking}
        for port in self._port_order():
            self._costs[self._owner[port]][port] = self.trunks[port].cost
        self.bridges = {
            node: BridgeMachines(self, self._times, rank, self._costs[node]) for rank, node in enumerate(self.ranking)
        }
        self._bpdu_time, self._delays = ticks(settings.bpdu_time), list[int]()
        """The mean time to act on a BPDU, and for each port the time from sending one until the other end has acted."""
        self._draw_delays()
        self._events: list[_Event] = []
        self._sequence, self._timer = count(), Timer(self)
        self._time = 0
        """The time of the event that the bridges are handling."""
        self._seen: dict[object, int] = {}
        """The states of all bridges since traffic last changed, each with the time at which it was seen."""
        self._period = 0
        """The time after which the bridges repeat themselves, or 0 while they do not."""
        self._has_started = False
        self._converge()
        self.start_traffic()
        self._addresses = LearntAddresses(plane, self.trunks)
        self._set_timer()

    def send(self, port: int, bpdu: RstBpdu) -> None:
        if self._works[port // 2]:
            self._schedule(self._time + self._delays[port], port ^ 1, bpdu)

    def set_forwarding(self, port: int, forwarding: bool) -> None:
        if forwarding != self.port_forwards[port]:
            self._seen.clear()
            self.port_forwards[port] = forwarding
            if self._has_started:
                super().set_forwarding(port, forwarding)
                self._addresses.port_changed(port, forwarding)

    def open_links(self) -> Bools:
        """Leave out the new links that would close a loop. Traffic keeps to the addresses that were learnt."""
        links = super().open_links()
        if new := [link for link in np.flatnonzero(links & ~self.tree).tolist() if 2 * link in self.trunks]:
            parts = DisjointSet(self.bridges)
            for link in [link for link in np.flatnonzero(links & self.tree).tolist() if 2 * link in self.trunks]:
                parts.merge(*self._owner[2 * link : 2 * link + 2])
            links[new] = [parts.merge(*self._owner[2 * link : 2 * link + 2]) for link in new]
        return links

    def reroute(self, tree: Bools, cause: int) -> None:
        self._addresses.reroute(self.tree, tree, cause)

    def react(self, changes: Sequence[StateChange]) -> None:
        self._wake()
        self._draw_delays()
        super().react(changes)
        for change in changes:
            if (bridge := self.bridges.get(node := change.element)) and change.state == UP:
                self._set_clocks({node: self.now + self._second})
            elif bridge:
                self.bridges[node] = BridgeMachines(self, self._times, bridge.rank, self._costs[node])
                for port in bridge.ports:
                    self.set_forwarding(port, False)
        self._set_timer()

    def trunk_changed(self, port: int, up: bool) -> None:
        self._wake()
        self._port(port).enable(up)
        self._set_timer()

    def link_changed(self, link: int, works: bool) -> None:
        self._works[link] = works

    def follow(self, observed: ObservedTimers) -> None:
        bridges = observed.bridges.get(self.now, {})
        self._set_clocks({node: bridge.last_second + self._second for node, bridge in bridges.items()})
        for node, bridge in bridges.items():
            self.bridges[node].is_stalled = True
            for number, variables in bridge.ports.items():
                self._port(number).take_over(variables)

    def server_port_opens(self, node: int) -> int:
        self._wake()
        self._set_timer()
        return self._clocks()[node] + (EDGE_DELAY - 1) * self._second

    def _port(self, number: int) -> PortMachines:
        return self.bridges[self._owner[number]].ports[number]

    def _port_order(self) -> list[int]:
        """Return the ports in the order in which bridges serve them. Open vSwitch has them in a hash table."""
        run, keys = self.plane.run, self.plane.routing_graph.link_keys
        if run.observed_timers and run.observed_timers.port_order:
            order = dict.fromkeys([*run.observed_timers.port_order, *self.trunks])
            return [port for port in order if port in self.trunks]
        return sorted(self.trunks, key=run.streams.uniform("port order", keys[:, None], np.arange(2)).item)

    def _draw_delays(self) -> None:
        """Draw anew how long each port takes to act on a BPDU. This decides the races between BPDUs."""
        routing_graph, draws = self.plane.routing_graph, 2 * self.now + np.arange(2)
        uniform = self.plane.run.streams.uniform("BPDU time", routing_graph.link_keys[:, None], draws)
        waits = (-self._bpdu_time * np.log(uniform)).astype(np.int64)
        self._delays = (routing_graph.delays[:, None] + waits).ravel().tolist()

    def _clocks(self) -> dict[int, int]:
        """Return the time at which each node next counts a second."""
        return {event.target: event.time for event in self._events if not event.bpdu}

    def _set_clocks(self, clocks: Mapping[int, int]) -> None:
        self._events = sorted(
            event if event.bpdu else event._replace(time=clocks.get(event.target, event.time)) for event in self._events
        )

    def _schedule(self, time: int, target: int, bpdu: RstBpdu | None = None) -> None:
        heapq.heappush(self._events, _Event(time, next(self._sequence), target, bpdu))

    def _converge(self) -> None:
        """Start the bridges at random times long before time 0, and run them until they repeat themselves."""
        self.port_forwards[list(self.trunks)] = False
        self._schedule(origin := -_MAX_START_PERIODS * self._hello, _CHECK)
        for node in sorted(self.bridges, key=self.node_phases.__getitem__):
            self._run_until(start := origin + int(self.node_phases[node] * self._hello))
            self._time = start
            self._schedule(start + self._second, node)
            for number, port in self.bridges[node].ports.items():
                port.enable(bool(self.plane.port_up[number]))
        self._seen.clear()
        self._run_until(0)
        self._has_started = True

    def _run_until(self, until: int) -> None:
        """Handle the events up to and including this time, or until the bridges are found to repeat themselves."""
        events = self._events
        while events[0].time <= until and not self._period:
            self._time, _, target, bpdu = heapq.heappop(events)
            if bpdu:
                if self._works[target // 2]:
                    self._port(target).receive(bpdu)
            elif target == _CHECK:
                self._schedule(self._time + self._hello, _CHECK)
                self._period = self._time - self._seen.setdefault(self._state(), self._time)
            else:
                self._schedule(self._time + self._second, target)
                self.bridges[target].tick()

    def _state(self) -> object:
        """Return all that decides what the bridges will do, if no fault comes."""
        ports = tuple(port.variables for bridge in self.bridges.values() for port in bridge.ports.values())
        return ports, tuple((time - self._time, target, bpdu) for time, _, target, bpdu in sorted(self._events))

    def _wake(self) -> None:
        """Bring the bridges to the present, in which something is about to change."""
        now = self.now
        while True:
            if self._period:
                skipped = (now - self._time) // self._period * self._period
                self._events = [event._replace(time=event.time + skipped) for event in self._events]
            self._period = 0
            self._seen.clear()
            self._run_until(now)
            if not self._period:
                break
        self._seen.clear()
        self._time = now

    def _set_timer(self) -> None:
        if not self._period:
            self._timer.set(self._events[0].time, self._handle_events)

    def _handle_events(self) -> None:
        self._run_until(self.now)
        self._set_timer()
