"""Reading the rows of a table of lifetimes, whose times are ages, brackets of ages, or dates."""

import math
import re
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats
from netfate.diagnostics import warn
from netfate.errors import InputError
from netfate.faults.logs.rows import leave_out_blanks
from netfate.files.dates import Dates
from netfate.files.table import Table
from netfate.files.text import option
from netfate.fitting.lifetime_roles import CENSORED_WORD, FAILED_WORD, INTERVAL_WORD, LEFT_WORD
from netfate.fitting.sample import CensoredSample
from netfate.fitting.settings import FitOptions

_YES_OR_NO = re.compile(r"[01]([.,]0+)?|true|false|yes|no|y|n")
_INFINITE = re.compile(r"\+?(inf(inity)?|\N{INFINITY}|\*)", re.IGNORECASE)


class Outcome(Enum):
    FAILED = "failed"
    CENSORED = "censored"
    FAILED_EARLIER = "left-censored"
    FAILED_BETWEEN = "interval-censored"


class Observations(NamedTuple):
    """For each row, the seconds between which its duration ended, the age at which it was first seen, and a count."""

    low: Floats
    high: Floats
    """It is infinite if the duration had not ended."""
    entry: Floats
    counts: Floats

    def sample(self, rows: Sequence[int], survivors: float = 0, age: float = 0) -> CensoredSample:
        """Return the sample of some rows, with further elements that were still working at an age."""
        low, high, entry, counts = (
            np.append(column[list(rows)], value)
            for column, value in zip(self, (age, math.inf, 0, survivors), strict=True)
        )
        return CensoredSample.between(low, high, counts, entry)


def time_role(table: Table) -> str:
    """Return the role of the column whose unit the ages have."""
    return next(role for role in ("upper", "installed", "time", "duration") if role in table.column_of)


def read_observations(table: Table, options: FitOptions) -> Observations:
    role = time_role(table)
    leave_out_blanks(table, ("count", "installed") if role in ("upper", "installed") else (role, "event", "count"))
    if role == "installed":
        low, high, entry = _from_dates(table, options)
    else:
        low, high = _from_brackets(table, options) if role == "upper" else _from_ages(table, options, role)
        entry = np.array([age or 0 for age in _ages(table, options, "entry", role)], float)
    for line in np.array(table.lines)[np.where(np.isinf(high), low, high) < entry][:1]:
        raise table.file.error(
            "this life ends before its entry. The time must be the age at the end, counted from new.", int(line)
        )
    return Observations(low, high, entry, np.array(_read_counts(table), float))


def _ages(table: Table, options: FitOptions, role: str, beside: str) -> list[float | None]:
    """Read a column of ages. Without a unit of its own, it has that of the column `beside`."""

    def read(text: str) -> float:
        return (
            math.inf
            if _INFINITE.fullmatch(text)
            else options.seconds(table, text, table.unit_of(role) or table.unit_of(beside))
        )

    return table.read(role, read)


def _from_ages(table: Table, options: FitOptions, role: str) -> tuple[Floats, Floats]:
    ages, outcomes = np.array(options.durations(table, role, True), float), _read_outcomes(table)
    if outcomes is None:
        warn(
            "No column says which rows are censored, so all count as failures. If one does, give "
            f"{table.choice({'event': 'HEADER'})}."
        )
        return ages, ages
    if Outcome.FAILED_BETWEEN in outcomes:
        choice = table.choice({"lower": "HEADER", "upper": table.column(role).header})
        raise table.file.error(
            f"an interval needs two ends. Give {choice}.", table.lines[outcomes.index(Outcome.FAILED_BETWEEN)]
        )
    kinds = np.array(outcomes)
    return np.where(kinds == Outcome.FAILED_EARLIER, 0, ages), np.where(kinds == Outcome.CENSORED, np.inf, ages)


