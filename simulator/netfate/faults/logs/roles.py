"""The roles of the columns in an outage log or a table of lifetimes."""

import re
from collections.abc import Collection
from itertools import combinations

from netfate.errors import InputError
from netfate.faults.logs.clock_columns import DURATIONS, ENDS, STARTS, join_dates
from netfate.faults.logs.messages import read_messages
from netfate.faults.logs.states import Word, word_of
from netfate.files.columns import Column
from netfate.files.dates import Dates
from netfate.files.roles import Clue, assign, usual
from netfate.files.table import Table
from netfate.network.ports import is_port
from netfate.network.readers.link_tables.ends import assign_ends

OPEN_ENDS = ("ongoing", "open", "now", "still down", "active", "unresolved", "in progress")
"""The texts that stand for the end of an outage that has none yet."""


def _has_times(column: Column) -> bool:
    return column.has_dates or column.mostly(re.compile(r"[-+]?[.,]?\d|P[\dT]").match)


def _has_ends(column: Column) -> bool:
    return _has_times(column) or all(text.lower() in OPEN_ENDS for text in column.values)


def _has_instants(column: Column) -> bool:
    return column.has_instants


def _has_durations(column: Column) -> bool:
    return _has_ends(column) and not column.has_dates


def _has_changes(column: Column) -> bool:
    """Return whether the cells say that something went down, and that something came up."""
    words = {word_of(text) for text in column.values[:1000]}
    return column.mostly(word_of) and bool(words & {Word.DOWN, Word.START} and words & {Word.UP, Word.END})


def _has_flags(column: Column) -> bool:
    return {text.lower() for text in column.values} in ({"0", "1"}, {"true", "false"})


def _has_names(column: Column) -> bool:
    return column.has_names


_TIMES = [
    *usual(
        _has_times,
        start="start starttime startdate started startedat startsat begin began downtimestart outagestart faultstart "
        "failurestart down downat downsince failedat opened openedat created createdat",
    ),
    *usual(
        _has_ends,
        end="end endtime enddate ended endedat endsat finish stop downtimeend outageend faultend failureend "
        "up upat restored restoredat resolved resolvedat repaired repairedat recovered closed closedat cleared",
    ),
    Clue("end", "uptime", _has_instants, is_usual=True),
    *usual(
        _has_times,
        time="time timestamp eventtime datetime date when at lifetime life age ttf timetofailure "
        "operatingtime uptime runtime <unit>",
    ),
    *usual(
        _has_durations, duration="duration outageduration downtimeduration repairtime timetorepair ttr repair downtime"
    ),
]
_EVENTS = usual(event="event eventtype status state change action failed failure fail")
_COUNTS = usual(
    lambda column: column.has_numbers,
    count="count counts n number frequency freq quantity qty units items weight",
)
_NAMES = usual(
    element="element link linkname linkid circuit circuitid node nodeid nodename server serverid host hostname "
    "device deviceid switch router component asset machine unit equipment name"
)
_CENSORED = usual(censored="censored suspended iscensored rightcensored")
USUAL_CLUES = [*_TIMES, *_EVENTS, *_CENSORED, *_COUNTS, *_NAMES]
OTHER_ROLES = ("port", "from", "to")

_NOT_THE_OUTAGE = (
    "ack\\w*|updated?|modified|due|sla|target|expected|planned|scheduled|install\\w*|response|assigned|last"
)
_NOT_A_NAME = (
    "type|status|state|count|group|policy|class|category|owner|by|url|os|model|vendor|role|impact\\w*|level|tags?"
)


def _naming(words: str) -> Clue:
    return Clue("element", rf"^(?!.*\b({_NOT_A_NAME})\b).*\b({words})", _has_names)


def _timing(role: str, words: str) -> Clue:
    return Clue(role, rf"^(?!.*\b({_NOT_THE_OUTAGE})\b).*\b({words})", _has_instants)


def is_log(roles: Collection[str]) -> bool:
    """Return whether columns with these roles can be an outage log."""
    if "time" in roles and "event" in roles:
        return True
    return ("start" in roles or "time" in roles) and ("end" in roles or "duration" in roles)


def assign_log_roles(table: Table) -> None:
    join_dates(table)
    _assign_times(table)
    _assign_event(table)
    if (
        "start" in table.column_of
        and not is_log(table.column_of)
        and "event" in table.column_of
        and "time" not in table.column_of
    ):
        table.column_of["time"] = table.column_of.pop("start")  # Each row is one change, whatever the header says.
    assign(table, [*_CENSORED, *_COUNTS])
    _assign_element(table)


def _assign_times(table: Table) -> None:
    assign(table, _TIMES)
    roles = table.column_of
    ends = [word for word in ENDS.split("|") if not word.startswith("clos")]
    assign(table, [_timing("end", "|".join(ends)), _timing("end", r"clos\w*")])
    if "time" not in roles:
        assign(
            table,
            [_timing("start", words) for words in (r"start\w*|begin\w*|down|downtime|fail\w*|occurr\w*|from", STARTS)],
        )
    if "end" not in roles:
        assign(
            table,
            [
                Clue(
                    "duration",
                    rf"^(?!.*\b({_NOT_THE_OUTAGE})\b).*\b({DURATIONS})",
                    lambda c: _has_durations(c) and bool(c.values),
                )
            ],
        )
    if "start" in roles or "time" in roles:
        return
    instants = [column for column in table.free_columns() if column.has_instants]
    if len(instants) == 1:
        table.give("start" if "end" in roles or "duration" in roles else "time", instants[0])
    elif "end" not in roles:
        _guess_start_and_end(table, instants)


