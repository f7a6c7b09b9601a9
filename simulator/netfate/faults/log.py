"""Outage logs, which say when each element was down. A row is either a whole outage or one event."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from netfate.diagnostics import warn
from netfate.errors import listing, plural
from netfate.faults.log_events import Irregularity, LogEvent, Spans, pair_events, read_event, starts_outage
from netfate.faults.log_table import LogOptions
from netfate.faults.log_times import TimeReader
from netfate.files.table import Table
from netfate.files.text import option

_WARNINGS = {
    Irregularity.NO_END: "An outage without an end lasts until the log ends, for {}.",
    Irregularity.NO_START: "An end without a start is left out, for {}.",
    Irregularity.END_COMES_FIRST: "An end comes first, so the outage is taken to be older than the log, for {}.",
    Irregularity.REPEATED_STARTS: "Starts outnumber ends, so the first end closes an outage, for {}.",
}


@dataclass
class OutageLog:
    """The parsed rows of an outage log. Times are in seconds, on the scale of the file."""

    table: Table
    since: float
    until: float
    is_since_known: bool
    """Whether the start of the log is known. If it is not, `since` is the time of the earliest row."""
    unused_options: dict[str, str]
    """The options that cannot apply to this log, each with the reason."""
    names: list[str]
    """The name of each row's element. The names are empty if no column has them."""
    _times: list[float]
    """The start of each row's outage, or the time of its event."""
    _ends: list[float | None] | None
    """The end of each row's outage, if it has one. The whole list is None in a log of events."""
    _is_start: list[bool | None]
    """Whether each row's event starts an outage. The list is empty in a log of outages."""

    @classmethod
    def of(cls, table: Table, options: LogOptions) -> Self:
        """Parse a table whose roles satisfy `is_log`."""
        time_role = "start" if "start" in table.column_of else "time"
        has_events = _has_events(table)
        reader = TimeReader(table, options, [role for role in (time_role, "end") if role in table.column_of])
        times = [float(time or 0) for time in reader.read_column(time_role, True)]
        is_start = table.read("event", read_event, True) if has_events else []
        ends = None if has_events else _read_ends(table, options, reader, times)
        earliest, latest = min(times), max(*times, *(end for end in ends or () if end is not None), 0)
        # Numbers count from the start of the log, unless they lie far from 0, as Unix times do.
        is_from_zero = reader.is_numeric and earliest <= latest - earliest
        since = reader.read_option(options.since, 0 if is_from_zero else earliest)
        until = reader.read_option(options.until, latest)
        if since >= until:
            raise table.file.error(f"the log covers no time. Give {option('since')} and until.")
        names = _read_names(table)
        _warn_of_planned_work(table)
        if False in reader.dates.has_zones:
            table.file.notes.append(
                f"Its times have no zone, and ignore changes of the clocks. For those, give {option('timezone')}."
            )
        unused = dict.fromkeys(("dates", "timezone"), "the times are numbers") if reader.is_numeric else {}
        if not reader.is_numeric and (has_events or "end" in table.column_of):
            unused["unit"] = "the times are dates"
        is_since_known = is_from_zero or options.since is not None
        return cls(table, since, until, is_since_known, unused, names, times, ends, is_start)

    @property
    def span(self) -> float:
        """The time that the log covers, in seconds."""
        return self.until - self.since

    def outages(self, rows: Sequence[int] | None = None) -> dict[str, Spans]:
        """Return the outages in all rows or in the given rows, by element in order of name, and warn of irregularities.

        The times are seconds from the start of the log. Outages that overlap or touch are merged.
        """
        rows_by_name: dict[str, list[int]] = defaultdict(list)
        for row in sorted(range(len(self.names)) if rows is None else rows, key=self._times.__getitem__):
            rows_by_name[self.names[row]].append(row)
        outages = {}
        affected: dict[Irregularity, list[str]] = defaultdict(list)
        for name, element_rows in sorted(rows_by_name.items()):
            spans, irregularities = self._spans(element_rows)
            outages[name] = self._merged(spans)
            for irregularity in irregularities:
                affected[irregularity].append(name or "the log")
        for irregularity, names in affected.items():
            warn(_WARNINGS[irregularity].format(listing(dict.fromkeys(names), 3)))
        return outages

    def _spans(self, rows: list[int]) -> tuple[Spans, list[Irregularity]]:
        """Return the unmerged outages in the rows of one element, and their irregularities."""
        if self._ends is None:
            return pair_events([LogEvent(self._times[row], bool(self._is_start[row])) for row in rows])
        ends = [self._ends[row] for row in rows]
        spans = [(self._times[row], math.inf if end is None else end) for row, end in zip(rows, ends, strict=True)]
        return spans, [Irregularity.NO_END] if None in ends else []

    def _merged(self, spans: Spans) -> Spans:
        """Merge the outages, drop those outside the log's period, and count the times from the start of the log."""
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


def _has_events(table: Table) -> bool:
    """Return whether the rows are events, and not whole outages."""
    if "end" in table.column_of:
        return False
    if "duration" not in table.column_of:
        return True
    return "event" in table.column_of and set(map(starts_outage, table.texts("event"))) == {True, False}


def _read_ends(table: Table, options: LogOptions, reader: TimeReader, starts: list[float]) -> list[float | None]:
    """Return the end of each row's outage, from the column of ends or from the column of durations."""
    if "end" in table.column_of:
        ends = reader.read_column("end")
    else:
        durations = options.durations(table, "duration")
        ends = [None if length is None else start + length for start, length in zip(starts, durations, strict=True)]
    for line, start, end in zip(table.lines, starts, ends, strict=True):
        if end is not None and end < start:
            raise table.file.error("this outage ends before it starts.", line)
    return ends


def _read_names(table: Table) -> list[str]:
    """Return the name of each row's element. A link may be given by its two ends."""
    if "element" not in table.column_of and "from" in table.column_of and "to" in table.column_of:
        return ["--".join(sorted(pair)) for pair in zip(table.texts("from"), table.texts("to"), strict=True)]
    return [str(name or "") for name in table.read("element", str, True)]


def _warn_of_planned_work(table: Table) -> None:
    for column, header in enumerate(table.header):
        planned = [row[column] for row in table.rows if row[column].lower() in ("maintenance", "planned", "scheduled")]
        if planned:
            warn(
                f"{plural(len(planned), 'row')} with {planned[0]} as {header} count as failures. Leave them "
                f"out with {option('skip', f'skip {header}={planned[0]}')}."
            )
