"""The lengths of the shortest paths between accessible servers, by multi-source breadth-first search (MS-BFS).

Up to 64 searches advance together, each in one bit of a machine word. The algorithm is from Then et al., "The More the
Merrier: Efficient Multi-Source Graph Traversal", PVLDB 8(4), 2014.

The searches run on the vertices of a `Wiring`, without its port vertices. A stub lies one link behind its vertex.
"""

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import kernel
from netfate.kernels.wiring import Wiring

SEARCHES_PER_WORD = 64
_ONE = np.uint64(1)

_AT_VERTEX, _BEHIND_VERTEX = 0, 1
_SOURCE_ROWS = 2
"""The rows of the table of sources. A row's number is also the number of links between a source and its vertex."""


@kernel
def total_hops(wiring: Wiring, failed: Ints, candidates: Ints, max_sources: int) -> tuple[int, int]:
    """Return the total number of links on the shortest paths from the sources, and the number of these paths.

    `failed` lists the elements that are down. The sources are the first `max_sources` accessible servers in
    `candidates`. A path leads from a source to each other accessible server that it can reach. The stubs of one switch
    share a search, which is weighted by their number.
    """
    down = np.zeros(len(wiring.forwards) + len(wiring.ends), np.bool_)
    down[failed] = True
    indptr, neighbours, stubs = _working_graph(wiring, down)
    nodes = wiring.node_of[: len(stubs)]
    forwards = wiring.forwards[nodes]
    is_reached = _reached_from_gateways(indptr, neighbours, forwards, ~down[nodes[: wiring.gateway_count]])
    stubs *= is_reached & forwards
    targets = stubs + (is_reached & wiring.is_server[nodes])
    sources = _count_sources(wiring, down, is_reached, stubs, candidates, max_sources)
    # Take off the path that each source finds to itself. For a stub it has two links.
    hops, paths = -2 * sources[_BEHIND_VERTEX].sum(), -sources.sum()
    for links_behind in range(_SOURCE_ROWS):
        starts = np.flatnonzero(sources[links_behind])
        for offset in range(0, len(starts), SEARCHES_PER_WORD):
            batch = starts[offset : offset + SEARCHES_PER_WORD]
            new_hops, new_paths = _ms_bfs(indptr, neighbours, forwards, batch, sources[links_behind], targets, stubs)
            hops, paths = hops + new_hops + links_behind * new_paths, paths + new_paths
    return hops, paths


@kernel
def _working_graph(wiring: Wiring, down: Bools) -> tuple[Ints, Ints, Ints]:
    """Return the vertices' neighbours over working links as CSR arrays (uint32), and each vertex's number of stubs."""
    ends, ports, port_indptr = wiring.ends, wiring.ports, wiring.indptr
    vertex_of, node_of = wiring.vertex_of, wiring.node_of
    vertices, size = wiring.port_vertex_indptr[0], 0
    indptr, neighbours = np.zeros(vertices + 1, np.uint32), np.empty(len(ports), np.uint32)
    stubs = np.zeros(vertices, np.int64)
    for vertex in range(vertices):
        node = node_of[vertex]
        for slot in range(port_indptr[node], port_indptr[node + 1]):
            link, peer = ports[slot] // 2, ends[ports[slot] // 2, 1 - ports[slot] % 2]
            if down[node] | down[peer] | down[len(vertex_of) + link]:
                continue
            if vertex_of[peer] < 0:  # The peer is a stub.
                stubs[vertex] += 1
            else:
                neighbours[size] = vertex_of[peer]
                size += 1
        indptr[vertex + 1] = size
    return indptr, neighbours, stubs


