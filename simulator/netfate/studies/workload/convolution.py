"""The distributions of sums of task times, by convolution of a few hundred point masses.

After each convolution the points are reduced by moment matching. They lie on no grid, so tails of any length fit.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from netfate.arrays import Floats
from netfate.faults.distributions import Distribution, Empirical, Fixed

_BIN_EDGES = np.union1d(special.expit(np.linspace(-27, 27, 37)), np.linspace(0, 1, 61)[1:-1])
"""The cumulative probabilities at which the bins end. They are even in the middle, and ever closer in both tails."""

_NEGLIGIBLE_WEIGHT = 1e-30


class PointMasses(NamedTuple):
    """A discrete distribution. Its values need not be sorted or distinct."""

    values: Floats
    weights: Floats
    """The probability of each value."""

    def at_least(self, minimum: float) -> "PointMasses":
        """Return the distribution of the larger of this variable and a constant."""
        return PointMasses(np.maximum(self.values, minimum), self.weights)

    def plus(self, other: "PointMasses") -> "PointMasses":
        """Return the distribution of the sum of this variable and an independent one."""
        values, weights = np.add.outer(self.values, other.values), np.outer(self.weights, other.weights)
        return _reduce(values.ravel(), weights.ravel())

    def cdf(self, limits: Floats) -> Floats:
        """Return the share of the total weight that is at or below each limit."""
        order = np.argsort(self.values)
        cumulative = np.concatenate([[0], np.cumsum(self.weights[order])])
        return cumulative[np.searchsorted(self.values[order], limits, "right")] / cumulative[-1]


_ZERO = PointMasses(np.zeros(1), np.ones(1))


def _reduce(values: Floats, weights: Floats) -> PointMasses:
    """Replace the points of each bin by two points with the same mass, mean, variance and skewness.

    This is the two-point Gaussian quadrature of the bin. A distribution that has few points is left as it is.
    """
    if len(values) <= 2 * len(_BIN_EDGES):
        return PointMasses(values, weights)
    order = np.argsort(values)
    values, weights = values[order], weights[order] / weights.sum()
    values, weights = values[weights > _NEGLIGIBLE_WEIGHT], weights[weights > _NEGLIGIBLE_WEIGHT]
    bins = np.unique(np.searchsorted(_BIN_EDGES, np.cumsum(weights) - weights / 2), return_inverse=True)[1]
    mass = np.bincount(bins, weights)
    mean = np.bincount(bins, weights * values) / mass
    offset = values - mean[bins]
    deviation = np.sqrt(np.bincount(bins, weights * offset**2) / mass)
    skewness = np.bincount(bins, weights * (offset / np.where(deviation, deviation, 1)[bins]) ** 3) / mass
    # In standard deviations from the mean, the points are at -1 / upper and upper, where upper - 1 / upper = skewness.
    upper = np.exp(np.arcsinh(skewness / 2))
    points = mean + deviation * np.array([-1 / upper, upper])
    odds = np.array([upper**2, np.ones_like(upper)])
    return PointMasses(np.maximum(points.ravel(), 0), (mass * odds / (1 + upper**2)).ravel())


class ConvolutionPowers:
    """The distributions of the sums of independent draws from one distribution, in seconds."""

    def __init__(self, distribution: Distribution) -> None:
        if isinstance(distribution, Fixed | Empirical):
            values = np.array(distribution.breakpoints)
            weights = np.full(len(values), 1 / len(values))
        else:  # Take the quantiles at the middles of many cells, which become ever smaller in both tails.
            edges = special.expit(np.linspace(-30, 30, 2**15))
            values, weights = distribution.quantile((edges[1:] + edges[:-1]) / 2), np.diff(edges)
        self._sums = {0: _ZERO, 1: _reduce(values, weights)}

    def sum_of(self, count: int) -> PointMasses:
        """Return the distribution of the sum of `count` draws, by repeated squaring."""
        if count not in self._sums:
            lowest_bit = count & -count
            part = count // 2 if count == lowest_bit else lowest_bit
            self._sums[count] = self.sum_of(part).plus(self.sum_of(count - part))
        return self._sums[count]