def _guess_start_and_end(table: Table, instants: list[Column]) -> None:
    """Take the only two columns of dates as the start and the end, if one is never before the other."""
    if len(instants) != 2:
        return
    rows = [pair for pair in zip(instants[0].cells, instants[1].cells, strict=True) if all(pair)][:200]
    try:
        dates = Dates(
            (text for column in instants for text in column.values), getattr(table.options, "dates", None), "UTC"
        )
        gaps = [dates.seconds(second) - dates.seconds(first) for first, second in rows]
    except InputError:
        gaps = [1]  # Reading the columns will report the cell.
    if gaps and (min(gaps) >= 0 or max(gaps) <= 0):
        start, end = instants if min(gaps) >= 0 else instants[::-1]
        table.give("start", start)
        table.give("end", end)
        choice = table.choice({"start": start.header, "end": end.header})
        table.doubts.append(
            f"{start.header} and {end.header} are taken for the start and the end. To be sure, give {choice}."
        )


def _assign_event(table: Table) -> None:
    """Give the role `event` to a column whose words say down and up, or else to one with a usual header."""
    assign(table, [clue._replace(fits=_has_changes) for clue in _EVENTS])
    has_dates = any(table.column(role).has_instants for role in ("time", "start") if role in table.column_of)
    if has_dates and "end" not in table.column_of and table.lacks("event"):
        read_messages(table)
        if "duration" not in table.column_of:
            assign(
                table,
                [
                    Clue("event", "new|current|to", _has_changes),
                    Clue("event", r"^(?!.*\b(old|previous|prior|last|from)\b)\w+.*", _has_changes),
                ],
            )
    assign(table, _EVENTS)
    if has_dates and not is_log(table.column_of):
        assign(table, [Clue("event", "status|state|value|up|down|available|success", _has_flags)])
    elif "end" in table.column_of:
        assign(
            table,
            [
                Clue(
                    "event",
                    r"\w+",
                    lambda c: (
                        _has_changes(c)
                        and {Word.DOWN, Word.UP} <= set(map(word_of, c.values[:20]))
                        and len(c.values) < 8
                    ),
                )
            ],
        )


def _assign_element(table: Table) -> None:
    """Find what names the element: one column, the two ends of a link, or a host with its port or service."""
    assign(table, [*_NAMES[:-1], _naming("ci|configuration item"), _NAMES[-1], _naming("circuit|link|cable")])
    if "element" not in table.column_of:
        assign_ends(table, guesses=False)
    if "from" in table.column_of and "to" in table.column_of:
        return
    hosts = "host|hostname|device|node|router|switch|server|sysname|instance|element|equipment|asset"
    monitors = "monitor|check|sensor|service|object|resource|entity|target|component"
    assign(table, [_naming(hosts), _naming(monitors), _naming("site|pop"), _naming("interface|port")])
    if "element" not in table.column_of:
        _guess_element(table)
    elif table.column("element").is_headed(hosts) and "element" not in table.options.columns:
        ports = (
            r"^(?!.*\b(remote|neighbou?r|peer|speed|status|state|type|alias|descr\w+)\b).*\b(interface|ifname|ifdescr"
            r"|intf|if|port)"
        )
        assign(table, [Clue("port", ports, lambda c: c.mostly(is_port) or _differs_within(table.column("element"), c))])
        if "event" in table.column_of and "end" not in table.column_of:
            assign(
                table,
                [
                    Clue(
                        "port",
                        "^(service( name| description)?|neighbou?r|peer|sensor)$",
                        lambda c: _differs_within(table.column("element"), c),
                    )
                ],
            )


def _differs_within(hosts: Column, column: Column) -> bool:
    return column.has_names and len(set(zip(hosts.cells, column.cells, strict=True))) > len(set(hosts.cells))


def _guess_element(table: Table) -> None:
    """Take the only column of recurring identifiers, such as sw1 or a--b, for the element."""
    if not table.lacks("element") or not is_log(table.column_of):
        return
    found = [
        column
        for column in table.free_columns()
        if 1 < len(column.values) < len(column.cells)
        and not column.is_headed(f"{_NOT_A_NAME}|priority|severity|urgency|cause|code|version")
        and not column.has_instants
        and column.mostly(re.compile(r"[^\W\d][\w.-]+\d[\w.-]*|\S+--\S+").fullmatch)
    ]
    if found and all(a.groups_rows_like(b) for a, b in combinations(found, 2)):
        table.give("element", found[0])
        choice = table.choice({"element": "none"})
        table.doubts.append(f"{found[0].header} is taken to name the element. If it does not, give {choice}.")
