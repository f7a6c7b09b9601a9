"""Logs that are lines of text and no table: a router's syslog, and the log of Nagios or Icinga."""

import csv
import re
from itertools import groupby, pairwise

from netfate.diagnostics import warn
from netfate.errors import plural
from netfate.faults.logs.messages import add_changes, change_in
from netfate.files.dates import ZONE_NAMES
from netfate.files.table import Table, TableOptions
from netfate.files.text import UserFile, option

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"\d\d?:\d\d:\d\d(?:[.,]\d{1,9})?(?: ?[AP]M\b)?(?:Z| ?[-+]\d\d:?\d\d\b| (?:ZONES)\b)?".replace(
    "ZONES", "|".join(ZONE_NAMES)
)
_STAMP = re.compile(
    rf"(?<![\w/])(?:(?P<date>\d{{4}}[-/]\d\d[-/]\d\d|\d\d?[./]\d\d?[./]\d{{4}})[T ](?P<time>{_CLOCK})"
    rf"|(?:(?P<early_year>\d{{4}}) )?(?P<month>{'|'.join(_MONTHS)}) {{1,2}}(?P<day>\d\d?),? (?:(?P<year>\d{{4}}) )?"
    rf"(?P<clock>{_CLOCK})(?: (?P<late_year>(?:19|20)\d\d)(?= ))?)",
    re.IGNORECASE,
)
_NO_HOST = re.compile(
    r"<?(\w+\.)?(emerg\w*|alert|crit\w*|err(or)?|warn(ing)?|notice|info\w*|debug)>?|\d+|<\d+>\d*|mon|tue|wed|thu|fri|sat|sun|[*.-]?",
    re.IGNORECASE,
)
"""What may stand around a line's time besides its host: a severity, a counter or a weekday."""
_LONGEST_START = 150
_NAGIOS = re.compile(
    r"\[(\d{9,10}|[\d :/.-]{14,19})\] (?:(?:CURRENT|INITIAL) (HOST|SERVICE) STATE|(HOST|SERVICE) ALERT): (.*)",
    re.IGNORECASE,
)
_COMMON_YEAR, _LEAP_YEAR = 2001, 2000
_DAYS, _OUT_OF_ORDER = 12 * 31, 2
"""Dates are counted in months of 31 days. Lines may be out of order by the second number of days."""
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
    stamped = [number for number, text in enumerate(top) if _stamp_of(text)]
    if 2 * len(stamped) <= len(top) or (stamped[0] and _have_same_columns(*top[stamped[0] - 1 : stamped[0] + 1])):
        return None
    return _syslog(file, options, lines, year)


def _stamp_of(text: str) -> re.Match[str] | None:
    return _STAMP.search(text, 0, _LONGEST_START)


def _have_same_columns(header: str, row: str) -> bool:
    """Return whether two lines are those of a table, whose rows may begin with a time too."""
    widths = ([len(cells) for cells in csv.reader([header[:9999], row[:9999]], delimiter=mark)] for mark in ",;\t|")
    return any(len(width) > 1 and width[0] >= width[1] > 1 for width in widths)


def _host_of(text: str, stamp: re.Match[str]) -> str:
    """Return the word after the time that a collector wrote, or before the time that the device itself wrote."""
    after = [] if text[stamp.end() : stamp.end() + 1] == ":" else text[stamp.end() :].split(None, 4)[:4]
    for words in (after, [word for word in text[: stamp.start()].split() if word.count("/") < 2]):
        host = next((word for word in words if not _NO_HOST.fullmatch(word.removesuffix(":"))), "%").removesuffix(":")
        if not re.search(r"^%|\w\[", host):
            return host.strip("[]").partition("/")[0] or "router"
    return "router"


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


def _syslog(file: UserFile, options: TableOptions, lines: list[tuple[int, str]], year: int | None) -> Table | None:
    found = [(number, text, change) for number, text in lines if (change := change_in(text))]
    stamped = [
        (number, stamp, _host_of(text, stamp), change) for number, text, change in found if (stamp := _stamp_of(text))
    ]
    if not stamped and any(mark in lines[0][1] + lines[-1][1] for mark in ",;\t|"):
        return None
    hosts = [host for _, _, host, _ in stamped]
    times = _times([stamp for _, stamp, _, _ in stamped], hosts, year)
    rows = [(number, [time, host]) for (number, _, host, _), time in zip(stamped, times, strict=True)]
    table = _table(file, options, ["time", "host"], rows, len(lines) - len(rows))
    table.column_of |= {"time": 0, "element": 1}
    add_changes(table, [change for _, _, _, change in stamped], hosts)
    if first := next((number for number, text, _ in found if not _stamp_of(text)), None):
        warn(f"Changes without a readable time are left out, as in line {first}.")
    return table


def _times(stamps: list[re.Match[str]], hosts: list[str], first_year: int | None) -> list[str]:
    """Return each time with its year. `first_year` is that of the earliest line, if the user has given it."""
    dates = [
        (_MONTHS.index(stamp["month"].lower()) + 1, int(stamp["day"])) if stamp["month"] else (1, 1) for stamp in stamps
    ]
    years = [stamp["year"] or stamp["early_year"] or stamp["late_year"] for stamp in stamps]
    passed = _years_passed([31 * month + day for month, day in dates], hosts)
    if any(stamp["month"] and not year for stamp, year in zip(stamps, years, strict=True)):
        if first_year is None:
            leap = (_LEAP_YEAR - count for date, count in zip(dates, passed, strict=True) if date == (2, 29))
            first_year = next(leap, _COMMON_YEAR)
            warn(
                f"Its lines have no year, and are taken to begin in {first_year}. For the true year, give "
                f"{option('since')}."
            )
        if max(passed):
            warn(f"Its lines have no year. By their order, they run from {first_year} to {first_year + max(passed)}.")
    return [
        f"{stamp['date']} {stamp['time']}"
        if stamp["date"]
        else f"{year or (first_year or 0) + count}-{month:02}-{day:02} {stamp['clock']}"
        for stamp, year, count, (month, day) in zip(stamps, years, passed, dates, strict=True)
    ]


def _years_passed(days: list[int], hosts: list[str]) -> list[int]:
    """Return for each line how often the date has gone back before it. The newest line may also come first.

    If the hosts' lines come one host after another, a date that goes back to within the log begins the next host's.
    """
    steps = [(later - day) % _DAYS for day, later in pairwise(days)]
    if sum(step > _DAYS / 2 for step in steps) > sum(0 < step < _DAYS / 2 for step in steps):
        return _years_passed(days[::-1], hosts[::-1])[::-1]
    is_by_host = len(list(groupby(hosts))) == len(set(hosts))
    passed = [0] * min(len(days), 1)
    for (day, host), (later, other) in pairwise(zip(days, hosts, strict=True)):
        count = passed[-1] + (later < day - _OUT_OF_ORDER) - (passed[-1] > 0 and later > day + _DAYS - _OUT_OF_ORDER)
        starts_again = is_by_host and other != host and day - _OUT_OF_ORDER > later >= days[0] - 31
        passed.append(0 if starts_again else count)
    return passed
