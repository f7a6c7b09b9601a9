"""Binary decision diagrams, and how to combine them.

A node is a row: its level, the node that follows if that level's variable is up, and the one if it is down. Nodes come
after those that follow them, and the first two are the verdicts. The libraries for this are not used because a
network's diagram has millions of nodes, which they could only take and give back one Python call at a time.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netfate.arrays import Ints
from netfate.kernels.compile import Record, kernel, wide

DOWN, UP, FULL = 0, 1, -1
"""`FULL` stands for any diagram that did not fit."""
LEVEL, IF_UP, IF_DOWN = 0, 1, 2
LAST = 2**30
"""The level of the verdicts."""
_AT_FIRST = 256


@dataclass
class Store(Record):
    """Diagrams that share their nodes, so that equal ones have the same root."""

    nodes: Ints
    table: Ints
    memo: Ints
    stack: Ints
    size: int
    most_nodes: int
    steps: int
    most_steps: int

    @classmethod
    def of(cls, levels: int, most_nodes: int) -> Self:
        nodes, table = np.full((_AT_FIRST, 3), LAST, np.int32), np.zeros(2 * _AT_FIRST, np.int32)
        memo, stack = np.zeros((_AT_FIRST, 4), np.int32), np.empty((levels + 1, 5), np.int64)
        return cls(nodes, table, memo, stack, 2, most_nodes, 0, 4 * most_nodes)


@kernel
def slot_of(a: int, b: int, c: int, slots: int) -> int:
    """A hash, for a number of slots that is a power of two."""
    mixture = (a * 0x1E3779B97F4A7C15 + b) * 0x3F58476D1CE4E5B9 + c * 0x14D049BB133111EB
    return (mixture >> 32 ^ mixture >> 13) & (slots - 1)


@kernel
def node_for(store: Store, level: int, up: int, down: int) -> int:
    if up == down:
        return up
    if store.size == len(store.nodes):
        _grow(store)
    nodes, table = store.nodes, store.table
    slot = slot_of(level, up, down, len(table))
    while table[slot]:
        found = table[slot]
        if nodes[found, LEVEL] == level and nodes[found, IF_UP] == up and nodes[found, IF_DOWN] == down:
            return wide(found)
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = new = store.size
    nodes[new, LEVEL], nodes[new, IF_UP], nodes[new, IF_DOWN] = level, up, down
    store.size += 1
    return new


@kernel
def _grow(store: Store) -> None:
    old, room = store.nodes, 2 * len(store.nodes)
    nodes, table = np.empty((room, 3), np.int32), np.zeros(2 * room, np.int32)
    for node in range(store.size):
        for column in range(3):
            nodes[node, column] = old[node, column]
        if node > UP:
            slot = slot_of(old[node, LEVEL], old[node, IF_UP], old[node, IF_DOWN], len(table))
            while table[slot]:
                slot = (slot + 1) & (len(table) - 1)
            table[slot] = node
    store.nodes, store.table, store.memo = nodes, table, np.zeros((room, 4), np.int32)


@kernel
def choose(store: Store, test: int, then: int, otherwise: int) -> int:
    """If-then-else, with a stack of its own: a frame has the three, their first level, and the result if that is up."""
    if min(test, then, otherwise) == FULL:
        return FULL
    stack, depth = store.stack, 0
    while True:
        nodes, memo, result = store.nodes, store.memo, FULL
        if test == UP or then == otherwise:
            result = then
        elif test == DOWN:
            result = otherwise
        elif then == UP and otherwise == DOWN:
            result = test
        else:
            slot = slot_of(test, then, otherwise, len(memo))
            if memo[slot, 0] == test and memo[slot, 1] == then and memo[slot, 2] == otherwise:
                result = memo[slot, 3]
        if result == FULL:
            store.steps += 1
            if store.steps > store.most_steps or store.size > store.most_nodes:
                return FULL
            if store.steps > 8 * len(memo):
                _grow(store)
            stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 4] = test, then, otherwise, FULL
            stack[depth, 3] = min(nodes[test, LEVEL], nodes[then, LEVEL], nodes[otherwise, LEVEL])
            depth, branch = depth + 1, IF_UP
        else:
            while depth and stack[depth - 1, 4] != FULL:
                depth -= 1
                result = node_for(store, stack[depth, 3], stack[depth, 4], result)
                memo = store.memo
                slot = slot_of(stack[depth, 0], stack[depth, 1], stack[depth, 2], len(memo))
                memo[slot, 0], memo[slot, 1], memo[slot, 2] = stack[depth, 0], stack[depth, 1], stack[depth, 2]
                memo[slot, 3] = result
            if not depth:
                return result
            stack[depth - 1, 4], branch = result, IF_DOWN
        test, then, otherwise, level = (
            stack[depth - 1, 0],
            stack[depth - 1, 1],
            stack[depth - 1, 2],
            stack[depth - 1, 3],
        )
        test = nodes[test, branch] if nodes[test, LEVEL] == level else test
        then = nodes[then, branch] if nodes[then, LEVEL] == level else then
        otherwise = nodes[otherwise, branch] if nodes[otherwise, LEVEL] == level else otherwise


@kernel
def at_least(store: Store, count: int, parts: Ints) -> int:
    """The parts are taken from the bottom up, so that each is put on top of what is there."""
    if len(parts) and parts.min() == FULL:
        return FULL
    levels = np.empty(len(parts), np.int64)
    for place in range(len(parts)):
        levels[place] = -store.nodes[parts[place], LEVEL]
    enough = np.full(count + 1, DOWN)
    enough[0] = UP
    for seen, place in enumerate(np.argsort(levels)):
        for needed in range(min(count, seen + 1), max(0, count - len(parts) + seen), -1):
            enough[needed] = choose(store, parts[place], enough[needed - 1], enough[needed])
    return enough[count]


@kernel
def absorb(store: Store, nodes: Ints, root: int, meanings: Ints) -> int:
    """A diagram from outside, with one of the store's in place of each level's variable."""
    found = np.arange(len(nodes))
    for node in range(2, len(nodes)):
        up, down = found[nodes[node, IF_UP]], found[nodes[node, IF_DOWN]]
        found[node] = choose(store, meanings[nodes[node, LEVEL]], up, down)
        if found[node] == FULL:
            return FULL
    return found[root]


@kernel
def extract(store: Store, roots: Ints) -> tuple[Ints, Ints]:
    """The nodes of these diagrams alone, and the roots' numbers among them."""
    nodes, number = store.nodes, np.zeros(store.size, np.int32)
    number[DOWN] = number[UP] = 1
    for root in roots:
        number[root] = 1
    for node in range(store.size - 1, UP, -1):
        if number[node]:
            number[nodes[node, IF_UP]] = number[nodes[node, IF_DOWN]] = 1
    kept, size = np.full((number.sum(), 3), LAST, np.int32), 2
    number[DOWN] = DOWN
    for node in range(2, store.size):
        if number[node]:
            kept[size, LEVEL] = nodes[node, LEVEL]
            kept[size, IF_UP], kept[size, IF_DOWN] = number[nodes[node, IF_UP]], number[nodes[node, IF_DOWN]]
            number[node], size = size, size + 1
    return kept, number[roots]
