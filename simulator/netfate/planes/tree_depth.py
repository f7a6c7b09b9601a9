"""The check that a spanning tree is shallow enough for its BPDUs to arrive before they reach `max_age`."""

from collections.abc import Iterator, Sequence

import numpy as np

from netfate.arrays import Bools
from netfate.diagnostics import warn
from netfate.errors import InputError
from netfate.kernels.trees import NO_LINK, Trees, set_links
from netfate.planes.routing_graph import RoutingGraph

_MAX_WORK = 2_000_000
"""The limit on the number of nodes times the number of bridges whose failures are tried."""
_ADVICE = "Raise max_age, lower age_increment, or put a central switch first in roots."


def check_depth(routing_graph: RoutingGraph, ranking: Sequence[int], max_depth: int) -> None:
    """Refuse a tree that is too deep from the start, and warn if a single failure makes it too deep.

    `ranking` lists the bridges in order of priority.
    """
    if len(ranking) <= max_depth + 1:
        return
    trees = routing_graph.trees([[node] for node in ranking[:2]])
    if (depth := _depth(trees, 0)) > max_depth:
        raise InputError(
            f"the tree is {depth} hops deep, and BPDUs grow too old after {max_depth}. {_ADVICE}", "max_age"
        )
    for name, usable, tree in _single_failures(routing_graph, ranking, trees):
        set_links(trees, usable)
        if (depth := _depth(trees, tree)) > max_depth:
            warn(
                f"Without {name} the spanning tree is {depth} hops deep, and BPDUs grow too old after {max_depth}. "
                f"It then does not settle, and the loops that may come of that are not counted. {_ADVICE}"
            )
            return


def _single_failures(
    routing_graph: RoutingGraph, ranking: Sequence[int], trees: Trees
) -> Iterator[tuple[str, Bools, int]]:
    """Yield the failures of bridges and of the tree's links, those nearest to the root first.

    Each has the element's name, a mask of the remaining links, and the rank of the bridge that is then the root.
    """
    network = routing_graph.network
    nearest = sorted(ranking, key=lambda node: trees.distance[node, 0])[: _MAX_WORK // network.node_count + 1]
    for node, uplink in zip(nearest, trees.via[nearest, 0].tolist(), strict=True):
        if uplink != NO_LINK:
            yield network.link_names[uplink], np.arange(network.link_count) != uplink, 0
        yield network.names[node], (network.ends != node).all(axis=1), int(node == ranking[0])


def _depth(trees: Trees, tree: int) -> int:
    """Return the largest number of hops from a bridge to the root of one tree."""
    via, ends = trees.via[:, tree], trees.graph.ends
    nodes, depth = np.flatnonzero(trees.graph.forwards), 0
    while len(nodes := nodes[via[nodes] != NO_LINK]):
        nodes, depth = np.unique(ends[via[nodes]].sum(axis=1) - nodes), depth + 1
    return depth
