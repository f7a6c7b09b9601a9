"""Random regular graphs, by the pairing algorithm of Steger and Wormald.

A stream gives the same graph as in NetworkX's `random_regular_graph`, in a small part of its time and memory.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from random import Random

import numpy as np

from netfate.arrays import Ints
from netfate.network.generators.twister import shuffle


def regular_links(nodes: int, degree: int, stream: Random) -> Ints:
    """Return the links as sorted rows of two nodes, the lower first."""
    while (keys := _pair_stubs(nodes, degree, stream)) is None:
        pass
    return np.stack(np.divmod(keys, nodes), axis=1)


def _pair_stubs(nodes: int, degree: int, stream: Random) -> Ints | None:
    """Return the sorted keys `a * nodes + b` of the links, or None if the last stubs cannot be paired.

    Stubs are paired at random. Those that would make a loop or a parallel link go into the next round.
    """
    stubs = np.tile(np.arange(nodes), degree)
    shuffle(stream, stubs)
    low, high = np.minimum(stubs[::2], stubs[1::2]), np.maximum(stubs[::2], stubs[1::2])
    all_keys, is_left = low * nodes + high, low == high
    keys = np.sort(all_keys[~is_left])
    is_repeated = np.diff(keys, prepend=-1) == 0
    parallel = np.flatnonzero(np.isin(all_keys, keys[is_repeated]))
    is_left[np.delete(parallel, np.unique(all_keys[parallel], return_index=True)[1])] = True
    keys = keys[~is_repeated]
    left, later_keys = Counter(np.stack([low[is_left], high[is_left]], axis=1).ravel().tolist()), set[int]()

    def are_linked(a: int, b: int) -> bool:
        key = a * nodes + b
        return key in later_keys or (key in keys[(index := keys.searchsorted(key)) : index + 1])

    while left:
        if not _can_go_on(left, are_linked):
            return None
        stream.shuffle(rest := list(left.elements()))
        left = Counter()
        for a, b in map(sorted, zip(rest[::2], rest[1::2], strict=True)):
            if a == b or are_linked(a, b):
                left.update((a, b))
            else:
                later_keys.add(a * nodes + b)
    return np.sort(np.concatenate([keys, np.array(list(later_keys), np.int64)]), kind="stable")


def _can_go_on(nodes: Iterable[int], are_linked: Callable[[int, int], bool]) -> bool:
    """Return whether two of the nodes are found that have no link yet.

    Like NetworkX's, this search misses some pairs. A better one would change the graphs of some seeds.
    """
    for a in nodes:
        for b in nodes:
            if a == b:
                break
            a, b = min(a, b), max(a, b)
            if not are_linked(a, b):
                return True
    return False
