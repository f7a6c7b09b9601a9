"""Tables in CSV, TSV, xlsx or JSON, whose columns are found by what people call them."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import Literal, TypeVar

from netfate.errors import InputError, listing, suggestion
from netfate.files.rows import EITHER, MOST_ABOVE, MOST_COLUMNS, Rows, ways_to_read
from netfate.files.text import UserFile, option
from netfate.settings import Name, Settings
from netfate.units import CAPACITY, DURATION, LENGTH, Measure

T = TypeVar("T")

_NOTHING = frozenset(("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "n/a", "#n/a", "na", "null", "none", "nan", "?"))
_UNITS = {
    word: symbol
    for measure in (CAPACITY, LENGTH, DURATION)
    for symbol, (_, spellings) in measure.units.items()
    for word in (symbol.lower(), *spellings.split())
}
_NUMBER = re.compile(r"([-+]?[\d.,]*\d\.?(?:[eE][-+]?\d{1,3})?)\s*([^\d\s.,:]*)")
_WRITTEN = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?([eE][-+]?\d+)?")
    for mark, other in (".,", ",.")
}


class TableOptions(Settings):
    """What settles the doubts about a file."""

    encoding: str | None = None
    """Of a file that is neither UTF-8 nor marked."""
    sheet: Name | None = None
    decimal: Literal["point", "comma"] | None = None
    columns: dict[str, Name] = {}  # noqa: RUF012
    """For what netfate looks for, the header of the column that has it."""


def words_of(header: str) -> str:
    """`A-end`, `a_end` and `AEnd` are all `aend`."""
    return re.sub(r"[\W_]+", "", header.casefold())


def split_unit(header: str) -> tuple[str, str | None]:
    """`MTTF (hours)` is `mttf` and `h`."""
    match = re.fullmatch(
        r"(.*?)(?:[\W_]+in)?[\W_]+(\w+/s|[^\W_]+)\W*", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header[:200])
    )
    unit = _UNITS.get((match[2] if match else words_of(header)).lower())
    return (words_of(match[1]) if match else "", unit) if unit else (words_of(header), None)


def spelled_like(**synonyms: str) -> dict[str, list[str]]:
    """For each role its headers, the likeliest first."""
    return {role: words.split() for role, words in synonyms.items()}


class Table:
    """`place` has the column of each role that was found. An empty cell is the empty text."""

    def __init__(
        self,
        file: UserFile,
        options: TableOptions,
        header: list[str],
        place: dict[str, int],
        rows: Rows,
        delimiter: str,
    ) -> None:
        self.file, self.header, self.place, self._options, self._delimiter = file, header, place, options, delimiter
        self.lines: list[int] = []
        self.rows: list[list[str]] = []
        for line, cells in rows:
            if any(cells) and cells != header and not (cells[0].startswith("#") and not any(cells[1:])):
                if any(cells[len(header) :]):
                    hint = " A comma within a cell needs quotes." * (delimiter == ",")
                    raise file.error(f"this row has more cells than the header's {len(header)}.{hint}", line)
                self.lines.append(line)
                self.rows.append(cells + [""] * (len(header) - len(cells)))
        file.notes.append(
            "Columns: " + ", ".join(f"{header[column]} as {role}" for role, column in place.items()) + "."
        )

        if others := [own for column, own in enumerate(header) if own and column not in place.values()]:
            file.notes.append(f"Other columns: {listing(others)}.")

    def named(self, header: str) -> int:
        if (column := _column_named(self.header, header)) is None:
            raise self.file.error(f"no column is named {header}. {suggestion(header, filter(None, self.header))}")
        return column

    def texts(self, role: str) -> list[str]:
        column = self.place[role]
        return [row[column] for row in self.rows]

    def read(self, role: str, reader: Callable[[str], T], is_needed: bool = False) -> list[T | None]:
        """None for a cell that says nothing, and throughout if there is no such column."""
        if role not in self.place:
            return [None] * len(self.rows)
        known: dict[str, T | None] = {}
        for line, text in zip(self.lines, texts := self.texts(role), strict=True):
            if text not in known:
                try:
                    if is_needed and text.lower() in _NOTHING:
                        raise InputError("this cell is empty.")
                    known[text] = None if text.lower() in _NOTHING else reader(text)
                except InputError as error:
                    raise self.file.error(f"{self.header[self.place[role]]}: {error}", line) from None
        return [known[text] for text in texts]

    def unit_of(self, role: str) -> str | None:
        return split_unit(self.header[self.place[role]])[1] if role in self.place else None

    def split(self, text: str) -> tuple[str, str]:
        """A number as Python writes it, and what follows it."""
        plain = re.sub(r"(?<=\d)[ '\u2019\u202f\u2009](?=\d{3}\b)", "", text.replace("\N{MINUS SIGN}", "-"))
        if match := _NUMBER.fullmatch(plain[:100]):
            marks = [self._decimal(match[1])] if EITHER.fullmatch(match[1]) else ".,"
            for mark in marks:
                if _WRITTEN[mark].fullmatch(match[1]):
                    return match[1].replace("," if mark == "." else ".", "").replace(",", "."), match[2]
        raise InputError(f"{text!r} is not a number.")

    def number(self, text: str) -> float:
        digits, rest = self.split(text)
        if rest or not math.isfinite(number := float(digits)):
            raise InputError(f"{text!r} is not a number.")
        return number

    def quantity(self, text: str, measure: Measure, unit: str | None, settled_by: str) -> float:
        """A unit in the cell goes before that of the column. A duration may be h:mm or h:mm:ss."""
        if measure is DURATION and (clock := re.fullmatch(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text)):
            if not clock[3] and unit in ("min", "s"):
                raise InputError(f"{text} may be hours and minutes, or minutes and seconds. Write h:mm:ss.")
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)
        digits, own = self.split(text)
        if not (own or unit or float(digits) == 0):
            example = "h" if measure is DURATION else next(iter(measure.units))
            raise InputError(f"{text} has no unit. Put one in the header, as in ({example}), or give {settled_by}.")
        return measure.parse(digits + (own or unit or ""))

    def _decimal(self, digits: str) -> str:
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
        """The decimal marks of the numbers that leave no doubt."""
        cells = {row[column] for column in self.place.values() for row in self.rows}
        numbers = (match[1] for cell in cells if (match := _NUMBER.fullmatch(cell[:100])))
        fitting = ([mark for mark, form in _WRITTEN.items() if form.fullmatch(number)] for number in numbers)
        return {marks[0] for marks in fitting if len(marks) == 1}


def _column_named(header: Sequence[str], name: str) -> int | None:
    """By its very name, or else by one that differs in case and punctuation."""
    for found in ([own == name for own in header], [words_of(own) == words_of(name) for own in header]):
        if sum(found) == 1:
            return found.index(True)
    return None


def _roles_in(header: list[str], roles: Mapping[str, list[str]], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """For each role the columns that have its likeliest header. No column gets two roles."""
    found = {
        role: [column]
        for role, name in chosen.items()
        if role in roles and (column := _column_named(header, name)) is not None
    }
    names = [
        {words_of(own), stem or ("<unit>" if unit and len(own) > 1 else "")}
        for own in header
        for stem, unit in [split_unit(own)]
    ]
    for role, words in roles.items():
        free = set(range(len(header))).difference(*found.values())
        for word in () if role in chosen else words:
            if columns := [column for column in sorted(free) if word in names[column]]:
                found[role] = columns
                break
    is_pair = "from" in found and "to" in found
    return {role: columns for role, columns in found.items() if is_pair or role not in ("from", "to")}


def find_tables(
    file: UserFile,
    options: TableOptions,
    roles: Mapping[str, list[str]],
    is_enough: Callable[[Collection[str]], bool],
    sheet: str | None,
) -> dict[str, Callable[[], Table]]:
    """By sheet, the table under the first row that has enough of the roles."""

    def table(header: list[str], line: int, places: dict[str, list[int]], rows: Rows, delimiter: str) -> Table:
        for role, columns in places.items():
            if len(columns) > 1:
                names = " and ".join(header[column] for column in columns)
                raise file.error(
                    f"{names} may each be the {role}. Rename one, or choose with {option('columns', 'column')}.", line
                )
        whole = Table(file, options, header, {role: columns[0] for role, columns in places.items()}, rows, delimiter)
        for name in (name for role, name in options.columns.items() if role in roles and role not in places):
            whole.named(name)
        return whole

    found: dict[str, Callable[[], Table]] = {}
    for name, delimiter, rows in ways_to_read(file, sheet):
        rows = iter(rows)
        for line, header in () if name in found else islice(rows, MOST_ABOVE):
            if len(header) <= MOST_COLUMNS and is_enough(places := _roles_in(header, roles, options.columns)):
                found[name] = partial(table, header, line, places, rows, delimiter)
                break
    return found


def read_table(
    file: UserFile,
    options: TableOptions,
    roles: Mapping[str, list[str]],
    is_enough: Callable[[Collection[str]], bool],
    wanted: str,
) -> Table:
    for role in options.columns:
        if role not in roles:
            raise file.error(f"no column is read as {role}. {suggestion(role, roles)}")
    found = find_tables(file, options, roles, is_enough, options.sheet)
    if len(found) > 1:
        raise file.error(f"several sheets have such a table: {listing(found)}. Choose one with {option('sheet')}.")
    if not found:
        seen = max(
            (cells for _, _, rows in ways_to_read(file, options.sheet) for _, cells in islice(rows, 5)),
            key=len,
            default=[],
        )
        first = f" It starts with: {listing(cell[:40] for cell in seen)}." if any(seen) else " It is empty."
        raise file.error(
            f"no header was found with {wanted}.{first} Name the columns with {option('columns', 'column')}."
        )
    return next(iter(found.values()))()
