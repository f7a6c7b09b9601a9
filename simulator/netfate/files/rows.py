"""Reading of a CSV, TSV, xlsx or JSON file as rows of text."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from netfate.errors import InputError, suggestion, tidy
from netfate.files.text import MAX_BYTES, MAX_DEPTH, UserFile

Rows = Iterable[tuple[int, list[str]]]
"""The line number and the cells of each row."""

MAX_HEADER_ROW = 50
"""The number of rows at the top of a file in which a header is looked for."""
MAX_COLUMNS = 1000
_MAX_LINES_PER_ROW = 100
"""A quoted cell may have line breaks. A row with more than this number of them probably lacks a closing quote."""
_ESCAPED_FORMULA_STARTS = frozenset(f"'{mark}" for mark in "=+-@")
"""The starts of cells whose apostrophe only keeps a spreadsheet from taking the text for a formula."""
_FORMULA = re.compile(rb"<(\w{1,9}:)?f[ >/]")
UNSAVED_FORMULA = "\0formula"
"""The text of a workbook's cell whose formula has no saved value. No file can hold this text."""
AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""A number such as 1,234 or 1.234, whose mark may separate thousands or decimals."""


def candidate_readings(file: UserFile, sheet: str | None) -> Iterator[tuple[str, str, Rows]]:
    """Yield each way to read the file as (sheet name, delimiter, rows).

    A workbook gives one reading for each sheet, and JSON gives one. Both have an empty delimiter. Other text gives one
    reading for each delimiter, starting with the delimiter that is in the most lines.
    """
    if file.is_workbook:
        yield from ((name, "", rows) for name, rows in _sheets(file, sheet))
    elif re.match(r"""\s*(\[\s*)?\{\s*["}]""", file.text):
        yield "", "", _json_rows(file)
    else:
        file.check_count(file.text.count("\n"), "rows")
        start = file.text[:20_000].splitlines()[:MAX_HEADER_ROW]
        counts = {character: sum(character in line for line in start) for character in ",;\t|"}
        for delimiter in sorted(filter(counts.get, counts), key=lambda character: -counts[character]) or ",":
            yield "", delimiter, _delimited_rows(file, delimiter)


def _delimited_rows(file: UserFile, delimiter: str) -> Rows:
    """Yield the rows of a text whose cells are separated by `delimiter`."""
    reader = csv.reader(io.StringIO(file.text), delimiter=delimiter, skipinitialspace=True)
    try:
        line = 1
        for cells in reader:
            if reader.line_num - line > _MAX_LINES_PER_ROW:
                raise csv.Error("a quote is never closed")
            yield line, [cell[1:] if cell[:2] in _ESCAPED_FORMULA_STARTS else cell for cell in map(tidy, cells)]
            line = reader.line_num + 1
    except csv.Error as error:
        raise file.error(f"this row cannot be read: {error}.", line) from None


def _as_text(value: Any) -> str:
    """Write the value of a workbook's cell or of a JSON field as text that can be read in only one way."""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()}s"
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e16:
            return f"{value:.0f}"
        # A trailing zero shows that the point of a number such as 1.234 is a decimal point.
        return f"{value!r}0" if AMBIGUOUS_NUMBER.fullmatch(repr(value)) else repr(value)
    return "" if value is None else tidy(str(value))


def _json_rows(file: UserFile) -> Rows:
    """Yield a header and the rows of a JSON list of objects, or of an object that holds one such list.

    Nested keys are joined by dots, also through a list of one object.
    The number of a record takes the place of a line number.
    """

    def flatten(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
        for key, value in record.items():
            if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
                value = value[0]
            is_nested = isinstance(value, dict) and prefix.count(".") < MAX_DEPTH
            yield from flatten(value, f"{prefix}{key}.") if is_nested else [(tidy(prefix + key), _as_text(value))]

    data = file.json()
    if isinstance(data, dict):
        lists = [value for value in data.values() if isinstance(value, list)]
        data = lists[0] if len(lists) == 1 else [data]
    if not all(isinstance(record, dict) for record in data):
        raise file.error("a table in JSON is a list of objects.")
    records = [dict(flatten(record)) for record in data]
    header = list(islice(dict.fromkeys(key for record in records for key in record), MAX_COLUMNS + 1))
    yield 0, header
    yield from ((number, [record.get(key, "") for key in header]) for number, record in enumerate(records, 1))


def _sheets(file: UserFile, wanted: str | None) -> Iterator[tuple[str, Rows]]:
    """Yield the title and the rows of the wanted sheet, or of every sheet if `wanted` is None.

    `wanted` may go on with the title of one of the sheet's tables.
    """
    import openpyxl

    def rows(sheet: Any, formulas: Any) -> Rows:
        try:
            for line, values in enumerate(_values(sheet, formulas), 1):
                file.check_count(line, "rows or more")
                yield line, list(map(_as_text, values[: MAX_COLUMNS + 1]))
        except InputError:
            raise
        except Exception as error:  # a damaged workbook can fail anywhere in the library
            raise file.error(f"the sheet {sheet.title} cannot be read: {error}.") from None

    def load(data_only: bool) -> list[Any]:
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(file.raw), read_only=True, data_only=data_only).worksheets

    try:
        archive = zipfile.ZipFile(io.BytesIO(file.raw))
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MAX_BYTES / 1e6:,.0f} MB")
        sheets = load(data_only=True)
        has_formulas = any(_FORMULA.search(archive.read(part)) for part in archive.namelist() if "worksheets/" in part)
        formula_sheets = load(data_only=False) if has_formulas else [None] * len(sheets)
    except Exception as error:
        raise file.error(f"this is not an xlsx workbook that can be read: {error}.") from None
    titles = [sheet.title for sheet in sheets]
    if wanted is not None and wanted not in titles:
        if not (starting := [title for title in titles if wanted.startswith(f"{title} ")]):
            raise file.error(f"no sheet is named {wanted}. {suggestion(wanted, titles)}")
        wanted = max(starting, key=len)
    for sheet, formulas in zip(sheets, formula_sheets, strict=True):
        if wanted in (None, sheet.title):
            yield sheet.title, rows(sheet, formulas)


def _values(sheet: Any, formulas: Any) -> Iterator[Sequence[Any]]:
    """Yield the saved values of each row. `formulas` is the same sheet with its formulas, or None if it has none."""
    sheet.reset_dimensions()
    if formulas is None:
        yield from sheet.iter_rows(values_only=True)
        return
    formulas.reset_dimensions()
    for saved, written in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        # A formula whose value is an empty text has no value either, but it has the type of a text.
        yield [
            UNSAVED_FORMULA if (cell.value, cell.data_type, formula.data_type) == (None, "n", "f") else cell.value
            for cell, formula in zip(saved, written, strict=True)
        ]
