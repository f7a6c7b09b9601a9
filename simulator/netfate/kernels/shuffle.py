"""Random permutations, by the inside-out Fisher-Yates shuffle."""

import numpy as np

from netfate.arrays import Ints
from netfate.faults.streams import SPLITMIX_INCREMENT, scramble
from netfate.kernels.compile import kernel

splitmix64 = kernel(scramble)
"""The output function of the SplitMix64 generator, compiled for kernels. It maps a uint64 to a uint64."""

_INDEX_BITS, _FRACTION_BITS = np.uint64(24), np.uint64(40)
"""A random index is a 40-bit random fraction times the number of choices. The product must fit in 64 bits."""


@kernel
def shuffle(elements: Ints, bounds: Ints, seeds: Ints, orders: Ints) -> None:
    """Fill each row of `orders` with a random permutation of the elements, drawn from the row's uint64 seed.

    Each segment `elements[bounds[s] : bounds[s + 1]]` is shuffled by itself, and may have at most 2^24 elements.
    `orders` has shape (seeds, elements).
    """
    for row in range(len(seeds)):
        state = seeds[row]
        for segment in range(len(bounds) - 1):
            start, stop = bounds[segment], bounds[segment + 1]
            shuffled, source = orders[row, start:stop], elements[start:stop]
            for index in range(len(source)):
                state += SPLITMIX_INCREMENT
                other = (splitmix64(state) >> _INDEX_BITS) * np.uint64(index + 1) >> _FRACTION_BITS
                shuffled[index] = shuffled[other]
                shuffled[other] = source[index]
