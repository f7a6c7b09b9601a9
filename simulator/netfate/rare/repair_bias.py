"""Drawing long repairs more often than they happen."""

from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from netfate.arrays import Floats

_EDGES = np.concatenate([np.linspace(0, 0.875, 15)[:-1], 1 - 2.0 ** -np.arange(3, 40, 0.5), [1]])
"""Cells of the unit interval. They get narrower towards 1, where the longest repairs are."""
_EDGE_LIST = _EDGES.tolist()
_TYPICAL = 3
"""Beyond this many mean repair times for each unit of power, a power above 1 would favour a heavy tail too much."""


class RepairBias:
    """A density for the uniform number behind a repair time, proportional to a power of that time up to a limit.

    With the power 1 this is length-biased sampling. The density is constant on each cell, so it is known exactly for
    any distribution, also for one without a mean.
    """

    def __init__(self, quantile: Callable[[Floats], Floats], limit: float, power: float) -> None:
        with np.errstate(over="ignore"):  # A cell counts with its longest repair, so that no rare value is passed over.
            lengths = np.clip(quantile(np.minimum(_EDGES[1:], 1 - 2.0**-45)), limit * 1e-15, limit)
        typical = _TYPICAL * power * float(lengths @ np.diff(_EDGES))
        lengths = lengths**power if power <= 1 else lengths * np.minimum(lengths, typical) ** (power - 1)
        self._bounds = np.append(0, np.cumsum(lengths * np.diff(_EDGES)))
        self._densities = (lengths / self._bounds[-1]).tolist()
        self._bounds /= self._bounds[-1]

    def draw(self, share: float, rng: np.random.Generator) -> float:
        """Draw the number length-biased with the probability `share`, and otherwise uniformly."""
        uniform = rng.random()
        biased = float(np.interp(uniform, self._bounds, _EDGES)) if rng.random() < share else uniform
        return min(max(biased, 2.0**-53), 1 - 2.0**-53)

    def density(self, share: float, uniform: float) -> float:
        """Return the density of `draw`."""
        return 1 - share + share * self._densities[bisect_right(_EDGE_LIST, uniform) - 1]
