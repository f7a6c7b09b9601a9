"""The records that describe an overlay once it has routes: the routes, the critical failures and the trees."""

from collections.abc import Sequence
from functools import partial

from netfate.network.overlay import Layers, Route
from netfate.studies.overlay.failure_events import LinkSet, link_set, links_carried
from netfate.studies.overlay.problem import Problem
from netfate.studies.overlay.records import CriticalFailure, LinkPath, RoutedLink, SpanningTree, TreeSet
from netfate.studies.overlay.trees import Tree, base_set


def link_path(layers: Layers, link: int, route: Route) -> LinkPath:
    """Return a logical link and the physical nodes on its route, by name."""
    nodes = [layers.physical.names[node] for node in layers.nodes_on(link, route)]
    return LinkPath(layers.logical.link_names[link], nodes[0], nodes[-1], " > ".join(nodes))


def route_cost(layers: Layers, route: Route) -> float:
    """Return the sum of the costs of the route's physical links."""
    return float(layers.physical.cost[list(route)].sum())


def routed_links(layers: Layers, routes: Sequence[Route]) -> list[RoutedLink]:
    """Return the record of each logical link's route."""
    return [
        RoutedLink(
            link_path(layers, link, route),
            route_cost(layers, route),
            tuple(layers.physical.link_names[physical_link] for physical_link in route),
        )
        for link, route in enumerate(routes)
    ]


def critical_failures(problem: Problem, routes: Sequence[Route]) -> list[CriticalFailure]:
    """Return the failures that disconnect the overlay by themselves, with the likeliest first.

    A physical link that never fails is listed too, with a probability of 0, if its failure would be critical.
    """
    links_lost = problem.links_lost(routes)
    critical = {
        problem.events[event].name: (probability, links_lost[event])
        for event, probability in problem.fatal_probabilities(routes, problem.is_cut).items()
    }
    for name, carried in _links_carried_by_name(problem.layers, routes).items():
        if problem.is_cut(carried):
            critical.setdefault(name, (0.0, carried))
    failures = [
        CriticalFailure(name, probability, _names_in(problem.layers, lost))
        for name, (probability, lost) in critical.items()
    ]
    return sorted(failures, key=lambda failure: -failure.probability)


def tree_set(problem: Problem, routes: Sequence[Route], given_trees: Sequence[Tree]) -> TreeSet:
    """Evaluate the given spanning trees, or a base set if none are given."""
    layers = problem.layers
    lost_by_name = _links_carried_by_name(layers, routes)
    lost_by_name |= {problem.events[event].name: lost for event, lost in problem.links_lost(routes).items()}
    trees = given_trees or base_set(layers, [lost for lost in lost_by_name.values() if not problem.is_cut(lost)])
    numbered = dict(enumerate(map(link_set, trees), 1))

    def probability_of(*tree_links: LinkSet) -> float:
        return problem.survival_probability(routes, partial(_breaks_all, tree_links))

    records = tuple(
        SpanningTree(number, probability_of(links), _names_in(layers, links)) for number, links in numbered.items()
    )
    protected_by = {}
    for name, lost in lost_by_name.items():
        if unbroken := [number for number, links in numbered.items() if not lost & links]:
            protected_by[name] = unbroken[0]
    return TreeSet(records, probability_of(*numbered.values()), protected_by)


def _links_carried_by_name(layers: Layers, routes: Sequence[Route]) -> dict[str, LinkSet]:
    """Return the logical links on each physical link that carries any, in the order of the physical links."""
    carried = links_carried(routes)
    return {layers.physical.link_names[physical_link]: carried[physical_link] for physical_link in sorted(carried)}


def _names_in(layers: Layers, links: LinkSet) -> tuple[str, ...]:
    return tuple(name for link, name in enumerate(layers.logical.link_names) if links >> link & 1)


def _breaks_all(trees: Sequence[LinkSet], lost: LinkSet) -> bool:
    return all(lost & tree for tree in trees)
