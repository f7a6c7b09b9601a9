"""Samples of durations with censoring, their likelihood, and the Kaplan-Meier estimator."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from netfate.arrays import Floats

_IMPOSSIBLE = -1e300
"""The log-likelihood that replaces one that is not finite, so that an optimiser can still compare it."""


class ValueCounts(NamedTuple):
    """Distinct durations in seconds, in increasing order, and how often each occurs."""

    values: Floats
    counts: Floats

    @classmethod
    def of(cls, values: Floats, counts: Floats) -> "ValueCounts":
        """Add up the counts of equal values, and drop the values whose count is 0."""
        distinct, indices = np.unique(values[counts > 0], return_inverse=True)
        return cls(distinct, np.bincount(indices, counts[counts > 0], len(distinct)).astype(float))


@dataclass(frozen=True)
class CensoredSample:
    """A sample of durations, of which some had not ended when the observation stopped."""

    ended: ValueCounts
    """The durations above 0 that ended."""
    censored: ValueCounts
    """The right-censored durations, which lasted at least as long as their values."""
    zero_count: float
    """The number of durations of 0 that ended. They are left-censored at the shortest value in `ended`."""

    @classmethod
    def of(cls, rows: Any) -> Self:
        """Make a sample from rows of three numbers: the seconds, whether the duration ended, and a count."""
        seconds, has_ended, counts = np.array(rows, float).reshape(-1, 3).T
        ended = ValueCounts.of(seconds, counts * (seconds > 0) * (has_ended == 1))
        censored = ValueCounts.of(seconds, counts * (seconds > 0) * (has_ended == 0))
        return cls(ended, censored, float(counts @ ((seconds == 0) * has_ended)))

    @property
    def events(self) -> float:
        """The number of durations that ended."""
        return float(self.ended.counts.sum()) + self.zero_count

    @property
    def exposure(self) -> float:
        """The total time on test, which is the sum of all durations in seconds."""
        return float(np.dot(*self.ended) + np.dot(*self.censored))

    @property
    def longest(self) -> float:
        """The longest duration, whether it ended or not."""
        return float(np.concatenate([self.ended.values, self.censored.values]).max(initial=0))

    def log_likelihood(self, family: Any, shape: float, scale: float) -> float:
        """Return the log-likelihood of the sample under a SciPy distribution with this shape and scale."""
        with np.errstate(all="ignore"):
            total = family.logpdf(self.ended.values, shape, scale=scale) @ self.ended.counts
            total += family.logsf(self.censored.values, shape, scale=scale) @ self.censored.counts
            if self.zero_count:
                total += self.zero_count * family.logcdf(self.ended.values[0], shape, scale=scale)
        return float(total) if math.isfinite(total) else _IMPOSSIBLE

    def kaplan_meier(self) -> tuple[Floats, Floats]:
        """Return the durations that ended, and the Kaplan-Meier estimate of the distribution function at each.

        The estimate is taken halfway up each step, as the plotting position for a probability plot.
        """
        (times, counts), (censored_times, censored_counts) = self.ended, self.censored
        ending_later = np.cumsum(counts[::-1])[::-1]
        censored_later = np.append(np.cumsum(censored_counts[::-1])[::-1], 0)[np.searchsorted(censored_times, times)]
        at_risk = ending_later + censored_later
        survival_at_zero = 1 - self.zero_count / (self.events + censored_counts.sum())
        survival = np.cumprod(np.append(survival_at_zero, 1 - counts / at_risk))
        return times, 1 - (survival[1:] + survival[:-1]) / 2
