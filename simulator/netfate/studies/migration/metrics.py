"""What the runs of a migration study have shown, as metrics."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from netfate.arrays import Ints
from netfate.errors import plural
from netfate.result import Label, Metric
from netfate.runner.intervals import FEW_RUNS, Estimate, mean_of
from netfate.runner.significance import holm, paired_test
from netfate.runner.tally import Sample, Tally
from netfate.runner.workers import StudyAccumulator
from netfate.studies.base import Model
from netfate.studies.migration.one_run import Outcome


class Evidence(StudyAccumulator):
    """The tallies are of whole numbers of probes, so that runs that are alike are exactly so."""

    saved: ClassVar = {
        "random": "random",
        "flows": "flows",
        "steps": "steps",
        "runs_with_failures": "runs_with_failures",
        "repairs": "repairs",
        "tallies": "tallies",
    }
    constant: ClassVar = ("model", "timeouts", "pairs")

    def __init__(self, model: Model, timeouts: Sequence[float], random: bool) -> None:
        self.model, self.timeouts, self.random = model, timeouts, random
        self.flows, self.steps = len(model.flows), 0
        self.runs_with_failures = self.repairs = 0
        self.pairs = [(second, first) for first, second in combinations(model.planes, 2)]
        self.tallies: dict[tuple[str, ...], Tally] = {}

    def add(self, outcome: Outcome) -> None:
        self.steps = len(outcome.damage)
        self.runs_with_failures += outcome.failures > 0
        self.repairs += outcome.repairs
        self._add_probes(("unreachable",), outcome.unreachable)
        for plane, lost in outcome.lost.items():
            self._add_probes(("lost", plane), lost)
            self._add_probes(("late", plane), lost - outcome.unreachable)
            self._add(("lossy steps", plane), [(lost[0] > 0).sum()])
        for plane, versus in self.pairs:
            gain = outcome.lost[versus] - outcome.lost[plane]
            self._add_probes(("gain", plane, versus), gain)
            self._add(("differ", plane, versus), [gain[0].sum() != 0])
        for name, column in zip(("components", "largest_component", "failed_links"), outcome.damage.T, strict=True):
            self._add((name,), column)

    def _add_probes(self, key: tuple[str, ...], probes: Ints) -> None:
        """Each step's at the study's own time-out, and then the run's total at each time-out."""
        self._add(key, np.concatenate([probes[0], probes.sum(axis=1)]))

    def _add(self, key: tuple[str, ...], values: ArrayLike) -> None:
        row = np.asarray(values, float)
        self.tallies.setdefault(key, Tally(len(row))).add(row)

    def metrics(self) -> Iterator[Metric]:
        steps, network = self.steps, self.model.elements.network
        for plane in self.model.planes:
            lost = self._share(("lost", plane), steps)
            yield lost.times(self.flows).named("epnd", plane=plane)
            yield self._mean(self.tallies["lossy steps", plane][0], steps).over(steps).named("ppopl", plane=plane)
            yield lost.named("npidr", plane=plane)
            for place, labels in self._in_all_and_by_step(plane=plane):
                yield self._share(("lost", plane), place).complement().named("reliability", **labels)
            for place, labels in self._in_all_and_by_step(plane=plane):
                yield self._late(plane, place).named("late", **labels)
            for place, labels in self._by_timeout(plane=plane):
                yield self._share(("lost", plane), place).complement().named("reliability_within", **labels)
                yield self._late(plane, place).named("late_within", **labels)
        for place, labels in self._in_all_and_by_step():
            yield self._share(("unreachable",), place).named("unreachable", **labels)
        for step in range(steps):
            for name in ("components", "largest_component"):
                yield self._mean(self.tallies[name,][step], network.node_count).named(name, step=step + 1)
            links = max(network.link_count, 1)
            yield (
                self._mean(self.tallies["failed_links",][step], links).over(links).named("failed_links", step=step + 1)
            )
        for plane, versus in self.pairs:
            yield from self._comparison(plane, versus)

    def warnings(self) -> Iterator[str]:
        runs = len(self.model.runs)
        if self.repairs and not all(plane.is_ideal for plane in self.model.planes.values()):
            yield "A probe leaves at its step, and misses the outages that a repair causes later. Use a timeline."
        if not self.random:
            self.model.warn_of_single_run()
            return
        if self.runs_with_failures < runs / 2:
            yield (
                f"Something failed in only {self.runs_with_failures:,} of {plural(runs, 'run')}, so the planes were "
                "hardly tried. Lengthen interval to suit the lifetimes, or set remove: random."
            )
        if runs < FEW_RUNS:
            yield f"With {plural(runs, 'run')}, intervals and tests cannot be trusted. Raise runs."
            return
        for plane, versus in self.pairs:
            if 0 < (count := round(self.tallies["differ", plane, versus][0].mean * runs)) < FEW_RUNS:
                yield f"{plane} and {versus} differ in only {plural(count, 'run')}, too few for a t-test. Raise runs."

    def _in_all_and_by_step(self, **labels: Label) -> list[tuple[int, dict[str, Label]]]:
        """Places in a tally of probes, with their labels."""
        return [(self.steps, labels), *((step, labels | {"step": step + 1}) for step in range(self.steps))]

    def _by_timeout(self, **labels: Label) -> list[tuple[int, dict[str, Label]]]:
        return [
            (self.steps + self.timeouts.index(timeout), labels | {"timeout": timeout})
            for timeout in sorted(self.timeouts)
        ]

    def _sent(self, place: int) -> int:
        return self.flows * (1 if place < self.steps else self.steps)

    def _mean(self, sample: Sample, ceiling: float) -> Estimate:
        if sample.runs == 1 or (sample.least == sample.most and not self.random):
            return Estimate(sample.mean)
        return mean_of(sample, ceiling)

    def _share(self, key: tuple[str, ...], place: int) -> Estimate:
        return self._mean(self.tallies[key][place], self._sent(place)).over(self._sent(place))

    def _late(self, plane: str, place: int) -> Estimate:
        return (
            Estimate(0.0, method="exact") if self.model.planes[plane].is_ideal else self._share(("late", plane), place)
        )

    def _comparison(self, plane: str, versus: str) -> Iterator[Metric]:
        """Holm's adjustment is over the steps of one pair of planes, so that a third plane changes nothing."""
        tally, by_step = self.tallies["gain", plane, versus], {}
        for place, labels in self._in_all_and_by_step(plane=plane, versus=versus):
            difference, p_value, effect_size = self._test(tally[place], place)
            yield difference.named("reliability_difference", **labels)
            if p_value is not None:
                yield Estimate(p_value).named("p_value", **labels)
                if "step" in labels:
                    by_step[labels["step"]] = p_value
            if effect_size is not None:
                yield Estimate(effect_size).named("effect_size", **labels)
        for step, adjusted in zip(by_step, holm(list(by_step.values())), strict=True):
            yield Estimate(adjusted).named("holm_p_value", plane=plane, versus=versus, step=step)
        for place, labels in self._by_timeout(plane=plane, versus=versus):
            yield self._test(tally[place], place)[0].named("reliability_difference_within", **labels)

    def _test(self, gains: Sample, place: int) -> tuple[Estimate, float | None, float | None]:
        sent = self._sent(place)
        if gains.runs == 1 or (gains.least == gains.most and not self.random):
            return Estimate(gains.mean / sent), None, None
        difference, p_value, effect_size = paired_test(gains, sent)
        return difference.times(1 / sent), p_value, effect_size
