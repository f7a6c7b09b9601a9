"""Sets of runs, on which any number of cases are simulated with the same faults and tasks (common random numbers)."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import Trace
from netfate.kernels.reallocation import OUTCOME_COLUMNS, simulate_runs
from netfate.kernels.tasks import Timings
from netfate.progress import counted
from netfate.result import Label
from netfate.studies.workload.context import RunContext
from netfate.studies.workload.network_waits import NetworkWaits, TransferFlows
from netfate.studies.workload.policies import Plan
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.simulation import Simulation, StateChanges

if TYPE_CHECKING:
    from netfate.rare.sampler import Sampler

MAX_LIFETIMES = 2_000_000
"""The limit of the runs times the elements whose lifetimes are drawn at once."""

# The other limits of one call of a `CaseRunner`. Study checkpoints lie between calls, so all are part of their format.
_MAX_KERNEL_RUNS, _MAX_SIMPY_RUNS = 500, 20
_MAX_RUNS_TIMES_SERVERS, _MAX_RUNS_TIMES_TASKS = 50_000, 50_000_000


class Case(NamedTuple):
    """One plan under one plane and one failure model."""

    labels: dict[str, Label]
    """The labels of the case's rows. A case without labels is not reported."""
    risks: Risks
    plane: str
    plan: Plan
    has_fixed_transfers: bool = False
    """Whether every transfer takes its mean time. Only the kernel supports this."""


class RunSet:
    """Some runs of a job. Their faults are drawn when a case first needs them, and are kept for the other cases.

    An index of a run is its position in this set, from 0, and not its number in the scenario. Weighted samples are
    simulated like runs. Their faults come from their `forced` streams, and their tasks from their numbers.
    """

    def __init__(
        self,
        context: RunContext,
        runs: Sequence[int],
        flows: TransferFlows | None,
        forced: Sequence[RandomStreams] = (),
    ) -> None:
        self._context, self._runs, self._flows, self._forced = context, runs, flows, forced
        self._streams = RandomStreams(context.model.seed, runs)
        self._timings = context.job.timings(self._streams)
        self._first_failures: dict[Risks, Floats] = {}
        self._traces: dict[Risks, list[tuple[RandomStreams, Trace]]] = {}
        self._waits: dict[tuple[Risks, str], list[NetworkWaits]] = {}
        self._changes: dict[Risks, list[StateChanges]] = {}

    def outcomes(self, case: Case, indices: Ints | None = None) -> Floats:
        """Simulate a case in all the runs, or in those with these indices. The shape is (runs, OUTCOME_COLUMNS)."""
        job, plan = self._context.job, case.plan
        if indices is None:
            indices = np.arange(len(self._runs))
        if not self._context.fits_kernel(case.risks, plan):
            return self.simpy_outcomes(case, indices)
        timings = self._fixed_transfer_timings if case.has_fixed_transfers else self._timings
        failures = self._first_failures_of(case.risks)
        return simulate_runs(
            timings, indices, failures, job.tasks, job.connected, plan.at, plan.matrix, plan.is_listed, plan.fraction
        )

    def simpy_outcomes(self, case: Case, indices: Ints | None = None) -> Floats:
        """Return the same as `outcomes`, but always from SimPy, which is slower and needs no simple model."""
        context, waits, changes = self._context, self._waits_of(case.risks, case.plane), self._changes_of(case.risks)
        has_horizon = context.is_horizon_set or not context.only_first_failures_matter(case.risks)
        horizon = context.horizon if has_horizon else math.inf
        rows = []
        for run in counted(range(len(self._runs)) if indices is None else indices.tolist(), "simulations", True):
            arrival_time = waits[run].arrival_time if waits else None
            simulation = Simulation(context.job, self._timings, run, case.plan, arrival_time)
            rows.append(simulation.run(changes[run], horizon))
        return np.array(rows, float).reshape(-1, OUTCOME_COLUMNS)

    def order_by_first_failure(self, risks: Risks) -> Ints:
        """Return the indices of the runs, starting with the run in which a server fails soonest."""
        times = [next((time for time, _ in changes), math.inf) for changes in self._changes_of(risks)]
        return np.argsort(times, kind="stable")

    @cached_property
    def _fixed_transfer_timings(self) -> Timings:
        return self._timings.with_fixed_transfers()

    def _first_failures_of(self, risks: Risks) -> Floats:
        if risks not in self._first_failures:
            self._first_failures[risks] = np.vstack([risks.first_failures(s) for s in self._forced or [self._streams]])
        return self._first_failures[risks]

    def _traces_of(self, risks: Risks) -> list[tuple[RandomStreams, Trace]]:
        """Return the random streams and the fault trace of each run."""
        if risks not in self._traces:
            seed, horizon = self._context.model.seed, self._context.horizon
            run_streams = self._forced or (RandomStreams(seed, run) for run in self._runs)
            self._traces[risks] = [(streams, risks.faults.trace(streams, horizon)) for streams in run_streams]
        return self._traces[risks]

    def _changes_of(self, risks: Risks) -> list[StateChanges]:
        """Return the failures and repairs of the servers in each run."""
        if risks not in self._changes:
            if self._context.only_first_failures_matter(risks):
                self._changes[risks] = [_in_order(times) for times in self._first_failures_of(risks).tolist()]
            else:
                self._changes[risks] = [_server_changes(trace, risks) for _, trace in self._traces_of(risks)]
        return self._changes[risks]

    def _waits_of(self, risks: Risks, plane: str) -> list[NetworkWaits]:
        """Return the network's outages in each run, or an empty list if no transfer can have to wait."""
        if self._flows and (risks, plane) not in self._waits:
            settings, horizon = self._context.model.planes[plane], self._context.horizon
            self._waits[risks, plane] = [
                NetworkWaits(self._flows, settings, trace, streams, horizon)
                for streams, trace in self._traces_of(risks)
            ]
        return self._waits.get((risks, plane), [])


