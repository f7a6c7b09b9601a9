"""The decision diagram of some terminals being connected, made in one sweep over the links.

Only the nodes that have both past and future links matter: the frontier. Each has a slot, and a state has a byte for
each slot: 0 if it is empty or its node is down, or else 1 + the first slot of its component, plus `_MARK` if that has a
terminal. Two pasts with the same state have the same future.
"""

import numpy as np

from netfate.arrays import Ints
from netfate.kernels.compile import kernel
from netfate.kernels.diagrams import DOWN, IF_DOWN, IF_UP, LEVEL, UP, slot_of

ENTER, ENTER_TERMINAL, JOIN, LEAVE = range(4)
"""A move is one of these, its slot, a link's second slot, and whether all terminals have entered."""
MOST_SLOTS, _MARK, _OPEN = 127, 128, 2


@kernel
def advance(states: Ints, moves: Ints, is_variable: bool) -> tuple[Ints, Ints]:
    """The next states, and which of them follows each of these if the first move's element is up, and if it is down.

    They are numbered after the two verdicts.
    """
    words, slots = states.shape[1], 4
    while slots < 3 * len(states):
        slots *= 2
    following, table = np.empty((2 * len(states), words), np.int64), np.zeros(slots, np.int32)
    children, size = np.empty((len(states), 2), np.int32), 0
    packed = np.empty(words, np.int64)
    state = packed.view(np.uint8)
    for parent in range(len(states)):
        for is_down in range(2 if is_variable else 1):
            for word in range(words):
                packed[word] = states[parent, word]
            child = DOWN if is_down and moves[0, 0] == ENTER_TERMINAL else _OPEN
            for move in range(is_down, len(moves) if child == _OPEN else 0):
                kind, a = moves[move, 0], moves[move, 1]
                if kind == JOIN:
                    one, other = state[a], state[moves[move, 2]]
                    if one == 0 or other == 0 or one == other:
                        continue
                    both, strays = min(one & MOST_SLOTS, other & MOST_SLOTS) | (one | other) & _MARK, 0
                    for slot in range(len(state)):
                        label = both if (state[slot] == one) | (state[slot] == other) else state[slot]
                        state[slot] = label
                        strays += (label >= _MARK) & (label != both)
                    if moves[move, 3] and one & other & _MARK and not strays:
                        child = UP
                        break
                elif kind == LEAVE:
                    one, heir = state[a], 0
                    state[a] = 0
                    if one & MOST_SLOTS == a + 1:
                        for slot in range(a + 1, len(state)):
                            if state[slot] == one:
                                heir = heir if heir else slot + 1 | one & _MARK
                                state[slot] = heir
                        if one & _MARK and not heir:
                            child = DOWN
                            break
                else:
                    state[a] = a + 1 + _MARK * (kind == ENTER_TERMINAL)
            if child == _OPEN:
                mixture = 0
                for word in range(words):
                    mixture = (mixture ^ packed[word] ^ packed[word] >> 31) * 0x1E3779B97F4A7C15
                    mixture ^= mixture >> 29
                slot = slot_of(mixture, 0, 0, slots)
                while table[slot]:
                    differs = 0
                    for word in range(words):
                        differs |= following[table[slot] - 2, word] ^ packed[word]
                    if not differs:
                        break
                    slot = (slot + 1) & (slots - 1)
                if not table[slot]:
                    for word in range(words):
                        following[size, word] = packed[word]
                    table[slot], size = size + 2, size + 1
                child = table[slot]
            children[parent, is_down] = children[parent, 1] = child
    return following[:size], children


@kernel
def reduce(children: Ints, below: Ints, level: int, nodes: Ints, size: int) -> tuple[Ints, int]:
    """Make the nodes of a layer, given the node of each state below. Return that of each state, and the new size."""
    slots = 4
    while slots < 2 * len(children):
        slots *= 2
    table, own = np.zeros(slots, np.int32), np.empty(len(children) + 2, np.int32)
    own[DOWN], own[UP] = DOWN, UP
    for state in range(len(children)):
        up, down = below[children[state, 0]], below[children[state, 1]]
        if up == down:
            own[state + 2] = up
            continue
        slot = slot_of(up, down, 0, slots)
        while table[slot] and (nodes[table[slot], IF_UP] != up or nodes[table[slot], IF_DOWN] != down):
            slot = (slot + 1) & (slots - 1)
        if not table[slot]:
            nodes[size, LEVEL], nodes[size, IF_UP], nodes[size, IF_DOWN] = level, up, down
            table[slot], size = size, size + 1
        own[state + 2] = table[slot]
    return own, size
