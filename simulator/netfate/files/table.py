"""A table of texts from a CSV, TSV, xlsx or JSON file, with the roles of its columns and readers for its cells."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Annotated, Literal, TypeVar

from netfate.diagnostics import warn
from netfate.errors import InputError, listing, plural, suggestion, tidy
from netfate.files.columns import EMPTY_CELLS, Column
from netfate.files.headers import normalize_header, numbered_apart, unit_in
from netfate.files.rows import AMBIGUOUS_NUMBER, UNSAVED_FORMULA, Rows
from netfate.files.spellings import clock_duration, compound_duration, ethernet_speed, in_unit
from netfate.files.text import UserFile, choosing, option
from netfate.settings import Name, Settings, changed_keys, read_by, read_name
from netfate.units import CAPACITY, DURATION, Measure

T = TypeVar("T")
CellText = Annotated[str, read_by(lambda raw: raw if raw == "" else read_name(raw), str, int)]
"""The text of a cell, which may be empty."""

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
    """The sheet to read, or the title of the table if the file has several."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark of numbers such as 1,234, which can be read in two ways."""
    columns: dict[str, Name] = {}  # noqa: RUF012
    """For a role, such as `from`, the header of its column, or `none`."""
    skip: dict[Name, list[CellText] | CellText] = {}  # noqa: RUF012
    """The rows to leave out. For a column's header, it gives the values that mark such a row, or `nothing`."""

    def unused(self, file: UserFile, reasons: Mapping[str, str]) -> dict[str, str]:
        """Return the options that are given and cannot apply, each with the reason.

        `reasons` has the caller's own. An option that only confirms what the file shows anyway is not unused.
        """
        of_file = {"encoding": "this is a workbook"} if file.is_workbook else {}
        if not (file.is_workbook or file.has_parts):
            of_file["sheet"] = "this is no workbook"
        return {key: why for key, why in (of_file | dict(reasons)).items() if key in changed_keys(self)}

    def warn_of_unused(self, file: UserFile, reasons: Mapping[str, str]) -> None:
        for key, reason in self.unused(file, reasons).items():
            warn(f"{key} is ignored, because {reason}.")


class AmbiguityError(InputError):
    """Two readings fit the file and give different figures."""


