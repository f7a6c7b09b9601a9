"""The running totals of a timeline whose runs consist of weighted samples."""

from collections.abc import Sequence
from itertools import combinations
from typing import ClassVar

import numpy as np

from netfate.rare.numbering import SAMPLE_STRIDE
from netfate.runner.tally import RatioTally, Sample, Tally
from netfate.runner.weighted_tally import WeightedTally
from netfate.runner.workers import StudyAccumulator
from netfate.studies.base import SERVICE_TIMEOUTS, Model
from netfate.studies.timeline.accumulator import largest_loss, plane_differences
from netfate.studies.timeline.one_run import Measure, WeightedOutcome

_OF_NATURAL_SAMPLES = (Measure.LONGEST_FAILURE, Measure.LONGEST_OUTAGE, Measure.CONTROL_GAPS)
"""These measures describe what independent runs show, so forced samples have no part in them."""
_WORST_SAMPLES_KEPT = 10


class WeightedTimelineAccumulator(StudyAccumulator):
    """It answers the same questions as `TimelineAccumulator`."""

    saved: ClassVar = {
        "weighted": "_weighted",
        "natural": "_natural",
        "durations": "outage_durations",
        "differences": "_differences",
        "runs": "runs",
        "worst": "_worst",
    }
    constant: ClassVar = ("planes", "pairs", "_run_numbers")

    def __init__(self, model: Model) -> None:
        self.planes = list(model.planes) if len(model.flows) else []
        self.pairs = list(combinations(self.planes, 2))
        self._run_numbers, self.runs = model.runs, 0
        self._weighted: dict[tuple[Measure, str | None], WeightedTally] = {}
        self._natural: dict[tuple[Measure, str | None], Tally] = {}
        self.outage_durations = {plane: RatioTally() for plane in self.planes}
        self._differences = {pair: WeightedTally(3 * (1 + len(SERVICE_TIMEOUTS))) for pair in self.pairs}
        """The positive part, the negative part and the whole of each of `plane_differences`."""
        self._worst = np.zeros((0, 3))
        """The worst samples: rows of the largest loss by one cause, negated, and the indices of run and sample."""

    def add(self, samples: Sequence[WeightedOutcome]) -> None:
        weights, outcomes = np.array([sample.weight for sample in samples]), [sample.outcome for sample in samples]
        run = self._run_numbers[self.runs]
        losses = [[-largest_loss(s.outcome), self.runs, (s.number - run) // SAMPLE_STRIDE] for s in samples]
        self._worst = np.array(sorted([*self._worst.tolist(), *losses])[:_WORST_SAMPLES_KEPT])
        self.runs += 1
        for plane in (None, *self.planes):
            measured = [outcome.network if plane is None else outcome.planes[plane] for outcome in outcomes]
            for measure in sorted(measured[0]):
                key, values = (measure, plane), np.array([of_sample[measure] for of_sample in measured])
                if measure in _OF_NATURAL_SAMPLES:
                    self._natural.setdefault(key, Tally(values.shape[1])).add(values[0])
                else:
                    if key not in self._weighted:
                        self._weighted[key] = WeightedTally(values.shape[1])
                    self._weighted[key].add(values, weights)
            if plane is not None:
                downtime, outages = (
                    float((weights * [of_sample[measure][0] for of_sample in measured]).sum())
                    for measure in (Measure.DOWNTIME, Measure.OUTAGES)
                )
                self.outage_durations[plane].add(downtime, outages)
        for (first, second), tally in self._differences.items():
            signed = np.array([plane_differences(outcome, first, second) for outcome in outcomes])
            tally.add(np.stack([signed.clip(0), (-signed).clip(0), signed], axis=2).reshape(len(samples), -1), weights)

    @property
    def worst_runs(self) -> list[int]:
        """The numbers of the worst samples that lost anything."""
        return [self._run_numbers[int(run)] + int(sample) * SAMPLE_STRIDE for loss, run, sample in self._worst if loss]

    def has(self, measure: Measure, plane: str | None = None) -> bool:
        return (measure, plane) in self._weighted or (measure, plane) in self._natural

    def tally(self, measure: Measure, plane: str | None = None) -> Tally | WeightedTally:
        return self._natural[measure, plane] if measure in _OF_NATURAL_SAMPLES else self._weighted[measure, plane]

    def signed_parts(self, first: str, second: str, timeout: float | None = None) -> tuple[Sample, ...]:
        index = 0 if timeout is None else 3 + 3 * SERVICE_TIMEOUTS.index(timeout)
        return tuple(self._differences[first, second][index + part] for part in range(3))
