"""The running statistics of a job's runs, and the metrics that follow from them."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from netfate.arrays import Bools, Floats
from netfate.errors import plural
from netfate.kernels.reallocation import MOVED, RETURNED, STRANDED, TIME, UNSERVED
from netfate.result import Metric
from netfate.runner.intervals import FEW_RUNS, Estimate, difference_of, mean_of, unseen_share
from netfate.runner.more_runs import warn_of_more_runs
from netfate.runner.parts import part_of
from netfate.runner.tally import Sample, Tally
from netfate.runner.workers import StudyAccumulator
from netfate.studies.workload.cases import Design
from netfate.units import TICKS_PER_SECOND

_CASE_COLUMNS = 6
FAILED, _UNSERVED_SHARE, LATE, _MOVED, _RETURNED, _UNFINISHED = range(_CASE_COLUMNS)
"""The columns of a case's tally. A run is late if it fails or misses the deadline. It is unfinished if it fails without
losing a task."""

_DIFFERENCES = {FAILED: "reliability_difference", _UNSERVED_SHARE: "served_difference", LATE: "deadline_difference"}
"""The metric for each of the columns that paired cases are compared in. These are the first columns."""

ENOUGH_RUNS = 3 * FEW_RUNS
"""A warning asks for as many runs as it takes for about this many of them to carry an estimate."""

_TIME_DECIMALS = 7
"""A difference of seconds is rounded to a tenth of a tick, so that rounding errors do not look like variation."""


class WorkloadAccumulator(StudyAccumulator):
    """The tallies of each case, each pairing and each control variate of a design."""

    saved: ClassVar = {
        "_tasks": "_task_count",
        "_is_random": "_is_random",
        "_of_cases": "_case_tallies",
        "_times": "_completion_times",
        "_gains": "_share_differences",
        "_delays": "_time_differences",
        "_corrections": "_corrections",
    }
    constant: ClassVar[tuple[str, ...]] = ("_labels", "_pairings", "_control_variates", "_deadline")
    _parts: ClassVar[int] = 2
    """A tally of differences has two columns for each quantity: its positive part and its negative part."""

    def __init__(self, design: Design, task_count: int, deadline: float | None, is_random: bool) -> None:
        self._labels = [case.labels for case in design.cases]
        self._pairings, self._control_variates = design.pairings, design.control_variates
        self._task_count, self._deadline, self._is_random = task_count, deadline, is_random
        self._case_tallies = [self._new_tally(_CASE_COLUMNS) for _ in design.cases]
        self._completion_times = [self._new_tally(1, is_conditional=True) for _ in design.cases]
        self._share_differences = [self._new_tally(self._parts * len(_DIFFERENCES)) for _ in design.pairings]
        self._time_differences = [self._new_tally(self._parts, is_conditional=True) for _ in design.pairings]
        self._corrections = [self._new_tally(self._parts) for _ in design.control_variates]

    def _new_tally(self, size: int, is_conditional: bool = False) -> Any:
        """Return an empty tally. A conditional one gets only some of the runs, such as those that finish."""
        return Tally(size)

    def add(self, outcomes: Floats) -> None:
        """Add the outcomes of several runs, with the shape (runs, cases, OUTCOME_COLUMNS)."""
        for tally, values, rows in self._observations(outcomes):
            tally.add_many(values[rows])

    def _observations(self, outcomes: Floats) -> Iterator[tuple[Any, Floats, Bools | slice]]:
        """Yield each tally, with a row of values for each row of the outcomes, and the rows that it takes."""
        failed, seconds = outcomes[..., UNSERVED] > 0, outcomes[..., TIME] / TICKS_PER_SECOND
        unserved_share = outcomes[..., UNSERVED] / self._task_count
        late = failed | (seconds > (self._deadline or np.inf))
        unfinished = failed & (outcomes[..., STRANDED] == outcomes[..., UNSERVED])
        columns = [failed, unserved_share, late, outcomes[..., MOVED], outcomes[..., RETURNED], unfinished]
        values, every = np.stack(columns, axis=-1), slice(None)
        for case, tally in enumerate(self._case_tallies):
            yield tally, values[:, case], every
            yield self._completion_times[case], seconds[:, case, None], ~failed[:, case]
        losses = values[..., : len(_DIFFERENCES)]
        for index, (case, baseline, _) in enumerate(self._pairings):
            # The columns count losses and the metrics count successes, so here the case is the one subtracted.
            yield self._share_differences[index], self._split(losses[:, baseline] - losses[:, case]), every
            extra_seconds = (seconds[:, [case]] - seconds[:, [baseline]]).round(_TIME_DECIMALS)
            yield self._time_differences[index], self._split(extra_seconds), ~failed[:, case] & ~failed[:, baseline]
        for (case, simplified, _), tally in zip(self._control_variates, self._corrections, strict=True):
            simplified_failed = failed[:, simplified] | (outcomes[:, simplified, RETURNED] > 0)
            correction = simplified_failed.astype(float) - failed[:, case]
            yield tally, self._split(correction[:, None]), every

    def metrics(self) -> Iterator[Metric]:
        """Yield the rows of the cases, then the paired differences, and then the estimates of the hybrid method."""
        yield from self._case_metrics()
        yield from self._difference_metrics()
        yield from self._hybrid_metrics()

    @property
    def has_unfinished_runs(self) -> bool:
        """Whether any run of any case failed without losing a task."""
        return any(tally[_UNFINISHED].mean for tally in self._case_tallies)

    def warn_of_few_runs(self) -> None:
        runs = self._case_tallies[0].runs
        if self._is_random and runs < FEW_RUNS:
            text = f"{plural(runs, 'run')} {'is' if runs == 1 else 'are'} too few to trust."
            warn_of_more_runs(text, ENOUGH_RUNS - runs)

    def _case_metrics(self) -> Iterator[Metric]:
        for case, (labels, tally) in enumerate(zip(self._labels, self._case_tallies, strict=True)):
            if not labels:  # The case serves only as a control variate.
                continue
            # A run that fails is late too, and only a run that fails leaves tasks unserved.
            late, moved = self._loss(case, LATE), self._mean(tally[_MOVED])
            failed = part_of(self._loss(case, FAILED), late)
            unserved = part_of(self._loss(case, _UNSERVED_SHARE), failed)
            yield failed.complement().named("service_reliability", **labels)
            yield unserved.complement().named("tasks_served", **labels)
            if self._deadline:
                yield late.complement().named("deadline_met", **labels)
            if (times := self._completion_times[case]).runs:
                yield self._mean(times[0]).named("completion_time", **labels)
            yield moved.named("tasks_moved", **labels)
            if tally[_RETURNED].mean:
                yield part_of(self._mean(tally[_RETURNED]), moved).named("tasks_returned", **labels)
            if tally[_UNFINISHED].mean:
                yield part_of(self._loss(case, _UNFINISHED), failed).named("unfinished", **labels)

    def _difference_metrics(self) -> Iterator[Metric]:
        for pairing, shares, times in zip(self._pairings, self._share_differences, self._time_differences, strict=True):
            labels = self._labels[pairing.case] | pairing.labels
            for column, name in _DIFFERENCES.items():
                if column != LATE or self._deadline:
                    gain = self._share_difference(shares, column, len(_DIFFERENCES))
                    down = self._unseen_loss(pairing.case, column, gain.complement().room)
                    up = self._unseen_loss(pairing.baseline, column, gain.room)
                    yield gain.widened(down, up).named(name, **labels)
            if times.runs:
                yield self._signed_mean(times, 0).named("completion_difference", **labels)

    def _hybrid_metrics(self) -> Iterator[Metric]:
        for (case, _, integral), tally in zip(self._control_variates, self._corrections, strict=True):
            if self._case_tallies[case][_MOVED].maximum:
                estimate = _corrected(integral, self._share_difference(tally, 0))
            else:  # No run moved a task, so the simplified job is the real one.
                estimate = Estimate(integral, method="approximate")
            yield estimate.named("hybrid_reliability", **self._labels[case])

    def _loss(self, case: int, column: int) -> Estimate:
        """Estimate a share that a case loses."""
        loss = self._mean(self._case_tallies[case][column], ceiling=1)
        return loss.widened(0, self._unseen_loss(case, column, loss.room))

    def _unseen_loss(self, case: int, column: int, room: float) -> float:
        """Return how much more a case can lose than the `room` of an interval allows. Plain runs leave out nothing."""
        return 0.0

    def _mean(self, sample: Sample, ceiling: float = np.inf) -> Estimate:
        """Estimate a mean. If all runs agree it has no interval, except that a share of a random job gets a bound."""
        is_certain = sample.minimum == sample.maximum and not (self._is_random and ceiling == 1)
        return Estimate(sample.mean) if is_certain else mean_of(sample, ceiling)

    def _share_difference(self, tally: Any, column: int, columns: int = 1) -> Estimate:
        """Estimate a difference of shares. If all runs of a random job agree, bound what they can have missed."""
        estimate = self._signed_mean(tally, column, columns)
        if estimate.low is None and self._is_random and tally.runs > 1:
            margin = unseen_share(tally.runs)
            return Estimate(estimate.value, estimate.value - margin, estimate.value + margin, "bound")
        return estimate

    def _split(self, differences: Floats) -> Floats:
        """Return the positive parts of all the columns, and beside them the sizes of their negative parts."""
        return np.concatenate([differences.clip(0), (-differences).clip(0)], axis=1)

    def _signed_mean(self, tally: Any, column: int, columns: int = 1) -> Estimate:
        """Estimate the mean of one of the `columns` columns that `_split` has split."""
        return difference_of(tally[column], tally[column + columns])


def _corrected(integral: float, correction: Estimate) -> Estimate:
    """Add a correction and its interval to an integrated probability, and keep all three numbers from 0 to 1."""

    def add(amount: float) -> float:
        return min(max(integral + amount, 0), 1)

    low, high = (None if end is None else add(end) for end in (correction.low, correction.high))
    return Estimate(add(correction.value), low, high)