def _from_brackets(table: Table, options: FitOptions) -> tuple[Floats, Floats]:
    """Read the last age at which each element worked, and the first at which it did not. Either may be empty."""
    lows, highs = _ages(table, options, "lower", "upper"), _ages(table, options, "upper", "lower")
    lows = [
        None if low == math.inf and text == "*" else low
        for low, text in zip(lows, table.read("lower", str), strict=True)
    ]
    outcomes: Sequence[Outcome | None] = _read_outcomes(table) or [None for _ in lows]
    # Where an open end marks right censoring, a flag such as event = 0 only says that the age is not exact.
    brackets, has_open_ends = [], any(high in (None, math.inf) for high in highs)
    for line, low, high, outcome in zip(table.lines, lows, highs, outcomes, strict=True):
        if low is None and high is None:
            raise table.file.error("this row has no age.", line)
        is_bracket = has_open_ends and high is not None and (low or 0) < high < math.inf
        if outcome == Outcome.CENSORED and not is_bracket:
            low, high = (high if high is not None and math.isfinite(high) else low), None
        elif outcome == Outcome.FAILED and (low is None or high is None):
            low = high = high if low is None else low
        if math.isinf(low or 0) or (high is not None and high < (low or 0)):
            raise table.file.error("this interval ends before it starts.", line)
        brackets.append((low or 0, math.inf if high is None else high))
    low_ends, high_ends = np.array(brackets, float).T
    return low_ends, high_ends


def _from_dates(table: Table, options: FitOptions) -> tuple[Floats, Floats, Floats]:
    """Return the ages from the dates of service. With `since`, an element that was already installed enters late."""
    roles = [role for role in ("installed", "failed", "removed") if role in table.column_of]
    with table.file.locating_errors():
        dates = Dates((text for role in roles for text in table.column(role).values), options.dates, options.timezone)
        since, until = (
            text and Dates([text], options.dates, options.timezone).seconds(text)
            for text in (options.since, options.until)
        )
    installed, failed, removed = (
        np.array(table.read(role, dates.seconds), float) for role in ("installed", "failed", "removed")
    )
    end, outcomes = np.fmin(failed, removed), _read_outcomes(table)
    if outcomes is not None:
        has_failed = (np.array(outcomes) == Outcome.FAILED) | (failed == end)
        for line in np.array(table.lines)[has_failed & np.isnan(end)][:1]:
            raise table.file.error("this element failed, but has no date for that.", int(line))
    elif "failed" in roles:
        has_failed = failed == end
    else:
        warn(f"No column says which elements failed, so each {table.column('removed').header} counts as a failure.")
        has_failed = ~np.isnan(end)
    if not until:
        until = float(np.nanmax([*end, *installed]))
        if np.isnan(end).any():
            warn(
                "The elements still in service are observed until the table's last date. If it was longer, give "
                f"{option('until')}."
            )
    for line in np.array(table.lines)[end < installed][:1]:
        raise table.file.error("this element fails or is removed before it is installed.", int(line))
    has_failed &= end <= until
    end = np.fmin(end, until)
    outside = (installed > until) | (end < (since or -math.inf))
    table.leave_out(np.flatnonzero(outside).tolist(), "outside the period")
    ages, entry = (end - installed)[~outside], ((since or -math.inf) - installed).clip(0)[~outside]
    return ages, np.where(has_failed[~outside], ages, np.inf), entry


def _read_counts(table: Table) -> list[float]:
    """Return the number of elements that each row stands for, which is 1 without a column of counts."""

    def read_count(text: str) -> float:
        if (number := table.number(text)) < 0:
            raise InputError(f"{text} is negative.")
        return number

    return [1 if count is None else count for count in table.read("count", read_count, True)]


def _read_outcomes(table: Table) -> list[Outcome] | None:
    """Return how each row's duration ended, if a column says. `censored` goes first, unless the user chose `event`."""
    if "event" in table.column_of and ("event" in table.options.columns or "censored" not in table.column_of):
        return [outcome or Outcome.FAILED for outcome in table.read("event", _outcome, True)]
    if "censored" in table.column_of:
        return [outcome or Outcome.FAILED for outcome in table.read("censored", _outcome_of_censoring)]
    return None


def _outcome(text: str) -> Outcome:
    """Read a cell of the column `event`, where `yes` means a failure."""
    word = re.sub(r"[.,]0+$", "", text.lower())
    for pattern, outcome in zip((FAILED_WORD, CENSORED_WORD, LEFT_WORD, INTERVAL_WORD), Outcome, strict=True):
        if pattern.fullmatch(word):
            return outcome
    raise InputError(f"{text!r} says neither failed nor censored.")


def _outcome_of_censoring(text: str) -> Outcome:
    """Read a cell of the column `censored`, where `yes` means no failure, but a word such as `failed` means one."""
    if not _YES_OR_NO.fullmatch(text.lower()):
        return _outcome(text)
    return Outcome.CENSORED if _outcome(text) == Outcome.FAILED else Outcome.FAILED
