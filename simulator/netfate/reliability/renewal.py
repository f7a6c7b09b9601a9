"""The point unavailability of an alternating renewal process that starts new."""

import math

import numpy as np

from netfate.arrays import Floats
from netfate.faults.distributions import Distribution, Exponential

_GRID_POINTS = 4096
_SAMPLES_PER_CELL = 64
"""The number of points at which a distribution function is averaged between two points of the grid."""
_FFT_SIZE = 2**15
_DAMPING = 1e-12
"""The factor by which exponential tilting shrinks the mass that wraps around the end of the FFT."""


def has_closed_form(lifetime: Distribution, repair: Distribution | None) -> bool:
    """Return whether `point_unavailability` is exact for these distributions."""
    return repair is None or (isinstance(lifetime, Exponential) and isinstance(repair, Exponential))


def point_unavailability(lifetime: Distribution, repair: Distribution | None, time: float) -> float:
    """Return the probability that a unit is down, `time` seconds after it was new.

    Without a closed form, the renewal equation is solved on a grid of times, by generating functions and the FFT.
    """
    has_failed = float(lifetime.cdf(np.array(time)))
    if repair is None or not has_failed:
        return has_failed
    if has_closed_form(lifetime, repair):
        mttf, mttr = lifetime.expectation, repair.expectation
        return mttr / (mttf + mttr) * -math.expm1(-time / mttf - time / mttr)
    step, damping = time / (_GRID_POINTS - 0.5), _DAMPING ** (np.arange(_GRID_POINTS) / _FFT_SIZE)
    failure_transform = np.fft.rfft(_discretised(lifetime, step) * damping, _FFT_SIZE)
    repair_transform = np.fft.rfft(_discretised(repair, step) * damping, _FFT_SIZE)
    transform = failure_transform * (1 - repair_transform) / (1 - failure_transform * repair_transform)
    failures_minus_repairs = np.fft.irfft(transform)[:_GRID_POINTS] / damping
    return float(np.clip(failures_minus_repairs.sum(), 0, has_failed))


def _discretised(distribution: Distribution, step: float) -> Floats:
    """Return a distribution's probability mass at each point of a grid with this step, in seconds.

    Each duration is shared between its two nearest points. That keeps the mean even of durations far below one step.
    """
    count = _GRID_POINTS * _SAMPLES_PER_CELL
    midpoints = np.arange(count) + 0.5
    cumulative = distribution.cdf(midpoints * step / _SAMPLES_PER_CELL).reshape(_GRID_POINTS, -1).mean(axis=1)
    in_first_cell = float(distribution.cdf(np.array(step)))
    short_durations = distribution.quantile(in_first_cell * midpoints / count)
    cumulative[0] = in_first_cell * (1 - short_durations.mean() / step)
    return np.diff(cumulative, prepend=0)
