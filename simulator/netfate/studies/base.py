"""What a study is given, and what it gives back."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from netfate.errors import listing, under
from netfate.faults.model import FaultModel
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import Trace
from netfate.kernels.ledger import Ledger
from netfate.network.elements import Elements
from netfate.network.flows import Flows
from netfate.network.service import Requirement
from netfate.network.source import Source
from netfate.planes.base import PlaneSettings
from netfate.planes.routing_graph import RoutingGraph, check_cells
from netfate.result import Metric
from netfate.runner.workers import Execution
from netfate.settings import Settings

SERVICE_TIMEOUTS = (0.05, 1, 4)
"""Seconds that voice, an interactive service and ping will wait. Planes are compared at each."""


@dataclass(frozen=True)
class Model:
    """A scenario with its network built and every name resolved."""

    topology: Source
    elements: Elements
    faults: FaultModel
    flows: Flows
    service: Requirement | None
    planes: Mapping[str, PlaneSettings]
    runs: range
    seed: int
    with_links: Callable[[Sequence[Sequence[str]]], "Model"]
    """The same scenario with links between some more pairs of nodes."""
    workload: Settings | None

    def check_planes(self) -> list[str]:
        routing_graph, warnings = RoutingGraph(self.elements, self.flows), []
        with under("flows"):
            check_cells(routing_graph.network.node_count, len(routing_graph.destinations), "Take fewer flows.")
        for name, plane in self.planes.items():
            with under("planes", name):
                warnings += plane.check(routing_graph, self.faults.can_be_silent)
        return warnings

    def open_ledger(self, **what_to_count: Any) -> Ledger:
        """Its last culprit stands for the topology, where that leaves two nodes unconnected."""
        return Ledger.open(len(self.flows), len(self.faults.causes) + 1, **what_to_count)

    def doubts_of_one_run(self) -> list[str]:
        """What to say if the faults are scripted, and a single run is still a matter of chance."""
        if len(self.runs) > 1:
            return []
        routing_graph, silent = RoutingGraph(self.elements, self.flows), self.faults.can_be_silent
        if names := [name for name, plane in self.planes.items() if plane.leaves_to_chance(routing_graph, silent)]:
            return [
                f"Under {listing(names)}, the phases of timers or the hashing of flows are a matter of chance, "
                "and one run is too few for an interval."
            ]
        return []


class Study(Settings):
    """A study's block in a scenario."""

    plays_planes: ClassVar[bool] = True
    """Otherwise it can get no advice."""

    judged_by: ClassVar[tuple[str, ...]] = ()
    """The metrics that a `precision` is asked of."""

    def usual_flows(self, has_service: bool) -> str:
        return "all"

    @property
    @abstractmethod
    def span(self) -> int:
        """The ticks for which one run needs faults."""

    @abstractmethod
    def check(self, model: Model) -> list[str]:
        """Refuse what cannot be studied, before any work is done, and return what a user should know."""

    @abstractmethod
    def answer(self, model: Model, execution: Execution) -> tuple[list[Metric], list[str]]:
        """The metrics, and warnings about them."""

    def is_random(self, model: Model) -> bool:
        """Whether two runs can have different traces."""
        return model.faults.random

    def trace(self, model: Model, routing_graph: RoutingGraph, streams: RandomStreams) -> Trace:
        return model.faults.trace(streams, self.span)

    def for_replay(self) -> Self:
        """The same study, for a scenario whose events are all its faults."""
        return self
