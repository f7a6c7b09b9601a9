"""What the runs of a job have shown."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from netfate.arrays import Floats
from netfate.errors import plural
from netfate.kernels.reallocation import MOVED, RETURNED, STRANDED, TIME, UNSERVED
from netfate.result import Label, Metric
from netfate.runner.intervals import FEW_RUNS, Estimate, difference_of, mean_of, unseen_share
from netfate.runner.tally import Sample, Tally
from netfate.runner.workers import StudyAccumulator
from netfate.studies.workload.runs import Case
from netfate.units import TICKS_PER_SECOND

_FAILED, _LOST, _LATE, _MOVED, _RETURNED, _WAITING = range(6)
_NAMES = {_FAILED: "reliability", _LOST: "served", _LATE: "deadline"}


class Pairing(NamedTuple):
    """Two cases that differ in one label, which is `versus` in the second."""

    case: int
    other: int
    versus: Label


class Integral(NamedTuple):
    """The hybrid method's figure for a case, and the case that plays what it leaves out."""

    case: int
    simpler: int
    value: float


class Evidence(StudyAccumulator):
    saved: ClassVar = {
        "_tasks": "_tasks",
        "_is_random": "_is_random",
        "_of_cases": "_of_cases",
        "_times": "_times",
        "_gains": "_gains",
        "_delays": "_delays",
        "_corrections": "_corrections",
    }
    constant: ClassVar = ("_labels", "_pairings", "_integrals", "_deadline")

    def __init__(
        self,
        cases: Sequence[Case],
        pairings: Sequence[Pairing],
        integrals: Sequence[Integral],
        tasks: int,
        deadline: float | None,
        is_random: bool,
    ) -> None:
        self._labels, self._pairings, self._integrals = [case.labels for case in cases], pairings, integrals
        self._tasks, self._deadline, self._is_random = tasks, deadline, is_random
        self._of_cases, self._times = [Tally(6) for _ in cases], [Tally(1) for _ in cases]
        self._gains, self._delays = [Tally(6) for _ in pairings], [Tally(2) for _ in pairings]
        self._corrections = [Tally(2) for _ in integrals]

    def add(self, figures: Floats) -> None:
        """By run, case and figure."""
        failed, time = figures[..., UNSERVED] > 0, figures[..., TIME] / TICKS_PER_SECOND
        late = failed | (time > (self._deadline or np.inf))
        columns = figures[..., UNSERVED] / self._tasks, late, figures[..., MOVED], figures[..., RETURNED]
        values = np.stack([failed, *columns, figures[..., STRANDED] == figures[..., UNSERVED]], axis=-1).astype(float)
        values[..., _WAITING] *= failed
        for case, tally in enumerate(self._of_cases):
            tally.add_many(values[:, case])
            self._times[case].add_many(time[~failed[:, case], case, None])
        for (case, other, _), gains, delays in zip(self._pairings, self._gains, self._delays, strict=True):
            gains.add_many(_parts(values[:, other, :3] - values[:, case, :3]))
            delays.add_many(_parts((time[:, [case]] - time[:, [other]])[~failed[:, case] & ~failed[:, other]].round(7)))
        for (case, simpler, _), tally in zip(self._integrals, self._corrections, strict=True):
            counted_out = failed[:, simpler] | (figures[:, simpler, RETURNED] > 0)
            tally.add_many(_parts((counted_out.astype(float) - failed[:, case])[:, None]))

    def _mean(self, sample: Sample, ceiling: float = np.inf) -> Estimate:
        is_certain = sample.least == sample.most and not (self._is_random and ceiling == 1)
        return Estimate(sample.mean) if is_certain else mean_of(sample, ceiling)

    def _difference(self, tally: Tally, place: int, is_share: bool = True) -> Estimate:
        found = difference_of(tally[place], tally[place + len(tally.mean) // 2])
        if found.low is None and self._is_random and is_share and tally.runs > 1:
            return Estimate(
                found.value, found.value - unseen_share(tally.runs), found.value + unseen_share(tally.runs), "bound"
            )
        return found

    def metrics(self) -> Iterator[Metric]:
        for labels, tally, times in zip(self._labels, self._of_cases, self._times, strict=True):
            if not labels:
                continue
            yield self._mean(tally[_FAILED], 1).complement().named("service_reliability", **labels)
            yield self._mean(tally[_LOST], 1).complement().named("tasks_served", **labels)
            if self._deadline:
                yield self._mean(tally[_LATE], 1).complement().named("deadline_met", **labels)
            if times.runs:
                yield self._mean(times[0]).named("completion_time", **labels)
            yield self._mean(tally[_MOVED]).named("tasks_moved", **labels)
            if tally[_RETURNED].mean:
                yield self._mean(tally[_RETURNED]).named("tasks_returned", **labels)
            if tally[_WAITING].mean:
                yield self._mean(tally[_WAITING], 1).named("unfinished", **labels)
        for (case, _, versus), gains, delays in zip(self._pairings, self._gains, self._delays, strict=True):
            labels = self._labels[case] | {"versus": versus}
            for place, name in _NAMES.items():
                if place != _LATE or self._deadline:
                    yield self._difference(gains, place).named(f"{name}_difference", **labels)
            if delays.runs:
                yield self._difference(delays, 0, False).named("completion_difference", **labels)
        for (case, _, value), tally in zip(self._integrals, self._corrections, strict=True):
            if not self._of_cases[case][_MOVED].most:
                yield Metric("hybrid_reliability", self._labels[case], value, method="approximate")
                continue
            ends = (None if own is None else min(max(value + own, 0), 1) for own in self._difference(tally, 0)[:3])
            yield Estimate(*ends).named("hybrid_reliability", **self._labels[case])  # type: ignore[arg-type]

    @property
    def is_ever_waiting(self) -> bool:
        return any(tally[_WAITING].mean for tally in self._of_cases)

    def warnings(self) -> list[str]:
        failed = [tally[_FAILED] for labels, tally in zip(self._labels, self._of_cases, strict=True) if labels]
        if self._is_random and (runs := failed[0].runs) < FEW_RUNS:
            return [f"{plural(runs, 'run')} {'is' if runs == 1 else 'are'} too few to trust. Raise runs."]
        return []


def _parts(differences: Floats) -> Floats:
    """The positive parts, and then the negative ones."""
    return np.concatenate([differences.clip(0), (-differences).clip(0)], axis=1)
