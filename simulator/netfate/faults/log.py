"""Outage logs: when each element was down, from rows of start and end, or from events."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from netfate.diagnostics import warn, warnings_about
from netfate.errors import InputError, listing, plural, under
from netfate.faults.trace import BEFORE, NEVER, DownIntervals
from netfate.files.dates import Dates, Order
from netfate.files.table import Table, TableOptions, read_table, spelled_like, words_of
from netfate.files.text import UserFile, option
from netfate.network.elements import Elements
from netfate.network.readers.tables import ENDS
from netfate.settings import Name
from netfate.units import DURATION, ticks

Spans = list[tuple[float, float]]
"""In seconds. A start before the log is minus infinity, and an end after it infinity."""

ROLES = (
    spelled_like(
        start="start starttime startdate started startedat startsat begin began downtimestart outagestart faultstart "
        "failurestart down downat downsince failedat opened openedat created createdat",
        end="end endtime enddate ended endedat endsat finish stop downtimeend outageend faultend failureend "
        "up upat restored restoredat resolved resolvedat repaired repairedat recovered closed closedat cleared",
        time="time timestamp eventtime datetime date when at lifetime life age ttf timetofailure "
        "operatingtime uptime runtime <unit>",
        duration="duration outageduration downtimeduration repairtime timetorepair ttr repair downtime",
        event="event eventtype status state change action failed failure fail",
        censored="censored suspended iscensored rightcensored",
        count="count counts n number frequency freq quantity qty units items weight",
        element="element link linkname linkid circuit circuitid node nodeid nodename server serverid host hostname "
        "device deviceid switch router component asset machine unit equipment name",
    )
    | ENDS
)
_BEGINS = re.compile(r"start|begin|down|fail|fault$|lost|open|raise|firing|offline|outage$|error")
_ENDS = re.compile(r"end(ed|s)?$|up$|repair|restor|recover|resolv|clear|clos|online|ok$|stop|fix")

_Text = Annotated[str, BeforeValidator(lambda given: str(given) if isinstance(given, int | float) else given)]


class LogOptions(TableOptions):
    """A log or a table of lifetimes, and how to read it."""

    file: str
    unit: str | None = None
    """Of times that are bare numbers."""
    dates: Order | None = None
    timezone: str | None = None
    """Of times that have none."""
    since: _Text | None = None
    until: _Text | None = None
    """When the log began and ended; by default its first and last time."""
    skip: dict[Name, list[Name] | Name] = {}  # noqa: RUF012
    """Rows to leave out: those with one of these values in that column."""

    def table(self, is_enough: Callable[[Collection[str]], bool], wanted: str) -> Table:
        file = UserFile(Path(self.file), self.encoding)
        with file.placing():
            if self.unit:
                DURATION.parse(f"1{self.unit}")
            table = read_table(file, self, ROLES, is_enough, wanted)
        _join_dates(table)
        for header, values in self.skip.items():
            column, unwanted = (
                table.named(header),
                {own.casefold() for own in ([values] if isinstance(values, str) else values)},
            )
            kept = [place for place, row in enumerate(table.rows) if row[column].casefold() not in unwanted]
            (file.notes.append if len(kept) < len(table.rows) else warn)(
                f"Skipped {plural(len(table.rows) - len(kept), 'row')} by {header}."
            )
            table.rows, table.lines = [table.rows[own] for own in kept], [table.lines[own] for own in kept]
        if not table.rows:
            raise file.error("it has no rows.")
        return table

    def durations(self, table: Table, role: str, is_needed: bool = False) -> list[float | None]:
        unit = table.unit_of(role) or self.unit
        if self.unit and unit and DURATION.parse(f"1{unit}") != DURATION.parse(f"1{self.unit}") and role != "duration":
            raise table.file.error(f"the header {table.header[table.place[role]]} contradicts the unit {self.unit}.")
        return table.read(role, lambda text: table.quantity(text, DURATION, unit, option("unit")), is_needed)


def _join_dates(table: Table) -> None:
    """A column of times of day takes its dates from the column of the same name with `date`."""
    names = list(map(words_of, table.header))
    for column in (table.place[role] for role in ("time", "start", "end") if role in table.place):
        if "time" in names[column] and (dated := names[column].replace("time", "date")) in names:
            for row in (row for row in table.rows if re.match(r"\d\d?[:.]\d\d(?![./-]\d{3})", row[column])):
                row[column] = f"{row[names.index(dated)].removesuffix(' 00:00:00')} {row[column]}"


def is_log(roles: Collection[str]) -> bool:
    if "time" in roles and "event" in roles:
        return True
    return ("start" in roles or "time" in roles) and ("end" in roles or "duration" in roles)


def event_words(text: str) -> bool | None:
    """Whether it begins an outage, or None if that cannot be told."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower().rpartition(" to ")[2])
    if any(map(_ENDS.match, words)):
        return None if {"down", "start", "started", "offline"}.intersection(words) else False
    return True if any(map(_BEGINS.match, words)) else None


