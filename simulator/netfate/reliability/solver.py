"""What the exact method and the estimator both give."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from netfate.arrays import Floats
from netfate.runner.intervals import Estimate


def exactly(value: float) -> Estimate:
    return Estimate(float(value), method="exact")


class Chances(NamedTuple):
    """They add up to 1, but each keeps its own digits."""

    up: Estimate
    down: Estimate


class Importance(NamedTuple):
    birnbaum: Estimate
    criticality: Estimate | None
    """None if the service is never down."""
    if_up: Estimate
    """The service's unavailability, as a share of what it is."""


class Analysis(NamedTuple):
    chances: Chances
    frequency: Estimate | None
    importances: Mapping[int, Importance]
    """By variable. An estimator leaves out those that it never found in a cut."""
    cuts: Sequence[Sequence[int]]
    """Minimal cut sets of variables."""
    fussell_vesely: Mapping[int, float] | None = None


class Solver(Protocol):
    def chances(self, down: Floats) -> Chances:
        """Given each variable's chance of being down."""

    def analyse(self, cut_count: int) -> Analysis:
        """The long run."""

    def mean_life(self) -> Estimate | None:
        """Without repairs, for a service that is sure to fail. None if the tail is too heavy to tell."""
