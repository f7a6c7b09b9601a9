"""The random durations of tasks, transfers and notices. All times are ticks, as floats.

In each run, a server has one endless sequence of task times. It comes from a counter-based generator (SplitMix64), so
any part of it can be drawn again. All policies therefore meet the same tasks (common random numbers). Only a few prefix
sums of each sequence are stored, however many tasks there are.

Durations are drawn by inverse transform sampling, from a table of each distribution's quantiles.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.streams import SPLITMIX_INCREMENT
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.shuffle import splitmix64

TRANSFER, NOTICE, TASKS = 0, 1, 2
"""The indices of the distributions. `TRANSFER` is that of a transfer's time divided by its mean, `NOTICE` is that of a
notice's time, and `TASKS + server` is that of a server's task time. The first two also seed the draws."""

OUTWARD_TRIP, RETURN_TRIP, TRIPS_PER_BATCH = 0, 1, 2
"""Batch n from one server to another, counted from 0, makes trip `TRIPS_PER_BATCH * n + OUTWARD_TRIP`. If it travels
back, it also makes trip `TRIPS_PER_BATCH * n + RETURN_TRIP`."""

MAX_PREFIX_SUMS = 64
"""The number of prefix sums that are stored for a sequence of task times, besides the sum of no tasks."""

# A table of quantiles has `_LEVELS` levels of `_CELLS` cells each. Level 0 covers all probabilities. Each further level
# covers the last 1 / 2**`_TAIL_BITS` of the level before it, so that heavy tails are accurate too.
_LEVELS, _TAIL_BITS, _CELL_BITS = 5, 6, 12
_CELLS = 2**_CELL_BITS

# A draw uses 64 random bits, from the highest down. While the highest `_TAIL_BITS` are all ones, they are shifted out
# and the next level is used. Then `_CELL_BITS` choose the cell, and the next `_FRACTION_BITS` a point within the cell.
_FRACTION_BITS = 32
_TAIL_SHIFT, _IN_TAIL = 64 - _TAIL_BITS, 2**_TAIL_BITS - 1
_CELL_SHIFT = 64 - _CELL_BITS
_FRACTION_SHIFT, _FRACTION_MASK = _CELL_SHIFT - _FRACTION_BITS, 2**_FRACTION_BITS - 1
_FRACTION_UNIT = 2.0**-_FRACTION_BITS
_HALF_WORD = 32


def tabulate_quantiles(quantile: Callable[[Floats], Floats]) -> Floats:
    """Return the quantiles at the edges of all the cells, level after level, with `_CELLS + 1` values for each level.

    The first and the last edge of a level are moved into their cells, because the quantile of 1 can be infinite.
    """
    within_level = np.maximum(np.linspace(1, 0, _CELLS + 1), 0.5 / _CELLS)
    tail_probabilities = within_level * (2.0**_TAIL_BITS) ** -np.arange(_LEVELS)[:, None]
    return quantile(np.maximum(1 - tail_probabilities.ravel(), 0.1 / _CELLS))


@dataclass(eq=False)
class Timings(Record):
    """All that is needed to draw the durations of one job in several runs."""

    table: Floats
    """The values or the tabulated quantiles of all the distributions, one distribution after another."""
    table_start: Ints
    """For each distribution, the index in `table` at which it starts."""
    value_count: Ints
    """For each distribution, the number of its equally likely values. It is 0 if the table holds its quantiles."""
    base: Floats
    """The mean time of a transfer apart from its tasks. The shape is (senders, receivers)."""
    per_task: Floats
    """The mean time that each task adds to a transfer. The shape is (senders, receivers)."""
    delay: Floats
    """The propagation delay that is added to a notice. The shape is (senders, receivers)."""
    seeds: Ints
    """The seed of each server's random stream, as uint64. The shape is (runs, servers)."""
    prefix_sums: Floats
    """Entry k is the total time of the first k * `stride` tasks. The shape is (runs, servers, MAX_PREFIX_SUMS + 1)."""
    stride: Ints
    """The number of tasks from one prefix sum to the next. The shape is (runs, servers)."""
    last_sum: Ints
    """The index of the last prefix sum that has been computed. The shape is (runs, servers)."""

    def with_fixed_transfers(self) -> "Timings":
        """Return timings in which every transfer takes its mean time. They share the prefix sums with these."""
        table_start, value_count = self.table_start.copy(), self.value_count.copy()
        table_start[TRANSFER], value_count[TRANSFER] = len(self.table), 1
        return replace(self, table=np.append(self.table, 1.0), table_start=table_start, value_count=value_count)


