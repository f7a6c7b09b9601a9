"""The times of an outage log, which are either all dates or all numbers."""

import re
from collections.abc import Sequence

from netfate.faults.log_table import LogOptions
from netfate.files.dates import Dates
from netfate.files.table import Table
from netfate.files.text import option

_NUMBER = re.compile(r"[-+]?[\d ']*([.,]\d+){0,1}(e[-+]?\d+)?\s*[a-z]{0,7}|\d{1,3}([.,]\d{3})+[.,]\d+", re.IGNORECASE)
"""A number with an optional unit, or a number with separators of thousands."""
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")
"""A date such as 20250312 or 202503121030, which also looks like a number."""
_SERIAL_DATES = range(32_874, 55_153)
"""The days from 1990 to 2050, as Excel counts them."""


class TimeReader:
    """The reader of the columns with the given roles. Their first cell decides between dates and numbers."""

    def __init__(self, table: Table, options: LogOptions, roles: Sequence[str]) -> None:
        self._table, self._options, self._first_role = table, options, roles[0]
        texts = [text for role in roles for text in table.texts(role)]
        self.is_numeric = bool(_NUMBER.fullmatch(texts[0])) and not _COMPACT_DATE.fullmatch(texts[0])
        with table.file.locating_errors():
            self.dates = Dates(texts, options.dates, options.timezone)

    def read_column(self, role: str, is_needed: bool = False) -> list[float | None]:
        """Return the times of a column in seconds. A missing time gives None, or an error if `is_needed`."""
        if self.is_numeric:
            self._refuse_serial_dates(role)
            return self._options.durations(self._table, role, is_needed)

        def read_date(text: str) -> float | None:
            return None if text.lower() in ("ongoing", "open") and not is_needed else self.dates.seconds(text)

        return self._table.read(role, read_date, is_needed)

    def _refuse_serial_dates(self, role: str) -> None:
        """Ask for the right unit if the times have none and look like a spreadsheet's dates."""
        table = self._table
        days = [re.fullmatch(r"(\d{5})([.,]\d+)?", text) for text in table.texts(role) if text]
        if (
            not (self._options.unit or table.unit_of(role))
            and days
            and all(day and int(day[1]) in _SERIAL_DATES for day in days)
        ):
            raise table.file.error(
                f"{table.header[table.column_of[role]]} has numbers without a unit. They look like Excel's serial "
                f"dates, which count days. If they are, give {option('unit')} as d.",
                table.lines[0],
            )

    def read_option(self, text: str | None, default: float) -> float:
        """Return the time of the option `since` or `until`, in seconds on the scale of the columns."""
        if text is None:
            return default
        if self.is_numeric:
            return self._options.duration(self._table, self._first_role, text)
        with self._table.file.locating_errors():
            return Dates([text], self._options.dates, self._options.timezone).seconds(text)
