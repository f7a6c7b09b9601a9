"""Whether a service works in random states, 64 at a time: each is one bit of a word."""

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.streams import STEP
from netfate.kernels.compile import kernel, wide
from netfate.kernels.recovery import ELEMENT, PAIRS, System
from netfate.kernels.shuffle import mixed


@kernel
def _uniform(state: Ints) -> float:
    state[0] += STEP
    return (wide(mixed(state[0]) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def count_down(system: System, down: Floats, aims: Ints, state: Ints, samples: int) -> int:
    """In how many samples the service is down. `aims` has rows of a strike and one of its aims."""
    holds, kinds, first_part, parts = system.holds, system.kinds, system.first_part, system.parts
    rates, is_down = -np.log1p(-np.minimum(down, 1 - down)), np.zeros(len(down), np.int64)
    waits = np.array([-np.log(_uniform(state)) for _ in down]) / rates  # samples until each is in its rarer state
    works, gates = np.empty(system.elements, np.int64), np.empty(len(kinds), np.int64)
    enough, count = np.empty(max(kinds.max(), 0) + 1, np.int64), 0
    for first in range(0, samples, 64):
        for variable in range(len(down)):
            word = 0
            while waits[variable] < 64:
                word |= 1 << int(waits[variable])
                waits[variable] = int(waits[variable]) + 1 - np.log(_uniform(state)) / rates[variable]
            is_down[variable], waits[variable] = word if down[variable] <= 0.5 else ~word, waits[variable] - 64
        is_down[aims[:, 1]] = 0
        for bit in range(64 if len(aims) else 0):
            left = 0.0
            for row in range(len(aims)):
                left = left if row and aims[row, 0] == aims[row - 1, 0] else _uniform(state)
                is_down[aims[row, 1]] |= wide(0 <= left < down[aims[row, 1]]) << bit
                left -= down[aims[row, 1]]
        works[:] = -1
        for hold in range(len(holds)):
            works[holds[hold, 0]] &= ~(is_down[holds[hold, 1]] & is_down[holds[hold, 2]] & is_down[holds[hold, 3]])
        for gate in range(len(kinds)):
            if kinds[gate] == ELEMENT:
                gates[gate] = works[parts[first_part[gate]]]
            elif kinds[gate] == PAIRS:
                gates[gate] = _connected(system, parts[first_part[gate] : first_part[gate + 1]], works)
            else:
                enough[0], enough[1:] = -1, 0
                for place in range(first_part[gate], first_part[gate + 1]):
                    for needed in range(kinds[gate], 0, -1):
                        enough[needed] |= enough[needed - 1] & gates[parts[place]]
                gates[gate] = enough[kinds[gate]]
        for bit in range(min(samples - first, 64)):
            count += ~gates[-1] >> bit & 1
    return count


@kernel
def _connected(system: System, pairs: Ints, works: Ints) -> int:
    """Pairs with the same first node stand together."""
    ends, first, ports, forwards = system.ends, system.first, system.ports, system.forwards
    nodes, source, found = len(forwards), -1, -1
    reach, queue, is_queued = np.zeros(nodes, np.int64), np.empty(nodes + 1, np.int64), np.zeros(nodes, np.bool_)
    for place in range(0, len(pairs), 2):
        if pairs[place] != source:
            source, reach[:] = pairs[place], 0
            reach[source], queue[0], head, tail = works[source], source, 0, 1
            while head != tail:
                node, head = queue[head], head + 1 if head < nodes else 0
                is_queued[node] = False
                for slot in range(first[node], first[node + 1]):
                    link = ports[slot] >> 1
                    peer = ends[link, 1 - (ports[slot] & 1)]
                    new = reach[node] & works[nodes + link] & works[peer] & ~reach[peer]
                    if new:
                        reach[peer] |= new
                        if forwards[peer] and not is_queued[peer]:
                            is_queued[peer], queue[tail], tail = True, peer, tail + 1 if tail < nodes else 0
        found &= reach[pairs[place + 1]]
    return found
