"""The search for the instant and the moves under which a job finishes most often: Eqs. 4 to 7."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from netfate.arrays import Floats
from netfate.faults.streams import RandomStreams
from netfate.kernels.reallocation import MOVED, TIME, UNSERVED, decide
from netfate.studies.workload.policies import Optimal, Plan
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.runs import Batch, Case, Stage
from netfate.units import TICKS_PER_SECOND

FIRST_RUN = 2**40
"""The search has runs of its own, so that its luck is not in the figures reported."""

_EFFORT, _SIMPY_IS_SLOWER, _FEWEST_TRIES, _FEW_FAILURES = 60_000_000, 200, 40, 20
"""The effort is in runs played, times the servers and batches in each."""


class _SpentError(Exception):
    pass


class Search:
    def __init__(self, stage: Stage, start: Case, settings: Optimal) -> None:
        self._job, self._case = stage.job, start
        is_compiled = stage.is_compiled(start.risks, start.plan)
        count = settings.search_runs or (5000 if is_compiled else 300)
        self._runs = Batch(stage).prepare(_telling_runs(stage, start.risks, count))
        self._slowness = 1 if is_compiled else _SIMPY_IS_SLOWER
        self._by_risk, self._tried = self._runs.by_first_failure(start.risks), set[bytes]()
        once = count * len(stage.job) * self._slowness
        self._effort = self._left = max(_EFFORT, _FEWEST_TRIES * once)
        self._is_timed = settings.at is None
        shares = (0, 1 / 64, 1 / 16, 1 / 4, 1 / 2)
        self._instants = (
            [float(round(share * stage.job.usual_time)) for share in shares] if self._is_timed else [start.plan.at]
        )
        self._pairs = stage.job.joined & ~np.eye(len(stage.job), dtype=bool) & (stage.job.tasks > 0)[:, None]
        self.plan, self._figures = start.plan, self._runs.play(start)
        counts = zip(stage.job.tasks.tolist(), self._pairs.sum(axis=1).tolist(), strict=True)
        plans = len(self._instants) * math.prod(math.comb(tasks + ways, ways) for tasks, ways in counts)
        self.is_exhaustive = plans * once <= 2 * self._effort
        if self.is_exhaustive:
            self._try_all()
        else:
            self._climb()

    @property
    def has_seen_few(self) -> bool:
        return bool((self._figures[:, UNSERVED] > 0).sum() < _FEW_FAILURES)

    def _try(self, at: float, moves: Floats, is_step: bool = False) -> bool:
        """Keep a plan if it is better. For a step, a gain that luck could well explain is none."""
        key = np.append(moves, at * moves.any()).tobytes()
        if key in self._tried or at < 0 or (moves < 0).any() or (moves.sum(axis=1) > self._job.tasks).any():
            return False
        if self._left <= 0 and not self.is_exhaustive:
            raise _SpentError
        self._tried.add(key)
        plan, figures, failed = Plan(at, moves, True), self._figures.copy(), self._figures[:, UNSERVED] > 0
        # The failed runs come first, and then those most at risk, so that a plan can be given up early.
        others = self._by_risk[~failed[self._by_risk]]
        for runs in (np.flatnonzero(failed), *np.split(others, [len(others) // share for share in (64, 16, 4)])):
            figures[runs] = self._runs.play(self._case._replace(plan=plan), runs)
            self._left -= (len(runs) + 50) * (len(moves) + int(np.count_nonzero(moves))) * self._slowness
            gains = failed.astype(int) - (figures[:, UNSERVED] > 0)
            needed = math.sqrt(max(np.abs(gains).sum(), failed.any())) * is_step
            if gains.sum() < needed:
                return False
        if is_better := _merit(figures) < _merit(self._figures):
            self.plan, self._figures = plan, figures
        return is_better

    def _try_all(self) -> None:
        rows = [
            list(_ways(tasks, allowed.tolist()))
            for tasks, allowed in zip(self._job.tasks.tolist(), self._pairs, strict=True)
        ]
        for at, moves in product(self._instants, product(*rows)):
            self._try(at, np.array(moves, float))

    def _climb(self) -> None:
        """From the best of the balancing policies, by ever smaller steps. Each size gets its part of the effort."""
        self._left = self._effort // 3
        with suppress(_SpentError):
            for at, moves in self._starts():
                self._try(at, moves)
        largest, spare = max(int(self._job.tasks.max()) // 2, 1), self._effort - self._effort // 3
        sizes = [largest >> halvings for halvings in range(min(largest.bit_length(), 9))]
        for size in sizes:
            self._left += spare // len(sizes)
            with suppress(_SpentError):
                while sum(self._try(at, moves, True) for at, moves in self._steps(size)):
                    pass

    def _starts(self) -> Iterator[tuple[float, Floats]]:
        job, risks = self._job, self._case.risks
        sound, is_up = job.speeds * risks.soundness, job.joined
        weights = [np.broadcast_to(own, is_up.shape).copy() for own in (job.speeds, sound, sound * risks.not_both)]
        weights.append(weights[2] * risks.not_both.diagonal() ** 8)  # shuns the groups far more than Eq. 3 does
        for at, fraction, rules in product(self._instants, (1.0, 0.9, 0.75, 0.5, 0.25), weights):
            queues = np.maximum(job.tasks - (at / TICKS_PER_SECOND * job.speeds).astype(np.int64), 0)
            moves = np.zeros(is_up.shape, np.int64)
            for sender, row in enumerate(moves):
                decide(rules[sender], False, fraction, queues, queues[sender], is_up[sender], sender, row)
            yield at, moves.astype(float)

    def _steps(self, size: int) -> Iterator[tuple[float, Floats]]:
        """Changes to the plan as it is by then: first to whole servers, then to the instant, then to single pairs."""
        job, servers = self._job, range(len(self._job))
        for server, step in product(servers, (size, -size)):
            moves, mask = self.plan.rules, np.arange(len(job)) == server
            sent = moves * mask[:, None]
            yield self.plan.at, moves + _shared(step, sent if sent.any() else self._pairs * mask[:, None] * job.speeds)
            moves = self.plan.rules
            taken = moves * mask
            others = (moves - taken) * self._pairs[:, [server]]
            away = _shared(size, others) if step > 0 else -_shared(size, self._elsewhere(taken, others))
            yield self.plan.at, moves - away + away.sum(axis=1, keepdims=True) * mask
            yield self.plan.at, self.plan.rules + _shared(step, self.plan.rules * mask)
        for step in (size, -size) if self._is_timed else ():
            yield max(float(round(self.plan.at + step * job.usual_time / job.tasks.max())), 0.0), self.plan.rules
        pairs = sorted(np.argwhere(self._pairs).tolist(), key=lambda pair: -self.plan.rules[pair[0], pair[1]])
        for (sender, receiver), step in product(pairs, (size, -size)):
            moves = self.plan.rules.copy()
            moves[sender, receiver] += np.clip(step, -moves[sender, receiver], job.tasks[sender] - moves[sender].sum())
            yield self.plan.at, moves
        for (sender, receiver), other in product(pairs, servers):
            if (
                self._pairs[sender, other]
                and other != receiver
                and (step := min(size, self.plan.rules[sender, receiver]))
            ):
                moves = self.plan.rules.copy()
                moves[sender, [receiver, other]] += -step, step
                yield self.plan.at, moves

    @staticmethod
    def _elsewhere(taken: Floats, others: Floats) -> Floats:
        """Where a server's tasks would go if their senders gave them to their other receivers."""
        return taken.sum(axis=1, keepdims=True) * others / np.maximum(others.sum(axis=1, keepdims=True), 1)