@dataclass
class Log:
    table: Table
    since: float
    until: float
    is_since_known: bool
    """Otherwise the first failure stands for the start."""
    names: list[str]
    """Of each row's element; empty if there is no such column."""
    _starts: list[float]
    _ends: list[float | None] | None
    _begins: list[bool | None]

    @classmethod
    def of(cls, table: Table, options: LogOptions) -> "Log":
        roles, file = table.place, table.file
        is_of_events = "end" not in roles and (
            "duration" not in roles
            or ("event" in roles and {event_words(own) for own in table.texts("event")} == {True, False})
        )
        first = "start" if "start" in roles else "time"
        clock = _Clock(table, options, [role for role in (first, "end") if role in roles])
        starts, ends, begins = [float(own or 0) for own in clock.read(first, True)], None, []
        if is_of_events:
            begins = table.read("event", _begins, True)
        else:
            ends = (
                clock.read("end")
                if "end" in roles
                else [
                    None if own is None else start + own
                    for start, own in zip(starts, options.durations(table, "duration"), strict=True)
                ]
            )
            for line, start, end in zip(table.lines, starts, ends, strict=True):
                if end is not None and end < start:
                    raise file.error("this outage ends before it starts.", line)
        earliest, last = min(starts), max(*starts, *(own for own in ends or starts if own is not None), 0)
        is_from_zero = clock.is_numeric and earliest <= last - earliest
        since, until = clock.bound(options.since, 0 if is_from_zero else earliest), clock.bound(options.until, last)
        if since >= until:
            raise file.error(f"the log covers no time. Give {option('since')} and until.")
        if "element" in roles or not ("from" in roles and "to" in roles):
            names = [str(own or "") for own in table.read("element", str, True)]
        else:
            names = ["--".join(sorted(pair)) for pair in zip(table.texts("from"), table.texts("to"), strict=True)]
        warn(*_planned(table))
        if False in clock.dates.has_zones:
            file.notes.append(
                f"Its times have no zone, and ignore changes of the clocks. For those, give {option('timezone')}."
            )
        return cls(table, since, until, is_from_zero or options.since is not None, names, starts, ends, begins)

    def outages(self, rows: Sequence[int] | None = None) -> dict[str, Spans]:
        """Of each element, merged where they overlap or touch, and in seconds from the log's start."""
        by_name: dict[str, list[int]] = defaultdict(list)
        for row in sorted(range(len(self.names)) if rows is None else rows, key=self._starts.__getitem__):
            by_name[self.names[row]].append(row)
        doubts: dict[str, list[str]] = defaultdict(list)
        found = {name: self._merged(self._spans(name, own, doubts)) for name, own in sorted(by_name.items())}
        if rows is None:
            for doubt, names in doubts.items():
                warn(doubt.format(listing(dict.fromkeys(name or "the log" for name in names), 3)))
        return found

    def _spans(self, name: str, rows: list[int], doubts: dict[str, list[str]]) -> Iterator[tuple[float, float]]:
        if self._ends is not None:
            for row in rows:
                if (end := self._ends[row]) is None:
                    doubts["An outage without an end lasts until the log ends, for {}."].append(name)
                yield self._starts[row], math.inf if end is None else end
            return
        # Faults that overlap each have their own end. Where ends are missing, a start is only a reminder.
        is_nested = sum(1 if self._begins[row] else -1 for row in rows) <= 1
        if not is_nested:
            doubts["Starts outnumber ends, so the first end closes an outage, for {}."].append(name)
        opened: list[float] = []
        early: float | None = None
        for place, row in enumerate(rows):
            time = self._starts[row]
            if self._begins[row] and early == time:  # an outage without length, whose end is listed first
                early = None
                yield time, time
            elif self._begins[row]:
                opened += [time] * (is_nested or not opened)
            elif opened:
                yield opened.pop(), time
            elif any(self._begins[own] and self._starts[own] == time for own in rows[place + 1 : place + 2]):
                early = time
            elif not place:
                doubts["An end comes first, so the outage is taken to be older than the log, for {}."].append(name)
                yield -math.inf, time
            else:
                doubts["An end without a start is left out, for {}."].append(name)
        if opened:
            doubts["An outage without an end lasts until the log ends, for {}."].append(name)
            yield opened[0], math.inf

    def _merged(self, spans: Iterator[tuple[float, float]]) -> Spans:
        merged: Spans = []
        for start, end in sorted(spans):
            if merged and start <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(merged[-1][1], end)
            elif start <= self.until and end >= self.since:
                merged.append((start, end))
        return [
            (
                start - self.since if start >= self.since else -math.inf,
                end - self.since if end <= self.until else math.inf,
            )
            for start, end in merged
        ]


