"""How the two ends of a link come to know that it has failed, and that it is back.

A port is one end of a link, numbered 2 * link + end. Each has its own belief, which lags behind the truth.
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
from netfate.kernels.tables import set_port, wipe
from netfate.planes.base import Change, Plane, PlaneSettings, Run
from netfate.planes.routing_graph import RoutingGraph
from netfate.settings import Duration, Period, default
from netfate.units import ticks

MISSES = 3
"""BFD and LLDP give a link up after so many intervals of silence."""

Interval = Annotated[Period | None, BeforeValidator(lambda given: None if given == "off" or given is False else given)]


class Keepalive(NamedTuple):
    """Packets that each end sends every `interval` ticks; silence for `timeout` ticks means failure."""

    interval: int
    timeout: int

    @classmethod
    def every(cls, seconds: float) -> "Keepalive":
        return cls(ticks(seconds), MISSES * ticks(seconds))

    @classmethod
    def bfd(cls, seconds: float) -> "Keepalive":
        """RFC 5880 has each packet sent up to a quarter early."""
        return cls(ticks(seconds * 0.875), MISSES * ticks(seconds))


class Watching(PlaneSettings):
    """A plane that has to find out about failures."""

    carrier_delay: Duration = default("5ms")
    """From the loss or return of a carrier until the node acts on it. A shorter interruption goes unnoticed."""

    @property
    def keepalive(self) -> Keepalive | None:
        return None

    def leaves_to_chance(self, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
        return silent_faults and self.keepalive is not None

    def lateness(self, plane: "DetectingPlane", port: int) -> int:
        """How much longer than `carrier_delay` a port without keepalives takes to come up, this time."""
        return 0

    def back_in_use(self, plane: "DetectingPlane", link: int, carrier_returned: bool) -> int:
        """When the ends of a link with keepalives, which works again from now on, will take it up.

        By default when one has crossed it each way. A returning carrier sends the first ones at once.
        """
        assert self.keepalive
        if carrier_returned:
            return plane.now + ticks(self.carrier_delay) + 2 * int(plane.routing_graph.delays[link])
        return plane.heard_both_ways(link, self.keepalive.interval)


class Routing(Watching):
    """A plane that computes routes and installs them."""

    bfd: Interval = None
    """The interval of BFD packets; three misses detect a failure."""
    compute_time: Duration = default("2ms")
    """What one computation of routes takes."""
    install_time: Duration = default("5ms")
    """What a node takes to change the first rule of its table."""
    rule_time: Duration = default("100us")
    """What it takes for each further rule that changes. There is a rule for every host."""

    @property
    def keepalive(self) -> Keepalive | None:
        return Keepalive.bfd(self.bfd) if self.bfd else None

    def back_in_use(self, plane: "DetectingPlane", link: int, carrier_returned: bool) -> int:
        """A BFD session that is down sends at most a packet a second, and needs three to come up: RFC 5880."""
        if not self.bfd:
            return super().back_in_use(plane, link, carrier_returned)
        slow = Keepalive.bfd(max(self.bfd, 1)).interval
        return min(plane.next_packet(port, slow) for port in (2 * link, 2 * link + 1)) + slow

    @property
    def reaction_time(self) -> float:
        return self.carrier_delay + self.compute_time + self.install_time


class Protocol(ABC):
    """What nodes do with the news from their ports."""

    @abstractmethod
    def port_changed(self, port: int, up: bool, cause: int) -> None:
        """The port's node has just taken the link up or down, or has failed."""

    def react(self, changes: Sequence[Change]) -> None:  # noqa: B027
        """These changes have just happened, and no port has noticed them yet."""

    def catch_up(self, until: int) -> None:  # noqa: B027
        """Bring what is kept outside SimPy to just before this instant."""


class Verdict(NamedTuple):
    time: int
    up: bool
    port: int


@dataclass(slots=True)
class _History:
    """What one link's ends remember."""

    heard: list[int]
    """When each end last got a keepalive, before the link last stopped working."""
    working_since: int = -NEVER
    carrier_changed: int = -NEVER
    version: int = 0


