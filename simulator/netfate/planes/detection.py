"""Failure detection: how the two ends of a link learn that it has failed, and that it works again.

A port is one end of a link, and has the number 2 * link + end. Each port holds the link to be up or down, and lags
behind the truth. Keepalive packets are not simulated one by one. Their times follow from a random phase, so each change
of a link gives the times at which its ports will change.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator
from simpy.events import ProcessGenerator

from netfate.arrays import Bools, Floats
from netfate.faults.trace import DOWN, NEVER, UP
from netfate.kernels.tables import clear_table, set_port
from netfate.planes.base import PlaneSimulation, Run, StateChange
from netfate.planes.equipment import as_protocols_meet
from netfate.planes.observed import KEEPALIVE
from netfate.planes.presets.settings import WithPreset
from netfate.planes.routing_graph import RoutingGraph
from netfate.settings import Duration, Period, default
from netfate.units import ticks

DETECT_MULTIPLIER = 3
"""The number of intervals of silence after which BFD, LLDP and RSTP give up on a neighbour."""
_BFD_MEAN_INTERVAL = 0.875
"""The mean time between BFD packets, as a fraction of the interval. RFC 5880 sends each up to a quarter early."""
BFD_DOWN_INTERVAL = 1
"""The minimum interval, in seconds, of a BFD session that is down."""
_LONGEST_JITTERED = 1.2
"""The longest time between two packets of a timer with jitter, as a multiple of the mean."""

Interval = Annotated[Period | None, BeforeValidator(lambda value: None if value == "off" or value is False else value)]
"""The interval of optional keepalives. `off` and `false` turn them off."""


class Keepalive(NamedTuple):
    """The timers of keepalive packets.

    Each end sends one every `interval` ticks, and `timeout` ticks of silence mean failure.
    """

    interval: int
    timeout: int

    @classmethod
    def every(cls, seconds: float) -> "Keepalive":
        """Return the timers of packets that are sent at exactly this interval."""
        return cls(ticks(seconds), DETECT_MULTIPLIER * ticks(seconds))

    @classmethod
    def bfd(cls, seconds: float) -> "Keepalive":
        """Return the timers of BFD with this interval, which jitter shortens on average."""
        return cls(ticks(seconds * _BFD_MEAN_INTERVAL), DETECT_MULTIPLIER * ticks(seconds))


class DetectionSettings(WithPreset):
    """The settings of a plane whose nodes must detect failures."""

    carrier_delay: Duration = default("5ms")
    """The time from the loss or return of a carrier until the node acts on it.

    A shorter interruption is not noticed.
    """
    lacp: Period = default("30s")
    """The interval of LACP packets on each member of a bundle. Three missed packets remove the member."""
    startup_time: Duration = default("0s")
    """The time that a switch takes to start after each repair. Until then it has no carrier and no table."""

    @property
    def keepalive(self) -> Keepalive | None:
        """The timers of the keepalives that detect a silent failure, or None if there are no keepalives."""
        return None

    def leaves_to_chance(self, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
        return silent_faults and self.keepalive is not None

    def link_up_jitter(self, plane: "DetectingPlane", port: int) -> int:
        """Return the ticks beyond `carrier_delay` that a port without keepalives takes to come up this time."""
        return 0

    def link_up_time(self, plane: "DetectingPlane", link: int, carrier_returned: bool) -> int:
        """Return the time at which both ends take up a link with keepalives that has just been repaired.

        By default, that is when a keepalive has crossed in each direction. When a carrier returns, the first keepalives
        are sent at once.
        """
        assert self.keepalive
        if carrier_returned:
            return plane.now + ticks(self.carrier_delay) + 2 * int(plane.routing_graph.delays[link])
        return plane.heard_both_ways(link, self.keepalive.interval)

    def port_up_time(self, plane: "DetectingPlane", port: int, link_up_time: int) -> int:
        """Return the time at which one end takes up such a link, if both were down. It may be ahead of the other."""
        return link_up_time


class Routing(DetectionSettings):
    """The settings of a plane that computes routes and installs them."""

    bfd: Interval = None
    """The interval of BFD packets. Three missed packets detect a failure."""
    compute_time: Duration = default("2ms")
    """The time that one computation of routes takes."""
    install_time: Duration = default("5ms")
    """The time that a node takes to change the first rule of its table."""
    rule_time: Duration = default("100us")
    """The time that a node takes for each further rule that changes. There is a rule for every host."""

    @property
    def keepalive(self) -> Keepalive | None:
        return Keepalive.bfd(self.bfd) if self.bfd else None

    def link_up_time(self, plane: "DetectingPlane", link: int, carrier_returned: bool) -> int:
        """Allow for the three-way handshake of BFD.

        A session that is down sends at most one packet a second (RFC 5880).
        """
        if not self.bfd:
            return super().link_up_time(plane, link, carrier_returned)
        slow_interval = self.slow_bfd_interval
        return min(plane.next_packet(port, slow_interval) for port in (2 * link, 2 * link + 1)) + slow_interval

    @property
    def slow_bfd_interval(self) -> int:
        """The mean ticks between the packets of a BFD session that is down."""
        return Keepalive.bfd(max(self.bfd or 0, BFD_DOWN_INTERVAL)).interval

    @property
    def reaction_time(self) -> float:
        """The seconds from a loss of carrier to the first new rule, without the time that messages take."""
        return self.carrier_delay + self.compute_time + self.install_time


class Protocol(ABC):
    """The part of a plane that reacts to the changes of ports. A `DetectingPlane` can run several together."""

    @abstractmethod
    def port_changed(self, port: int, up: bool, cause: int) -> None:
        """React to a port that its node has just taken up or down. The ports of a node that fails go down too."""

    def react(self, changes: Sequence[StateChange]) -> None:  # noqa: B027
        """React to the changes of this instant, before any port has noticed them."""

    def drain_changed(self, elements: Sequence[int], cause: int) -> None:  # noqa: B027
        """React to the nodes and links whose drains begin or end now, as the plane's `drained` shows."""

    def catch_up(self, until: int) -> None:  # noqa: B027
        """Advance the state that is kept outside SimPy to just before the time `until`."""


