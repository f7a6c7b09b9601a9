"""What the simulations of designs add up to. These totals go into checkpoints."""

from typing import ClassVar, NamedTuple

import numpy as np

from netfate.arrays import Floats
from netfate.runner.tally import Tally
from netfate.runner.weighted_tally import WeightedTally
from netfate.runner.workers import StudyAccumulator


class Scores(StudyAccumulator):
    """The avoidable downtime of each design in each search run. The designs are added in order."""

    saved: ClassVar = {"designs": "_count", "downtimes": "downtimes"}

    def __init__(self, designs: int, runs: int) -> None:
        self._count, self.downtimes = 0, np.zeros((designs, runs))

    def add(self, by_run: Floats, /) -> None:
        self.downtimes[self._count] = by_run
        self._count += 1


class Outcome(NamedTuple):
    """What one run has shown of all the designs."""

    downtimes: Floats
    """The avoidable downtimes, of shape (samples, designs)."""
    weights: Floats
    control_gaps: Floats
    """The two results of `ControlGaps.in_run` in the natural sample, of shape (2, designs)."""


class Savings(StudyAccumulator):
    """Each design's downtime, and its difference from the first design: the gain, the loss, and both with a sign."""

    saved: ClassVar = {name: name for name in ("downtime", "gained", "lost", "signed", "had_failure", "at_stake")}

    def __init__(self, designs: int, is_weighted: bool) -> None:
        self.downtime, self.gained, self.lost, self.signed = (
            WeightedTally(designs) if is_weighted else Tally(designs) for _ in range(4)
        )
        self.had_failure, self.at_stake = Tally(designs), Tally(designs)

    def add(self, outcome: Outcome, /) -> None:
        self.had_failure.add(outcome.control_gaps[0])
        self.at_stake.add(outcome.control_gaps[1])
        savings = outcome.downtimes[:, :1] - outcome.downtimes
        for tally, values in (
            (self.downtime, outcome.downtimes),
            (self.gained, savings.clip(0)),
            (self.lost, (-savings).clip(0)),
            (self.signed, savings),
        ):
            if isinstance(tally, WeightedTally):
                tally.add(values, outcome.weights)
            else:
                tally.add(values[0])
