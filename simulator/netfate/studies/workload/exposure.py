"""Roughly when a job is exposed to failures: how long its servers work, and when its batches travel.

These times only decide where failures are forced. No estimate depends on their accuracy. All times are ticks.
"""

from collections.abc import Sequence

import numpy as np

from netfate.arrays import Floats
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
_MAX_TRANSFER_WINDOWS = 8

Windows = list[tuple[Window, float]]
"""Windows, each with its share of the forced samples."""


class Exposure:
    """The times of a job in which nothing fails, under each of its plans."""

    def __init__(
        self, context: RunContext, risks: Risks, fractions: Sequence[float], instants: Sequence[float]
    ) -> None:
        self._context, job = context, context.job
        self._task_time = TICKS_PER_SECOND / job.speeds
        if checkpoint := job.workload.checkpoint:
            self._task_time = self._task_time + ticks(checkpoint.cost) / checkpoint.every
        plans, points = list[Plan](), list[Plan]()
        for policy in job.workload.policies.values():
            plan = policy.plan(job, risks)
            if isinstance(policy, Optimal) or plan.user_policy:  # Its moves are not known yet, so speed stands in.
                plan = Plan(plan.at, np.tile(job.speeds, (len(job), 1)), is_listed=False)
            plans.append(plan)
            if isinstance(policy, Timed):
                points += [plan._replace(fraction=float(fraction)) for fraction in fractions]
                points += [plan._replace(at=float(ticks(instant))) for instant in instants]
        self.busy_until: Floats = np.array([self._busy_until(plan) for plan in plans])
        """When each server has done its work, with the shape (policies, servers). It is 0 for an idle server."""
        self._of_all_plans = np.array([*self.busy_until, *map(self._busy_until, points)])
        self.length = self._with_planned_outages(float(self._of_all_plans.max()))
        """The length of the job under its slowest plan."""
        self._departures = sorted({plan.at for plan in plans + points if plan.fraction and plan.at < self.length})

    def _busy_until(self, plan: Plan) -> Floats:
        job = self._context.job
        unmoved, moves = job.tasks * self._task_time, np.zeros(job.connected.shape, np.int64)
        queues = np.maximum(job.tasks - (plan.at / self._task_time).astype(np.int64), 0)
        for sender in np.flatnonzero(queues) if plan.fraction else ():
            row, is_up = plan.matrix[sender], job.connected[sender]
            decide_moves(row, plan.is_listed, plan.fraction, queues, queues[sender], is_up, sender, moves[sender])
        arrivals = np.where(moves > 0, plan.at + job.base + moves * job.per_task, 0).max(axis=0)
        return np.maximum(unmoved - moves.sum(axis=1) * self._task_time, arrivals) + moves.sum(axis=0) * self._task_time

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
        busy = self._of_all_plans[:, servers].max(axis=1)
        busy = busy[busy > 0]
        lengths = [self.length]
        for length in (busy.max(), np.median(busy), busy.min()) if len(busy) else ():
            if length * _MARGIN < lengths[-1]:
                lengths.append(float(length))
        main = [(self.window(_MARGIN * length), _MAIN_SHARE / len(lengths)) for length in lengths]
        return main + [(self.window(factor * self.length), share) for factor, share in _DEFENSIVE]

    def takeover_windows(self) -> Windows:
        """Return the windows in which further servers can fail after they have taken over a queue."""
        lengths = (self.length, (self.length * self.alone) ** 0.5, self.alone, 3 * self.alone)
        return [(self.window(_MARGIN * length), 1 / len(lengths)) for length in lengths]

    def transfer_windows(self) -> Windows:
        """Return the windows in which batches can be on their way. There are none if no plan moves a task."""
        job, step = self._context.job, -(-len(self._departures) // _MAX_TRANSFER_WINDOWS)
        if not self._departures:
            return []
        duration = max(float((job.base + job.tasks[:, None] * job.per_task).max()), self.length / 1000)
        departures = self._departures[::step]
        windows = [
            (self.window(factor * duration, departure), share / len(departures))
            for departure in departures
            for factor, share in ((0.3, 0.2), (_MARGIN, 0.45), (5, 0.15))
        ]
        return [*windows, (self.window(_MARGIN * self.length), 0.2)]
