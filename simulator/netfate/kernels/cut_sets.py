"""The likeliest minimal cut sets of a decision diagram, by branch and bound.

A set costs -log of its probability. The search follows, beside its own path, the path that each member's being up would
have taken. Once the two meet, that member is not needed, and the set is not minimal.
"""

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.kernels.compile import kernel
from netfate.kernels.diagrams import DOWN, IF_DOWN, IF_UP, LEVEL, UP

LARGEST, TIE = 100, 1e-9


@kernel
def least_costs(nodes: Ints, costs: Floats, least: Floats) -> None:
    """Fill in what it costs at the least to get from each node to `DOWN`."""
    least[DOWN], least[UP] = 0, np.inf
    for node in range(2, len(nodes)):
        least[node] = min(least[nodes[node, IF_UP]], costs[nodes[node, LEVEL]] + least[nodes[node, IF_DOWN]])


@kernel
def cheapest_cuts(
    nodes: Ints, root: int, costs: Floats, least: Floats, limit: float, wanted: int, steps: int
) -> tuple[Ints, float]:
    """Up to so many of those within the limit, as levels padded with -1, and a cost below which no other one lies.

    That is NaN if the search had to give up.
    """
    cuts, prices, count, worst = np.full((wanted, LARGEST), -1), np.full(wanted, np.inf), 0, 0
    frames = len(costs) + 2
    at, spent, sizes = np.empty(frames, np.int64), np.empty(frames), np.empty(frames, np.int64)
    members, shadows = np.empty((frames, LARGEST), np.int32), np.empty((frames, LARGEST), np.int32)
    at[0], spent[0], sizes[0], top, beyond = root, 0, 0, 0, np.inf
    while top >= 0:
        node, size, steps = at[top], sizes[top], steps - 1
        bound, level = spent[top] + least[node], nodes[node, LEVEL]
        if steps < 0:
            return cuts[:count], np.nan
        is_open = bound < prices[worst] - TIE
        for member in range(size if is_open else 0):
            while nodes[shadows[top, member], LEVEL] < level:
                shadows[top, member] = nodes[shadows[top, member], IF_UP]
            is_open &= shadows[top, member] != node and shadows[top, member] != DOWN
        if is_open and bound > limit:
            beyond, is_open = min(beyond, bound), False
        if is_open and node == DOWN:
            for member in range(LARGEST):
                cuts[worst, member] = members[top, member] if member < size else -1
            prices[worst], count = bound, min(count + 1, wanted)
            worst = count if count < wanted else int(prices.argmax())
        if not is_open or node == DOWN:
            top -= 1
            continue
        if size == LARGEST:
            return cuts[:count], np.nan
        # The frame goes on with this variable down, after a new one has dealt with its being up.
        at[top + 1], spent[top + 1], sizes[top + 1] = nodes[node, IF_UP], spent[top], size
        for member in range(size):
            shadow = shadows[top, member]
            members[top + 1, member], shadows[top + 1, member] = members[top, member], shadow
            shadows[top, member] = nodes[shadow, IF_DOWN] if nodes[shadow, LEVEL] == level else shadow
        members[top, size], shadows[top, size] = level, nodes[node, IF_UP]
        at[top], spent[top], sizes[top] = nodes[node, IF_DOWN], spent[top] + costs[level], size + 1
        top += 1
    return cuts[:count], beyond
