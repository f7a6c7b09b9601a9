"""An order of a graph's vertices in which few at a time have neighbours still to come, by beam search."""

import numpy as np

from netfate.arrays import Ints
from netfate.kernels.compile import kernel
from netfate.kernels.shuffle import mixed

GROWTH, _WIDEST = 3.0, 200
"""About how many times as many states one more vertex on the frontier brings."""


@kernel
def narrow_order(first: Ints, neighbours: Ints, beam: int) -> tuple[Ints, float]:
    """The order, and the states that it may be expected to have.

    For each order in the beam, `left` has each vertex's neighbours to come, or their complement once it is placed.
    """
    count, degree = len(first) - 1, first[1:] - first[:-1]
    left, next_left = np.empty((beam, count), np.int32), np.empty((beam, count), np.int32)
    left[0] = degree
    width, cost, signature = np.zeros(beam, np.int64), np.zeros(beam), np.zeros(beam, np.uint64)
    parents, placed = np.empty((count, beam), np.int32), np.empty((count, beam), np.int32)
    tries, scores, kept = np.empty((beam * count, 3), np.int32), np.empty(beam * count), 1
    states = GROWTH ** np.arange(_WIDEST + 1)
    for step in range(count):
        size = 0
        for row in range(kept):
            start = size
            for vertex in range(count):
                own = left[row, vertex]
                if own < 0 or (width[row] and own == degree[vertex]):
                    continue
                wider, strangers = width[row] + (own > 0), 0
                for slot in range(first[vertex], first[vertex + 1]):
                    wider -= left[row, neighbours[slot]] == ~1
                    strangers += left[row, neighbours[slot]] == degree[neighbours[slot]]
                tries[size, 0], tries[size, 1], tries[size, 2], scores[size] = row, vertex, wider, strangers - 1
                size += 1
            for attempt in range(start, size):
                ahead = (size - start if width[row] else 1) + scores[attempt]
                scores[attempt] = cost[row] + states[min(tries[attempt, 2], _WIDEST)] * (2 + 0.2 * ahead)
        old_cost, old_signature, seen, kept = cost.copy(), signature.copy(), {np.uint64(0)}, 0
        for attempt in np.argsort(scores[:size]):
            row, vertex, wider = tries[attempt, 0], tries[attempt, 1], tries[attempt, 2]
            mark = old_signature[row] ^ mixed(np.uint64(vertex + 1))  # type: ignore[arg-type]
            if mark in seen:
                continue
            seen.add(mark)
            for other in range(count):
                next_left[kept, other] = left[row, other]
            next_left[kept, vertex] = ~left[row, vertex]
            for slot in range(first[vertex], first[vertex + 1]):
                next_left[kept, neighbours[slot]] += 1 if left[row, neighbours[slot]] < 0 else -1
            width[kept], cost[kept], signature[kept] = wider, old_cost[row] + states[min(wider, _WIDEST)], mark
            parents[step, kept], placed[step, kept], kept = row, vertex, kept + 1
            if kept == beam:
                break
        left, next_left = next_left, left
    order, row = np.empty(count, np.int64), 0
    for step in range(count - 1, -1, -1):
        order[step], row = placed[step, row], parents[step, row]
    return order, cost[0]
