"""The running totals of a timeline's runs."""

from itertools import combinations
from typing import ClassVar

import numpy as np

from netfate.runner.tally import RatioTally, Sample, Tally
from netfate.runner.workers import StudyAccumulator
from netfate.studies.base import SERVICE_TIMEOUTS, Model
from netfate.studies.timeline.one_run import THRESHOLDS, Measure, RunOutcome

_OUTAGES_OVER_TIMEOUTS = [1 + THRESHOLDS.index(timeout) for timeout in SERVICE_TIMEOUTS]
_WORST_RUNS_KEPT = 3


def largest_loss(outcome: RunOutcome) -> float:
    """Return the most that one root cause cost the flows. Without flows, use the service, or else the servers."""
    if outcome.planes:
        return max(float(measured[Measure.DOWNTIME_BY_ROOT_CAUSE].max()) for measured in outcome.planes.values())
    servers = outcome.network.get(Measure.SERVER_DOWNTIME, np.zeros(1))
    return float(outcome.network.get(Measure.SERVICE_DOWNTIME, servers)[0])


def plane_differences(outcome: RunOutcome, first: str, second: str) -> list[float]:
    """Return the second plane's downtime minus the first's, and the same for the outages over each time-out."""
    downtime, outages = (
        outcome.planes[second][measure] - outcome.planes[first][measure]
        for measure in (Measure.DOWNTIME_BY_CAUSE, Measure.OUTAGES)
    )
    return [downtime.sum(), *outages[_OUTAGES_OVER_TIMEOUTS]]


class TimelineAccumulator(StudyAccumulator):
    saved: ClassVar = {
        "tallies": "_tallies",
        "durations": "outage_durations",
        "differences": "_differences",
        "_runs": "runs",
        "_worst": "_worst",
    }
    constant: ClassVar = ("planes", "pairs", "_run_numbers", "_worst_count")

    def __init__(self, model: Model) -> None:
        self.planes = list(model.planes) if len(model.flows) else []
        """The planes that are simulated."""
        self.pairs = list(combinations(self.planes, 2))
        self._run_numbers, self._worst_count = model.runs, _WORST_RUNS_KEPT if model.faults.is_random else 1
        self.runs = 0
        self._tallies: dict[tuple[Measure, str | None], Tally] = {}
        """The tally of each measure: first those of the network, whose plane is None, and then those of each plane."""
        self.outage_durations = {plane: RatioTally() for plane in self.planes}
        self._differences = {pair: Tally(2 * (1 + len(SERVICE_TIMEOUTS))) for pair in self.pairs}
        """The positive and the negative part of the difference in downtime, and in the outages over each time-out."""
        self._worst = np.zeros((0, 2))
        """The runs in which one root cause cost most, worst first: rows of that loss, negated, and the run's index."""

    def add(self, outcome: RunOutcome) -> None:
        self._note_worst(outcome)
        self.runs += 1
        for plane, measured in ((None, outcome.network), *outcome.planes.items()):
            for measure in sorted(measured):
                if (measure, plane) not in self._tallies:
                    self._tallies[measure, plane] = Tally(len(measured[measure]))
                self._tallies[measure, plane].add(measured[measure])
        for plane, measured in outcome.planes.items():
            self.outage_durations[plane].add(float(measured[Measure.DOWNTIME][0]), float(measured[Measure.OUTAGES][0]))
        for (first, second), tally in self._differences.items():
            tally.add(np.outer(plane_differences(outcome, first, second), [1, -1]).clip(0).ravel())

    def _note_worst(self, outcome: RunOutcome) -> None:
        loss = largest_loss(outcome)
        if self.runs < self._worst_count or -loss < self._worst[-1, 0]:
            self._worst = np.array(sorted([*self._worst.tolist(), [-loss, self.runs]])[: self._worst_count])

    @property
    def worst_runs(self) -> list[int]:
        """The numbers of the worst runs that lost anything."""
        return [self._run_numbers[int(index)] for loss, index in self._worst if loss]

    def has(self, measure: Measure, plane: str | None = None) -> bool:
        """Return whether the scenario has this measure."""
        return (measure, plane) in self._tallies

    def tally(self, measure: Measure, plane: str | None = None) -> Tally:
        """Return the tally of a measure of the network, or of a measure under a plane."""
        return self._tallies[measure, plane]

    def signed_parts(self, first: str, second: str, timeout: float | None = None) -> tuple[Sample, ...]:
        """Return the positive and the negative part of the second plane's downtime minus the first plane's.

        With one of `SERVICE_TIMEOUTS`, the difference is in the number of outages that are longer.
        """
        index = 0 if timeout is None else 2 + 2 * SERVICE_TIMEOUTS.index(timeout)
        return self._differences[first, second][index], self._differences[first, second][index + 1]
