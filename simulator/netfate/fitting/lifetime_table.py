"""The fit of a table in which each row is a lifetime or a repair time, which may be censored."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from netfate.arrays import Floats
from netfate.diagnostics import warn
from netfate.errors import InputError
from netfate.files.table import Table
from netfate.files.text import option
from netfate.fitting.metrics import fit_metrics
from netfate.fitting.sample import CensoredSample
from netfate.fitting.settings import FitOptions
from netfate.fitting.unused_options import refuse_unused
from netfate.progress import counted
from netfate.result import Metric

_FAILED_WORD = re.compile(r"f|fail.*|1|true|yes|y|dead|died|death|event|observed|exact|broken|down")
CENSORED_WORD = re.compile(
    r"[cs]|(right\W?)?cens.*|susp.*|0|false|no|n|alive|running|surviv.*|ok|up|working|right|in service"
)
_YES_OR_NO = re.compile(r"[01]([.,]0+)?|true|false|yes|no|y|n")

_COUNT = 2
"""The column of the counts in an array of observations. The other two are the seconds, and whether they ended."""


def fit_lifetime_table(table: Table, groups: Mapping[str, list[int]], options: FitOptions) -> Iterator[Metric]:
    """Yield the metrics of the whole table, and then those of each group of rows."""
    unused = dict.fromkeys(("since", "window", "dates", "timezone"), "this is a table of lifetimes, and no outage log")
    if not options.population:
        unused["until"] = f"it is the age of those that never failed, and {option('population')} is not given"
    refuse_unused(table, options, unused, ("time", "duration", "event", "censored", "count", "element"))
    role = "time" if "time" in table.column_of else "duration"
    is_of_repairs = role == "duration" and "duration" not in table.header[table.column_of[role]].lower()
    times = options.durations(table, role, True)
    ended = _read_ended(table, "event" in options.columns)
    counts = _read_counts(table)
    observations = _with_survivors(np.array([times, ended, counts], float).T, table, role, options)
    repair_times = options.durations(table, "duration") if role == "time" else []

    def samples(rows: Sequence[int]) -> dict[str, CensoredSample]:
        by_kind = {"repair" if is_of_repairs else "lifetime": CensoredSample.of(observations[rows])}
        repairs = [
            (repair_times[row], True, counts[row])
            for row in rows
            if row < len(repair_times) and repair_times[row] is not None and ended[row]
        ]
        if repairs:
            by_kind["repair"] = CensoredSample.of(repairs)
        return by_kind

    yield Metric("elements", {}, float(observations[:, _COUNT].sum()))
    yield from fit_metrics(samples(range(len(observations))), {})
    if groups and len(observations) > len(table.rows):
        warn(f"The {options.by} of the population's survivors is not known, so no {options.by} has a fit of its own.")
        return
    for name, rows in counted(groups.items(), "groups"):
        yield from fit_metrics(samples(rows), {"group": name})


def _with_survivors(observations: Floats, table: Table, role: str, options: FitOptions) -> Floats:
    """Add a row for the elements of the population that the table lacks. They are censored at the age `until`."""
    if not options.population:
        return observations
    survivors = options.population - observations[:, _COUNT].sum()
    if not survivors:
        return observations
    if survivors < 0:
        raise table.file.error(f"the population of {options.population:,} is smaller than the table.")
    if options.until is None:
        raise table.file.error(
            f"the population of {options.population:,} needs {option('until')}, the age of those that never failed."
        )
    return np.vstack([observations, [options.duration(table, role, options.until), False, survivors]])


def _read_counts(table: Table) -> list[float]:
    """Return the number of elements that each row stands for, which is 1 without a column of counts."""

    def read_count(text: str) -> float:
        if (number := table.number(text)) < 0:
            raise InputError(f"{text} is negative.")
        return number

    return [1 if count is None else count for count in table.read("count", read_count, True)]


def _read_ended(table: Table, is_event_chosen: bool) -> list[bool]:
    """Return whether each row's duration ended. A column `censored` goes first, unless the user chose `event`."""
    if "event" in table.column_of and (is_event_chosen or "censored" not in table.column_of):
        return list(map(bool, table.read("event", _is_failure, True)))
    if "censored" in table.column_of:
        return [has_ended is None or has_ended for has_ended in table.read("censored", _is_uncensored)]
    warn(
        "No column says which rows are censored, so all count as failures. If one does, give "
        f"{option('columns', 'column event=HEADER')}."
    )
    return [True] * len(table.rows)


def _is_failure(text: str) -> bool:
    """Read a cell of the column `event`, where `yes` means a failure."""
    word = re.sub(r"[.,]0+$", "", text.lower())
    if not (_FAILED_WORD.fullmatch(word) or CENSORED_WORD.fullmatch(word)):
        raise InputError(f"{text!r} says neither failed nor censored.")
    return bool(_FAILED_WORD.fullmatch(word))


def _is_uncensored(text: str) -> bool:
    """Read a cell of the column `censored`, where `yes` means no failure, but a word such as `failed` means one."""
    return not _is_failure(text) if _YES_OR_NO.fullmatch(text.lower()) else _is_failure(text)
