"""The times of an outage log, which are either all dates or all numbers."""

import re
from collections.abc import Sequence

from netfate.errors import InputError
from netfate.faults.logs.table import LogOptions
from netfate.faults.logs.time_roles import OPEN_ENDS
from netfate.files.columns import COMPACT_DATE, UNIX_TIME, is_date
from netfate.files.dates import ZONE_NAMES, Dates
from netfate.files.table import Table
from netfate.files.text import option
from netfate.units import DAY

_NUMBER = re.compile(r"[-+]?[\d ']*([.,]\d+){0,1}(e[-+]?\d+)?\s*[a-z]{0,7}|\d{1,3}([.,]\d{3})+[.,]\d+", re.IGNORECASE)
"""A number with an optional unit, or a number with separators of thousands."""
_SERIAL_DATES, _SERIAL_EPOCH = range(32_874, 55_153), 25_569
"""The days from 1990 to 2050, and the first day of 1970, as Excel counts them."""


class TimeReader:
    """The reader of the columns with the given roles. Their first time decides between dates and numbers."""

    def __init__(self, table: Table, options: LogOptions, roles: Sequence[str]) -> None:
        self._table, self._options, self._first_role = table, options, roles[0]
        texts = [text for role in roles for text in table.texts(role)]
        first, unit = next(filter(None, texts), ""), table.unit_of(roles[0]) or options.unit
        self.is_unix = (
            unit in (None, "s", "ms") and table.column(roles[0]).mostly(UNIX_TIME.fullmatch) and not is_date(first)
        )
        """Whether the times are seconds or milliseconds since 1970. They count as dates."""
        self.is_numeric = bool(_NUMBER.fullmatch(first)) and not COMPACT_DATE.fullmatch(first) and not self.is_unix
        if self.is_unix:
            table.file.notes.append("Its times are Unix times.")
        zones = {word for role in roles for word in table.column(role).words if word.upper() in ZONE_NAMES}
        if len(zones) > 1:
            raise table.file.error(
                f"its headers name the zones {' and '.join(sorted(map(str.upper, zones)))}. Write the times in one."
            )
        with table.file.locating_errors():
            self.dates = Dates(texts, options.dates, options.timezone)

    def read_column(self, role: str, is_needed: bool = False) -> list[float | None]:
        """Return the times of a column in seconds. A missing time gives None, or an error if `is_needed`."""
        if self.is_numeric:
            self._refuse_serial_dates(role)
            return self._options.durations(self._table, role, is_needed)

        def read_date(text: str) -> float | None:
            is_open = text.lower() in OPEN_ENDS or text == "0" or text.startswith(("0000-00-00", "0001-01-01"))
            return None if is_open and not is_needed else self.dates.seconds(text)

        return self._table.read(role, read_date, is_needed)

    def _has_serial_dates(self, role: str) -> bool:
        days = [re.fullmatch(r"(\d{5})([.,]\d+)?", text) for text in self._table.column(role).values]
        return bool(days) and all(day and int(day[1]) in _SERIAL_DATES for day in days)

    def _refuse_serial_dates(self, role: str) -> None:
        """Ask for the right unit if the times have none and look like a spreadsheet's dates."""
        table = self._table
        if not (self._options.unit or table.unit_of(role)) and self._has_serial_dates(role):
            raise table.file.error(
                f"{table.header[table.column_of[role]]} has numbers without a unit. They look like Excel's serial "
                f"dates, which count days. If they are, give {option('unit')} as d.",
                table.lines[0],
            )

    def read_option(self, text: str | None, default: float) -> float:
        """Return the time of the option `since` or `until`, in seconds on the scale of the columns."""
        if text is None:
            return default
        if (self.is_numeric or (self.is_unix and self._options.unit)) and not is_date(text):
            return self._options.duration(self._table, self._first_role, text)
        with self._table.file.locating_errors():
            if self.is_numeric and not self._has_serial_dates(self._first_role):
                raise InputError(f"its times are numbers, so {text} must be one too.")
            known = self.dates.order or self._options.dates
            seconds = Dates([text], None if re.match(r"\d{4}", text) else known, self._options.timezone).seconds(
                text.removesuffix("s")
            )
        return seconds + _SERIAL_EPOCH * DAY * self.is_numeric
