"""The base classes of all control planes: their settings, and the simulation in which the faults reach them."""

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
from netfate.faults.drains import NO_DRAINS, Drains
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE, UP, Trace
from netfate.kernels import ledger
from netfate.kernels.multipath import HASH_PRIME
from netfate.kernels.tables import Tables, install_routes
from netfate.kernels.trees import Trees, set_links
from netfate.memory import expect_garbage
from netfate.network.elements import Elements
from netfate.network.flows import Flows
from netfate.network.model import Network
from netfate.planes.aggregation import Aggregation
from netfate.planes.data_plane import DataPlane
from netfate.planes.observed import ObservedTimers
from netfate.planes.routing_graph import RoutingGraph
from netfate.progress import simulated_time
from netfate.settings import Settings
from netfate.units import ticks

_MAX_RULE_TIME = 2**36
"""The limit of the time per rule, in ticks. It is about a day, and keeps sums of such times within 64 bits."""
_ROWS_PER_BATCH = 4096
"""How many rows of a trace are turned into Python objects at a time."""
_BYTES_PER_CELL, _BYTES_PER_CHANGE = 100, 50
"""Roughly what a plane holds on to after its run, through the cycles of references among its SimPy processes."""


class StateChange(NamedTuple):
    """One row of a trace: an element goes from the state `previous` to `state`, at a time in ticks."""

    time: int
    element: int
    state: int
    previous: int
    cause: int


