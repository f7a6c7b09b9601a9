"""Running statistics of quantities that each run gives once. Their size does not grow with the runs."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.runner.accumulator import Accumulator


@dataclass(frozen=True)
class Sample:
    """The summary statistics of one quantity over all the runs."""

    runs: int
    mean: float
    variance: float
    """The sample variance of one run's value."""
    minimum: float
    runs_at_minimum: int
    """The number of runs that gave exactly the minimum."""
    maximum: float

    @property
    def floor(self) -> float:
        """The value of a run in which nothing random happens, such as the downtime of planned maintenance.

        It is the minimum if many runs have exactly that value, and otherwise 0. A few runs may tie by chance.
        """
        return self.minimum if self.runs_at_minimum >= max(5, self.runs / 4) or self.minimum == self.maximum else 0

    @property
    def eventful(self) -> int:
        """The number of runs above the floor."""
        return self.runs - self.runs_at_minimum if self.minimum == self.floor else self.runs


class Tally(Accumulator):
    """The mean, variance and extremes of several quantities at once, by Welford's method."""

    saved: ClassVar = {
        "runs": "runs",
        "mean": "mean",
        "_squares": "_squares",
        "_least": "_minimum",
        "_most": "_maximum",
        "_at_least": "_runs_at_minimum",
    }

    def __init__(self, size: int) -> None:
        self.runs = 0
        self.mean, self._squares = np.zeros(size), np.zeros(size)
        self._minimum, self._maximum = np.full(size, np.inf), np.full(size, -np.inf)
        self._runs_at_minimum = np.zeros(size, np.int64)

    def add(self, values: Floats) -> None:
        self.runs += 1
        offset = values - self.mean
        self.mean += offset / self.runs
        self._squares += offset * (values - self.mean)
        self._runs_at_minimum = np.where(values < self._minimum, 1, self._runs_at_minimum + (values == self._minimum))
        np.minimum(self._minimum, values, out=self._minimum)
        np.maximum(self._maximum, values, out=self._maximum)

    def add_many(self, rows: Floats | Ints) -> None:
        """Add several runs at once, one in each row, by Chan's formula for merging variances."""
        if not len(rows):
            return
        before, self.runs = self.runs, self.runs + len(rows)
        minimum, maximum = np.minimum(self._minimum, rows.min(axis=0)), np.maximum(self._maximum, rows.max(axis=0))
        mean = rows.mean(axis=0)
        offset = mean - self.mean
        self.mean = np.clip(self.mean + offset * len(rows) / self.runs, minimum, maximum)
        self._squares += ((rows - mean) ** 2).sum(axis=0) + offset**2 * before * len(rows) / self.runs
        self._runs_at_minimum = self._runs_at_minimum * (minimum == self._minimum) + (rows == minimum).sum(axis=0)
        self._minimum, self._maximum = minimum, maximum

    def __getitem__(self, index: int) -> Sample:
        return Sample(
            runs=self.runs,
            mean=float(self.mean[index]),
            variance=float(self._squares[index] * (self._minimum[index] < self._maximum[index]))
            / max(self.runs - 1, 1),
            minimum=float(self._minimum[index]),
            runs_at_minimum=int(self._runs_at_minimum[index]),
            maximum=float(self._maximum[index]),
        )


class RatioTally(Accumulator):
    """The total of one quantity over the total of another, such as downtime over outages."""

    saved: ClassVar = {"runs": "runs", "nonzero": "nonzero", "_mean": "_mean", "_products": "_products"}

    def __init__(self) -> None:
        self.runs, self.nonzero = 0, 0
        self._mean, self._products = np.zeros(2), np.zeros((2, 2))

    def add(self, numerator: float, denominator: float) -> None:
        self.runs += 1
        self.nonzero += denominator > 0
        offset = np.array([numerator, denominator]) - self._mean
        self._mean += offset / self.runs
        self._products += np.outer(offset, offset) * (1 - 1 / self.runs)

    @property
    def ratio(self) -> float:
        return float(self._mean[0] / self._mean[1])

    @property
    def variance(self) -> float:
        """The variance of the ratio's estimate, by the delta method."""
        slope = np.array([1, -self.ratio]) / self._mean[1]
        return max(float(slope @ self._products @ slope), 0) / self.runs / max(self.runs - 1, 1)
