"""Probabilities on a BDD whose variables are independent.

Each probability is a sum of products, with no subtraction, so that a tiny one keeps its digits. Indices are cast to
uint32, which spares Numba the check for a negative index.
"""

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.kernels.bdd import FIRST_INNER_NODE, IF_DOWN, IF_UP, LEVEL, TERMINAL_LEVEL, TRUE
from netfate.kernels.compile import kernel

GIVEN_UP, GIVEN_DOWN, DIFFERENCE = range(3)
"""The rows of the result of `conditional_probabilities`."""
CONDITIONAL_ROWS = 3

_MAX_DIRECT_RANGE = 8
"""A range of up to this many cells of the segment tree is updated cell by cell."""


@kernel
def node_probabilities(nodes: Ints, down: Floats, terminal: int, probability: Floats) -> None:
    """Fill `probability` with each node's probability of leading to the terminal.

    `down` has the probability that each level's variable is down.
    """
    probability[terminal], probability[1 - terminal] = 1, 0
    for node in range(FIRST_INNER_NODE, len(nodes)):
        q = down[np.uint32(nodes[node, LEVEL])]
        if_up, if_down = np.uint32(nodes[node, IF_UP]), np.uint32(nodes[node, IF_DOWN])
        probability[node] = (1 - q) * probability[if_up] + q * probability[if_down]


@kernel
def conditional_probabilities(nodes: Ints, root: int, down: Floats, probability: Floats, reach: Floats) -> Floats:
    """Return the root's probability given that each level's variable is up, and given that it is down, in one pass.

    The result has the shape (3, levels). Its last row is the second minus the first, computed node by node.
    `probability` comes from `node_probabilities`. `reach` must be all zeros, and gets the probability that a path from
    the root passes each node.

    A path that skips a level counts for both states of that level. An edge skips a range of levels, and these ranges
    are added up in a segment tree, because running sums would have to subtract.
    """
    levels = len(down)
    result, tree = np.zeros((CONDITIONAL_ROWS, levels)), np.zeros(2 * levels)
    ended_before = np.zeros(levels + 1)  # An edge to a terminal skips all further levels, and so needs no tree.
    tree[levels : levels + min(nodes[root, LEVEL], levels)] = probability[root]
    reach[root] = 1
    node = root
    while node > TRUE:  # The nodes of one level mostly stand together, and their sums stay in registers meanwhile.
        level, up_sum, down_sum, difference, ended = nodes[node, LEVEL], 0.0, 0.0, 0.0, 0.0
        q = down[level]
        while nodes[np.uint32(node), LEVEL] == level:
            row = np.uint32(node)
            up_child, down_child, mass = np.uint32(nodes[row, IF_UP]), np.uint32(nodes[row, IF_DOWN]), reach[row]
            if_up, if_down = mass * probability[up_child], mass * probability[down_child]
            up_sum, down_sum = up_sum + if_up, down_sum + if_down
            difference += mass * (probability[down_child] - probability[up_child])
            reach[up_child] += mass * (1 - q)
            reach[down_child] += mass * q
            for child, share in ((up_child, if_up * (1 - q)), (down_child, if_down * q)):
                low, high = levels + level + 1, levels + nodes[child, LEVEL]
                if high == levels + TERMINAL_LEVEL:
                    ended += share
                elif high > low:
                    while high - low > _MAX_DIRECT_RANGE:
                        tree[low] += share * (low & 1)
                        tree[high - 1] += share * (high & 1)
                        low, high = (low + 1) // 2, high // 2
                    for cell in range(low, high):
                        tree[np.uint32(cell)] += share
            node -= 1
        result[GIVEN_UP, level] += up_sum
        result[GIVEN_DOWN, level] += down_sum
        result[DIFFERENCE, level] += difference
        ended_before[level + 1] += ended
    for cell in range(2, 2 * levels):  # Push the sums down from the tree's root, which is cell 1, to its leaves.
        tree[cell] += tree[cell // 2]
    all_ended = 0.0
    for level in range(levels):
        all_ended += ended_before[level]
        result[GIVEN_UP, level] += all_ended + tree[levels + level]
        result[GIVEN_DOWN, level] += all_ended + tree[levels + level]
    return result