@kernel
def _reached_from_gateways(indptr: Ints, neighbours: Ints, forwards: Bools, gateway_works: Bools) -> Bools:
    """Return whether each vertex has a path to a working gateway, through vertices that forward."""
    is_reached = np.zeros(len(forwards), np.bool_)
    stack = list(np.flatnonzero(gateway_works))
    for vertex in stack:
        is_reached[vertex] = True
    while stack:
        vertex = stack.pop()
        for slot in range(indptr[vertex], indptr[vertex + 1]):
            if not is_reached[neighbours[slot]]:
                is_reached[neighbours[slot]] = True
                if forwards[neighbours[slot]]:
                    stack.append(np.int64(neighbours[slot]))
    return is_reached


@kernel
def _count_sources(
    wiring: Wiring, down: Bools, is_reached: Bools, stubs: Ints, candidates: Ints, max_sources: int
) -> Ints:
    """Return the number of sources at each vertex and behind it, with shape (_SOURCE_ROWS, vertices)."""
    vertex_of, indptr, ports, ends = wiring.vertex_of, wiring.indptr, wiring.ports, wiring.ends
    sources, remaining = np.zeros((_SOURCE_ROWS, len(stubs)), np.int64), max_sources
    for node in candidates:
        if vertex_of[node] >= 0:
            row, vertex, is_accessible = _AT_VERTEX, vertex_of[node], is_reached[vertex_of[node]]
        else:
            port = ports[indptr[node]]
            row, vertex = _BEHIND_VERTEX, vertex_of[ends[port // 2, 1 - port % 2]]
            is_accessible = stubs[vertex] > 0 and not (down[node] | down[len(vertex_of) + port // 2])
        if is_accessible and remaining:
            sources[row, vertex] += 1
            remaining -= 1
    return sources


@kernel
def _ms_bfs(
    indptr: Ints, neighbours: Ints, forwards: Bools, starts: Ints, weight: Ints, targets: Ints, stubs: Ints
) -> tuple[int, int]:
    """Search from up to 64 start vertices, and return the total number of links and the number of paths.

    A search counts `weight[start]` times. `targets` is the number of accessible servers at or behind each vertex, of
    which `stubs` are behind it.

    Bit b of a word stands for `starts[b]`. The weights are bit-sliced: `weight_digits[d]` has the searches whose weight
    has the binary digit d set. So a few population counts give the total weight of a set of searches.
    """
    frontier = np.zeros(len(targets), np.uint64)
    weight_digits = np.zeros(int(np.log2(weight[starts].max())) + 1, np.uint64)
    all_searches = np.uint64(0)
    for bit in range(len(starts)):
        mask = _ONE << np.uint64(bit)
        frontier[starts[bit]], all_searches = mask, all_searches | mask
        for digit in range(len(weight_digits)):
            weight_digits[digit] |= mask * np.uint64(weight[starts[bit]] >> digit & 1)
    seen, next_frontier = frontier.copy(), np.empty_like(frontier)
    hops = paths = distance = 0
    active = all_searches
    while active:
        for vertex in range(len(frontier)):
            if targets[vertex] and frontier[vertex]:
                arrived = 0
                for digit in range(len(weight_digits)):
                    arrived += _popcount(frontier[vertex] & weight_digits[digit]) << digit
                paths += arrived * targets[vertex]
                hops += arrived * (distance * targets[vertex] + stubs[vertex])
            if distance and not forwards[vertex]:
                frontier[vertex] = 0
        active, distance = np.uint64(0), distance + 1
        for vertex in range(len(frontier)):
            incoming = np.uint64(0)
            if seen[vertex] != all_searches:
                for slot in range(indptr[vertex], indptr[vertex + 1]):
                    incoming |= frontier[neighbours[slot]]
            next_frontier[vertex] = incoming & ~seen[vertex]
            seen[vertex] |= incoming
            active |= next_frontier[vertex]
        frontier, next_frontier = next_frontier, frontier
    return hops, paths


@kernel
def _popcount(word: np.uint64) -> int:
    """Count the bits that are set. The compiler turns this loop into one instruction."""
    count = 0
    while word:
        word &= word - _ONE
        count += 1
    return count
