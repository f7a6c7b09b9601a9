"""The script of a replay: which of a run's faults are replayed, and when. All times are in ticks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netfate.arrays import Ints
from netfate.errors import listing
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
    """All the failures and repairs of one instant."""

    number: int
    """Its number among all the incidents of the run, from 1."""
    run_time: int
    """Its time in the original run."""
    kind: str
    """`silent` if any failure is silent, or else `carrier` if anything fails, or else `repair`."""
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

    @classmethod
    def of(cls, elements: Elements, trace: Trace, horizon: int, steps: Sequence[int]) -> "Script":
        """Return the script of a whole run. Components are left out, since the testbed has none."""
        trace = trace[trace.element < elements.components.start]
        count = len(np.unique(trace.time[trace.time != BEFORE]))
        return cls(elements, trace, horizon, [], count, np.array(steps, np.int64))

    @property
    def times(self) -> Ints:
        """The times of the incidents, in order."""
        return np.unique(self.trace.time[self.trace.time != BEFORE])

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

        An element that is down when they begin is taken to have been down since long before.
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
        incident_times = times[start_index : start_index + count].tolist()
        incidents = [
            self._describe(start_index + offset, time, kept[kept.time == time])
            for offset, time in enumerate(incident_times, 1)
        ]
        return replace(self, trace=kept, horizon=end, incidents=incidents, steps=self.steps[self.steps < end])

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

        def moved(times: Ints) -> Ints:
            return np.where(times == BEFORE, BEFORE, new_times[np.searchsorted(instants, times)])

        trace = replace(self.trace, time=moved(self.trace.time))
        return replace(self, trace=trace, horizon=int(new_times[-1]), steps=moved(self.steps))

    def states(self) -> Iterator[Ints]:
        """Yield the state of every element as traffic meets it: at the start, and after each incident."""
        effective_trace, state = self.effective_trace, np.full(len(self.elements), UP)
        for time in (BEFORE, *self.times):
            is_now = effective_trace.time == time
            state[effective_trace.element[is_now]] = effective_trace.state[is_now]
            yield state.copy()

    def _describe(self, number: int, time: int, changes: Trace) -> Incident:
        phrases = []
        for state, verb in ((DOWN, "fail {}"), (SILENT, "fail {} silently"), (UP, "repair {}")):
            if names := [self.elements.names[element] for element in changes.element[changes.state == state]]:
                phrases.append(verb.format(listing(names, 4)))
        kind = "silent" if SILENT in changes.state else "carrier" if DOWN in changes.state else "repair"
        return Incident(number, time, kind, "; ".join(phrases))
