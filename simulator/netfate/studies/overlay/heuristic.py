"""The heuristic that the searches for routes start from: rip-up and reroute, with growing penalties."""

from collections.abc import Iterator, Sequence

import numpy as np

from netfate.network.overlay import Route
from netfate.studies.overlay.deadline import Deadline
from netfate.studies.overlay.problem import Problem


def rip_up_and_reroute(
    problem: Problem, deadline: Deadline, start: Sequence[Route] = (), rounds: int = 12
) -> list[Route] | None:
    """Return the best routing that some rounds of rerouting find, or None if none of them fits the capacities.

    A round reroutes each free link in turn, around the events that would disconnect the overlay if they also took this
    link. The penalty of an event that stays critical doubles after each round, which helps to leave a local optimum.
    `start` may have routes for the first links. After the deadline, a link that has no route yet gets the shortest
    one that fits.
    """
    layers, penalties, best = problem.layers, problem.weights.copy(), None
    routes = [
        layers.given_routes.get(link, start[link] if link < len(start) else ()) for link in range(len(layers.ends))
    ]
    order = sorted(problem.free_links, key=lambda link: (bool(routes[link]), -problem.demands[link]))
    generator = np.random.default_rng(0)
    # These costs add up to less than any penalty, so that length only breaks ties.
    base_costs = problem.lengths / problem.lengths.sum() * problem.weights.min(initial=1) / 2
    for _ in range(rounds):
        for link in order:
            if deadline.has_passed and routes[link]:
                continue
            routes[link], costs = (), base_costs.copy()
            for event in _events_to_avoid(problem, routes, link, deadline):
                costs[problem.event_links[event]] += penalties[event]
            costs[problem.loads(routes) + problem.demands[link] > problem.capacities] = np.inf
            routes[link] = layers.shortest_route(link, costs) or ()
        if all(routes) and (best is None or problem.objective(routes) < problem.objective(best)):
            best = list(routes)
        if deadline.has_passed:
            break
        if best and problem.objective(best).risk <= problem.risk(problem.unavoidable_events(deadline)):
            break
        penalties[problem.critical_events(routes)] *= 2
        order = generator.permutation(order).tolist()
    return best


def _events_to_avoid(problem: Problem, routes: Sequence[Route], link: int, deadline: Deadline) -> Iterator[int]:
    """Yield the events that would disconnect the overlay if they also took this link, until the deadline."""
    if deadline.has_passed:
        return
    links_lost, (source, target) = problem.links_lost(routes), problem.layers.logical.ends[link]
    for event, lost in links_lost.items():
        if deadline.has_passed:
            return
        components = problem.components_without(lost | 1 << link)
        if components[source] != components[target]:
            yield event
    if problem.is_cut(1 << link):  # The link is a cut edge, so that every event on its route is critical.
        yield from set(range(len(problem.events))) - links_lost.keys()
