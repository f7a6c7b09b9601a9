"""Connected components, by union-find."""

from typing import Any

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import kernel


@kernel
def find_root(parent: Ints, node: Any) -> Any:
    """Return the root of a node in a union-find forest, and shorten the way to it by path halving."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def count_components(ends: Ints, node_works: Bools, link_works: Bools) -> tuple[int, int]:
    """Return the number of connected components of the working nodes, and the number of nodes in the largest.

    `ends` has the two nodes of each link, with shape (links, 2). Both nodes of a working link must work.
    """
    parent, size = np.arange(len(node_works)), np.ones(len(node_works), np.int64)
    count = 0
    for node in range(len(node_works)):
        count += node_works[node]
    largest = min(count, 1)
    for link in range(len(link_works)):
        if link_works[link]:
            a, b = find_root(parent, ends[link, 0]), find_root(parent, ends[link, 1])
            if a != b:
                small, large = (a, b) if size[a] < size[b] else (b, a)
                parent[small] = large
                size[large] += size[small]
                count, largest = count - 1, max(largest, size[large])
    return count, largest
