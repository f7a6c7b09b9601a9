"""When a service comes up, if everything starts out down and the variables come up one by one.

A rank is a place in that order: 0 for what is up all along, and one more than there are variables for what stays down.
"""

from dataclasses import dataclass

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.kernels.compile import Record, kernel

ELEMENT, PAIRS = 0, -1
"""Kinds of gate. Any other kind is the number of its parts that must work."""


@dataclass
class System(Record):
    holds: Ints
    """An element, and three variables that hold it down while all are down. One may be repeated."""
    ends: Ints
    first: Ints
    ports: Ints
    forwards: Bools
    kinds: Ints
    """Of the gates, each after its parts. The last is the service."""
    first_part: Ints
    parts: Ints
    """An element, gates, or the ends of the pairs that must be connected."""
    elements: int


@kernel
def up_ranks(system: System, ranks: Ints) -> Ints:
    """For each row of ranks, the one with which the service comes up."""
    found = np.empty(len(ranks), np.int64)
    for row in range(len(ranks)):
        found[row] = _up_rank(system, ranks[row])
    return found


@kernel
def held_down(system: System, ranks: Ints, times: Floats, rates: Floats) -> tuple[Floats, Ints, Ints, Bools]:
    """For each row, refuse each repair that would bring the service up. What stays down is a minimal cut.

    `times` has the time of each rank. The first result is each row's weight: the chance that none of the repairs that
    had to be refused would have come by time 1. The others list the cuts: row, variable, and whether it was critical
    by then.
    """
    never, weights = ranks.shape[1] + 1, np.zeros(len(ranks))
    rows, members, critical = [0][:0], [0][:0], [False][:0]
    holder = np.empty(never + 1, np.int64)
    for row in range(len(ranks)):
        rank, start = ranks[row].copy(), len(members)
        for variable in range(len(rank)):
            holder[rank[variable]] = variable
        up = _up_rank(system, rank)
        if not up:
            continue
        while up < never:
            members.append(holder[up])
            rank[holder[up]] = never
            up = _up_rank(system, rank)
        exposure = 0.0
        for variable in members[start:]:
            rank[variable] = 0
            since = times[row, _up_rank(system, rank)]
            rank[variable] = never
            exposure += rates[variable] * max(1 - since, 0)
            rows.append(row)
            critical.append(since <= 1)
        weights[row] = np.exp(-exposure)
    return weights, np.array(rows), np.array(members), np.array(critical)


@kernel
def _up_rank(system: System, rank: Ints) -> int:
    holds, kinds, first_part, parts, never = system.holds, system.kinds, system.first_part, system.parts, len(rank) + 1
    of_element, of_gate = np.zeros(system.elements, np.int64), np.zeros(len(kinds), np.int64)
    for hold in range(len(holds)):
        released = min(rank[holds[hold, 1]], rank[holds[hold, 2]], rank[holds[hold, 3]])
        of_element[holds[hold, 0]] = max(of_element[holds[hold, 0]], released)
    with_ends = of_element.copy()
    parent, joined = _forest(system, with_ends, never)
    for gate in range(len(kinds)):
        own = parts[first_part[gate] : first_part[gate + 1]]
        if kinds[gate] == ELEMENT:
            of_gate[gate] = of_element[own[0]]
        elif kinds[gate] == PAIRS:
            of_gate[gate] = _all_connected(system, own, with_ends, parent, joined, never)
        else:
            of_gate[gate] = np.sort(of_gate[own])[kinds[gate] - 1]
    return of_gate[-1]


@kernel
def _forest(system: System, of_element: Ints, never: int) -> tuple[Ints, Ints]:
    """Kruskal's, of the nodes that forward: each one's parent, and the rank at which it joined that.

    This also makes each link's rank the latest of its own and its ends'.
    """
    ends, forwards = system.ends, system.forwards
    nodes = len(forwards)
    head, following = np.full(never + 1, -1, np.int32), np.empty(len(ends), np.int32)
    for link in range(len(ends)):
        a, b = ends[link, 0], ends[link, 1]
        of_element[nodes + link] = rank = max(of_element[nodes + link], of_element[a], of_element[b])
        if forwards[a] & forwards[b]:
            following[link], head[rank] = head[rank], link
    parent, leader = np.arange(nodes), np.arange(nodes)
    joined, size = np.full(nodes, never), np.ones(nodes, np.int32)
    for rank in range(never):
        link = head[rank]
        while link >= 0:
            a, b, link = ends[link, 0], ends[link, 1], following[link]
            while leader[a] != a:
                leader[a] = a = leader[leader[a]]
            while leader[b] != b:
                leader[b] = b = leader[leader[b]]
            if a != b:
                small, large = (a, b) if size[a] < size[b] else (b, a)
                parent[small] = leader[small] = large
                joined[small], size[large] = rank, size[large] + size[small]
    return parent, joined


@kernel
def _all_connected(system: System, pairs: Ints, of_element: Ints, parent: Ints, joined: Ints, never: int) -> int:
    """A node that forwards nothing sets out over any one of its links. Slot -1 stands for a node itself."""
    ends, first, ports, forwards, latest = system.ends, system.first, system.ports, system.forwards, 0
    nodes = len(forwards)
    for place in range(0, len(pairs), 2):
        a, b, earliest = pairs[place], pairs[place + 1], never
        for out in range(-1, 0) if forwards[a] else range(first[a], first[a + 1]):
            start = a if out < 0 else ends[ports[out] // 2, 1 - ports[out] % 2]
            leaving = of_element[a if out < 0 else nodes + ports[out] // 2]
            if start == b:
                earliest = min(earliest, leaving)
            for back in range(-1, 0) if forwards[b] else range(first[b], first[b + 1]):
                x, y = start, b if back < 0 else ends[ports[back] // 2, 1 - ports[back] % 2]
                rank = max(leaving, of_element[b if back < 0 else nodes + ports[back] // 2])
                if not (forwards[x] & forwards[y]):
                    continue
                while x != y and rank < earliest:
                    if joined[x] > joined[y]:
                        x, y = y, x
                    rank, x = max(rank, joined[x]), parent[x]
                earliest = min(earliest, rank)
        latest = max(latest, earliest)
    return latest
