"""95% confidence intervals that keep their coverage when outages are rare.

A run's downtime is mostly 0 and now and then large. The usual t interval then misses the truth far more often than once
in twenty. So these intervals match the sample's mean and variance to a count of equal events, and give the exact
interval of that count: Clopper and Pearson's binomial interval if the quantity has a ceiling, and Garwood's Poisson
interval if it has none. With many events both approach the t interval.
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
    """A value with its 95% confidence interval. An end that does not exist is None."""

    value: float
    low: float | None = None
    high: float | None = None
    method: Method = "simulated"
    """The method is `bound` if the runs never showed the thing measured. The interval then bounds what they missed."""

    def over(self, whole: float) -> "Estimate":
        """Return the estimate as a share of `whole`, which is the largest value that it can have."""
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
        """Return the estimate as a row of a result."""
        return Metric(name, labels, self.value, self.low, self.high, method=self.method)

    @property
    def room(self) -> float:
        """The distance from the value to the upper end of the interval."""
        return 0.0 if self.high is None else self.high - self.value

    def complement(self) -> "Estimate":
        low, high = (None if end is None else 1 - end for end in (self.high, self.low))
        return Estimate(1 - self.value, low, high, self.method)

    def capped(self, whole: "Estimate") -> "Estimate":
        """Return the estimate of a part, with its interval cut off at the upper end of the whole."""
        if whole.high is None or self.low is None:
            return self
        return self._replace(high=max(self.value, min(whole.high, math.inf if self.high is None else self.high)))

    def covering(self, *parts: "Estimate") -> "Estimate":
        """Return the estimate of a whole, with neither end of its interval below that end of a measured part.

        A part can have the higher end if it rests on a few large events, which the many small events of another part
        hide in the whole. The part's end is then the more honest one.
        """
        if self.low is None or self.high is None:
            return self
        measured = [part for part in parts if part.method != "bound"]
        low, high = (
            max([self.low, *(part.low or 0 for part in measured)]),
            max([self.high, *(part.high or 0 for part in measured)]),
        )
        return self._replace(low=min(low, self.value), high=high)


def unseen_share(runs: int) -> float:
    """Return the upper 95% confidence bound on the probability of something that none of the runs showed."""
    return -math.expm1(math.log(2 * _TAIL) / runs)


def unseen_count(runs: int) -> float:
    """Return the upper 95% confidence bound on the mean count in a run, of Poisson events that no run showed."""
    return -math.log(2 * _TAIL) / runs


def mean_of(sample: Sample, ceiling: float = math.inf) -> Estimate:
    """Estimate the mean of a quantity that lies between 0 and the ceiling."""
    if sample.minimum == sample.maximum:
        if sample.runs == 1 and 0 < sample.mean < ceiling:
            return Estimate(sample.mean)
        unseen = unseen_share(sample.runs)
        high = None if math.isinf(ceiling) else sample.mean + unseen * (ceiling - sample.mean)
        return Estimate(sample.mean, sample.mean * (1 - unseen), high, "bound")
    floor, variance, freedom = sample.floor, sample.variance / sample.runs, float(sample.runs - 1)
    if sample.maximum < ceiling and variance:  # a few events say little of how large events are
        freedom = min(freedom, max(2, (sample.mean - sample.minimum) ** 2 / variance))
    low, high = _as_events(sample.mean - floor, variance, freedom, ceiling - floor)
    return Estimate(sample.mean, min(floor + low, sample.mean), max(floor + high, sample.mean))


def ratio_of(tally: RatioTally) -> Estimate:
    """Estimate a ratio of totals. There is no interval until several runs have contributed different ratios."""
    if tally.nonzero < 3 or tally.variance <= (1e-7 * tally.ratio) ** 2:
        return Estimate(tally.ratio)
    return Estimate(tally.ratio, *_as_events(tally.ratio, tally.variance, tally.nonzero - 1, math.inf))


def difference_of(positive: Sample, negative: Sample, signed: Sample | None = None) -> Estimate:
    """Estimate the mean of a signed quantity, from its positive part and its negative part in each run.

    Each part gets an interval, and the two are combined with their correlation by the method of variance estimates
    recovery (MOVER). A sign that no run showed is still allowed a few events of the other sign's size, so that two or
    three lucky runs prove nothing.

    A run of several weighted samples can have both parts. Their correlation then follows from the `signed` quantity.
    """
    value, runs = positive.mean - negative.mean, positive.runs
    if runs == 1 or not (positive.variance or negative.variance):
        return Estimate(value)
    spread = math.sqrt(positive.variance * negative.variance)
    if signed is None:
        covariance = -positive.mean * negative.mean * runs / (runs - 1)
    else:
        covariance = (positive.variance + negative.variance - signed.variance) / 2
    correlation = covariance / spread if spread else 0

    def margins(part: Sample, other: Sample) -> tuple[float, float]:
        if not part.variance:
            return 0, -math.log(_TAIL) * other.variance / runs / other.mean
        _, low, high, _ = mean_of(part)
        assert low is not None and high is not None
        return part.mean - low, high - part.mean

    def combined(a: float, b: float) -> float:
        return math.sqrt(max(a * a + b * b - 2 * correlation * a * b, 0))

    (positive_down, positive_up), (negative_down, negative_up) = (
        margins(positive, negative),
        margins(negative, positive),
    )
    return Estimate(value, value - combined(positive_down, negative_up), value + combined(positive_up, negative_down))


def _as_events(mean: float, variance: float, freedom: float, ceiling: float) -> tuple[float, float]:
    """Return the interval of a mean, as a count of equal events. The variance has `freedom` degrees of freedom."""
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