def _begins(text: str) -> bool:
    if (begins := event_words(text)) is None:
        raise InputError(
            f"{text!r} says neither that an outage starts nor that it ends. Write down or up, or skip such rows."
        )
    return begins


def _planned(table: Table) -> Iterator[str]:
    for column, header in enumerate(table.header):
        if planned := [
            row[column] for row in table.rows if row[column].lower() in ("maintenance", "planned", "scheduled")
        ]:
            yield (
                f"{plural(len(planned), 'row')} with {planned[0]} as {header} count as failures. Leave them "
                f"out with {option('skip', f'skip {header}={planned[0]}')}."
            )


class _Clock:
    """Times are all dates, or all numbers."""

    def __init__(self, table: Table, options: LogOptions, roles: Sequence[str]) -> None:
        self._table, self._options, self._role = table, options, roles[0]
        texts = [text for role in roles for text in table.texts(role)]
        self.is_numeric = bool(
            re.fullmatch(
                r"[-+]?[\d ']*([.,]\d+){0,1}(e[-+]?\d+)?\s*[a-z]{0,7}|\d{1,3}([.,]\d{3})+[.,]\d+",
                texts[0],
                re.IGNORECASE,
            )
        )
        self.is_numeric &= not re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?", texts[0])
        with table.file.placing():
            self.dates = Dates(texts, options.dates, options.timezone)

    def read(self, role: str, is_needed: bool = False) -> list[float | None]:
        if self.is_numeric:
            return self._options.durations(self._table, role, is_needed)
        return self._table.read(
            role,
            lambda text: None if text.lower() in ("ongoing", "open") and not is_needed else self.dates.seconds(text),
            is_needed,
        )

    def bound(self, text: str | None, usual: float) -> float:
        if text is None:
            return usual
        with self._table.file.placing():
            if self.is_numeric:
                return self._table.quantity(
                    text, DURATION, self._table.unit_of(self._role) or self._options.unit, option("unit")
                )
            return Dates([text], self._options.dates, self._options.timezone).seconds(text)


class Replay(LogOptions):
    """An outage log whose outages are the scenario's faults. Time 0 is its start."""

    element: Name | None = None
    """What a log without a column for the element is about."""

    def down_intervals(self, elements: Elements) -> tuple[DownIntervals, float]:
        """Return the outages of the log, and the seconds that it covers."""
        with warnings_about(Path(self.file).name):
            return self._read(elements)

    def _read(self, elements: Elements) -> tuple[DownIntervals, float]:
        try:
            log = Log.of(self.table(is_log, "a start and an end, or a time and an event"), self)
        except InputError as error:
            raise InputError(str(error), "file") from None
        rows: list[tuple[Any, ...]] = []
        for name, spans in log.outages().items():
            if not (name or self.element):
                raise InputError("no column of the log names the element. Give element, or columns: {element: HEADER}.")
            with under("file"):
                try:
                    named = elements.named(name or self.element or "")
                except InputError as error:
                    raise InputError(
                        str(log.table.file.error(error.message, log.table.lines[log.names.index(name)]))
                    ) from None
            for start, end in spans:
                rows += [
                    (own, BEFORE if start < 0 else ticks(start), NEVER if end == math.inf else ticks(end))
                    for own in named
                ]
        element, starts, ends = np.array([row for row in rows if row[1] < row[2]], np.int64).reshape(-1, 3).T
        return DownIntervals.of(element, starts, ends, False, element), log.until - log.since
