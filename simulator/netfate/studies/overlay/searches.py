"""The study's three searches: for routes, for the best tree and for a link to add.

Each function runs one search until a deadline, and returns rows that say what it found and proved.
"""

import math
from collections.abc import Sequence

from netfate.diagnostics import warn
from netfate.errors import InputError
from netfate.network.overlay import Route
from netfate.result import Metric
from netfate.studies.overlay.addition import best_addition
from netfate.studies.overlay.constraint_generation import design_routes
from netfate.studies.overlay.deadline import Deadline
from netfate.studies.overlay.evaluation import link_path
from netfate.studies.overlay.problem import Problem
from netfate.studies.overlay.records import AddedLink, BestTree, CountedPath
from netfate.studies.overlay.trees import best_tree


def search_routes(problem: Problem, deadline: Deadline) -> tuple[list[Route], list[Metric]]:
    """Return the route of each logical link, and the rows about the search. If all routes are given, there is none."""
    if not problem.free_links:
        return [problem.layers.given_routes[link] for link in range(len(problem.layers.ends))], []
    with deadline.stage("searching for routes"):
        routes, risk_bound, is_proven, is_shortest = design_routes(problem, deadline)
    if not routes:
        cause = "no routing fits" if is_proven else "no routing was found within the time_limit that fits"
        raise InputError(f"{cause} the capacities. Raise them, or set capacities: false.", "study")
    metrics = [Metric("routes_are_best", {}, int(is_proven and not problem.risk_is_approximate))]
    if not is_proven:
        metrics += _gap_metrics("survivable", problem.objective(routes).risk, risk_bound, problem)
        warn("The search for routes reached its time_limit, so there may be better ones.")
    elif not is_shortest:
        warn("The search reached its time_limit. No routes survive better, but some as good may be shorter.")
    return routes, metrics


def search_best_tree(problem: Problem, routes: Sequence[Route], deadline: Deadline) -> list[Metric]:
    """Return the rows about the spanning tree whose routes are likeliest to work."""
    # Any hit on a tree breaks it, so each member of a risk group counts as an event with its separate probability.
    member_events = [member_event for event in problem.events for member_event in event.split_by_member()]
    tree_problem = Problem(problem.layers, member_events, problem.has_capacities)
    with deadline.stage("searching for the best tree"):
        tree = best_tree(tree_problem, routes, deadline)
    probability = problem.survival_probability(tree.routes, is_fatal=bool)
    survivable = problem.survivable_probability(routes)
    paths = tuple(
        CountedPath(link_path(problem.layers, link, route), len(route))
        for link, route in enumerate(tree.routes)
        if route
    )
    metrics = BestTree(probability, probability / survivable if survivable else None, paths).to_metrics()
    if not tree.is_proven:
        risk = tree_problem.risk(tree_problem.links_lost(tree.routes))
        metrics += _gap_metrics("best_tree", risk, tree.risk_bound, problem)
        warn("The search for the best tree reached its time_limit, so there may be a better one.")
    return metrics


def search_link_to_add(problem: Problem, routes: Sequence[Route], deadline: Deadline) -> list[Metric]:
    """Return the rows about the new logical link that raises the survivable probability most."""
    with deadline.stage("searching for a link to add"):
        addition, is_proven = best_addition(problem, routes, deadline)
    if not is_proven and deadline.has_passed:
        warn("The search for a link to add reached its time_limit, so there may be a better one.")
    metrics = [Metric("addition_is_best", {}, int(is_proven and not problem.risk_is_approximate))]
    if addition:
        layers = addition.problem.layers
        *new_routes, added_route = addition.routes
        reroutes = tuple(
            CountedPath(link_path(layers, link, route), len(route))
            for link, route in enumerate(new_routes)
            if route != routes[link]
        )
        survivable = addition.problem.survivable_probability(addition.routes)
        metrics += AddedLink(link_path(layers, len(routes), added_route), survivable, reroutes).to_metrics()
    return metrics


def _gap_metrics(prefix: str, risk: float, risk_bound: float, problem: Problem) -> list[Metric]:
    """Return the optimality gap of a search that was cut short, and the bound on its probability if that is valid."""
    metrics = [Metric(f"{prefix}_gap", {}, max(1 - risk_bound / risk, 0) if risk else 0, method="bound")]
    if not problem.risk_is_approximate:
        metrics.append(Metric(f"{prefix}_bound", {}, math.exp(-risk_bound), method="bound"))
    return metrics
