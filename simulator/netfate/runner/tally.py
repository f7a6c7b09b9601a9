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
    least: float
    at_least: int
    """The number of runs that gave exactly the least value."""
    most: float

    @property
    def floor(self) -> float:
        """The value of a run in which nothing random happens, such as the downtime of planned maintenance.

        It is the minimum if many runs have exactly that value, and otherwise 0. A few runs may tie by chance.
        """
        return self.least if self.at_least >= max(5, self.runs / 4) or self.least == self.most else 0

    @property
    def eventful(self) -> int:
        """The number of runs above the floor."""
        return self.runs - self.at_least if self.least == self.floor else self.runs


class Tally(Accumulator):
    """The mean, variance and extremes of several quantities at once, by Welford's method."""

    saved: ClassVar = {
        "runs": "runs",
        "mean": "mean",
        "_squares": "_squares",
        "_least": "_least",
        "_most": "_most",
        "_at_least": "_at_least",
    }

    def __init__(self, size: int) -> None:
        self.runs = 0
        self.mean, self._squares = np.zeros(size), np.zeros(size)
        self._least, self._most = np.full(size, np.inf), np.full(size, -np.inf)
        self._at_least = np.zeros(size, np.int64)

    def add(self, values: Floats) -> None:
        self.runs += 1
        offset = values - self.mean
        self.mean += offset / self.runs
        self._squares += offset * (values - self.mean)
        self._at_least = np.where(values < self._least, 1, self._at_least + (values == self._least))
        np.minimum(self._least, values, out=self._least)
        np.maximum(self._most, values, out=self._most)

    def add_many(self, rows: Floats | Ints) -> None:
        """Add several runs at once, one in each row, by Chan's formula for merging variances."""
        if not len(rows):
            return
        before, self.runs = self.runs, self.runs + len(rows)
        least, most = np.minimum(self._least, rows.min(axis=0)), np.maximum(self._most, rows.max(axis=0))
        mean = rows.mean(axis=0)
        offset = mean - self.mean
        self.mean = np.clip(self.mean + offset * len(rows) / self.runs, least, most)
        self._squares += ((rows - mean) ** 2).sum(axis=0) + offset**2 * before * len(rows) / self.runs
        self._at_least = self._at_least * (least == self._least) + (rows == least).sum(axis=0)
        self._least, self._most = least, most

    def __getitem__(self, index: int) -> Sample:
        return Sample(
            runs=self.runs,
            mean=float(self.mean[index]),
            variance=float(self._squares[index] * (self._least[index] < self._most[index])) / max(self.runs - 1, 1),
            least=float(self._least[index]),
            at_least=int(self._at_least[index]),
            most=float(self._most[index]),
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
