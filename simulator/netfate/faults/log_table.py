"""The table of an outage log or of lifetimes: the roles of its columns, and the options for reading it."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator

from netfate.diagnostics import warn
from netfate.errors import plural
from netfate.files.dates import Order
from netfate.files.table import Table, TableOptions, header_synonyms, normalize_header, read_table
from netfate.files.text import UserFile, option
from netfate.network.readers.tables import END_ROLES
from netfate.settings import Name
from netfate.units import DURATION

ROLES = (
    header_synonyms(
        start="start starttime startdate started startedat startsat begin began downtimestart outagestart faultstart "
        "failurestart down downat downsince failedat opened openedat created createdat",
        end="end endtime enddate ended endedat endsat finish stop downtimeend outageend faultend failureend "
        "up upat restored restoredat resolved resolvedat repaired repairedat recovered closed closedat cleared",
        time="time timestamp eventtime datetime date when at lifetime life age ttf timetofailure "
        "operatingtime uptime runtime <unit>",
        duration="duration outageduration downtimeduration repairtime timetorepair ttr repair downtime",
        event="event eventtype status state change action failed failure fail",
        censored="censored suspended iscensored rightcensored",
        count="count counts n number frequency freq quantity qty units items weight",
        element="element link linkname linkid circuit circuitid node nodeid nodename server serverid host hostname "
        "device deviceid switch router component asset machine unit equipment name",
    )
    | END_ROLES
)
"""The headers by which the role of a column is recognised."""

_TIME_OF_DAY = re.compile(r"\d\d?[:.]\d\d(?![./-]\d{3})")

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
    skip: dict[Name, list[Name] | Name] = {}  # noqa: RUF012
    """The rows to leave out. For a column's header, it gives the values that mark such a row."""

    def table(self, is_enough: Callable[[Collection[str]], bool], wanted: str) -> Table:
        """Read the file without the skipped rows.

        `is_enough` tells whether a header has the needed roles, and `wanted` names those roles in an error.
        """
        file = UserFile(Path(self.file), self.encoding)
        with file.locating_errors():
            if self.unit:
                DURATION.parse(f"1{self.unit}")
            table = read_table(file, self, ROLES, is_enough, wanted)
        _join_dates(table)
        for header, values in self.skip.items():
            _skip_rows(table, header, [values] if isinstance(values, str) else values)
        if not table.rows:
            raise file.error("it has no rows.")
        return table

    def durations(self, table: Table, role: str, is_needed: bool = False) -> list[float | None]:
        """Return a column of durations in seconds. An empty cell gives None, or an error if `is_needed`."""
        unit = table.unit_of(role) or self.unit
        if self.unit and unit and DURATION.parse(f"1{unit}") != DURATION.parse(f"1{self.unit}") and role != "duration":
            raise table.file.error(
                f"the header {table.header[table.column_of[role]]} contradicts the unit {self.unit}."
            )
        return table.read(role, lambda text: table.quantity(text, DURATION, unit, option("unit")), is_needed)

    def duration(self, table: Table, role: str, text: str) -> float:
        """Return the seconds in the text of an option. A bare number has the unit of the column with this role."""
        with table.file.locating_errors():
            return table.quantity(text, DURATION, table.unit_of(role) or self.unit, option("unit"))


def is_log(roles: Collection[str]) -> bool:
    """Return whether columns with these roles can be an outage log."""
    if "time" in roles and "event" in roles:
        return True
    return ("start" in roles or "time" in roles) and ("end" in roles or "duration" in roles)


def _join_dates(table: Table) -> None:
    """Put a date before each time of day. A column such as `Start time` takes the dates from `Start date`."""
    names = list(map(normalize_header, table.header))
    for column in (table.column_of[role] for role in ("time", "start", "end") if role in table.column_of):
        date_name = names[column].replace("time", "date")
        if "time" in names[column] and date_name in names:
            date_column = names.index(date_name)
            for row in table.rows:
                if _TIME_OF_DAY.match(row[column]):
                    row[column] = f"{row[date_column].removesuffix(' 00:00:00')} {row[column]}"


def _skip_rows(table: Table, header: str, values: list[str]) -> None:
    """Remove the rows that have one of the values in a column. Warn if there are none."""
    column, unwanted = table.column_named(header), {value.casefold() for value in values}
    kept = [index for index, row in enumerate(table.rows) if row[column].casefold() not in unwanted]
    skipped = len(table.rows) - len(kept)
    message = f"Skipped {plural(skipped, 'row')} by {header}."
    if skipped:
        table.file.notes.append(message)
    else:
        warn(message)
    table.rows, table.lines = [table.rows[index] for index in kept], [table.lines[index] for index in kept]
