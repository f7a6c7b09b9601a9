"""The lengths of the shortest paths between accessible servers, by 64 breadth-first searches in one machine word."""

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import kernel
from netfate.kernels.wiring import Wiring

_ONE = np.uint64(1)


@kernel
def total_hops(wiring: Wiring, failed: Ints, candidates: Ints, most: int) -> tuple[int, int]:
    """The links on the paths from the first `most` accessible candidates to the other servers, and the paths.

    The stubs of one switch share a search, which counts as many times as they are.
    """
    down = np.zeros(len(wiring.forwards) + len(wiring.ends), np.bool_)
    down[failed] = True
    first, neighbours, stubs = _what_is_left(wiring, down)
    nodes = wiring.node_of[: len(stubs)]
    forwards = wiring.forwards[nodes]
    reached = _accessible(first, neighbours, forwards, ~down[nodes[: wiring.gateways]])
    stubs *= reached & forwards
    targets = stubs + (reached & wiring.is_server[nodes])
    sources = _sources(wiring, down, reached, stubs, candidates, most)
    hops, paths = -2 * sources[1].sum(), -sources.sum()  # each search also finds its own source
    for behind in range(2):
        starts = np.flatnonzero(sources[behind])
        for word in range(0, len(starts), 64):
            more, found = _search(
                first, neighbours, forwards, starts[word : word + 64], sources[behind], targets, stubs
            )
            hops, paths = hops + more + behind * found, paths + found
    return hops, paths


@kernel
def _what_is_left(wiring: Wiring, down: Bools) -> tuple[Ints, Ints, Ints]:
    """Each vertex's neighbours, and how many stubs it still has."""
    ends, ports, slots, vertex_of, node_of = wiring.ends, wiring.ports, wiring.first, wiring.vertex_of, wiring.node_of
    vertices, size = wiring.plugs[0], 0
    first, neighbours = np.zeros(vertices + 1, np.uint32), np.empty(len(ports), np.uint32)
    stubs = np.zeros(vertices, np.int64)
    for vertex in range(vertices):
        node = node_of[vertex]
        for slot in range(slots[node], slots[node + 1]):
            link, other = ports[slot] // 2, ends[ports[slot] // 2, 1 - ports[slot] % 2]
            if down[node] | down[other] | down[len(vertex_of) + link]:
                continue
            if vertex_of[other] < 0:
                stubs[vertex] += 1
            else:
                neighbours[size] = vertex_of[other]
                size += 1
        first[vertex + 1] = size
    return first, neighbours, stubs


@kernel
def _accessible(first: Ints, neighbours: Ints, forwards: Bools, gateway_works: Bools) -> Bools:
    reached = np.zeros(len(forwards), np.bool_)
    waiting = list(np.flatnonzero(gateway_works))
    for vertex in waiting:
        reached[vertex] = True
    while waiting:
        vertex = waiting.pop()
        for slot in range(first[vertex], first[vertex + 1]):
            if not reached[neighbours[slot]]:
                reached[neighbours[slot]] = True
                if forwards[neighbours[slot]]:
                    waiting.append(np.int64(neighbours[slot]))
    return reached


@kernel
def _sources(wiring: Wiring, down: Bools, reached: Bools, stubs: Ints, candidates: Ints, most: int) -> Ints:
    """For each vertex, whether it is a source itself, and how many of its stubs are."""
    sources, vertex_of, first, ports = np.zeros((2, len(stubs)), np.int64), wiring.vertex_of, wiring.first, wiring.ports
    ends = wiring.ends
    for node in candidates:
        if vertex_of[node] >= 0:
            behind, vertex, is_accessible = 0, vertex_of[node], reached[vertex_of[node]]
        else:
            port = ports[first[node]]
            behind, vertex = 1, vertex_of[ends[port // 2, 1 - port % 2]]
            is_accessible = stubs[vertex] > 0 and not (down[node] | down[len(vertex_of) + port // 2])
        if is_accessible and most:
            sources[behind, vertex] += 1
            most -= 1
    return sources


@kernel
def _search(
    first: Ints, neighbours: Ints, forwards: Bools, starts: Ints, weight: Ints, targets: Ints, stubs: Ints
) -> tuple[int, int]:
    """A bit stands for a start. Word d of `digits` has the starts whose weight has the binary digit d."""
    front, digits = np.zeros(len(targets), np.uint64), np.zeros(int(np.log2(weight[starts].max())) + 1, np.uint64)
    everyone = np.uint64(0)
    for bit in range(len(starts)):
        own = _ONE << np.uint64(bit)
        front[starts[bit]], everyone = own, everyone | own
        for digit in range(len(digits)):
            digits[digit] |= own * np.uint64(weight[starts[bit]] >> digit & 1)
    seen, ahead = front.copy(), np.empty_like(front)
    hops = paths = distance = 0
    moving = everyone
    while moving:
        for vertex in range(len(front)):
            if targets[vertex] and front[vertex]:
                arrived = 0
                for digit in range(len(digits)):
                    arrived += _ones(front[vertex] & digits[digit]) << digit
                paths += arrived * targets[vertex]
                hops += arrived * (distance * targets[vertex] + stubs[vertex])
            if distance and not forwards[vertex]:
                front[vertex] = 0
        moving, distance = np.uint64(0), distance + 1
        for vertex in range(len(front)):
            news = np.uint64(0)
            if seen[vertex] != everyone:
                for slot in range(first[vertex], first[vertex + 1]):
                    news |= front[neighbours[slot]]
            ahead[vertex] = news & ~seen[vertex]
            seen[vertex] |= news
            moving |= ahead[vertex]
        front, ahead = ahead, front
    return hops, paths


@kernel
def _ones(word: np.uint64) -> int:
    """The compiler makes one instruction of this loop."""
    count = 0
    while word:
        word &= word - _ONE
        count += 1
    return count
