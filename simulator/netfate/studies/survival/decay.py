"""The order in which the elements of a run fail, and where along it the network is looked at.

The points looked at are the study's FERs, and then its times.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from netfate.arrays import Bools, Floats, Ints
from netfate.faults.lifetimes import Lifetimes
from netfate.faults.streams import RandomStreams, keys_of
from netfate.faults.trace import BEFORE
from netfate.kernels.shuffle import shuffle


def count_of(fer: float, elements: int) -> int:
    return round(fer * elements)


def normalized_time(failed: Ints | int, elements: int) -> Floats:
    """The mean time until so many have failed, in mean lifetimes, if these are exponential: the paper's Eq. 2."""
    return digamma(elements + 1) - digamma(elements + 1 - np.asarray(failed))


def random_orders(seed: int, purpose: str, runs: range, elements: Ints, bounds: Ints | None = None) -> Ints:
    """A row for each run. Run 0 does not exist, and its streams give every other run a seed."""
    seeds = RandomStreams(seed, 0).bits("order", keys_of([purpose]), np.arange(runs.start, runs.stop))
    orders = np.empty((len(runs), len(elements)), np.int32)
    shuffle(np.asarray(elements, np.int32), np.array([0, len(elements)]) if bounds is None else bounds, seeds, orders)
    return orders


class Pool(NamedTuple):
    """Elements of which so many, drawn anew for each run, are down from the start."""

    elements: Ints
    down: int


class Failures(NamedTuple):
    """A row for each run."""

    orders: Ints
    counts: Ints
    """How many of the order are down at each point."""
    clock: Floats | None = None
    """When each of the order fails."""


class Decay(ABC):
    def __init__(self, seed: int, counted: Ints, fers: Sequence[float], pools: Sequence[Pool]) -> None:
        """The FER is the share of the `counted` elements that are down."""
        self.seed, self.counted, self.pools = seed, counted, pools
        self.wanted = np.array([count_of(fer, len(counted)) for fer in fers], np.int64)
        self.starts_whole = not any(pool.down for pool in pools)
        self._start_is_certain = all(pool.down in (0, len(pool.elements)) for pool in pools)

    @property
    @abstractmethod
    def is_random(self) -> bool: ...

    @property
    @abstractmethod
    def certain(self) -> Bools:
        """For each point, whether the same elements are down in every run."""

    @abstractmethod
    def failures(self, runs: range) -> Failures: ...

    @abstractmethod
    def progress(self, failures: Failures, counts: Ints) -> tuple[Ints, Floats]:
        """By run, for some counts along its order: the counted elements that are down by then, and the time.

        The time is infinite where the order does not get so far.
        """

    def _down_at_first(self, runs: range) -> list[Ints]:
        return [
            random_orders(self.seed, f"also {place}", runs, pool.elements)[:, : pool.down]
            for place, pool in enumerate(self.pools)
        ]


class Ordered(Decay):
    """Elements fail one at a time, in stretches within which all orders are equally likely. Time is normalized."""

    def __init__(self, seed: int, counted: Ints, bounds: Ints, fers: Sequence[float], pools: Sequence[Pool]) -> None:
        super().__init__(seed, counted.astype(np.int32), fers, pools)
        self._bounds, self._before = bounds, sum(pool.down for pool in pools)

    @property
    def is_random(self) -> bool:
        return len(self._bounds) <= len(self.counted) or not self._start_is_certain

    @property
    def certain(self) -> Bools:
        return np.isin(self.wanted, self._bounds) & self._start_is_certain

    def failures(self, runs: range) -> Failures:
        orders = random_orders(self.seed, "fail", runs, self.counted, self._bounds)
        if self.pools:
            orders = np.hstack([*self._down_at_first(runs), orders])
        return Failures(orders, np.tile(self._before + self.wanted, (len(runs), 1)))

    def progress(self, failures: Failures, counts: Ints) -> tuple[Ints, Floats]:
        failed = np.clip(counts - self._before, 0, len(self.counted))
        return failed, np.where(counts > failures.orders.shape[1], np.inf, normalized_time(failed, len(self.counted)))


class Timed(Decay):
    """Elements fail as the scenario has it. A FER is reached with the whole of the strike that gets there."""

    def __init__(
        self,
        seed: int,
        counted: Ints,
        lifetimes: Lifetimes,
        mortal: Ints,
        is_random: bool,
        fers: Sequence[float],
        times: Sequence[float],
        pools: Sequence[Pool],
    ) -> None:
        """`mortal` has all the nodes and links that may be down at some time."""
        super().__init__(seed, counted, fers, pools)
        self.lifetimes, self._mortal, self._times = lifetimes, mortal.astype(np.int32), times
        self._is_random = is_random or not self._start_is_certain
        self.starts_whole = self.starts_whole and not lifetimes.down_at_first[mortal].any()
        self._is_counted = np.zeros(len(lifetimes.mean_life), bool)
        self._is_counted[counted] = True
        self.mean_life = float(lifetimes.mean_life[counted].mean())
        """Infinite unless each has a rule of its own."""

    @property
    def is_random(self) -> bool:
        return self._is_random

    @property
    def certain(self) -> Bools:
        at_start = np.concatenate([self.wanted == 0, np.equal(self._times, 0)])
        return (at_start & self.starts_whole) | (not self.is_random)

    def failures(self, runs: range) -> Failures:
        orders, clock = np.empty((len(runs), len(self._mortal)), np.int32), np.empty((len(runs), len(self._mortal)))
        counts, pools = [], self._down_at_first(runs)
        for row, run in enumerate(runs):
            times = self.lifetimes.draw(RandomStreams(self.seed, run))
            for pool in pools:
                times[pool[row]] = BEFORE
            orders[row] = self._mortal[np.argsort(times[self._mortal])]
            clock[row] = times[orders[row]]
            reached = np.concatenate([[BEFORE], clock[row, self._is_counted[orders[row]]]])[self.wanted]
            moments = np.minimum(np.concatenate([reached, self._times]), np.finfo(float).max)
            counts.append(np.searchsorted(clock[row], moments, "right"))
        return Failures(orders, np.array(counts), clock)

    def progress(self, failures: Failures, counts: Ints) -> tuple[Ints, Floats]:
        assert failures.clock is not None
        failed, time = np.empty_like(counts), np.empty(counts.shape)
        for row, (order, clock) in enumerate(zip(failures.orders, failures.clock, strict=True)):
            moments = np.concatenate([[BEFORE], clock, [np.inf]])[counts[row]]
            failed[row] = np.searchsorted(clock[self._is_counted[order]], moments, "right")
            time[row] = np.maximum(moments, 0)
        return failed, time
