"""The script of a replay: which of a run's faults are replayed, and when. All times are in ticks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.errors import listing
from netfate.faults.drains import NO_DRAINS, Drains
from netfate.faults.streams import RandomStreams, keys_of
from netfate.faults.trace import BEFORE, DOWN, SILENT, UP, Trace
from netfate.network.elements import Elements
from netfate.units import ticks

MAX_UNSHORTENED_SPAN = ticks(120)
"""A run that is no longer than this is replayed whole, at its original pace."""
DEFAULT_INCIDENTS = 12
_LEAD = ticks(0.5)
"""The time before the first instant of a shortened script."""


class Incident(NamedTuple):
    """All the failures, repairs and changes of drains of one instant."""

    number: int
    """Its number among all the incidents of the run, from 1."""
    run_time: int
    """Its time in the original run."""
    kind: str
    """The first of these that describes any of its changes: `silent`, `carrier`, `repair` and `drain`."""
    text: str
    """What changes, for people to read."""


@dataclass(frozen=True)
class Script:
    """A fault trace that both the simulator and the testbed play."""

    elements: Elements
    trace: Trace
    horizon: int
    incidents: list[Incident]
    """The incidents that `stretch` has chosen. The list is empty until then."""
    incidents_in_run: int
    """The number of incidents in the whole run."""
    steps: Ints
    """The times at which a migration study sends its probes."""
    drain_changes: Trace
    """The starts and ends of drains. An element's state is `UP` while it is not drained."""

    @classmethod
    def of(
        cls, elements: Elements, trace: Trace, horizon: int, steps: Sequence[int], drains: Drains = NO_DRAINS
    ) -> "Script":
        """Return the script of a whole run. Components are left out, since the testbed has none."""
        trace = trace[trace.element < elements.components.start]
        script = cls(elements, trace, horizon, [], 0, np.array(steps, np.int64), drains.changes(horizon))
        return replace(script, incidents_in_run=len(script.times))

    @property
    def times(self) -> Ints:
        """The times of the incidents, in order."""
        return np.union1d(self.trace.time[self.trace.time != BEFORE], self.drain_changes.time)

    @property
    def drains(self) -> Drains:
        return Drains(self.drain_changes.failures())

    @property
    def effective_trace(self) -> Trace:
        """The trace in which a node's failure also takes its links down."""
        return self.trace.spread_to_links(self.elements.network)

    def start_around(self, time: int, count: int) -> float:
        """Return the `start` for `stretch` with which the incident nearest to a time is in the middle."""
        choices = max(len(self.times) - count, 0) + 1
        nearest = int(np.abs(self.times - time).argmin())
        return (min(max(nearest - (count - 1) // 2, 0), choices - 1) + 0.5) / choices

    def stretch(self, count: int, start: float) -> "Script":
        """Return the script of `count` consecutive incidents, which begin a share `start` of the way through.

        An element that is down when they begin is taken to have been down since long before. A drain that is in force
        then is replayed first, as a further incident.
        """
        times, trace = self.times, self.trace
        start_index = int(start * (max(len(times) - count, 0) + 1))
        begin = int(times[start_index]) if start_index else 0
        end = int(times[start_index + count]) if start_index + count < len(times) else self.horizon
        earlier = np.flatnonzero(trace.time < begin)[::-1]
        latest_changes = earlier[np.unique(trace.element[earlier], return_index=True)[1]]
        down = latest_changes[trace.state[latest_changes] != UP]
        inside = np.flatnonzero((trace.time >= begin) & (trace.time < end))
        kept = trace[np.concatenate([down, inside])]
        kept.time[: len(down)], kept.previous[: len(down)] = BEFORE, UP
        drains = self.drains.intervals
        drain_changes = Drains(drains.where(drains.end >= begin)).changes(end)
        script = replace(self, trace=kept, horizon=end, steps=self.steps[self.steps < end], drain_changes=drain_changes)
        numbers = (np.searchsorted(times, script.times) + 1).tolist()
        return replace(script, incidents=list(map(script._describe, numbers, script.times.tolist())))

    def shortened(self, quiet_times: Sequence[int], after_step: int, streams: RandomStreams, jitter: int) -> "Script":
        """Return the script with each gap after an incident cut to at most that incident's quiet time.

        A random part of `jitter` is added to each quiet time, so that the incidents do not keep step with the hellos.
        The gap after a step of a migration study may last `after_step`.
        """
        instants = np.union1d(self.times, self.steps)
        max_gaps = np.where(np.isin(instants, self.steps), after_step, 0)
        incident_indices = np.searchsorted(instants, self.times)
        uniform = streams.uniform("replay", keys_of(["jitter"]), np.arange(len(incident_indices)))
        max_gaps[incident_indices] = np.maximum(
            max_gaps[incident_indices], np.array(quiet_times, np.int64) + (uniform * jitter).astype(np.int64)
        )
        gaps = np.minimum(np.diff(instants, append=self.horizon), max_gaps)
        new_times = _LEAD + np.concatenate([[0], np.cumsum(gaps)])
        return replace(self._moved(instants, new_times), horizon=int(new_times[-1]))

    def at_times(self, times: Ints) -> "Script":
        """Return the script with its incidents at these times. A step at the instant of an incident moves with it."""
        instants = np.union1d(self.times, self.steps)
        new_times = instants.copy()
        new_times[np.searchsorted(instants, self.times)] = times
        ranks = np.arange(len(instants))
        new_times = np.maximum.accumulate(new_times - ranks) + ranks
        return replace(self._moved(instants, new_times), horizon=max(self.horizon, int(new_times[-1]) + 1))

    def _moved(self, instants: Ints, new_times: Ints) -> "Script":
        def moved(times: Ints) -> Ints:
            return np.where(times == BEFORE, BEFORE, new_times[np.searchsorted(instants, times)])

        trace, drains = (replace(changes, time=moved(changes.time)) for changes in (self.trace, self.drain_changes))
        return replace(self, trace=trace, steps=moved(self.steps), drain_changes=drains)

    def states(self) -> Iterator[Ints]:
        """Yield the state of every element as traffic meets it: at the start, and after each incident."""
        effective_trace, state = self.effective_trace, np.full(len(self.elements), UP)
        for time in (BEFORE, *self.times):
            is_now = effective_trace.time == time
            state[effective_trace.element[is_now]] = effective_trace.state[is_now]
            yield state.copy()

    def drained(self) -> Iterator[Bools]:
        """Yield whether each node and then each link is drained, after each incident."""
        changes, drained = self.drain_changes, np.zeros(self.elements.links.stop, bool)
        for time in self.times:
            drained[changes.element[changes.time == time]] = changes.state[changes.time == time] != UP
            yield drained.copy()

    def changed_elements(self, time: int) -> Ints:
        """Return the elements whose state or drain changes at this time."""
        return np.concatenate([changes.element[changes.time == time] for changes in (self.trace, self.drain_changes)])

    def _describe(self, number: int, time: int) -> Incident:
        faults, drains = (changes[changes.time == time] for changes in (self.trace, self.drain_changes))
        phrases = [
            verb.format(listing([self.elements.names[element] for element in elements], 4))
            for verb, elements in (
                ("fail {}", faults.element[faults.state == DOWN]),
                ("fail {} silently", faults.element[faults.state == SILENT]),
                ("repair {}", faults.element[faults.state == UP]),
                ("drain {}", drains.element[drains.state != UP]),
                ("undrain {}", drains.element[drains.state == UP]),
            )
            if len(elements)
        ]
        kinds = {SILENT: "silent", DOWN: "carrier", UP: "repair"}
        kind = next((kind for state, kind in kinds.items() if state in faults.state), "drain")
        return Incident(number, time, kind, "; ".join(phrases))
