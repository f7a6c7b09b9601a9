"""Logs whose rows are events, such as `down` and `up`: the meaning of their words, and their pairing into outages."""

import math
import re
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from netfate.errors import InputError

Spans = list[tuple[float, float]]
"""The start and the end of each outage, in seconds. They are infinite if they lie before or after the log."""

_START_WORD = re.compile(r"start|begin|down|fail|fault$|lost|open|raise|firing|offline|outage$|error")
_END_WORD = re.compile(r"end(ed|s)?$|up$|repair|restor|recover|resolv|clear|clos|online|ok$|stop|fix")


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


def starts_outage(text: str) -> bool | None:
    """Return True if the text of an event starts an outage, False if it ends one, and None if that is unclear.

    In a text such as `changed from down to up`, only the words after the last `to` count.
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    words = re.findall(r"[a-z]+", spaced.rpartition(" to ")[2])
    if any(map(_END_WORD.match, words)):
        return None if {"down", "start", "started", "offline"}.intersection(words) else False
    return True if any(map(_START_WORD.match, words)) else None


def read_event(text: str) -> bool:
    """Return whether the text of an event starts an outage. Raise `InputError` if that is unclear."""
    if (is_start := starts_outage(text)) is None:
        raise InputError(
            f"{text!r} says neither that an outage starts nor that it ends. Write down or up, or skip such rows."
        )
    return is_start


def pair_events(events: Sequence[LogEvent]) -> tuple[Spans, list[Irregularity]]:
    """Return the outages of one element, and the irregularities of its events. The events must be in order of time.

    Faults may overlap, and then each has an end. If too many ends are missing for that, a start during an outage is
    taken as a reminder of the same fault.
    """
    spans: Spans = []
    irregularities = []
    is_nested = sum(1 if event.is_start else -1 for event in events) <= 1
    if not is_nested:
        irregularities.append(Irregularity.REPEATED_STARTS)
    open_starts: list[float] = []
    early_end: float | None = None  # The end of an outage of length 0, if it is listed before its start.
    for index, (time, is_start) in enumerate(events):
        if is_start and early_end == time:
            early_end = None
            spans.append((time, time))
        elif is_start:
            if is_nested or not open_starts:
                open_starts.append(time)
        elif open_starts:
            spans.append((open_starts.pop(), time))
        elif index + 1 < len(events) and events[index + 1] == LogEvent(time, is_start=True):
            early_end = time
        elif index == 0:
            irregularities.append(Irregularity.END_COMES_FIRST)
            spans.append((-math.inf, time))
        else:
            irregularities.append(Irregularity.NO_START)
    if open_starts:
        irregularities.append(Irregularity.NO_END)
        spans.append((open_starts[0], math.inf))
    return spans, irregularities
