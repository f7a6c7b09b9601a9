"""Networks to and from NetworkX graphs."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from netfate.arrays import Objects
from netfate.network.builder import check_size
from netfate.network.listing import AXES, Listing, network_of
from netfate.network.model import Network

if TYPE_CHECKING:
    import networkx


def from_graph(graph: "networkx.Graph", label: str | None = None) -> Network:
    """Read a graph. Nodes are named by their `label` attribute where they have one, and otherwise by their key."""
    check_size(graph.number_of_nodes(), graph.number_of_edges())
    listing = Listing(dict(graph.nodes(data=True)), list(graph.edges(data=True)), [], label, graph.is_directed())
    listing.add_demands(graph.graph.get("demands"))
    return network_of(listing)


def to_graph(network: Network) -> "networkx.MultiGraph":
    import networkx

    graph, names = networkx.MultiGraph(), network.names
    graph.add_nodes_from(zip(names, describe_nodes(network), strict=True))
    for (a, b), data in zip(network.ends.tolist(), describe_links(network), strict=True):
        graph.edges[names[a], names[b], graph.add_edge(names[a], names[b])].update(data)
    for (a, b), volume in network.demands.items():
        graph.graph.setdefault("demands", {}).setdefault(names[a], {})[names[b]] = volume
    return graph


def describe_nodes(network: Network) -> Iterator[dict[str, Any]]:
    """All that is known of each node, as graph attributes."""
    for node in range(network.node_count):
        data: dict[str, Any] = {"kind": "server" if network.is_server[node] else "switch"}
        if network.is_gateway[node]:
            data["gateway"] = True
        if network.is_server[node] and network.forwards[node]:
            data["forwards"] = True
        if not np.isnan(network.position[node]).any():
            data.update(zip(AXES[network.coordinates][0], network.position[node].tolist(), strict=True))
        yield data | _row(network.node_attributes, node)


def describe_links(network: Network) -> Iterator[dict[str, Any]]:
    """All that is known of each link, as graph attributes."""
    columns = {"length_km": network.length, "delay_s": network.delay, "capacity_bps": network.capacity}
    for link in range(network.link_count):
        data = {key: float(column[link]) for key, column in columns.items() if not np.isnan(column[link])}
        if network.cost[link] != 1:
            data["cost"] = max(float(network.cost[link]), 1e-12)
        yield data | _row(network.link_attributes, link)


def _row(attributes: Mapping[str, Objects], row: int) -> dict[str, Any]:
    return {key: column[row] for key, column in attributes.items() if column[row] is not None}
