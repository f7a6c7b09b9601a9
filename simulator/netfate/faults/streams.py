"""Counter-based random streams, which give common random numbers to all planes and variants.

The n-th random number of an element for some purpose depends only on the seed, the run, the element's name, the purpose
and n. So a longer horizon, another plane or a change to another element does not alter it. Each stream is a SplitMix64
sequence, keyed from NumPy's `SeedSequence`, and any position in it can be computed directly.

Kernels compile in `SPLITMIX_INCREMENT` and `scramble`, so a change to this file makes Numba recompile them.
"""

from collections.abc import Iterable, Sequence
from hashlib import blake2b

import numpy as np
from numpy.typing import ArrayLike

from netfate.arrays import Floats, Ints

SPLITMIX_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
"""The increment of SplitMix64's state: 2^64 divided by the golden ratio."""


def keys_of(names: Iterable[str]) -> Ints:
    """Return a uint64 key for each name. The keys are the same on every machine."""
    digests = b"".join(blake2b(name.encode(errors="replace"), digest_size=8).digest() for name in names)
    return np.frombuffer(digests, "<u8")


def scramble(bits: Ints) -> Ints:
    """Apply SplitMix64's output function, a bijection of uint64 in which each input bit affects every output bit."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


class RandomStreams:
    """All the random numbers of one run, or of a sequence of runs.

    For a sequence of runs, a one-dimensional array of keys gives a result of shape (runs, keys).
    """

    def __init__(self, seed: int, run: int | Sequence[int]) -> None:
        def seed_words(run_number: int) -> Ints:
            return np.random.SeedSequence(seed, spawn_key=(run_number,)).generate_state(2, np.uint64)

        if isinstance(run, Sequence):
            self._seed_words = np.array(list(map(seed_words, run))).T[..., None]  # The shape is (2, runs, 1).
        else:
            self._seed_words = seed_words(run)
        self.shape = self._seed_words.shape[1:2]
        """The leading axes of each result: `()` for one run, and `(runs,)` for a sequence of runs."""

    def uniform(self, purpose: str, keys: Ints, n: ArrayLike = 0) -> Floats:
        """Return the n-th number of each key's stream, strictly between 0 and 1. `keys` and `n` are broadcast."""
        # The top 52 bits choose one of 2^52 equal intervals, and the result is its midpoint.
        return ((self.bits(purpose, keys, n) >> np.uint64(12)) + 0.5) * 2.0**-52

    def bits(self, purpose: str, keys: Ints, n: ArrayLike = 0) -> Ints:
        """Return the n-th number of each key's stream as a uint64. `keys` and `n` are broadcast."""
        starts = scramble(scramble(keys ^ self._seed_words[0]) + (keys_of([purpose]) ^ self._seed_words[1]))
        return scramble(starts + np.atleast_1d(n).astype(np.uint64) * SPLITMIX_INCREMENT)
