"""Shortest-path trees that are mended, not rebuilt, when a link comes or goes.

Routes, reachability and the delay to a controller are all such trees. A lost link costs work only in the trees that
used it, and there only in the branch that hung on it; a new link only where it shortens a path.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.heap import INFINITY, Heap, pop, push

NO_LINK = -1


@dataclass(eq=False)
class Graph(Record):
    """Node n reaches `peer[slot]` over `link[slot]`, for each slot from `first[n]` up to `first[n + 1]`."""

    first: Ints
    peer: Ints
    link: Ints
    ends: Ints
    forwards: Bools

    @classmethod
    def of(cls, ends: Ints, first: Ints, ports: Ints, forwards: Bools) -> "Graph":
        first, peer, link, ends = (
            np.array(array, np.int64, order="C") for array in (first, ends.ravel()[ports ^ 1], ports // 2, ends)
        )
        return cls(first, peer, link, ends, forwards.copy())


@dataclass(eq=False)
class Trees(Record):
    """For each node and tree: the distance to the nearest of the tree's roots, and the first link on the way.

    Paths pass only through nodes that forward. Of two equally good links the lower-numbered is taken, so the trees
    depend on which links are usable, and not on the order in which they became so.
    """

    graph: Graph
    weight: Ints
    usable: Bools
    distance: Ints
    via: Ints
    revision: Ints
    """For each node, a number that grows whenever its row of `via` may have changed."""
    flipped: Ints
    """The cells (node * trees + tree) that the last `set_link` connected to a root, or cut off."""
    branch: Ints
    frontier: Heap

    @classmethod
    def grow(cls, graph: Graph, weight: Ints, roots: Sequence[Sequence[int]]) -> "Trees":
        """One tree for each set of roots, over all links. Weights are at least 1."""
        shape = len(graph.forwards), len(roots)
        distance = np.full(shape, INFINITY, np.int64)
        for tree, nodes in enumerate(roots):
            distance[list(nodes), tree] = 0
        trees = cls(
            graph=graph,
            weight=weight.astype(np.int64),
            usable=np.ones(len(weight), bool),
            distance=distance,
            via=np.full(shape, NO_LINK, np.int32),
            revision=np.zeros(shape[0], np.int64),
            flipped=np.empty(distance.size, np.int64),
            branch=np.empty(shape[0], np.int64),
            frontier=Heap(),
        )
        _grow(trees)
        trees.revision[:] = 0
        return trees

    def copy(self) -> "Trees":
        own = {name: getattr(self, name).copy() for name in ("usable", "distance", "via", "revision")}
        return replace(self, flipped=np.empty_like(self.flipped), branch=self.branch.copy(), frontier=Heap(), **own)


@kernel
def _spread(trees: Trees, tree: int, flips: int) -> int:
    """Dijkstra's search from the nodes on the frontier. Nodes newly reached are listed from `flipped[flips]` on."""
    graph, frontier = trees.graph, trees.frontier
    first, peers, links, forwards = graph.first, graph.peer, graph.link, graph.forwards
    weight, usable, distance, via = trees.weight, trees.usable, trees.distance, trees.via
    revision, flipped, width = trees.revision, trees.flipped, distance.shape[1]
    while frontier.size:
        reach, node, _, _, _ = pop(frontier)
        if reach > distance[node, tree]:
            continue
        for slot in range(first[node], first[node + 1]):
            peer, link = peers[slot], links[slot]
            offer, known = reach + weight[link], distance[peer, tree]
            if usable[link] and (offer < known or (offer == known and link < via[peer, tree])):
                distance[peer, tree], via[peer, tree] = offer, link
                revision[peer] += 1
                if known == INFINITY:
                    flipped[flips] = peer * width + tree
                    flips += 1
                if offer < known and forwards[peer]:
                    push(frontier, offer, peer, peer, peer, peer)
    return flips


