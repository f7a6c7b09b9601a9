"""The interface that the exact method and the Monte Carlo methods share, and the types of their results."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from netfate.arrays import Floats
from netfate.runner.intervals import Estimate


def exactly(value: float) -> Estimate:
    """Return a value as an estimate that has no interval and the method `exact`."""
    return Estimate(float(value), method="exact")


def within(estimate: Estimate, least: float, most: float) -> Estimate:
    """Move an estimate and the ends of its interval into a range that is known to hold the true value."""
    value = min(max(estimate.value, least), most)
    low, high = (None if end is None else min(max(end, least), most) for end in (estimate.low, estimate.high))
    is_seen = estimate.method == "bound" and value != estimate.value
    return Estimate(value, low, high, "simulated" if is_seen else estimate.method)


class StateProbabilities(NamedTuple):
    """The probabilities that a service is up and down. They add up to 1, but a tiny one keeps its digits."""

    up: Estimate
    down: Estimate

    def within(self, least: float, most: float) -> "StateProbabilities":
        """Move an estimated probability of being down into a range that is known to hold it."""
        down = within(self.down, least, most)
        return self if self.down.high is None else StateProbabilities(down.complement(), down)


class Importance(NamedTuple):
    """The measures of one cause's importance from which the other measures follow."""

    birnbaum: Estimate
    criticality: Estimate | None
    """The criticality for failure. It is None if the service is never down."""
    remaining_risk: Estimate
    """The service's unavailability if the cause never occurs, as a share of its actual unavailability."""


class Analysis(NamedTuple):
    """The steady state of a service."""

    probabilities: StateProbabilities
    frequency: Estimate | None
    """The service's failures per second. Plain Monte Carlo does not estimate them."""
    importances: Mapping[int, Importance]
    """The importance of each cause, by its variable. An estimator omits the causes that no sample found critical."""
    cuts: Sequence[Sequence[int]]
    """Minimal cut sets of variables, in no particular order."""
    fussell_vesely: Mapping[int, float] | None = None
    """The Fussell-Vesely importance of each variable in a cut set. It is None if it could not be computed."""


class Solver(Protocol):
    """A method that computes or estimates the reliability of one service."""

    def state_probabilities(self, down: Floats) -> StateProbabilities:
        """Return the probabilities of the service's states, given the probability that each variable is down."""

    def analyse(self, cut_count: int) -> Analysis:
        """Analyse the steady state, and look for at least the `cut_count` likeliest minimal cut sets."""

    def mttf(self) -> Estimate | None:
        """Return the mean time to failure without repairs after time 0, in seconds, of a service that is sure to fail.

        Return None if the lifetimes have too heavy a tail.
        """
