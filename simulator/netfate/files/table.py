"""Tables in CSV, TSV, xlsx or JSON, whose columns are found by their headers.

A role is a meaning that a column can have, such as `from` or `length`. Each role has a list of usual headers.
"""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import Literal, TypeVar

from netfate.diagnostics import warn
from netfate.errors import InputError, listing, suggestion
from netfate.files.rows import AMBIGUOUS_NUMBER, MAX_COLUMNS, MAX_HEADER_ROW, Rows, candidate_readings
from netfate.files.text import UserFile, option
from netfate.settings import Name, Settings, changed_keys
from netfate.units import CAPACITY, DURATION, LENGTH, Measure

T = TypeVar("T")

_EMPTY_CELLS = frozenset(("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "n/a", "#n/a", "na", "null", "none", "nan", "?"))
_UNITS = {
    word: symbol
    for measure in (CAPACITY, LENGTH, DURATION)
    for symbol, (_, spellings) in measure.units.items()
    for word in (symbol.lower(), *spellings.split())
}
"""The symbol of a unit for each of its spellings, in lower case."""
_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.,]*\d\.?(?:[eE][-+]?\d{1,3})?)\s*([^\d\s.,:]*)")
_NUMBER_FORMS = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?([eE][-+]?\d+)?")
    for mark, other in (".,", ",.")
}
"""For each decimal mark, the pattern of a number with that mark. The other mark may separate thousands."""


class TableOptions(Settings):
    """The options that say how to read an ambiguous table."""

    encoding: str | None = None
    """The encoding of a text file that is not UTF-8 and has no byte order mark."""
    sheet: Name | None = None
    """The sheet to read, if the file is a workbook."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark of numbers such as 1,234, which can be read in two ways."""
    columns: dict[str, Name] = {}  # noqa: RUF012
    """For a role, such as `from`, the header of its column."""

    def unused(self, file: UserFile, reasons: Mapping[str, str]) -> dict[str, str]:
        """Return the options that are given and cannot apply, each with the reason.

        `reasons` has the caller's own. An option that only confirms what the file shows anyway is not unused.
        """
        of_file = {"encoding": "this is a workbook"} if file.is_workbook else {"sheet": "this is no workbook"}
        return {key: why for key, why in (of_file | dict(reasons)).items() if key in changed_keys(self)}

    def warn_of_unused(self, file: UserFile, reasons: Mapping[str, str]) -> None:
        for key, reason in self.unused(file, reasons).items():
            warn(f"{key} is ignored, because {reason}.")


def normalize_header(header: str) -> str:
    """Normalise a header by dropping its letter case and punctuation: `A-end`, `a_end` and `AEnd` all give `aend`."""
    return re.sub(r"[\W_]+", "", header.casefold())


def split_unit(header: str) -> tuple[str, str | None]:
    """Split a header into its normalised name and its unit, if it has one: `MTTF (hours)` gives `mttf` and `h`."""
    match = re.fullmatch(
        r"(.*?)(?:[\W_]+in)?[\W_]+(\w+/s|[^\W_]+)\W*", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header[:200])
    )
    unit = _UNITS.get((match[2] if match else normalize_header(header)).lower())
    return (normalize_header(match[1]) if match else "", unit) if unit else (normalize_header(header), None)


def header_synonyms(**synonyms: str) -> dict[str, list[str]]:
    """Turn each role's normalised headers, separated by spaces and with the likeliest first, into a list."""
    return {role: words.split() for role, words in synonyms.items()}


