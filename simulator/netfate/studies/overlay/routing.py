"""The routes with the highest survivable probability, and of those the shortest.

The paper keeps the overlay connected by a flow for each physical link. Here it is that no threat may take all the links
of a logical cut, unless it is counted as critical. Only the cuts that some solution has broken are written down.
"""

import time
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.network.overlay import Route
from netfate.studies.overlay.problem import Problem
from netfate.studies.overlay.program import Program, scale_of

_LONGEST_SPELLED_OUT = 20


class Design(NamedTuple):
    routes: list[Route] | None
    least_risk: float
    """No routing has less. It is infinite if none fits."""
    is_proven: bool
    is_shortest: bool


def design(problem: Problem, seconds: float, start: Sequence[Route] = (), shortens: bool = True) -> Design:
    end, best = time.monotonic() + seconds, problem.heuristic(start)
    least = problem.risk(problem.unavoidable)
    is_proven = best is not None and problem.merit(best)[0] <= least
    if is_proven and not shortens:
        return Design(best, least, True, False)
    search = _Search(problem, best, end)
    if not is_proven:
        bound, is_proven = search.minimise(0, search.critical, problem.weights)
        least = search.merit[0] if is_proven else max(least, bound)
    if not (search.best and is_proven and shortens):
        return Design(search.best, least, is_proven, False)
    search.allow_risk(least)
    _, is_shortest = search.minimise(1, search.takes, problem.lengths[:, None])
    return Design(search.best, least, True, is_shortest)


class _Search:
    def __init__(self, problem: Problem, best: list[Route] | None, end: float) -> None:
        self._problem, self.best, self._end, self._cuts = problem, best, end, set[tuple[tuple[int, ...], int]]()
        self._program = program = Program()
        self.takes = problem.add_routes(program)
        self.critical = program.variables(len(problem.threats), is_whole=True)
        program.at_most(-1, (self.critical[problem.unavoidable], -1))
        open_threats = [own for own in range(len(problem.threats)) if own not in problem.unavoidable]
        self._single = [own for own in open_threats if len(problem.links[own]) == 1]
        self._wide = [own for own in open_threats if len(problem.links[own]) > 1]
        self._dies = program.variables(len(self.takes), len(self._wide))
        for place, threat in enumerate(self._wide):
            takes = self.takes[:, problem.links[threat]]
            program.at_most(0, (takes[..., 0], 1), (takes[..., 1], 1), (self._dies[:, [place]], -1))
        logical = problem.layers.logical
        for side in [*([node] for node in range(logical.node_count)), *logical.ends.tolist()]:
            self._forbid(np.isin(np.arange(logical.node_count), side))
        for series in (own for own in self._series() if len(own) > 1):
            for links in (series, *(combinations(series, 2) if len(series) <= _LONGEST_SPELLED_OUT else ())):
                self._limit(links, 1)

    @property
    def merit(self) -> tuple[float, float]:
        return self._problem.merit(self.best) if self.best else (np.inf, np.inf)

    def _series(self) -> Iterator[tuple[int, ...]]:
        """Sets of logical links of which any two make a cut, such as those of a ring."""
        problem = self._problem
        left = [link for link in range(len(self.takes)) if not problem.is_cut(1 << link)]
        while left:
            yield (own := (left[0], *(link for link in left[1:] if problem.is_cut(1 << left[0] | 1 << link))))
            left = [link for link in left if link not in own]

    def _forbid(self, side: Bools) -> bool:
        """Add the cut round these logical nodes, if it is new."""
        ends = side[self._problem.layers.logical.ends]
        cut = tuple(np.flatnonzero(ends[:, 0] != ends[:, 1]).tolist())
        return bool(cut) and self._limit(cut, len(cut) - 1)

    def _limit(self, links: tuple[int, ...], most: int) -> bool:
        """Only a critical threat takes more than so many of these logical links."""
        if (links, most) in self._cuts:
            return False
        self._cuts.add((links, most))
        single = [self._problem.links[own][0] for own in self._single]
        riders = [(self.takes[link, single, way], 1) for link in links for way in (0, 1)]
        self._program.at_most(most, (self.critical[self._single], most - len(links)), *riders)
        self._program.at_most(
            most, (self.critical[self._wide], most - len(links)), *((self._dies[own], 1) for own in links)
        )
        return True

    def allow_risk(self, risk: float) -> None:
        scale = scale_of(self._problem.weights)
        self._program.require(-np.inf, risk * scale * (1 + 1e-10), 1, (0, self.critical, self._problem.weights * scale))

    def minimise(self, aim: int, variables: Ints, costs: Floats) -> tuple[float, bool]:
        """Improve the best routing in this part of its merit. Return a bound on that, and whether it is reached."""
        problem, bound = self._problem, 0.0
        while True:
            solution = self._program.minimise(variables, costs, self._end - time.monotonic(), self._start())
            bound, has_grown = max(bound, solution.bound), False
            if solution.values is not None:
                is_used = solution.values[self.takes].sum(axis=2) > 0.5
                routes = [problem.route_within(link, own) for link, own in enumerate(is_used)]
                for threat, dead in problem.dead(routes).items():
                    if solution.values[self.critical[threat]] < 0.5:
                        parts = np.array(problem.parts_without(dead))
                        has_grown |= sum(self._forbid(parts == part) for part in np.unique(parts)) > 0
                mended = problem.heuristic(routes, 2) if has_grown else None
                self.best = min(filter(None, (self.best, routes, mended)), key=problem.merit)
            if self.merit[aim] <= bound * (1 + 1e-9) or not (has_grown and solution.is_proven):
                return bound, solution.is_proven or self.merit[aim] <= bound * (1 + 1e-9)

    def _start(self) -> list[tuple[Ints, np.ndarray]]:
        if not self.best:
            return []
        marks = np.array([self._problem.marks(link, route) for link, route in enumerate(self.best)])
        return [
            (self.takes, marks),
            (self.critical, np.isin(np.arange(len(self.critical)), self._problem.critical(self.best))),
        ]