@kernel
def _draw(table: Floats, start: int, value_count: int, bits: Any) -> float:
    """Turn 64 random bits into a value of the distribution that begins at `start` in the table."""
    if value_count:  # Multiply and shift, which maps the upper half of the bits to a number below `value_count`.
        choice = (bits >> np.uint64(_HALF_WORD)) * np.uint64(value_count) >> np.uint64(_HALF_WORD)
        return table[np.uint64(start) + choice]
    level = 0
    while bits >> np.uint64(_TAIL_SHIFT) == np.uint64(_IN_TAIL) and level < _LEVELS - 1:
        bits, level = bits << np.uint64(_TAIL_BITS), level + 1
    cell = np.uint64(start + level * (_CELLS + 1)) + (bits >> np.uint64(_CELL_SHIFT))
    fraction = wide(bits >> np.uint64(_FRACTION_SHIFT) & np.uint64(_FRACTION_MASK)) * _FRACTION_UNIT
    return table[cell] + (table[cell + np.uint64(1)] - table[cell]) * fraction


@kernel
def _add_tasks(timings: Timings, run: int, server: int, start: int, end: int, limit: float) -> tuple[int, float]:
    """Add up the times of the tasks from `start` up to `end`, while their total is within the limit.

    Return the index of the first task that was not added, and the total.
    """
    table, table_start = timings.table, timings.table_start[TASKS + server]
    value_count = timings.value_count[TASKS + server]
    state, total = timings.seeds[run, server] + np.uint64(start) * SPLITMIX_INCREMENT, 0.0
    for task in range(start, end):
        state += SPLITMIX_INCREMENT
        with_task = total + _draw(table, table_start, value_count, splitmix64(state))
        if with_task > limit:
            return task, total
        total = with_task
    return end, total


@kernel
def _last_prefix_sum(timings: Timings, run: int, server: int, max_tasks: int, max_time: float) -> tuple[int, float]:
    """Return the number of tasks and the time of the last prefix sum that is within both limits.

    Missing sums are computed and stored. When the store is full, every second sum is dropped and the stride doubles.
    """
    sums, stride, last = timings.prefix_sums, timings.stride[run, server], timings.last_sum[run, server]
    while (last + 1) * stride <= max_tasks and sums[run, server, last] <= max_time:
        if last == MAX_PREFIX_SUMS:
            last, stride = MAX_PREFIX_SUMS // 2, 2 * stride
            for index in range(last + 1):
                sums[run, server, index] = sums[run, server, 2 * index]
        stride_time = _add_tasks(timings, run, server, last * stride, (last + 1) * stride, np.inf)[1]
        sums[run, server, last + 1] = sums[run, server, last] + stride_time
        last += 1
        timings.stride[run, server], timings.last_sum[run, server] = stride, last
    index = min(max_tasks // stride, last)
    while index and sums[run, server, index] > max_time:
        index -= 1
    return index * stride, sums[run, server, index]


@kernel
def time_for_tasks(timings: Timings, run: int, server: int, tasks: int) -> float:
    """Return the total time of the first `tasks` tasks in a server's sequence."""
    if timings.value_count[TASKS + server] == 1:
        return tasks * timings.table[timings.table_start[TASKS + server]]
    start, prefix_sum = _last_prefix_sum(timings, run, server, tasks, np.inf)
    return prefix_sum + _add_tasks(timings, run, server, start, tasks, np.inf)[1]


@kernel
def tasks_within(timings: Timings, run: int, server: int, time: float, max_tasks: int) -> int:
    """Return how many of the first `max_tasks` tasks in a server's sequence are completed within this time."""
    if time <= 0:
        return 0
    if timings.value_count[TASKS + server] == 1:
        return int(min(time / timings.table[timings.table_start[TASKS + server]], max_tasks))
    start, prefix_sum = _last_prefix_sum(timings, run, server, max_tasks, time)
    return _add_tasks(timings, run, server, start, max_tasks, time - prefix_sum)[0]


@kernel
def _draw_for_pair(timings: Timings, run: int, sender: int, receiver: int, distribution: int, index: int) -> float:
    """Return the draw with this index from the stream that an ordered pair of servers has for a distribution."""
    seed = splitmix64(timings.seeds[run, sender] + splitmix64(timings.seeds[run, receiver] + np.uint64(distribution)))
    bits = splitmix64(seed + np.uint64(index) * SPLITMIX_INCREMENT)
    return _draw(timings.table, timings.table_start[distribution], timings.value_count[distribution], bits)


@kernel
def transfer_time(timings: Timings, run: int, sender: int, receiver: int, tasks: int, trip: int) -> float:
    """Return the time of one trip of a batch of tasks. See `OUTWARD_TRIP` for the numbers of the trips."""
    mean = timings.base[sender, receiver] + tasks * timings.per_task[sender, receiver]
    return mean * _draw_for_pair(timings, run, sender, receiver, wide(TRANSFER), trip)


@kernel
def notice_time(timings: Timings, run: int, subject: int, listener: int, change: int) -> float:
    """Return the time until the server `listener` hears of a failure or a repair of the server `subject`.

    `change` counts the subject's failures and repairs together, from 0.
    """
    return timings.delay[subject, listener] + _draw_for_pair(timings, run, subject, listener, wide(NOTICE), change)
