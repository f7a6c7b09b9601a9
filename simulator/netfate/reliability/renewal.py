"""The point unavailability of an alternating renewal process that starts new, and the grid on which it is solved."""

import math

import numpy as np
from numpy.typing import NDArray

from netfate.arrays import Floats
from netfate.faults.distributions import Distribution, Exponential

Transform = NDArray[np.complex128]
"""A generating function, at the points that the FFT takes."""

_GRID_POINTS = 4096
_FFT_SIZE = 2**15
_DAMPING = 1e-12 ** (np.arange(_GRID_POINTS) / _FFT_SIZE)
"""Exponential tilting, which shrinks the mass that wraps around the end of the FFT by the factor 1e-12."""
_MIN_BY_DIFFERENCE = 1e-6
"""A smaller probability has too few digits as a difference of limited means."""


class Grid:
    """Evenly spaced times from 0, on which durations are added by multiplying their generating functions.

    Each point stands for the times within half a step of it, and the last such cell ends at `end` seconds.
    """

    def __init__(self, end: float) -> None:
        self.step = end / (_GRID_POINTS - 0.5)
        self.cell_ends = (np.arange(_GRID_POINTS) + 0.5) * self.step

    def transform(self, distribution: Distribution) -> Transform:
        """Return the generating function of a distribution.

        Each duration is shared between its two nearest points. That keeps the mean even of those far below one step.
        """
        cumulative = 1 - np.diff(distribution.limited_mean(np.arange(_GRID_POINTS + 1) * self.step)) / self.step
        is_tiny = cumulative < _MIN_BY_DIFFERENCE
        cumulative[is_tiny] = distribution.cdf(self.cell_ends[is_tiny])
        return self.transform_cumulative(cumulative)

    def transform_cumulative(self, cumulative: Floats) -> Transform:
        """Return the generating function of a distribution that has these probabilities up to `cell_ends`."""
        return np.fft.rfft(np.diff(cumulative, prepend=0) * _DAMPING, _FFT_SIZE)

    def masses(self, transform: Transform) -> Floats:
        """Return the mass at each point, given the generating function."""
        return np.fft.irfft(transform)[:_GRID_POINTS] / _DAMPING


def is_periodic(lifetime: Distribution, repair: Distribution | None) -> bool:
    """Return whether all cycles of failure and repair have the same length."""
    return repair is not None and not (lifetime.is_random or repair.is_random)


def is_markovian(lifetime: Distribution, repair: Distribution | None) -> bool:
    """Return whether the lifetime and the repair time are both exponential."""
    return isinstance(lifetime, Exponential) and isinstance(repair, Exponential)


def has_closed_form(lifetime: Distribution, repair: Distribution | None) -> bool:
    """Return whether `point_unavailability` is exact for these distributions."""
    return repair is None or is_markovian(lifetime, repair) or is_periodic(lifetime, repair)


def point_unavailability(lifetime: Distribution, repair: Distribution | None, time: float) -> float:
    """Return the probability that a unit is down, `time` seconds after it was new.

    Without a closed form, the renewal equation is solved on a grid of times.
    """
    has_failed = float(lifetime.cdf(np.array(time)))
    if repair is None or not has_failed:
        return has_failed
    mttf, mttr = lifetime.expectation, repair.expectation
    if is_markovian(lifetime, repair):
        return mttr / (mttf + mttr) * -math.expm1(-time / mttf - time / mttr)
    if is_periodic(lifetime, repair):
        return float(time % (mttf + mttr) >= mttf)
    grid = Grid(time)
    failures, repairs = grid.transform(lifetime), grid.transform(repair)
    failures_minus_repairs = grid.masses(failures * (1 - repairs) / (1 - failures * repairs))
    return float(np.clip(failures_minus_repairs.sum(), 0, has_failed))
