"""Maximum-likelihood fits of distributions to a censored sample."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from netfate.arrays import Floats
from netfate.fitting.sample import CensoredSample
from netfate.progress import counted
from netfate.runner.intervals import Estimate

FAMILIES: dict[str, Any] = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "gamma": stats.gamma}
"""SciPy's distributions with a shape and a scale, by their names in a scenario."""

_Z = float(special.ndtri(0.975))
"""The half-width of a 95% confidence interval, in standard errors."""
_DIFFERENCE_STEP = 1e-3
"""The step of the finite differences, in the logarithm of a parameter."""
_MAX_LOG_SHAPE, _MAX_LOG_MEAN = 12, 100
"""A fit whose logarithms are larger than these in magnitude has diverged, and is dropped."""
_WIDEST = 12
"""An exponential mean is looked for within this distance, in its logarithm, from the mean of the brackets' middles."""
_MAX_LOG_UPPER_END = 200
"""An interval whose upper end has a larger logarithm is reported as having no upper end."""


class Fit(NamedTuple):
    """One fitted distribution. The scale and the mean are in seconds."""

    name: str
    shape: Estimate
    scale: Estimate
    mean: Estimate
    log_likelihood: float

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        parameters = 1 if self.name == "exponential" else 2
        return 2 * parameters - 2 * self.log_likelihood


def ranked_fits(sample: CensoredSample) -> list[Fit]:
    """Return the fits in order of AIC. A distribution with a shape needs two different durations that ended."""
    if not sample.distinct_ends or sample.exposure <= 0:
        return []
    exponential = _fit_exponential_to_brackets(sample) if len(sample.brackets.counts) else _fit_exponential(sample)
    fits = [exponential] if exponential else []
    if sample.distinct_ends > 1:
        fits += _fit_families(sample)
    return sorted(fits, key=lambda fit: fit.aic)


def _fit_exponential(sample: CensoredSample) -> Fit:
    """Fit the exponential distribution, with a chi-squared interval.

    With censoring the interval is Garwood's for a Poisson count. Without it, the total time has a gamma distribution.
    """
    events, exposure = sample.events, sample.exposure
    max_events = events + 1 if len(sample.censored.values) else events
    high, low = exposure / special.gammaincinv([events, max_events], [0.025, 0.975])
    mean = Estimate(exposure / events, float(low), float(high), "fitted")
    return Fit(
        "exponential", Estimate(1.0, method="exact"), mean, mean, sample.log_likelihood(stats.gamma, 1, mean.value)
    )


def _fit_exponential_to_brackets(sample: CensoredSample) -> Fit | None:
    """Fit the exponential distribution numerically, with a likelihood-ratio interval.

    Return None if no element was ever seen working, because the likelihood then has no maximum.
    """
    unit = sample.exposure / sample.events

    def log_likelihood(log_mean: float) -> float:
        return sample.log_likelihood(stats.weibull_min, 1, unit * math.exp(log_mean))

    best = optimize.minimize_scalar(
        lambda x: -log_likelihood(x), bounds=(-_WIDEST, _WIDEST), options={"xatol": 1e-10}
    ).x
    edge = log_likelihood(best) - _Z**2 / 2
    if max(log_likelihood(-2 * _WIDEST), log_likelihood(2 * _WIDEST)) >= edge or not math.isfinite(edge):
        return None
    low, high = (optimize.brentq(lambda x: log_likelihood(x) - edge, best, end * _WIDEST) for end in (-2, 2))
    mean = Estimate(unit * math.exp(best), unit * math.exp(low), unit * math.exp(high), "fitted")
    return Fit("exponential", Estimate(1.0, method="exact"), mean, mean, log_likelihood(best))


def _fit_families(sample: CensoredSample) -> Iterator[Fit]:
    """Yield the fit of each family whose likelihood has a clear maximum."""
    for name in counted(FAMILIES, "distributions fitted"):
        with suppress(np.linalg.LinAlgError, OverflowError):
            if fit := _fit_family(sample, name):
                yield fit


def _fit_family(sample: CensoredSample, name: str) -> Fit | None:
    """Maximise the likelihood by the Nelder-Mead method. Return None if the parameters diverge.

    The variables `logs` are the logarithms of the shape and of the scale, with the exponential fit's mean as the unit
    of time. The intervals are Wald intervals on the logarithms. The interval of the mean uses the delta method.
    """
    unit = sample.exposure / sample.events

    def cost(logs: Floats) -> float:
        return -sample.log_likelihood(FAMILIES[name], math.exp(logs[0]), unit * math.exp(logs[1])) / sample.events

    def log_mean(logs: Floats) -> float:
        shape = math.exp(logs[0])
        log_mean_per_scale = {"weibull": math.lgamma(1 + 1 / shape), "lognormal": shape**2 / 2, "gamma": logs[0]}
        return float(logs[1] + log_mean_per_scale[name])

    options = {"xatol": 1e-8, "fatol": 1e-11, "maxiter": 2000, "initial_simplex": [[0, 0], [0.5, 0], [0, -0.5]]}
    optimum = optimize.minimize(cost, [0, 0], method="Nelder-Mead", options=options).x
    log_shape, log_scale = optimum
    # A narrow distribution needs a smaller step in the scale.
    steps = _DIFFERENCE_STEP * np.diag([1, min(1, math.exp(log_shape if name == "lognormal" else -log_shape))])
    hessian = _hessian(cost, optimum, steps)
    np.linalg.cholesky(hessian)  # This raises unless the Hessian is positive definite.
    covariance = np.linalg.inv(hessian) / sample.events
    mean_gradient = np.array(
        [(log_mean(optimum + step) - log_mean(optimum - step)) / (2 * step.sum()) for step in steps]
    )

    def estimate(logarithm: float, gradient: Any, factor: float) -> Estimate:
        margin = _Z * math.sqrt(gradient @ covariance @ gradient)
        high = factor * math.exp(logarithm + margin) if logarithm + margin < _MAX_LOG_UPPER_END else None
        return Estimate(factor * math.exp(logarithm), factor * math.exp(logarithm - margin), high, "fitted")

    if abs(log_shape) > _MAX_LOG_SHAPE or abs(log_mean(optimum)) > _MAX_LOG_MEAN:
        return None
    shape, scale = estimate(log_shape, np.array([1, 0]), 1), estimate(log_scale, np.array([0, 1]), unit)
    return Fit(name, shape, scale, estimate(log_mean(optimum), mean_gradient, unit), -cost(optimum) * sample.events)


def _hessian(f: Callable[[Floats], float], x: Floats, steps: Floats) -> list[list[float]]:
    """Return the second derivatives of `f` at `x` by central differences. `steps` is a diagonal matrix."""
    return [
        [(f(x + a + b) - f(x + a - b) - f(x - a + b) + f(x - a - b)) / (4 * a.sum() * b.sum()) for a in steps]
        for b in steps
    ]
