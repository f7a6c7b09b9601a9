"""Where to draw each node."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from netfate.arrays import Floats
from netfate.network.model import Network

_MAX_FOR_SPRING_LAYOUT = 300


def node_positions(network: Network) -> tuple[Floats, bool]:
    """Return the position of each node, shape (nodes, 2), and whether the two axes have the same scale.

    Given coordinates are used. A data centre is drawn in layers, and another small network by the Kamada-Kawai method.
    """
    if not np.isnan(network.position[:, 0]).all():
        return _as_given(network), True
    tiers = set(network.node_attributes.get("tier", ()))
    layered = network.is_gateway.any() and network.is_server.any() and not network.is_gateway[~network.is_server].all()
    if (layered and tiers != {"edge", "server"}) or network.node_count > _MAX_FOR_SPRING_LAYOUT:
        return _in_layers(network), False
    import networkx

    graph = networkx.empty_graph(network.node_count)
    graph.add_edges_from(network.ends.tolist())
    connected = network.node_count > 2 and networkx.is_connected(graph)
    layout = networkx.kamada_kawai_layout(graph) if connected else networkx.circular_layout(graph)
    return np.array([layout[node] for node in range(network.node_count)]), True


def _as_given(network: Network) -> Floats:
    """Return the given positions. A node without one goes beside the nearest node that has one."""
    position = network.position.copy()
    if network.coordinates == "degrees":
        position[:, 0] *= np.cos(np.radians(np.nanmean(position[:, 1])))
    missing = np.isnan(position[:, 0])
    if missing.any():
        known = np.flatnonzero(~missing)
        _, _, nearest = dijkstra(network.matrix(), False, known, return_predecessors=True, min_only=True)
        anchor = position[np.where(nearest < 0, known[0], nearest)[missing]]
        turn = 2.4 * np.arange(len(anchor))
        reach = 0.05 * (np.ptp(position[known], axis=0).max() or 1)
        position[missing] = anchor + reach * np.stack([np.cos(turn), np.sin(turn)], axis=1)
    return position


def _in_layers(network: Network) -> Floats:
    """Put the nodes in rows by their hops from the gateways, or from the first node if there is no gateway."""
    top = np.flatnonzero(network.is_gateway) if network.is_gateway.any() else [0]
    depth = dijkstra(network.matrix(), False, top, unweighted=True, min_only=True)
    depth[np.isinf(depth)] = depth[np.isfinite(depth)].max() + 1
    across = np.empty(network.node_count)
    for level in np.unique(depth):
        row = depth == level
        across[row] = (np.arange(row.sum()) + 0.5) / row.sum()
    return np.stack([across, -depth], axis=1)
