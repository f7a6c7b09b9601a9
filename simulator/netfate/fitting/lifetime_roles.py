"""Telling a table of lifetimes from an outage log, and finding the columns that only lifetimes have."""

import re
from collections.abc import Collection

from netfate.faults.logs.roles import OTHER_ROLES, USUAL_CLUES, assign_log_roles, is_log
from netfate.faults.logs.states import Word, word_of
from netfate.files.columns import Column
from netfate.files.roles import Clue, Layout, assign
from netfate.files.table import Table

FAILED_WORD = re.compile(r"f|fail.*|1|true|yes|y|dead|died|death|event|observed|exact|broken|down")
CENSORED_WORD = re.compile(
    r"[cs]|(right\W?)?cens.*|susp.*|0|false|no|n|alive|running|surviv.*|ok|up|working|right|in (service|use)|active|"
    r"operating|operational|retired|removed|decommissioned"
)
LEFT_WORD = re.compile(r"l|left(\W?cens.*)?")
INTERVAL_WORD = re.compile(r"i|interval(\W?cens.*)?")
LIFETIME_ROLES = ("entry", "lower", "upper", "installed", "failed", "removed")
"""The roles that no outage log has."""

_UNIT = r"( in)?( (h|hrs?|hours?|d|days?|y|years?|min|minutes?|s|seconds?|weeks?|months?))?"
_AMBIGUOUS_COUNTS = {"n", "number", "units", "items"}
_MANY_ROWS = 5


def _has_ages(column: Column) -> bool:
    return not column.has_dates and column.mostly(re.compile(r"[.,]?\d|inf", re.IGNORECASE).match)


def _has_dates(column: Column) -> bool:
    return column.has_dates or not column.values


_ENTRY = Clue(
    "entry",
    r"^((age|time|hours) (at|on|of) (entry|start)( of \w+)?|(entry|start|initial) (age|hours)|(delayed |late "
    r")?entry( time)?|"
    rf"entered|t 0|(left )?trunc\w*( time)?){_UNIT}$",
    lambda column: _has_ages(column) and not column.numbers_the_rows(),
)
_LOWER = Clue(
    "lower",
    r"^(lower|left|l|low|min(imum)?|last (inspect\w*|seen|ok|good|working)\b.*)( (bound|limit|end|endpoint"
    rf"|time|age))?{_UNIT}$",
    _has_ages,
)
_UPPER = Clue(
    "upper",
    r"^(upper|right|r|u|high|max(imum)?|first (seen )?(failed|bad)|found failed|state end)( (bound|limit|end"
    rf"|endpoint|time|age))?{_UNIT}$",
    _has_ages,
)
_INSTALLED = [
    Clue("installed", words, lambda column: column.has_dates)
    for words in (r"in service|commission\w*|put into", r"install\w*|deploy\w*|activat\w*", r"purchase\w*")
]
_ENDINGS = [
    Clue("failed", r"fail\w*|died|death|broke\w*|rma", _has_dates),
    Clue("removed", r"remov\w*|retire\w*|decommission\w*|replace\w*|last seen|censor\w*", _has_dates),
    Clue("removed", r"^(date )?(end|ended|until|as of)( date| of (service|observation|study))?$", _has_dates),
]


def _is_enough(roles: Collection[str]) -> bool:
    has_dates = "installed" in roles and ("failed" in roles or "removed" in roles)
    return is_log(roles) or "time" in roles or "duration" in roles or "upper" in roles or has_dates


def _assign(table: Table) -> None:
    roles, free = table.column_of, table.free_columns()
    ages = (column for column in free for clue in USUAL_CLUES if clue.role == "time" and clue.matches(column))
    if "time" not in roles and not any(map(_has_ages, ages)):  # A column of ages goes before dates and brackets.
        _assign_dates_of_service(table)
        assign(table, [_LOWER])
    assign(table, [_ENTRY, _UPPER] if "lower" in roles else [_ENTRY])
    if "upper" not in roles and "lower" not in table.options.columns:
        roles.pop("lower", None)
    assign_log_roles(table)
    if "start" in roles and "end" in roles and not roles.keys() & LIFETIME_ROLES:
        _reread_as_lives(table)
    if not _is_enough(roles):
        assign(table, [Clue("time", "time|age|life|hours|days|exit|survival|runtime|^t$", _has_ages)])
    if not is_outage_log(table):
        assign(table, [Clue("event", r"\w+", _has_outcomes)] if "censored" not in roles else [])
        _check_counts(table)


FIT_LAYOUT = Layout(
    USUAL_CLUES,
    _is_enough,
    "a lifetime, a start and an end, or a time and an event",
    _assign,
    (*OTHER_ROLES, *LIFETIME_ROLES),
    "outage|incident|ticket|event|alarm|log|life|failure",
)


