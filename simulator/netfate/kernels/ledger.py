"""The accounts of one plane in one run: which flow lost how much time, in what way, and through which root cause."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.heap import UNUSED, Heap, pop, push

DELIVERED = -1
"""The state of a flow that works."""
PARTITION, RECONVERGENCE, CONTROL = 0, 1, 2
"""The states of a flow that is down: it has no path, its routes are not yet correct, or it lacks a controller."""
LOSSES = ("partition", "reconvergence", "control")
"""The names of those three kinds of loss."""
LOG_FLOW, LOG_START, LOG_END = 0, 1, 2
"""The columns of the array that `take_log` returns."""


@dataclass(eq=False)
class Ledger(Record):
    """The downtime of all flows, in each form that a study can ask for. All times are in ticks."""

    # The present state of each flow.
    state: Ints
    """For each flow, `DELIVERED` or the kind of loss."""
    state_since: Ints
    """For each flow, the time at which it entered that state."""
    down_since: Ints
    """For each flow, the start of its latest outage. One outage can pass through several kinds of loss."""
    root_cause: Ints
    """For each flow, the cause to which its downtime is being attributed."""

    # Total downtime.
    lost: Ints
    """The downtime by flow and kind of loss, of shape (flows, 3)."""
    lost_by_root_cause: Floats
    """The downtime attributed to each cause, summed over the flows."""

    # The number and length of outages.
    thresholds: Ints
    """The lengths against which outages are counted."""
    outages: Ints
    """The number of outages, followed by the number that lasted longer than each threshold."""
    longest: Ints
    """The length of the longest outage. It is an array of one entry, so that Python sees what the kernels write."""

    # Downtime by period, for an availability target.
    period: int
    """The length of a period."""
    budget: int
    """The downtime that a flow may have in one period without missing the target."""
    lost_in_period: Floats
    """The downtime in each whole period, summed over the flows."""
    misses: Ints
    """For each flow, the number of periods in which it lost more than the budget."""
    flow_period_loss: Ints
    """For each flow, its downtime so far in the period `flow_period`."""
    flow_period: Ints
    """For each flow, the latest period in which it had downtime."""

    # Lost probes, for a migration study.
    probe_interval: int
    """The time between probes. Each flow sends a probe at every positive multiple of it, once in each step."""
    timeouts: Ints
    """The times for which a probe may wait. Each is counted separately."""
    probes_lost: Ints
    """A difference array of shape (timeouts, steps + 1). Its cumulative sum is the probes lost at each step."""

    # Single outages, for incidents, workloads and emulation.
    keeps_log: bool
    log: Heap
    """Every outage that has ended, if `keeps_log` is true."""

    @classmethod
    def open(
        cls,
        flows: int,
        root_causes: int,
        *,
        thresholds: Sequence[int] = (),
        periods: int = 0,
        period: int = 1,
        budget: int = 0,
        steps: int = 0,
        interval: int = 1,
        timeouts: Sequence[int] = (),
        keeps_log: bool = False,
    ) -> "Ledger":
        """Create a ledger in which all flows are delivered.

        `periods` turns on the accounts by period, `timeouts` the probes, and `keeps_log` the log.
        """

        def per_flow(value: int = 0) -> Ints:
            return np.full(flows, value, np.int64)

        return cls(
            state=per_flow(DELIVERED),
            state_since=per_flow(),
            down_since=per_flow(),
            root_cause=per_flow(),
            lost=np.zeros((flows, len(LOSSES)), np.int64),
            lost_by_root_cause=np.zeros(root_causes),
            thresholds=np.array(thresholds, np.int64),
            outages=np.zeros(len(thresholds) + 1, np.int64),
            longest=np.zeros(1, np.int64),
            period=period,
            budget=budget,
            lost_in_period=np.zeros(periods),
            misses=per_flow(),
            flow_period_loss=per_flow(),
            flow_period=per_flow(),
            probe_interval=interval,
            timeouts=np.array(timeouts, np.int64),
            probes_lost=np.zeros((len(timeouts), steps + 1), np.int64),
            keeps_log=keeps_log,
            log=Heap(),
        )


@kernel
def _push_outage(log: Heap, flow: int, start: int, end: int) -> None:
    """Add an outage to the log, which is ordered by flow and then by start."""
    push(log, flow, start, end, UNUSED, UNUSED)


@kernel
def _pop_outage(log: Heap) -> tuple[int, int, int]:
    """Remove the log's first outage, and return its flow, start and end."""
    flow, start, end, _, _ = pop(log)
    return flow, start, end


