"""What can be done with paths of equal cost, and with the next best: ECMP, alternates, disjoint routes, link loads.

All of it is read off shortest-path trees. Their distances hold the cost proper above `TIE_BITS`.
"""

from dataclasses import dataclass

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.heap import INFINITY, pop, push
from netfate.kernels.trees import NO_LINK, Trees

TIE_BITS = 29
HASH_PRIME = 2**31 - 1


@dataclass(eq=False)
class NextHops(Record):
    """How a router picks its primary and its backup for each destination, and its last pick."""

    routes: Trees
    ecmp: bool
    link_hash: Ints
    salt: Ints
    """For each destination. Of equal links, the one with the greatest product of hash and salt is taken."""
    lfa: bool
    between: Trees
    """With `lfa`, a tree for each router."""
    tree_of: Ints
    primary: Ints
    backup: Ints
    rank: Ints
    """Of the primary and of the backup."""
    equal: Ints
    """Room for the columns in which a link begins a path of least cost."""


@kernel
def _is_shortest(routes: Trees, node: int, slot: int, column: int) -> bool:
    """Whether one of a node's links begins a path of least cost."""
    link, peer = routes.graph.link[slot], routes.graph.peer[slot]
    rest = routes.distance[peer, column]
    if (
        rest == INFINITY
        or (rest >> TIE_BITS) + (routes.weight[link] >> TIE_BITS) != routes.distance[node, column] >> TIE_BITS
    ):
        return False
    return routes.usable[link] and (routes.graph.forwards[peer] or rest == 0)


@kernel
def _hash_equal_links(hops: NextHops, node: int) -> None:
    """The highest hash wins and the second is its backup, so that losing a link moves only the traffic that used it."""
    routes, primary, backup, rank, salt = hops.routes, hops.primary, hops.backup, hops.rank, hops.salt
    graph, distance, equal = routes.graph, routes.distance, hops.equal
    for slot in range(graph.first[node], graph.first[node + 1]):
        link, peer = graph.link[slot], graph.peer[slot]
        if not routes.usable[link]:
            continue
        cost, key, relays = routes.weight[link] >> TIE_BITS, hops.link_hash[link], graph.forwards[peer]
        theirs, mine, count = distance[peer], distance[node], 0
        for column in range(len(primary)):  # without a branch, since the columns that match are unpredictable
            rest, equal[count] = theirs[column], column
            count += ((rest >> TIE_BITS) + cost == mine[column] >> TIE_BITS) & (relays | (rest == 0))
        for place in range(count):
            column = np.uint64(equal[place])  # type: ignore[assignment]
            drawn = wide(np.uint64(key * salt[column]) % np.uint64(HASH_PRIME))
            if drawn > rank[0, column]:
                backup[column] = primary[column] if rank[0, column] >= 0 else NO_LINK
                primary[column], rank[0, column], rank[1, column] = link, drawn, rank[0, column]
            elif drawn > rank[1, column]:
                backup[column], rank[1, column] = link, drawn


@kernel
def _avoids(hops: NextHops, start: int, router: int, column: int) -> bool:
    """Whether no path of least cost from `start` to the destination passes this router."""
    distance = hops.routes.distance
    if not hops.routes.graph.forwards[router]:
        return start != router
    through = (hops.between.distance[start, hops.tree_of[router]] >> TIE_BITS) + (distance[router, column] >> TIE_BITS)
    return distance[start, column] >> TIE_BITS < through


@kernel
def _loop_free_alternate(hops: NextHops, node: int, column: int) -> int:
    """As in RFC 5286: a neighbour that does not send the packet back, best one that also avoids the next router."""
    routes, primary = hops.routes, hops.primary[column]
    graph, best, best_link = routes.graph, (2, INFINITY), wide(NO_LINK)
    next_router = graph.ends[primary, 0] + graph.ends[primary, 1] - node
    for slot in range(graph.first[node], graph.first[node + 1]):
        link, peer = graph.link[slot], graph.peer[slot]
        rest = routes.distance[peer, column]
        leads_on = routes.usable[link] and rest < INFINITY and (graph.forwards[peer] or rest == 0)
        if link != primary and leads_on and _avoids(hops, peer, node, column):
            offer = (0 if _avoids(hops, peer, next_router, column) else 1, rest + routes.weight[link])
            if offer < best:
                best, best_link = offer, link
    return best_link


