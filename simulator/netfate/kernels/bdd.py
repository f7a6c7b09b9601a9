"""Reduced ordered binary decision diagrams (BDDs), and the if-then-else operation that combines them.

A BDD is an int32 array of shape (nodes, 3). A node's row has its level, the child for when that level's variable is up,
and the child for when it is down. The first two rows are the terminals, and every other node comes after its children.

No BDD library is used, because the BDD of a network has millions of nodes. A library could only take and return these
one Python call at a time.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netfate.arrays import Ints
from netfate.kernels.compile import Record, kernel, wide

FALSE, TRUE = 0, 1
"""The terminals. A path to `TRUE` is a state in which the service works."""
FIRST_INNER_NODE = 2
"""The number of the first node that is not a terminal."""
TOO_LARGE = -1
"""The root that stands for any BDD that did not fit in its manager."""
LEVEL, IF_UP, IF_DOWN = range(3)
NODE_COLUMNS = 3
TERMINAL_LEVEL = 2**30
"""The level of the terminals, which is below that of every variable."""
HASH_MULTIPLIER = 0x1E3779B97F4A7C15
"""A large odd number, which spreads the bits of a key."""

_SECOND_MULTIPLIER, _THIRD_MULTIPLIER = 0x3F58476D1CE4E5B9, 0x14D049BB133111EB
_HASH_HIGH_SHIFT, _HASH_LOW_SHIFT = 32, 13

_TEST, _THEN, _OTHERWISE = range(3)
"""The arguments of `ite`. They are the first columns of both the computed table and the stack."""
_RESULT, _COMPUTED_COLUMNS = 3, 4
_TOP_LEVEL, _UP_RESULT, _STACK_COLUMNS = 3, 4, 5
"""A frame also has the first level of its three arguments, and the result for when that level's variable is up."""
_PENDING = -1
"""A result of `ite` that is not known yet."""

_INITIAL_CAPACITY = 256
_UNIQUE_SLOTS_PER_NODE = 2
_MAX_STEPS_PER_NODE = 4
_MAX_STEPS_PER_COMPUTED_SLOT = 8
"""After more steps than this the tables grow, since a small computed table makes `ite` repeat its work."""


@dataclass
class BddManager(Record):
    """A set of BDDs that share their nodes, so that equal functions have the same root."""

    nodes: Ints
    """The nodes: int32, of shape (capacity, 3). The capacity is a power of two."""
    unique_table: Ints
    """A hash table of the inner nodes' numbers, with linear probing. An empty slot has 0."""
    computed_table: Ints
    """A cache of the results of `ite`: int32, of shape (capacity, 4). A new entry overwrites the one in its slot."""
    stack: Ints
    """The frames of `ite`: int64, of shape (levels + 1, 5)."""
    size: int
    """The number of nodes in use."""
    max_nodes: int
    steps: int
    """The number of frames that `ite` has opened in all its calls."""
    max_steps: int

    @classmethod
    def empty(cls, levels: int, max_nodes: int) -> Self:
        """Return a manager that has only the terminals."""
        return cls(
            nodes=np.full((_INITIAL_CAPACITY, NODE_COLUMNS), TERMINAL_LEVEL, np.int32),
            unique_table=np.zeros(_UNIQUE_SLOTS_PER_NODE * _INITIAL_CAPACITY, np.int32),
            computed_table=np.zeros((_INITIAL_CAPACITY, _COMPUTED_COLUMNS), np.int32),
            stack=np.empty((levels + 1, _STACK_COLUMNS), np.int64),
            size=FIRST_INNER_NODE,
            max_nodes=max_nodes,
            steps=0,
            max_steps=_MAX_STEPS_PER_NODE * max_nodes,
        )


@kernel
def hash_slot(a: int, b: int, c: int, slot_count: int) -> int:
    """Hash three integers to a slot of a table whose size is a power of two."""
    mixture = (a * HASH_MULTIPLIER + b) * _SECOND_MULTIPLIER + c * _THIRD_MULTIPLIER
    return (mixture >> _HASH_HIGH_SHIFT ^ mixture >> _HASH_LOW_SHIFT) & (slot_count - 1)


@kernel
def make_node(manager: BddManager, level: int, if_up: int, if_down: int) -> int:
    """Return the node with this level and these children, and add it if it is new. Equal children need no node."""
    if if_up == if_down:
        return if_up
    if manager.size == len(manager.nodes):
        _grow(manager)
    nodes, table = manager.nodes, manager.unique_table
    slot = hash_slot(level, if_up, if_down, len(table))
    while table[slot]:
        node = table[slot]
        if nodes[node, LEVEL] == level and nodes[node, IF_UP] == if_up and nodes[node, IF_DOWN] == if_down:
            return wide(node)
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = new = manager.size
    nodes[new, LEVEL], nodes[new, IF_UP], nodes[new, IF_DOWN] = level, if_up, if_down
    manager.size += 1
    return new


@kernel
def _grow(manager: BddManager) -> None:
    """Double the manager's capacity. The nodes keep their numbers, and the computed table starts empty."""
    old, capacity = manager.nodes, 2 * len(manager.nodes)
    nodes, table = np.empty((capacity, NODE_COLUMNS), np.int32), np.zeros(_UNIQUE_SLOTS_PER_NODE * capacity, np.int32)
    for node in range(manager.size):
        for column in range(NODE_COLUMNS):
            nodes[node, column] = old[node, column]
        if node > TRUE:
            slot = hash_slot(old[node, LEVEL], old[node, IF_UP], old[node, IF_DOWN], len(table))
            while table[slot]:
                slot = (slot + 1) & (len(table) - 1)
            table[slot] = node
    manager.nodes, manager.unique_table = nodes, table
    manager.computed_table = np.zeros((capacity, _COMPUTED_COLUMNS), np.int32)


