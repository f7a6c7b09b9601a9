"""Turning the open stages into one line of text, with an estimate of the time left."""

from bisect import bisect_right
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

from netfate.progress import Stage

_MIN_AGE = 0.5
"""A stage that has been open for fewer seconds than this is not worth a mention."""
_MIN_SPAN = 1.0
"""The seconds over which a pace must have been measured."""
_MIN_STEPS = 8
"""A pace is measured over at least so many advances, if there have been that many."""
_STALLED_STEPS, _STALLED_SECONDS = 5, 5.0
"""Work has stalled, and its pace says nothing, if it has not advanced for both so many usual steps and seconds."""
_MAX_SAMPLES = 1000


class Outlook(NamedTuple):
    text: str
    share: float | None
    """The share that is done of the stage whose time left is given."""


class _Pace:
    """The times at which a stage was seen to have advanced."""

    def __init__(self, now: float, position: float) -> None:
        self._samples = [(now, position)]

    def note(self, now: float, position: float) -> None:
        if position > self._samples[-1][1]:
            self._samples.append((now, position))
            if len(self._samples) > _MAX_SAMPLES:
                del self._samples[1:-1:2]

    def seconds_until(self, end: float, now: float) -> float | None:
        """Extrapolate the later half of what was seen, since a start is often slow. Return None if that is overdue."""
        (first, _), (last, position) = self._samples[0], self._samples[-1]
        if last - first < _MIN_SPAN:
            return None
        middle = bisect_right(self._samples, (first + last) / 2, key=itemgetter(0)) - 1
        start = max(min(middle, len(self._samples) - 1 - _MIN_STEPS), 0)
        (since, earlier), steps = self._samples[start], len(self._samples) - 1 - start
        if now - last > max(_STALLED_STEPS * (last - since) / steps, _STALLED_SECONDS):
            return None
        seconds = (end - position) * (last - since) / (position - earlier) - (now - last)
        return seconds if seconds > 0 else None


class Forecast:
    """Looks at the open stages again and again, and learns their pace."""

    def __init__(self) -> None:
        self._paces: dict[Stage, _Pace] = {}

    def start_afresh(self) -> None:
        """Forget the pace so far, after a delay that will not come again."""
        self._paces = {}

    def look(self, stages: Sequence[Stage], now: float) -> Outlook:
        """Describe the stages. The time left is that of the outermost stage which has an estimate, and follows it."""
        known, paces, words, estimated = self._paces, {}, [], None
        for index, stage in enumerate(stages):
            share, seconds = _share_done(stages[index:], now), None
            if share is not None:
                end = stage.total or 1
                pace = paces[stage] = known.get(stage) or _Pace(now, share * end)
                pace.note(now, share * end)
                seconds = pace.seconds_until(end, now)
            if now - stage.started < _MIN_AGE or (stage.is_part and stage.total == 1):
                continue
            words.append(_describe(stage, share))
            if estimated is None and (time_left := _time_left(stage, seconds, now)):
                words[-1] += f" ({time_left})"
                estimated = Outlook("", share)
        if known is self._paces:
            self._paces = paces
        text = " > ".join(words)
        return estimated._replace(text=text) if estimated else Outlook(text and f"{text} (time left unknown)", None)


def _share_done(stages: Sequence[Stage], now: float) -> float | None:
    """Return the share that is done of the first stage, with what its parts have done of its present step."""
    stage, *inner = stages
    if not stage.total and not stage.gauge:
        return None
    step = 0.0
    if inner and now - inner[0].started >= _MIN_AGE and (inner[0].is_part or (stage.is_part and inner[0].gauge)):
        step = _share_done(inner, now) or 0.0
    return min(stage.gauge() if stage.gauge else (stage.done + step * stage.step) / (stage.total or 1), 1.0)


def _describe(stage: Stage, share: float | None) -> str:
    if stage.total and not stage.is_rough:
        return f"{stage.what} {stage.done:,}{' of at most ' if stage.may_end_early else '/'}{stage.total:,}"
    if share is not None:
        return f"{stage.what} {share:.2%}" if 0 < share < 0.01 else f"{stage.what} {int(100 * share)}%"
    return f"{stage.what} {stage.done:,}" if stage.done else stage.what


def _time_left(stage: Stage, seconds: float | None, now: float) -> str:
    if stage.deadline is not None and stage.deadline > now:
        return f"at most {rough_duration(stage.deadline - now)} left"
    if seconds is None:
        return ""
    return f"{'up to about' if stage.may_end_early else 'about'} {rough_duration(seconds)} left"


def rough_duration(seconds: float) -> str:
    """Write a duration in whole units, of which it has at least two."""
    for symbol, size in (("y", 365 * 86_400), ("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {symbol}"
    return f"{max(seconds, 1):.0f} s"
