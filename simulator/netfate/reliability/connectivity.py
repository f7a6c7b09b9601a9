"""Decision diagrams for nodes that must reach one another."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netfate.arrays import Ints
from netfate.kernels.diagrams import DOWN, LAST, UP
from netfate.kernels.frontier import ENTER, ENTER_TERMINAL, JOIN, LEAVE, MOST_SLOTS, advance, reduce
from netfate.network.model import Network
from netfate.network.service import Connected, roots_of
from netfate.reliability.link_order import Ends, link_order, without_dead_ends

_MOST_LINKS, _MOST_PIECES, _TELLING = 200_000, 5000, 20_000


class TooLargeError(Exception):
    """The exact method would pass its limit."""


class Diagram(NamedTuple):
    nodes: Ints
    root: int
    levels: list[int]
    """What each level stands for."""


class _Layer(NamedTuple):
    element: int
    """That of the first move, which alone can fail; or -1."""
    moves: list[tuple[int, int, int, bool]]
    width: int


def pieces_of(network: Network, connected: Connected) -> list[tuple[int, ...]]:
    """Sets of terminals that must each be in one component.

    A server with several links that forwards nothing must not join two components, so it stands only in pairs.
    """
    apart = [node for node in connected.nodes if not (network.forwards[node] or network.is_stub[node])]
    if len(apart) < len(connected.nodes):
        rest, root = tuple(sorted(set(connected.nodes) - set(apart))), roots_of(network, connected.nodes)[0]
        return [rest] * (len(rest) > 1) + [(root, node) for node in apart]
    if len(apart) ** 2 > 2 * _MOST_PIECES:
        raise TooLargeError
    return list(combinations(apart, 2))


class Sweep:
    """A network with one order of its links. Nodes that nothing can part are merged."""

    def __init__(self, network: Network, fallible: Collection[int], terminals: Collection[int]) -> None:
        self._network, self._fallible, nodes = network, fallible, network.node_count
        is_sound = np.ones(nodes + network.link_count, bool)
        is_sound[[element for element in fallible if element < len(is_sound)]] = False
        solid = network.ends[is_sound[nodes:] & (is_sound[:nodes] & network.forwards)[network.ends].all(axis=1)]
        self.merged: Ints = np.arange(nodes)
        if len(solid):
            part = replace(network, ends=solid).components()
            self.merged = np.unique(part, return_index=True)[1][part]
        is_usable, ends = network.forwards.copy(), self.merged[network.ends]
        is_usable[list(terminals)] = True
        links = np.flatnonzero(is_usable[network.ends].all(axis=1) & (ends[:, 0] != ends[:, 1]))
        if len(links) > _MOST_LINKS:
            raise TooLargeError
        found = dict(zip((nodes + links).tolist(), ends[links].tolist(), strict=True))
        useful = without_dead_ends(found, self._vertices(terminals))
        self._ends = {link: useful[link] for link in link_order(useful)}

    def _vertices(self, terminals: Collection[int]) -> set[int]:
        return set(self.merged[list(terminals)].tolist())

    @property
    def elements(self) -> list[int]:
        """Nodes and links, in the order in which they come up."""
        return list(dict.fromkeys(element for link, ends in self._ends.items() for element in (*ends, link)))

    def diagram(self, terminals: Sequence[int], most_nodes: int) -> Diagram:
        """Its levels are elements, in the order of `elements`."""
        marked, forwards = self._vertices(terminals), self._network.forwards.tolist()
        usable = {link: own for link, own in self._ends.items() if all(forwards[n] or n in marked for n in own)}
        ends = without_dead_ends(usable, marked)
        if len(marked) == 1 or not marked <= {node for own in ends.values() for node in own}:
            return Diagram(np.full((2, 3), LAST, np.int32), UP if len(marked) == 1 else DOWN, [])
        return _build(list(self._layers(ends, marked)), most_nodes)

    def _layers(self, ends: Ends, terminals: set[int]) -> Iterator[_Layer]:
        last = {node: link for link, own in ends.items() for node in own}
        slot, free, waiting = dict[int, int](), list(range(MOST_SLOTS)), len(terminals)
        layer = _Layer(-1, [], 0)
        for element in self.elements:  # a node may come before its first link here, since others' links set the order
            if element not in last and element not in ends:
                continue
            if element in self._fallible:
                yield layer._replace(width=len(slot))
                layer = _Layer(element, [], 0)
            if element in ends:
                layer.moves.append((JOIN, slot[ends[element][0]], slot[ends[element][1]], not waiting))
                for node in (node for node in ends[element] if last[node] == element):
                    layer.moves.append((LEAVE, slot[node], 0, False))
                    heappush(free, slot.pop(node))
            elif free:
                slot[element], waiting = heappop(free), waiting - (element in terminals)
                layer.moves.append((ENTER_TERMINAL if element in terminals else ENTER, slot[element], 0, False))
            else:
                raise TooLargeError
        yield layer


def _build(layers: list[_Layer], most_nodes: int) -> Diagram:
    """It gives up as soon as the growth so far, carried on to the widths ahead, points far past the limit."""
    words = 1 + max(move[1] for layer in layers for move in layer.moves) // 8
    states: Ints = np.zeros((1, words), np.int64)
    widths, children, total = np.array([layer.width for layer in layers], float), [], 2
    for place, layer in enumerate(layers):
        states, own = advance(states, np.array(layer.moves, np.int64).reshape(-1, 4), layer.element >= 0)
        children.append(own)
        total += len(own)
        if total + (words + 1) * len(states) > most_nodes:
            raise TooLargeError
        if len(states) > _TELLING:
            ahead = np.minimum(np.log(len(states)) * widths[place:] / layer.width, 100)
            if (
                np.exp(np.minimum(ahead, np.log(len(states)) + np.log(2) * np.arange(len(ahead)))).sum()
                > 8 * most_nodes
            ):
                raise TooLargeError
    nodes, size = np.empty((total, 3), np.int32), 2
    below: Ints = np.array([DOWN, UP], np.int32)
    nodes[:2] = LAST
    while children:
        below, size = reduce(children.pop(), below, len(children) - 1, nodes, size)
    return Diagram(nodes[:size], int(below[2]), [layer.element for layer in layers[1:]])
