"""The running totals of a migration study, and its metrics."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from netfate.arrays import Ints
from netfate.diagnostics import warn
from netfate.errors import plural
from netfate.result import Label, Metric
from netfate.runner.intervals import FEW_RUNS, Estimate, mean_of
from netfate.runner.more_runs import warn_of_more_runs
from netfate.runner.significance import holm, paired_test
from netfate.runner.tally import Sample, Tally
from netfate.runner.workers import StudyAccumulator
from netfate.studies.base import Model
from netfate.studies.migration.one_run import DAMAGE_COLUMNS, Outcome

_STUDY_TIMEOUT = 0
"""The index of the study's `timeout` among all the time-outs."""


class MigrationAccumulator(StudyAccumulator):
    """Tallies over the runs. They count whole probes instead of shares, so that equal runs give exactly equal values.

    A tally of probes has a column for each step at the study's time-out, and then a column for the run's total at each
    time-out. A checkpoint saves the tallies by position, so the order in which `add` makes them must not change.
    """

    saved: ClassVar = {
        "random": "is_random",
        "flows": "flow_count",
        "steps": "steps",
        "runs_with_failures": "runs_with_failures",
        "repairs": "repairs",
        "tallies": "tallies",
    }
    constant: ClassVar = ("model", "timeouts", "pairs")

    def __init__(self, model: Model, timeouts: Sequence[float], is_random: bool) -> None:
        """`timeouts` are in seconds, and the study's is the first. `is_random` says whether the faults are random."""
        self.model, self.timeouts, self.is_random = model, timeouts, is_random
        self.flow_count, self.steps = len(model.flows), 0
        self.runs_with_failures = self.repairs = 0
        self.pairs = [(later, earlier) for earlier, later in combinations(model.planes, 2)]
        """The labels `plane` and `versus` of each comparison."""
        self.tallies: dict[tuple[str, ...], Tally] = {}
        """The tallies, by what they count and then by the names of their planes."""

    def add(self, outcome: Outcome) -> None:
        self.steps = len(outcome.damage)
        self.runs_with_failures += outcome.failures > 0
        self.repairs += outcome.repairs
        self._add_probes(("unreachable",), outcome.unreachable)
        for plane, lost in outcome.lost.items():
            self._add_probes(("lost", plane), lost)
            self._add_probes(("late", plane), lost - outcome.unreachable)
            self._add(("lossy steps", plane), [(lost[_STUDY_TIMEOUT] > 0).sum()])
        for plane, versus in self.pairs:
            gain = outcome.lost[versus] - outcome.lost[plane]
            self._add_probes(("gain", plane, versus), gain)
            self._add(("differ", plane, versus), [gain[_STUDY_TIMEOUT].sum() != 0])
        for name, column in zip(DAMAGE_COLUMNS, outcome.damage.T, strict=True):
            self._add((name,), column)

    def _add_probes(self, key: tuple[str, ...], probes: Ints) -> None:
        """Add one run's numbers of probes, with shape (time-outs, steps), to a tally of probes."""
        self._add(key, np.concatenate([probes[_STUDY_TIMEOUT], probes.sum(axis=1)]))

    def _add(self, key: tuple[str, ...], values: ArrayLike) -> None:
        row = np.asarray(values, float)
        self.tallies.setdefault(key, Tally(len(row))).add(row)

    def metrics(self) -> Iterator[Metric]:
        """Yield the metrics of each plane, of the network, and of each pair of planes."""
        for plane in self.model.planes:
            yield from self._plane_metrics(plane)
        for column, labels in self._total_and_steps():
            yield self._share(("unreachable",), column).named("unreachable", **labels)
        yield from self._damage_metrics()
        for plane, versus in self.pairs:
            yield from self._comparison(plane, versus)

    def warn_of_weak_results(self) -> None:
        """Warn if the probes miss outages, or if the runs are too few or too quiet to compare the planes."""
        runs = len(self.model.runs)
        if self.repairs and not all(plane.is_ideal for plane in self.model.planes.values()):
            warn("A probe leaves at its step, and misses the outages that a repair causes later. Use a timeline.")
        if not self.is_random:
            self.model.warn_of_single_run()
            return
        if self.runs_with_failures < runs / 2:
            warn(
                f"Something failed in only {self.runs_with_failures:,} of {plural(runs, 'run')}, so the planes were "
                "hardly tried. Lengthen interval to suit the lifetimes, or set remove: random."
            )
        if runs < FEW_RUNS:
            warn_of_more_runs(
                f"With {plural(runs, 'run')}, intervals and tests cannot be trusted.", 3 * FEW_RUNS - runs
            )
            return
        for plane, versus in self.pairs:
            if 0 < (count := round(self.tallies["differ", plane, versus][0].mean * runs)) < FEW_RUNS:
                text = f"{plane} and {versus} differ in only {plural(count, 'run')}, too few for a t-test."
                warn_of_more_runs(text, runs * (3 * FEW_RUNS / count - 1))

    def _plane_metrics(self, plane: str) -> Iterator[Metric]:
        steps = self.steps
        lost = self._share(("lost", plane), steps + _STUDY_TIMEOUT)
        yield lost.times(self.flow_count).named("epnd", plane=plane)
        yield self._mean(self.tallies["lossy steps", plane][0], steps).over(steps).named("ppopl", plane=plane)
        yield lost.named("npidr", plane=plane)
        for column, labels in self._total_and_steps(plane=plane):
            yield self._share(("lost", plane), column).complement().named("reliability", **labels)
        for column, labels in self._total_and_steps(plane=plane):
            yield self._late(plane, column).named("late", **labels)
        for column, labels in self._totals_by_timeout(plane=plane):
            yield self._share(("lost", plane), column).complement().named("reliability_within", **labels)
            yield self._late(plane, column).named("late_within", **labels)

    def _damage_metrics(self) -> Iterator[Metric]:
        network = self.model.elements.network
        links = max(network.link_count, 1)
        for step in range(self.steps):
            for name in ("components", "largest_component"):
                yield self._mean(self.tallies[name,][step], network.node_count).named(name, step=step + 1)
            failed_links = self._mean(self.tallies["failed_links",][step], links)
            yield failed_links.over(links).named("failed_links", step=step + 1)

    def _comparison(self, plane: str, versus: str) -> Iterator[Metric]:
        """Yield the paired differences between two planes, and their tests.

        Holm's adjustment covers the steps of this pair only, so that adding a third plane changes nothing.
        """
        gains, p_value_by_step = self.tallies["gain", plane, versus], {}
        for column, labels in self._total_and_steps(plane=plane, versus=versus):
            difference, p_value, effect_size = self._paired_test(gains, column)
            yield difference.named("reliability_difference", **labels)
            if p_value is not None:
                yield Estimate(p_value).named("p_value", **labels)
                if "step" in labels:
                    p_value_by_step[labels["step"]] = p_value
            if effect_size is not None:
                yield Estimate(effect_size).named("effect_size", **labels)
        for step, adjusted in zip(p_value_by_step, holm(list(p_value_by_step.values())), strict=True):
            yield Estimate(adjusted).named("holm_p_value", plane=plane, versus=versus, step=step)
        for column, labels in self._totals_by_timeout(plane=plane, versus=versus):
            difference, _, _ = self._paired_test(gains, column)
            yield difference.named("reliability_difference_within", **labels)

    def _total_and_steps(self, **labels: Label) -> list[tuple[int, dict[str, Label]]]:
        """Return the column and the labels of the total and of each step, at the study's time-out."""
        by_step = [(step, labels | {"step": step + 1}) for step in range(self.steps)]
        return [(self.steps + _STUDY_TIMEOUT, labels), *by_step]

    def _totals_by_timeout(self, **labels: Label) -> list[tuple[int, dict[str, Label]]]:
        """Return the column and the labels of the total at each time-out, the shortest first."""
        return [
            (self.steps + self.timeouts.index(timeout), labels | {"timeout": timeout})
            for timeout in sorted(self.timeouts)
        ]

    def _probes_sent(self, column: int) -> int:
        return self.flow_count * (1 if column < self.steps else self.steps)

    def _has_no_interval(self, sample: Sample) -> bool:
        """Return whether there is only one run, or the faults are scripted and all the runs agree."""
        return sample.runs == 1 or (sample.minimum == sample.maximum and not self.is_random)

    def _mean(self, sample: Sample, ceiling: float) -> Estimate:
        return Estimate(sample.mean) if self._has_no_interval(sample) else mean_of(sample, ceiling)

    def _share(self, key: tuple[str, ...], column: int) -> Estimate:
        """Return the mean of a column of a tally of probes, as a share of the probes sent."""
        sent = self._probes_sent(column)
        return self._mean(self.tallies[key][column], sent).over(sent)

    def _late(self, plane: str, column: int) -> Estimate:
        if self.model.planes[plane].is_ideal:
            return Estimate(0.0, method="exact")
        return self._share(("late", plane), column).capped(self._share(("lost", plane), column))

    def _paired_test(self, gains: Tally, column: int) -> tuple[Estimate, float | None, float | None]:
        """Return the mean gain as a share of the probes sent, its p-value and its effect size."""
        sample, sent = gains[column], self._probes_sent(column)
        if self._has_no_interval(sample):
            return Estimate(sample.mean / sent), None, None
        difference, p_value, effect_size = paired_test(sample, sent)
        return difference.times(1 / sent), p_value, effect_size
