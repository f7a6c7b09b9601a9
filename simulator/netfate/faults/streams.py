"""Random numbers addressed by who draws them.

The n-th number that an element draws for some purpose depends on the seed, the run, the element's name, the purpose
and n, and on nothing else. So a longer horizon, another plane or a change to another element leaves it as it was.
Each stream is a SplitMix64 sequence, keyed from NumPy's `SeedSequence`, and any part of it can be computed directly.
"""

from collections.abc import Iterable, Sequence
from hashlib import blake2b

import numpy as np
from numpy.typing import ArrayLike

from netfate.arrays import Floats, Ints

STEP = np.uint64(0x9E3779B97F4A7C15)


def keys_of(names: Iterable[str]) -> Ints:
    """A 64-bit key for each name, the same on every machine."""
    digests = b"".join(blake2b(name.encode(errors="replace"), digest_size=8).digest() for name in names)
    return np.frombuffer(digests, "<u8")


def scramble(bits: Ints) -> Ints:
    """A one-to-one map of unsigned 64-bit numbers in which every bit affects every other."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


class RandomStreams:
    """All the random numbers of one run. For several runs, each flat array of keys gives a row for each run."""

    def __init__(self, seed: int, run: int | Sequence[int]) -> None:
        def words(own: int) -> Ints:
            return np.random.SeedSequence(seed, spawn_key=(own,)).generate_state(2, np.uint64)

        self._words = np.array(list(map(words, run))).T[..., None] if isinstance(run, Sequence) else words(run)
        self.shape = self._words.shape[1:2]

    def uniform(self, purpose: str, keys: Ints, n: ArrayLike = 0) -> Floats:
        """The n-th number of each key's stream, strictly between 0 and 1. `keys` and `n` broadcast together."""
        return ((self.bits(purpose, keys, n) >> np.uint64(12)) + 0.5) * 2.0**-52

    def bits(self, purpose: str, keys: Ints, n: ArrayLike = 0) -> Ints:
        """The same, as 64 bits."""
        starts = scramble(scramble(keys ^ self._words[0]) + (keys_of([purpose]) ^ self._words[1]))
        return scramble(starts + np.atleast_1d(n).astype(np.uint64) * STEP)