@dataclass(frozen=True)
class Run:
    """The inputs of a plane for one run, and the ledger in which it records the downtime."""

    routing_graph: RoutingGraph
    effective_trace: Trace
    """The fault trace, with the failures of nodes spread to their links."""
    streams: RandomStreams
    horizon: int
    """The length of the run, in ticks."""
    ledger: ledger.Ledger
    drains: Drains = NO_DRAINS
    control_trace: Trace | None = None
    """The effective trace as the protocols meet it, if start-ups or bundles make that differ."""
    aggregation: Aggregation | None = None
    """The bundles, if the plane aggregates links."""
    observed_timers: ObservedTimers | None = None
    """The phases that an emulation has measured. They take the place of the random ones."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "routing_graph", self.routing_graph.with_room_for(self.drains))

    @property
    def trace(self) -> Trace:
        """The changes that the protocols meet. The traffic meets those of `effective_trace`."""
        return self.effective_trace if self.control_trace is None else self.control_trace


class PlaneSettings(Settings):
    """The settings of one control plane in a scenario."""

    kind: str
    losses: ClassVar[tuple[str, ...]] = ("partition", "reconvergence")
    """The kinds of loss that this plane can have."""
    can_drain: ClassVar[bool] = True
    """Whether this plane moves the traffic off a node or link that the operator drains."""

    @abstractmethod
    def simulate(self, run: Run) -> None:
        """Simulate the plane under the run's faults, and record the flows' downtime in the run's ledger."""

    @property
    def is_ideal(self) -> bool:
        """Whether the plane loses traffic only while there is no path."""
        return self.losses == ("partition",)

    def leaves_to_chance(self, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
        """Return whether the same faults can cause different downtime in different runs, as through a timer's phase."""
        return False

    @property
    def recovery_time(self) -> float:
        """The approximate longest time, in seconds, for which flows stay down after a repair ends their partition."""
        return 0.0

    def for_network(self, network: Network) -> Self:
        """Check these settings against a network, and return them with the defaults that depend on it filled in."""
        return self

    def for_flows(self, elements: Elements, flows: Flows) -> Self:
        """Return these settings, as they were given, with any choice made that depends on the flows."""
        return self

    def sites(self) -> Mapping[str, str]:
        """Return the name of each of the plane's controllers, with the node at which it sits."""
        return {}

    def needs_to_reroute(self) -> list[list[str]]:
        """Return groups of elements, such that the plane can reroute only while all the elements of some group work.

        The list is empty if the plane needs no element to route around a failure.
        """
        return []

    def needs_for_control(self) -> list[list[str]]:
        """Return such groups for having a controller at all. A plane with backups reroutes once without one."""
        return self.needs_to_reroute() or [[name] for name in self.sites()]

    def with_sites(self, sites: Mapping[str, str]) -> Self:
        """Return the same settings with these controllers."""
        return self

    def check(self, routing_graph: RoutingGraph, silent_faults: bool) -> None:
        """Raise `InputError` if this plane cannot be simulated here, and warn of what a user should know."""


class PlaneSimulation(ABC):
    """One run of a control plane that keeps forwarding tables. Its SimPy clock counts ticks."""

    def __init__(self, run: Run, table: Ints, has_backups: bool = False) -> None:
        """Start from `table`, of shape (nodes, destinations), which must deliver all that the intact network can."""
        expect_garbage(_BYTES_PER_CELL * table.size + _BYTES_PER_CHANGE * len(run.effective_trace))
        self.run, self.routing_graph, self.elements = run, run.routing_graph, run.routing_graph.elements
        self.env = simpy.Environment()
        self.trace = run.trace
        """The control trace, from which `state` and `working` follow."""
        table = run.aggregation.with_leaders(table) if run.aggregation else table
        self.tables = Tables.of(self.routing_graph.graph.ends, table, has_backups)
        self.data_plane = DataPlane(self.routing_graph, self.tables, run.effective_trace, run.ledger, run.aggregation)
        before = self.trace[self.trace.time == BEFORE]
        self.state = np.full(len(self.elements), UP)
        """The present state of each element. A link has the worst of its state and those of its two nodes."""
        self.state[before.element] = before.state
        self.working = self.state == UP
        self.working_links = self.working[self.elements.links.start : self.elements.links.stop]
        """A view of the links' part of `working`."""
        self.drained = np.zeros(self.elements.links.stop, bool)
        """For each node and then each link, whether the operator wants the traffic off it now."""
        faults = run.effective_trace
        self.initial_cause = int(faults.cause[0]) if len(faults) and faults.time[0] == BEFORE else 0
        """The cause that is given to the routes at time 0."""

    @cached_property
    def routes(self) -> Trees:
        """The shortest-path trees that were last installed."""
        return self.routing_graph.intact.copy()

    @property
    def now(self) -> int:
        return int(self.env.now)

    @property
    def carrying_links(self) -> Bools:
        """For each link, whether any traffic gets across. A bundle that seems silent may have members that work."""
        aggregation = self.run.aggregation
        return self.working_links | aggregation.passes_traffic(self.now) if aggregation else self.working_links

    @abstractmethod
    def react(self, changes: Sequence[StateChange]) -> None:
        """React to the changes of one instant. `state` and `working` already show them."""

    def drain_changed(self, elements: Sequence[int], cause: int) -> None:  # noqa: B027
        """React to the drains that begin or end at this instant. `drained` already shows them."""

    def catch_up(self, until: int) -> None:
        """Advance the state that is kept outside SimPy to just before the time `until`."""
        self.data_plane.advance(until)

    def install(self, view: Bools, nodes: Bools, when: Ints, cause: int) -> None:
        """Compute routes over the links in `view`, and give each chosen node its table at its time in `when`."""
        set_links(self.routes, view)
        install_routes(self.tables, self.routes, nodes, when, cause)

    def converge(self, view: Bools, nodes: Bools) -> None:
        """Give the chosen nodes, at time 0, the routes over the links in `view`."""
        self.install(view, nodes, np.zeros(len(nodes), np.int64), self.initial_cause)

    def draw_residues(self, purpose: str, keys: Ints) -> Ints:
        """Draw for each key a random integer from 1 to `HASH_PRIME - 1`."""
        return (self.run.streams.uniform(purpose, keys) * (HASH_PRIME - 1)).astype(np.int64) + 1

    def set_rule_time(self, nodes: Bools, rule_time: float) -> None:
        """Set the seconds that these nodes take, from now on, for each changed rule after the first."""
        self.tables.rule_time[nodes] = min(ticks(rule_time * self.routing_graph.rules_per_column), _MAX_RULE_TIME)

    def play(self) -> None:
        """Simulate the run up to its horizon, and close the ledger."""
        if self.run.drains:
            self.env.process(self._replay_drains())
        self.env.process(self._replay_faults())
        with simulated_time(lambda: self.env.now, self.run.horizon):
            self.env.run(until=self.run.horizon)
        self.catch_up(self.run.horizon)
        ledger.close(self.run.ledger, self.run.horizon)

    def _replay_faults(self) -> ProcessGenerator:
        """Apply the trace's changes at their times, and let the plane react to each instant."""
        for time, simultaneous in groupby(self._changes(), attrgetter("time")):
            yield self.env.timeout(time - self.env.now)
            self.catch_up(time)
            changes = list(simultaneous)
            for change in changes:
                self.state[change.element], self.working[change.element] = change.state, change.state == UP
            self.react(changes)

    def _replay_drains(self) -> ProcessGenerator:
        changes = self.run.drains.changes(self.run.horizon)
        for instant in changes.pieces(np.unique(changes.time)[1:].tolist()) if len(changes) else ():
            yield self.env.timeout(int(instant.time[0]) - self.env.now)
            self.catch_up(self.now)
            self.drained[instant.element] = instant.state != UP
            self.drain_changed(instant.element.tolist(), int(instant.cause[0]))

    def _changes(self) -> Iterator[StateChange]:
        """Yield the changes of nodes, links and controllers from time 0 on."""
        for piece in self.trace.pieces():
            trace = piece[(piece.time != BEFORE) & (piece.element < self.elements.components.start)]
            rows = np.stack([trace.time, trace.element, trace.state, trace.previous, trace.cause], axis=1)
            for start in range(0, len(rows), _ROWS_PER_BATCH):
                yield from map(StateChange._make, rows[start : start + _ROWS_PER_BATCH].tolist())