class PortTransition(NamedTuple):
    """A port will go up or down at this time, unless its link changes first."""

    time: int
    up: bool
    port: int


@dataclass(slots=True)
class _LinkHistory:
    """The past of one link, as far as detection depends on it. Times are in ticks."""

    last_heard: list[int]
    """For each end, when it last received a keepalive before the link last stopped working."""
    working_since: int = -NEVER
    carrier_changed: int = -NEVER
    version: int = 0
    """The number of changes so far. A change cancels the transitions that were planned before it."""


class DetectingPlane(PlaneSimulation):
    """One run of a plane whose nodes watch their ports, and lose their tables when they fail.

    A stub takes no part. It sends everything over its one link, and the other end watches only that link's carrier.
    """

    def __init__(
        self,
        run: Run,
        *settings: DetectionSettings,
        settings_of_link: ArrayLike = 0,
        settings_of_node: ArrayLike = 0,
        has_backups: bool = False,
    ) -> None:
        """Watch each link with the entry of `settings` whose index `settings_of_link` gives for that link."""
        run = as_protocols_meet(run, settings, settings_of_link, settings_of_node)
        super().__init__(run, run.routing_graph.table_with_default_routes, has_backups)
        network = self.routing_graph.network
        self._detection = [(watcher, ticks(watcher.carrier_delay), watcher.keepalive) for watcher in settings]
        self._settings_of_link = np.broadcast_to(settings_of_link, network.link_count)
        self.takes_part = ~network.is_stub
        """For each node, whether it runs the plane's protocols."""
        self.owner = network.ends.ravel()
        """The node of each port."""
        self._active = self.takes_part[self.owner]
        has_keepalives = np.array([watcher.keepalive is not None for watcher in settings])[self._settings_of_link]
        self._has_keepalives = self._active[0::2] & self._active[1::2] & has_keepalives
        self._history: dict[int, _LinkHistory] = {}
        self._protocols: Sequence[Protocol] = ()
        carrier = self.state[self.elements.links] != DOWN
        seems_up = np.where(self._has_keepalives, self.working_links, carrier).repeat(2) & self.working[self.owner]
        self.port_up = seems_up | ~self._active
        """For each port, whether its node holds the link to be up. A stub's port is always up."""
        self.tables.port_up[:] = self.port_up
        self.down_since: dict[int, int] = {}
        """When each port last went down, or its node started, if that was in this run."""

    @property
    def links_up(self) -> Bools:
        """For each link, whether both its ports are up."""
        return self.port_up[0::2] & self.port_up[1::2]

    def play(self, *protocols: Protocol) -> None:
        """Simulate the run with these protocols, which have already given their nodes the initial tables."""
        self._protocols = protocols
        self.clear_failed_nodes()
        super().play()

    def clear_failed_nodes(self) -> None:
        """Empty the tables of the nodes that are down at time 0."""
        for node in np.flatnonzero(self.takes_part & ~self.working[self.elements.nodes]).tolist():
            clear_table(self.tables, node, 0, node)

    def catch_up(self, until: int) -> None:
        for protocol in self._protocols:
            protocol.catch_up(until)
        super().catch_up(until)

    def react(self, changes: Sequence[StateChange]) -> None:
        """Crash the nodes that have failed, and plan the transitions of the ports on every link that is affected."""
        for protocol in self._protocols:
            protocol.react(changes)
        links, changed_links = self.elements.links, {}
        for change in changes:
            if change.element in links:
                changed_links[change.element - links.start] = change
            elif change.element < links.start and self.takes_part[change.element]:
                ports = self.routing_graph.network.ports(change.element).tolist()
                if change.previous == UP:
                    self._crash(change.element, ports, change.cause)
                elif change.state == UP:
                    self.down_since |= dict.fromkeys(ports, self.now)
                for port in ports:
                    state = int(self.state[links.start + port // 2])
                    changed_links[port // 2] = change._replace(state=state, previous=state)
        for link, change in changed_links.items():
            if (history := self._history.get(link)) is None:
                history = self._history[link] = _LinkHistory([-NEVER, -NEVER])
            history.version += 1
            if (change.state == DOWN) != (change.previous == DOWN):
                history.carrier_changed = self.now
            detect = self._detect_by_keepalives if self._has_keepalives[link] else self._detect_by_carrier
            if transitions := detect(link, change, history):
                self.env.process(self._run_timers(sorted(transitions), history, history.version, change.cause))

    def drain_changed(self, elements: Sequence[int], cause: int) -> None:
        for protocol in self._protocols:
            protocol.drain_changed(elements, cause)

    def next_packet(self, port: int, interval: int, timer: str = KEEPALIVE) -> int:
        """Return the first time, from now on, at which a periodic packet is due at a port.

        Each port has a random phase, unless its timer was observed. `interval` is a mean, so a packet may be overdue.
        """
        last = self._last_observed(timer, port)
        if last is not None and self.now - last < _LONGEST_JITTERED * interval:
            return max(last + interval, self.now)
        return self.now + ((int(self.phases[port] * interval) if last is None else last) - self.now) % interval

    def last_keepalive(self, port: int, interval: int) -> int:
        """Return the last time before now at which a keepalive was due at a port."""
        observed, last = self.run.observed_timers, self._last_observed(KEEPALIVE, port)
        if observed and last is not None and observed.known_until(self.now) == self.now:
            return last
        return self.next_packet(port, interval) - interval

    def heard_both_ways(self, link: int, interval: int, timer: str = KEEPALIVE) -> int:
        """Return the time by which both ends of a link will have received a periodic packet."""
        return max(self.next_packet(port, interval, timer) for port in (2 * link, 2 * link + 1))

    def has_just_restarted(self, link: int) -> bool:
        """Return whether a node of a link that works again has been repaired at this instant."""
        return any(map(self.was_just_repaired, self.routing_graph.network.ends[link].tolist()))

    def was_just_repaired(self, node: int) -> bool:
        """Return whether a node that works has been repaired at this instant."""
        trace = self.trace
        return node in trace.element[slice(*np.searchsorted(trace.time, [self.now, self.now + 1]))]

    def _last_observed(self, timer: str, port: int) -> int | None:
        observed = self.run.observed_timers
        return observed.last_before(timer, port, self.now) if observed else None

    def _run_timers(
        self, transitions: list[PortTransition], history: _LinkHistory, version: int, cause: int
    ) -> ProcessGenerator:
        """Apply a link's transitions at their times, unless the link changes again first."""
        for transition in transitions:
            if transition.time > self.env.now:
                yield self.env.timeout(transition.time - self.env.now)
            if history.version != version:
                return
            self._set_port(transition.port, transition.up, cause)
            if transition.up:
                history.last_heard[transition.port % 2] = transition.time

    def _set_port(self, port: int, up: bool, cause: int) -> None:
        """Take a port up or down, and tell the protocols if that changes it."""
        if self.port_up[port] != up:
            self.port_up[port] = up
            if not up:
                self.down_since[port] = self.now
            if self.tables.has_backups:
                set_port(self.tables, port, up, self.now, cause)
            for protocol in self._protocols:
                protocol.port_changed(port, up, cause)

    def _crash(self, node: int, ports: list[int], cause: int) -> None:
        """Clear the table of a node that has failed, and take its ports down."""
        clear_table(self.tables, node, self.now, cause)
        for port in ports:
            self._set_port(port, False, cause)

    def _detect_by_carrier(self, link: int, change: StateChange, history: _LinkHistory) -> list[PortTransition]:
        """Plan the transitions on a link without keepalives. Its ports follow the carrier after `carrier_delay`."""
        settings, carrier_delay, _ = self._detection[self._settings_of_link[link]]
        carrier, when = change.state != DOWN, max(self.now, history.carrier_changed + carrier_delay)
        return [
            PortTransition(when + (settings.link_up_jitter(self, port) if carrier else 0), carrier, port)
            for port in (2 * link, 2 * link + 1)
            if self._active[port] and self.working[self.owner[port]] and self.port_up[port] != carrier
        ]

    def _detect_by_keepalives(self, link: int, change: StateChange, history: _LinkHistory) -> list[PortTransition]:
        """Plan the transitions on a link with keepalives.

        After a failure, a port goes down when its timer expires or it notices a lost carrier. After a repair, nothing
        happens if both ports are up and receive a packet in time. Otherwise both go down, and come up together.
        """
        settings, carrier_delay, keepalive = self._detection[self._settings_of_link[link]]
        assert keepalive
        interval, timeout = keepalive
        now, ports = self.now, (2 * link, 2 * link + 1)
        if change.previous == UP:
            for port in ports:
                if (last := self.last_keepalive(port, interval)) >= history.working_since:
                    history.last_heard[port % 2] = max(history.last_heard[port % 2], last)
        expiry = {port: history.last_heard[port % 2] + timeout for port in ports if self.port_up[port]}
        if change.state != UP:
            noticed = history.carrier_changed + carrier_delay if change.state == DOWN else NEVER
            return [PortTransition(max(now, min(time, noticed)), False, port) for port, time in expiry.items()]
        history.working_since = now
        next_arrival = {port: self.next_packet(port, interval) for port in expiry}
        if len(expiry) == 2 and all(next_arrival[port] <= expiry[port] for port in ports):
            return []
        # One end has declared the link down, or is about to. The other follows when a packet tells it so, or when its
        # timer expires.
        first_drop = min(expiry.values()) if len(expiry) == 2 else now
        drops = [
            PortTransition(max(now, min(expiry[port], max(first_drop, next_arrival[port]))), False, port)
            for port in expiry
        ]
        up_time = max([settings.link_up_time(self, link, change.previous == DOWN), *(drop.time for drop in drops)])
        if drops:
            return drops + [PortTransition(up_time, True, port) for port in ports]
        return [PortTransition(settings.port_up_time(self, port, up_time), True, port) for port in ports]

    @cached_property
    def phases(self) -> Floats:
        """The phase of the keepalives that arrive at each port, as a fraction of their interval."""
        return self.run.streams.uniform("keepalive phase", self.routing_graph.link_keys[:, None], np.arange(2)).ravel()
