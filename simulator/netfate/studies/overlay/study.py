"""The `overlay` study: how likely a logical network is to stay connected, and the routes that make it likeliest.

It follows Zhou and Lin on the survivable probability of cross-layer networks.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import special

from netfate.arrays import Floats
from netfate.diagnostics import warn
from netfate.errors import InputError, listing, under
from netfate.faults.streams import RandomStreams, keys_of
from netfate.faults.trace import Trace
from netfate.network.elements import Elements
from netfate.network.overlay import Layers, OverlaySettings, Route, logical_link
from netfate.network.service import overlay_connected
from netfate.planes.routing_graph import RoutingGraph
from netfate.reliability.connectivity import TooLargeError
from netfate.reliability.estimator import COARSER, Estimator
from netfate.reliability.exact import Exact
from netfate.reliability.solver import Solver
from netfate.reliability.structure import Structure
from netfate.result import Label, Metric
from netfate.runner.workers import Execution
from netfate.settings import Flag, Name, Period, Share, default
from netfate.studies.base import Model, Study
from netfate.studies.overlay.addition import best_addition
from netfate.studies.overlay.metrics import of_routes, of_trees, over_time, path_of
from netfate.studies.overlay.problem import Problem
from netfate.studies.overlay.routing import design
from netfate.studies.overlay.specs import OVERLAY_METRICS
from netfate.studies.overlay.threats import threats_of
from netfate.studies.overlay.trees import Tree, best_tree
from netfate.units import CAPACITY, LONGEST, ticks

MOST_CHOICES, _MOST_NODES = 1_000_000, 20_000_000


class Overlay(Study, OverlaySettings):
    """How well a logical network survives the failures of the physical one, with given routes or the best."""

    metrics: ClassVar = OVERLAY_METRICS

    kind: Literal["overlay"]
    trees: list[list[Name]] | None = None
    """Spanning trees of logical links to judge, in place of a base set."""
    capacities: Flag = True
    """Whether the capacities of the logical links on a physical one must fit in its own, where both are known."""
    add_link: Flag = True
    """Whether to look for the logical link that would help most, if some failure stays critical."""
    time_limit: Period = default("1min")
    """For each search: for routes, for the best tree, and for a link to add."""
    precision: Annotated[Share, Field(gt=0)] = 0.02
    """Of the chance of being disconnected, where that has to be estimated."""
    scatter: Share = 0.0
    """A standard deviation with which each link's failure probability is drawn around its own."""
    horizon: Period | None = None
    """With it, timelines of this length compare the routes with the shortest."""

    def usual_flows(self, has_service: bool) -> str:
        return "none"

    @property
    def span(self) -> int:
        return ticks(self.horizon or LONGEST)

    def trace(self, model: Model, routing_graph: RoutingGraph, streams: RandomStreams) -> Trace:
        raise InputError("for the faults of a run, trace the timeline in routed.yaml.", "study")

    def _down(self, model: Model, structure: Structure) -> Floats:
        """Scatter is normal, and cut off at 0 and 1."""
        down, elements = structure.in_the_long_run(), model.elements
        if self.scatter:
            links = set(elements.network.link_names)
            own = [n for n, variable in enumerate(structure.variables) if variable.name in links and 0 < down[n] < 1]
            uniform = RandomStreams(model.seed, 0).uniform("scatter", keys_of(structure.variables[n].name for n in own))
            low, high = special.ndtr((np.array([[0], [1]]) - down[own]) / self.scatter)
            down[own] += self.scatter * special.ndtri(low + uniform * (high - low))
        return down

    def _problem(self, model: Model) -> tuple[Problem, Structure, Floats]:
        with under("study"):
            layers = self.layers(model.elements)
        structure = Structure(model.faults)
        for renewals, own in structure.renewals:
            if not renewals.repair or math.isinf(renewals.lifetime.expectation + renewals.repair.expectation):
                name = structure.variables[own[0]].name
                raise InputError(
                    f"{name} needs a chance of being down. Give it an mttr and finite means, or a probability.", "study"
                )
        down = self._down(model, structure)
        return Problem(layers, threats_of(structure, down), self.capacities), structure, down

    def _trees(self, layers: Layers) -> list[Tree]:
        logical, trees = Elements(layers.logical), []
        for place, names in enumerate(self.trees or ()):
            with under("study", "trees", place):
                trees.append(sorted({logical_link(logical, name) for name in names}))
                if len(set(layers.parts(trees[-1]))) > 1 or len(names) >= len(layers.hosts):
                    raise InputError(
                        f"this is no spanning tree, which joins all nodes with {len(layers.hosts) - 1} links."
                    )
        return trees

    def check(self, model: Model) -> None:
        problem = self._problem(model)[0]
        layers, physical = problem.layers, model.elements.network
        self._trees(layers)
        if (choices := max(len(layers.ends), len(layers.hosts)) * physical.link_count) > MOST_CHOICES:
            raise InputError(
                f"{choices:,} logical times physical links are more than the limit of {MOST_CHOICES:,}.", "study"
            )
        loads = problem.loads([layers.given.get(link, ()) for link in range(len(layers.ends))])
        for link in np.flatnonzero(loads > problem.room):
            load, room = CAPACITY.write(loads[link]), CAPACITY.write(physical.capacity[link])
            raise InputError(f"these put {load} on {physical.link_names[link]}, which has {room}.", "study", "routes")
        if self.scatter and self.horizon:
            raise InputError(
                "a timeline has the scenario's own failures. Remove scatter or horizon.", "study", "scatter"
            )
        warn(*layers.logical.warnings)
        if self.horizon:
            with under("study", "horizon"):
                model.faults.check(self.span)
        warn(*self._doubts(model, problem))

    def _doubts(self, model: Model, problem: Problem) -> Iterator[str]:
        faults, threats = model.faults, problem.threats
        if not (faults.renewal_sources or faults.static_sources or self.horizon):
            yield "Nothing fails in this scenario. Add failures, such as {select: links, probability: 0.01}."
        if faults.crews or faults.windows or len(faults.script.element):
            yield "An overlay's probabilities leave out crews, events and maintenance. Its timelines have them."
        if model.service is not None or len(model.flows) or not all(plane.is_ideal for plane in model.planes.values()):
            yield "An overlay study has fixed routes. It ignores flows, service and planes."
        if sure := [own.name for own in threats if own.chance == 1]:
            yield (
                f"These are sure to fail: {listing(sure, 5)}. The survivable probability still takes each "
                "failure by itself."
            )
        if self._is_approximate(problem):
            yield (
                "With strikes that may miss, or that have several targets, routes and trees may not be the best. They "
                "are judged exactly."
            )
        if problem.needs.any() and np.isinf(problem.room).any():
            yield "Physical links without a capacity are taken to have enough."

    @staticmethod
    def _is_approximate(problem: Problem) -> bool:
        shares_cause = len({own.cause for own in problem.threats}) < len(problem.threats)
        return shares_cause or any(hit < 1 for own in problem.threats for hit, _ in own.blows)

    def answer(self, model: Model, execution: Execution) -> list[Metric]:
        (problem, structure, down), warnings = self._problem(model), list[str]()
        layers = problem.layers
        metrics, routes = self._designed(problem, warnings)
        for labels, own in list[tuple[dict[str, Label], list[Route]]](
            [({}, routes), ({"routing": "shortest"}, layers.shortest_routes)]
        ):
            solver = self._solver(model, structure, layers, own, execution)
            up, lost = solver.chances(down)
            metrics.append(Metric("survivable_probability", labels, problem.survival(own, problem.is_cut)))
            metrics += [up.named("connected_probability", **labels), lost.named("disconnected_probability", **labels)]
            metrics.append(
                Metric("route_cost", labels, sum(float(layers.physical.cost[list(route)].sum()) for route in own))
            )
        metrics += [*self._best_tree(problem, routes, warnings), *of_routes(problem, routes)]
        metrics += of_trees(problem, routes, self._trees(layers))
        if self.add_link and problem.critical(routes) and problem.survival(routes, problem.is_cut):
            metrics += self._addition(problem, routes)
        if self.horizon:
            metrics += over_time(model, layers, routes, self.span, execution)
        warn(*warnings)
        return metrics

    def _solver(
        self, model: Model, structure: Structure, layers: Layers, routes: Sequence[Route], execution: Execution
    ) -> Solver:
        service = overlay_connected(layers, routes)
        with suppress(TooLargeError):
            return Exact(structure, service, _MOST_NODES)
        return Estimator(structure, service, self.precision / COARSER, [model.seed, 0], execution)

    def _designed(self, problem: Problem, warnings: list[str]) -> tuple[list[Metric], list[Route]]:
        if not problem.free:
            return [], [problem.layers.given[link] for link in range(len(problem.layers.ends))]
        routes, least, is_proven, is_shortest = design(problem, self.time_limit)
        if not routes:
            cause = "no routing fits" if is_proven else "no routing was found within the time_limit that fits"
            raise InputError(f"{cause} the capacities. Raise them, or set capacities: false.", "study")
        metrics = [Metric("routes_are_best", {}, int(is_proven and not self._is_approximate(problem)))]
        if not is_proven:
            metrics += self._gap("survivable", problem.merit(routes)[0], least, problem)
            warnings.append("The search for routes reached its time_limit, so there may be better ones.")
        elif not is_shortest:
            warnings.append(
                "The search reached its time_limit. No routes survive better, but some as good may be shorter."
            )
        return metrics, routes

    def _gap(self, name: str, risk: float, least: float, problem: Problem) -> list[Metric]:
        gap = Metric(f"{name}_gap", {}, max(1 - least / risk, 0) if risk else 0, method="bound")
        return [gap] + [Metric(f"{name}_bound", {}, math.exp(-least), method="bound")] * (
            not self._is_approximate(problem)
        )

    def _best_tree(self, problem: Problem, routes: Sequence[Route], warnings: list[str]) -> Iterator[Metric]:
        # Any hit on a tree breaks it, so each member of a group counts with its own chance.
        problem_of_trees = Problem(
            problem.layers, [part for own in problem.threats for part in own.by_member()], self.capacities
        )
        tree = best_tree(problem_of_trees, routes, self.time_limit)
        chance, survivable = problem.survival(tree.routes, bool), problem.survival(routes, problem.is_cut)
        yield Metric("best_tree_probability", {}, chance)
        if survivable:
            yield Metric("best_tree_ratio", {}, chance / survivable)
        yield from (
            Metric("best_tree_route", path_of(problem.layers, link, own), len(own))
            for link, own in enumerate(tree.routes)
            if own
        )
        if not tree.is_proven:
            yield from self._gap(
                "best_tree", problem_of_trees.risk(problem_of_trees.dead(tree.routes)), tree.least_risk, problem
            )
            warnings.append("The search for the best tree reached its time_limit, so there may be a better one.")

    def _addition(self, problem: Problem, routes: Sequence[Route]) -> Iterator[Metric]:
        found, is_proven = best_addition(problem, routes, self.time_limit)
        yield Metric("addition_is_best", {}, int(is_proven and not self._is_approximate(problem)))
        if found:
            own = found.problem
            yield Metric(
                "with_added_link",
                path_of(own.layers, len(routes), found.routes[-1]),
                own.survival(found.routes, own.is_cut),
            )
            for link, route in enumerate(found.routes[:-1]):
                if route != routes[link]:
                    yield Metric("rerouted", path_of(own.layers, link, route), len(route))
