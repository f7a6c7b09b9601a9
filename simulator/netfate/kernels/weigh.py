"""Probabilities on a decision diagram. They are sums of products, so that tiny ones keep their digits."""

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.kernels.compile import kernel
from netfate.kernels.diagrams import IF_DOWN, IF_UP, LAST, LEVEL

_SHORT = 8


@kernel
def weigh(nodes: Ints, down: Floats, verdict: int, chance: Floats) -> None:
    """Fill in each node's chance of leading to the verdict, given each level's chance of being down."""
    chance[verdict], chance[1 - verdict] = 1, 0
    for node in range(2, len(nodes)):
        q = down[np.uint32(nodes[node, LEVEL])]
        chance[node] = (1 - q) * chance[np.uint32(nodes[node, IF_UP])] + q * chance[np.uint32(nodes[node, IF_DOWN])]


@kernel
def condition(nodes: Ints, root: int, down: Floats, chance: Floats, reach: Floats) -> Floats:
    """For each level, after `weigh`: the root's chance if it is up, that if it is down, and the second less the first.

    `reach` is all zeros. The paths that skip a level count for both. Their ranges of levels are added up in a segment
    tree, since running sums would have to subtract.
    """
    levels = len(down)
    found, tree, from_here_on = np.zeros((3, levels)), np.zeros(2 * levels), np.zeros(levels + 1)
    tree[levels : levels + min(nodes[root, LEVEL], levels)] = chance[root]
    reach[root] = 1
    node = root
    while node > 1:  # nodes of one level mostly stand together, and their sums stay in registers meanwhile
        level, all_up, all_down, difference, ending = nodes[node, LEVEL], 0.0, 0.0, 0.0, 0.0
        q = down[level]
        while nodes[np.uint32(node), LEVEL] == level:
            own = np.uint32(node)
            up, lost, mass = np.uint32(nodes[own, IF_UP]), np.uint32(nodes[own, IF_DOWN]), reach[own]
            if_up, if_down = mass * chance[up], mass * chance[lost]
            all_up, all_down = all_up + if_up, all_down + if_down
            difference += mass * (chance[lost] - chance[up])
            reach[up] += mass * (1 - q)
            reach[lost] += mass * q
            for child, share in ((up, if_up * (1 - q)), (lost, if_down * q)):
                low, high = levels + level + 1, levels + nodes[child, LEVEL]
                if high == levels + LAST:
                    ending += share
                elif high > low:
                    while high - low > _SHORT:
                        tree[low] += share * (low & 1)
                        tree[high - 1] += share * (high & 1)
                        low, high = (low + 1) // 2, high // 2
                    for place in range(low, high):
                        tree[np.uint32(place)] += share
            node -= 1
        found[0, level] += all_up
        found[1, level] += all_down
        found[2, level] += difference
        from_here_on[level + 1] += ending
    for place in range(2, 2 * levels):
        tree[place] += tree[place // 2]
    skipping = 0.0
    for level in range(levels):
        skipping += from_here_on[level]
        found[0, level] += skipping + tree[levels + level]
        found[1, level] += skipping + tree[levels + level]
    return found
