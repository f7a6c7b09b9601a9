"""The targeted orders of failure, which rank the elements as an attacker would."""

from typing import Literal

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.network.model import Network

Order = Literal["random", "degree", "central", "listed"]

_TIE_TOLERANCE = 1e-9
"""Scores with a smaller relative difference are equal."""


def ranked(network: Network, elements: Ints, order: Order) -> tuple[Ints, Ints]:
    """Return the elements in the order in which they fail, and the bounds of the segments of tied elements.

    The bounds begin with 0 and end with the number of elements. In a random order all the elements are tied.
    """
    if order == "random":
        return elements, np.array([0, len(elements)])
    if order == "listed":
        return elements, np.arange(len(elements) + 1)
    score = (_degrees(network) if order == "degree" else gateway_betweenness(network))[elements]
    ranking = np.argsort(-score, kind="stable")
    drops = np.flatnonzero(score[ranking[1:]] < score[ranking[:-1]] * (1 - _TIE_TOLERANCE)) + 1
    return elements[ranking], np.concatenate([[0], drops, [len(elements)]])


def _degrees(network: Network) -> Floats:
    """Return the degree of each node, and then for each link the sum of the degrees of its ends."""
    degree = np.diff(network.adjacency[0]).astype(float)
    return np.concatenate([degree, degree[network.ends].sum(axis=1)])


def gateway_distances(network: Network) -> Floats:
    """Return the number of links from each node to the nearest gateway, or infinity if it has no path.

    A path passes only through nodes that forward.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    node_of_port, nodes = network.ends.ravel(), network.node_count
    ports = np.flatnonzero(network.forwards[node_of_port])
    outwards = csr_array((np.ones(len(ports)), (node_of_port[ports], node_of_port[ports ^ 1])), shape=(nodes, nodes))
    return dijkstra(outwards, indices=np.flatnonzero(network.is_gateway), unweighted=True, min_only=True)


def gateway_betweenness(network: Network) -> Floats:
    """Return the load on each node and link if each server spreads one unit over its shortest paths to the gateways.

    This is Brandes' algorithm, with all the gateways as one source. It counts the shortest paths outwards, one distance
    at a time, and then adds up the loads inwards. The counts are kept as logarithms, because they can be huge.
    """
    node_of_port, nodes = network.ends.ravel(), network.node_count
    ports = np.flatnonzero(network.forwards[node_of_port])
    near, far = node_of_port[ports], node_of_port[ports ^ 1]
    distance = gateway_distances(network)
    arcs = np.flatnonzero(np.isfinite(distance[near]) & (distance[far] == distance[near] + 1))
    arcs = arcs[np.argsort(distance[near[arcs]], kind="stable")]
    levels = np.split(arcs, np.flatnonzero(np.diff(distance[near[arcs]])) + 1)
    log_paths = np.where(network.is_gateway, 0, -np.inf)
    for level in levels:
        np.logaddexp.at(log_paths, far[level], log_paths[near[level]])
    load: Floats = np.concatenate([network.is_server & np.isfinite(distance), np.zeros(network.link_count)])
    for level in reversed(levels):
        carried = load[far[level]] * np.exp(log_paths[near[level]] - log_paths[far[level]])
        load[nodes + ports[level] // 2] = carried
        np.add.at(load, near[level], carried)
    return load
