"""Pairing the events of a log, such as `down` and `up`, into outages."""

import math
from collections.abc import Collection, Sequence
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

Spans = list[tuple[float, float]]
"""The start and the end of each outage, in seconds. They are infinite if they lie before or after the log."""


class LogEvent(NamedTuple):
    """The start or the end of an outage, at a time in seconds."""

    time: float
    is_start: bool


class Irregularity(Enum):
    """The ways in which an element's starts and ends can fail to match."""

    NO_END = "no end"
    NO_START = "no start"
    END_COMES_FIRST = "an end comes first"
    REPEATED_STARTS = "repeated starts"


def can_overlap(events_by_element: Collection[Sequence[LogEvent]]) -> bool:
    """Return whether some element has two ends in a row, as it must if its faults overlap and each has an end."""
    return any(not a.is_start and not b.is_start for events in events_by_element for a, b in pairwise(events[1:]))


def reports_working_elements(events_by_element: Collection[Sequence[LogEvent]]) -> bool:
    """Return whether a log of states says `up` where nothing was down: twice in a row, or first for most elements."""
    beginning_up = sum(not events[0].is_start for events in events_by_element)
    is_repeated = any(not a.is_start and not b.is_start for events in events_by_element for a, b in pairwise(events))
    return is_repeated or 2 * beginning_up > len(events_by_element) > 1


def pair_events(events: Sequence[LogEvent], may_overlap: bool, is_polled: bool) -> tuple[Spans, list[Irregularity]]:
    """Return the outages of one element, and the irregularities of its events. The events must be in order of time.

    If faults may overlap, each has an end. If they may not, or too many ends are missing for that, a start during an
    outage is a reminder of the same fault. If the log `is_polled`, a first `up` ends no outage.
    """
    spans: Spans = []
    irregularities = []
    is_nested = may_overlap and sum(1 if event.is_start else -1 for event in events) <= 1
    open_starts: list[float] = []
    early_end: float | None = None  # The end of an outage of length 0, if it is listed before its start.
    for index, (time, is_start) in enumerate(events):
        if is_start and early_end == time:
            early_end = None
            spans.append((time, time))
        elif is_start:
            if is_nested or not open_starts:
                open_starts.append(time)
            else:
                irregularities.append(Irregularity.REPEATED_STARTS)
        elif open_starts:
            spans.append((open_starts.pop(), time))
        elif index + 1 < len(events) and events[index + 1] == LogEvent(time, is_start=True):
            early_end = time
        elif index:
            irregularities.append(Irregularity.NO_START)
        elif not is_polled:
            irregularities.append(Irregularity.END_COMES_FIRST)
            spans.append((-math.inf, time))
    if open_starts:
        irregularities.append(Irregularity.NO_END)
        spans.append((open_starts[0], math.inf))
    return spans, irregularities
