"""Beam search for an order of a graph's vertices with a narrow frontier. The order of a BDD's variables follows it.

The frontier is the set of placed vertices that still have an unplaced neighbour, and its size is the width. A candidate
is an unplaced vertex with a placed neighbour.
"""

import numpy as np

from netfate.arrays import Ints
from netfate.kernels.compile import kernel
from netfate.kernels.shuffle import splitmix64

GROWTH_PER_VERTEX = 3.0
"""The approximate factor by which one more vertex on the frontier multiplies the states of frontier-based search."""
_MAX_WIDTH = 200
"""Any wider frontier is given the cost of this width, so that costs stay finite."""
_STEP_WEIGHT, _CANDIDATE_WEIGHT = 2, 0.2
"""A score looks ahead: it counts the newest step's states twice, and a little more for each candidate that is left."""
_PLACED_WITH_ONE_LEFT = ~1
"""The entry in `remaining` of a placed vertex that has one unplaced neighbour, and leaves the frontier with it."""
_PARENT, _VERTEX, _WIDTH = range(3)
"""The columns of an extension: the order in the beam that it extends, the vertex that it places, and its new width."""
_EXTENSION_COLUMNS = 3


@kernel
def beam_search_order(indptr: Ints, neighbours: Ints, beam: int) -> tuple[Ints, float]:
    """Return an order of the vertices, and its cost: the expected number of states of frontier-based search.

    The graph is in CSR form. At each step the search keeps the `beam` partial orders with the lowest scores, and only
    one of those that have placed the same set of vertices.
    """
    count, degree = len(indptr) - 1, indptr[1:] - indptr[:-1]
    # For each order in the beam, `remaining` has each vertex's count n of unplaced neighbours, or ~n once it is placed.
    remaining, next_remaining = np.empty((beam, count), np.int32), np.empty((beam, count), np.int32)
    remaining[0] = degree
    width, cost, set_hash = np.zeros(beam, np.int64), np.zeros(beam), np.zeros(beam, np.uint64)
    parents, placed = np.empty((count, beam), np.int32), np.empty((count, beam), np.int32)
    extensions, scores, kept = np.empty((beam * count, _EXTENSION_COLUMNS), np.int32), np.empty(beam * count), 1
    states_at_width = GROWTH_PER_VERTEX ** np.arange(_MAX_WIDTH + 1)
    for step in range(count):
        size = 0
        for row in range(kept):
            start = size
            for vertex in range(count):
                unplaced = remaining[row, vertex]
                if unplaced < 0 or (width[row] and unplaced == degree[vertex]):
                    continue  # Only a candidate can be next, unless the frontier is empty.
                new_width, new_candidates = width[row] + (unplaced > 0), 0
                for slot in range(indptr[vertex], indptr[vertex + 1]):
                    new_width -= remaining[row, neighbours[slot]] == _PLACED_WITH_ONE_LEFT
                    new_candidates += remaining[row, neighbours[slot]] == degree[neighbours[slot]]
                extensions[size, _PARENT], extensions[size, _VERTEX], extensions[size, _WIDTH] = row, vertex, new_width
                scores[size] = new_candidates - 1  # Until the next loop, this is the change in the candidates.
                size += 1
            for extension in range(start, size):
                candidates = (size - start if width[row] else 1) + scores[extension]
                states = states_at_width[min(extensions[extension, _WIDTH], _MAX_WIDTH)]
                scores[extension] = cost[row] + states * (_STEP_WEIGHT + _CANDIDATE_WEIGHT * candidates)
        old_cost, old_hash, seen, kept = cost.copy(), set_hash.copy(), {np.uint64(0)}, 0
        for extension in np.argsort(scores[:size]):
            row, vertex = extensions[extension, _PARENT], extensions[extension, _VERTEX]
            new_width = extensions[extension, _WIDTH]
            new_hash = old_hash[row] ^ splitmix64(np.uint64(vertex + 1))  # type: ignore[arg-type]
            if new_hash in seen:
                continue
            seen.add(new_hash)
            for other in range(count):
                next_remaining[kept, other] = remaining[row, other]
            next_remaining[kept, vertex] = ~remaining[row, vertex]
            for slot in range(indptr[vertex], indptr[vertex + 1]):  # Taking 1 from n adds 1 to ~n.
                next_remaining[kept, neighbours[slot]] += 1 if remaining[row, neighbours[slot]] < 0 else -1
            width[kept], set_hash[kept] = new_width, new_hash
            cost[kept] = old_cost[row] + states_at_width[min(new_width, _MAX_WIDTH)]
            parents[step, kept], placed[step, kept], kept = row, vertex, kept + 1
            if kept == beam:
                break
        remaining, next_remaining = next_remaining, remaining
    order, row = np.empty(count, np.int64), 0
    for step in range(count - 1, -1, -1):
        order[step], row = placed[step, row], parents[step, row]
    return order, cost[0]