@kernel
def _add_to_periods(ledger: Ledger, flow: int, start: int, end: int) -> None:
    """Divide a flow's downtime from `start` to `end` among the periods, and count the budgets that it exceeds."""
    period, flow_period_loss = ledger.period, ledger.flow_period_loss
    for period_index in range(start // period, min((end - 1) // period + 1, len(ledger.lost_in_period))):
        loss = min(end, (period_index + 1) * period) - max(start, period_index * period)
        ledger.lost_in_period[period_index] += loss
        if ledger.flow_period[flow] != period_index:
            ledger.flow_period[flow], flow_period_loss[flow] = period_index, 0
        if flow_period_loss[flow] <= ledger.budget < flow_period_loss[flow] + loss:
            ledger.misses[flow] += 1
        flow_period_loss[flow] += loss


@kernel
def _count_lost_probes(ledger: Ledger, start: int, end: int) -> None:
    """Count the probes that are sent during an outage, and whose time-out expires before the outage ends."""
    interval, lost = ledger.probe_interval, ledger.probes_lost
    for index in range(len(ledger.timeouts)):
        first_probe = max((start + interval - 1) // interval, 1)
        last_probe = min((end - ledger.timeouts[index] - 1) // interval, lost.shape[1] - 1)
        if first_probe <= last_probe:
            lost[index, first_probe - 1] += 1
            lost[index, last_probe] -= 1


@kernel
def record_state(ledger: Ledger, flow: int, now: int, state: int, root_cause: int) -> None:
    """Record that a flow changes state. The root cause is used only if this begins an outage or a partition."""
    previous, state_since = ledger.state[flow], ledger.state_since[flow]
    if previous == DELIVERED:
        ledger.down_since[flow] = now
    else:
        ledger.lost[flow, previous] += now - state_since
        ledger.lost_by_root_cause[ledger.root_cause[flow]] += now - state_since
        if len(ledger.lost_in_period):
            _add_to_periods(ledger, flow, state_since, now)
    if state == DELIVERED:
        length, thresholds, outages = now - ledger.down_since[flow], ledger.thresholds, ledger.outages
        outages[0] += 1
        for index in range(len(thresholds)):
            outages[index + 1] += length > thresholds[index]
        ledger.longest[0] = max(ledger.longest[0], length)
        if len(ledger.timeouts):
            _count_lost_probes(ledger, ledger.down_since[flow], now)
        if ledger.keeps_log:
            _push_outage(ledger.log, flow, ledger.down_since[flow], now)
    elif previous == DELIVERED or state == PARTITION:
        ledger.root_cause[flow] = root_cause
    ledger.state[flow], ledger.state_since[flow] = state, now


@kernel
def close(ledger: Ledger, now: int) -> None:
    """End the outages that are still going on at the end of the run."""
    for flow in range(len(ledger.state)):
        if ledger.state[flow] != DELIVERED:
            record_state(ledger, flow, now, wide(DELIVERED), ledger.root_cause[flow])


@kernel
def take_log(ledger: Ledger) -> Ints:
    """Empty the log, and return its outages as rows of flow, start and end, sorted by flow and then by start."""
    rows = np.empty((ledger.log.size, LOG_END + 1), np.int64)
    for row in range(len(rows)):
        rows[row, LOG_FLOW], rows[row, LOG_START], rows[row, LOG_END] = _pop_outage(ledger.log)
    return rows
