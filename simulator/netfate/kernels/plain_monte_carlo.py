"""Plain Monte Carlo sampling of a service's state. It is bit-parallel: each of 64 samples is one bit of a word."""

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.streams import SPLITMIX_INCREMENT
from netfate.kernels.compile import kernel, wide
from netfate.kernels.shuffle import splitmix64
from netfate.kernels.structure_function import (
    CONNECTED_GATE,
    CUT_ELEMENT,
    CUT_FIRST,
    CUT_SECOND,
    CUT_THIRD,
    ELEMENT_GATE,
    StructureFunction,
)

_WORD_BITS = 64
_IN_ALL_SAMPLES = -1
"""The word with every bit set."""
_MANTISSA_BITS = 52
_DISCARDED_BITS, _UNIFORM_SPACING = _WORD_BITS - _MANTISSA_BITS, 2.0**-_MANTISSA_BITS
_STRIKE, _TARGET = 0, 1
"""The columns of `targets`."""
_NO_NODE = -1


@kernel
def _uniform(rng_state: Ints) -> float:
    """Advance the generator, whose state is one uint64, and return a uniform number strictly between 0 and 1."""
    rng_state[0] += SPLITMIX_INCREMENT
    return (wide(splitmix64(rng_state[0]) >> np.uint64(_DISCARDED_BITS)) + 0.5) * _UNIFORM_SPACING


@kernel
def count_failures(function: StructureFunction, down: Floats, targets: Ints, rng_state: Ints, samples: int) -> int:
    """Draw independent states, and return the number in which the service is down.

    `down` has the probability that each variable is down. `targets` has rows of a strike and one of its target
    variables, with the rows of a strike together. One target of each strike is drawn for each sample.
    """
    cuts, kinds, indptr, inputs = function.element_cuts, function.gate_kinds, function.input_indptr, function.inputs
    # Geometric skipping: `gaps` has the number of samples until each variable is next in its rarer state.
    rates, is_down = -np.log1p(-np.minimum(down, 1 - down)), np.zeros(len(down), np.int64)
    gaps = np.array([-np.log(_uniform(rng_state)) for _ in down]) / rates
    works, gates = np.empty(function.element_count, np.int64), np.empty(len(kinds), np.int64)
    enough, failures = np.empty(max(kinds.max(), 0) + 1, np.int64), 0
    for start in range(0, samples, _WORD_BITS):
        for variable in range(len(down)):
            is_rare = 0
            while gaps[variable] < _WORD_BITS:
                is_rare |= 1 << int(gaps[variable])
                gaps[variable] = int(gaps[variable]) + 1 - np.log(_uniform(rng_state)) / rates[variable]
            is_down[variable] = is_rare if down[variable] <= 0.5 else ~is_rare
            gaps[variable] -= _WORD_BITS
        is_down[targets[:, _TARGET]] = 0
        for bit in range(_WORD_BITS if len(targets) else 0):
            draw = 0.0
            for row in range(len(targets)):
                if not row or targets[row, _STRIKE] != targets[row - 1, _STRIKE]:
                    draw = _uniform(rng_state)
                target = targets[row, _TARGET]
                is_down[target] |= wide(0 <= draw < down[target]) << bit
                draw -= down[target]
        works[:] = _IN_ALL_SAMPLES
        for cut in range(len(cuts)):
            all_down = is_down[cuts[cut, CUT_FIRST]] & is_down[cuts[cut, CUT_SECOND]] & is_down[cuts[cut, CUT_THIRD]]
            works[cuts[cut, CUT_ELEMENT]] &= ~all_down
        for gate in range(len(kinds)):
            if kinds[gate] == ELEMENT_GATE:
                gates[gate] = works[inputs[indptr[gate]]]
            elif kinds[gate] == CONNECTED_GATE:
                gates[gate] = _connected(function, inputs[indptr[gate] : indptr[gate + 1]], works)
            else:  # enough[k] has the samples in which at least k of the inputs so far work.
                enough[0], enough[1:] = _IN_ALL_SAMPLES, 0
                for index in range(indptr[gate], indptr[gate + 1]):
                    for needed in range(kinds[gate], 0, -1):
                        enough[needed] |= enough[needed - 1] & gates[inputs[index]]
                gates[gate] = enough[kinds[gate]]
        for bit in range(min(samples - start, _WORD_BITS)):
            failures += ~gates[-1] >> bit & 1
    return failures


@kernel
def _connected(function: StructureFunction, pairs: Ints, works: Ints) -> int:
    """Return the word of the samples in which every pair is connected, by breadth-first search with a circular queue.

    `pairs` has the two nodes of each pair in turn. Consecutive pairs with the same first node share one search.
    """
    ends, indptr, ports, forwards = function.ends, function.port_indptr, function.ports, function.forwards
    node_count, source, all_connected = len(forwards), _NO_NODE, _IN_ALL_SAMPLES
    reached, queue = np.zeros(node_count, np.int64), np.empty(node_count + 1, np.int64)
    is_queued = np.zeros(node_count, np.bool_)
    for index in range(0, len(pairs), 2):
        if pairs[index] != source:
            source, reached[:] = pairs[index], 0
            reached[source], queue[0], head, tail = works[source], source, 0, 1
            while head != tail:
                node, head = queue[head], head + 1 if head < node_count else 0
                is_queued[node] = False
                for slot in range(indptr[node], indptr[node + 1]):
                    link, end = ports[slot] >> 1, ports[slot] & 1
                    peer = ends[link, 1 - end]
                    newly_reached = reached[node] & works[node_count + link] & works[peer] & ~reached[peer]
                    if newly_reached:
                        reached[peer] |= newly_reached
                        if forwards[peer] and not is_queued[peer]:
                            is_queued[peer], queue[tail] = True, peer
                            tail = tail + 1 if tail < node_count else 0
        all_connected &= reached[pairs[index + 1]]
    return all_connected
