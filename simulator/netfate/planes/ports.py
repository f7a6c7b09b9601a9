"""How the two ends of a link come to know that it has failed, and that it is back.

A port is one end of a link, numbered 2 * link + end. Each has its own belief, which lags behind the truth.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator
from simpy.events import ProcessGenerator

from netfate.arrays import Floats
from netfate.faults.trace import DOWN, NEVER, UP
from netfate.kernels.forwarding import wipe
from netfate.planes.base import Change, Plane, PlaneSettings, Run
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


class Detecting(PlaneSettings):
    """A plane that has to find out about failures."""

    carrier_delay: Duration = default("5ms")
    """From the loss or return of a carrier until the node acts on it. A shorter interruption goes unnoticed."""
    bfd: Interval = None
    """The interval of BFD packets; three misses detect a failure."""
    compute_time: Duration = default("2ms")
    """What one computation of routes takes."""
    install_time: Duration = default("5ms")
    """What a node takes to update its table."""

    @property
    def reaction_time(self) -> float:
        return self.carrier_delay + self.compute_time + self.install_time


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

    def __init__(self, run: Run, settings: Detecting, keepalive: Keepalive | None) -> None:
        super().__init__(run, run.fabric.table_with_default_routes)
        network = self.fabric.network
        self.carrier_delay, self.keepalive = ticks(settings.carrier_delay), keepalive
        self.takes_part = ~network.is_stub
        self.owner = network.ends.ravel()
        self._active = self.takes_part[self.owner]
        self._probed = self._active[0::2] & self._active[1::2] & (keepalive is not None)
        self._history: dict[int, _History] = {}
        carrier = self.state[self.elements.links] != DOWN
        seems_up = np.where(self._probed, self.working_links, carrier).repeat(2) & self.working[self.owner]
        self.port_up = seems_up | ~self._active
        self.converge(self.port_up.reshape(-1, 2).all(axis=1), self.takes_part)
        for node in np.flatnonzero(self.takes_part & ~self.working[self.elements.nodes]).tolist():
            wipe(self.forwarding, node, 0, node)

    @abstractmethod
    def port_changed(self, port: int, up: bool, cause: int) -> None:
        """The port's node has just taken the link up or down, or has failed."""

    @abstractmethod
    def back_in_use(self, link: int, carrier_returned: bool) -> int:
        """When the ends of a probed link, which works again from now on, will take it up."""

    def react(self, changes: Sequence[Change]) -> None:
        links, stirred = self.elements.links, {}
        for change in changes:
            if change.element in links:
                stirred[change.element - links.start] = change
            elif change.element < links.start and self.takes_part[change.element]:
                ports = self.fabric.network.ports(change.element).tolist()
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
            self.port_changed(port, up, cause)

    def _crash(self, node: int, ports: list[int], cause: int) -> None:
        wipe(self.forwarding, node, self.now, cause)
        for port in ports:
            self._believe(port, False, cause)

    def _by_carrier(self, link: int, change: Change, history: _History) -> list[Verdict]:
        carrier, when = change.state != DOWN, max(self.now, history.carrier_changed + self.carrier_delay)
        return [
            Verdict(when, carrier, port)
            for port in (2 * link, 2 * link + 1)
            if self._active[port] and self.working[self.owner[port]] and self.port_up[port] != carrier
        ]

    def _by_keepalives(self, link: int, change: Change, history: _History) -> list[Verdict]:
        assert self.keepalive
        interval, timeout = self.keepalive
        now, ports = self.now, (2 * link, 2 * link + 1)
        if change.previous == UP:
            for port in ports:
                if (last := self.next_packet(port, interval) - interval) >= history.working_since:
                    history.heard[port % 2] = max(history.heard[port % 2], last)
        expiry = {port: history.heard[port % 2] + timeout for port in ports if self.port_up[port]}
        if change.state != UP:
            noticed = history.carrier_changed + self.carrier_delay if change.state == DOWN else NEVER
            return [Verdict(max(now, min(time, noticed)), False, port) for port, time in expiry.items()]
        history.working_since = now
        packet = {port: self.next_packet(port, interval) for port in expiry}
        if len(expiry) == 2 and all(packet[port] <= expiry[port] for port in ports):
            return []
        # One end has given the link up or is about to. The other follows when it hears so, if not before.
        first = min(expiry.values()) if len(expiry) == 2 else now
        drops = [Verdict(max(now, min(expiry[port], max(first, packet[port]))), False, port) for port in expiry]
        back = max([self.back_in_use(link, change.previous == DOWN), *(drop.time for drop in drops)])
        return drops + [Verdict(back, True, port) for port in ports]

    @cached_property
    def _phases(self) -> Floats:
        return self.run.draws.uniform("keepalive phase", self.fabric.link_keys[:, None], np.arange(2)).ravel()
