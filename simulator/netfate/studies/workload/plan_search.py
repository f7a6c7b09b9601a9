"""The search of the `optimal` policy, by enumeration or by hill climbing.

The problem is to choose a time, and a whole number of tasks l_ij >= 0 for each sender i and receiver j, that maximise
the probability that the job finishes. No sender may send more tasks than it has. These are Pezoa and Hayat's Eqs. 4 to
7. The probability is replaced by the share of a fixed set of runs that finish (sample average approximation).
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from netfate.arrays import Floats
from netfate.faults.streams import RandomStreams
from netfate.kernels.reallocation import MOVED, TIME, UNSERVED, decide_moves
from netfate.progress import Stage
from netfate.studies.workload.context import RunContext
from netfate.studies.workload.policies import Optimal, Plan
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.runs import MAX_LIFETIMES, Case, CaseRunner
from netfate.units import TICKS_PER_SECOND

FIRST_SEARCH_RUN = 2**40
"""The number of the search's first run. The search has separate runs, so that it does not bias the reported metrics."""

_DEFAULT_KERNEL_RUNS, _DEFAULT_SIMPY_RUNS = 5000, 300
_FEW_FAILURES = 20
"""If fewer of the runs than this fail under the best plan, the choice is doubtful."""

_BUDGET = 60_000_000
"""The work that a search may do: the runs that it simulates, times the servers and batches in each run."""
_MIN_EVALUATIONS = 40
"""The budget is raised to allow this many evaluations, on all the runs, of a plan that moves nothing."""
_SIMPY_COST = 200
"""The work of a run in SimPy, relative to a run in the kernel."""
_CALL_COST = 50
"""The fixed work of one call of the simulation, in runs."""

_INSTANTS = (0, 1 / 64, 1 / 16, 1 / 4, 1 / 2)
"""The times that are tried first, as shares of the time that the longest queue needs."""
_START_FRACTIONS = (1.0, 0.9, 0.75, 0.5, 0.25)
"""The fractions with which the balancing policies are tried as starting points."""
_GROUP_AVERSION = 8
"""The power of a server's factor 1 - p**2 in the weights of the starting points that avoid the risk groups."""
_MAX_STEP_SIZES = 9
_STAGE_DIVISORS = (64, 16, 4)
"""A plan can be rejected after 1/64, 1/16 and 1/4 of the runs that finish under the best plan."""

_MAX_SCREENED = 40
"""At most this many times as many runs as the search needs are screened for failures."""
_FINISH_MARGIN = 1.5
"""Any good plan is taken to finish within this multiple of the longest queue's time, plus a transfer's `base`."""

_Candidate = tuple[float, Floats]
"""A time in ticks, and the numbers of tasks to move, with the shape (senders, receivers)."""


class _BudgetSpentError(Exception):
    """The present phase of the hill climbing has used up its part of the budget."""


