"""Samples of durations with censoring and late entry, their likelihood, and their distribution function."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from netfate.arrays import Floats

_IMPOSSIBLE = -1e300
"""The log-likelihood that replaces one that is not finite, so that an optimiser can still compare it."""
_TURNBULL_STEPS, _TURNBULL_TOLERANCE = 5000, 1e-9


class ValueCounts(NamedTuple):
    """Distinct durations in seconds, in increasing order, and how often each occurs."""

    values: Floats
    counts: Floats

    @classmethod
    def of(cls, values: Floats, counts: Floats) -> "ValueCounts":
        """Add up the counts of equal values, and drop the values whose count is 0."""
        distinct, indices = np.unique(values[counts > 0], return_inverse=True)
        return cls(distinct, np.bincount(indices, counts[counts > 0], len(distinct)).astype(float))

    def count_from(self, times: Floats) -> Floats:
        """Return how many of the durations are at least as long as each time."""
        return np.append(np.cumsum(self.counts[::-1])[::-1], 0)[np.searchsorted(self.values, times)]


class Brackets(NamedTuple):
    """Durations that ended after `low` and by `high`. They are interval-censored, or left-censored from 0."""

    low: Floats
    high: Floats
    counts: Floats


@dataclass(frozen=True)
class CensoredSample:
    """A sample of durations, of which some are known only in part."""

    ended: ValueCounts
    """The durations above 0 that ended at a known time."""
    censored: ValueCounts
    """The right-censored durations, which lasted at least as long as their values."""
    zero_count: float
    """The number of durations of 0 that ended. They are left-censored at the shortest value in `ended`."""
    brackets: Brackets
    entries: ValueCounts
    """The ages above 0 at which the observation began. The sample is left-truncated at them."""

    @classmethod
    def of(cls, rows: Any) -> Self:
        """Make a sample from rows of three numbers: the seconds, whether the duration ended, and a count."""
        seconds, has_ended, counts = np.array(rows, float).reshape(-1, 3).T
        return cls.between(seconds, np.where(has_ended == 1, seconds, np.inf), counts, np.zeros(len(counts)))

    @classmethod
    def between(cls, low: Floats, high: Floats, counts: Floats, entry: Floats) -> Self:
        """Make a sample of durations that each ended from `low` to `high`, and were observed from the age `entry`."""
        low = np.maximum(low, entry)
        ended = ValueCounts.of(low, counts * (low > 0) * (low == high))
        censored = ValueCounts.of(low, counts * (low > 0) * np.isinf(high))
        is_bracket = (low < high) & np.isfinite(high) & (counts > 0)
        bounds, indices = np.unique(np.column_stack([low, high])[is_bracket], axis=0, return_inverse=True)
        brackets = Brackets(
            bounds[:, 0], bounds[:, 1], np.bincount(indices.ravel(), counts[is_bracket], len(bounds)).astype(float)
        )
        return cls(ended, censored, float(counts @ (high == 0)), brackets, ValueCounts.of(entry, counts * (entry > 0)))

    @property
    def events(self) -> float:
        """The number of durations that ended."""
        return float(self.ended.counts.sum() + self.brackets.counts.sum()) + self.zero_count

    @property
    def distinct_ends(self) -> int:
        """The number of different times and brackets, above 0, in which durations ended."""
        return len(self.ended.values) + len(self.brackets.counts)

    @property
    def exposure(self) -> float:
        """The total time on test, in seconds. A bracket counts until its middle."""
        low, high, counts = self.brackets
        return float(np.dot(*self.ended) + np.dot(*self.censored) + (low + high) @ counts / 2 - np.dot(*self.entries))

    @property
    def longest(self) -> float:
        """The longest duration, whether it ended or not."""
        return float(np.concatenate([self.ended.values, self.censored.values, self.brackets.high]).max(initial=0))

    def log_likelihood(self, family: Any, shape: float, scale: float) -> float:
        """Return the log-likelihood of the sample under a SciPy distribution with this shape and scale."""
        with np.errstate(all="ignore"):
            total = family.logpdf(self.ended.values, shape, scale=scale) @ self.ended.counts
            total += family.logsf(self.censored.values, shape, scale=scale) @ self.censored.counts
            if self.zero_count:
                shortest = np.concatenate([self.ended.values, self.brackets.high]).min()
                total += self.zero_count * family.logcdf(shortest, shape, scale=scale)
            if len(self.brackets.counts):
                low, high = (family.logsf(end, shape, scale=scale) for end in self.brackets[:2])
                total += (low + np.log(-np.expm1(high - low))) @ self.brackets.counts
            if len(self.entries.counts):
                total -= family.logsf(self.entries.values, shape, scale=scale) @ self.entries.counts
        return float(total) if math.isfinite(total) else _IMPOSSIBLE

    def plotting_positions(self) -> tuple[Floats, Floats]:
        """Return the times at which durations ended, and an estimate of the distribution function at each.

        It is Kaplan and Meier's, halfway up each step. With brackets it is Turnbull's, at their upper ends.
        """
        return self._turnbull() if len(self.brackets.counts) else self._kaplan_meier()

    def _kaplan_meier(self) -> tuple[Floats, Floats]:
        times, counts = self.ended
        at_risk = self.ended.count_from(times) + self.censored.count_from(times) - self.entries.count_from(times)
        survival_at_zero = 1 - self.zero_count / (self.events + self.censored.counts.sum())
        survival = np.cumprod(np.append(survival_at_zero, 1 - counts / np.maximum(at_risk, counts)))
        return times, 1 - (survival[1:] + survival[:-1]) / 2

    def _turnbull(self) -> tuple[Floats, Floats]:
        """Find the probability of ending at each upper end, or never, by Turnbull's self-consistency algorithm."""
        times = np.unique(np.concatenate([self.ended.values, self.brackets.high]))
        size = len(times) + 1
        exact = np.searchsorted(times, self.ended.values)
        first = np.concatenate(
            [exact, np.searchsorted(times, np.append(self.brackets.low, self.censored.values), "right")]
        )
        stop = np.concatenate(
            [exact + 1, np.searchsorted(times, self.brackets.high) + 1, np.full(len(self.censored.values), size)]
        )
        counts = np.concatenate([self.ended.counts, self.brackets.counts, self.censored.counts])
        entered, masses = np.searchsorted(times, self.entries.values, "right"), np.full(size, 1 / size)
        for _ in range(_TURNBULL_STEPS):
            cumulative = np.append(0, np.cumsum(masses))
            shares = counts / np.maximum(cumulative[stop] - cumulative[first], 1e-300)
            inside = np.cumsum(np.bincount(first, shares, size + 1) - np.bincount(stop, shares, size + 1))[:size]
            # Each late entry stands for those that failed before its age, and so were never observed.
            unseen = self.entries.counts / np.maximum(1 - cumulative[entered], 1e-12)
            expected = masses * (inside.clip(0) + unseen.sum() - np.cumsum(np.bincount(entered, unseen, size)))
            masses, previous = expected / expected.sum(), masses
            if np.abs(masses - previous).max() < _TURNBULL_TOLERANCE:
                break
        ended_by = np.cumsum(masses)[:-1]
        is_shown = (masses[:-1] > 1e-6) & (ended_by < 1 - 1e-6)
        return times[is_shown], ended_by[is_shown]
