"""The settings of an overlay study, and the steps of its answer."""

from collections.abc import Set
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from netfate.arrays import Floats
from netfate.diagnostics import warn
from netfate.errors import InputError, under
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import Trace
from netfate.faults.trace_size import TraceSize
from netfate.memory import check_memory
from netfate.network.overlay import OverlaySettings
from netfate.planes.routing_graph import RoutingGraph
from netfate.reliability.structure import Structure
from netfate.result import Metric
from netfate.runner.workers import Execution
from netfate.settings import Flag, Name, Period, Share, default
from netfate.studies import keys
from netfate.studies.base import Model, Study
from netfate.studies.overlay import checks, evaluation, searches
from netfate.studies.overlay.connectivity import connectivity_solver, failure_probabilities
from netfate.studies.overlay.deadline import Deadline
from netfate.studies.overlay.downtime import downtime_metrics
from netfate.studies.overlay.failure_events import failure_events_of
from netfate.studies.overlay.problem import Problem
from netfate.studies.overlay.specs import OVERLAY_METRICS, SHORTEST
from netfate.units import LONGEST, ticks

_SEARCHES_SHARE, _ROUTES_SHARE = 0.9, 0.75
"""The share of the time limit that the searches may use, and the share of that for the routes."""
_BYTES_PER_WATCHED_CHANGE = 70


class Overlay(Study, OverlaySettings):
    """How well a logical network survives the failures of the physical network, on given or on designed routes."""

    metrics: ClassVar = OVERLAY_METRICS

    kind: Literal["overlay"]
    trees: list[list[Name]] | None = None
    """Spanning trees to evaluate, each as a list of logical links. By default netfate finds a base set of trees."""
    capacities: Flag = True
    """Whether the capacities of the logical links on a physical link must fit in its capacity, where both are known."""
    add_link: Flag = True
    """Whether to search for the new logical link that would help most, if some failure stays critical."""
    time_limit: Period = default("1min")
    """The time for all the searches together, and for estimating a probability that cannot be computed exactly."""
    precision: Annotated[Share, Field(gt=0)] = 0.02
    """The relative precision of the probability of being disconnected, if that probability has to be estimated."""
    scatter: Share = 0.0
    """The standard deviation with which each link's failure probability is drawn around the given probability."""
    horizon: Period | None = None
    """The length of a run. If it is given, timelines compare the downtime on the routes with that on shortest paths."""

    def usual_flows(self, has_service: bool) -> str:
        return "none"

    @property
    def span(self) -> int:
        """The length of one run, in ticks."""
        return ticks(self.horizon or LONGEST)

    def trace(self, model: Model, routing_graph: RoutingGraph, streams: RandomStreams) -> Trace:
        raise InputError("for the faults of a run, trace the timeline in routed.yaml.", "study")

    def prepare(self, model: Model) -> tuple[Problem, Structure, Floats]:
        """Return the routing problem, the faults as variables, and the probability that each variable is down."""
        with under("study"):
            layers = self.layers(model.elements)
        structure = Structure(model.faults)
        checks.check_long_run(structure)
        down_probability = failure_probabilities(structure, self.scatter, model.seed)
        problem = Problem(layers, failure_events_of(structure, down_probability), self.capacities)
        return problem, structure, down_probability

    def keys_read(self, model: Model) -> Set[str]:
        if self.horizon:
            return (keys.TRACE - {"silent"}) | keys.RUNS
        return keys.LIFETIMES | keys.REPAIRS | {"start"}

    def check(self, model: Model) -> None:
        problem, _, _ = self.prepare(model)
        checks.resolve_trees(problem.layers, self.trees or ())
        checks.check_size(problem.layers)
        checks.check_given_routes(problem)
        if self.scatter and self.horizon:
            raise InputError(
                "a timeline has the scenario's own failures. Remove scatter or horizon.", "study", "scatter"
            )
        warn(*problem.layers.logical.warnings)
        if self.horizon:
            with under("study", "horizon"):
                model.faults.check(self.span)
            size = TraceSize.of(model.faults, self.span)
            check_memory([size.need(size.changes * _BYTES_PER_WATCHED_CHANGE)])
        checks.warn_of_scenario(model, has_timelines=bool(self.horizon))
        checks.warn_of_problem(problem)

    def answer(self, model: Model, execution: Execution) -> list[Metric]:
        deadline = Deadline.after(self.time_limit)
        problem, structure, down_probability = self.prepare(model)
        layers, search_deadline = problem.layers, deadline.share(_SEARCHES_SHARE)
        routes, metrics = searches.search_routes(problem, search_deadline.share(_ROUTES_SHARE))
        adds_link = self.add_link and problem.critical_events(routes) and problem.survivable_probability(routes)
        best_tree = searches.search_best_tree(problem, routes, search_deadline.share(0.5 if adds_link else 1))
        link_to_add = searches.search_link_to_add(problem, routes, search_deadline) if adds_link else []
        for labels, routing, share in (({}, routes, 0.5), (SHORTEST, layers.shortest_routes, 1)):
            solver = connectivity_solver(
                structure, layers, routing, self.precision, model.seed, execution, deadline, share
            )
            connected, disconnected = solver.state_probabilities(down_probability)
            metrics += [
                Metric("survivable_probability", dict(labels), problem.survivable_probability(routing)),
                connected.named("connected_probability", **labels),
                disconnected.named("disconnected_probability", **labels),
                Metric("route_cost", dict(labels), sum(evaluation.route_cost(layers, route) for route in routing)),
            ]
        metrics += best_tree
        for routed_link in evaluation.routed_links(layers, routes):
            metrics += routed_link.to_metrics()
        for failure in evaluation.critical_failures(problem, routes):
            metrics += failure.to_metrics()
        metrics += evaluation.tree_set(problem, routes, checks.resolve_trees(layers, self.trees or ())).to_metrics()
        metrics += link_to_add
        if self.horizon:
            metrics += downtime_metrics(model, layers, routes, self.span, execution)
        return metrics
