"""Equal-cost multipath (ECMP), loop-free alternates, disjoint rerouting and link loads.

All of them are read from shortest-path trees, whose weights and distances are packed as `TIE_BITS` describes.
"""

from dataclasses import dataclass

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.heap import INFINITY
from netfate.kernels.trees import NO_LINK, Trees, pop_frontier, push_frontier

TIE_BITS = 29
"""The number of low bits of a weight or distance that only break ties. The bits above them hold the cost."""
HASH_PRIME = 2**31 - 1
"""The modulus of the ECMP hash, and of the generator of SPF jitter."""
_PRIMARY, _BACKUP = 0, 1
"""The rows of `NextHops.best_hash`."""
_NO_HASH = -1
_PROTECTS_NODE, _PROTECTS_LINK, _UNPROTECTED = 0, 1, 2
"""The qualities of a loop-free alternate, from the best to the worst."""
_UNMARKED = -1


@dataclass(eq=False)
class NextHops(Record):
    """The inputs from which a router selects its next hops, and the selection for the latest router."""

    routes: Trees
    """A shortest-path tree for each destination."""
    ecmp: bool
    link_hash: Ints
    """A number below `HASH_PRIME` for each link."""
    salt: Ints
    """A random number for each destination. A link's ECMP hash is `link_hash * salt % HASH_PRIME`."""
    lfa: bool
    router_trees: Trees
    """With `lfa`, a shortest-path tree for each router."""
    tree_of: Ints
    """For each router's node, its tree in `router_trees`."""
    primary: Ints
    """The selected link for each destination, or `NO_LINK`."""
    backup: Ints
    """The selected backup link for each destination, or `NO_LINK`."""
    best_hash: Ints
    """The ECMP hashes of the primary and of the backup, of shape (2, destinations)."""
    equal_columns: Ints
    """Scratch space for the destinations to which one link begins a shortest path."""


@kernel
def _is_shortest(routes: Trees, node: int, slot: int, column: int) -> bool:
    """Return whether the link in one of a node's slots begins a path of minimum cost to a destination."""
    link, peer = routes.graph.link[slot], routes.graph.peer[slot]
    remaining = routes.distance[peer, column]
    if (
        remaining == INFINITY
        or (remaining >> TIE_BITS) + (routes.weight[link] >> TIE_BITS) != routes.distance[node, column] >> TIE_BITS
    ):
        return False
    return routes.usable[link] and (routes.graph.forwards[peer] or remaining == 0)


@kernel
def _select_ecmp(hops: NextHops, node: int) -> None:
    """Select among a router's equal-cost links by rendezvous (highest random weight) hashing.

    The highest hash gives the primary and the second the backup. So losing a link moves only the traffic that used it.
    """
    routes, primary, backup, best_hash, salt = hops.routes, hops.primary, hops.backup, hops.best_hash, hops.salt
    graph, distance, equal_columns = routes.graph, routes.distance, hops.equal_columns
    for slot in range(graph.indptr[node], graph.indptr[node + 1]):
        link, peer = graph.link[slot], graph.peer[slot]
        if not routes.usable[link]:
            continue
        cost, key, peer_forwards = routes.weight[link] >> TIE_BITS, hops.link_hash[link], graph.forwards[peer]
        peer_distance, node_distance, count = distance[peer], distance[node], 0
        for column in range(len(primary)):  # without a branch, since the columns that match are unpredictable
            remaining, equal_columns[count] = peer_distance[column], column
            count += ((remaining >> TIE_BITS) + cost == node_distance[column] >> TIE_BITS) & (
                peer_forwards | (remaining == 0)
            )
        for index in range(count):
            column = np.uint64(equal_columns[index])  # type: ignore[assignment]
            hashed = wide(np.uint64(key * salt[column]) % np.uint64(HASH_PRIME))
            if hashed > best_hash[_PRIMARY, column]:
                backup[column] = primary[column] if best_hash[_PRIMARY, column] >= 0 else NO_LINK
                best_hash[_BACKUP, column] = best_hash[_PRIMARY, column]
                primary[column], best_hash[_PRIMARY, column] = link, hashed
            elif hashed > best_hash[_BACKUP, column]:
                backup[column], best_hash[_BACKUP, column] = link, hashed


@kernel
def _avoids(hops: NextHops, start: int, router: int, column: int) -> bool:
    """Return whether every path of minimum cost from `start` to a destination avoids a router."""
    distance = hops.routes.distance
    if not hops.routes.graph.forwards[router]:
        return start != router
    through = (hops.router_trees.distance[start, hops.tree_of[router]] >> TIE_BITS) + (
        distance[router, column] >> TIE_BITS
    )
    return distance[start, column] >> TIE_BITS < through


