"""One run of a migration study: one series of removals, met by every plane."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netfate.arrays import Ints
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import Trace
from netfate.kernels.components import count_components
from netfate.planes.base import PlaneSettings, Run
from netfate.planes.ideal import Ideal
from netfate.planes.routing_graph import RoutingGraph
from netfate.studies.base import Model
from netfate.studies.migration.removal import Operator


class Outcome(NamedTuple):
    lost: dict[str, Ints]
    """For each plane, the probes lost, by time-out and step."""
    unreachable: Ints
    """Those that an ideal plane loses."""
    damage: Ints
    """By step: the components, the nodes of the largest, and the links that do not work."""
    failures: int
    repairs: int


class OneRun:
    def __init__(self, model: Model, operator: Operator, timeouts: Sequence[int]) -> None:
        self.model, self.operator, self.timeouts = model, operator, timeouts
        self.routing_graph = RoutingGraph(model.elements, model.flows)

    def __call__(self, run: int) -> Outcome:
        streams = RandomStreams(self.model.seed, run)
        effective_trace = self.operator.trace(self.model.faults, self.routing_graph, streams).spread_to_links(
            self.routing_graph.network
        )
        lost = {name: self._probes_lost(plane, effective_trace, streams) for name, plane in self.model.planes.items()}
        changes = int((effective_trace.step > 0).sum()), int((effective_trace.step < 0).sum())
        return Outcome(
            lost,
            self._probes_lost(Ideal(kind="ideal"), effective_trace, streams),
            self._damage(effective_trace),
            *changes,
        )

    def _probes_lost(self, plane: PlaneSettings, effective_trace: Trace, streams: RandomStreams) -> Ints:
        operator = self.operator
        ledger = self.model.open_ledger(steps=operator.steps, interval=operator.interval, timeouts=self.timeouts)
        plane.simulate(Run(self.routing_graph, effective_trace, streams, operator.horizon, ledger))
        return ledger.probes_lost[:, :-1].cumsum(axis=1)

    def _damage(self, effective_trace: Trace) -> Ints:
        elements, rows = self.routing_graph.elements, []
        for working in self.operator.at_each_step(effective_trace, len(elements)):
            nodes, links = working[: elements.links.start], working[elements.links.start : elements.links.stop]
            rows.append((*count_components(self.routing_graph.graph.ends, nodes, links), len(links) - links.sum()))
        return np.array(rows)
