"""Finding a kind of table in a file: its sheet, its delimiter and its header."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple

from netfate.errors import InputError, listing, suggestion
from netfate.files.columns import is_date
from netfate.files.roles import Layout, assign
from netfate.files.rows import MAX_COLUMNS, MAX_HEADER_ROW, candidate_readings
from netfate.files.sections import Section, sections
from netfate.files.table import AmbiguityError, Table, TableOptions, column_named
from netfate.files.text import UserFile, option

_ROWS_TRIED = 200
"""The number of rows from which an unusual header is judged."""


class Place(NamedTuple):
    """Rows that may hold a table."""

    name: str
    """The name of the sheet. If the sheet or the file has several tables, it is the title or the number of this one."""
    delimiter: str
    section: Section


def find_tables(
    file: UserFile, options: TableOptions, layout: Layout
) -> tuple[dict[str, Callable[[], Table]], list[str]]:
    """Return a function that reads the table in each place that has one, and the names of all the places.

    The header is the first row that has enough usual headers. If there is none, it is the first row that has the shape
    of a header and whose columns can be given enough roles.
    """
    known = {clue.header for clue in layout.clues}
    readings: list[list[Place]] = []
    tables: dict[str, Callable[[], Table]] = {}
    errors = []
    for sheet, delimiter, rows in candidate_readings(file, options.sheet if file.is_workbook else None):
        try:
            readings.append(places := _places(sheet, delimiter, list(sections(rows, known))))
        except InputError as error:
            if not delimiter:
                raise
            errors.append(error)  # Another delimiter may fit.
            continue
        for place in places:
            top = islice(place.section.rows, MAX_HEADER_ROW)
            headers = (
                row
                for row, (_, cells) in enumerate(top)
                if len(cells) <= MAX_COLUMNS
                and layout.is_usual_header(cells, options.columns)
                and not any(re.search(r"\d:\d\d", cell) and is_date(cell) for cell in cells)
            )
            if (row := next(headers, None)) is not None:
                tables[place.name] = partial(_read, file, options, layout, place, row)
        if tables and delimiter:
            return tables, [place.name for place in places]
    if errors and not tables:
        raise errors[0]
    for places in () if tables else readings:
        for place in places:
            if (row := next(_unusual_headers(file, options, layout, place), None)) is not None:
                tables[place.name] = partial(_read, file, options, layout, place, row)
        if tables and not file.is_workbook:
            return tables, [place.name for place in places]
    return tables, [place.name for places in readings for place in places]


def _places(sheet: str, delimiter: str, found: list[Section]) -> list[Place]:
    if len(found) == 1:
        return [Place(sheet, delimiter, found[0])]
    places: dict[str, Place] = {}
    for number, section in enumerate(found, 1):
        name = f"{sheet} {section.title or f'table {number}'}".strip()
        name += f" #{number}" if name in places else ""
        places[name] = Place(name, delimiter, section)
    return list(places.values())


def _unusual_headers(file: UserFile, options: TableOptions, layout: Layout, place: Place) -> Iterator[int]:
    rows = place.section.rows
    for row, (_, cells) in enumerate(rows[:MAX_HEADER_ROW]):
        below = [cells for _, cells in takewhile(lambda numbered: any(numbered[1]), rows[row + 1 : row + 11])]
        is_all_words = not any(is_date(cell) or re.fullmatch(r"[-+\d.,:]+", cell) for cell in cells)
        covers = all(
            index < len(cells) and (cells[index] or not index)
            for other in below
            for index, cell in enumerate(other)
            if cell
        )
        if 1 < len(cells) <= MAX_COLUMNS and any(cells[1:]) and below and is_all_words and covers:
            sample = [(line, other[: len(cells)]) for line, other in rows[row : row + _ROWS_TRIED]]
            if any(column_named(cells, name) is None and name.lower() != "none" for name in options.columns.values()):
                continue
            table = Table(file, options, sample, place.delimiter)
            try:
                layout.assign(table)
            except AmbiguityError:  # Reading all the rows will settle or report that.
                yield row
            if layout.is_enough(table.column_of):
                yield row


def _read(file: UserFile, options: TableOptions, layout: Layout, place: Place, header_row: int) -> Table:
    table = Table(file, options, place.section.rows[header_row:], place.delimiter)
    layout.assign(table)
    if not layout.is_enough(table.column_of):  # The cells that do not fit their header are then refused by name.
        assign(table, layout.clues, tests_values=False)
    if not layout.is_enough(table.column_of):
        raise _no_table(file, options, layout)
    table.finish()
    return table


def read_table(file: UserFile, options: TableOptions, layout: Layout) -> Table:
    """Read the file's one table of a kind, with its roles, and without the rows that the user skips."""
    for role in options.columns:
        if role not in layout.roles:
            raise file.error(f"no column is read as {role}. {suggestion(role, layout.roles)}")
    tables, names = find_tables(file, options, layout)
    if not tables:
        raise _no_table(file, options, layout)
    chosen = list(tables)
    if options.sheet and (file.is_workbook or len(names) > 1):
        chosen = [name for name in tables if f"{name} ".startswith(f"{options.sheet} ")]
        if not chosen:
            raise file.error(f"no such table is named {options.sheet}. {suggestion(options.sheet, tables)}")
    if len(chosen) > 1 and layout.title:
        chosen = [name for name in chosen if re.search(layout.title, name, re.IGNORECASE)]
    if len(chosen) != 1:
        places = "sheets" if file.is_workbook else "parts of the file"
        raise file.error(f"several {places} have such a table: {listing(tables)}. Choose one with {option('sheet')}.")
    table = tables[chosen[0]]()
    if len(names) > 1:
        file.has_parts = True
        file.notes.append(f"Read from {chosen[0]}. The file also has {listing(n for n in names if n != chosen[0])}.")
    return table


def _no_table(file: UserFile, options: TableOptions, layout: Layout) -> InputError:
    readings = candidate_readings(file, options.sheet if file.is_workbook else None)
    widest_row = max((cells for _, _, rows in readings for _, cells in islice(rows, 5)), key=len, default=[])
    start = f" It starts with: {listing(cell[:40] for cell in widest_row)}." if any(widest_row) else " It is empty."
    message = f"no header was found with {layout.wanted}.{start} Name the columns with {option('columns', 'column')}."
    return file.error(message)
