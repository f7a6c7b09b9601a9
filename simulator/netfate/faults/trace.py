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
"""An element works; or has failed and keeps its carrier; or has failed and lost it."""
BEFORE = -1
"""The time of a failure that is already there when the run starts."""
NEVER = 2**62


class DownIntervals(NamedTuple):
    """Stretches of time, in ticks, during which some cause holds an element down. They may overlap."""

    element: Ints
    start: Ints
    end: Ints
    silent: Bools
    cause: Ints

    @classmethod
    def of(
        cls, element: ArrayLike, start: ArrayLike, end: ArrayLike, silent: ArrayLike, cause: ArrayLike
    ) -> "DownIntervals":
        """Holds from columns that broadcast together."""
        element, start, end, silent, cause = (
            column.astype(np.int64).ravel() for column in np.broadcast_arrays(element, start, end, silent, cause)
        )
        return cls(element, start, end, silent.astype(bool), cause)


@dataclass(frozen=True, eq=False)
class Trace:
    """Changes of state in order of time, then of element. An element changes at most once in an instant.

    `cause` is what the change is charged to: the element itself, or, numbered on from the elements, a risk group,
    a maintenance window or a cause that an event names. A repair has the cause of the failure that it ends.
    """

    time: Ints
    element: Ints
    state: Ints
    previous: Ints
    cause: Ints

    @classmethod
    def of(cls, parts: Sequence[DownIntervals], horizon: int) -> "Trace":
        """The changes before the horizon. An element is down while anything holds it, and silent if all holds are."""
        down_intervals = DownIntervals(
            *map(np.concatenate, zip(DownIntervals.of([], [], [], [], []), *parts, strict=True))
        )
        starts = np.flatnonzero((down_intervals.end >= 0) & (down_intervals.start < horizon))
        ends = starts[down_intervals.end[starts] < horizon]
        rows = np.concatenate([ends, starts])
        step = np.repeat([-1, 1], [len(ends), len(starts)])
        time = np.concatenate([down_intervals.end[ends], np.maximum(down_intervals.start[starts], BEFORE)])
        return _merge(
            time, down_intervals.element[rows], step, step * ~down_intervals.silent[rows], down_intervals.cause[rows]
        )

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Any) -> "Trace":
        return Trace(self.time[rows], self.element[rows], self.state[rows], self.previous[rows], self.cause[rows])

    def among(self, elements: range) -> "Trace":
        return self[(self.element >= elements.start) & (self.element < elements.stop)]

    @property
    def step(self) -> Ints:
        """1 where an element stops working, -1 where it starts again, 0 where only its carrier changes."""
        return (self.state != UP).astype(np.int64) - (self.previous != UP)

    def longest_failure(self, horizon: int) -> int:
        """The longest that any element is down at a stretch."""
        rows = np.flatnonzero(self.step)
        rows = rows[np.argsort(self.element[rows], kind="stable")]
        time, repair = np.maximum(self.time[rows], 0), self.state[rows] == UP
        end = np.where(np.roll(repair, -1), np.roll(time, -1), horizon)
        return int((end - time)[~repair].max(initial=0))

    def spread_to_links(self, network: Network) -> "Trace":
        """The trace as traffic meets it: a link is as badly off as the worst of itself and its two ends."""
        first, ports = network.adjacency
        of_nodes = np.flatnonzero(self.element < network.node_count)
        if not len(of_nodes):
            return self
        nodes = self.element[of_nodes]
        degree = first[nodes + 1] - first[nodes]
        slots = np.repeat(first[nodes + 1] - np.cumsum(degree), degree) + np.arange(degree.sum())
        rows = np.concatenate([np.arange(len(self)), np.repeat(of_nodes, degree)])
        element = np.concatenate([self.element, network.node_count + ports[slots] // 2])
        loud = (self.state == DOWN).astype(np.int64) - (self.previous == DOWN)
        return _merge(self.time[rows], element, self.step[rows], loud[rows], self.cause[rows])

    def as_events(self, names: Sequence[str]) -> list[dict[str, Any]]:
        """The `events` of a scenario that has exactly these changes. `names` are those of the causes."""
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


def _merge(time: Ints, element: Ints, held: Ints, loudly: Ints, cause: Ints) -> Trace:
    """Turn steps in the number of holds on each element, and of those that are not silent, into changes of state."""
    if not len(time):
        return Trace(time, element, held, held, cause)
    order = np.lexsort((held, time, element))
    time, element, held, loudly, cause = (column[order] for column in (time, element, held, loudly, cause))
    opens = np.concatenate([[True], element[1:] != element[:-1]])
    opening = np.flatnonzero(opens)[np.cumsum(opens) - 1]

    def any_left(steps: Ints) -> Bools:
        total = np.cumsum(steps)
        return total > (total - steps)[opening]

    closes_instant = np.flatnonzero(np.append(opens[1:] | (time[1:] != time[:-1]), True))
    state = (any_left(held).astype(np.int64) + any_left(loudly))[closes_instant]
    time, element, cause = time[closes_instant], element[closes_instant], cause[closes_instant]
    previous = np.concatenate([[UP], np.where(element[1:] == element[:-1], state[:-1], UP)])
    trace = Trace(time, element, state, previous, cause)[state != previous]
    repairs = np.flatnonzero(trace.state == UP)
    trace.cause[repairs] = trace.cause[repairs - 1]
    return trace[np.argsort(trace.time, kind="stable")]
