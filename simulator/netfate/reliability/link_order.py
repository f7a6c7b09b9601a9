"""An order of links that keeps the frontier narrow. The size of a connectivity BDD depends on this order."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from netfate.kernels.variable_ordering import GROWTH_PER_VERTEX, beam_search_order

Ends = Mapping[int, Sequence[int]]
"""The two nodes of each link."""
_Adjacency = dict[int, dict[int, int]]
"""For each node, the other end of each of its links."""
_Chain = list[tuple[int, int]]
"""A path whose inner nodes have two links each. Each step is a link and the node that it leads to."""

_FIRST_BEAM, _BEAM_FACTOR = 4, 8
_MAX_SEARCH_WORK = 1e9
_STEP_OVERHEAD = 100
"""The work of one step for one order in the beam is the number of hubs plus this."""
_WORK_PER_STATE = 3
"""The work of beam search that each expected state of the BDD justifies."""
_HOPELESS_STATES = GROWTH_PER_VERTEX**40
"""With this many expected states no wider beam is tried, because no order would make the BDD fit."""


def _adjacency(ends: Ends) -> _Adjacency:
    adjacency: _Adjacency = defaultdict(dict)
    for link, (a, b) in ends.items():
        adjacency[a][link], adjacency[b][link] = b, a
    return adjacency


def _remove_leaves(adjacency: _Adjacency, kept: Collection[int] = ()) -> Iterator[tuple[int, int, int]]:
    """Remove leaves until only kept ones remain, and yield each removed leaf with its link and its neighbour."""
    leaves = [node for node, links in adjacency.items() if len(links) == 1]
    for leaf in leaves:
        if len(adjacency[leaf]) == 1 and leaf not in kept:
            link, neighbour = adjacency.pop(leaf).popitem()
            del adjacency[neighbour][link]
            if len(adjacency[neighbour]) == 1:
                leaves.append(neighbour)
            yield leaf, link, neighbour


def without_dead_ends(ends: Ends, terminals: Collection[int]) -> Ends:
    """Return the links that can be reached from a terminal, without the trees that lead to no terminal."""
    adjacency = _adjacency(ends)
    dead_ends = {link for _, link, _ in _remove_leaves(adjacency, terminals)}
    reached = set(terminals)
    queue = list(reached)
    for node in queue:
        new = set(adjacency[node].values()) - reached
        queue += new
        reached |= new
    return {link: pair for link, pair in ends.items() if link not in dead_ends and pair[0] in reached}


def link_order(ends: Ends) -> list[int]:
    """Return the links in an order that suits frontier-based search.

    Without the trees that hang on it, the graph consists of hubs, which have three or more links, and of chains between
    hubs. Only the hubs are ordered by search. A chain comes with its later hub, and a tree with the node it hangs on.
    """
    adjacency = _adjacency(ends)
    subtrees: dict[int, list[tuple[int, int, int]]] = defaultdict(list)  # Each has its size, its link and its root.
    for leaf, link, neighbour in _remove_leaves(adjacency):
        subtrees[neighbour].append((1 + sum(size for size, _, _ in subtrees[leaf]), link, leaf))
    order: dict[int, None] = {}

    def add_trees(node: int) -> None:
        """Add the trees that hang on a node, depth first and with the smallest subtree first."""
        stack = sorted(subtrees.pop(node, ()), reverse=True)
        while stack:
            _, link, child = stack.pop()
            order[link] = None
            stack += sorted(subtrees.pop(child, ()), reverse=True)

    def add_chain(chain: _Chain) -> None:
        for link, node in chain:
            order[link] = None
            if len(adjacency[node]) == 2:
                add_trees(node)

    chains = _chains_between_hubs(adjacency)
    unplaced_neighbours, placed = {hub: set(by_end) - {hub} for hub, by_end in chains.items()}, set[int]()
    for hub in _hub_order(unplaced_neighbours):
        for earlier in sorted(placed & chains[hub].keys(), key=lambda other: (len(unplaced_neighbours[other]), other)):
            for chain in chains[earlier][hub]:
                add_chain(chain)
            unplaced_neighbours[earlier].remove(hub)
            unplaced_neighbours[hub].remove(earlier)
        placed.add(hub)
        for loop in chains[hub].get(hub, ()):
            add_chain(loop)
        add_trees(hub)
    for node, links in adjacency.items():  # What is left has no hub: plain rings and trees.
        if links and (link := next(iter(links))) not in order:
            add_chain(_follow_chain(adjacency, node, link))
        add_trees(node)
    return list(order)


def _follow_chain(adjacency: _Adjacency, start: int, link: int) -> _Chain:
    """Return the chain that leaves a node over this link. It ends at a hub, or back at its start."""
    chain = [(link, adjacency[start][link])]
    while (node := chain[-1][1]) != start and len(adjacency[node]) == 2:
        chain.append(next(step for step in adjacency[node].items() if step[0] != chain[-1][0]))
    return chain


def _chains_between_hubs(adjacency: _Adjacency) -> dict[int, dict[int, list[_Chain]]]:
    """Return the chains by the hub at which they start, and then by the hub at which they end."""
    chains: dict[int, dict[int, list[_Chain]]] = {}
    for hub in (node for node, links in adjacency.items() if len(links) > 2):
        for link in adjacency[hub]:
            chain = _follow_chain(adjacency, hub, link)
            chains.setdefault(hub, {}).setdefault(chain[-1][1], []).append(chain)
    return chains


def _hub_order(neighbours: Mapping[int, Collection[int]]) -> list[int]:
    """Order the hubs by beam search. The beam is widened while the search costs little beside building the BDD."""
    hubs = list(neighbours)
    if len(hubs) < 3 or len(hubs) ** 2 > _MAX_SEARCH_WORK:
        return hubs
    index_of = {hub: index for index, hub in enumerate(hubs)}
    indptr = np.cumsum([0, *map(len, neighbours.values())])
    indices = np.array([index_of[other] for others in neighbours.values() for other in sorted(others)], np.int64)
    work_per_order = len(hubs) * (len(hubs) + _STEP_OVERHEAD)
    order, states = beam_search_order(indptr, indices, _FIRST_BEAM)
    beam = _FIRST_BEAM * _BEAM_FACTOR
    while beam * work_per_order < min(_WORK_PER_STATE * states, _MAX_SEARCH_WORK) and states < _HOPELESS_STATES:
        new_order, new_states = beam_search_order(indptr, indices, beam)
        if new_states < states:
            order, states = new_order, new_states
        beam *= _BEAM_FACTOR
    return [hubs[index] for index in order.tolist()]
