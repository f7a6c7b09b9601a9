"""95% intervals that hold up when outages are rare.

A run's downtime is mostly 0 and now and then large, and the usual mean +- t * standard error then misses the truth
far more often than once in twenty. These intervals take the mean and its variance for those of so many equal events,
and give the exact interval for that count: binomial where the quantity has a ceiling, Poisson where it has none.
With many events they become the t interval.
"""

import math
from typing import NamedTuple

from scipy import special

from netfate.result import Label, Method, Metric
from netfate.runner.tally import RatioTally, Sample

FEW_RUNS = 10
"""An interval that rests on fewer runs than this gets a warning."""
_TAIL = 0.025
_Z = float(special.ndtri(1 - _TAIL))


class Estimate(NamedTuple):
    value: float
    low: float | None = None
    high: float | None = None
    method: Method = "simulated"
    """`bound` if the runs never showed the thing measured: the interval then says how much they can have missed."""

    def over(self, whole: float) -> "Estimate":
        """As a share of the most that it can be."""
        low, high = (None if end is None else min(end / whole, 1.0) for end in (self.low, self.high))
        return Estimate(min(self.value / whole, 1.0), low, high, self.method)

    def times(self, factor: float) -> "Estimate":
        low, high = (None if end is None else end * factor for end in (self.low, self.high))
        return Estimate(self.value * factor, low, high, self.method)

    def widened(self, down: float, up: float) -> "Estimate":
        return self._replace(
            low=None if self.low is None else self.low - down, high=None if self.high is None else self.high + up
        )

    def named(self, name: str, /, **labels: Label) -> Metric:
        return Metric(name, labels, self.value, self.low, self.high, method=self.method)

    @property
    def room(self) -> float:
        """How much more than the value it may be."""
        return 0.0 if self.high is None else self.high - self.value

    def complement(self) -> "Estimate":
        low, high = (None if end is None else 1 - end for end in (self.high, self.low))
        return Estimate(1 - self.value, low, high, self.method)

    def capped(self, whole: "Estimate") -> "Estimate":
        """A bound on a part, tightened by the interval of the whole that it is a part of."""
        if self.method != "bound" or whole.high is None:
            return self
        return self._replace(high=min(whole.high, math.inf if self.high is None else self.high))


def unseen_share(runs: int) -> float:
    """With 95% confidence, what none of so many runs showed happens in at most this share of all runs."""
    return -math.expm1(math.log(2 * _TAIL) / runs)


def unseen_count(runs: int) -> float:
    """With 95% confidence, independent events that none of so many runs showed come at most so often in a run."""
    return -math.log(2 * _TAIL) / runs


def mean_of(sample: Sample, ceiling: float = math.inf) -> Estimate:
    """The mean of a quantity that lies between 0 and the ceiling."""
    if sample.least == sample.most:
        if sample.runs == 1 and 0 < sample.mean < ceiling:
            return Estimate(sample.mean)
        unseen = unseen_share(sample.runs)
        high = None if math.isinf(ceiling) else sample.mean + unseen * (ceiling - sample.mean)
        return Estimate(sample.mean, sample.mean * (1 - unseen), high, "bound")
    floor, variance, freedom = sample.floor, sample.variance / sample.runs, float(sample.runs - 1)
    if sample.most < ceiling and variance:  # a few events say little of how large events are
        freedom = min(freedom, max(2, (sample.mean - sample.least) ** 2 / variance))
    low, high = _as_events(sample.mean - floor, variance, freedom, ceiling - floor)
    return Estimate(sample.mean, min(floor + low, sample.mean), max(floor + high, sample.mean))


def ratio_of(tally: RatioTally) -> Estimate:
    """There is no interval until several runs have contributed different ratios."""
    if tally.nonzero < 3 or tally.variance <= (1e-7 * tally.ratio) ** 2:
        return Estimate(tally.ratio)
    return Estimate(tally.ratio, *_as_events(tally.ratio, tally.variance, tally.nonzero - 1, math.inf))


def difference_of(more: Sample, less: Sample) -> Estimate:
    """The mean of a signed quantity, from its positive part and its negative part in each run.

    Each part gets its own interval and the two are combined with their correlation. A sign that no run showed is
    still allowed a few events of the other's size, so that two or three lucky runs prove nothing.
    """
    value, runs = more.mean - less.mean, more.runs
    if runs == 1 or not (more.variance or less.variance):
        return Estimate(value)
    spread = math.sqrt(more.variance * less.variance)
    correlation = -more.mean * less.mean * runs / (runs - 1) / spread if spread else 0

    def margins(part: Sample, other: Sample) -> tuple[float, float]:
        if not part.variance:
            return 0, -math.log(_TAIL) * other.variance / runs / other.mean
        _, low, high, _ = mean_of(part)
        assert low is not None and high is not None
        return part.mean - low, high - part.mean

    def combined(a: float, b: float) -> float:
        return math.sqrt(max(a * a + b * b - 2 * correlation * a * b, 0))

    (more_down, more_up), (less_down, less_up) = margins(more, less), margins(less, more)
    return Estimate(value, value - combined(more_down, less_up), value + combined(more_up, less_down))


def _as_events(mean: float, variance: float, freedom: float, ceiling: float) -> tuple[float, float]:
    """The interval of a mean with this variance, which is itself an estimate with so many degrees of freedom."""
    variance *= (special.stdtrit(freedom, 1 - _TAIL) / _Z) ** 2
    share = mean / ceiling
    if mean <= 0 or share >= 1 or variance <= 0:  # the runs differ only in their last digits
        return mean, mean
    events = mean * mean * (1 - share) / variance
    others = events * (1 - share) / share if share else math.inf
    if min(events, others) > 1e7:
        return mean - _Z * math.sqrt(variance), mean + _Z * math.sqrt(variance)
    if share < 1e-6:
        low, high = special.gammaincinv([events, events + 1], [_TAIL, 1 - _TAIL]) * mean / events
    else:
        low, high = special.betaincinv([events, events + 1], [others + 1, others], [_TAIL, 1 - _TAIL]) * ceiling
    return float(low), float(high)
