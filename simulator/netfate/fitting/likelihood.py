"""Laws fitted to durations by maximum likelihood."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from netfate.arrays import Floats
from netfate.runner.intervals import Estimate

DISTRIBUTIONS: dict[str, Any] = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "gamma": stats.gamma}

_Z, _STEP = float(special.ndtri(0.975)), 1e-3


class Counted(NamedTuple):
    values: Floats
    counts: Floats

    @classmethod
    def of(cls, values: Floats, counts: Floats) -> "Counted":
        distinct, places = np.unique(values[counts > 0], return_inverse=True)
        return cls(distinct, np.bincount(places, counts[counts > 0], len(distinct)).astype(float))


@dataclass(frozen=True)
class Durations:
    ended: Counted
    unended: Counted
    """Right-censored: these lasted at least so long."""
    instant: float
    """How many ended at once. They count as shorter than the shortest of the others."""

    @classmethod
    def of(cls, rows: Any) -> "Durations":
        """From rows of seconds, whether it ended, and a count."""
        seconds, ended, counts = np.array(rows, float).reshape(-1, 3).T
        parts = (Counted.of(seconds, counts * (seconds > 0) * (ended == wanted)) for wanted in (1, 0))
        return cls(next(parts), next(parts), float(counts @ ((seconds == 0) * ended)))

    @property
    def events(self) -> float:
        return float(self.ended.counts.sum()) + self.instant

    @property
    def exposure(self) -> float:
        return float(np.dot(*self.ended) + np.dot(*self.unended))

    @property
    def longest(self) -> float:
        return float(np.concatenate([self.ended.values, self.unended.values]).max(initial=0))

    def log_likelihood(self, law: Any, shape: float, scale: float) -> float:
        with np.errstate(all="ignore"):
            total = law.logpdf(self.ended.values, shape, scale=scale) @ self.ended.counts
            total += law.logsf(self.unended.values, shape, scale=scale) @ self.unended.counts
            total += self.instant * law.logcdf(self.ended.values[0], shape, scale=scale) if self.instant else 0
        return float(total) if math.isfinite(total) else -1e300

    def observed(self) -> tuple[Floats, Floats]:
        """The share that has ended by each time, after Kaplan and Meier, and halfway up each step."""
        (times, counts), (others, censored) = self.ended, self.unended
        at_risk = (
            np.cumsum(counts[::-1])[::-1]
            + np.append(np.cumsum(censored[::-1])[::-1], 0)[np.searchsorted(others, times)]
        )
        left = np.cumprod(np.append(1 - self.instant / (self.events + censored.sum()), 1 - counts / at_risk))
        return times, 1 - (left[1:] + left[:-1]) / 2


class Fit(NamedTuple):
    law: str
    shape: Estimate
    scale: Estimate
    mean: Estimate
    log_likelihood: float

    @property
    def aic(self) -> float:
        return (2 if self.law == "exponential" else 4) - 2 * self.log_likelihood


def fits(sample: Durations) -> list[Fit]:
    """The best first, by Akaike's criterion. A law with a shape needs two different durations that ended."""
    if not len(sample.ended.values):
        return []
    return sorted(
        [_exponential(sample), *(_shaped(sample) if len(sample.ended.values) > 1 else ())], key=lambda own: own.aic
    )


def _exponential(sample: Durations) -> Fit:
    """The interval is that of a Poisson count, or without censoring that of a sum of exponential times."""
    events, exposure = sample.events, sample.exposure
    high, low = exposure / special.gammaincinv([events, events + bool(len(sample.unended.values))], [0.025, 0.975])
    mean = Estimate(exposure / events, float(low), float(high), "fitted")
    return Fit(
        "exponential", Estimate(1.0, method="exact"), mean, mean, sample.log_likelihood(stats.gamma, 1, mean.value)
    )


def _shaped(sample: Durations) -> Iterator[Fit]:
    for name, law in DISTRIBUTIONS.items():
        with suppress(np.linalg.LinAlgError, OverflowError):
            if found := _maximised(sample, name, law):
                yield found


def _maximised(sample: Durations, name: str, law: Any) -> Fit | None:
    """Intervals are Wald's, on the logarithms. None if the likelihood has no clear peak."""
    unit = sample.exposure / sample.events

    def cost(logs: Floats) -> float:
        return -sample.log_likelihood(law, math.exp(logs[0]), unit * math.exp(logs[1])) / sample.events

    def log_mean(logs: Floats) -> float:
        shape = math.exp(logs[0])
        return float(
            logs[1] + {"weibull": math.lgamma(1 + 1 / shape), "lognormal": shape**2 / 2, "gamma": logs[0]}[name]
        )

    options = {"xatol": 1e-8, "fatol": 1e-11, "maxiter": 2000, "initial_simplex": [[0, 0], [0.5, 0], [0, -0.5]]}
    peak = optimize.minimize(cost, [0, 0], method="Nelder-Mead", options=options).x
    steps = _STEP * np.diag([1, min(1, math.exp(peak[0] if name == "lognormal" else -peak[0]))])
    curvature = [
        [
            (cost(peak + a + b) - cost(peak + a - b) - cost(peak - a + b) + cost(peak - a - b))
            / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]
    np.linalg.cholesky(curvature)
    covariance = np.linalg.inv(curvature) / sample.events
    slope = np.array([(log_mean(peak + own) - log_mean(peak - own)) / (2 * own.sum()) for own in steps])

    def estimate(value: float, direction: Any, factor: float) -> Estimate:
        margin = _Z * math.sqrt(direction @ covariance @ direction)
        high = factor * math.exp(value + margin) if value + margin < 200 else None
        return Estimate(factor * math.exp(value), factor * math.exp(value - margin), high, "fitted")

    if abs(peak[0]) > 12 or abs(log_mean(peak)) > 100:
        return None
    shape, scale = estimate(peak[0], np.array([1, 0]), 1), estimate(peak[1], np.array([0, 1]), unit)
    return Fit(name, shape, scale, estimate(log_mean(peak), slope, unit), -cost(peak) * sample.events)
