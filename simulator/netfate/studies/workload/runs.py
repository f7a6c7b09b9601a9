"""Some runs of a job, on which any number of plans can be played with the same faults and the same tasks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import Trace
from netfate.kernels.reallocation import play
from netfate.kernels.tasks import Timings
from netfate.result import Label
from netfate.studies.base import Model
from netfate.studies.workload.job import Job
from netfate.studies.workload.policies import Plan
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.simulation import Changes, Simulation
from netfate.studies.workload.waits import Paths, Waits, can_hold_up


@dataclass(eq=False)
class Stage:
    """What all the runs share. The horizon is in ticks, and binds the paper's model only if the user set it."""

    model: Model
    job: Job
    horizon: int
    is_horizon_given: bool

    @cached_property
    def has_waits(self) -> bool:
        return can_hold_up(self.model.faults) and bool(np.triu(self.job.joined, 1).any())

    def is_plain(self, risks: Risks) -> bool:
        """Whether all that matters of the faults is when each server first fails."""
        return risks.are_for_good and not self.has_waits

    def is_compiled(self, risks: Risks, plan: Plan) -> bool:
        return self.is_plain(risks) and not (
            self.is_horizon_given or self.job.workload.checkpoint or plan.again or plan.own
        )


class Case(NamedTuple):
    labels: dict[str, Label]
    risks: Risks
    plane: str
    plan: Plan
    at_mean_times: bool = False
    """Every transfer takes its mean time."""


class Runs:
    def __init__(self, stage: Stage, runs: Sequence[int], paths: Paths | None) -> None:
        self._stage, self._runs, self._paths = stage, runs, paths
        self._draws = RandomStreams(stage.model.seed, runs)
        self._timings = stage.job.timings(self._draws)
        self._fails: dict[Risks, Floats] = {}
        self._traces: dict[Risks, list[tuple[RandomStreams, Trace]]] = {}
        self._waits: dict[tuple[Risks, str], list[Waits]] = {}
        self._changes: dict[Risks, list[Changes]] = {}

    def play(self, case: Case, runs: Ints | None = None) -> Floats:
        """A row for each run, or for those at these places, with the figures of `kernels.reallocation`."""
        stage, plan, runs = self._stage, case.plan, np.arange(len(self._runs)) if runs is None else runs
        if not stage.is_compiled(case.risks, plan):
            return self.simulate(case, runs)
        timings, fails = self._at_mean_times if case.at_mean_times else self._timings, self._first_failures(case.risks)
        return play(
            timings, runs, fails, stage.job.tasks, stage.job.joined, plan.at, plan.rules, plan.is_listed, plan.fraction
        )

    def simulate(self, case: Case, runs: Ints | None = None) -> Floats:
        """The same in SimPy, which can play any case."""
        stage, waits, changes = self._stage, self._waits_of(case.risks, case.plane), self._changes_of(case.risks)
        horizon = stage.horizon if stage.is_horizon_given or not stage.is_plain(case.risks) else math.inf
        rows = [
            Simulation(stage.job, self._timings, run, case.plan, waits[run].arrival if waits else None).play(
                changes[run], horizon
            )
            for run in (range(len(self._runs)) if runs is None else runs.tolist())
        ]
        return np.array(rows, float).reshape(-1, 5)

    def by_first_failure(self, risks: Risks) -> Ints:
        """The places of the runs, from the one in which a server fails soonest."""
        return np.argsort([own[0][0] if own else math.inf for own in self._changes_of(risks)], kind="stable")

    @cached_property
    def _at_mean_times(self) -> Timings:
        return self._timings.with_fixed_transfers()

    def _first_failures(self, risks: Risks) -> Floats:
        if risks not in self._fails:
            self._fails[risks] = risks.first_failures(self._draws)
        return self._fails[risks]

    def _traces_of(self, risks: Risks) -> list[tuple[RandomStreams, Trace]]:
        if risks not in self._traces:
            streams = (RandomStreams(self._stage.model.seed, run) for run in self._runs)
            self._traces[risks] = [(own, risks.faults.trace(own, self._stage.horizon)) for own in streams]
        return self._traces[risks]

    def _changes_of(self, risks: Risks) -> list[Changes]:
        if risks in self._changes:
            return self._changes[risks]
        found: list[Changes]
        if self._stage.is_plain(risks):
            rows = self._first_failures(risks).tolist()
            found = [sorted((time, server) for server, time in enumerate(row) if time < math.inf) for row in rows]
        else:
            own = (
                trace[np.isin(trace.element, risks.nodes) & (trace.step != 0)] for _, trace in self._traces_of(risks)
            )
            found = [
                list(zip(trace.time.tolist(), risks.server_of[trace.element].tolist(), strict=True)) for trace in own
            ]
        return self._changes.setdefault(risks, found)

    def _waits_of(self, risks: Risks, plane: str) -> list[Waits]:
        if self._paths and (risks, plane) not in self._waits:
            settings, horizon = self._stage.model.planes[plane], self._stage.horizon
            traces = self._traces_of(risks)
            self._waits[risks, plane] = [
                Waits(self._paths, settings, trace, streams, horizon) for streams, trace in traces
            ]
        return self._waits.get((risks, plane), [])


class Batch:
    """Plays all the cases on some runs."""

    def __init__(self, stage: Stage, cases: Sequence[Case] = ()) -> None:
        self._stage, self._cases = stage, cases
        self._paths = Paths(stage.model, stage.job) if stage.has_waits else None

    def prepare(self, runs: Sequence[int]) -> Runs:
        return Runs(self._stage, runs, self._paths)

    def __call__(self, runs: range) -> Floats:
        """By run, case and figure."""
        return np.stack(list(map(self.prepare(runs).play, self._cases)), axis=1)