def _in_order(failure_times: list[float]) -> StateChanges:
    """Return the failures of one run in order, given the time of each server's failure."""
    return sorted((time, server) for server, time in enumerate(failure_times) if time < math.inf)


def _server_changes(trace: Trace, risks: Risks) -> StateChanges:
    """Return the failures and repairs of the job's servers in a trace."""
    changes = trace[np.isin(trace.element, risks.nodes) & (trace.step != 0)]
    return list(zip(changes.time.tolist(), risks.server_of[changes.element].tolist(), strict=True))


class CaseRunner:
    """The work that a worker is given: to simulate all the cases on a range of runs."""

    def __init__(self, context: RunContext, cases: Sequence[Case] = ()) -> None:
        self._context, self._cases = context, cases
        self._flows = TransferFlows(context.model, context.job) if context.has_waits else None

    def prepare(self, runs: Sequence[int]) -> RunSet:
        """Return the set of the runs that have these numbers."""
        return RunSet(self._context, runs, self._flows)

    def __call__(self, runs: range) -> Floats:
        """Return the outcomes, with the shape (runs, cases, OUTCOME_COLUMNS)."""
        run_set = self.prepare(runs)
        return np.stack([run_set.outcomes(case) for case in counted(self._cases, "cases", is_part=True)], axis=1)


class WeightedOutcomes(NamedTuple):
    """The samples of one run, the natural one first."""

    weights: Floats
    outcomes: Floats
    """The shape is (samples, cases, OUTCOME_COLUMNS)."""


class WeightedCaseRunner:
    """The work that a worker is given if failures are forced: to simulate all the cases on the samples of some runs."""

    def __init__(self, context: RunContext, cases: Sequence[Case], sampler: "Sampler") -> None:
        self._context, self._cases, self._sampler = context, cases, sampler
        self._flows = TransferFlows(context.model, context.job) if context.has_waits else None

    def __call__(self, runs: range) -> list[WeightedOutcomes]:
        return [self._one_run(run) for run in counted(runs, "runs of this batch", is_part=True)]

    def _one_run(self, run: int) -> WeightedOutcomes:
        samples = list(self._sampler.samples(run))
        numbers, streams = [sample.number for sample in samples], [sample.history.streams for sample in samples]
        run_set = RunSet(self._context, numbers, self._flows, streams)
        outcomes = np.stack([run_set.outcomes(case) for case in self._cases], axis=1)
        return WeightedOutcomes(np.array([sample.weight for sample in samples]), outcomes)


def runs_per_call(context: RunContext, is_compiled: bool) -> int:
    """Return how many runs a `CaseRunner` gets at once, so that a call needs little memory and time."""
    limits = (
        _MAX_KERNEL_RUNS if is_compiled else _MAX_SIMPY_RUNS,
        _MAX_RUNS_TIMES_SERVERS // len(context.job),
        MAX_LIFETIMES // len(context.model.elements),
        _MAX_RUNS_TIMES_TASKS // int(context.job.tasks.sum()),
    )
    return max(1, min(limits))
