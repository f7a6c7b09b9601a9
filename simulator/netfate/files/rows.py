"""The rows of a CSV, TSV, xlsx or JSON file, as tidy text, each with its line."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from netfate.errors import InputError, suggestion, tidy
from netfate.files.text import MOST_BYTES, MOST_DEPTH, UserFile

Rows = Iterable[tuple[int, list[str]]]

MOST_ABOVE, MOST_COLUMNS = 50, 1000
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""A number whose mark may part thousands or decimals. One that is stored as a number is never written so."""


def ways_to_read(file: UserFile, sheet: str | None) -> Iterator[tuple[str, str, Rows]]:
    """Each sheet, or the text with each delimiter. That is empty where numbers are stored as such."""
    if file.raw.startswith(b"PK\x03\x04"):
        yield from ((name, "", rows) for name, rows in _sheets(file, sheet))
    elif re.match(r"""\s*(\[\s*)?\{\s*["}]""", file.text):
        yield "", "", _records(file)
    else:
        file.check_count(file.text.count("\n"), "rows")
        start = file.text[:20_000].splitlines()[:MOST_ABOVE]
        for delimiter in sorted(",;\t|", key=lambda own: -sum(own in line for line in start)):
            yield "", delimiter, _delimited(file, delimiter)


def _delimited(file: UserFile, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(file.text), delimiter=delimiter, skipinitialspace=True)
    try:
        line = 1
        for cells in reader:
            if reader.line_num - line > 100:
                raise csv.Error("a quote is never closed")
            yield line, [cell[1:] if cell[:2] in _SHIELDED else cell for cell in map(tidy, cells)]
            line = reader.line_num + 1
    except csv.Error as error:
        raise file.error(f"this row cannot be read: {error}.", line) from None


_SHIELDED = frozenset(f"'{mark}" for mark in "=+-@")
"""What keeps a spreadsheet from taking a text for a formula."""


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()}s"
    if isinstance(value, float):
        return (
            f"{value:.0f}"
            if value.is_integer() and abs(value) < 1e16
            else f"{value!r}0"
            if EITHER.fullmatch(repr(value))
            else repr(value)
        )
    return "" if value is None else tidy(str(value))


def _records(file: UserFile) -> Rows:
    """A list of objects, or an object with one such list. Nested keys are joined by dots."""

    def flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
        for key, value in record.items():
            is_nested = isinstance(value, dict) and prefix.count(".") < MOST_DEPTH
            yield from flat(value, f"{prefix}{key}.") if is_nested else [(tidy(prefix + key), _as_text(value))]

    data = file.json()
    if isinstance(data, dict):
        lists = [value for value in data.values() if isinstance(value, list)]
        data = lists[0] if len(lists) == 1 else [data]
    if not all(isinstance(record, dict) for record in data):
        raise file.error("a table in JSON is a list of objects.")
    records = [dict(flat(record)) for record in data]
    header = list(islice(dict.fromkeys(key for record in records for key in record), MOST_COLUMNS + 1))
    yield 0, header
    yield from ((number, [record.get(key, "") for key in header]) for number, record in enumerate(records, 1))


def _sheets(file: UserFile, wanted: str | None) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    def rows(sheet: Any) -> Rows:
        try:
            sheet.reset_dimensions()
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                file.check_count(line, "rows or more")
                yield line, list(map(_as_text, values[: MOST_COLUMNS + 1]))
        except InputError:
            raise
        except Exception as error:  # a damaged workbook can fail anywhere in the library
            raise file.error(f"the sheet {sheet.title} cannot be read: {error}.") from None

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(file.raw)).infolist()) > MOST_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MOST_BYTES / 1e6:,.0f} MB")
        with warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(io.BytesIO(file.raw), read_only=True, data_only=True).worksheets
    except Exception as error:
        raise file.error(f"this is not an xlsx workbook that can be read: {error}.") from None
    if wanted is not None and wanted not in (titles := [sheet.title for sheet in sheets]):
        raise file.error(f"no sheet is named {wanted}. {suggestion(wanted, titles)}")
    yield from ((sheet.title, rows(sheet)) for sheet in sheets if wanted in (None, sheet.title))
