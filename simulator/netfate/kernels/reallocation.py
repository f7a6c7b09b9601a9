"""Dynamic task reallocation in Pezoa and Hayat's model: servers are never repaired, and tasks are moved once.

With these limits a run needs no event queue, so many runs are computed in one call. All times are ticks, as floats.
"""

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.kernels.compile import kernel, wide
from netfate.kernels.tasks import (
    OUTWARD_TRIP,
    RETURN_TRIP,
    Timings,
    notice_time,
    tasks_within,
    time_for_tasks,
    transfer_time,
)

OUTCOME_COLUMNS = 5
UNSERVED, TIME, MOVED, RETURNED, STRANDED = range(OUTCOME_COLUMNS)
"""The columns of a run's outcome.

- `UNSERVED` is the number of tasks that were not served. The job has failed if it is above 0.
- `TIME` is the completion time of the job. It has no meaning if the job has failed.
- `MOVED` is the number of tasks that were sent to another server.
- `RETURNED` is the number of tasks that travelled back from a receiver that was down.
- `STRANDED` is the number of unserved tasks that were not lost, and were still waiting at the end.
"""

_DESTINATION, _SIZE, _BATCH_COLUMNS = 0, 1, 2
"""The columns of a batch: the server at which it ends up, and its number of tasks."""

_FIRST_FAILURE = 0
"""The index of a server's only change of state, for `notice_time`."""

_ABSOLUTE_SLACK, _RELATIVE_SLACK = 1e-9, 1e-14
"""The tolerances that keep a whole number of tasks with a rounding error from being rounded down."""


@kernel
def decide_moves(
    row: Floats, is_listed: bool, fraction: float, loads: Ints, queue: int, is_up: Bools, sender: int, sent: Ints
) -> int:
    """Fill `sent` with the number of tasks that the sender sends to each server, and return their total.

    All arrays have one entry for each server. `is_up` marks the servers that the sender believes to be up, and the sums
    below are over these. `queue` is the number of tasks that the sender holds.

    If `is_listed`, then `row` has the numbers of tasks to send. They are multiplied by `fraction`, and shrink in
    proportion if the queue is too short. Otherwise `row` has the weights w, by which sender i balances the loads m::

        fair share   T[j]    = sum(m) * w[j] / sum(w)
        deficit      d[j]    = max(T[j] - m[j], 0)
        excess       e       = min(fraction * (m[i] - T[i]), queue)
        moves        sent[j] = floor(e * d[j] / sum(d))
    """
    total_load, row_sum, total_deficit = 0.0, 0.0, 0.0
    for server in range(len(loads)):
        sent[server] = 0
        if is_up[server]:
            total_load, row_sum = total_load + loads[server], row_sum + row[server]
    if not (row_sum and queue):
        return 0
    load_per_weight = total_load / row_sum
    excess = min(fraction * (row_sum if is_listed else loads[sender] - load_per_weight * row[sender]), queue)
    if excess + _ABSOLUTE_SLACK < 1:
        return 0
    for server in range(len(loads)):
        if is_up[server]:
            total_deficit += row[server] if is_listed else max(load_per_weight * row[server] - loads[server], 0)
    if not total_deficit:
        return 0
    total_sent = 0
    for server in range(len(loads)):
        if is_up[server]:
            deficit = row[server] if is_listed else max(load_per_weight * row[server] - loads[server], 0)
            tasks = int(excess * deficit / total_deficit * (1 + _RELATIVE_SLACK) + _ABSOLUTE_SLACK)
            sent[server] = min(tasks, queue - total_sent)
            total_sent += sent[server]
    return total_sent


