"""The numbers of Python's `random.Random`, drawn as arrays. So a seed gives the same network as it does in NetworkX."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from random import Random

import numpy as np

from netfate.arrays import Ints

_WORTH_COMPILING = 20_000
"""The length from which a shuffle is compiled."""


@contextmanager
def as_numpy(stream: Random) -> Iterator[np.random.MT19937]:
    """Lend the stream's state to NumPy's Mersenne Twister. The stream then goes on where NumPy has stopped."""
    version, (*key, position), gauss = stream.getstate()
    twister = np.random.MT19937()
    twister.state = {"bit_generator": "MT19937", "state": {"key": np.array(key, np.uint32), "pos": position}}
    yield twister
    state = twister.state["state"]
    stream.setstate((version, (*state["key"].tolist(), state["pos"]), gauss))


def shuffle(stream: Random, items: Ints) -> None:
    """Do the same to an array as `stream.shuffle` does to a list."""
    if len(items) < _WORTH_COMPILING:
        stream.shuffle(listed := items.tolist())
        items[:] = listed
        return
    with as_numpy(stream) as twister:
        last = len(items) - 1
        while last:  # Each swap takes at least one word, so no word is left over.
            last = _compiled_swaps()(items, last, twister.random_raw(last).astype(np.int64))


def _swaps(items: Ints, last: int, words: Ints) -> int:
    """Go on with a Fisher-Yates shuffle from the index `last` down, and return the index where the words end."""
    bits = 32
    for word in words:
        while not (last + 1) >> (bits - 1):
            bits -= 1
        other = word >> (32 - bits)
        if other <= last:
            items[last], items[other] = items[other], items[last]
            last -= 1
    return last


@cache
def _compiled_swaps() -> Callable[[Ints, int, Ints], int]:
    import numba

    return numba.njit(_swaps)
