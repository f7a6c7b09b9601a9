"""Frontier-based search, which builds the BDD of k-terminal connectivity in one pass over the links.

The frontier is the set of vertices that have both visited and unvisited links. Two partial assignments that connect the
frontier in the same way have the same future, and so share one state. Here a "terminal" is a vertex that must be
connected, and the terminals of the BDD are called `FALSE` and `TRUE`.

Each vertex on the frontier has a slot, and a state has a label of one byte for each slot, packed into int64 words. The
label is 0 if the slot is empty or its vertex is down. Otherwise its low seven bits are 1 + the first slot of the
vertex's connected component, and its high bit says whether that connected component has a terminal.
"""

import numpy as np

from netfate.arrays import Ints
from netfate.kernels.bdd import FALSE, FIRST_INNER_NODE, HASH_MULTIPLIER, IF_DOWN, IF_UP, LEVEL, TRUE, hash_slot
from netfate.kernels.compile import kernel

ENTER, ENTER_TERMINAL, JOIN, LEAVE = range(4)
"""The kinds of move: a vertex or a terminal enters the frontier, a link joins two vertices, or a vertex leaves."""
_KIND, _SLOT, _OTHER_SLOT, _ALL_TERMINALS_ENTERED = range(4)
"""The columns of a move. Only a `JOIN` uses the last two."""
MOVE_COLUMNS = 4
MAX_SLOTS, SLOTS_PER_WORD = 127, 8

_COMPONENT_BITS, _HAS_TERMINAL = 0x7F, 0x80
"""The two fields of a label."""
_UP_CHILD, _DOWN_CHILD = 0, 1
_UNDECIDED = 2
"""A child that is neither `FALSE` nor `TRUE`, before its state has a number."""
_MIN_BUCKETS, _BUCKETS_PER_PARENT, _BUCKETS_PER_NODE = 4, 3, 2
_WORD_SHIFT, _MIXTURE_SHIFT = 31, 29
"""The shifts with which the hash of a state folds its high bits into its low bits."""


@kernel
def next_layer(states: Ints, moves: Ints, can_fail: bool) -> tuple[Ints, Ints]:
    """Apply the moves of one layer to its states, and return the distinct next states and each state's children.

    `states` is int64, of shape (states, words), and `moves` has the shape (moves, 4). With `can_fail`, the first move's
    element is the layer's variable, and that move is skipped where the element is down.

    The children are int32, of shape (states, 2): for the element being up, and being down. A child is `FALSE`, `TRUE`,
    or `FIRST_INNER_NODE` plus an index into the next states.
    """
    words, bucket_count = states.shape[1], _MIN_BUCKETS
    while bucket_count < _BUCKETS_PER_PARENT * len(states):
        bucket_count *= 2
    next_states, table = np.empty((2 * len(states), words), np.int64), np.zeros(bucket_count, np.int32)
    children, size = np.empty((len(states), 2), np.int32), 0
    packed = np.empty(words, np.int64)
    labels = packed.view(np.uint8)
    for parent in range(len(states)):
        for is_down in range(2 if can_fail else 1):
            for word in range(words):
                packed[word] = states[parent, word]
            child = FALSE if is_down and moves[0, _KIND] == ENTER_TERMINAL else _UNDECIDED
            for move in range(is_down, len(moves) if child == _UNDECIDED else 0):
                kind, moved = moves[move, _KIND], moves[move, _SLOT]
                if kind == JOIN:
                    one, other = labels[moved], labels[moves[move, _OTHER_SLOT]]
                    if one == 0 or other == 0 or one == other:
                        continue
                    merged = min(one & _COMPONENT_BITS, other & _COMPONENT_BITS) | ((one | other) & _HAS_TERMINAL)
                    unmerged = 0  # This counts the slots of the other connected components that have a terminal.
                    for slot in range(len(labels)):
                        label = merged if (labels[slot] == one) | (labels[slot] == other) else labels[slot]
                        labels[slot] = label
                        unmerged += (label >= _HAS_TERMINAL) & (label != merged)
                    if moves[move, _ALL_TERMINALS_ENTERED] and one & other & _HAS_TERMINAL and not unmerged:
                        child = TRUE
                        break
                elif kind == LEAVE:
                    one, new_label = labels[moved], 0
                    labels[moved] = 0
                    if one & _COMPONENT_BITS == moved + 1:  # The connected component loses its first slot.
                        for slot in range(moved + 1, len(labels)):
                            if labels[slot] == one:
                                new_label = new_label if new_label else (slot + 1) | (one & _HAS_TERMINAL)
                                labels[slot] = new_label
                        if one & _HAS_TERMINAL and not new_label:  # A terminal is cut off for good.
                            child = FALSE
                            break
                else:
                    labels[moved] = moved + 1 + (_HAS_TERMINAL if kind == ENTER_TERMINAL else 0)
            if child == _UNDECIDED:  # Look the state up in the hash table, and add it if it is new.
                mixture = 0
                for word in range(words):
                    mixture = (mixture ^ packed[word] ^ packed[word] >> _WORD_SHIFT) * HASH_MULTIPLIER
                    mixture ^= mixture >> _MIXTURE_SHIFT
                bucket = hash_slot(mixture, 0, 0, bucket_count)
                while table[bucket]:
                    differs = 0
                    for word in range(words):
                        differs |= next_states[table[bucket] - FIRST_INNER_NODE, word] ^ packed[word]
                    if not differs:
                        break
                    bucket = (bucket + 1) & (bucket_count - 1)
                if not table[bucket]:
                    for word in range(words):
                        next_states[size, word] = packed[word]
                    table[bucket], size = size + FIRST_INNER_NODE, size + 1
                child = table[bucket]
            # The first round sets both children, which is final if the element cannot fail.
            children[parent, is_down] = children[parent, _DOWN_CHILD] = child
    return next_states[:size], children


@kernel
def reduce_layer(children: Ints, node_of_child: Ints, level: int, nodes: Ints, size: int) -> tuple[Ints, int]:
    """Append the reduced BDD nodes of one layer to the first `size` rows of `nodes`. The layer below must be done.

    Return the node of each of the layer's states, which is `node_of_child` for the layer above, and the new size.
    """
    bucket_count = _MIN_BUCKETS
    while bucket_count < _BUCKETS_PER_NODE * len(children):
        bucket_count *= 2
    table, node_of_state = np.zeros(bucket_count, np.int32), np.empty(len(children) + FIRST_INNER_NODE, np.int32)
    node_of_state[FALSE], node_of_state[TRUE] = FALSE, TRUE
    for state in range(len(children)):
        if_up, if_down = node_of_child[children[state, _UP_CHILD]], node_of_child[children[state, _DOWN_CHILD]]
        if if_up == if_down:
            node_of_state[state + FIRST_INNER_NODE] = if_up
            continue
        bucket = hash_slot(if_up, if_down, 0, bucket_count)
        while table[bucket] and (nodes[table[bucket], IF_UP] != if_up or nodes[table[bucket], IF_DOWN] != if_down):
            bucket = (bucket + 1) & (bucket_count - 1)
        if not table[bucket]:
            nodes[size, LEVEL], nodes[size, IF_UP], nodes[size, IF_DOWN] = level, if_up, if_down
            table[bucket], size = size, size + 1
        node_of_state[state + FIRST_INNER_NODE] = table[bucket]
    return node_of_state, size
