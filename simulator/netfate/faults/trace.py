"""The fault trace: every change of every element's state in one run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netfate.arrays import Bools, Ints
from netfate.network.model import Network
from netfate.units import exact_seconds

UP, SILENT, DOWN = 0, 1, 2
"""The states of an element: it works; it has failed but keeps its carrier; or it has failed and lost its carrier."""
BEFORE = -1
"""The time of a failure that is already there when the run starts."""
NEVER = 2**62
"""The time, in ticks, of something that never happens."""


class DownIntervals(NamedTuple):
    """Intervals of time in which an element is down, as columns of equal length. The intervals may overlap.

    `start` and `end` are in ticks, and `cause` is a number from `Causes`.
    """

    element: Ints
    start: Ints
    end: Ints
    silent: Bools
    cause: Ints

    @classmethod
    def of(
        cls, element: ArrayLike, start: ArrayLike, end: ArrayLike, silent: ArrayLike, cause: ArrayLike
    ) -> "DownIntervals":
        """Return the intervals from columns that are broadcast together."""
        element, start, end, silent, cause = (
            column.astype(np.int64).ravel() for column in np.broadcast_arrays(element, start, end, silent, cause)
        )
        return cls(element, start, end, silent.astype(bool), cause)

    @classmethod
    def concatenate(cls, interval_sets: Sequence["DownIntervals"]) -> "DownIntervals":
        """Return the rows of one or more sets of intervals, in order."""
        return cls._make(map(np.concatenate, zip(*interval_sets, strict=True)))


@dataclass(frozen=True, eq=False)
class Trace:
    """Changes of state in order of time, then of element. An element changes at most once in an instant.

    The fields are columns of equal length. `time` is in ticks, and `previous` is the state before the change. `cause`
    is the root cause, as a number from `Causes`. A repair has the cause of the failure that it ends.
    """

    time: Ints
    element: Ints
    state: Ints
    previous: Ints
    cause: Ints

    @classmethod
    def of(cls, interval_sets: Sequence[DownIntervals], horizon: int) -> "Trace":
        """Return the changes before the horizon.

        An element is down while any of its intervals lasts. It is silent if all those intervals are silent.
        """
        intervals = DownIntervals.concatenate([DownIntervals.of([], [], [], [], []), *interval_sets])
        starts = np.flatnonzero((intervals.end >= 0) & (intervals.start < horizon))
        ends = starts[intervals.end[starts] < horizon]
        rows = np.concatenate([ends, starts])
        step = np.repeat([-1, 1], [len(ends), len(starts)])
        time = np.concatenate([intervals.end[ends], np.maximum(intervals.start[starts], BEFORE)])
        return _merge(time, intervals.element[rows], step, step * ~intervals.silent[rows], intervals.cause[rows])

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Any) -> "Trace":
        return Trace(self.time[rows], self.element[rows], self.state[rows], self.previous[rows], self.cause[rows])

    def among(self, elements: range) -> "Trace":
        """Return the changes of a range of elements."""
        return self[(self.element >= elements.start) & (self.element < elements.stop)]

    @property
    def step(self) -> Ints:
        """For each change, 1 if the element stops working, -1 if it works again, and 0 if only its carrier changes."""
        return (self.state != UP).astype(np.int64) - (self.previous != UP)

    def longest_failure(self, horizon: int) -> int:
        """Return the longest unbroken time for which any element is down within the run, in ticks."""
        rows = np.flatnonzero(self.step)
        rows = rows[np.argsort(self.element[rows], kind="stable")]
        time, repair = np.maximum(self.time[rows], 0), self.state[rows] == UP
        end = np.where(np.roll(repair, -1), np.roll(time, -1), horizon)
        return int((end - time)[~repair].max(initial=0))

    def spread_to_links(self, network: Network) -> "Trace":
        """Return the trace as traffic meets it: each link has the worst state of itself and its two ends."""
        indptr, ports = network.adjacency
        node_rows = np.flatnonzero(self.element < network.node_count)
        if not len(node_rows):
            return self
        nodes = self.element[node_rows]
        degree = indptr[nodes + 1] - indptr[nodes]
        # Each change of a node is repeated for each of the node's ports.
        slots = np.repeat(indptr[nodes + 1] - np.cumsum(degree), degree) + np.arange(degree.sum())
        rows = np.concatenate([np.arange(len(self)), np.repeat(node_rows, degree)])
        element = np.concatenate([self.element, network.node_count + ports[slots] // 2])
        carrier_step = (self.state == DOWN).astype(np.int64) - (self.previous == DOWN)
        return _merge(self.time[rows], element, self.step[rows], carrier_step[rows], self.cause[rows])

    def as_events(self, names: Sequence[str]) -> list[dict[str, Any]]:
        """Return the `events` of a scenario that has exactly these changes. `names` are the names of the causes."""
        events = []
        for time, element, state, cause in np.stack([self.time, self.element, self.state, self.cause], 1).tolist():
            at = "before" if time == BEFORE else exact_seconds(time)
            event: dict[str, Any] = {"at": at, "repair" if state == UP else "fail": names[element]}
            if state == SILENT:
                event["silent"] = True
            if state != UP and cause != element:
                event["cause"] = names[cause]
            events.append(event)
        return events


def _merge(time: Ints, element: Ints, down_step: Ints, carrier_step: Ints, cause: Ints) -> Trace:
    """Turn the starts and ends of down intervals into changes of state, by a sweep over each element's rows.

    `down_step` is the change in the number of open intervals of the row's element. `carrier_step` is the change in the
    number of its open intervals that are not silent.
    """
    if not len(time):
        return Trace(time, element, down_step, down_step, cause)
    order = np.lexsort((down_step, time, element))
    time, element, down_step, carrier_step, cause = (
        column[order] for column in (time, element, down_step, carrier_step, cause)
    )
    is_first_of_element = np.concatenate([[True], element[1:] != element[:-1]])
    first_row = np.flatnonzero(is_first_of_element)[np.cumsum(is_first_of_element) - 1]

    def is_count_positive(steps: Ints) -> Bools:
        """Return whether the running sum of the steps of each row's element is above 0 after that row."""
        total = np.cumsum(steps)
        return total > (total - steps)[first_row]

    last_of_instant = np.flatnonzero(np.append(is_first_of_element[1:] | (time[1:] != time[:-1]), True))
    # UP, SILENT and DOWN are 0, 1 and 2, so the state is the number of counts that are positive.
    state = (is_count_positive(down_step).astype(np.int64) + is_count_positive(carrier_step))[last_of_instant]
    time, element, cause = time[last_of_instant], element[last_of_instant], cause[last_of_instant]
    previous = np.concatenate([[UP], np.where(element[1:] == element[:-1], state[:-1], UP)])
    trace = Trace(time, element, state, previous, cause)[state != previous]
    repairs = np.flatnonzero(trace.state == UP)
    trace.cause[repairs] = trace.cause[repairs - 1]
    return trace[np.argsort(trace.time, kind="stable")]
