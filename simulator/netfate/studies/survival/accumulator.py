"""The running totals of a survival study, and the metrics of its curves."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np

from netfate.arrays import Bools
from netfate.diagnostics import warn
from netfate.errors import listing
from netfate.result import Label, Metric
from netfate.runner.intervals import Estimate, mean_of, ratio_of
from netfate.runner.parts import part_of
from netfate.runner.tally import RatioTally, Sample, Tally
from netfate.runner.workers import StudyAccumulator
from netfate.studies.survival.batch import CUT_FER, CUT_TIME, Outcomes
from netfate.studies.survival.failure_process import FailureProcess, TimedFailures

_MAX_EXCESS = 1.1
"""More failures than this many times those of a FER, on average, get a warning."""
_ALL_ACCESSIBLE = 2
"""Its index along the last axis of `Outcomes.losses`."""


def _estimate(sample: Sample, is_certain: bool, ceiling: float = np.inf) -> Estimate:
    return Estimate(sample.minimum, method="exact") if is_certain else mean_of(sample, ceiling)


class SurvivalAccumulator(StudyAccumulator):
    """A tally of each field of `Outcomes`, over all the runs."""

    saved: ClassVar = {
        "_first_cut": "_first_cut",
        "_losses": "_losses",
        "_failed": "_failed",
        "_time": "_time",
        "_hops": "_hops",
        "never_cut": "runs_without_cut",
        "_unreached": "_is_unreached",
    }
    constant: ClassVar = ("_process", "_points", "_shares")

    def __init__(
        self, process: FailureProcess, points: Sequence[Mapping[str, Label]], resources: Sequence[str]
    ) -> None:
        """`points` has the labels of each point, such as `{"fer": 0.1}`."""
        self._process, self._points = process, points
        self._shares: list[tuple[str, dict[str, Label]]] = [("asr", {}), ("sc", {}), ("all_accessible", {})]
        """The metric and the labels of each entry along the last axis of `Outcomes.losses`."""
        self._shares += [("rcr", {"resource": resource}) for resource in resources]
        self._first_cut, self._losses = Tally(2), Tally(len(points) * len(self._shares))
        self._failed, self._time = Tally(len(points)), Tally(len(points))
        self._hops = [RatioTally() for _ in points]
        self.runs_without_cut = 0
        """The number of runs in which every server stays accessible to the end."""
        self._is_unreached = np.zeros(len(process.fer_counts), bool)
        """Whether some run never reaches each FER."""

    def add(self, outcomes: Outcomes) -> None:
        is_cut, fer_counts = np.isfinite(outcomes.first_cut[:, CUT_TIME]), self._process.fer_counts
        self.runs_without_cut += int((~is_cut).sum())
        self._first_cut.add_many(outcomes.first_cut[is_cut])
        self._losses.add_many(outcomes.losses.reshape(len(is_cut), -1))
        self._failed.add_many(outcomes.failed)
        self._time.add_many(outcomes.time)
        self._is_unreached |= (outcomes.failed[:, : len(fer_counts)] < fer_counts).any(axis=0)
        for run, point in zip(*np.nonzero(~np.isnan(outcomes.hops)), strict=True):
            self._hops[point].add(outcomes.hops[run, point], 1)

    def first_cut(self) -> tuple[Estimate, Estimate] | None:
        """Return the mean time and the mean FER at which a server is first cut off, if that happens in every run."""
        if self.runs_without_cut:
            return None
        is_certain = not self._process.is_random
        return _estimate(self._first_cut[CUT_TIME], is_certain), _estimate(self._first_cut[CUT_FER], is_certain, 1)

    def shares(self) -> Iterator[Metric]:
        """Yield `asr`, `sc`, `all_accessible` and `rcr` at each point."""
        for column, (name, labels) in enumerate(self._shares):
            for point, is_certain in enumerate(self._process.is_certain):
                first = point * len(self._shares)
                lost = _estimate(self._losses[first + column], is_certain, 1)
                if name in ("asr", "rcr"):  # These are lost only in the runs that cut some server off.
                    lost = part_of(lost, _estimate(self._losses[first + _ALL_ACCESSIBLE], is_certain, 1))
                yield lost.complement().named(name, **self._points[point], **labels)

    def failed(self) -> Iterator[Metric]:
        """Yield the number of counted elements that are down at each point."""
        for point, labels in enumerate(self._points):
            is_certain = self._process.is_certain[point] or ("fer" in labels and self._process.fails_one_by_one)
            yield _estimate(self._failed[point], is_certain, len(self._process.counted)).named("failed", **labels)

    def times(self) -> Iterator[Metric]:
        """Yield the mean time at which each FER is reached, if every run reaches it."""
        process = self._process
        for point in np.flatnonzero(~self._is_unreached).tolist():
            labels = self._points[point]
            if isinstance(process, TimedFailures):
                time = _estimate(self._time[point], process.is_certain[point])
                yield time.named("elapsed_time", **labels)
                if np.isfinite(process.mean_lifetime):
                    yield time.times(1 / process.mean_lifetime).named("normalized_time", **labels)
            else:
                yield _estimate(self._time[point], is_certain=True).named("normalized_time", **labels)

    def path_lengths(self, are_certain: Bools, **labels: Label) -> Iterator[Metric]:
        """Yield the mean path length at each point, over the runs that have a path there."""
        for tally, point_labels, is_certain in zip(self._hops, self._points, are_certain, strict=True):
            if tally.runs:
                estimate = Estimate(tally.ratio, method="exact") if is_certain else ratio_of(tally)
                yield estimate.named("path_length", **point_labels, **labels)

    def warn_of_unreached(self) -> None:
        """Warn if some runs never cut a server off, or never reach a FER."""
        if self.runs_without_cut:
            runs = self._losses.runs
            some = "any run" if self.runs_without_cut == runs else f"{self.runs_without_cut:,} of {runs:,} runs"
            warn(f"No server is ever cut off in {some}, so there is no MTTF and no critical FER.")
        if self._is_unreached.any():
            fers = listing(f"{self._points[point]['fer']:g}" for point in np.flatnonzero(self._is_unreached).tolist())
            warn(f"Some runs never reach a FER of {fers}. They count with all that ever fails in them.")

    def warn_of_passed(self) -> None:
        """Warn if clearly more elements are down at a FER than it stands for."""
        counts, elements = self._process.fer_counts.tolist(), len(self._process.counted)
        passed = [
            f"{self._failed[point].mean / elements:.1%} at a FER of {self._points[point]['fer']:g}"
            for point, count in enumerate(counts)
            if self._failed[point].mean > _MAX_EXCESS * count
        ]
        if passed:
            warn(
                "Elements that fail at once, or are down from the start, pass the FERs that were asked for. The "
                f"figures are for the mean shares that are then down: {listing(passed, 4)}."
            )
