"""How long tasks, transfers and notices take. Times are ticks, as floats.

In each run a server has one endless series of task times, any part of which can be drawn again. So policies meet the
same tasks, and a few running totals are all that is kept, however many tasks there are.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.streams import STEP
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.shuffle import mixed

TRANSFER, NOTICE, TASKS = 0, 1, 2
"""The places of the laws: a transfer's time over its mean, a notice's time, and then each server's task time."""

MARKS, _CELLS, _LEVELS = 64, 4096, 5


def tabulated(quantile: Callable[[Floats], Floats]) -> Floats:
    """Quantiles to interpolate between. Each level magnifies the last 64th of the one before, for heavy tails."""
    beyond = np.maximum(np.linspace(1, 0, _CELLS + 1), 0.5 / _CELLS) * 64.0 ** -np.arange(_LEVELS)[:, None]
    return quantile(np.maximum(1 - beyond.ravel(), 0.1 / _CELLS))


@dataclass(eq=False)
class Timings(Record):
    table: Floats
    first: Ints
    """Where each law starts in the table."""
    listed: Ints
    """For each law, how many equally likely values it has; 0 if it is `tabulated`."""
    base: Floats
    per_task: Floats
    delay: Floats
    """These three are by sender and receiver."""
    streams: Ints
    """This and the rest are by run and server."""
    marks: Floats
    """The total time of each multiple of `stride` tasks, up to the `filled` one."""
    stride: Ints
    filled: Ints

    def with_fixed_transfers(self) -> "Timings":
        first, listed = self.first.copy(), self.listed.copy()
        first[TRANSFER], listed[TRANSFER] = len(self.table), 1
        return replace(self, table=np.append(self.table, 1.0), first=first, listed=listed)


@kernel
def _draw(table: Floats, first: int, listed: int, bits: Any) -> float:
    if listed:
        return table[np.uint64(first) + ((bits >> np.uint64(32)) * np.uint64(listed) >> np.uint64(32))]
    level = 0
    while bits >> np.uint64(58) == np.uint64(63) and level < _LEVELS - 1:
        bits, level = bits << np.uint64(6), level + 1
    cell = np.uint64(first + level * (_CELLS + 1)) + (bits >> np.uint64(52))
    within = wide(bits >> np.uint64(20) & np.uint64(2**32 - 1)) * 2.0**-32
    return table[cell] + (table[cell + np.uint64(1)] - table[cell]) * within


@kernel
def _add_tasks(timings: Timings, run: int, server: int, start: int, end: int, limit: float) -> tuple[int, float]:
    """How far the tasks from `start` to `end` get within the limit, and the time that those take."""
    table, first, listed = timings.table, timings.first[TASKS + server], timings.listed[TASKS + server]
    state, total = timings.streams[run, server] + np.uint64(start) * STEP, 0.0
    for task in range(start, end):
        state += STEP
        later = total + _draw(table, first, listed, mixed(state))
        if later > limit:
            return task, total
        total = later
    return end, total


@kernel
def _last_mark(timings: Timings, run: int, server: int, tasks: int, time: float) -> tuple[int, float]:
    """The last mark that is within both so many tasks and this time, as its tasks and its time."""
    marks, stride, filled = timings.marks, timings.stride[run, server], timings.filled[run, server]
    while (filled + 1) * stride <= tasks and marks[run, server, filled] <= time:
        if filled == MARKS:
            filled, stride = MARKS // 2, 2 * stride
            for mark in range(filled + 1):
                marks[run, server, mark] = marks[run, server, 2 * mark]
        more = _add_tasks(timings, run, server, filled * stride, (filled + 1) * stride, np.inf)[1]
        marks[run, server, filled + 1], filled = marks[run, server, filled] + more, filled + 1
        timings.stride[run, server], timings.filled[run, server] = stride, filled
    mark = min(tasks // stride, filled)
    while mark and marks[run, server, mark] > time:
        mark -= 1
    return mark * stride, marks[run, server, mark]


@kernel
def time_of(timings: Timings, run: int, server: int, tasks: int) -> float:
    """What a server's first so many tasks take."""
    if timings.listed[TASKS + server] == 1:
        return tasks * timings.table[timings.first[TASKS + server]]
    start, so_far = _last_mark(timings, run, server, tasks, np.inf)
    return so_far + _add_tasks(timings, run, server, start, tasks, np.inf)[1]


@kernel
def tasks_within(timings: Timings, run: int, server: int, time: float, most: int) -> int:
    """How many of a server's first tasks fit in this time."""
    if time <= 0:
        return 0
    if timings.listed[TASKS + server] == 1:
        return int(min(time / timings.table[timings.first[TASKS + server]], most))
    start, so_far = _last_mark(timings, run, server, most, time)
    return _add_tasks(timings, run, server, start, most, time - so_far)[0]


@kernel
def _between(timings: Timings, run: int, sender: int, receiver: int, law: int, number: int) -> float:
    stream = mixed(timings.streams[run, sender] + mixed(timings.streams[run, receiver] + np.uint64(law)))
    return _draw(timings.table, timings.first[law], timings.listed[law], mixed(stream + np.uint64(number) * STEP))


@kernel
def transfer_time(timings: Timings, run: int, sender: int, receiver: int, tasks: int, trip: int) -> float:
    """The first batch between two servers makes trip 0, and trip 1 if it comes back; the next 2 and 3."""
    mean = timings.base[sender, receiver] + tasks * timings.per_task[sender, receiver]
    return mean * _between(timings, run, sender, receiver, wide(TRANSFER), trip)


@kernel
def notice_time(timings: Timings, run: int, subject: int, listener: int, number: int) -> float:
    """Of the news of a server's so-manieth failure or repair, from 0."""
    return timings.delay[subject, listener] + _between(timings, run, subject, listener, wide(NOTICE), number)
