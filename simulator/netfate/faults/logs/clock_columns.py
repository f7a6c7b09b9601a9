"""Joining a column of dates with the columns of times of day that belong to it."""

import re
from collections.abc import Collection

from netfate.files.columns import Column
from netfate.files.table import Table

_CLOCK = re.compile(
    r"([01]?\d|2[0-4]):[0-5]\d(:[0-5]\d([.,]\d+)?)? ?([ap]\.?m\.?)?( ?([a-z]{1,5}|[-+]\d\d:?\d\d))?", re.IGNORECASE
)
_DOTTED_CLOCK = re.compile(r"\d\d?\.\d\d(?![./-]\d{3})")
_FOUR_DIGITS = re.compile(r"^([01]\d|2[0-3])([0-5]\d)$")
_MIDNIGHT = re.compile(r"[ T]00:00(:00)?$")
STARTS = (
    r"start\w*|begin\w*|began|from|since|down|open\w*|fail\w*|creat\w*|raised|occurr\w*|detected|trigger\w*|first|von"
)
ENDS = (
    r"end|ended|ends|until|till|to|up|finish\w*|stop\w*|restor\w*|resol\w*|recover\w*|repair\w*|clear\w*|clos\w*"
    r"|fixed|ende|bis"
)
"""The words in the headers of a start and of an end."""
DURATIONS = (
    r"duration|elapsed|length|ttr|lasted|dauer|to (resolve|repair|restore|recover)|(repair|outage|resolution|impact) "
    r"time|down ?time"
)


def _stem(column: Column) -> str:
    return re.sub("time|date|day", "", "".join(word for word in column.words if word not in ("of", "at", "on")))


def join_dates(table: Table) -> None:
    """Put a date before each time of day: that of `Start date` for `Start time`, or else the table's one date.

    The columns of dates get the roles `date` and `end date`. If one column has both, an end may be on the next day.
    """
    columns = [Column(index, header, table.rows) for index, header in enumerate(table.header) if header]
    dates = [c for c in columns if c.has_dates and not c.mostly(lambda text: ":" in _MIDNIGHT.sub("", text))]
    by_stem = {_stem(column): column for column in dates if column.index not in table.column_of.values()}
    for column in columns:
        if (
            by_stem
            and "time" in "".join(column.words)
            and column.values
            and all(map(_FOUR_DIGITS.fullmatch, column.values))
            and not column.is_headed(DURATIONS)
        ):
            for row in table.rows:
                row[column.index] = _FOUR_DIGITS.sub(r"\1:\2", row[column.index])
    columns = [Column(column.index, column.header, table.rows) for column in columns]
    clocks = [
        column
        for column in columns
        if column.mostly(_CLOCK.fullmatch)
        or (_stem(column) in by_stem and "time" in "".join(column.words) and column.mostly(_DOTTED_CLOCK.fullmatch))
    ]
    shared = by_stem.get("") or next((column for column in by_stem.values() if not column.is_headed(ENDS)), None)
    for column in [column for column in clocks if _is_time_of_day(table, column, columns, clocks, by_stem)]:
        left = next((date for stem, date in by_stem.items() if stem and date.index == column.index - 1), None)
        if left and "time" in column.spellings and "" not in by_stem:  # Only the date's header says what the two are.
            _join(table, left, column, into=left)
            table.give(f"time of {left.header}", column)
        elif date := by_stem.get(_stem(column), shared):
            _join(table, date, column, into=column)
            table.give("end date" if _is_end(table, column) else "date", date)


def _join(table: Table, date: Column, clock: Column, into: Column) -> None:
    for row in table.rows:
        if row[date.index] and (_CLOCK.fullmatch(text := row[clock.index][:40]) or _DOTTED_CLOCK.match(text)):
            row[into.index] = f"{_MIDNIGHT.sub('', row[date.index])} {text}"


def _is_end(table: Table, column: Column) -> bool:
    return table.column_of.get("end") == column.index or column.is_headed(f"{ENDS}|uptime|endtime")


def _is_time_of_day(
    table: Table, column: Column, columns: list[Column], clocks: list[Column], dated: Collection[str]
) -> bool:
    """Tell a time of day from a duration. `Down time` is a time of day if nothing else can be the start.

    `dated` has the stems of the headers of dates. `Repair time` beside `Repair date` is a time of day.
    """
    if chosen := [role for role, index in table.column_of.items() if index == column.index]:
        return chosen[0] != "duration"
    if "downtime" in column.spellings:
        others = [other for other in columns if other.index != column.index]
        has_start = any(
            not _is_end(table, other) and not other.is_headed(DURATIONS)
            for other in clocks
            if other.index != column.index
        )
        has_end = any(
            other.is_headed(DURATIONS) or (_is_end(table, other) and (other in clocks or other.has_dates))
            for other in others
        )
        return has_end and not has_start
    if _stem(column) and _stem(column) in dated:
        return not column.is_headed(DURATIONS) or any(
            _stem(other) != _stem(column) and other.has_dates for other in columns
        )
    return not column.is_headed(f"{DURATIONS}|repair") and column.is_headed(
        rf"{STARTS}|{ENDS}|\w*time\w*|clock|hour|zeit|uhrzeit"
    )
