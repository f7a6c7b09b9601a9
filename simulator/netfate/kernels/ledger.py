"""The accounts of one plane in one run: which flow lost how much time, why, and through whose fault."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.heap import Heap, pop, push

DELIVERED = -1
PARTITION, RECONVERGENCE, CONTROL = 0, 1, 2
LOSSES = ("partition", "reconvergence", "control")


@dataclass(eq=False)
class Ledger(Record):
    """All times are ticks."""

    state: Ints
    """Of each flow: `DELIVERED`, or why it is not."""
    since: Ints
    down_since: Ints
    root_cause: Ints
    lost: Ints
    """By flow and kind of loss."""
    lost_by_root_cause: Floats
    """By culprit."""
    thresholds: Ints
    outages: Ints
    """How many outages there were, then how many lasted longer than each threshold."""
    longest: Ints
    period: int
    budget: int
    lost_in_period: Floats
    """Summed over flows, for each whole period."""
    misses: Ints
    """For each flow, the periods in which it lost more than the budget."""
    spent: Ints
    spent_in: Ints
    interval: int
    """Each flow sends a probe at every multiple of this but 0."""
    timeouts: Ints
    probes_lost: Ints
    """By time-out and step: by how much the flows that do not work within it are more than at the step before."""
    keeps_log: bool
    log: Heap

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
        def per_flow(value: int = 0) -> Ints:
            return np.full(flows, value, np.int64)

        return cls(
            state=per_flow(DELIVERED),
            since=per_flow(),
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
            spent=per_flow(),
            spent_in=per_flow(),
            interval=interval,
            timeouts=np.array(timeouts, np.int64),
            probes_lost=np.zeros((len(timeouts), steps + 1), np.int64),
            keeps_log=keeps_log,
            log=Heap(),
        )


@kernel
def _spend(ledger: Ledger, flow: int, start: int, end: int) -> None:
    period, spent = ledger.period, ledger.spent
    for number in range(start // period, min((end - 1) // period + 1, len(ledger.lost_in_period))):
        loss = min(end, (number + 1) * period) - max(start, number * period)
        ledger.lost_in_period[number] += loss
        if ledger.spent_in[flow] != number:
            ledger.spent_in[flow], spent[flow] = number, 0
        if spent[flow] <= ledger.budget < spent[flow] + loss:
            ledger.misses[flow] += 1
        spent[flow] += loss


@kernel
def _lose_probes(ledger: Ledger, start: int, end: int) -> None:
    """A probe is lost if it is sent during an outage, and its time-out is over before the outage is."""
    interval, lost = ledger.interval, ledger.probes_lost
    for place in range(len(ledger.timeouts)):
        first = max((start + interval - 1) // interval, 1)
        last = min((end - ledger.timeouts[place] - 1) // interval, lost.shape[1] - 1)
        if first <= last:
            lost[place, first - 1] += 1
            lost[place, last] -= 1


@kernel
def enter(ledger: Ledger, flow: int, now: int, state: int, root_cause: int) -> None:
    """A flow changes state. The culprit takes the blame if this begins an outage or a partition."""
    previous, since = ledger.state[flow], ledger.since[flow]
    if previous == DELIVERED:
        ledger.down_since[flow] = now
    else:
        ledger.lost[flow, previous] += now - since
        ledger.lost_by_root_cause[ledger.root_cause[flow]] += now - since
        if len(ledger.lost_in_period):
            _spend(ledger, flow, since, now)
    if state == DELIVERED:
        length, thresholds, outages = now - ledger.down_since[flow], ledger.thresholds, ledger.outages
        outages[0] += 1
        for place in range(len(thresholds)):
            outages[place + 1] += length > thresholds[place]
        ledger.longest[0] = max(ledger.longest[0], length)
        if len(ledger.timeouts):
            _lose_probes(ledger, ledger.down_since[flow], now)
        if ledger.keeps_log:
            push(ledger.log, flow, ledger.down_since[flow], now, now, now)
    elif previous == DELIVERED or state == PARTITION:
        ledger.root_cause[flow] = root_cause
    ledger.state[flow], ledger.since[flow] = state, now


@kernel
def close(ledger: Ledger, now: int) -> None:
    """End the outages that are still going on."""
    for flow in range(len(ledger.state)):
        if ledger.state[flow] != DELIVERED:
            enter(ledger, flow, now, wide(DELIVERED), ledger.root_cause[flow])


@kernel
def take_log(ledger: Ledger) -> Ints:
    """Every outage, as rows of flow, start and end, in that order."""
    rows = np.empty((ledger.log.size, 3), np.int64)
    for row in range(len(rows)):
        rows[row, 0], rows[row, 1], rows[row, 2], _, _ = pop(ledger.log)
    return rows