class Table:
    """The rows below a header, as text. Empty rows, comments and repeated headers are left out."""

    def __init__(self, file: UserFile, options: TableOptions, rows: Rows, delimiter: str = "") -> None:
        """Take the header from the first of the rows, and give the roles that the user chose."""
        self.file, self.options, self._delimiter = file, options, delimiter
        self.header_line, header = next(rows := iter(rows))
        self.header = numbered_apart(header)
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
                self.rows.append(cells[: len(header)] + [""] * (len(header) - len(cells)))
        self.column_of = {
            role: self.column_named(name)
            for role, name in options.columns.items()
            if name.lower() != "none" or column_named(self.header, name) is not None
        }
        """The index of the column of each role that was found."""
        self.inferred: set[int] = set()
        """The columns whose role does not follow from a usual header."""
        self.doubts: list[str] = []
        """The warnings about the roles. They are given only if this table is the one that is read."""

    def column(self, role: str) -> Column:
        return Column(self.column_of[role], self.header[self.column_of[role]], self.rows)

    def free_columns(self) -> list[Column]:
        """Return the columns that have a header and no role."""
        taken = set(self.column_of.values())
        return [
            Column(index, title, self.rows) for index, title in enumerate(self.header) if title and index not in taken
        ]

    def lacks(self, role: str) -> bool:
        """Return whether no column has the role, and the user has not said that none has."""
        return role not in self.column_of and role not in self.options.columns

    def give(self, role: str, column: Column, is_inferred: bool = True) -> None:
        self.column_of[role] = column.index
        if is_inferred:
            self.inferred.add(column.index)

    def add_column(self, role: str, header: str, cells: Iterable[str]) -> None:
        """Add a column whose cells are derived from others, and give it a role."""
        self.column_of[role] = len(self.header)
        self.header.append(header)
        for row, cell in zip(self.rows, cells, strict=True):
            row.append(cell)

    def choice(self, headers: Mapping[str, str]) -> str:
        """Return the option that gives roles to the columns with these headers."""
        return choosing("columns", "column", headers)

    def ambiguity(self, readings: str, first: str, second: str = "") -> AmbiguityError:
        """Return the refusal that names two readings, and the options that choose the first and the second."""
        advice = f"For the first, give {first}." + (f" For the second, give {second}." if second else "")
        return AmbiguityError(f"{readings}. {advice}", origin=f"{self.file.path}:{self.header_line or 1}")

    def leave_out(self, rows: Collection[int], reason: str, is_doubtful: bool = True) -> None:
        """Remove rows, and say how many and where. `reason` completes "Left out 3 rows ...", and may add advice."""
        if not (rows := set(rows)):
            return
        why, _, advice = reason.partition(". ")
        where = listing((str(self.lines[row]) for row in sorted(rows)), 5)
        message = (
            f"Left out {plural(len(rows), 'row')} {why}, in {'line' if len(rows) == 1 else 'lines'} {where}. {advice}"
        )
        (warn if is_doubtful else self.file.notes.append)(message.strip())
        self._keep([row for row in range(len(self.rows)) if row not in rows])

    def _keep(self, kept: Sequence[int]) -> None:
        self.rows, self.lines = [self.rows[row] for row in kept], [self.lines[row] for row in kept]

    def is_skipped_by_user(self, column: Column) -> bool:
        """Return whether the option `skip` names a column. The user then decides alone which of its values count."""
        return any(column_named(self.header, header) == column.index for header in self.options.skip)

    def finish(self) -> None:
        """Say which roles were found, and leave out the rows that the user skips."""
        roles = ", ".join(f"{self.header[column]} as {role}" for role, column in self.column_of.items())
        self.file.notes.append(f"Columns: {roles}.")
        if others := [column.header for column in self.free_columns()]:
            self.file.notes.append(f"Other columns: {listing(others)}.")
        warn(*self.doubts)
        for header, values in self.options.skip.items():
            self._skip(header, [values] if isinstance(values, str) else values)
        if self.file.is_workbook:
            self._check_formulas()

    def _skip(self, header: str, values: Sequence[str]) -> None:
        """Remove the rows that have one of the values in a column, where * stands for any text."""
        column, unwanted = self.column_named(header), {tidy(value).casefold() for value in values}
        patterns = [re.sub(r"[\[?]", r"[\g<0>]", value) for value in unwanted if "*" in value]
        texts = {row[column].casefold() for row in self.rows}
        unwanted |= {text for text in texts if any(fnmatchcase(text, pattern) for pattern in patterns)}
        kept = [index for index, row in enumerate(self.rows) if row[column].casefold() not in unwanted]
        message = f"Skipped {plural(len(self.rows) - len(kept), 'row')} by {header}."
        (self.file.notes.append if len(kept) < len(self.rows) or "nothing" in unwanted else warn)(message)
        self._keep(kept)

    def _check_formulas(self) -> None:
        """Refuse a formula without a saved value in a column that has a role. In any other, empty it and warn."""
        advice = "Open the workbook in a spreadsheet program, and save it."
        for line, row in zip(self.lines, self.rows, strict=True):
            for column in (column for column, cell in enumerate(row) if cell == UNSAVED_FORMULA):
                if column in self.column_of.values():
                    raise self.file.error(f"{self.header[column]}: this formula has no saved value. {advice}", line)
                warn(f"{self.header[column]} has formulas without a saved value, which count as empty. {advice}")
                row[column] = ""

    def column_named(self, header: str) -> int:
        """Return the index of the column with this header, or raise `InputError`."""
        if (column := column_named(self.header, header)) is None:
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
                    if is_needed and text.lower() in EMPTY_CELLS:
                        raise InputError("this cell is empty.")
                    parsed[text] = None if text.lower() in EMPTY_CELLS else reader(text)
                except InputError as error:
                    raise self.file.error(f"{self.header[self.column_of[role]]}: {error}", line) from None
        return [parsed[text] for text in texts]

    def unit_of(self, role: str) -> str | None:
        """Return the unit that the header of a role's column names, or None."""
        return unit_in(self.header[self.column_of[role]]) if role in self.column_of else None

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
        """Read a cell as a quantity, in the base unit of its measure. It may have any of the `spellings`.

        A unit in the cell overrides `unit`, which is the column's. If there is neither, the error names `unit_option`.
        """
        if measure is DURATION:
            for seconds in (clock_duration(text, unit), compound_duration(text)):
                if seconds is not None:
                    return seconds
        if measure is CAPACITY and (speed := ethernet_speed(text)):
            return speed
        digits, cell_unit = self.split_number(text)
        if not (cell_unit or unit or float(digits) == 0):
            example = "h" if measure is DURATION else next(iter(measure.units))
            raise InputError(f"{text} has no unit. Put one in the header, as in ({example}), or give {unit_option}.")
        return in_unit(digits, cell_unit or unit or "", measure)

    def _decimal_mark(self, digits: str) -> str:
        """Return the decimal mark of an ambiguous number, from the options, the other numbers or the delimiter."""
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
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


def column_named(header: Sequence[str], name: str) -> int | None:
    """Return the index of the only column with this header, or None. Ignore case and punctuation if necessary."""
    for matches in (
        [title == name for title in header],
        [normalize_header(title) == normalize_header(name) for title in header],
    ):
        if sum(matches) == 1:
            return matches.index(True)
    return None
