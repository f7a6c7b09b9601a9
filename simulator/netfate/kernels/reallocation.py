"""Pezoa and Hayat's model, many runs at a time: servers that fail for good, and one reallocation."""

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.kernels.compile import kernel, wide
from netfate.kernels.tasks import Timings, notice_time, tasks_within, time_of, transfer_time

UNSERVED, TIME, MOVED, RETURNED, STRANDED = range(5)
"""Of a run: the tasks not served, when the last was, and those sent, sent back, and neither lost nor served."""

_SLACK = 1e-9
"""So that a share that is whole but for rounding is not rounded down."""


@kernel
def decide(
    rule: Floats, is_listed: bool, fraction: float, loads: Ints, queue: int, is_up: Bools, sender: int, sent: Ints
) -> int:
    """Fill in what a sender gives each server that it takes to be up, and return the total.

    The rule has the tasks to give each, if it is listed, and else each one's weight in Eq. 2.
    """
    load, weight, wanted = 0.0, 0.0, 0.0
    for server in range(len(loads)):
        sent[server] = 0
        if is_up[server]:
            load, weight = load + loads[server], weight + rule[server]
    if not (weight and queue):
        return 0
    level = load / weight
    excess = min(fraction * (weight if is_listed else loads[sender] - level * rule[sender]), queue)
    if excess + _SLACK < 1:
        return 0
    for server in range(len(loads)):
        if is_up[server]:
            wanted += rule[server] if is_listed else max(level * rule[server] - loads[server], 0)
    total = 0
    for server in range(len(loads) if wanted else 0):
        if is_up[server]:
            own = rule[server] if is_listed else max(level * rule[server] - loads[server], 0)
            sent[server] = min(int(excess * own / wanted * (1 + 1e-14) + _SLACK), queue - total)
            total += sent[server]
    return total


@kernel
def play(
    timings: Timings,
    runs: Ints,
    fails: Floats,
    tasks: Ints,
    joined: Bools,
    at: float,
    rules: Floats,
    is_listed: bool,
    fraction: float,
) -> Floats:
    """A row of figures for each of these runs, given when each server fails in each run.

    A server works through its series of tasks from `start` to `end`, and task k is done at `offset` + `time_of` k.
    """
    servers = len(tasks)
    figures, offset, is_up = np.zeros((len(runs), 5)), np.empty(servers), np.empty(servers, np.bool_)
    start, end, queues, sent = np.empty(servers, np.int64), tasks.copy(), tasks.copy(), tasks.copy()
    landing, batches = np.empty(servers**2), np.empty((servers**2, 2), np.int64)
    for row, run in enumerate(runs):
        count = 0
        for server in range(servers):
            start[server], end[server], offset[server] = 0, tasks[server], 0
            if fraction and at:
                start[server] = tasks_within(timings, run, server, min(at, fails[run, server]), tasks[server])
            queues[server] = end[server] - start[server]
        for sender in range(servers if fraction else 0):
            if fails[run, sender] <= at or not queues[sender]:
                continue
            for other in range(servers):
                fail = fails[run, other]
                is_up[other] = joined[sender, other] and fail >= 0
                if is_up[other] and fail <= at:
                    is_up[other] = fail + notice_time(timings, run, other, sender, wide(0)) > at
            gone = decide(rules[sender], is_listed, fraction, queues, queues[sender], is_up, sender, sent)
            figures[row, MOVED] += gone
            end[sender] -= gone
            if gone == queues[sender]:  # the task in hand goes too, and the work on it is wasted
                start[sender] = end[sender] = end[sender] + 1
                offset[sender] = at - time_of(timings, run, sender, end[sender])
            for receiver in range(servers if gone else 0):
                if sent[receiver]:
                    target, time = receiver, at + transfer_time(timings, run, sender, receiver, sent[receiver], wide(0))
                    if fails[run, receiver] <= time:
                        figures[row, RETURNED] += sent[receiver]
                        target = sender
                        time += transfer_time(timings, run, sender, receiver, sent[receiver], wide(1))
                    if fails[run, target] <= time:
                        figures[row, UNSERVED] += sent[receiver]
                    else:
                        landing[count], batches[count, 0], batches[count, 1] = time, target, sent[receiver]
                        count += 1
        if count:
            for batch in np.argsort(landing[:count]):
                server = batches[batch, 0]
                worked = time_of(timings, run, server, end[server])
                if offset[server] + worked < landing[batch]:
                    start[server], offset[server] = end[server], landing[batch] - worked
                end[server] += batches[batch, 1]
        for server in range(servers):
            if end[server] > start[server] or end[server] == tasks[server]:
                finish = offset[server] + time_of(timings, run, server, end[server])
                figures[row, TIME] = max(figures[row, TIME], finish)
                if finish > fails[run, server]:
                    done = tasks_within(timings, run, server, fails[run, server] - offset[server], end[server])
                    figures[row, UNSERVED] += end[server] - max(done, start[server])
    return figures