class Table:
    """The rows below a header, as text. Empty rows, comments and repeated headers are left out."""

    def __init__(
        self,
        file: UserFile,
        options: TableOptions,
        header: list[str],
        column_of: dict[str, int],
        rows: Rows,
        delimiter: str,
    ) -> None:
        self.file, self.header, self._options, self._delimiter = file, header, options, delimiter
        self.column_of = column_of
        """The index of the column of each role that was found."""
        self.lines: list[int] = []
        """The line number of each row."""
        self.rows: list[list[str]] = []
        """The cells of each row. Short rows are filled with empty texts to the length of the header."""
        for line, cells in rows:
            if any(cells) and cells != header and not _is_comment(cells):
                if any(cells[len(header) :]):
                    hint = " A comma within a cell needs quotes." if delimiter == "," else ""
                    raise file.error(f"this row has more cells than the header's {len(header)}.{hint}", line)
                self.lines.append(line)
                self.rows.append(cells + [""] * (len(header) - len(cells)))
        file.notes.append(
            "Columns: " + ", ".join(f"{header[column]} as {role}" for role, column in column_of.items()) + "."
        )

        if others := [title for column, title in enumerate(header) if title and column not in column_of.values()]:
            file.notes.append(f"Other columns: {listing(others)}.")

    def column_named(self, header: str) -> int:
        """Return the index of the column with this header, or raise `InputError`."""
        if (column := _column_named(self.header, header)) is None:
            raise self.file.error(f"no column is named {header}. {suggestion(header, filter(None, self.header))}")
        return column

    def texts(self, role: str) -> list[str]:
        """Return the cells of a role's column."""
        column = self.column_of[role]
        return [row[column] for row in self.rows]

    def read(self, role: str, reader: Callable[[str], T], is_needed: bool = False) -> list[T | None]:
        """Convert each cell of a role's column with `reader`.

        An empty cell, or one such as n/a, gives None, or an error if `is_needed`. If no column has the role, every row
        gives None.
        """
        if role not in self.column_of:
            return [None] * len(self.rows)
        parsed: dict[str, T | None] = {}
        for line, text in zip(self.lines, texts := self.texts(role), strict=True):
            if text not in parsed:
                try:
                    if is_needed and text.lower() in _EMPTY_CELLS:
                        raise InputError("this cell is empty.")
                    parsed[text] = None if text.lower() in _EMPTY_CELLS else reader(text)
                except InputError as error:
                    raise self.file.error(f"{self.header[self.column_of[role]]}: {error}", line) from None
        return [parsed[text] for text in texts]

    def unit_of(self, role: str) -> str | None:
        """Return the unit that the header of a role's column names, or None."""
        return split_unit(self.header[self.column_of[role]])[1] if role in self.column_of else None

    def split_number(self, text: str) -> tuple[str, str]:
        """Split a cell into its number, rewritten in Python's notation, and the unit or sign that follows it."""
        plain = re.sub(r"(?<=\d)[ '\u2019\u202f\u2009](?=\d{3}\b)", "", text.replace("\N{MINUS SIGN}", "-"))
        if match := _NUMBER_AND_UNIT.fullmatch(plain[:100]):
            marks = [self._decimal_mark(match[1])] if AMBIGUOUS_NUMBER.fullmatch(match[1]) else ".,"
            for mark in marks:
                if _NUMBER_FORMS[mark].fullmatch(match[1]):
                    return match[1].replace("," if mark == "." else ".", "").replace(",", "."), match[2]
        raise InputError(f"{text!r} is not a number.")

    def number(self, text: str) -> float:
        """Read a cell as a finite number without a unit."""
        digits, rest = self.split_number(text)
        if rest or not math.isfinite(number := float(digits)):
            raise InputError(f"{text!r} is not a number.")
        return number

    def quantity(self, text: str, measure: Measure, unit: str | None, unit_option: str) -> float:
        """Read a cell as a quantity, in the base unit of its measure. A duration may also be h:mm or h:mm:ss.

        A unit in the cell overrides `unit`, which is the column's. If there is neither, the error names `unit_option`.
        """
        if measure is DURATION and (clock := re.fullmatch(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text)):
            if not clock[3] and unit in ("min", "s"):
                raise InputError(f"{text} may be hours and minutes, or minutes and seconds. Write h:mm:ss.")
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)
        digits, cell_unit = self.split_number(text)
        if not (cell_unit or unit or float(digits) == 0):
            example = "h" if measure is DURATION else next(iter(measure.units))
            raise InputError(f"{text} has no unit. Put one in the header, as in ({example}), or give {unit_option}.")
        return measure.parse(digits + (cell_unit or unit or ""))

    def _decimal_mark(self, digits: str) -> str:
        """Return the decimal mark of an ambiguous number, from the options, the other numbers or the delimiter."""
        if self._options.decimal:
            return "." if self._options.decimal == "point" else ","
        if len(self._marks_seen) == 1:
            return next(iter(self._marks_seen))
        if "," not in digits and self._delimiter != ";":
            return "."
        raise InputError(
            f"in {digits}, the mark may part thousands or decimals. Give {option('decimal')} as point or comma."
        )

    @cached_property
    def _marks_seen(self) -> set[str]:
        """The decimal marks of the numbers that can be read in only one way."""
        cells = {row[column] for column in self.column_of.values() for row in self.rows}
        numbers = (match[1] for cell in cells if (match := _NUMBER_AND_UNIT.fullmatch(cell[:100])))
        fitting = ([mark for mark, form in _NUMBER_FORMS.items() if form.fullmatch(number)] for number in numbers)
        return {marks[0] for marks in fitting if len(marks) == 1}


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def _column_named(header: Sequence[str], name: str) -> int | None:
    """Return the index of the only column with this header, or None. Ignore case and punctuation if necessary."""
    for matches in (
        [title == name for title in header],
        [normalize_header(title) == normalize_header(name) for title in header],
    ):
        if sum(matches) == 1:
            return matches.index(True)
    return None


