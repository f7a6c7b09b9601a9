"""Finding the columns of a log that have its times and durations."""

import re

from netfate.errors import InputError
from netfate.faults.logs.clock_columns import DURATIONS, ENDS, STARTS
from netfate.files.columns import Column
from netfate.files.dates import Dates
from netfate.files.roles import Clue, assign, usual
from netfate.files.table import Table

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


TIME_CLUES = [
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
_NOT_THE_OUTAGE = (
    r"ack\w*|updated?|modified|due|sla|target|expected|planned|scheduled|install\w*|response|assigned|last"
)
_OF_THE_OUTAGE = "outage|actual|impact|service|fault|downtime"
_OF_THE_TICKET = ("opened", "openedat", "created", "createdat", "closed", "closedat", "resolved", "resolvedat")
"""The usual headers for the times of a ticket. They stand for those of its outage only if no other column does."""
_UNITS = "mins?|minutes|h|hrs|hours|s|secs?|seconds"


def _timing(role: str, words: str) -> Clue:
    return Clue(role, rf"^(?!.*\b({_NOT_THE_OUTAGE})\b).*\b({words})", _has_instants)


def _lasting(words: str) -> Clue:
    return Clue(
        "duration", rf"^(?!.*\b({_NOT_THE_OUTAGE})\b).*\b({words})", lambda c: _has_durations(c) and bool(c.values)
    )


def assign_times(table: Table) -> None:
    roles, ends = table.column_of, "|".join(word for word in ENDS.split("|") if not word.startswith(("clos", "resol")))
    assign(table, [_lasting(f"^duration (in )?({_UNITS})$")])
    assign(table, [clue for clue in TIME_CLUES if clue.header not in _OF_THE_TICKET])
    assign(
        table,
        [
            _timing("start", rf"({_OF_THE_OUTAGE}) (start|begin)\w*"),
            _timing("end", rf"({_OF_THE_OUTAGE}) end\w*|restor\w*"),
        ],
    )
    assign(table, [clue for clue in TIME_CLUES if not clue.header.startswith("closed")])
    assign(table, [_timing("end", ends), _timing("end", r"resol\w*"), *TIME_CLUES, _timing("end", r"clos\w*")])
    if "time" not in roles:
        assign(
            table,
            [_timing("start", words) for words in (r"start\w*|begin\w*|down|downtime|fail\w*|occurr\w*|from", STARTS)],
        )
    assign(table, [_lasting(f"(outage|impact|down|downtime) (in )?({_UNITS}|duration)")])
    if "end" not in roles:
        assign(table, [_lasting(DURATIONS)])
    if "start" in roles or "time" in roles:
        return
    instants = [
        column for column in table.free_columns() if column.has_instants and not column.is_headed(_NOT_THE_OUTAGE)
    ]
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
