"""Connected components, by union and find."""

from typing import Any

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import kernel


@kernel
def find_leader(leader: Ints, node: Any) -> Any:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


@kernel
def count_components(ends: Ints, nodes: Bools, links: Bools) -> tuple[int, int]:
    """How many components these nodes form over these links between them, and how many nodes the largest has."""
    leader, size = np.arange(len(nodes)), np.ones(len(nodes), np.int64)
    count = 0
    for node in range(len(nodes)):
        count += nodes[node]
    largest = min(count, 1)
    for link in range(len(links)):
        if links[link]:
            a, b = find_leader(leader, ends[link, 0]), find_leader(leader, ends[link, 1])
            if a != b:
                small, large = (a, b) if size[a] < size[b] else (b, a)
                leader[small] = large
                size[large] += size[small]
                count, largest = count - 1, max(largest, size[large])
    return count, largest
