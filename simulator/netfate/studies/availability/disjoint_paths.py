"""Link-disjoint paths between two nodes, by minimum-cost flow."""

import math
from collections.abc import Iterator

import numpy as np

from netfate.arrays import Floats
from netfate.reliability.structure import Structure

_MIN_AVAILABILITY = 1e-300
"""A floor that keeps the cost of an element finite even if it never works."""
_MEDIAN_COST, _MAX_COST = 1e6, 1e15
"""The network simplex method needs integer costs. They are scaled to this median, and capped."""
_BYPASS = -1
"""The key of an edge from the source to the sink, which carries the flow that no path can."""


class DisjointPaths:
    """Finds as many link-disjoint paths as there can be, and among such sets the likeliest to work all at once.

    A link costs -log of its availability, plus half of that cost for each of its ends.
    """

    def __init__(self, structure: Structure, down: Floats) -> None:
        self._network, availability = structure.elements.network, np.ones(len(structure.elements))
        for element, cuts in structure.element_cuts.items():
            availability[element] = math.prod(1 - down[list(cut)].prod() for cut in cuts)
        element_costs = -np.log(availability.clip(_MIN_AVAILABILITY))
        costs = element_costs[structure.elements.links] + element_costs[self._network.ends].mean(axis=1)
        median = np.median(costs[costs > 0]) if costs.any() else 1
        self._costs = [1 + round(min(_MEDIAN_COST * cost / median, _MAX_COST)) for cost in costs.tolist()]

    def between(self, source: int, sink: int) -> Iterator[list[int]]:
        """Yield each path as the elements on it: its nodes and links in turn."""
        import networkx

        network, graph = self._network, networkx.MultiDiGraph()
        max_paths, forwards = min(len(network.ports(source)), len(network.ports(sink))), network.forwards.tolist()
        graph.add_nodes_from([(source, {"demand": -max_paths}), (sink, {"demand": max_paths})])
        graph.add_edge(source, sink, _BYPASS, weight=sum(self._costs) + 1)
        for link, (a, b) in enumerate(network.ends.tolist()):
            for tail, head in ((a, b), (b, a)):
                if (tail == source or forwards[tail]) and (head == sink or forwards[head]):
                    graph.add_edge(tail, head, link, capacity=1, weight=self._costs[link])
        _, flows = networkx.network_simplex(graph)
        exits = {
            tail: [(link, head) for head, links in by_head.items() for link in links if links[link] and link != _BYPASS]
            for tail, by_head in flows.items()
        }
        while exits[source]:
            path = [source]
            while path[-1] != sink:
                link, head = exits[path[-1]].pop()
                path += [network.node_count + link, head]
            yield path
