"""The running statistics of a job whose runs consist of weighted samples."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from netfate.arrays import Floats
from netfate.runner.accumulator import Accumulator
from netfate.runner.intervals import FEW_RUNS, Estimate, difference_of, unseen_share
from netfate.runner.more_runs import warn_of_more_runs
from netfate.runner.tally import RatioTally, Sample
from netfate.runner.weighted_tally import WeightedTally
from netfate.studies.workload.accumulator import ENOUGH_RUNS, FAILED, LATE, WorkloadAccumulator
from netfate.studies.workload.cases import Design
from netfate.studies.workload.runs import WeightedOutcomes

_PARTS = 3
"""A tally of differences has three columns for each quantity: its positive part, its negative part and the whole."""
_DOMINANT, _IMMATERIAL = 0.8, 1e-3
"""A run carries a mean time if it moves it by the first share of its standard error, and the second of its value."""


class ConditionalTally(Accumulator):
    """The means of several quantities over the samples that meet a condition. Each is a ratio of weighted sums."""

    saved: ClassVar = {"ratios": "_ratios", "minimum": "_minimum", "maximum": "_maximum", "largest": "_largest"}

    def __init__(self, size: int) -> None:
        self._ratios = [RatioTally() for _ in range(size)]
        self._minimum, self._maximum = np.full(size, np.inf), np.full(size, -np.inf)
        self._largest = np.zeros(3)
        """The sum and the weight of the run that raises the first mean most, and the weight of all the runs."""

    @property
    def runs(self) -> int:
        """The number of runs with a sample that meets the condition."""
        return int(self._ratios[0].nonzero)

    def add(self, values: Floats, weights: Floats) -> None:
        """Add one run. `values` has a row for each of its samples that meets the condition."""
        weight, totals = float(weights.sum()), (weights[:, None] * values).sum(axis=0).tolist()
        for ratio, total in zip(self._ratios, totals, strict=True):
            ratio.add(total, weight)
        if weight:
            self._minimum = np.minimum(self._minimum, values.min(axis=0))
            self._maximum = np.maximum(self._maximum, values.max(axis=0))
            self._largest[2] += weight
            if totals[0] - self._ratios[0].ratio * weight >= self.largest_influence * self._largest[2]:
                self._largest[:2] = totals[0], weight

    @property
    def largest_influence(self) -> float:
        """The most by which one run raises the first mean."""
        total, weight, all_weights = self._largest
        return float((total - self._ratios[0].ratio * weight) / all_weights)

    def __getitem__(self, index: int) -> Sample:
        ratio, minimum, maximum = self._ratios[index], float(self._minimum[index]), float(self._maximum[index])
        mean = min(max(ratio.ratio, minimum), maximum)
        if self.runs == 1 or minimum == maximum:
            return Sample(self.runs, mean, 0.0, mean, self.runs, mean)
        return Sample(self.runs, mean, ratio.variance * self.runs, minimum, 0, maximum)


class WeightedWorkloadAccumulator(WorkloadAccumulator):
    """It gives the same metrics as `WorkloadAccumulator`."""

    constant: ClassVar = (*WorkloadAccumulator.constant, "_slow_runs")
    _parts: ClassVar = _PARTS

    def __init__(
        self, design: Design, task_count: int, deadline: float | None, slow_runs: Sequence[Sequence[float]]
    ) -> None:
        """`slow_runs` has each case's `chance_of_slow_run`, for the horizon and for the deadline."""
        super().__init__(design, task_count, deadline, is_random=True)
        self._slow_runs = slow_runs

    def _unseen_loss(self, case: int, column: int, room: float) -> float:
        """Allow for slow runs, until the interval is as wide as that of plain runs which show none."""
        tally = self._case_tallies[case]
        most = min(unseen_share(tally.runs), 1 - tally[column].mean)
        return max(min(self._slow_runs[case][column == LATE], most - room), 0.0)

    def _new_tally(self, size: int, is_conditional: bool = False) -> Any:
        return ConditionalTally(size) if is_conditional else WeightedTally(size)

    def add(self, outcomes: Sequence[WeightedOutcomes]) -> None:  # type: ignore[override]
        """Add several runs."""
        for weights, of_samples in outcomes:
            for tally, values, rows in self._observations(of_samples):
                tally.add(values[rows], weights[rows])

    def _is_mostly_unseen(self, case: int, column: int) -> bool:
        """Return whether the room for slow runs exceeds the loss that the samples show."""
        seen = self._mean(self._case_tallies[case][column], ceiling=1)
        return self._unseen_loss(case, column, seen.room) > seen.value > 0

    def _split(self, differences: Floats) -> Floats:
        return np.concatenate([super()._split(differences), differences], axis=1)

    def _signed_mean(self, tally: Any, column: int, columns: int = 1) -> Estimate:
        return difference_of(*(tally[column + part * columns] for part in range(_PARTS)))

    def warn_of_few_runs(self) -> None:
        runs = self._case_tallies[0].runs
        if runs < FEW_RUNS:
            return super().warn_of_few_runs()
        carrying: dict[str, float] = {}
        for labels, tally, times in zip(self._labels, self._case_tallies, self._completion_times, strict=True):
            if not labels or labels.keys() & {"fraction", "at"}:
                continue
            counts = {"the chance that the job fails": tally[FAILED].eventful}
            if self._deadline:
                counts["the chance of missing the deadline"] = tally[LATE].eventful
            if times.runs > 1 and (error := (times[0].variance / times.runs) ** 0.5):
                is_carried = times.largest_influence > max(_DOMINANT * error, _IMMATERIAL * times[0].mean)
                counts["the uncertainty of the completion time"] = int(is_carried)
            for subject, count in counts.items():
                if 0 < count < FEW_RUNS:
                    carrying[subject] = min(count, carrying.get(subject, count))
        for subject, fewest in carrying.items():
            text = f"A few heavily weighted samples carry most of {subject}."
            warn_of_more_runs(text, runs * (ENOUGH_RUNS / fewest - 1))
        losses = ((case, column) for case, labels in enumerate(self._labels) if labels for column in (FAILED, LATE))
        if any(self._is_mostly_unseen(case, column) for case, column in losses):
            text = "Slow tasks or transfers alone may miss the time limit, too seldom for these runs to show."
            warn_of_more_runs(f"{text} The intervals allow for that.", 9 * runs, "narrow them")