class PlanSearch:
    """A search for the best plan of one case. The constructor runs the search."""

    plan: Plan
    """The best plan so far."""
    is_exhaustive: bool
    """Whether every matrix of moves is tried, at each of the candidate times."""

    def __init__(self, context: RunContext, start: Case, settings: Optimal) -> None:
        job = context.job
        self._job, self._case = job, start
        is_compiled = context.fits_kernel(start.risks, start.plan)
        run_count = settings.search_runs or (_DEFAULT_KERNEL_RUNS if is_compiled else _DEFAULT_SIMPY_RUNS)
        self._runs = CaseRunner(context).prepare(_choose_runs(context, start.risks, run_count))
        self._runs_by_risk = self._runs.order_by_first_failure(start.risks)
        self._tried: set[bytes] = set()

        self._run_cost = 1 if is_compiled else _SIMPY_COST
        evaluation_cost = run_count * len(job) * self._run_cost
        self._budget = self._budget_left = max(_BUDGET, _MIN_EVALUATIONS * evaluation_cost)
        self._spent = 0

        self._chooses_time = settings.at is None
        if self._chooses_time:
            self._instants = [float(round(share * job.longest_queue_time)) for share in _INSTANTS]
        else:
            self._instants = [start.plan.at]
        self._can_send = job.connected & ~np.eye(len(job), dtype=bool) & (job.tasks > 0)[:, None]

        self.plan, self._outcomes = start.plan, self._runs.outcomes(start)
        # Most plans are rejected after a part of the runs, so enumeration may seem to cost twice the budget.
        self.is_exhaustive = self._count_plans() * evaluation_cost <= 2 * self._budget
        if self.is_exhaustive:
            self._enumerate()
        else:
            with Stage("searching for a plan", gauge=lambda: self._spent / self._budget, may_end_early=True):
                self._climb()

    @property
    def has_few_failures(self) -> bool:
        """Whether too few runs fail under the best plan to tell it from other plans."""
        return bool((self._outcomes[:, UNSERVED] > 0).sum() < _FEW_FAILURES)

    def _count_plans(self) -> int:
        """Return the number of plans that `_enumerate` would try."""
        senders = zip(self._job.tasks.tolist(), self._can_send.sum(axis=1).tolist(), strict=True)
        return len(self._instants) * math.prod(math.comb(tasks + receivers, receivers) for tasks, receivers in senders)

    def _try(self, at: float, moves: Floats, needs_clear_gain: bool = False) -> bool:
        """Keep a plan if it is feasible, new and better than the best plan so far. Return whether it was kept.

        With `needs_clear_gain`, the number of finished runs must rise by at least one standard error.
        """
        key = np.append(moves, at if moves.any() else 0.0).tobytes()
        if key in self._tried or at < 0 or (moves < 0).any() or (moves.sum(axis=1) > self._job.tasks).any():
            return False
        if self._budget_left <= 0 and not self.is_exhaustive:
            raise _BudgetSpentError
        self._tried.add(key)
        plan, outcomes = Plan(at, moves, is_listed=True), self._outcomes.copy()
        failed = self._outcomes[:, UNSERVED] > 0
        # Only the failed runs can gain, so they come first. The runs with the earliest failures follow, because they
        # are the likeliest to lose. A bad plan is thus rejected early.
        finished = self._runs_by_risk[~failed[self._runs_by_risk]]
        stages = np.split(finished, [len(finished) // divisor for divisor in _STAGE_DIVISORS])
        for runs in (np.flatnonzero(failed), *stages):
            outcomes[runs] = self._runs.outcomes(self._case._replace(plan=plan), runs)
            servers_and_batches = len(moves) + int(np.count_nonzero(moves))
            work = (len(runs) + _CALL_COST) * servers_and_batches * self._run_cost
            self._budget_left, self._spent = self._budget_left - work, self._spent + work
            gains = failed.astype(int) - (outcomes[:, UNSERVED] > 0)
            standard_error = math.sqrt(max(np.abs(gains).sum(), 1 if failed.any() else 0))
            if gains.sum() < (standard_error if needs_clear_gain else 0):
                return False
        if is_better := _objective(outcomes) < _objective(self._outcomes):
            self.plan, self._outcomes = plan, outcomes
        return is_better

    def _enumerate(self) -> None:
        """Try every feasible matrix of moves at each of the candidate times."""
        rows_of_senders = [
            list(_all_rows(tasks, can_send.tolist()))
            for tasks, can_send in zip(self._job.tasks.tolist(), self._can_send, strict=True)
        ]
        with Stage("plans tried", self._count_plans()) as stage:
            for at, moves in product(self._instants, product(*rows_of_senders)):
                self._try(at, np.array(moves, float))
                stage.done += 1

    def _climb(self) -> None:
        """Climb from the best plan of the balancing policies, in steps that halve in size.

        The starting points get a third of the budget, and the step sizes share the rest equally.
        """
        start_budget = self._budget // 3
        self._budget_left = start_budget
        with suppress(_BudgetSpentError):
            for at, moves in self._starting_points():
                self._try(at, moves)
        largest = max(int(self._job.tasks.max()) // 2, 1)
        sizes = [largest >> halvings for halvings in range(min(largest.bit_length(), _MAX_STEP_SIZES))]
        for size in sizes:
            self._budget_left += (self._budget - start_budget) // len(sizes)
            with suppress(_BudgetSpentError):
                has_improved = True
                while has_improved:
                    has_improved = False
                    for at, moves in self._neighbours(size):
                        has_improved |= self._try(at, moves, needs_clear_gain=True)

    def _starting_points(self) -> Iterator[_Candidate]:
        """Yield the moves that the balancing policies would make if every server had worked at its mean speed."""
        job, risks = self._job, self._case.risks
        by_reliability = job.speeds * risks.reliability_factors
        by_correlation = by_reliability * risks.not_both_hit
        avoiding_groups = by_correlation * risks.not_both_hit.diagonal() ** _GROUP_AVERSION
        matrices = [
            np.broadcast_to(weights, job.connected.shape).copy()
            for weights in (job.speeds, by_reliability, by_correlation, avoiding_groups)
        ]
        for at, fraction, weights in product(self._instants, _START_FRACTIONS, matrices):
            queues = np.maximum(job.tasks - (at / TICKS_PER_SECOND * job.speeds).astype(np.int64), 0)
            moves = np.zeros(job.connected.shape, np.int64)
            for sender, sent in enumerate(moves):
                is_up = job.connected[sender]
                decide_moves(weights[sender], False, fraction, queues, queues[sender], is_up, sender, sent)
            yield at, moves.astype(float)

    def _neighbours(self, size: int) -> Iterator[_Candidate]:
        """Yield the plans that differ from the best plan by a step of `size` tasks. Some may be infeasible.

        The best plan can change after each yield, so each neighbour is made from `self.plan` as it is by then.
        """
        job, servers, steps = self._job, range(len(self._job)), (size, -size)
        for server, step in product(servers, steps):
            yield self.plan.at, self._send_more(server, step)
            yield self.plan.at, self._redirect(server, step)
            yield self.plan.at, self._receive_more(server, step)
        if self._chooses_time:
            for step in steps:
                at = self.plan.at + step * job.longest_queue_time / job.tasks.max()
                yield max(float(round(at)), 0.0), self.plan.matrix
        # Change single moves, the largest first.
        pairs = sorted(np.argwhere(self._can_send).tolist(), key=lambda pair: -self.plan.matrix[pair[0], pair[1]])
        for (sender, receiver), step in product(pairs, steps):
            moves = self.plan.matrix.copy()
            moves[sender, receiver] += np.clip(step, -moves[sender, receiver], job.tasks[sender] - moves[sender].sum())
            yield self.plan.at, moves
        # Give a part of a single move to another receiver.
        for (sender, receiver), other in product(pairs, servers):
            tasks = min(size, self.plan.matrix[sender, receiver])
            if tasks and other != receiver and self._can_send[sender, other]:
                moves = self.plan.matrix.copy()
                moves[sender, [receiver, other]] += -tasks, tasks
                yield self.plan.at, moves

    def _send_more(self, server: int, step: int) -> Floats:
        """Return the moves in which a server sends `step` more tasks: in proportion to its moves, or else by speed."""
        moves, is_server = self.plan.matrix, np.arange(len(self._job)) == server
        sent = moves * is_server[:, None]
        weights = sent if sent.any() else self._can_send * is_server[:, None] * self._job.speeds
        return moves + _apportion(step, weights)

    def _receive_more(self, server: int, step: int) -> Floats:
        """Return the moves in which a server receives `step` more tasks, in proportion to what it receives now."""
        moves, is_server = self.plan.matrix, np.arange(len(self._job)) == server
        return moves + _apportion(step, moves * is_server)

    def _redirect(self, server: int, step: int) -> Floats:
        """Return the moves in which `step` tasks go to a server instead of to their senders' other receivers.

        A negative step redirects tasks the other way. Each sender sends as many tasks as before.
        """
        moves, is_server = self.plan.matrix, np.arange(len(self._job)) == server
        to_server = moves * is_server
        to_others = (moves - to_server) * self._can_send[:, [server]]
        if step > 0:
            redirected = _apportion(step, to_others)
        else:
            other_totals = np.maximum(to_others.sum(axis=1, keepdims=True), 1)
            redirected = -_apportion(-step, to_server.sum(axis=1, keepdims=True) * to_others / other_totals)
        return moves - redirected + redirected.sum(axis=1, keepdims=True) * is_server


def _choose_runs(context: RunContext, risks: Risks, count: int) -> Sequence[int]:
    """Return the numbers of up to `count` runs on which to compare the plans.

    Where failures are rare, only runs in which a server fails before a good plan has finished can tell plans apart.
    Such runs are then picked from many more, if first failures are all that must be drawn for this.
    """
    consecutive = range(FIRST_SEARCH_RUN, FIRST_SEARCH_RUN + count)
    if not context.only_first_failures_matter(risks):
        return consecutive
    latest_finish = _FINISH_MARGIN * context.job.longest_queue_time + context.job.base.max()
    chunk = min(count, max(MAX_LIFETIMES // len(context.model.elements), 1))
    with_failure: list[int] = []
    for start in range(FIRST_SEARCH_RUN, FIRST_SEARCH_RUN + _MAX_SCREENED * count, chunk):
        failure_times = risks.first_failures(RandomStreams(context.model.seed, range(start, start + chunk)))
        with_failure += (start + np.flatnonzero(failure_times.min(axis=1) < latest_finish)).tolist()
        if start == FIRST_SEARCH_RUN and len(with_failure) > chunk / 3:  # Failures are not rare.
            return consecutive
        if len(with_failure) >= count:
            return with_failure[:count]
    return with_failure or consecutive


def _objective(outcomes: Floats) -> tuple[float, ...]:
    """Return what the search minimises, in lexicographic order.

    The parts are the failed runs, the unserved tasks, the total time of the finished runs, and the tasks moved. The
    time is rounded to nine digits, so that rounding errors do not decide a tie.
    """
    failed = outcomes[:, UNSERVED] > 0
    total_time = float(f"{outcomes[~failed, TIME].sum():.9g}")
    return failed.sum(), outcomes[:, UNSERVED].sum(), total_time, outcomes[:, MOVED].sum()


def _apportion(total: int, weights: Floats) -> Floats:
    """Split a total into whole numbers in proportion to the weights, by cumulative rounding. No weights give zeros."""
    cumulative = np.rint(total * np.cumsum(weights) / (weights.sum() or 1))
    return np.diff(cumulative, prepend=0).reshape(weights.shape)


def _all_rows(tasks: int, can_send: list[bool]) -> Iterator[tuple[int, ...]]:
    """Yield every way in which one sender can send at most `tasks` tasks to the receivers that it can send to."""
    if not can_send:
        yield ()
        return
    for sent in range(tasks + 1 if can_send[0] else 1):
        yield from ((sent, *rest) for rest in _all_rows(tasks - sent, can_send[1:]))
