"""What the runs have shown so far, and what may be concluded from it, and from what they have not shown."""

import math
from functools import cached_property
from itertools import combinations
from typing import ClassVar

import numpy as np

from netfate.errors import plural
from netfate.kernels.ledger import CONTROL, LOSSES, PARTITION
from netfate.runner.intervals import FEW_RUNS, Estimate, difference_of, mean_of, unseen_count
from netfate.runner.tally import RatioTally, Sample, Tally
from netfate.runner.workers import StudyAccumulator
from netfate.studies.base import SERVICE_TIMEOUTS, Model
from netfate.studies.timeline.one_run import THRESHOLDS, Frame, OneRun, Outcome
from netfate.studies.timeline.unattended import allowance
from netfate.units import TICKS_PER_SECOND, readable_duration

_AT_TIMEOUTS = [1 + THRESHOLDS.index(timeout) for timeout in SERVICE_TIMEOUTS]
NOTHING = Estimate(0.0, method="exact")


class Evidence(StudyAccumulator):
    saved: ClassVar = {
        "tallies": "tallies",
        "durations": "durations",
        "differences": "differences",
        "_runs": "_runs",
        "_worst": "_worst",
    }
    constant: ClassVar = ("model", "frame", "horizon", "planes")

    def __init__(self, model: Model, frame: Frame) -> None:
        self.model, self.frame, self.horizon = model, frame, frame.horizon / TICKS_PER_SECOND
        self.planes = list(model.planes) if len(model.flows) else []
        self.tallies: dict[tuple[str, str], Tally] = {}
        self.durations = {plane: RatioTally() for plane in self.planes}
        self.differences = {pair: Tally(2 + 2 * len(_AT_TIMEOUTS)) for pair in combinations(self.planes, 2)}
        """The positive and the negative part: of downtime, and of the outages longer than each service time-out."""
        self._runs, self._worst = 0, np.zeros((0, 2))
        """The three runs in which one cause cost most: rows of that loss, negated, and the run's place."""

    @property
    def worst_runs(self) -> list[int]:
        return [self.model.runs[int(place)] for loss, place in self._worst if loss]

    def add(self, outcome: Outcome) -> None:
        keys = [(plane, "by_root_cause") for plane in self.planes] or [
            key for key in (("", "service_downtime"), ("", "server_downtime")) if key in outcome
        ][:1]
        loss = max((float(outcome[key].max()) for key in keys), default=0)
        if self._runs < (3 if self.model.faults.random else 1) or (-loss < self._worst[-1, 0]):
            self._worst = np.array(
                sorted([*self._worst.tolist(), [-loss, self._runs]])[: 3 if self.model.faults.random else 1]
            )
        self._runs += 1
        for key, values in outcome.items():
            if key not in self.tallies:
                self.tallies[key] = Tally(len(values))
            self.tallies[key].add(values)
        for plane, tally in self.durations.items():
            tally.add(float(outcome[plane, "downtime"][0]), float(outcome[plane, "outages"][0]))
        for (first, second), pair in self.differences.items():
            downtime, outages = (outcome[second, name] - outcome[first, name] for name in ("by_cause", "outages"))
            pair.add(np.outer([downtime.sum(), *outages[_AT_TIMEOUTS]], [1, -1]).clip(0).ravel())

    def mean(self, plane: str, name: str, index: int = 0, ceiling: float = math.inf) -> Estimate:
        sample = self.tallies[plane, name][index]
        if not self.model.faults.random and sample.least == sample.most:
            return Estimate(sample.mean)
        return mean_of(sample, ceiling)

    def time(self, plane: str, name: str, index: int = 0) -> Estimate:
        return self.mean(plane, name, index, self.horizon)

    def cut_off(self, plane: str, name: str) -> Estimate:
        """Time lost for want of working equipment: a physical figure, or the first part of a plane's `by_cause`."""
        estimate = self.time(plane, name, PARTITION)
        if estimate.method == "bound" and not self._worst_case[plane and "ideal", name][PARTITION]:
            return NOTHING
        return self._until_repair(estimate)

    def downtime_to(self, plane: str, cause: str) -> Estimate:
        if cause == "partition":
            return self.cut_off(plane, "by_cause")
        if cause not in self.model.planes[plane].losses:
            return NOTHING
        estimate = self.time(plane, "by_cause", LOSSES.index(cause))
        if cause == "control":
            return self._until_repair(estimate.widened(0, self._unattended(plane) * (estimate.method != "bound")))
        if estimate.high is not None:
            estimate = estimate._replace(high=min(estimate.high + self._unseen_recovery(plane), self.horizon))
        return estimate.capped(self.downtime(plane))

    def downtime(self, plane: str, name: str = "downtime") -> Estimate:
        """A plane's total, which also allows for the long outages of which the runs saw none."""
        partition, total = self.cut_off(plane, "by_cause"), self.time(plane, name)
        if self.model.planes[plane].is_ideal and total.method == "bound":
            return NOTHING if partition == NOTHING else total._replace(high=total.value + partition.room)
        if total.high is None or total.method == "bound":
            return total
        unseen = partition.room * (partition.method == "bound") + self._unseen(plane)
        return total._replace(high=min(total.high + unseen, self.horizon))

    def avoidable(self, plane: str) -> Estimate:
        """What it loses while a path exists."""
        return self.time(plane, "avoidable").widened(0, self._unseen(plane)).capped(self.downtime(plane))

    def difference(self, first: str, second: str) -> Estimate:
        """The second plane's downtime less the first's."""
        pair = self.differences[first, second]
        value, low, high, method = difference_of(pair[0], pair[1])
        if low is not None and high is not None:
            return Estimate(value, low - self._unseen(first), high + self._unseen(second), method)
        less, more = (sum(self.downtime_to(plane, cause).room for cause in LOSSES[1:]) for plane in (first, second))
        if self.model.faults.random and len(self.model.runs) > 1:
            return Estimate(value, value - less, value + more, "bound") if less or more else NOTHING
        return Estimate(value)

    def outage_difference(self, first: str, second: str, timeout: float) -> Estimate:
        """The same for the outages longer than one of the service time-outs."""
        pair, place = self.differences[first, second], 2 + 2 * SERVICE_TIMEOUTS.index(timeout)
        found = difference_of(pair[place], pair[place + 1])
        if found.low is None and self.model.faults.random and (runs := len(self.model.runs)) > 1:
            return Estimate(found.value, found.value - unseen_count(runs), found.value + unseen_count(runs), "bound")
        return found

    def warnings(self) -> list[str]:
        faults, planes = self.model.faults, {name: self.model.planes[name] for name in self.planes}
        if len(self.model.runs) == 1 and faults.random:
            return ["One run is too few for an interval. Raise runs."]
        if not faults.random:
            if planes:
                self.model.warn_of_single_run()
            return []
        doubts = [
            self._doubt(subject, self.tallies["", name][0], self.cut_off("", name))
            for subject, name in (("the service down", "service_downtime"), ("a server cut off", "server_downtime"))
            if ("", name) in self.tallies
        ]
        for name, plane in planes.items():
            by_cause = self.tallies[name, "by_cause"]
            doubts.append(self._doubt("a flow without a path", by_cause[PARTITION], self.cut_off(name, "by_cause")))
            if not plane.is_ideal:
                doubts.append(
                    self._doubt(f"an outage under {name}", self.tallies[name, "downtime"][0], self.downtime(name))
                )
            if self._control_can_fail(name):
                subject = f"a flow under {name} waiting for a controller"
                doubts.append(self._doubt(subject, by_cause[CONTROL], self.downtime_to(name, "control")))
                if (missed := self._unattended(name)) and by_cause[CONTROL].eventful:
                    doubts.append(
                        f"Too few runs saw a link fail while {name} had no controller. That may add up to "
                        f"{readable_duration(missed)} to its downtime, as its intervals allow. Raise runs."
                    )
        return [doubt for doubt in dict.fromkeys(doubts) if doubt]

    @staticmethod
    def _doubt(subject: str, sample: Sample, estimate: Estimate) -> str | None:
        planned = ", beyond what every run has" if sample.floor else ""
        if estimate == NOTHING:
            return None
        if not sample.eventful:
            return (
                f"No run saw {subject}{planned}: {sample.runs:,} runs are too few to measure that. As a bound, "
                f"it may add up to {readable_duration(estimate.room)} to the downtime. Raise runs."
            )
        if sample.runs < FEW_RUNS:
            return f"{sample.runs} runs are too few to trust the intervals. Raise runs."
        if sample.eventful < FEW_RUNS:
            seen = plural(sample.eventful, "run")
            return f"Only {seen} saw {subject}{planned}, too few to trust the interval. Raise runs."
        if sample.most - sample.mean > (sample.mean - sample.floor) * sample.runs / 3:
            return f"One run holds over a third of all the time with {subject}, so the runs are too few. Raise runs."
        return None

    def _until_repair(self, estimate: Estimate) -> Estimate:
        """Tighten the bound on outages that were never seen, and that end when one of their causes is repaired."""
        if estimate.method != "bound":
            return estimate
        longest = max(self.tallies["", "longest_failure"][0].most, self.model.faults.longest_mean_repair)
        return estimate._replace(high=estimate.value + min(estimate.room, unseen_count(len(self.model.runs)) * longest))

    def _control_can_fail(self, plane: str) -> bool:
        """Whether one of the plane's controllers can fail, or the node at which one sits."""
        names = [name for pair in self.model.planes[plane].sites().items() for name in pair]
        return any(self.model.elements.one(name) in self.model.faults.fallible for name in names)

    def _unseen_recovery(self, plane: str) -> float:
        """What the plane would add to the partitions that the runs may have missed."""
        if self.cut_off(plane, "by_cause").method != "bound":
            return 0.0
        return unseen_count(len(self.model.runs)) * self.model.planes[plane].recovery_time

    def _unseen(self, plane: str) -> float:
        """The plane's own part of the losses of which the runs saw nothing."""
        control = self.downtime_to(plane, "control")
        unseen = control.room * self._control_can_fail(plane) if control.method == "bound" else self._unattended(plane)
        return self._unseen_recovery(plane) + unseen

    def _unattended(self, plane: str) -> float:
        tally = self.tallies[plane, "unattended"]
        return allowance(tally[0], tally[1]) if self.model.faults.random else 0.0

    @cached_property
    def _worst_case(self) -> Outcome:
        return OneRun(self.model, self.frame).worst_case()
