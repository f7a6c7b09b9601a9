"""The links and nodes whose failure alone parts a network."""

import numpy as np

from netfate.network.model import Network

MOST_LINKS = 300_000


def weak_points(network: Network) -> tuple[list[int], list[int]]:
    """The bridges and the cut nodes. Servers that have several links and forward nothing are left out."""
    import networkx

    is_used = (network.forwards | network.is_stub)[network.ends].min(axis=1, initial=True)
    link_of = {
        frozenset(ends): link
        for link, ends in zip(np.flatnonzero(is_used).tolist(), network.ends[is_used].tolist(), strict=True)
    }
    graph, doubled = networkx.Graph(list(map(tuple, link_of))), {link for links in network.parallels for link in links}
    blocks = list(networkx.biconnected_components(graph))
    bridges = {link_of[frozenset(block)] for block in blocks if len(block) == 2} - doubled
    members = np.array([node for block in blocks for node in block], int)
    return sorted(bridges), np.flatnonzero(np.bincount(members, minlength=1) > 1).tolist()