@kernel
def _grow(trees: Trees) -> None:
    distance = trees.distance
    for tree in range(distance.shape[1]):
        for node in range(distance.shape[0]):
            if distance[node, tree] == 0:
                push(trees.frontier, distance[node, tree], node, node, node, node)
        _spread(trees, tree, wide(0))


@kernel
def _regrow(trees: Trees, tree: int, top: int, flips: int) -> int:
    """Take off the branch that hangs from `top`, graft its nodes on again, and list those that stay cut off."""
    graph, frontier = trees.graph, trees.frontier
    first, peers, links, forwards = graph.first, graph.peer, graph.link, graph.forwards
    weight, usable, distance, via = trees.weight, trees.usable, trees.distance, trees.via
    branch, revision, flipped = trees.branch, trees.revision, trees.flipped
    branch[0], size, done = top, 1, 0
    while done < size:
        node = branch[done]
        done += 1
        distance[node, tree], via[node, tree] = INFINITY, NO_LINK
        revision[node] += 1
        for slot in range(first[node], first[node + 1]):
            if via[peers[slot], tree] == links[slot]:
                branch[size] = peers[slot]
                size += 1
    for place in range(size):
        node, best, best_link = branch[place], INFINITY, NO_LINK
        for slot in range(first[node], first[node + 1]):
            peer, link = peers[slot], links[slot]
            reach = distance[peer, tree]
            if usable[link] and (forwards[peer] or reach == 0) and reach + weight[link] < best:
                best, best_link = reach + weight[link], link
        distance[node, tree], via[node, tree] = best, best_link
        if best < INFINITY and forwards[node] and size > 1:
            push(frontier, best, node, node, node, node)
    if frontier.size:
        _spread(trees, tree, flips)
    for place in range(size):
        if distance[branch[place], tree] == INFINITY:
            flipped[flips] = branch[place] * distance.shape[1] + tree
            flips += 1
    return flips


@kernel
def set_link(trees: Trees, link: int, usable: bool) -> int:
    """Add a link or take it away, and return how many cells that puts in `flipped`."""
    if trees.usable[link] == usable:
        return 0
    trees.usable[link] = usable
    distance, via, forwards, weight = trees.distance, trees.via, trees.graph.forwards, trees.weight[link]
    a, b = trees.graph.ends[link, 0], trees.graph.ends[link, 1]
    flips = wide(0)
    for tree in range(distance.shape[1]):
        near, far = (a, b) if distance[a, tree] < distance[b, tree] else (b, a)
        reach, known = distance[near, tree], distance[far, tree]
        if not usable:
            if via[far, tree] == link:
                flips = _regrow(trees, tree, far, flips)
        elif (forwards[near] or reach == 0) and (reach + weight, link) < (known, wide(via[far, tree])):
            distance[far, tree], via[far, tree] = reach + weight, link
            trees.revision[far] += 1
            if known == INFINITY:
                trees.flipped[flips] = far * distance.shape[1] + tree
                flips += 1
            if forwards[far]:
                push(trees.frontier, reach + weight, far, far, far, far)
                flips = _spread(trees, tree, flips)
    return flips


@kernel
def set_links(trees: Trees, usable: Bools) -> None:
    """Make the trees those of these usable links. New links come first, so that little is cut off on the way."""
    current = trees.usable
    for adding in range(1, -1, -1):
        for link in range(len(usable)):
            if usable[link] != current[link] and usable[link] == adding:
                set_link(trees, link, usable[link])


@kernel
def count_reached(trees: Trees, counted: Bools, links: Ints, usable: Bools) -> Ints:
    """Change the links one by one, and return by how much each changes the cells of counted nodes that are reached."""
    steps, flipped, width = np.empty(len(links), np.int64), trees.flipped, trees.distance.shape[1]
    for change in range(len(links)):
        count = 0
        for place in range(set_link(trees, links[change], usable[change])):
            count += counted[flipped[place] // width]
        steps[change] = count if usable[change] else -count
    return steps
