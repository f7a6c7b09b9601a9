"""Running statistics of runs that consist of several weighted samples."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netfate.arrays import Floats
from netfate.runner.accumulator import Accumulator
from netfate.runner.tally import Sample


@dataclass(frozen=True)
class WeightedSummary(Sample):
    """The statistics of one quantity. The extremes are those of single samples, and the rest is of whole runs."""

    @property
    def eventful(self) -> int:
        """The effective number of runs that carry the estimate, by Kish's formula. It is 0 if no sample differs."""
        if self.maximum == self.floor:
            return 0
        excess = (self.mean - self.floor) ** 2
        return max(round(self.runs * excess / (excess + self.variance)), 1) if self.variance else self.runs


class WeightedTally(Accumulator):
    """The importance sampling estimate of several quantities at once, from independent runs.

    The weights of a run add up to 1 only on average. So their sum serves as a control variate, whose coefficient is the
    weighted mean of the natural samples. A constant is then estimated exactly, parts add up to their whole, and a loss
    that only forced samples show gets no noise from the other weights.
    """

    saved: ClassVar = {
        "runs": "runs",
        "weight": "_weight",
        "weight_squares": "_weight_squares",
        "total": "_total",
        "squares": "_squares",
        "products": "_products",
        "natural_weight": "_natural_weight",
        "natural_total": "_natural_total",
        "minimum": "_minimum",
        "maximum": "_maximum",
        "runs_at_minimum": "_runs_at_minimum",
    }

    def __init__(self, size: int) -> None:
        self.runs, self._weight, self._weight_squares = 0, 0.0, 0.0
        self._total, self._squares, self._products = np.zeros(size), np.zeros(size), np.zeros(size)
        """The mean of a run's weighted sum, and Welford's sums for its variance and its covariance with the weight."""
        self._natural_weight, self._natural_total = 0.0, np.zeros(size)
        self._minimum, self._maximum = np.full(size, np.inf), np.full(size, -np.inf)
        self._runs_at_minimum = np.zeros(size, np.int64)

    def add(self, values: Floats, weights: Floats) -> None:
        """Add one run. `values` has a row for each sample, with the natural sample first."""
        self.runs += 1
        weight, total = float(weights.sum()), (weights[:, None] * values).sum(axis=0)
        weight_offset, offset = weight - self._weight, total - self._total
        self._weight += weight_offset / self.runs
        self._total += offset / self.runs
        self._weight_squares += weight_offset * (weight - self._weight)
        self._squares += offset * (total - self._total)
        self._products += offset * (weight - self._weight)
        self._natural_weight += float(weights[0])
        self._natural_total += weights[0] * values[0]
        minimum = np.minimum(self._minimum, values.min(axis=0))
        self._runs_at_minimum = self._runs_at_minimum * (minimum == self._minimum) + (values[0] == minimum)
        self._minimum, self._maximum = minimum, np.maximum(self._maximum, values.max(axis=0))

    @property
    def mean(self) -> Floats:
        correction = self._natural_total / self._natural_weight * (self._weight - 1)
        return np.clip(self._total - correction, self._minimum, self._maximum)

    def __getitem__(self, index: int) -> Sample:
        minimum, maximum = float(self._minimum[index]), float(self._maximum[index])
        slope = float(self._natural_total[index]) / self._natural_weight
        mean = min(max(float(self._total[index]) - slope * (self._weight - 1), minimum), maximum)
        squares = float(self._squares[index] - 2 * slope * self._products[index] + slope**2 * self._weight_squares)
        variance = max(squares, 0) / max(self.runs - 1, 1) if minimum < maximum else 0.0
        return WeightedSummary(self.runs, mean, variance, minimum, int(self._runs_at_minimum[index]), maximum)
