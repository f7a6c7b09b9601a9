"""The metrics of the reliable phase, which lasts until the first server is cut off."""

import math
from collections.abc import Iterator

from netfate.diagnostics import warn
from netfate.faults.distributions import Distribution, Exponential, Weibull, exponential
from netfate.result import Metric
from netfate.runner.intervals import Estimate
from netfate.studies.survival.failure_process import FailureProcess, TimedFailures, normalized_time
from netfate.studies.survival.min_cuts import MinCuts

MAX_APPROXIMATION_ERROR = 0.1
"""A larger relative error of the Burtin-Pittel approximation gets a warning."""


def min_cut_metrics(cuts: MinCuts | None) -> Iterator[Metric]:
    """Yield the size and the number of the min-cuts, as far as they are known."""
    if cuts is None:
        return
    if cuts.size is not None:
        yield Metric("min_cut_size", {}, cuts.size)
    if cuts.number is None:
        warn("Counting the min-cuts would take too long, so the MTTF is not approximated.")
    else:
        yield Metric("min_cut_count", {}, cuts.number)


def first_cut_metrics(process: FailureProcess, time: Estimate, fer: Estimate, cuts: MinCuts | None) -> Iterator[Metric]:
    """Yield the MTTF, the critical FER and the approximate MTTF of elements that fail in no targeted order.

    `time` and `fer` are the means over the runs, at the first cut. Only `TimedFailures` give metrics in seconds. Any
    other process counts its time in means of an exponential lifetime.
    """
    if isinstance(process, TimedFailures):
        in_seconds, mean_lifetime, distribution = True, process.mean_lifetime, process.lifetimes.common_distribution
    else:
        in_seconds, mean_lifetime, distribution = False, 1.0, exponential(1)
    elements, (size, count) = len(process.counted), cuts or (None, None)
    if isinstance(distribution, Exponential) and size and count == math.comb(elements, size):
        # Every set of this size is a min-cut, as are any two switches of a DCell2. This is Eq. 11 of Couto et al.
        time = Estimate(mean_lifetime * float(normalized_time(size, elements)), method="exact")
        fer = Estimate(size / elements, method="exact")
    if in_seconds:
        yield time.named("mttf")
    if math.isfinite(mean_lifetime):
        yield time.times(1 / mean_lifetime).named("nmttf")
    yield fer.named("critical_fer")
    if size and count and (approximation := _approximate_nmttf(size, count, distribution)) is not None:
        if in_seconds:
            yield Metric("mttf_approx", {}, approximation * mean_lifetime, method="approximate")
        yield Metric("nmttf_approx", {}, approximation, method="approximate")
        error = _relative_error(approximation, time.times(1 / mean_lifetime))
        yield error.named("approx_error")
        if (error.value if error.low is None else error.low) > MAX_APPROXIMATION_ERROR:
            warn(
                f"The Burtin-Pittel approximation of the MTTF is more than {MAX_APPROXIMATION_ERROR:.0%} off. "
                "Do not use it."
            )


def burtin_pittel(size: int, count: int, shape: float = 1) -> float:
    """Return the Burtin-Pittel approximation of the MTTF, for `count` min-cuts of `size` elements each.

    The elements have Weibull lifetimes with this shape, and the result is in units of their scale. With shape 1 this is
    Eq. 6 of Couto et al.
    """
    return count ** (-1 / (size * shape)) * math.gamma(1 + 1 / (size * shape))


def _approximate_nmttf(size: int, count: int, distribution: Distribution | None) -> float | None:
    """Return the approximate MTTF in mean lifetimes, if the elements share a distribution that has a formula."""
    if isinstance(distribution, Weibull):
        return burtin_pittel(size, count, distribution.shape) / distribution.mean_per_scale
    return burtin_pittel(size, count) if isinstance(distribution, Exponential) else None


def _relative_error(approximation: float, truth: Estimate) -> Estimate:
    """Return the absolute value of the relative error, with the range that it takes over the interval of the truth."""
    error = Estimate(abs(1 - approximation / truth.value), method="exact" if truth.method == "exact" else "simulated")
    if truth.low and truth.high:
        at_ends = [abs(1 - approximation / end) for end in (truth.low, truth.high)]
        return error._replace(low=0.0 if truth.low <= approximation <= truth.high else min(at_ends), high=max(at_ends))
    return error
