"""The routes with the highest survivable probability, and of those the shortest, by constraint generation.

The paper keeps the overlay connected with one network flow for each physical link. This program has cut-set constraints
instead: no event may take all the links of a logical cut, unless the event is counted as critical. It starts with a few
small cuts, and adds another only when a solution violates it.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.network.overlay import Route
from netfate.studies.overlay.deadline import Deadline, OutOfTimeError
from netfate.studies.overlay.heuristic import rip_up_and_reroute
from netfate.studies.overlay.milp import IS_SET, Program, cost_scale
from netfate.studies.overlay.problem import Objective, Problem

_MAX_SERIES_WITH_PAIRS = 20
"""Links in series get a constraint for each pair of them, if they are no more than this many."""
_RISK, _LENGTH = range(2)
"""The positions of the two parts of an `Objective`."""
_BOUND_SLACK, _RISK_SLACK = 1 + 1e-9, 1 + 1e-10
"""Factors that allow for rounding errors: when a bound counts as reached, and when the risk is limited."""


class Design(NamedTuple):
    """The outcome of a search for routes."""

    routes: list[Route] | None
    """The best routing that was found, or None if none was found that fits the capacities."""
    risk_bound: float
    """A lower bound on the risk of any routing. It is infinite if no routing fits."""
    is_proven: bool
    """Whether it is proven that no routing has a lower risk, or that none fits."""
    is_shortest: bool
    """Whether it is proven that no routing with this risk is shorter."""


def design_routes(problem: Problem, deadline: Deadline, start: Sequence[Route] = (), shortens: bool = True) -> Design:
    """Minimise the risk, and then, if `shortens`, the length. The heuristic begins with the routes in `start`."""
    best = rip_up_and_reroute(problem, deadline, start)
    risk_bound = problem.risk(problem.unavoidable_events(deadline))
    is_proven = best is not None and problem.objective(best).risk <= risk_bound
    if is_proven and not shortens:
        return Design(best, risk_bound, True, False)
    try:
        search = _Search(problem, best, deadline)
    except OutOfTimeError:
        return Design(best, risk_bound, is_proven, False)
    if not is_proven:
        bound, is_proven = search.minimise(_RISK, search.is_critical, problem.weights)
        risk_bound = search.objective.risk if is_proven else max(risk_bound, bound)
    if not (search.best and is_proven and shortens):
        return Design(search.best, risk_bound, is_proven, False)
    search.limit_risk(risk_bound)
    _, is_shortest = search.minimise(_LENGTH, search.uses_arc, problem.lengths[:, None])
    return Design(search.best, risk_bound, True, is_shortest)


class _Search:
    """The integer program with the cuts that it has so far, and the best routing that is known."""

    def __init__(self, problem: Problem, best: list[Route] | None, deadline: Deadline) -> None:
        """Build the program, or raise `OutOfTimeError`."""
        deadline.check()
        self._problem, self.best, self._deadline = problem, best, deadline
        self._loss_limits: set[tuple[tuple[int, ...], int]] = set()
        self._program = program = Program()
        self.uses_arc = problem.add_route_variables(program)
        """The variables of the routes, with the shape (logical links, physical links, 2 directions)."""
        self.is_critical = program.add_variables(len(problem.events), is_integer=True)
        """For each event, the variable that is 1 if the event may disconnect the overlay."""
        unavoidable = problem.unavoidable_events(deadline)
        program.at_most(-1, (self.is_critical[unavoidable], -1))
        avoidable = sorted(set(range(len(problem.events))).difference(unavoidable))
        self._single_link_events = [event for event in avoidable if len(problem.event_links[event]) == 1]
        self._multi_link_events = [event for event in avoidable if len(problem.event_links[event]) > 1]
        self._is_lost = program.add_variables(len(self.uses_arc), len(self._multi_link_events))
        """For each logical link and each multi-link event, the variable that is 1 if the event takes the link."""
        for column, event in enumerate(self._multi_link_events):
            deadline.check()
            arcs = self.uses_arc[:, problem.event_links[event]]
            program.at_most(0, (arcs[..., 0], 1), (arcs[..., 1], 1), (self._is_lost[:, [column]], -1))
        self._add_initial_cuts()

    @property
    def objective(self) -> Objective:
        """The objective of the best routing. It is infinite if there is none yet."""
        return self._problem.objective(self.best) if self.best else Objective(np.inf, np.inf)

    def limit_risk(self, risk: float) -> None:
        """Allow only routings that have at most this risk."""
        scale = cost_scale(self._problem.weights)
        total_risk = 0, self.is_critical, self._problem.weights * scale
        self._program.add_constraints(-np.inf, risk * scale * _RISK_SLACK, 1, total_risk)

    def minimise(self, part: int, variables: Ints, costs: Floats) -> tuple[float, bool]:
        """Improve the best routing in one part of its objective, which is the total cost of these variables.

        Return a lower bound on that part, and whether the search has finished before the deadline.
        """
        problem, bound = self._problem, 0.0
        while True:
            solution = self._program.minimise(variables, costs, self._deadline.seconds_left, self._warm_start())
            bound, has_new_cuts = max(bound, solution.bound), False
            if solution.values is not None:
                is_used = solution.values[self.uses_arc].sum(axis=2) > IS_SET
                routes = [problem.route_within(link, used_by_link) for link, used_by_link in enumerate(is_used)]
                has_new_cuts = self._add_violated_cuts(routes, solution.values)
                repaired = rip_up_and_reroute(problem, self._deadline, routes, rounds=2) if has_new_cuts else None
                self.best = min(filter(None, (self.best, routes, repaired)), key=problem.objective)
            reaches_bound = self.objective[part] <= bound * _BOUND_SLACK
            if has_new_cuts and self._deadline.has_passed:
                return bound, reaches_bound
            if reaches_bound or not (has_new_cuts and solution.is_proven):
                return bound, solution.is_proven or reaches_bound

    def _add_initial_cuts(self) -> None:
        """Add the cuts around each logical node and around each logical link, and those of links in series."""
        logical = self._problem.layers.logical
        for side in [*([node] for node in range(logical.node_count)), *logical.ends.tolist()]:
            self._deadline.check()
            self._add_cut(np.isin(np.arange(logical.node_count), side))
        for series in self._links_in_series():
            if len(series) > 1:
                pairs = combinations(series, 2) if len(series) <= _MAX_SERIES_WITH_PAIRS else ()
                for links in (series, *pairs):
                    self._deadline.check()
                    self._limit_losses(links, 1)

    def _links_in_series(self) -> Iterator[tuple[int, ...]]:
        """Yield the sets of logical links of which any two make a cut, such as the links of a ring."""
        is_cut = self._problem.is_cut
        remaining = [link for link in range(len(self.uses_arc)) if not is_cut(1 << link)]
        while remaining:
            self._deadline.check()
            leader, *others = remaining
            series = (leader, *(link for link in others if is_cut(1 << leader | 1 << link)))
            yield series
            remaining = [link for link in remaining if link not in series]

    def _add_violated_cuts(self, routes: Sequence[Route], values: Floats) -> bool:
        """Add the cuts of the events that are critical although the solution denies it. Return whether any is new."""
        has_new_cuts = False
        for event, lost in self._problem.links_lost(routes).items():
            if values[self.is_critical[event]] < IS_SET:
                components = np.array(self._problem.components_without(lost))
                for component in np.unique(components):
                    has_new_cuts |= self._add_cut(components == component)
                    if has_new_cuts and self._deadline.has_passed:
                        return True
        return has_new_cuts

    def _add_cut(self, is_inside: Bools) -> bool:
        """Add the constraints for the cut around these logical nodes, and return whether they are new."""
        ends_inside = is_inside[self._problem.layers.logical.ends]
        cut = tuple(np.flatnonzero(ends_inside[:, 0] != ends_inside[:, 1]).tolist())
        return bool(cut) and self._limit_losses(cut, len(cut) - 1)

    def _limit_losses(self, links: tuple[int, ...], max_lost: int) -> bool:
        """Let only a critical event take more than `max_lost` of these logical links. Return whether this is new."""
        if (links, max_lost) in self._loss_limits:
            return False
        self._loss_limits.add((links, max_lost))
        physical_links = [self._problem.event_links[event][0] for event in self._single_link_events]
        carried = [(self.uses_arc[link, physical_links, direction], 1) for link in links for direction in (0, 1)]
        self._program.at_most(max_lost, (self.is_critical[self._single_link_events], max_lost - len(links)), *carried)
        lost = [(self._is_lost[link], 1) for link in links]
        self._program.at_most(max_lost, (self.is_critical[self._multi_link_events], max_lost - len(links)), *lost)
        return True

    def _warm_start(self) -> list[tuple[Ints, np.ndarray]]:
        """Return the best routing as values of the integer variables."""
        if not self.best:
            return []
        arcs = np.array([self._problem.arcs_of(link, route) for link, route in enumerate(self.best)])
        is_critical = np.isin(np.arange(len(self.is_critical)), self._problem.critical_events(self.best))
        return [(self.uses_arc, arcs), (self.is_critical, is_critical)]
