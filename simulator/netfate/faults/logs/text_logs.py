"""Logs that are lines of text and no table: a router's syslog, and the log of Nagios or Icinga."""

import re
from collections.abc import Iterator

from netfate.diagnostics import warn
from netfate.errors import plural
from netfate.faults.logs.messages import add_changes, change_in
from netfate.files.table import Table, TableOptions
from netfate.files.text import UserFile, option

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"\d\d?:\d\d:\d\d(?:[.,]\d{1,9})?"
_ZONE = r"(?:Z|[-+]\d\d:?\d\d| (?-i:[A-Z]{3,4})(?=:))?"
_STAMP = re.compile(
    rf"(?:<\d{{1,3}}>(?:1 )?)?(?:\d{{1,12}}: ){{0,2}}(?:(?P<source>[\w./-]{{1,80}}): ?)??[*.]?"
    rf"(?:(?P<date>\d{{4}}[-/]\d\d[-/]\d\d|\d\d?[./]\d\d?[./]\d{{4}})[T ](?P<time>{_CLOCK}{_ZONE})"
    rf"|(?:(?P<early_year>\d{{4}}) )?(?P<month>{'|'.join(_MONTHS)}) {{1,2}}(?P<day>\d\d?),? (?:(?P<year>\d{{4}}) )?"
    rf"(?P<clock>{_CLOCK}{_ZONE})(?: (?P<late_year>(?:19|20)\d\d)(?= ))?)"
    r"(?:[ \t]+(?:\w{1,9}\.(?:emerg|alert|crit|err|error|warning|notice|info|debug)[ "
    r"\t]+)?(?P<host>[\w.-]{1,253}):?(?=[ \t]))?",
    re.IGNORECASE,
)
_NAGIOS = re.compile(
    r"\[(\d{9,10}|[\d :/.-]{14,19})\] (?:(?:CURRENT|INITIAL) (HOST|SERVICE) STATE|(HOST|SERVICE) ALERT): (.*)",
    re.IGNORECASE,
)
_COMMON_YEAR, _LEAP_YEAR = 2001, 2000
_LINES_TRIED = 50


def text_log(file: UserFile, options: TableOptions, year: int | None) -> Table | None:
    """Return the table of a syslog or a Nagios log, or None for another file. `year` is that of its first line."""
    if file.is_workbook:
        return None
    file.check_count(file.text.count("\n"), "rows")
    lines = [(number, text.strip()) for number, text in enumerate(file.text.split("\n"), 1) if text.strip()]
    top = [text for _, text in lines[:_LINES_TRIED]]
    if 2 * sum(bool(re.match(r"\[[\d :/.-]{9,19}\] ", text)) for text in top) > len(top):
        return _nagios(file, options, lines)
    stamps = [(stamp, text[stamp.end() : stamp.end() + 1]) for text in top if (stamp := _STAMP.match(text))]
    is_table = any(mark in ',;|"' for _, mark in stamps) or (bool(top) and not _STAMP.match(top[0]) and "\t" in top[0])
    return _syslog(file, options, lines, year) if 2 * len(stamps) > len(top) and not is_table else None


def _table(
    file: UserFile, options: TableOptions, header: list[str], rows: list[tuple[int, list[str]]], skipped: int
) -> Table:
    if not rows:
        raise file.error("no line reports that a link, an adjacency or a host went down or came up.")
    table = Table(file, options, [(0, header), *rows])
    file.notes.append(f"Read {plural(len(rows), 'line')} with a change of state, and left out {skipped:,} others.")
    return table


def _nagios(file: UserFile, options: TableOptions, lines: list[tuple[int, str]]) -> Table:
    """Read the alerts and states of hosts. Those of services count only if the log has no alert of a host."""
    found: dict[bool, list[tuple[int, list[str]]]] = {True: [], False: []}
    has_host_alerts = False
    for number, text in lines:
        if match := _NAGIOS.match(text):
            is_host, fields = (match[2] or match[3]).upper() == "HOST", match[4].split(";")
            if is_host:
                fields.insert(1, "")
            found[is_host].append((number, [match[1], *fields[:4]]))
            has_host_alerts |= is_host and bool(match[3])
    rows = found[has_host_alerts] or found[True]
    if has_host_alerts and found[False]:
        warn(f"Only the hosts count. The log also has {plural(len(found[False]), 'line')} about services.")
    table = _table(file, options, ["time", "host", "service", "state", "type"], rows, len(lines) - len(rows))
    table.column_of |= {"time": 0, "element": 1, "port": 2, "event": 3}
    return table


def _syslog(file: UserFile, options: TableOptions, lines: list[tuple[int, str]], year: int | None) -> Table:
    stamped = [
        (number, stamp, change)
        for number, text in lines
        if (stamp := _STAMP.match(text)) and (change := change_in(text))
    ]
    times = list(_times([stamp for _, stamp, _ in stamped], year))
    hosts = [
        stamp["host"] or (stamp["source"] or "" if "/" not in (stamp["source"] or "") else "") or "router"
        for _, stamp, _ in stamped
    ]
    rows = [(number, [time, host]) for (number, _, _), time, host in zip(stamped, times, hosts, strict=True)]
    table = _table(file, options, ["time", "host"], rows, len(lines) - len(rows))
    table.column_of |= {"time": 0, "element": 1}
    add_changes(table, [change for _, _, change in stamped], hosts)
    doubtful = (
        str(number)
        for number, text in lines
        if re.search("UPDOWN|ADJCH|_LINK_(UP|DOWN)", text) and not _STAMP.match(text)
    )
    if first := next(doubtful, None):
        warn(f"Changes without a readable time are left out, as in line {first}.")
    return table


def _times(stamps: list[re.Match[str]], first_year: int | None) -> Iterator[str]:
    """Yield each time with its year. Where a line has none, the year goes up when the month goes far back."""
    passed, previous, rows = 0, None, []
    for stamp in stamps:
        month = _MONTHS.index(stamp["month"].lower()) + 1 if stamp["month"] else 0
        if previous and month and abs(month - previous) > 6:
            passed += month < previous or -(passed > 0 and month - previous == 11)
        previous = month or previous
        rows.append((stamp, stamp["year"] or stamp["early_year"] or stamp["late_year"], passed, month))
    if first_year is None and any(month and not year for _, year, _, month in rows):
        leap = (_LEAP_YEAR - passed for stamp, _, passed, month in rows if (month, stamp["day"]) == (2, "29"))
        first_year = next(leap, _COMMON_YEAR)
        warn(
            f"Its lines have no year, and are taken to begin in {first_year}. For the true year, give "
            f"{option('since')}."
        )
    for stamp, year, passed, month in rows:
        if stamp["date"]:
            yield f"{stamp['date']} {stamp['time']}"
        else:
            yield f"{year or (first_year or 0) + passed}-{month:02}-{int(stamp['day']):02} {stamp['clock']}"
