"""The likeliest minimal cut sets of a monotone BDD, by depth-first branch and bound.

The cost of a set is -log of its probability. For each member of the current set, the search also follows a shadow: the
path that it would have taken if that one member were up. If a shadow meets the search's path or reaches `FALSE`, the
member is not needed, and the set is not minimal.
"""

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.kernels.bdd import FALSE, FIRST_INNER_NODE, IF_DOWN, IF_UP, LEVEL, TRUE
from netfate.kernels.compile import kernel

COST_TOLERANCE = 1e-9
"""Costs that differ by less than this count as equal."""
NO_MEMBER = -1
"""The padding after the last member of a cut set."""
_MAX_MEMBERS = 100


@kernel
def fill_min_costs(nodes: Ints, costs: Floats, min_costs: Floats) -> None:
    """Fill `min_costs` with the cost of the cheapest path from each node to `FALSE`, given each level's cost."""
    min_costs[FALSE], min_costs[TRUE] = 0, np.inf
    for node in range(FIRST_INNER_NODE, len(nodes)):
        if_up, if_down = nodes[node, IF_UP], nodes[node, IF_DOWN]
        min_costs[node] = min(min_costs[if_up], costs[nodes[node, LEVEL]] + min_costs[if_down])


@kernel
def cheapest_cuts(
    nodes: Ints, root: int, costs: Floats, min_costs: Floats, max_cost: float, max_cuts: int, max_steps: int
) -> tuple[Ints, float]:
    """Return the `max_cuts` cheapest minimal cut sets that cost at most `max_cost`, in no particular order.

    Each set is a row of levels, padded with `NO_MEMBER`. The second result is a lower bound on the cost of the sets
    that `max_cost` kept out. It is NaN if the search gave up, after `max_steps` or at a set with too many members.
    """
    cuts, cut_costs = np.full((max_cuts, _MAX_MEMBERS), NO_MEMBER), np.full(max_cuts, np.inf)
    count, worst = 0, 0  # The next set goes into row `worst`, which is empty or has the dearest set so far.
    frames = len(costs) + 2
    node_at, spent, sizes = np.empty(frames, np.int64), np.empty(frames), np.empty(frames, np.int64)
    members, shadows = np.empty((frames, _MAX_MEMBERS), np.int32), np.empty((frames, _MAX_MEMBERS), np.int32)
    node_at[0], spent[0], sizes[0] = root, 0, 0
    top, steps_left, min_excluded_cost = 0, max_steps, np.inf
    while top >= 0:
        node, size, steps_left = node_at[top], sizes[top], steps_left - 1
        bound, level = spent[top] + min_costs[node], nodes[node, LEVEL]
        if steps_left < 0:
            return cuts[:count], np.nan
        is_open = bound < cut_costs[worst] - COST_TOLERANCE
        for member in range(size if is_open else 0):
            while nodes[shadows[top, member], LEVEL] < level:
                shadows[top, member] = nodes[shadows[top, member], IF_UP]
            is_open &= shadows[top, member] != node and shadows[top, member] != FALSE
        if is_open and bound > max_cost:
            min_excluded_cost, is_open = min(min_excluded_cost, bound), False
        if is_open and node == FALSE:
            for member in range(_MAX_MEMBERS):
                cuts[worst, member] = members[top, member] if member < size else NO_MEMBER
            cut_costs[worst], count = bound, min(count + 1, max_cuts)
            worst = count if count < max_cuts else int(cut_costs.argmax())
        if not is_open or node == FALSE:
            top -= 1
            continue
        if size == _MAX_MEMBERS:
            return cuts[:count], np.nan
        # A new frame searches with this variable up. Afterwards the present frame goes on with the variable down.
        node_at[top + 1], spent[top + 1], sizes[top + 1] = nodes[node, IF_UP], spent[top], size
        for member in range(size):
            shadow = shadows[top, member]
            members[top + 1, member], shadows[top + 1, member] = members[top, member], shadow
            shadows[top, member] = nodes[shadow, IF_DOWN] if nodes[shadow, LEVEL] == level else shadow
        members[top, size], shadows[top, size] = level, nodes[node, IF_UP]
        node_at[top], spent[top], sizes[top] = nodes[node, IF_DOWN], spent[top] + costs[level], size + 1
        top += 1
    return cuts[:count], min_excluded_cost
