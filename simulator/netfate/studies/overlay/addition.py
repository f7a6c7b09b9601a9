"""The search for the one new logical link that lowers the risk most."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netfate.network.builder import with_links
from netfate.network.overlay import Route
from netfate.studies.overlay.constraint_generation import design_routes
from netfate.studies.overlay.deadline import Deadline
from netfate.studies.overlay.heuristic import rip_up_and_reroute
from netfate.studies.overlay.problem import Problem


class Addition(NamedTuple):
    """An overlay with one more logical link, which is its last, and the routes of all its links."""

    problem: Problem
    routes: list[Route]


def best_addition(problem: Problem, routes: Sequence[Route], deadline: Deadline) -> tuple[Addition | None, bool]:
    """Return the best addition, or None if no link helps, and whether this answer is proven.

    The heuristic tries each pair of logical nodes. The integer program then tries the pairs that could still be better.
    """
    if deadline.has_passed:
        return None, False
    risk_floor, best_risk = _physical_cut_risk(problem, routes, deadline), problem.objective(routes).risk
    best: Addition | None = None
    candidates: list[tuple[float, Problem, Sequence[Route]]] = []
    for pair in _promising_pairs_first(problem, routes):
        if best_risk <= risk_floor:
            return best, True
        if deadline.has_passed:
            return best, False
        extended = _with_link(problem, pair)
        if extended.layers.shortest_routes[-1]:
            new_routes = rip_up_and_reroute(extended, deadline, routes, rounds=3)
            risk = extended.objective(new_routes).risk if new_routes else np.inf
            candidates.append((risk, extended, new_routes or routes))
            if new_routes and risk < best_risk:
                best_risk, best = risk, Addition(extended, new_routes)
    is_proven = True
    for _, extended, start in sorted(candidates, key=lambda candidate: candidate[0]):
        if best_risk > risk_floor and extended.risk(extended.unavoidable_events(deadline)) < best_risk:
            if deadline.has_passed:
                return best, False
            new_routes, risk_bound, _, _ = design_routes(extended, deadline, start, shortens=False)
            if new_routes and (risk := extended.objective(new_routes).risk) < best_risk:
                best_risk, best = risk, Addition(extended, new_routes)
            is_proven &= risk_bound >= best_risk
    return best, is_proven or best_risk <= risk_floor


def _promising_pairs_first(problem: Problem, routes: Sequence[Route]) -> list[tuple[int, int]]:
    """Return all pairs of logical nodes, by the falling weight of the critical events that separate the two nodes."""
    lost, count = problem.links_lost(routes), len(problem.layers.hosts)
    separating_weight = np.zeros((count, count))
    for event in problem.critical_events(routes):
        components = np.array(problem.components_without(lost[event]))
        separating_weight += problem.weights[event] * (components[:, None] != components)
    return sorted(combinations(range(count), 2), key=lambda pair: -separating_weight[pair])


def _physical_cut_risk(problem: Problem, routes: Sequence[Route], deadline: Deadline) -> float:
    """Return the risk of the events that separate the hosts in the physical network. No logical link can lower it.

    If the deadline passes, some events are missing, and the result is still a lower bound.
    """
    physical, hosts, separating = problem.layers.physical, list(problem.layers.hosts), []
    for event in problem.critical_events(routes):
        if deadline.has_passed:
            break
        remaining = replace(physical, ends=np.delete(physical.ends, problem.event_links[event], axis=0))
        if len(set(remaining.components()[hosts])) > 1:
            separating.append(event)
    return problem.risk(separating)


def _with_link(problem: Problem, pair: tuple[int, int]) -> Problem:
    """Return the problem with a new logical link, which needs as much capacity as the smallest existing link."""
    logical = with_links(problem.layers.logical, [[problem.layers.logical.names[end] for end in pair]])
    logical = replace(logical, capacity=np.append(logical.capacity[:-1], problem.demands.min()))
    return Problem(replace(problem.layers, logical=logical), problem.events, problem.has_capacities)
