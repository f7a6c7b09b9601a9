"""How many flows have their two ends in different connected components, while links fail and are repaired."""

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import kernel
from netfate.kernels.components import find_root


@kernel
def _count(ends: Ints, works: Bools, indptr: Ints, partners: Ints) -> int:
    nodes = len(indptr) - 1
    root, size, largest = np.arange(nodes), np.ones(nodes, np.int64), 0
    for link in range(len(works)):
        if works[link]:
            a, b = find_root(root, ends[link, 0]), find_root(root, ends[link, 1])
            if a != b:
                small, large = (a, b) if size[a] < size[b] else (b, a)
                root[small] = large
                size[large] += size[small]
                largest = large if size[large] >= size[largest] else largest
    for node in range(nodes):
        root[node] = find_root(root, node)
    # Only the nodes outside the largest component are visited. A flow between two of them is met from both its ends.
    halves = 0
    for node in range(nodes):
        if root[node] != largest:
            for slot in range(indptr[node], indptr[node + 1]):
                other = root[partners[slot]]
                halves += (other != root[node]) + (other == largest)
    return halves // 2


@kernel
def count_separated(ends: Ints, indptr: Ints, partners: Ints, changes: Ints) -> Ints:
    """Return the number of separated flows while all links work, and then the number after each change's instant.

    Node n has a flow with each of `partners[indptr[n]:indptr[n + 1]]`. `changes` has rows that begin with the time, the
    link and whether it then works. Every node is taken to forward.
    """
    works, down, first_row = np.ones(len(ends), np.bool_), 0, 0
    counts = np.full(len(changes) + 1, _count(ends, works, indptr, partners))
    for row in range(len(changes)):
        works[changes[row, 1]] = changes[row, 2] != 0
        down += -1 if changes[row, 2] else 1
        if row + 1 == len(changes) or changes[row + 1, 0] != changes[row, 0]:
            if down:
                counts[first_row + 1 : row + 2] = _count(ends, works, indptr, partners)
            first_row = row + 1
    return counts
