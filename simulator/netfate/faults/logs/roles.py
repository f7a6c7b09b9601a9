"""The roles of the columns in an outage log or a table of lifetimes."""

from collections.abc import Collection

from netfate.faults.logs.clock_columns import join_dates
from netfate.faults.logs.element_roles import NAME_CLUES, assign_element
from netfate.faults.logs.messages import read_messages
from netfate.faults.logs.states import Word, word_of
from netfate.faults.logs.time_roles import TIME_CLUES, assign_times
from netfate.files.columns import Column
from netfate.files.roles import Clue, assign, usual
from netfate.files.table import Table

_EVENTS = usual(event="event eventtype status state change action failed failure fail")
_COUNTS = usual(
    lambda column: column.has_numbers,
    count="count counts n number frequency freq quantity qty units items weight",
)
_OTHER_COUNTS = Clue(
    "count",
    r"^((number|no|num|count|qty|quantity) (of |in )?(units|items|elements|devices|state|group)|(unit|item"
    r"|device) count)$",
    lambda column: column.has_numbers,
)
_CENSORED = usual(censored="censored suspended iscensored rightcensored")
USUAL_CLUES = [*TIME_CLUES, *_EVENTS, *_CENSORED, *_COUNTS, *NAME_CLUES]
OTHER_ROLES = ("port", "from", "to")


def _has_changes(column: Column) -> bool:
    """Return whether the cells say that something went down, and that something came up."""
    words = {word_of(text) for text in column.values[:1000]}
    return column.mostly(word_of) and bool(words & {Word.DOWN, Word.START} and words & {Word.UP, Word.END})


def has_flags(column: Column) -> bool:
    return {text.lower() for text in column.values} in ({"0", "1"}, {"true", "false"})


def is_log(roles: Collection[str]) -> bool:
    """Return whether columns with these roles can be an outage log."""
    if "time" in roles and "event" in roles:
        return True
    return ("start" in roles or "time" in roles) and ("end" in roles or "duration" in roles)


def assign_log_roles(table: Table) -> None:
    roles = table.column_of
    join_dates(table)
    assign_times(table)
    _assign_event(table)
    if "start" in roles and "event" in roles and "time" not in roles and not is_log(roles):
        roles["time"] = roles.pop("start")  # Each row is one change, whatever the header says.
    assign(table, [*_CENSORED, *_COUNTS, _OTHER_COUNTS])
    assign_element(table, has_events="event" in roles and "end" not in roles, is_log=is_log(roles))


def _assign_event(table: Table) -> None:
    """Give the role `event` to a column whose words say down and up, or else to one with a usual header."""
    roles = table.column_of
    assign(table, [clue._replace(fits=_has_changes) for clue in _EVENTS])
    has_dates = any(table.column(role).has_instants for role in ("time", "start") if role in roles)
    if has_dates and "end" not in roles and table.lacks("event"):
        read_messages(table)
        if "duration" not in roles:
            _assign_event_by_words(table, only_states=False)
    assign(table, _EVENTS)
    if has_dates and not is_log(roles):
        assign(table, [Clue("event", "status|state|value|up|down|available|success", has_flags)])
    elif "end" in roles:
        _assign_event_by_words(table, only_states=True)


def _assign_event_by_words(table: Table, only_states: bool) -> None:
    """Take the column that says it in the fewest different texts, and that is not about the state before."""
    columns = [c for c in table.free_columns() if not c.is_headed("old|previous|prior|last|from") and _has_changes(c)]
    if only_states:
        columns = [c for c in columns if len(c.values) < 8 and {Word.DOWN, Word.UP} <= set(map(word_of, c.values))]
    if columns and table.lacks("event"):
        table.give(
            "event", min(columns, key=lambda column: (not column.is_headed("new|current|to"), len(column.values)))
        )
