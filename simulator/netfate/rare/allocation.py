"""Deciding whether forcing pays, and spreading the forced samples over the patterns.

All of this rests on rough means. A poor guess here costs time or precision, and never biases an estimate.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats
from netfate.rare.patterns import Pattern, Pool, Stratum, Window
from netfate.rare.processes import Processes
from netfate.units import TICKS_PER_SECOND

_MAX_SAMPLES = 3
"""The most forced samples of one stratum in a run."""
_MIN_GAIN = 2
"""Forcing is used if it makes the product of variance and work this many times smaller."""
_SELDOM = 0.1
"""Forcing is also used if most of the variance comes from incidents that happen less often than this in a run."""
_OUTAGES_SHARE = 0.25
"""The weight of the number of outages in the allocation, where that of the downtime is 1."""
_MIN_CARRIED_IN = 1e-4


class Risk(NamedTuple):
    """A chain of failures, with the loss that it is expected to cause."""

    pools: tuple[Pool, ...]
    windows: tuple[Window, ...]
    mean: float
    """The mean loss in a run."""
    size: float
    """The size-biased mean loss of one incident. The variance of the loss in a run is about `mean * size`."""
    duration: float
    """The size-biased mean length of one incident."""


def stratum_for(name: str, risks: Sequence[Risk], processes: Processes) -> Stratum | None:
    """Return the stratum that forces the rare ones of these risks, or None if plain runs measure them well.

    Both the downtime and the number of outages must be measured, and different risks may decide the two.
    """
    risks = [risk for risk in risks if risk.mean > 0 and risk.size > 0]
    if not risks:
        return None
    mean, size, duration = np.array([(risk.mean, risk.size, risk.duration) for risk in risks]).T
    lacking = _lacking(mean, size) + _OUTAGES_SHARE * _lacking(2 * mean / duration, size / duration)
    if not lacking.any():
        return None
    chosen = [(risk.pools, risk.windows, float(rate)) for risk, rate in zip(risks, lacking, strict=True) if rate]
    return stratum_of(name, _whole_samples(lacking), chosen, processes)._replace(is_targeted=True)


def _whole_samples(rates: Floats) -> int:
    return min(max(round(float(rates.sum())), 1), _MAX_SAMPLES)


def _lacking(mean: Floats, size: Floats) -> Floats:
    """Return how often in a run each risk should be forced. All rates are 0 if forcing does not pay.

    Each risk should be seen at a rate that is proportional to its mean. Forcing adds what plain runs lack of that.
    """
    mean, size = mean / mean.sum(), size / mean.sum()
    count, variance = mean / size, mean * size
    lacking = np.maximum(_MAX_SAMPLES * mean - count, 0)
    if not lacking.any():
        return lacking
    by_size, samples = np.argsort(-size, kind="stable"), _whole_samples(lacking)
    seldom_variance = variance[by_size][np.cumsum(count[by_size]) <= _SELDOM].sum()
    gain = variance.sum() / (mean**2 / (count + samples * lacking / lacking.sum())).sum() / (1 + samples)
    return lacking if gain >= _MIN_GAIN or seldom_variance >= variance.sum() / 2 else np.zeros_like(lacking)


def stratum_of(
    name: str,
    samples: int,
    chains: Sequence[tuple[tuple[Pool, ...], tuple[Window, ...], float]],
    processes: Processes,
) -> Stratum:
    """Return the stratum that forces each chain of pools, in its windows, in proportion to a weight."""
    weighted = [
        (pattern, weight * share)
        for pools, windows, weight in chains
        for pattern, share in variants(pools, windows, processes)
    ]
    weights = np.array([weight for _, weight in weighted])
    return Stratum(name, samples, [pattern for pattern, _ in weighted], weights / weights.sum())


def variants(
    pools: tuple[Pool, ...], windows: tuple[Window, ...], processes: Processes
) -> Iterator[tuple[Pattern, float]]:
    """Yield the patterns in which the first failure begins inside the window and before it, each with its share."""
    first, shares = pools[0].processes, pools[0].weights / pools[0].weights.sum()
    can_be_earlier = processes.faults.steady or windows[-1][0] > 0
    length = sum(end - start for start, end in windows) / len(windows) / TICKS_PER_SECOND
    residual = processes.residual[first]
    is_earlier = np.where(processes.is_static[first], 1, residual / (residual + length) if can_be_earlier else 0)
    carried_in = 1.0 if processes.is_static[first].all() else float(shares @ is_earlier)
    if carried_in < 1:
        yield Pattern(pools, windows), 1 - carried_in
    if carried_in >= _MIN_CARRIED_IN:
        yield Pattern(pools, windows, carried_in=True), carried_in