class DetectingPlane(Plane):
    """A plane whose nodes watch their ports, and lose their tables when they fail.

    Stubs take no part: they send everything over their one link, whose other end knows only its carrier.
    """

    def __init__(self, run: Run, *rules: Watching, ruled_by: ArrayLike = 0, has_backups: bool = False) -> None:
        """Each link is watched by the one of the `rules` that `ruled_by` gives it."""
        super().__init__(run, run.routing_graph.table_with_default_routes, has_backups)
        network = self.routing_graph.network
        self._rules = [(own, ticks(own.carrier_delay), own.keepalive) for own in rules]
        self._ruled_by = np.broadcast_to(ruled_by, network.link_count)
        self.takes_part = ~network.is_stub
        self.owner = network.ends.ravel()
        self._active = self.takes_part[self.owner]
        has_keepalives = np.array([own.keepalive is not None for own in rules])[self._ruled_by]
        self._probed = self._active[0::2] & self._active[1::2] & has_keepalives
        self._history: dict[int, _History] = {}
        self._protocols: Sequence[Protocol] = ()
        carrier = self.state[self.elements.links] != DOWN
        seems_up = np.where(self._probed, self.working_links, carrier).repeat(2) & self.working[self.owner]
        self.port_up = seems_up | ~self._active
        self.tables.port_up[:] = self.port_up

    @property
    def links_up(self) -> Bools:
        """Those that both ends have up."""
        return self.port_up[0::2] & self.port_up[1::2]

    def play(self, *protocols: Protocol) -> None:
        """The protocols have given their nodes the tables to start with."""
        self._protocols = protocols
        for node in np.flatnonzero(self.takes_part & ~self.working[self.elements.nodes]).tolist():
            wipe(self.tables, node, 0, node)
        super().play()

    def catch_up(self, until: int) -> None:
        for protocol in self._protocols:
            protocol.catch_up(until)
        super().catch_up(until)

    def react(self, changes: Sequence[Change]) -> None:
        for protocol in self._protocols:
            protocol.react(changes)
        links, stirred = self.elements.links, {}
        for change in changes:
            if change.element in links:
                stirred[change.element - links.start] = change
            elif change.element < links.start and self.takes_part[change.element]:
                ports = self.routing_graph.network.ports(change.element).tolist()
                if change.previous == UP:
                    self._crash(change.element, ports, change.cause)
                for port in ports:
                    state = int(self.state[links.start + port // 2])
                    stirred[port // 2] = change._replace(state=state, previous=state)
        for link, change in stirred.items():
            if (history := self._history.get(link)) is None:
                history = self._history[link] = _History([-NEVER, -NEVER])
            history.version += 1
            if (change.state == DOWN) != (change.previous == DOWN):
                history.carrier_changed = self.now
            judge = self._by_keepalives if self._probed[link] else self._by_carrier
            if verdicts := judge(link, change, history):
                self.env.process(self._watch(sorted(verdicts), history, history.version, change.cause))

    def next_packet(self, port: int, interval: int) -> int:
        """When the next of the packets that come at this interval is due at a port. Their phase is random."""
        return self.now + (int(self._phases[port] * interval) - self.now) % interval

    def heard_both_ways(self, link: int, interval: int) -> int:
        return max(self.next_packet(port, interval) for port in (2 * link, 2 * link + 1))

    def _watch(self, verdicts: list[Verdict], history: _History, version: int, cause: int) -> ProcessGenerator:
        """Let a link's timers run out, unless something else happens to it first."""
        for verdict in verdicts:
            if verdict.time > self.env.now:
                yield self.env.timeout(verdict.time - self.env.now)
            if history.version != version:
                return
            self._believe(verdict.port, verdict.up, cause)
            if verdict.up:
                history.heard[verdict.port % 2] = verdict.time

    def _believe(self, port: int, up: bool, cause: int) -> None:
        if self.port_up[port] != up:
            self.port_up[port] = up
            if self.tables.has_backups:
                set_port(self.tables, port, up, self.now, cause)
            for protocol in self._protocols:
                protocol.port_changed(port, up, cause)

    def _crash(self, node: int, ports: list[int], cause: int) -> None:
        wipe(self.tables, node, self.now, cause)
        for port in ports:
            self._believe(port, False, cause)

    def _by_carrier(self, link: int, change: Change, history: _History) -> list[Verdict]:
        rules, carrier_delay, _ = self._rules[self._ruled_by[link]]
        carrier, when = change.state != DOWN, max(self.now, history.carrier_changed + carrier_delay)
        return [
            Verdict(when + (rules.lateness(self, port) if carrier else 0), carrier, port)
            for port in (2 * link, 2 * link + 1)
            if self._active[port] and self.working[self.owner[port]] and self.port_up[port] != carrier
        ]

    def _by_keepalives(self, link: int, change: Change, history: _History) -> list[Verdict]:
        rules, carrier_delay, keepalive = self._rules[self._ruled_by[link]]
        assert keepalive
        interval, timeout = keepalive
        now, ports = self.now, (2 * link, 2 * link + 1)
        if change.previous == UP:
            for port in ports:
                if (last := self.next_packet(port, interval) - interval) >= history.working_since:
                    history.heard[port % 2] = max(history.heard[port % 2], last)
        expiry = {port: history.heard[port % 2] + timeout for port in ports if self.port_up[port]}
        if change.state != UP:
            noticed = history.carrier_changed + carrier_delay if change.state == DOWN else NEVER
            return [Verdict(max(now, min(time, noticed)), False, port) for port, time in expiry.items()]
        history.working_since = now
        packet = {port: self.next_packet(port, interval) for port in expiry}
        if len(expiry) == 2 and all(packet[port] <= expiry[port] for port in ports):
            return []
        # One end has given the link up or is about to. The other follows when it hears so, if not before.
        first = min(expiry.values()) if len(expiry) == 2 else now
        drops = [Verdict(max(now, min(expiry[port], max(first, packet[port]))), False, port) for port in expiry]
        back = max([rules.back_in_use(self, link, change.previous == DOWN), *(drop.time for drop in drops)])
        return drops + [Verdict(back, True, port) for port in ports]

    @cached_property
    def _phases(self) -> Floats:
        return self.run.streams.uniform("keepalive phase", self.routing_graph.link_keys[:, None], np.arange(2)).ravel()