@kernel
def ite(manager: BddManager, test: int, then: int, otherwise: int) -> int:
    """Return the root of the function "if `test` then `then` else `otherwise`", or `TOO_LARGE`.

    This is the usual recursion by Shannon expansion, with an explicit stack so that a BDD may have any depth.
    """
    if min(test, then, otherwise) == TOO_LARGE:
        return TOO_LARGE
    stack, depth = manager.stack, 0
    while True:
        nodes, cache, result = manager.nodes, manager.computed_table, _PENDING
        if test == TRUE or then == otherwise:
            result = then
        elif test == FALSE:
            result = otherwise
        elif then == TRUE and otherwise == FALSE:
            result = test
        else:
            slot = hash_slot(test, then, otherwise, len(cache))
            if cache[slot, _TEST] == test and cache[slot, _THEN] == then and cache[slot, _OTHERWISE] == otherwise:
                result = cache[slot, _RESULT]
        if result == _PENDING:  # Open a frame, and go into its up branch.
            manager.steps += 1
            if manager.steps > manager.max_steps or manager.size > manager.max_nodes:
                return TOO_LARGE
            if manager.steps > _MAX_STEPS_PER_COMPUTED_SLOT * len(cache):
                _grow(manager)
            stack[depth, _TEST], stack[depth, _THEN], stack[depth, _OTHERWISE] = test, then, otherwise
            stack[depth, _UP_RESULT] = _PENDING
            stack[depth, _TOP_LEVEL] = min(nodes[test, LEVEL], nodes[then, LEVEL], nodes[otherwise, LEVEL])
            depth, branch = depth + 1, IF_UP
        else:  # Close the frames that now have both results, and go into the down branch of the next frame.
            while depth and stack[depth - 1, _UP_RESULT] != _PENDING:
                depth -= 1
                result = make_node(manager, stack[depth, _TOP_LEVEL], stack[depth, _UP_RESULT], result)
                cache = manager.computed_table
                test, then, otherwise = stack[depth, _TEST], stack[depth, _THEN], stack[depth, _OTHERWISE]
                slot = hash_slot(test, then, otherwise, len(cache))
                cache[slot, _TEST], cache[slot, _THEN], cache[slot, _OTHERWISE] = test, then, otherwise
                cache[slot, _RESULT] = result
            if not depth:
                return result
            stack[depth - 1, _UP_RESULT], branch = result, IF_DOWN
        test, then, otherwise = stack[depth - 1, _TEST], stack[depth - 1, _THEN], stack[depth - 1, _OTHERWISE]
        level = stack[depth - 1, _TOP_LEVEL]
        test = nodes[test, branch] if nodes[test, LEVEL] == level else test
        then = nodes[then, branch] if nodes[then, LEVEL] == level else then
        otherwise = nodes[otherwise, branch] if nodes[otherwise, LEVEL] == level else otherwise


@kernel
def at_least(manager: BddManager, count: int, parts: Ints) -> int:
    """Return the root of the function "at least `count` of these BDDs are true", or `TOO_LARGE`.

    The parts are taken from the deepest root upwards, so that each part adds nodes on top of the result so far.
    """
    if len(parts) and parts.min() == TOO_LARGE:
        return TOO_LARGE
    negated_levels = np.empty(len(parts), np.int64)
    for index in range(len(parts)):
        negated_levels[index] = -manager.nodes[parts[index], LEVEL]
    enough = np.full(count + 1, FALSE)  # enough[k] is true where at least k of the parts so far are true.
    enough[0] = TRUE
    for seen, index in enumerate(np.argsort(negated_levels)):
        for needed in range(min(count, seen + 1), max(0, count - len(parts) + seen), -1):
            enough[needed] = ite(manager, parts[index], enough[needed - 1], enough[needed])
    return enough[count]


@kernel
def compose(manager: BddManager, nodes: Ints, root: int, substitutes: Ints) -> int:
    """Copy a BDD into the manager by functional composition, and return its new root or `TOO_LARGE`.

    For each level of the BDD, `substitutes` has the manager's root of the function that replaces the level's variable.
    """
    copies = np.arange(len(nodes))
    for node in range(FIRST_INNER_NODE, len(nodes)):
        if_up, if_down = copies[nodes[node, IF_UP]], copies[nodes[node, IF_DOWN]]
        copies[node] = ite(manager, substitutes[nodes[node, LEVEL]], if_up, if_down)
        if copies[node] == TOO_LARGE:
            return TOO_LARGE
    return copies[root]


@kernel
def extract(manager: BddManager, roots: Ints) -> tuple[Ints, Ints]:
    """Return a copy of the nodes that the roots lead to, and the roots' numbers in that copy."""
    nodes, number = manager.nodes, np.zeros(manager.size, np.int32)
    # At first `number` has 1 for each node to keep. The second pass replaces that mark by the node's new number.
    number[FALSE] = number[TRUE] = 1
    for root in roots:
        number[root] = 1
    for node in range(manager.size - 1, TRUE, -1):
        if number[node]:
            number[nodes[node, IF_UP]] = number[nodes[node, IF_DOWN]] = 1
    kept, size = np.full((number.sum(), NODE_COLUMNS), TERMINAL_LEVEL, np.int32), FIRST_INNER_NODE
    number[FALSE], number[TRUE] = FALSE, TRUE
    for node in range(FIRST_INNER_NODE, manager.size):
        if number[node]:
            kept[size, LEVEL] = nodes[node, LEVEL]
            kept[size, IF_UP], kept[size, IF_DOWN] = number[nodes[node, IF_UP]], number[nodes[node, IF_DOWN]]
            number[node], size = size, size + 1
    return kept, number[roots]
