"""Roughly when a job is exposed to failures: how long its servers work, and when its batches travel.

These times only decide where failures are forced. No estimate depends on their accuracy. All times are ticks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.kernels.reallocation import decide_moves
from netfate.rare.patterns import Window
from netfate.studies.workload.context import RunContext
from netfate.studies.workload.policies import Optimal, Plan, Timed
from netfate.studies.workload.risks import Risks
from netfate.units import TICKS_PER_SECOND, ticks

_MARGIN = 1.25
"""A window is this much longer than the mean time that it is to cover."""
_MAIN_SHARE = 0.7
_DEFENSIVE = ((2.5, 0.12), (5, 0.08), (10, 0.05), (20, 0.05))
"""Longer windows for the runs that take longer than expected: a multiple of the job's length, and a share."""
_LONG_TASK, _WIDE_SPREAD = 0.99, 0.6
"""Work gets longer main windows if tasks up to this quantile can lengthen it by more than the second share."""
_MAX_TRANSFER_WINDOWS = 8

Windows = list[tuple[Window, float]]
"""Windows, each with its share of the forced samples."""


class Schedule(NamedTuple):
    """When the servers work under one plan, and when its batches travel."""

    busy_from: Floats
    """It is 0 for a server that works on its own tasks, and infinite for an idle one."""
    busy_until: Floats
    """It is 0 for an idle server."""
    transfer: tuple[float, float] | None
    """The departure of the batches and the time that the longest takes, unless the plan never moves a task."""
    tasks: Ints
    """The number of tasks that each server completes."""

    def work_of(self, servers: Sequence[int]) -> tuple[float, float] | None:
        """Return for how long, and from when, any of these servers works. Return None if all are idle."""
        start, end = float(self.busy_from[servers].min()), float(self.busy_until[servers].max())
        return (end - start, start) if start < end else None


