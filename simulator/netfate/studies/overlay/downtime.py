"""The downtime of an overlay in simulated timelines, on its routes and on shortest paths."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from netfate.arrays import Floats
from netfate.faults.streams import RandomStreams
from netfate.network.overlay import Layers, Route
from netfate.network.service import Requirement, overlay_connected
from netfate.planes.routing_graph import RoutingGraph
from netfate.reliability.uptime import ServiceWatch
from netfate.result import Metric
from netfate.runner.intervals import Estimate, difference_of, mean_of
from netfate.runner.tally import Tally
from netfate.runner.workers import Execution
from netfate.studies.base import Model
from netfate.studies.overlay.specs import SHORTEST
from netfate.units import TICKS_PER_SECOND

_COLUMNS = _ON_ROUTES, _ON_SHORTEST, _SAVED, _ADDED = range(4)
"""The columns of the tally: the two downtimes, and the positive and the negative part of their difference."""


class _OneRun:
    """The job that returns each service's downtime in one run, in seconds. All the services meet the same faults."""

    def __init__(self, model: Model, services: Sequence[Requirement], horizon: int) -> None:
        self._model, self._services, self._horizon = model, services, horizon
        self._watch = ServiceWatch(RoutingGraph(model.elements, model.flows))

    def __call__(self, run: int) -> Floats:
        trace = self._model.faults.trace(RandomStreams(self._model.seed, run), self._horizon)
        no_link_changes = np.empty((0, 4), int)  # Only a service that looks for paths reads them.
        outages = (self._watch.down(service, trace, no_link_changes) for service in self._services)
        end = np.array([self._horizon])
        return np.concatenate([steps.area(end) for steps in outages]) / TICKS_PER_SECOND


def downtime_metrics(
    model: Model, layers: Layers, routes: Sequence[Route], horizon: int, execution: Execution
) -> Iterator[Metric]:
    """Yield the downtime on these routes, the downtime on shortest paths, and their paired difference.

    The runs have the same faults as a timeline study of `horizon` ticks.
    """
    services = [overlay_connected(layers, routing) for routing in (routes, layers.shortest_routes)]
    tally = Tally(len(_COLUMNS))
    for on_routes, on_shortest in execution.outcomes(partial(_OneRun, model, services, horizon), model.runs):
        tally.add(np.array([on_routes, on_shortest, max(on_shortest - on_routes, 0), max(on_routes - on_shortest, 0)]))
    for column, labels in ((_ON_ROUTES, {}), (_ON_SHORTEST, SHORTEST)):
        sample = tally[column]
        downtime = mean_of(sample, horizon / TICKS_PER_SECOND) if model.faults.is_random else Estimate(sample.mean)
        yield downtime.named("overlay_downtime", **labels)
    yield difference_of(tally[_SAVED], tally[_ADDED]).named("downtime_saved")
