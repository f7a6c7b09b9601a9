"""Things that work for a while, fail, and are repaired, over and over."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from netfate.arrays import Bools, Floats, Ints
from netfate.errors import InputError
from netfate.faults.distributions import Distribution
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE, NEVER
from netfate.units import TICKS_PER_SECOND

MOST_FAILURES = 10_000_000


def check_failure_count(count: float) -> None:
    if count > MOST_FAILURES:
        raise InputError(
            f"one run would have about {count:,.0f} failures, and the limit is {MOST_FAILURES:,}. "
            "Check the units, or take a shorter horizon and more runs."
        )


class Cycles(NamedTuple):
    """Failures in order of owner, then of time: whose, its how-manieth, and from when to when in ticks."""

    owner: Ints
    number: Ints
    start: Ints
    end: Ints


@dataclass(frozen=True, eq=False)
class RenewalProcesses:
    """One independent clock for each key, all with the same laws. Without a repair law, each fails once."""

    keys: Ints
    lifetime: Distribution
    repair: Distribution | None
    silent_share: float
    crew: str | None

    @property
    def random(self) -> bool:
        return self.lifetime.random or bool(self.repair and self.repair.random) or 0 < self.silent_share < 1

    def expected_failures(self, span: int) -> float:
        """Roughly how often each clock fails in so many ticks."""
        if self.repair is None:
            return 1
        return span / TICKS_PER_SECOND / (self.lifetime.expectation + self.repair.expectation)

    def silent(self, streams: RandomStreams, cycles: Cycles) -> Bools:
        if self.silent_share in (0, 1):
            return np.full(len(cycles.owner), bool(self.silent_share))
        return streams.uniform("silent", self.keys[cycles.owner], cycles.number) < self.silent_share

    def run(self, streams: RandomStreams, span: int, steady: bool) -> Cycles:
        """The failures that start within so many ticks, if every repair can begin at once."""
        owners, clock = np.arange(len(self.keys)), np.zeros(len(self.keys), np.int64)
        expected = self.expected_failures(span)
        count = math.ceil(expected + math.sqrt(expected)) + 1 if self.repair else 1
        first, found, total = 0, [], 0
        while len(owners):
            numbers = np.arange(first, first + count)
            up, down = self._durations(streams, self.keys[owners, None], numbers, span, steady and not first)
            end = clock[:, None] + np.cumsum(up + down, axis=1)
            start = np.where(up > 0, end - down, BEFORE)
            row, column = np.nonzero(start < span)
            found.append((owners[row], numbers[column], start[row, column], end[row, column]))
            check_failure_count(total := total + len(row))
            unfinished = end[:, -1] < span
            owners, clock, first = owners[unfinished], end[unfinished, -1], first + count
            count = max(4, first // 2)
        cycles = Cycles(*map(np.concatenate, zip(*found, strict=True)))
        order = np.argsort(cycles.owner, kind="stable")
        return Cycles(*(column[order] for column in cycles))

    def _durations(
        self, streams: RandomStreams, keys: Ints, numbers: Ints, span: int, steady: bool
    ) -> tuple[Ints, Ints]:
        """Times up and times down. A clock that starts out down has a first time up of 0."""

        def in_ticks(seconds: Floats) -> Ints:
            return np.maximum(np.rint(np.minimum(seconds * TICKS_PER_SECOND, span + 2.0)).astype(np.int64), 1)

        with np.errstate(over="ignore"):
            up = in_ticks(self.lifetime.quantile(streams.uniform("lifetime", keys, numbers)))
            if self.repair is None:
                return up, np.full_like(up, 2 * span)
            down = in_ticks(self.repair.quantile(streams.uniform("repair", keys, numbers)))
            if steady:
                which, length, left = streams.uniform("steady state", keys, np.arange(3)).T
                is_down = which < self.repair.expectation / (self.lifetime.expectation + self.repair.expectation)
                up[:, 0] = np.where(is_down, 0, in_ticks(left * self.lifetime.length_biased_quantile(length)))
                down[:, 0] = np.where(is_down, in_ticks(left * self.repair.length_biased_quantile(length)), down[:, 0])
        return up, down


def queue_for_crews(unhindered: Sequence[Cycles], crew_count: int, span: int) -> list[Cycles]:
    """The same lifetimes and repair times, when each repair must wait its turn for one of so many crews.

    Waiting only ever delays a failure, so the unhindered cycles hold all that can start within the span.
    """
    env = simpy.Environment()
    crews = simpy.Resource(env, crew_count)

    def life(drawn: Cycles, queued: Cycles, rows: range) -> ProcessGenerator:
        repaired = 0
        for row in rows:
            start, end = int(drawn.start[row]), int(drawn.end[row])
            yield env.timeout(max(start, 0) - repaired)
            queued.start[row] = BEFORE if start == BEFORE else env.now
            with crews.request() as crew:
                yield crew
                yield env.timeout(end - max(start, 0))
            queued.end[row], repaired = env.now, end

    results = []
    for drawn in unhindered:
        results.append(drawn._replace(start=np.full_like(drawn.start, NEVER), end=np.full_like(drawn.end, NEVER)))
        firsts = np.flatnonzero(drawn.number == 0).tolist()
        for first, last in zip(firsts, [*firsts[1:], len(drawn.owner)], strict=False):
            env.process(life(drawn, results[-1], range(first, last)))
    env.run(until=span)
    return results