@kernel
def _loop_free_alternate(hops: NextHops, node: int, column: int) -> int:
    """Return the link to a loop-free alternate as in RFC 5286, or `NO_LINK`.

    That is a neighbour which does not send the packet back. One that also avoids the next router is preferred, and then
    the cheapest.
    """
    routes, primary = hops.routes, hops.primary[column]
    graph, best, best_link = routes.graph, (_UNPROTECTED, INFINITY), wide(NO_LINK)
    next_router = graph.ends[primary, 0] + graph.ends[primary, 1] - node
    for slot in range(graph.indptr[node], graph.indptr[node + 1]):
        link, peer = graph.link[slot], graph.peer[slot]
        remaining = routes.distance[peer, column]
        leads_on = routes.usable[link] and remaining < INFINITY and (graph.forwards[peer] or remaining == 0)
        if link != primary and leads_on and _avoids(hops, peer, node, column):
            protection = _PROTECTS_NODE if _avoids(hops, peer, next_router, column) else _PROTECTS_LINK
            candidate = (protection, remaining + routes.weight[link])
            if candidate < best:
                best, best_link = candidate, link
    return best_link


@kernel
def select_next_hops(hops: NextHops, node: int) -> None:
    """Fill `hops.primary` and `hops.backup` for one router."""
    via, primary, backup, best_hash = hops.routes.via, hops.primary, hops.backup, hops.best_hash
    for column in range(len(primary)):
        primary[column], backup[column] = via[node, column], NO_LINK
        best_hash[_PRIMARY, column], best_hash[_BACKUP, column] = _NO_HASH, _NO_HASH
    if hops.ecmp:
        _select_ecmp(hops, node)
    for column in range(len(primary) if hops.lfa else 0):
        if primary[column] != NO_LINK and backup[column] == NO_LINK:
            backup[column] = _loop_free_alternate(hops, node, column)


@kernel
def select_all_next_hops(hops: NextHops, routers: Bools, primary: Ints, backup: Ints) -> None:
    """Fill the routers' rows of two tables, of shape (nodes, destinations), with their next hops."""
    for node in range(len(routers)):
        if routers[node]:
            select_next_hops(hops, node)
            for column in range(primary.shape[1]):
                primary[node, column], backup[node, column] = hops.primary[column], hops.backup[column]


@kernel
def _nearest_first(routes: Trees, column: int) -> Ints:
    """Return the other nodes that can reach a destination, in order of distance."""
    for node in range(len(routes.distance)):
        if 0 < routes.distance[node, column] < INFINITY:
            push_frontier(routes.frontier, routes.distance[node, column], node)
    order = np.empty(routes.frontier.size, np.int64)
    for index in range(len(order)):
        _, order[index] = pop_frontier(routes.frontier)
    return order


@kernel
def prefer_disjoint_paths(routes: Trees, intact: Trees, table: Ints) -> None:
    """Change `table`, a copy of `routes.via`, so that new paths are as disjoint as possible from the intact ones.

    Each node that has lost its path in `intact` takes the equal-cost next hop whose path shares the fewest links with
    the lost path. A tie goes to the link in `routes.via`.
    """
    graph, marked = routes.graph, np.full(len(routes.usable), _UNMARKED, np.int64)
    ends, columns = graph.ends, table.shape[1]
    for column in range(columns):
        for node in _nearest_first(routes, column):
            if routes.distance[node, column] == intact.distance[node, column]:
                continue
            hop, mark, best = node, node * columns + column, (INFINITY, True)
            while intact.via[hop, column] != NO_LINK:
                link = intact.via[hop, column]
                marked[link], hop = mark, ends[link, 0] + ends[link, 1] - hop
            for slot in range(graph.indptr[node], graph.indptr[node + 1]):
                if _is_shortest(routes, node, slot, column):
                    hop, link, shared = node, graph.link[slot], 0
                    while link != NO_LINK:
                        shared += marked[link] == mark
                        hop = ends[link, 0] + ends[link, 1] - hop
                        link = table[hop, column]
                    candidate = (shared, graph.link[slot] != routes.via[node, column])
                    if candidate < best:
                        best, table[node, column] = candidate, graph.link[slot]


@kernel
def link_loads(routes: Trees, sends: Bools) -> tuple[Floats, bool]:
    """Return each link's load, and whether any sender has several paths of minimum cost.

    `sends` has the shape (nodes, destinations). Each true cell sends one unit, divided equally among its paths of
    minimum cost. So the load is an edge betweenness, accumulated as in Brandes' algorithm.
    """
    graph, loads, has_equal_paths = routes.graph, np.zeros(len(routes.usable)), False
    path_count, carried = np.empty(len(sends)), np.empty(len(sends))
    for column in range(sends.shape[1]):
        for node in range(len(sends)):
            path_count[node], carried[node] = routes.distance[node, column] == 0, sends[node, column]
        order = _nearest_first(routes, column)
        for node in order:
            for slot in range(graph.indptr[node], graph.indptr[node + 1]):
                if _is_shortest(routes, node, slot, column):
                    path_count[node] += path_count[graph.peer[slot]]
        for index in range(len(order) - 1, -1, -1):
            node = order[index]
            has_equal_paths |= sends[node, column] and path_count[node] > 1
            for slot in range(graph.indptr[node], graph.indptr[node + 1]):
                if _is_shortest(routes, node, slot, column):
                    share = carried[node] * path_count[graph.peer[slot]] / path_count[node]
                    loads[graph.link[slot]] += share
                    carried[graph.peer[slot]] += share
    return loads, has_equal_paths