def _has_outcomes(column: Column) -> bool:
    """Return whether the words of a column say failed and censored, whatever its header is."""
    words = {text.lower() for text in column.values[:20]}
    failed, censored = ({word for word in words if pattern.fullmatch(word)} for pattern in (FAILED_WORD, CENSORED_WORD))
    is_plain = not words <= {"0", "1", "yes", "no", "y", "n", "true", "false"} or column.is_headed(
        "observed|failed|dead|died|e"
    )
    return (
        bool(failed and censored)
        and is_plain
        and all(
            word in failed | censored or LEFT_WORD.fullmatch(word) or INTERVAL_WORD.fullmatch(word) for word in words
        )
    )


def _assign_dates_of_service(table: Table) -> None:
    """Find the dates of installation and failure. Beside the end of a repair, they belong to an outage log."""
    if "installed" not in table.column_of:
        for column in table.free_columns():
            is_of_outage = column.is_headed(r"restor\w*|repair\w*|resol\w*|recover\w*|up|down|start\w*|begin\w*")
            is_other_date = column.has_dates and not any(clue.matches(column) for clue in _INSTALLED)
            if (is_of_outage and is_other_date) or column.is_headed("downtime|down time|duration"):
                return
    assign(table, _INSTALLED)
    if "installed" in table.column_of:
        assign(table, _ENDINGS)
        if not _is_enough(table.column_of) and "installed" not in table.options.columns:
            del table.column_of["installed"]


def _reread_as_lives(table: Table) -> None:
    """Give other roles to a start and an end if they are those of each element's time in service."""
    roles = table.column_of
    is_each_once = "element" not in roles or len(set(table.texts("element"))) == len(table.rows)
    if not is_each_once or {"start", "end"} & table.options.columns.keys():
        return
    if "event" not in roles:
        if "count" in roles and not table.column("start").has_instants and not table.column("count").numbers_the_rows():
            outages = table.choice({role: table.column(role).header for role in ("start", "end")})
            roles["lower"], roles["upper"] = roles.pop("start"), roles.pop("end")
            table.doubts.append(
                f"Each row counts the lives that ended in an interval. If it is an outage, give {outages}."
            )
        return
    words = {text.lower() for text in table.column("event").values}
    if _has_outcomes(Column(roles["event"], "failed", table.rows)) and not words & {"down", "up", "active"}:
        has_dates = table.column("start").has_instants
        if (
            has_dates
            and not words - {"0", "1", "true", "false", "yes", "no"}
            and not table.column("event").is_headed("event|failed|failure")
        ):
            return
        start, end = roles.pop("start"), roles.pop("end")
        roles |= {"installed": start, "removed": end} if has_dates else {"entry": start, "time": end}
        table.doubts.append(
            f"By its {table.column('event').header}, each row is a life in service. If it is an outage, give "
            f"{table.choice({'start': table.header[start], 'end': table.header[end]})}."
        )


def _check_counts(table: Table) -> None:
    """Take the role of the count from a column that only numbers the rows."""
    if "count" not in table.column_of or "count" in table.options.columns:
        return
    column = table.column("count")
    if not column.spellings & _AMBIGUOUS_COUNTS:
        return
    as_counts = table.choice({"count": column.header})
    if column.numbers_the_rows():
        del table.column_of["count"]
        table.doubts.append(
            f"{column.header} only numbers the rows. If it counts the elements of each row, give {as_counts}."
        )
    elif (
        len(column.values) == len(column.cells) >= _MANY_ROWS
        and all(map(str.isdecimal, column.values))
        and "event" in table.column_of
    ):
        failed = [
            int(count[:18])
            for count, event in zip(column.cells, table.texts("event"), strict=True)
            if FAILED_WORD.fullmatch(event.lower())
        ]
        if failed and (column.cells == sorted(column.cells, key=lambda text: (len(text), text)) or min(failed) > 100):
            raise table.ambiguity(
                f"{column.header} may number the rows, or count their elements",
                table.choice({"count": "none"}),
                as_counts,
            )


def is_outage_log(table: Table) -> bool:
    """Return whether the table is an outage log, and not a table of lifetimes.

    Both can have a time and an event. In a log, some events end an outage, and the times are often dates.
    """
    roles = table.column_of
    if not is_log(roles) or (roles.keys() & LIFETIME_ROLES and "start" not in roles):
        return False
    if "start" in roles or "end" in roles or table.column("time").has_instants:
        return True
    words = {event.lower() for event in table.column("event").values} if "event" in roles else set[str]()
    ending_words = [word for word in words if word_of(word) in (Word.UP, Word.END)]
    if "element" in roles:
        has_repeated_elements = len(set(table.texts("element"))) < len(table.rows)
        if has_repeated_elements and ("ok" not in words or "critical" in words) and ending_words:
            return True
    elif {"down", "up"} <= words:
        return True
    return any(not CENSORED_WORD.fullmatch(word) for word in ending_words)
