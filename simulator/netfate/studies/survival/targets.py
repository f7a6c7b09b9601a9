"""Which elements an attacker would take first."""

from typing import Literal

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.network.model import Network

Order = Literal["random", "degree", "central", "listed"]


def ranked(network: Network, elements: Ints, order: Order) -> tuple[Ints, Ints]:
    """The elements, the first to fail first, and the bounds of the stretches within which chance decides."""
    if order == "random":
        return elements, np.array([0, len(elements)])
    if order == "listed":
        return elements, np.arange(len(elements) + 1)
    score = (_degrees(network) if order == "degree" else loads(network))[elements]
    rank = np.argsort(-score, kind="stable")
    steps = np.flatnonzero(score[rank[1:]] < score[rank[:-1]] * (1 - 1e-9)) + 1
    return elements[rank], np.concatenate([[0], steps, [len(elements)]])


def _degrees(network: Network) -> Floats:
    """A link has the sum of its ends'."""
    degree = np.diff(network.adjacency[0]).astype(float)
    return np.concatenate([degree, degree[network.ends].sum(axis=1)])


def depths(network: Network) -> Floats:
    """How many links each node is from a gateway. Only nodes that forward lie between."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    ends, nodes = network.ends.ravel(), network.node_count
    ports = np.flatnonzero(network.forwards[ends])
    outwards = csr_array((np.ones(len(ports)), (ends[ports], ends[ports ^ 1])), shape=(nodes, nodes))
    return dijkstra(outwards, indices=np.flatnonzero(network.is_gateway), unweighted=True, min_only=True)


def loads(network: Network) -> Floats:
    """What each node and link carries if every server spreads one unit over its shortest paths to the gateways."""
    nodes, ports = network.node_count, np.flatnonzero(network.forwards[network.ends.ravel()])
    near, far = network.ends.ravel()[ports], network.ends.ravel()[ports ^ 1]
    depth = depths(network)
    steps = np.flatnonzero(np.isfinite(depth[near]) & (depth[far] == depth[near] + 1))
    steps = steps[np.argsort(depth[near[steps]], kind="stable")]
    levels = np.split(steps, np.flatnonzero(np.diff(depth[near[steps]])) + 1)
    log_ways = np.where(network.is_gateway, 0, -np.inf)
    for level in levels:
        np.logaddexp.at(log_ways, far[level], log_ways[near[level]])
    load: Floats = np.concatenate([network.is_server & np.isfinite(depth), np.zeros(network.link_count)])
    for level in reversed(levels):
        carried = load[far[level]] * np.exp(log_ways[near[level]] - log_ways[far[level]])
        load[nodes + ports[level] // 2] = carried
        np.add.at(load, near[level], carried)
    return load
