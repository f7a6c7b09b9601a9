"""The detours of fast failover, with node protection where it is possible and link protection otherwise."""

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import kernel
from netfate.kernels.heap import INFINITY
from netfate.kernels.tables import Tables, set_detour
from netfate.kernels.trees import Trees, set_link, set_links

NOT_BY_THIS_PORT = -1
"""The length that is given for a destination whose route does not use the port."""
_AVOID_NODE, _AVOID_LINK = 0, 1
"""The two attempts to find a detour, in order."""


@kernel
def find_detours(routes: Trees, can_carry: Bools, port: int) -> tuple[Ints, Ints]:
    """Find a detour for each destination that `routes` reaches through a port. `routes` is restored afterwards.

    A detour is the shortest path that avoids the next node or, failing that, the link. It ends at the first node whose
    usual route avoids it too. `can_carry` must be true for all the nodes before that one.

    Return the number of links of each destination's detour, and the links in an array of shape (destinations, nodes).
    The number is 0 if there is no detour, or `NOT_BY_THIS_PORT`.
    """
    graph, link = routes.graph, port // 2
    ends, usable, usual_distance = graph.ends, routes.usable.copy(), routes.distance.copy()
    node, peer = ends[link, port % 2], ends[link, 1 - port % 2]
    lengths, paths = (
        np.empty(usual_distance.shape[1], np.int64),
        np.empty((usual_distance.shape[1], len(usual_distance)), np.int32),
    )
    for column in range(len(lengths)):
        lengths[column] = 0 if routes.via[node, column] == link else NOT_BY_THIS_PORT
    for attempt in range(_AVOID_NODE, _AVOID_LINK + 1):
        for slot in range(graph.indptr[peer], graph.indptr[peer + 1]):
            peer_link = graph.link[slot]
            set_link(routes, peer_link, usable[peer_link] and peer_link != link and attempt == _AVOID_LINK)
        for column in range(len(lengths)):
            hop, length = node, 0
            while lengths[column] == 0 and routes.distance[hop, column] < INFINITY and can_carry[hop]:
                next_link = paths[column, length] = routes.via[hop, column]
                hop, length = ends[next_link, 0] + ends[next_link, 1] - hop, length + 1
                if routes.distance[hop, column] == usual_distance[hop, column]:
                    lengths[column] = length
    set_links(routes, usable)
    return lengths, paths


@kernel
def protect(tables: Tables, routes: Trees, can_carry: Bools, port: int, now: int, cause: int) -> None:
    """Queue the detours of a port as the backups of the rules that use the port."""
    lengths, paths = find_detours(routes, can_carry, port)
    node = tables.ends[port // 2, port % 2]
    for column in range(len(lengths)):
        if lengths[column] != NOT_BY_THIS_PORT:
            set_detour(tables, node, column, port // 2, paths[column, : lengths[column]], now, cause)
