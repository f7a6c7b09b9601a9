"""What the runs have shown so far, and what may be concluded from it, and from what they have not shown."""

import math
from functools import cached_property
from itertools import combinations

import numpy as np

from netfate.errors import plural
from netfate.kernels.ledger import LOSSES, PARTITION
from netfate.runner.intervals import Estimate, difference_of, mean_of, unseen_count
from netfate.runner.tally import RatioTally, Tally
from netfate.studies.base import Model
from netfate.studies.timeline.one_run import Frame, OneRun, Outcome
from netfate.units import TICKS_PER_SECOND, readable_duration

FEW_RUNS = 10
"""An interval that rests on fewer runs than this gets a warning."""
NOTHING = Estimate(0.0, method="exact")


class Evidence:
    def __init__(self, model: Model, frame: Frame) -> None:
        self.model, self.frame, self.horizon = model, frame, frame.horizon / TICKS_PER_SECOND
        self.planes = list(model.planes) if len(model.flows) else []
        self.tallies: dict[tuple[str, str], Tally] = {}
        self.durations = {plane: RatioTally() for plane in self.planes}
        self._differences = {pair: Tally(2) for pair in combinations(self.planes, 2)}

    def add(self, outcome: Outcome) -> None:
        for key, values in outcome.items():
            if key not in self.tallies:
                self.tallies[key] = Tally(len(values))
            self.tallies[key].add(values)
        for plane, tally in self.durations.items():
            tally.add(float(outcome[plane, "downtime"][0]), float(outcome[plane, "outages"][0]))
        for (first, second), pair in self._differences.items():
            difference = (outcome[second, "by_cause"] - outcome[first, "by_cause"]).sum()
            pair.add(np.maximum([difference, -difference], 0))

    def mean(self, plane: str, name: str, index: int = 0, ceiling: float = math.inf) -> Estimate:
        sample = self.tallies[plane, name][index]
        if not self.model.faults.random and sample.least == sample.most:
            return Estimate(sample.mean)
        return mean_of(sample, ceiling)

    def time(self, plane: str, name: str, index: int = 0) -> Estimate:
        return self.mean(plane, name, index, self.horizon)

    def cut_off(self, plane: str, name: str) -> Estimate:
        """Time lost for want of working equipment: `by_cause` of a plane, whose first part that is, or a physical one.

        If the runs saw none, it is either impossible, or bounded by how often it can have been missed and how
        long it would last.
        """
        estimate = self.time(plane, name, PARTITION)
        if estimate.value or estimate.high is None:
            return estimate
        if not self._worst_case[plane and "ideal", name][PARTITION]:
            return NOTHING
        return estimate._replace(high=min(estimate.high, unseen_count(len(self.model.runs)) * self._longest_failure))

    def downtime(self, plane: str, name: str = "downtime") -> Estimate:
        """A plane's total, which also allows for partitions if the runs saw none."""
        partition, total = self.cut_off(plane, "by_cause"), self.time(plane, name)
        if partition.value:
            return total
        if self.model.planes[plane].losses == ("partition",):
            return partition
        if total.value and total.high and partition.high:
            return total._replace(high=min(total.high + partition.high, self.horizon))
        return total

    def downtime_to(self, plane: str, cause: str) -> Estimate:
        if cause == "partition":
            return self.cut_off(plane, "by_cause")
        if cause not in self.model.planes[plane].losses:
            return NOTHING
        return self.time(plane, "by_cause", LOSSES.index(cause)).capped(self.downtime(plane))

    def differences(self) -> dict[tuple[str, str], Estimate]:
        """The second plane's downtime less the first's."""
        estimates = {}
        for (first, second), pair in self._differences.items():
            estimates[first, second] = difference_of(pair[0], pair[1])
            if self.model.faults.random and not (pair[0].most or pair[1].most):
                less, more = (self.downtime(plane).high or 0.0 for plane in (first, second))
                estimates[first, second] = Estimate(0.0, 0 - less, more, "bound") if less or more else NOTHING
        return estimates

    def warnings(self) -> list[str]:
        if not self.model.faults.random:
            return []
        if len(self.model.runs) == 1:
            return ["One run is too few for an interval. Raise runs."]
        subjects = {"the service down": ("", "service_downtime"), "a server cut off": ("", "server_downtime")}
        if self.planes:
            subjects["a flow without a path"] = self.planes[0], "by_cause"
        doubts = [self._doubt(subject, *key) for subject, key in subjects.items() if key in self.tallies]
        for plane in self.planes:
            if self.model.planes[plane].losses != ("partition",):
                doubts.append(self._doubt(f"an outage under {plane}", plane, "downtime"))
        return [doubt for doubt in doubts if doubt]

    def _doubt(self, subject: str, plane: str, name: str) -> str | None:
        sample, runs = self.tallies[plane, name][0], len(self.model.runs)
        if not sample.nonzero:
            bound = (self.downtime(plane) if name == "downtime" else self.cut_off(plane, name)).high
            return None if bound is None else (
                f"No run saw {subject}: {runs:,} runs are too few to measure that. The intervals allow for up to "
                f"{readable_duration(bound)} of it in a run, as a bound. Raise runs."
            )  # fmt: skip
        if sample.nonzero < FEW_RUNS:
            return f"Only {plural(sample.nonzero, 'run')} saw {subject}, too few to trust the interval. Raise runs."
        if sample.most - sample.mean > sample.mean * runs / 3:
            return f"One run holds over a third of all the time with {subject}, so the runs are too few. Raise runs."
        return None

    @cached_property
    def _worst_case(self) -> Outcome:
        return OneRun(self.model, self.frame).worst_case()

    @property
    def _longest_failure(self) -> float:
        """Taken as the most that an outage lasts on average, since it ends when any of its causes is repaired."""
        return max(self.tallies["", "longest_failure"][0].most, self.model.faults.longest_mean_repair)