class Exposure:
    """The times of a job in which nothing fails, under each of its plans."""

    def __init__(
        self, context: RunContext, risks: Risks, fractions: Sequence[float], instants: Sequence[float]
    ) -> None:
        self._context, job = context, context.job
        self._task_time = TICKS_PER_SECOND / job.speeds
        self._task_excess = [float(law.quantile(np.array(_LONG_TASK))) / law.expectation - 1 for law in job.task_times]
        if checkpoint := job.workload.checkpoint:
            self._task_time = self._task_time + ticks(checkpoint.cost) / checkpoint.every
        plans, points = list[Plan](), list[Plan]()
        for policy in job.workload.policies.values():
            plan = policy.plan(job, risks)
            if isinstance(policy, Optimal) or plan.user_policy:
                plan = self._stand_in(plan)
            plans.append(plan)
            if isinstance(policy, Timed):
                points += [plan._replace(fraction=float(fraction)) for fraction in fractions]
                points += [plan._replace(at=float(ticks(instant))) for instant in instants]
        self.schedules = list(map(self._schedule, plans))
        """The schedule of each policy."""
        self._of_all_plans = self.schedules + list(map(self._schedule, points))
        self.length = self._with_planned_outages(max(float(s.busy_until.max()) for s in self._of_all_plans))
        """The length of the job under its slowest plan."""

    def _stand_in(self, plan: Plan) -> Plan:
        """Return the plan that balances by speed, in place of one whose moves are not known."""
        job = self._context.job
        return Plan(plan.at, np.tile(job.speeds, (len(job), 1)), is_listed=False)

    def schedule_of(self, plan: Plan) -> Schedule:
        """Return the schedule of any plan, with the delay from events and maintenance."""
        schedule = self._schedule(self._stand_in(plan) if plan.user_policy else plan)
        length = float(schedule.busy_until.max())
        return schedule._replace(busy_until=schedule.busy_until + self._with_planned_outages(length) - length)

    def _schedule(self, plan: Plan) -> Schedule:
        job = self._context.job
        moves = np.zeros(job.connected.shape, np.int64)
        queues = (job.tasks - plan.at // self._task_time).clip(0).astype(np.int64)
        for sender in np.flatnonzero(queues).tolist() if plan.fraction else ():
            row, is_up = plan.matrix[sender], job.connected[sender]
            decide_moves(row, plan.is_listed, plan.fraction, queues, queues[sender], is_up, sender, moves[sender])
        durations = np.where(moves > 0, job.base + moves * job.per_task, 0)
        own_work, received = (job.tasks - moves.sum(axis=1)) * self._task_time, moves.sum(axis=0)
        arrivals = np.where(received > 0, plan.at + durations.max(axis=0), 0)
        busy_from = np.where(own_work > 0, 0, np.where(received > 0, arrivals, np.inf))
        duration = float(durations.max() if moves.any() else (job.base + job.per_task).max())
        transfer = (plan.at, duration) if plan.fraction else None
        busy_until = np.maximum(own_work, arrivals) + received * self._task_time
        return Schedule(busy_from, busy_until, transfer, job.tasks - moves.sum(axis=1) + received)

    def _with_planned_outages(self, length: float) -> float:
        """Add the time for which events and maintenance can hold up the job."""
        context, covered = self._context, 0
        if not (context.job.workload.checkpoint or context.has_waits):
            return length
        outages = sorted(
            (start, end)
            for intervals in context.model.faults.planned_intervals(context.horizon)
            for start, end in zip(intervals.start.tolist(), intervals.end.tolist(), strict=True)
        )
        for start, end in outages:
            if start < length and covered < end < context.horizon:
                length, covered = length + end - max(start, covered), end
        return length

    def lengthen(self, delay: float) -> None:
        """Allow for the failures that most runs have."""
        self.length += delay

    @property
    def alone(self) -> float:
        """The time that the slowest server would need for all the tasks."""
        job = self._context.job
        return max(float(job.tasks.sum() * self._task_time.max() + job.base.max()), self.length)

    def window(self, length: float, start: float = 0) -> Window:
        """Return the window that lasts so long from a time of the run, as far as it lies within the horizon."""
        warmup, horizon = self._context.model.faults.warmup, self._context.horizon
        first = min(round(start), horizon - 1)
        return warmup + first, warmup + min(first + max(round(length), 1), horizon)

    def work_windows(self, servers: Sequence[int]) -> Windows:
        """Return the windows in which a failure of these servers can meet their work, under any plan."""
        works = sorted(work for schedule in self._of_all_plans if (work := schedule.work_of(servers)))
        chosen = [(self.length, 0.0)]
        for length, start in (works[-1], works[len(works) // 2], works[0]) if works else ():
            if length * _MARGIN < chosen[-1][0]:
                chosen.append((length, start))
        if (spread := self._spread(servers)) > _WIDE_SPREAD:  # Failures meet the long runs most, above all in pairs.
            chosen += [(length * (1 + part * spread), start) for length, start in chosen for part in (0.5, 1)]
        main = [(self.window(_MARGIN * length, start), _MAIN_SHARE / len(chosen)) for length, start in chosen]
        return main + [(self.window(factor * self.length), share) for factor, share in _DEFENSIVE]

    def _spread(self, servers: Sequence[int]) -> float:
        """Return roughly by what share of its mean the work of these servers can be longer, if they have few tasks."""
        return max(
            (
                self._task_excess[server] / schedule.tasks[server] ** 0.5
                for schedule in self.schedules
                for server in servers
                if schedule.tasks[server]
            ),
            default=0.0,
        )

    def takeover_windows(self) -> Windows:
        """Return the windows in which further servers can fail after they have taken over a queue."""
        lengths = (self.length, (self.length * self.alone) ** 0.5, self.alone, 3 * self.alone)
        return [(self.window(_MARGIN * length), 1 / len(lengths)) for length in lengths]

    def transfer_windows(self) -> Windows:
        """Return the windows in which batches can be on their way. There are none if no plan moves a task."""
        transfers = sorted({s.transfer for s in self._of_all_plans if s.transfer and s.transfer[0] < self.length})
        if not transfers:
            return []
        transfers = transfers[:: math.ceil(len(transfers) / _MAX_TRANSFER_WINDOWS)]
        windows = [
            (self.window(factor * max(duration, self.length / 1000), departure), share / len(transfers))
            for departure, duration in transfers
            for factor, share in ((_MARGIN, 0.6), (5, 0.2))
        ]
        return [*windows, (self.window(_MARGIN * self.length), 0.2)]
