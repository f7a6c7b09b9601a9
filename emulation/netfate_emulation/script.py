"""Which of a run's faults are replayed, and when. Times are ticks."""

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

LONGEST_AS_IT_IS = ticks(120)
"""A run no longer than this is replayed whole, at its own pace."""
USUAL_INCIDENTS = 12
_LEAD = ticks(0.5)


class Incident(NamedTuple):
    """All that changes in one instant."""

    number: int
    """Among all those of the run, from 1."""
    origin: int
    """Its time in the run."""
    kind: str
    """`silent` if any failure is, or else `carrier` if anything fails, or else `repair`."""
    text: str


@dataclass(frozen=True)
class Script:
    elements: Elements
    trace: Trace
    horizon: int
    incidents: list[Incident]
    in_the_run: int
    """How many incidents the whole run has."""
    steps: Ints
    """When a migration study sends its probes."""

    @classmethod
    def of(cls, elements: Elements, trace: Trace, horizon: int, steps: Sequence[int]) -> "Script":
        trace = trace[trace.element < elements.components.start]
        count = len(np.unique(trace.time[trace.time != BEFORE]))
        return cls(elements, trace, horizon, [], count, np.array(steps, np.int64))

    @property
    def times(self) -> Ints:
        return np.unique(self.trace.time[self.trace.time != BEFORE])

    @property
    def effective_trace(self) -> Trace:
        return self.trace.spread_to_links(self.elements.network)

    def stretch(self, count: int, start: float) -> "Script":
        """So many incidents in a row, `start` (0 to 1) of the way through. What is down by then has been for long."""
        times, trace = self.times, self.trace
        first = int(start * (max(len(times) - count, 0) + 1))
        begin = int(times[first]) if first else 0
        end = int(times[first + count]) if first + count < len(times) else self.horizon
        earlier = np.flatnonzero(trace.time < begin)[::-1]
        last = earlier[np.unique(trace.element[earlier], return_index=True)[1]]
        down, inside = last[trace.state[last] != UP], np.flatnonzero((trace.time >= begin) & (trace.time < end))
        kept = trace[np.concatenate([down, inside])]
        kept.time[: len(down)], kept.previous[: len(down)] = BEFORE, UP
        chosen = times[first : first + count].tolist()
        incidents = [
            self._describe(first + place, time, kept[kept.time == time]) for place, time in enumerate(chosen, 1)
        ]
        return replace(self, trace=kept, horizon=end, incidents=incidents, steps=self.steps[self.steps < end])

    def shortened(self, quiet: Sequence[int], after_step: int, streams: RandomStreams, jitter: int) -> "Script":
        """Leave each incident at most its `quiet` time, and a random part of `jitter` lest it lock onto the hellos."""
        instants = np.union1d(self.times, self.steps)
        longest = np.where(np.isin(instants, self.steps), after_step, 0)
        at = np.searchsorted(instants, self.times)
        chance = streams.uniform("replay", keys_of(["jitter"]), np.arange(len(at)))
        longest[at] = np.maximum(longest[at], np.array(quiet, np.int64) + (chance * jitter).astype(np.int64))
        new = _LEAD + np.concatenate([[0], np.cumsum(np.minimum(np.diff(instants, append=self.horizon), longest))])

        def moved(times: Ints) -> Ints:
            return np.where(times == BEFORE, BEFORE, new[np.searchsorted(instants, times)])

        trace = replace(self.trace, time=moved(self.trace.time))
        return replace(self, trace=trace, horizon=int(new[-1]), steps=moved(self.steps))

    def states(self) -> Iterator[Ints]:
        """Of every element, as traffic meets them: at first, and after each incident."""
        effective_trace, state = self.effective_trace, np.full(len(self.elements), UP)
        for time in (BEFORE, *self.times):
            state[effective_trace.element[effective_trace.time == time]] = effective_trace.state[
                effective_trace.time == time
            ]
            yield state.copy()

    def _describe(self, number: int, time: int, changes: Trace) -> Incident:
        parts = []
        for state, verb in ((DOWN, "fail {}"), (SILENT, "fail {} silently"), (UP, "repair {}")):
            if names := [self.elements.names[element] for element in changes.element[changes.state == state]]:
                parts.append(verb.format(listing(names, 4)))
        kind = "silent" if SILENT in changes.state else "carrier" if DOWN in changes.state else "repair"
        return Incident(number, time, kind, "; ".join(parts))
