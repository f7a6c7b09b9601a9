"""The laws of sums of task times, each as a few weighted points. There is no lattice, so tails of any length fit."""

from typing import NamedTuple

import numpy as np
from scipy import special

from netfate.arrays import Floats
from netfate.faults.distributions import Distribution, Empirical, Fixed

_EDGES = np.union1d(special.expit(np.linspace(-27, 27, 37)), np.linspace(0, 1, 61)[1:-1])
"""The shares at which the bins end. They crowd into the tails."""


class Points(NamedTuple):
    values: Floats
    weights: Floats

    def at_least(self, least: float) -> "Points":
        return Points(np.maximum(self.values, least), self.weights)

    def plus(self, other: "Points") -> "Points":
        values, weights = np.add.outer(self.values, other.values), np.outer(self.weights, other.weights)
        return _thinned(values.ravel(), weights.ravel())


ZERO = Points(np.zeros(1), np.ones(1))


def _thinned(values: Floats, weights: Floats) -> Points:
    """Two points for each bin, with its first three moments."""
    if len(values) <= 2 * len(_EDGES):
        return Points(values, weights)
    order = np.argsort(values)
    values, weights = values[order], weights[order] / weights.sum()
    values, weights = values[weights > 1e-30], weights[weights > 1e-30]
    bins = np.unique(np.searchsorted(_EDGES, np.cumsum(weights) - weights / 2), return_inverse=True)[1]
    mass = np.bincount(bins, weights)
    mean = np.bincount(bins, weights * values) / mass
    offset = values - mean[bins]
    spread = np.sqrt(np.bincount(bins, weights * offset**2) / mass)
    lean = np.bincount(bins, weights * (offset / np.where(spread, spread, 1)[bins]) ** 3) / mass / 2
    upper = np.exp(np.arcsinh(lean))
    points, shares = mean + spread * np.array([-1 / upper, upper]), np.array([upper**2, np.ones_like(upper)])
    return Points(np.maximum(points.ravel(), 0), (mass * shares / (1 + upper**2)).ravel())


class Sums:
    """Of one law, in seconds."""

    def __init__(self, law: Distribution) -> None:
        if isinstance(law, Fixed | Empirical):
            values, weights = np.array(law.corners), np.full(len(law.corners), 1 / len(law.corners))
        else:
            edges = special.expit(np.linspace(-30, 30, 2**15))
            values, weights = law.quantile((edges[1:] + edges[:-1]) / 2), np.diff(edges)
        self._known = {0: ZERO, 1: _thinned(values, weights)}

    def of(self, tasks: int) -> Points:
        if tasks not in self._known:
            part = tasks & -tasks if tasks & tasks - 1 else tasks // 2
            self._known[tasks] = self.of(part).plus(self.of(tasks - part))
        return self._known[tasks]
