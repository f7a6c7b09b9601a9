"""An order of links in which few nodes at a time have both past and future ones. A diagram's size hangs on it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from netfate.kernels.narrow import GROWTH, narrow_order

Ends = Mapping[int, Sequence[int]]
"""The two nodes of each link."""
_MOST_WORK, _HOPELESS = 1e9, GROWTH**40


def _links_at(ends: Ends) -> dict[int, dict[int, int]]:
    """For each node, the other end of each of its links."""
    links_at: dict[int, dict[int, int]] = defaultdict(dict)
    for link, (a, b) in ends.items():
        links_at[a][link], links_at[b][link] = b, a
    return links_at


def _peel(links_at: dict[int, dict[int, int]], kept: Collection[int] = ()) -> Iterator[tuple[int, int, int]]:
    """Take away leaves while there are any, and yield each with its link and its neighbour."""
    leaves = [node for node, own in links_at.items() if len(own) == 1]
    for leaf in leaves:
        if len(links_at[leaf]) == 1 and leaf not in kept:
            link, neighbour = links_at.pop(leaf).popitem()
            del links_at[neighbour][link]
            leaves += [neighbour] * (len(links_at[neighbour]) == 1)
            yield leaf, link, neighbour


def without_dead_ends(ends: Ends, terminals: Collection[int]) -> Ends:
    """The links that can be reached from a terminal, less the trees that lead to none."""
    links_at = _links_at(ends)
    idle, reached = {link for _, link, _ in _peel(links_at, terminals)}, set(terminals)
    waiting = list(reached)
    for node in waiting:
        waiting += (new := set(links_at[node].values()) - reached)
        reached |= new
    return {link: own for link, own in ends.items() if link not in idle and own[0] in reached}


def link_order(ends: Ends) -> list[int]:
    """Only the hubs are searched. A chain comes with the later of its two, and a tree with the node it hangs on."""
    links_at = _links_at(ends)
    hanging: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for leaf, link, neighbour in _peel(links_at):
        hanging[neighbour].append((1 + sum(size for size, _, _ in hanging[leaf]), link, leaf))
    order: dict[int, None] = {}

    def take_trees(node: int) -> None:
        waiting = sorted(hanging.pop(node, ()), reverse=True)
        while waiting:
            _, link, below = waiting.pop()
            order[link] = None
            waiting += sorted(hanging.pop(below, ()), reverse=True)

    def chain(start: int, link: int) -> list[tuple[int, int]]:
        steps = [(link, links_at[start][link])]
        while (node := steps[-1][1]) != start and len(links_at[node]) == 2:
            steps.append(next(step for step in links_at[node].items() if step[0] != steps[-1][0]))
        return steps

    def take(steps: list[tuple[int, int]]) -> None:
        for link, node in steps:
            order[link] = None
            if len(links_at[node]) == 2:
                take_trees(node)

    chains: dict[int, dict[int, list[list[tuple[int, int]]]]] = {}
    for hub in (node for node, own in links_at.items() if len(own) > 2):
        for steps in (chain(hub, link) for link in links_at[hub]):
            chains.setdefault(hub, {}).setdefault(steps[-1][1], []).append(steps)
    to_come, placed = {hub: set(own) - {hub} for hub, own in chains.items()}, set[int]()
    for hub in _hub_order(to_come):
        for earlier in sorted(placed & chains[hub].keys(), key=lambda other: (len(to_come[other]), other)):
            for steps in chains[earlier][hub]:
                take(steps)
            to_come[earlier].remove(hub)
            to_come[hub].remove(earlier)
        placed.add(hub)
        for steps in chains[hub].get(hub, ()):
            take(steps)
        take_trees(hub)
    for node, own in links_at.items():  # what is left has no hub: plain rings and trees
        if own and (link := next(iter(own))) not in order:
            take(chain(node, link))
        take_trees(node)
    return list(order)


def _hub_order(neighbours: Mapping[int, Collection[int]]) -> list[int]:
    """The beam is widened while that costs little beside the diagram."""
    hubs = list(neighbours)
    if len(hubs) < 3 or len(hubs) ** 2 > _MOST_WORK:
        return hubs
    number = {hub: place for place, hub in enumerate(hubs)}
    first = np.cumsum([0, *map(len, neighbours.values())])
    flat = np.array([number[other] for own in neighbours.values() for other in sorted(own)], np.int64)
    beam, work = 4, len(hubs) * (len(hubs) + 100)
    order, states = narrow_order(first, flat, beam)
    while (beam := 8 * beam) * work < min(3 * states, _MOST_WORK) and states < _HOPELESS:
        order, states = min((order, states), narrow_order(first, flat, beam), key=lambda found: found[1])
    return [hubs[place] for place in order.tolist()]