def _telling_runs(stage: Stage, risks: Risks, count: int) -> Sequence[int]:
    """Where failures are rare, only runs in which a server fails before any good plan has finished."""
    found: list[int] = []
    job, size = stage.job, max(2_000_000 // len(stage.model.elements), 1)
    latest = 1.5 * job.usual_time + job.base.max()
    for first in range(FIRST_RUN, FIRST_RUN + 40 * count, min(count, size)) if stage.is_plain(risks) else ():
        fails = risks.first_failures(RandomStreams(stage.model.seed, range(first, first + min(count, size))))
        found += (first + np.flatnonzero(fails.min(axis=1) < latest)).tolist()
        if len(found) >= count or (first == FIRST_RUN and len(found) > len(fails) / 3):
            return found[:count] if first > FIRST_RUN else range(first, first + count)
    return found or range(FIRST_RUN, FIRST_RUN + count)


def _merit(figures: Floats) -> tuple[float, ...]:
    """The lower the better: the runs that fail, the tasks that they lose, the time of the others, the tasks moved."""
    failed = figures[:, UNSERVED] > 0
    return (
        failed.sum(),
        figures[:, UNSERVED].sum(),
        float(f"{figures[~failed, TIME].sum():.9g}"),
        figures[:, MOVED].sum(),
    )


def _shared(total: int, weights: Floats) -> Floats:
    """Whole numbers in proportion to the weights."""
    so_far = np.rint(total * np.cumsum(weights) / (weights.sum() or 1))
    return np.diff(so_far, prepend=0).reshape(weights.shape)


def _ways(tasks: int, allowed: list[bool]) -> Iterator[tuple[int, ...]]:
    """Every way to send at most so many tasks to the allowed receivers."""
    if not allowed:
        yield ()
        return
    for first in range(tasks * allowed[0] + 1):
        yield from ((first, *rest) for rest in _ways(tasks - first, allowed[1:]))
