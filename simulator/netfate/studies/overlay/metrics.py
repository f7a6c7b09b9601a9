"""What can be said of an overlay once it has routes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from netfate.arrays import Floats
from netfate.faults.streams import RandomStreams
from netfate.network.overlay import Layers, Route
from netfate.network.service import Requirement, overlay_connected
from netfate.planes.routing_graph import RoutingGraph
from netfate.result import Label, Metric
from netfate.runner.intervals import Estimate, difference_of, mean_of
from netfate.runner.tally import Tally
from netfate.runner.workers import Execution
from netfate.studies.base import Model
from netfate.studies.overlay.problem import Problem
from netfate.studies.overlay.trees import Tree, base_set, bits
from netfate.studies.uptime import ServiceWatch
from netfate.units import TICKS_PER_SECOND


def path_of(layers: Layers, link: int, route: Route) -> dict[str, Label]:
    names = [layers.physical.names[node] for node in layers.nodes_on(link, route)]
    return {"link": layers.logical.link_names[link], "from": names[0], "to": names[-1], "path": " > ".join(names)}


def of_routes(problem: Problem, routes: Sequence[Route]) -> Iterator[Metric]:
    layers, physical, dead = problem.layers, problem.layers.physical, problem.dead(routes)
    for link, route in enumerate(routes):
        yield Metric("route", path_of(layers, link, route), float(physical.cost[list(route)].sum()))
        for place, over in enumerate(route, 1):
            yield Metric(
                "route_step", {"link": layers.logical.link_names[link], "over": physical.link_names[over]}, place
            )
    critical = {
        problem.threats[own].name: (chance, dead[own])
        for own, chance in problem.chances(routes, problem.is_cut).items()
    }
    for name, riders in _riders(layers, routes).items():
        if problem.is_cut(riders):
            critical.setdefault(name, (0.0, riders))
    for name, (chance, riders) in sorted(critical.items(), key=lambda own: -own[1][0]):
        yield Metric("critical", {"element": name}, chance)
        for link, own in enumerate(layers.logical.link_names):
            if riders >> link & 1:
                yield Metric("takes_down", {"element": name, "link": own}, 1)


def _riders(layers: Layers, routes: Sequence[Route]) -> dict[str, int]:
    """The logical links on each physical one that has any."""
    riders: dict[int, int] = defaultdict(int)
    for link, route in enumerate(routes):
        for over in route:
            riders[over] |= 1 << link
    return {layers.physical.link_names[over]: riders[over] for over in sorted(riders)}


def of_trees(problem: Problem, routes: Sequence[Route], given: Sequence[Tree]) -> Iterator[Metric]:
    """Of the given trees, or else of a base set."""
    layers = problem.layers
    shocks = _riders(layers, routes) | {problem.threats[own].name: dead for own, dead in problem.dead(routes).items()}
    trees = given or list(base_set(layers, [dead for dead in shocks.values() if not problem.is_cut(dead)]))
    masks = list(map(bits, trees))
    for number, (tree, mask) in enumerate(zip(trees, masks, strict=True), 1):
        yield Metric("tree_probability", {"tree": number}, problem.survival(routes, partial(_breaks, [mask])))
        yield from (Metric("tree_link", {"tree": number, "link": layers.logical.link_names[link]}, 1) for link in tree)
    yield Metric("tree_set_probability", {}, problem.survival(routes, partial(_breaks, masks)))
    for name, dead in shocks.items():
        if spared := [number for number, mask in enumerate(masks, 1) if not dead & mask]:
            yield Metric("protected_by", {"element": name}, spared[0])


def _breaks(trees: Sequence[int], dead: int) -> bool:
    return all(dead & tree for tree in trees)


class _OneRun:
    def __init__(self, model: Model, services: Sequence[Requirement], horizon: int) -> None:
        self._model, self._services, self._horizon = model, services, horizon
        self._watch = ServiceWatch(RoutingGraph(model.elements, model.flows))

    def __call__(self, run: int) -> Floats:
        trace, end = (
            self._model.faults.trace(RandomStreams(self._model.seed, run), self._horizon),
            np.array([self._horizon]),
        )
        downs = (self._watch.down(service, trace, np.empty((0, 4), int)) for service in self._services)
        return np.concatenate([down.area(end) for down in downs]) / TICKS_PER_SECOND


def over_time(
    model: Model, layers: Layers, routes: Sequence[Route], horizon: int, execution: Execution
) -> Iterator[Metric]:
    """The same faults as in a timeline, met by these routes and by the shortest."""
    services = [overlay_connected(layers, own) for own in (routes, layers.shortest_routes)]
    tally, labels = Tally(4), list[Mapping[str, Label]]([{}, {"routing": "shortest"}])
    for own, shortest in execution.outcomes(partial(_OneRun, model, services, horizon), model.runs):
        tally.add(np.array([own, shortest, max(shortest - own, 0), max(own - shortest, 0)]))
    for place in range(2):
        lost = mean_of(tally[place], horizon / TICKS_PER_SECOND) if model.faults.random else Estimate(tally[place].mean)
        yield lost.named("overlay_downtime", **labels[place])
    yield difference_of(tally[2], tally[3]).named("downtime_saved")