@kernel
def pick(hops: NextHops, node: int) -> None:
    """Fill `primary` and `backup` for one router."""
    via, primary, backup, rank = hops.routes.via, hops.primary, hops.backup, hops.rank
    for column in range(len(primary)):
        primary[column], backup[column], rank[0, column], rank[1, column] = via[node, column], NO_LINK, -1, -1
    if hops.ecmp:
        _hash_equal_links(hops, node)
    for column in range(len(primary) if hops.lfa else 0):
        if primary[column] != NO_LINK and backup[column] == NO_LINK:
            backup[column] = _loop_free_alternate(hops, node, column)


@kernel
def pick_all(hops: NextHops, routers: Bools, primary: Ints, backup: Ints) -> None:
    for node in range(len(routers)):
        if routers[node]:
            pick(hops, node)
            for column in range(primary.shape[1]):
                primary[node, column], backup[node, column] = hops.primary[column], hops.backup[column]


@kernel
def _nearest_first(routes: Trees, column: int) -> Ints:
    """The nodes that can reach a destination, without itself."""
    for node in range(len(routes.distance)):
        if 0 < routes.distance[node, column] < INFINITY:
            push(routes.frontier, routes.distance[node, column], node, node, node, node)
    order = np.empty(routes.frontier.size, np.int64)
    for place in range(len(order)):
        order[place] = pop(routes.frontier)[1]
    return order


@kernel
def steer_clear(routes: Trees, intact: Trees, table: Ints) -> None:
    """In a copy of `routes.via`, give each node that has lost its path the equal one that shares least with it."""
    graph, marked = routes.graph, np.full(len(routes.usable), -1, np.int64)
    ends, width = graph.ends, table.shape[1]
    for column in range(width):
        for node in _nearest_first(routes, column):
            if routes.distance[node, column] == intact.distance[node, column]:
                continue
            hop, mark, best = node, node * width + column, (INFINITY, True)
            while intact.via[hop, column] != NO_LINK:
                link = intact.via[hop, column]
                marked[link], hop = mark, ends[link, 0] + ends[link, 1] - hop
            for slot in range(graph.first[node], graph.first[node + 1]):
                if _is_shortest(routes, node, slot, column):
                    hop, link, shared = node, graph.link[slot], 0
                    while link != NO_LINK:
                        shared += marked[link] == mark
                        hop = ends[link, 0] + ends[link, 1] - hop
                        link = table[hop, column]
                    offer = (shared, graph.link[slot] != routes.via[node, column])
                    if offer < best:
                        best, table[node, column] = offer, graph.link[slot]


@kernel
def link_loads(routes: Trees, sends: Bools) -> tuple[Floats, bool]:
    """For each link, the sum over the cells in `sends` of the share of their paths of least cost that use it.

    Also whether any of them has more than one such path.
    """
    graph, loads, split = routes.graph, np.zeros(len(routes.usable)), False
    paths, carried = np.empty(len(sends)), np.empty(len(sends))
    for column in range(sends.shape[1]):
        for node in range(len(sends)):
            paths[node], carried[node] = routes.distance[node, column] == 0, sends[node, column]
        order = _nearest_first(routes, column)
        for node in order:
            for slot in range(graph.first[node], graph.first[node + 1]):
                if _is_shortest(routes, node, slot, column):
                    paths[node] += paths[graph.peer[slot]]
        for place in range(len(order) - 1, -1, -1):
            node = order[place]
            split |= sends[node, column] and paths[node] > 1
            for slot in range(graph.first[node], graph.first[node + 1]):
                if _is_shortest(routes, node, slot, column):
                    share = carried[node] * paths[graph.peer[slot]] / paths[node]
                    loads[graph.link[slot]] += share
                    carried[graph.peer[slot]] += share
    return loads, split
