"""The file with an outage log or a table of lifetimes, and the options for reading it."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator

from netfate.faults.logs.roles import OTHER_ROLES, USUAL_CLUES, assign_log_roles, is_log
from netfate.faults.logs.text_logs import text_log
from netfate.faults.logs.time_roles import OPEN_ENDS
from netfate.files.dates import Order
from netfate.files.roles import Layout
from netfate.files.spellings import in_unit
from netfate.files.table import Table, TableOptions
from netfate.files.table_search import read_table
from netfate.files.text import UserFile, option
from netfate.units import DURATION

LOG_LAYOUT = Layout(
    USUAL_CLUES,
    is_log,
    "a start and an end, or a time and an event",
    assign_log_roles,
    OTHER_ROLES,
    "outage|incident|ticket|event|alarm|log",
)

_Text = Annotated[str, BeforeValidator(lambda raw: str(raw) if isinstance(raw, int | float) else raw)]


class LogOptions(TableOptions):
    """A file with an outage log or a table of lifetimes, and the options for reading it."""

    file: str
    unit: str | None = None
    """The unit of times that are bare numbers."""
    dates: Order | None = None
    timezone: str | None = None
    """The time zone of times that name no zone."""
    since: _Text | None = None
    """The time at which the log began. By default it is the first time, or 0 for numbers that start near 0."""
    until: _Text | None = None
    """The time at which the log ended. By default it is the last time."""

    def table(self, layout: Layout = LOG_LAYOUT) -> Table:
        """Read the file without the skipped rows."""
        file = UserFile(Path(self.file), self.encoding)
        year = re.search(r"(?<!\d)(19|20)\d\d", self.since or "")
        with file.locating_errors():
            if self.unit:
                DURATION.parse(f"1{self.unit}")
            if table := text_log(file, self, year and int(year[0])):
                table.finish()
            else:
                table = read_table(file, self, layout)
        if not table.rows:
            raise file.error("it has no rows.")
        return table

    def durations(self, table: Table, role: str, is_needed: bool = False) -> list[float | None]:
        """Return a column of durations in seconds. An empty cell gives None, or an error if `is_needed`."""
        unit = table.unit_of(role) or self.unit
        if (
            self.unit
            and unit
            and in_unit("1", unit, DURATION) != DURATION.parse(f"1{self.unit}")
            and role != "duration"
        ):
            raise table.file.error(
                f"the header {table.header[table.column_of[role]]} contradicts the unit {self.unit}."
            )

        def read(text: str) -> float | None:
            is_open = text.lower() in OPEN_ENDS and not is_needed
            return None if is_open else self.seconds(table, text, unit)

        return table.read(role, read, is_needed)

    def duration(self, table: Table, role: str, text: str) -> float:
        """Return the seconds in the text of an option. A bare number has the unit of the column with this role."""
        with table.file.locating_errors():
            return self.seconds(table, text, table.unit_of(role))

    def seconds(self, table: Table, text: str, unit: str | None) -> float:
        return table.quantity(text, DURATION, unit or self.unit, option("unit"))
