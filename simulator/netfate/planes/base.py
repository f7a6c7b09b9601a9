"""What all control planes have in common: their settings, and the clock on which the faults reach them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import ClassVar, NamedTuple, Self

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from netfate.arrays import Bools, Ints
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE, UP, Trace
from netfate.kernels import forwarding, ledger
from netfate.kernels.tables import Tables, install_routes
from netfate.kernels.trees import Trees, set_links
from netfate.network.model import Network
from netfate.planes.routing_graph import RoutingGraph
from netfate.settings import Settings
from netfate.units import ticks

_SLOWEST_RULE = 2**36
"""Ticks, about a day. Sums of them stay inside 64 bits."""


class Change(NamedTuple):
    """One row of a trace."""

    time: int
    element: int
    state: int
    previous: int
    cause: int


@dataclass(frozen=True)
class Run:
    """What a plane is given for one run. `felt` is the fault trace, spread from nodes to their links."""

    routing_graph: RoutingGraph
    effective_trace: Trace
    streams: RandomStreams
    horizon: int
    ledger: ledger.Ledger


class PlaneSettings(Settings):
    """A plane's block in a scenario."""

    kind: str
    losses: ClassVar[tuple[str, ...]] = ("partition", "reconvergence")
    """The kinds of loss that this plane can have."""

    @abstractmethod
    def simulate(self, run: Run) -> None:
        """Play the run's faults, and book in its ledger what the flows lose."""

    @property
    def is_ideal(self) -> bool:
        """Whether it loses only what no plane can save."""
        return self.losses == ("partition",)

    def leaves_to_chance(self, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
        """Whether the same faults can cost more in one run than in another, as through the phase of a timer."""
        return False

    @property
    def recovery_time(self) -> float:
        """About the longest that flows stay down, in seconds, once a repair has ended their partition."""
        return 0.0

    def for_network(self, network: Network) -> Self:
        """These settings, checked against the network, and with any default that depends on it filled in."""
        return self

    def sites(self) -> Mapping[str, str]:
        """The plane's controllers, and the node at which each sits."""
        return {}

    def needs_to_reroute(self) -> list[list[str]]:
        """Groups of elements, one of which must work in full or a failure waits. None if nothing has to."""
        return []

    def with_sites(self, sites: Mapping[str, str]) -> Self:
        """The same plane with these controllers."""
        return self

    def check(self, routing_graph: RoutingGraph, silent_faults: bool) -> None:
        """Refuse what this plane cannot simulate, and warn of what a user should know."""


class Plane(ABC):
    """One run of a control plane that keeps routing tables. Its SimPy clock counts ticks."""

    def __init__(self, run: Run, table: Ints, has_backups: bool = False) -> None:
        self.run, self.routing_graph, self.elements = run, run.routing_graph, run.routing_graph.elements
        self.env = simpy.Environment()
        self.tables = Tables.of(self.routing_graph.graph.ends, table, has_backups)
        self.forwarding = self.routing_graph.forwarding(self.tables, run.effective_trace, run.ledger)
        before = run.effective_trace[run.effective_trace.time == BEFORE]
        self.state = np.full(len(self.elements), UP)
        """Of every element now; a link is as badly off as the worst of itself and its ends."""
        self.state[before.element] = before.state
        self.working = self.state == UP
        self.working_links = self.working[self.elements.links.start : self.elements.links.stop]
        self.first_cause = int(before.cause[0]) if len(before) else 0

    @cached_property
    def routes(self) -> Trees:
        """Those last installed."""
        return self.routing_graph.intact.copy()

    @property
    def now(self) -> int:
        return int(self.env.now)

    @abstractmethod
    def react(self, changes: Sequence[Change]) -> None:
        """All these changes have just happened together, and `state` shows them."""

    def catch_up(self, until: int) -> None:
        """Bring what is kept outside SimPy to just before this instant."""
        forwarding.advance(self.forwarding, until)

    def install(self, view: Bools, nodes: Bools, when: Ints, cause: int) -> None:
        """Route over the links in `view`, and give each chosen node its table at its time."""
        set_links(self.routes, view)
        install_routes(self.tables, self.routes, nodes, when, cause)

    def converge(self, view: Bools, nodes: Bools) -> None:
        """Start with routes that fit the links in `view`."""
        self.install(view, nodes, np.zeros(len(nodes), np.int64), self.first_cause)

    def pace(self, nodes: Bools, rule_time: float) -> None:
        """From now on these nodes take so many seconds for each changed rule after the first."""
        self.tables.rule_time[nodes] = min(ticks(rule_time * self.routing_graph.rules_per_column), _SLOWEST_RULE)

    def play(self) -> None:
        self.env.process(self._faults())
        self.env.run(until=self.run.horizon)
        self.catch_up(self.run.horizon)
        ledger.close(self.run.ledger, self.run.horizon)

    def _faults(self) -> ProcessGenerator:
        for time, simultaneous in groupby(self._changes(), attrgetter("time")):
            yield self.env.timeout(time - self.env.now)
            self.catch_up(time)
            changes = list(simultaneous)
            for change in changes:
                self.state[change.element], self.working[change.element] = change.state, change.state == UP
            self.react(changes)

    def _changes(self) -> Iterator[Change]:
        effective_trace = self.run.effective_trace
        effective_trace = effective_trace[
            (effective_trace.time != BEFORE) & (effective_trace.element < self.elements.components.start)
        ]
        rows = np.stack(
            [
                effective_trace.time,
                effective_trace.element,
                effective_trace.state,
                effective_trace.previous,
                effective_trace.cause,
            ],
            axis=1,
        )
        for first in range(0, len(rows), 4096):
            yield from map(Change._make, rows[first : first + 4096].tolist())
