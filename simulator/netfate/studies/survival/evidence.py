"""What the runs of a survival study add up to."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np

from netfate.arrays import Bools
from netfate.errors import listing
from netfate.result import Label, Metric
from netfate.runner.intervals import Estimate, mean_of, ratio_of
from netfate.runner.tally import RatioTally, Sample, Tally
from netfate.runner.workers import StudyAccumulator
from netfate.studies.survival.batch import Outcomes
from netfate.studies.survival.decay import Decay


def _estimate(sample: Sample, is_certain: bool, ceiling: float = np.inf) -> Estimate:
    return Estimate(sample.least, method="exact") if is_certain else mean_of(sample, ceiling)


class Evidence(StudyAccumulator):
    saved: ClassVar = {
        "_first_cut": "_first_cut",
        "_losses": "_losses",
        "_failed": "_failed",
        "_time": "_time",
        "_hops": "_hops",
        "never_cut": "never_cut",
        "_unreached": "_unreached",
    }
    constant: ClassVar = ("_decay", "_points", "_shares")

    def __init__(self, decay: Decay, points: Sequence[Mapping[str, Label]], resources: Sequence[str]) -> None:
        self._decay, self._points = decay, points
        self._shares: list[tuple[str, dict[str, Label]]] = [("asr", {}), ("sc", {}), ("all_accessible", {})]
        self._shares += [("rcr", {"resource": resource}) for resource in resources]
        self._first_cut, self._losses = Tally(2), Tally(len(points) * len(self._shares))
        self._failed, self._time = Tally(len(points)), Tally(len(points))
        self._hops = [RatioTally() for _ in points]
        self.never_cut = 0
        """The runs in which every server stays accessible to the end."""
        self._unreached = np.zeros(len(decay.wanted), bool)

    def add(self, outcomes: Outcomes) -> None:
        is_cut = np.isfinite(outcomes.first_cut[:, 0])
        self.never_cut += int((~is_cut).sum())
        self._first_cut.add_many(outcomes.first_cut[is_cut])
        self._losses.add_many(outcomes.losses.reshape(len(is_cut), -1))
        self._failed.add_many(outcomes.failed)
        self._time.add_many(outcomes.time)
        self._unreached |= (outcomes.failed[:, : len(self._unreached)] < self._decay.wanted).any(axis=0)
        for run, point in zip(*np.nonzero(~np.isnan(outcomes.hops)), strict=True):
            self._hops[point].add(outcomes.hops[run, point], 1)

    @property
    def first_cut(self) -> tuple[Estimate, Estimate]:
        """Its time and its FER, if every run has one."""
        is_certain = not self._decay.is_random
        return _estimate(self._first_cut[0], is_certain), _estimate(self._first_cut[1], is_certain, 1)

    def shares(self) -> Iterator[Metric]:
        for column, (name, labels) in enumerate(self._shares):
            for point, (where, is_certain) in enumerate(zip(self._points, self._decay.certain, strict=True)):
                lost = _estimate(self._losses[point * len(self._shares) + column], is_certain, 1)
                yield lost.complement().named(name, **where, **labels)

    def failed(self) -> Iterator[Metric]:
        for point, where in enumerate(self._points):
            sample = self._failed[point]
            is_certain = self._decay.certain[point] or ("fer" in where and sample.least == sample.most)
            yield _estimate(sample, is_certain, len(self._decay.counted)).named("failed", **where)

    def times(self, are_certain: bool) -> Iterator[tuple[Mapping[str, Label], Estimate]]:
        """When each FER is reached, if it always is."""
        for point in np.flatnonzero(~self._unreached).tolist():
            yield self._points[point], _estimate(self._time[point], are_certain or self._decay.certain[point])

    def path_lengths(self, are_certain: Bools, **labels: Label) -> Iterator[Metric]:
        """Over the runs that have a path."""
        for tally, where, is_certain in zip(self._hops, self._points, are_certain, strict=True):
            if tally.runs:
                estimate = Estimate(tally.ratio, method="exact") if is_certain else ratio_of(tally)
                yield estimate.named("path_length", **where, **labels)

    def warnings(self) -> Iterator[str]:
        if self.never_cut:
            runs = self._losses.runs
            some = "any run" if self.never_cut == runs else f"{self.never_cut:,} of {runs:,} runs"
            yield f"No server is ever cut off in {some}, so there is no MTTF and no critical FER."
        if self._unreached.any():
            fers = listing(f"{self._points[point]['fer']:g}" for point in np.flatnonzero(self._unreached).tolist())
            yield f"Some runs never reach a FER of {fers}. They count with all that ever fails in them."
