"""The order in which the elements of a run fail, and the points at which the network is measured.

The points are the study's FERs, followed by its times. A FER, or failed elements ratio, is the share of the counted
elements that are down.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from netfate.arrays import Bools, Floats, Ints
from netfate.faults.distributions import Empirical, Fixed
from netfate.faults.lifetimes import Lifetimes
from netfate.faults.model import FaultModel
from netfate.faults.rules import IndependentFailures
from netfate.faults.streams import RandomStreams, keys_of
from netfate.faults.trace import BEFORE
from netfate.kernels.shuffle import shuffle


def failure_count(fer: float, elements: int) -> int:
    """Return the number of failures that a FER stands for. An exact half is rounded to the even number."""
    return round(fer * elements)


def normalized_time(failed: Ints | int, elements: int) -> Floats:
    """Return the mean time until `failed` of the elements are down, in mean lifetimes.

    The lifetimes are independent and exponential, with one mean. This is Eq. 2 of Couto et al., a difference of two
    harmonic numbers.
    """
    return digamma(elements + 1) - digamma(elements + 1 - np.asarray(failed))


def random_orders(seed: int, purpose: str, runs: range, elements: Ints, bounds: Ints | None = None) -> Ints:
    """Return a random permutation of the elements for each run: int32, shape (runs, elements).

    With `bounds`, each segment between two bounds is shuffled by itself. Runs are numbered from 1, so the streams of
    run 0 are free to give each run its seed.
    """
    seeds = RandomStreams(seed, 0).bits("order", keys_of([purpose]), np.arange(runs.start, runs.stop))
    orders = np.empty((len(runs), len(elements)), np.int32)
    shuffle(np.asarray(elements, np.int32), np.array([0, len(elements)]) if bounds is None else bounds, seeds, orders)
    return orders


class Pool(NamedTuple):
    """The elements of one entry of `also`. Each run draws `down` of them, which are down from the start."""

    elements: Ints
    down: int


class Failures(NamedTuple):
    """The failures of a batch of runs."""

    orders: Ints
    """The elements in the order in which they fail: int32, shape (runs, failures)."""
    counts: Ints
    """The number of elements of the order that are down at each point: shape (runs, points)."""
    times: Floats | None = None
    """The time of each failure in `orders`, in seconds, if the failures have times."""


class FailureProcess(ABC):
    """The way in which the elements fail in the runs of a survival study."""

    def __init__(self, seed: int, counted: Ints, fers: Sequence[float], pools: Sequence[Pool]) -> None:
        """The FER is the share of the `counted` elements that are down."""
        self.seed, self.counted, self.pools = seed, counted, pools
        self.fer_counts = np.array([failure_count(fer, len(counted)) for fer in fers], np.int64)
        """The number of counted failures that each FER stands for."""
        self.starts_intact = not any(pool.down for pool in pools)
        """Whether every run starts with nothing down."""
        self.fails_one_by_one = True
        """Whether every run stops at exactly the number of failures that a FER stands for."""
        self._start_is_certain = all(pool.down in (0, len(pool.elements)) for pool in pools)

    @property
    @abstractmethod
    def is_random(self) -> bool:
        """Whether two runs can differ."""

    @property
    @abstractmethod
    def is_certain(self) -> Bools:
        """Whether the same elements are down in every run, for each point."""

    @abstractmethod
    def failures(self, runs: range) -> Failures:
        """Draw the failures of these runs."""

    @abstractmethod
    def progress(self, failures: Failures, counts: Ints) -> tuple[Ints, Floats]:
        """Return the number of counted elements that are down, and the time, after some numbers of failures.

        `counts` has a row for each run, and both results have its shape. The time is infinite for a count that the run
        never reaches.
        """

    def _down_from_start(self, runs: range) -> list[Ints]:
        """Return the elements of each pool that are down from the start, with shape (runs, pool.down)."""
        return [
            random_orders(self.seed, f"also {index}", runs, pool.elements)[:, : pool.down]
            for index, pool in enumerate(self.pools)
        ]


class OrderedFailures(FailureProcess):
    """Elements fail one at a time, and no times are drawn. `progress` gives the `normalized_time`.

    `bounds` divides the counted elements into segments. The segments fail in turn, each in a uniformly random order.
    """

    def __init__(self, seed: int, counted: Ints, bounds: Ints, fers: Sequence[float], pools: Sequence[Pool]) -> None:
        super().__init__(seed, counted.astype(np.int32), fers, pools)
        self._bounds, self._initial_failures = bounds, sum(pool.down for pool in pools)

    @property
    def is_random(self) -> bool:
        has_ties = len(self._bounds) <= len(self.counted)
        return has_ties or not self._start_is_certain

    @property
    def is_certain(self) -> Bools:
        return np.isin(self.fer_counts, self._bounds) & self._start_is_certain

    def failures(self, runs: range) -> Failures:
        orders = random_orders(self.seed, "fail", runs, self.counted, self._bounds)
        if self.pools:
            orders = np.hstack([*self._down_from_start(runs), orders])
        return Failures(orders, np.tile(self._initial_failures + self.fer_counts, (len(runs), 1)))

    def progress(self, failures: Failures, counts: Ints) -> tuple[Ints, Floats]:
        failed = np.clip(counts - self._initial_failures, 0, len(self.counted))
        return failed, np.where(counts > failures.orders.shape[1], np.inf, normalized_time(failed, len(self.counted)))


class TimedFailures(FailureProcess):
    """Elements fail at the times that the scenario's faults give them, in seconds.

    One strike of a risk group can take down several elements at once, and so pass a FER. The network is then measured
    after the whole strike.
    """

    def __init__(
        self,
        seed: int,
        counted: Ints,
        faults: FaultModel,
        lifetimes: Lifetimes,
        can_fail: Ints,
        fers: Sequence[float],
        times: Sequence[float],
        pools: Sequence[Pool],
    ) -> None:
        """`can_fail` lists all the nodes and links that may be down at some time, whether they are counted or not."""
        super().__init__(seed, counted, fers, pools)
        self.lifetimes, self._can_fail, self._point_times = lifetimes, can_fail.astype(np.int32), times
        self._is_random = faults.is_random or not self._start_is_certain
        self.fails_one_by_one = not (faults.static_sources or len(faults.script.element)) and all(
            isinstance(source, IndependentFailures) and not isinstance(source.renewals.lifetime, Fixed | Empirical)
            for source in faults.renewal_sources
        )
        self.starts_intact = self.starts_intact and not lifetimes.can_start_down[can_fail].any()
        self._is_counted = np.zeros(len(lifetimes.mean_life), bool)
        self._is_counted[counted] = True
        self.mean_lifetime = float(lifetimes.mean_life[counted].mean())
        """The average over the counted elements, in seconds. It is infinite unless a failure rule gives each a mean."""

    @property
    def is_random(self) -> bool:
        return self._is_random

    @property
    def is_certain(self) -> Bools:
        at_start = np.concatenate([self.fer_counts == 0, np.equal(self._point_times, 0)])
        return (at_start & self.starts_intact) | (not self.is_random)

    def failures(self, runs: range) -> Failures:
        shape = len(runs), len(self._can_fail)
        orders, times = np.empty(shape, np.int32), np.empty(shape)
        counts, down_from_start = [], self._down_from_start(runs)
        for row, run in enumerate(runs):
            time_of_element = self.lifetimes.draw(RandomStreams(self.seed, run))
            for down in down_from_start:
                time_of_element[down[row]] = BEFORE
            orders[row] = self._can_fail[np.argsort(time_of_element[self._can_fail])]
            times[row] = time_of_element[orders[row]]
            fer_times = np.concatenate([[BEFORE], times[row, self._is_counted[orders[row]]]])[self.fer_counts]
            # The times are made finite, so that the elements that never fail stay up at a FER that is never reached.
            moments = np.minimum(np.concatenate([fer_times, self._point_times]), np.finfo(float).max)
            counts.append(np.searchsorted(times[row], moments, "right"))
        return Failures(orders, np.array(counts), times)

    def progress(self, failures: Failures, counts: Ints) -> tuple[Ints, Floats]:
        assert failures.times is not None
        failed, elapsed = np.empty_like(counts), np.empty(counts.shape)
        for row, (order, times) in enumerate(zip(failures.orders, failures.times, strict=True)):
            moments = np.concatenate([[BEFORE], times, [np.inf]])[counts[row]]
            failed[row] = np.searchsorted(times[self._is_counted[order]], moments, "right")
            elapsed[row] = np.maximum(moments, 0)
        return failed, elapsed
