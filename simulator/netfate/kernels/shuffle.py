"""Random orders."""

import numpy as np

from netfate.arrays import Ints
from netfate.faults.streams import STEP, scramble
from netfate.kernels.compile import kernel

mixed = kernel(scramble)


@kernel
def shuffle(elements: Ints, bounds: Ints, seeds: Ints, orders: Ints) -> None:
    """Fill a row for each seed, with the elements between each two bounds in a random order. At most 2^24."""
    for row in range(len(seeds)):
        state = seeds[row]
        for part in range(len(bounds) - 1):
            order, own = orders[row, bounds[part] : bounds[part + 1]], elements[bounds[part] : bounds[part + 1]]
            for place in range(len(own)):
                state += STEP
                other = (mixed(state) >> np.uint64(24)) * np.uint64(place + 1) >> np.uint64(40)
                order[place] = order[other]
                order[other] = own[place]