def _roles_in(header: list[str], roles: Mapping[str, list[str]], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """Return, for each role, the columns that have its likeliest header.

    The headers in `chosen` come first, and a column that has a role is not tried for later roles. A header that is only
    a unit matches the word `<unit>`. The roles `from` and `to` count only if both are found.
    """
    columns_of = {
        role: [column]
        for role, name in chosen.items()
        if role in roles and (column := _column_named(header, name)) is not None
    }
    spellings = [
        {normalize_header(title), stem or ("<unit>" if unit and len(title) > 1 else "")}
        for title in header
        for stem, unit in [split_unit(title)]
    ]
    for role, words in roles.items():
        free = set(range(len(header))).difference(*columns_of.values())
        for word in () if role in chosen else words:
            if columns := [column for column in sorted(free) if word in spellings[column]]:
                columns_of[role] = columns
                break
    is_pair = "from" in columns_of and "to" in columns_of
    return {role: columns for role, columns in columns_of.items() if is_pair or role not in ("from", "to")}


def find_tables(
    file: UserFile,
    options: TableOptions,
    roles: Mapping[str, list[str]],
    is_enough: Callable[[Collection[str]], bool],
    sheet: str | None,
) -> dict[str, Callable[[], Table]]:
    """Return a function that builds the table, for each sheet that has one. A text file's sheet name is empty.

    The header is the first row whose roles satisfy `is_enough`. The rows are read only when the function is called.
    """

    def build_table(
        header: list[str], line: int, columns_of: dict[str, list[int]], rows: Rows, delimiter: str
    ) -> Table:
        for role, columns in columns_of.items():
            if len(columns) > 1:
                names = " and ".join(header[column] for column in columns)
                raise file.error(
                    f"{names} may each be the {role}. Rename one, or choose with {option('columns', 'column')}.", line
                )
        column_of = {role: columns[0] for role, columns in columns_of.items()}
        table = Table(file, options, header, column_of, rows, delimiter)
        for role, name in options.columns.items():
            if role in roles and role not in column_of:
                table.column_named(name)  # This raises the error for a chosen header that is missing.
        return table

    tables: dict[str, Callable[[], Table]] = {}
    for name, delimiter, rows in candidate_readings(file, sheet):
        if name in tables:
            continue
        rows = iter(rows)
        for line, header in islice(rows, MAX_HEADER_ROW):
            if len(header) <= MAX_COLUMNS and is_enough(columns_of := _roles_in(header, roles, options.columns)):
                tables[name] = partial(build_table, header, line, columns_of, rows, delimiter)
                break
    return tables


def read_table(
    file: UserFile,
    options: TableOptions,
    roles: Mapping[str, list[str]],
    is_enough: Callable[[Collection[str]], bool],
    wanted: str,
) -> Table:
    """Read the file's one table. `wanted` describes the columns that `is_enough` asks for, for the error message."""
    for role in options.columns:
        if role not in roles:
            raise file.error(f"no column is read as {role}. {suggestion(role, roles)}")
    tables = find_tables(file, options, roles, is_enough, options.sheet)
    if len(tables) > 1:
        raise file.error(f"several sheets have such a table: {listing(tables)}. Choose one with {option('sheet')}.")
    if not tables:
        widest_row = max(
            (cells for _, _, rows in candidate_readings(file, options.sheet) for _, cells in islice(rows, 5)),
            key=len,
            default=[],
        )
        start = f" It starts with: {listing(cell[:40] for cell in widest_row)}." if any(widest_row) else " It is empty."
        raise file.error(
            f"no header was found with {wanted}.{start} Name the columns with {option('columns', 'column')}."
        )
    return next(iter(tables.values()))()
