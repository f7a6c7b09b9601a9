"""The words in which logs say that an element is down or up."""

import re
from enum import Enum
from functools import lru_cache

from netfate.errors import InputError


class Word(Enum):
    """What a cell says. A state can be reported again and again, but each start of a fault has its own end."""

    DOWN = "down"
    UP = "up"
    START = "start"
    END = "end"
    NEITHER = "neither"
    """The monitor does not know, or the row is about something else."""

    @property
    def is_down(self) -> bool:
        return self in (Word.DOWN, Word.START)


_DOWN = re.compile(r"down(time)?$|offline|critical|crit$|unreachable|unavailable|dead$|disconnected|inactive")
_UP = re.compile(r"up(time)?$|online|ok$|available|reachable|operational|alive|connected|normal|active$|healthy")
_DEGRADED = re.compile(r"warn(ing)?$|degraded")
_NEITHER = re.compile(r"unknown|pending|pause|resume|maintenance|ack|flapping|unconfirmed|indeterminate|undetermined")
_START = re.compile(r"start|begin|fail|fault$|lost|open|raise|firing|outage$|error|problem|trigger|alarm$|alerting")
_END = re.compile(r"end(ed|s)?$|repair|restor|recover|resolv|clear|clos|stop|fix")


@lru_cache(4096)
def word_of(text: str) -> Word | None:
    """Return what a text says, or None if that is unclear. In `changed from down to up`, only `up` counts."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:300]).lower().replace("->", " to ")
    words = re.findall(r"[a-z]+", spaced.rpartition(" to ")[2].partition(" from ")[0])

    def has(pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.match, words))

    is_up = has(_UP) and words != ["active"]  # An active alarm is a fault, and an active link is none.
    if "not" in words:
        return Word.DOWN if is_up else None
    if is_up or has(_END):
        if {"down", "start", "started", "offline"}.intersection(words):
            return None
        return Word.UP if is_up else Word.END
    kinds = ((_DOWN, Word.DOWN), (_START, Word.START), (_DEGRADED, Word.UP), (_NEITHER, Word.NEITHER))
    return next((word for pattern, word in kinds if has(pattern)), None)


def words_of(texts: list[str]) -> dict[str, Word | None]:
    """Return what each distinct text of a column says. Beside down and up, a bare `Started` is about the monitor."""
    words = {text: word_of(text) for text in dict.fromkeys(texts)}
    said = set(words.values())
    for text in words:
        if {Word.DOWN, Word.UP} <= said and text.lower() in ("started", "stopped"):
            words[text] = Word.NEITHER
        elif text.lower() == "active" and said & {Word.END, Word.DOWN}:
            words[text] = Word.START if Word.END in said else Word.UP
    return words


def unclear(text: str) -> InputError:
    return InputError(
        f"{text!r} says neither that an outage starts nor that it ends. Write down or up, or skip such rows."
    )