@kernel
def simulate_runs(
    timings: Timings,
    runs: Ints,
    failure_times: Floats,
    tasks: Ints,
    connected: Bools,
    at: float,
    matrix: Floats,
    is_listed: bool,
    fraction: float,
) -> Floats:
    """Return the outcomes of some runs, with the shape (len(runs), OUTCOME_COLUMNS).

    `runs` has indices into the runs of `timings` and of `failure_times`, whose shape is (runs, servers). A failure time
    below 0 is before the run. `tasks` has each server's initial queue, and `connected` marks the pairs of servers that
    have a path. At the time `at`, each working server applies `decide_moves` to its row of `matrix`.
    """
    servers = len(tasks)
    outcomes, is_up = np.zeros((len(runs), OUTCOME_COLUMNS)), np.empty(servers, np.bool_)
    # A server still has to work through its sequence of tasks from `start` up to `end`. If it does not fail, it has
    # completed the first k tasks of the sequence at the time `offset` + `time_for_tasks(k)`.
    start, end, offset = np.empty(servers, np.int64), tasks.copy(), np.empty(servers)
    queues, sent = tasks.copy(), tasks.copy()
    arrivals, batches = np.empty(servers**2), np.empty((servers**2, _BATCH_COLUMNS), np.int64)
    for row, run in enumerate(runs):
        # The servers work until the reallocation.
        batch_count = 0
        for server in range(servers):
            start[server], end[server], offset[server] = 0, tasks[server], 0
            if fraction and at:
                start[server] = tasks_within(timings, run, server, min(at, failure_times[run, server]), tasks[server])
            queues[server] = end[server] - start[server]

        # Each working server decides, and sends its batches.
        for sender in range(servers if fraction else 0):
            if failure_times[run, sender] <= at or not queues[sender]:
                continue
            for other in range(servers):
                failure = failure_times[run, other]
                is_up[other] = connected[sender, other] and failure >= 0
                if is_up[other] and failure <= at:
                    is_up[other] = failure + notice_time(timings, run, other, sender, wide(_FIRST_FAILURE)) > at
            moved = decide_moves(matrix[sender], is_listed, fraction, queues, queues[sender], is_up, sender, sent)
            if not moved:
                continue
            outcomes[row, MOVED] += moved
            end[sender] -= moved
            if moved == queues[sender]:  # The task in progress goes too, and the work on it is wasted.
                start[sender] = end[sender] = end[sender] + 1
                offset[sender] = at - time_for_tasks(timings, run, sender, end[sender])
            for receiver in range(servers):
                size = sent[receiver]
                if not size:
                    continue
                destination = receiver
                arrival = at + transfer_time(timings, run, sender, receiver, size, wide(OUTWARD_TRIP))
                if failure_times[run, receiver] <= arrival:
                    outcomes[row, RETURNED] += size
                    destination = sender
                    arrival += transfer_time(timings, run, sender, receiver, size, wide(RETURN_TRIP))
                if failure_times[run, destination] <= arrival:
                    outcomes[row, UNSERVED] += size
                else:
                    arrivals[batch_count] = arrival
                    batches[batch_count, _DESTINATION], batches[batch_count, _SIZE] = destination, size
                    batch_count += 1

        # The batches join the queues in the order of their arrival.
        if batch_count:
            for batch in np.argsort(arrivals[:batch_count]):
                server = batches[batch, _DESTINATION]
                work_time = time_for_tasks(timings, run, server, end[server])
                if offset[server] + work_time < arrivals[batch]:  # The server has been idle.
                    start[server], offset[server] = end[server], arrivals[batch] - work_time
                end[server] += batches[batch, _SIZE]

        # Each server finishes its queue, or fails before that and loses the rest.
        for server in range(servers):
            if end[server] > start[server] or end[server] == tasks[server]:
                finish = offset[server] + time_for_tasks(timings, run, server, end[server])
                outcomes[row, TIME] = max(outcomes[row, TIME], finish)
                if finish > failure_times[run, server]:
                    done = tasks_within(timings, run, server, failure_times[run, server] - offset[server], end[server])
                    outcomes[row, UNSERVED] += end[server] - max(done, start[server])
    return outcomes
