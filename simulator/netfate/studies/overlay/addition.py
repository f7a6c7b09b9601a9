"""The one more logical link that helps most."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netfate.network.builder import with_links
from netfate.network.overlay import Route
from netfate.studies.overlay.problem import Problem
from netfate.studies.overlay.routing import design


class Addition(NamedTuple):
    problem: Problem
    """With the new link as its last."""
    routes: list[Route]


def best_addition(problem: Problem, routes: Sequence[Route], seconds: float) -> tuple[Addition | None, bool]:
    """None if no link helps; and whether that is proven. The heuristic tries each pair first, and then the solver."""
    end, layers, floor = time.monotonic() + seconds, problem.layers, _floor(problem, routes)
    risk, dead = problem.merit(routes)[0], problem.dead(routes)
    best: Addition | None = None
    splits = [(problem.weights[threat], problem.parts_without(dead[threat])) for threat in problem.critical(routes)]
    pairs = sorted(
        combinations(range(len(layers.hosts)), 2),
        key=lambda pair: -sum(weight for weight, parts in splits if parts[pair[0]] != parts[pair[1]]),
    )
    candidates: list[tuple[float, Problem, Sequence[Route]]] = []
    for pair in pairs:
        if risk <= floor:
            return best, True
        if candidates and time.monotonic() > end:
            return best, False
        if (own := _with_link(problem, pair)).layers.shortest_routes[-1]:
            found = own.heuristic(routes, 3)
            candidates.append((own.merit(found)[0] if found else np.inf, own, found or routes))
            if found and candidates[-1][0] < risk:
                risk, best = candidates[-1][0], Addition(own, found)
    is_proven = True
    for _, own, start in sorted(candidates, key=lambda candidate: candidate[0]):
        if risk > floor and own.risk(own.unavoidable) < risk:
            if time.monotonic() > end:
                return best, False
            found, least, _, _ = design(own, end - time.monotonic(), start, shortens=False)
            if found and own.merit(found)[0] < risk:
                risk, best = own.merit(found)[0], Addition(own, found)
            is_proven &= least >= risk
    return best, is_proven or risk <= floor


def _floor(problem: Problem, routes: Sequence[Route]) -> float:
    """The risk of the threats that part the hosts in the physical network itself, which no link can help."""
    physical, hosts, parted = problem.layers.physical, list(problem.layers.hosts), []
    for threat in problem.critical(routes):
        rest = replace(physical, ends=np.delete(physical.ends, problem.links[threat], axis=0))
        parted += [threat] * (len(set(rest.components()[hosts])) > 1)
    return problem.risk(parted)


def _with_link(problem: Problem, pair: tuple[int, int]) -> Problem:
    """It needs as little capacity as any link does."""
    logical = with_links(problem.layers.logical, [[problem.layers.logical.names[end] for end in pair]])
    logical = replace(logical, capacity=np.append(logical.capacity[:-1], problem.needs.min()))
    return Problem(replace(problem.layers, logical=logical), problem.threats, problem.has_capacities)
