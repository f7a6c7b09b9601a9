"""Roughly when a job is exposed to failures: how long its servers work, and when its batches travel.

These times only decide where failures are forced, and never bias an estimate. All times are ticks.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Floats, Ints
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
_MAX_TRANSFER_WINDOWS, _MAX_ROUTES, _MAX_COMPARISONS = 8, 8, 45
_LITTLE_SLACK, _FEW_PAIRS = 0.1, 0.25
"""Batches are critical if their receivers finish within this share of the job's end. They get a route of their own if
they are under the second share of their route."""
_LONG_TASK, _WIDE_SPREAD = 0.99, 0.6
"""Work gets longer main windows if tasks up to this quantile can lengthen it by more than the second share."""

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
    batches: Ints
    """The sender and the receiver of each batch, with the shape (batches, 2)."""

    @property
    def slack(self) -> Floats:
        """For each server, how long before the end of the job it finishes."""
        return self.busy_until.max() - self.busy_until

    def work_of(self, servers: Sequence[int]) -> tuple[float, float] | None:
        """Return for how long, and from when, any of these servers works. Return None if all are idle."""
        start, end = float(self.busy_from[servers].min()), float(self.busy_until[servers].max())
        return (end - start, start) if start < end else None


class Stake(NamedTuple):
    """The work that decides one answer: all the work of a policy, or that in which two policies differ."""

    start: Floats
    end: Floats
    """The work of each server lasts from `start` to `end`. A server has none unless `start` is the earlier."""
    slack: Floats
    """For each server, the delay that does not yet delay the job."""
    lead: float | None = None
    """By how much one of the two policies is faster while nothing fails."""


class Route(NamedTuple):
    """Pairs of servers between which the same plans send batches."""

    pairs: Ints
    """The shape is (pairs, 2)."""
    transfers: list[tuple[float, float]]
    """The departure and the duration of the batches under each of those plans."""
    used_share: float = 1.0
    """Roughly the least share of the route's failures that a plan meets. It is below 1 if the moves are not known."""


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
        self.rework = self._task_time * checkpoint.every + ticks(checkpoint.restart) if checkpoint else 0 * job.speeds
        """For each server, the most time that a failure costs apart from its repair."""
        plans, points, self._has_unknown_moves = list[Plan](), list[Plan](), False
        for policy in job.workload.policies.values():
            plan = policy.plan(job, risks)
            if isinstance(policy, Optimal) or plan.user_policy:
                plan, self._has_unknown_moves = self._stand_in(plan), True
            plans.append(plan)
            if isinstance(policy, Timed):
                points += [plan._replace(fraction=float(fraction)) for fraction in fractions]
                points += [plan._replace(at=float(ticks(instant))) for instant in instants]
        self.schedules = list(map(self._schedule, plans))
        """The schedule of each policy."""
        self._of_all_plans = self.schedules + list(map(self._schedule, points))
        self.length = self._with_planned_outages(max(float(s.busy_until.max()) for s in self._of_all_plans))
        """The length of the job under its slowest plan."""
        self._balances = any(plan.fraction and not plan.is_listed for plan in plans + points)
        self._decides_again = any(plan.again for plan in plans)
        self.works: Bools = np.any([s.busy_from < s.busy_until for s in self._of_all_plans], axis=0)
        """Whether each server has work under some plan while nothing fails."""
        self.may_work: Bools = self.works | self._balances
        """Whether each server can get work. A balancing policy turns to other servers when some are down."""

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
        return Schedule(busy_from, busy_until, transfer, job.tasks - moves.sum(axis=1) + received, np.argwhere(moves))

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

    def work_windows(self, servers: Sequence[int], is_defensive: bool) -> Windows:
        """Return the windows in which a failure of these servers can meet their work, under any plan.

        The defensive windows are far longer than the job. They cost much time if failures are frequent.
        """
        works = sorted(work for schedule in self._of_all_plans if (work := schedule.work_of(servers)))
        chosen = [(self.length, 0.0)]
        for length, start in (works[-1], works[len(works) // 2], works[0]) if works else ():
            if length * _MARGIN < chosen[-1][0]:
                chosen.append((length, start))
        if (spread := self._spread(servers)) > _WIDE_SPREAD:  # Failures meet the long runs most, above all in pairs.
            chosen += [(length * (1 + part * spread), start) for length, start in chosen for part in (0.5, 1)]
        main = [(self.window(_MARGIN * length, start), _MAIN_SHARE / len(chosen)) for length, start in chosen]
        longer = _DEFENSIVE if is_defensive else _DEFENSIVE[:1]
        return main + [(self.window(factor * self.length), share) for factor, share in longer]

    def stakes(self) -> list[Stake]:
        """Return the stake of each policy, and those of the differences between the policies."""
        schedules = list({s.busy_until.tobytes(): s for s in self.schedules}.values())
        stakes = [Stake(s.busy_from, s.busy_until, s.slack) for s in schedules]
        for one, other in islice(combinations(schedules, 2), _MAX_COMPARISONS):
            is_longer, lead = one.busy_until > other.busy_until, abs(one.busy_until.max() - other.busy_until.max())
            start = np.maximum(np.minimum(one.busy_until, other.busy_until), np.minimum(one.busy_from, other.busy_from))
            end, slack = np.maximum(one.busy_until, other.busy_until), np.where(is_longer, one.slack, other.slack)
            stakes.append(Stake(start, end, slack, float(lead)))
        return stakes

    def windows_around(self, start: float, end: float) -> Windows:
        """Return the windows for some work of a stake. Slow tasks and other failures can shift it."""
        wider = [(self.window(factor * self.length), share) for factor, share in ((_MARGIN, 0.3), (2.5, 0.1))]
        return [(self.window(_MARGIN * (end - start), start), 0.6), *wider]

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

    def routes(self) -> list[Route]:
        """Return the routes of the batches. There are none if no plan moves a task."""
        job = self._context.job
        moving = [s for s in self._of_all_plans if s.transfer and s.transfer[0] < self.length]
        users, is_critical = np.zeros((len(job), len(job)), np.int64), np.zeros((len(job), len(job)), bool)
        for index, schedule in enumerate(self._of_all_plans):
            senders, receivers = schedule.batches.T
            # Each policy has a bit. The points of the curves, and the policies of a long list, share the last one.
            users[senders, receivers] |= 1 << min(index, len(self.schedules), 62)
            is_critical[senders, receivers] |= schedule.slack[receivers] <= _LITTLE_SLACK * schedule.busy_until.max()
        users, is_critical = np.triu(users | users.T), is_critical | is_critical.T
        kinds, sizes = np.unique(users[users > 0], return_counts=True)
        kinds = kinds[np.argsort(sizes, kind="stable")]
        sets = [np.isin(users, chosen) for chosen in (*kinds[: _MAX_ROUTES - 1], kinds[_MAX_ROUTES - 1 :])]
        sets += [pairs & is_critical for pairs in sets if (pairs & is_critical).sum() < _FEW_PAIRS * pairs.sum()]
        routes = [
            Route(np.argwhere(pairs), transfers)
            for pairs in sets
            if (transfers := _transfers(s for s in moving if pairs[tuple(np.sort(s.batches).T)].any()))
        ]
        # A balancing policy sends other batches if servers are down, or if the tasks have been slow.
        is_covered = (users.any(axis=0) | users.any(axis=1)).all() and not self._decides_again
        if moving and (self._has_unknown_moves or (self._balances and not is_covered)):
            share = 2 / len(job) if self._has_unknown_moves else 1
            routes.append(Route(np.argwhere(np.triu(job.connected, 1)), _transfers(moving), share))
        return routes

    def transfer_windows(self, route: Route) -> Windows:
        """Return the windows in which the batches of a route can be on their way."""
        transfers = route.transfers[:: math.ceil(len(route.transfers) / _MAX_TRANSFER_WINDOWS)]
        windows = [
            (self.window(factor * max(duration, self.length / 1000), departure), share / len(transfers))
            for departure, duration in transfers
            for factor, share in ((_MARGIN, 0.6), (5, 0.2))
        ]
        return [*windows, (self.window(_MARGIN * self.length), min(0.2, 0.5 / len(transfers)))]


def _transfers(schedules: Iterable[Schedule]) -> list[tuple[float, float]]:
    return sorted({schedule.transfer for schedule in schedules if schedule.transfer})
