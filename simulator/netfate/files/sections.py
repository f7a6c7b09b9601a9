"""Splitting the rows of a sheet or a text file into the tables that follow each other in it."""

from collections.abc import Collection, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from netfate.files.columns import Column
from netfate.files.rows import Rows

_COMMON_HEADERS = frozenset(
    {"name", "node", "site", "source", "dest", "target", "from", "traffic", "volume", "demand", "lon", "lat"}
    | {"longitude", "latitude", "type", "role", "total", "count", "value", "description"}
)


class Section(NamedTuple):
    title: str
    """The lone cell above the header. It is empty if there is none."""
    rows: list[tuple[int, list[str]]]


def sections(rows: Rows, known_headers: Collection[str]) -> Iterator[Section]:
    """Yield the tables. A further one begins where a new header follows an empty row or a title."""
    section, header, previous = Section("", []), list[str](), list[str]()
    gap: list[tuple[int, list[str]]] = []  # The rows with at most one cell, since the last row with more.
    for line, cells in rows:
        if not any(cells[1:]):
            gap.append((line, cells))
            continue
        title = next((lone[0] for _, lone in reversed(gap) if any(lone)), "") if gap else ""
        if not header:
            section, header = Section(title, gap), cells
        elif gap and cells != header and _is_header(cells, previous, known_headers):
            section.rows.extend(takewhile(lambda row: any(row[1]), gap[:-1]))
            yield section
            section, header = Section(title, []), cells
        elif cells != header:
            section.rows.extend(gap)
        section.rows.append((line, cells))
        previous, gap = cells, []
    section.rows.extend(gap)
    yield section


def _is_header(cells: Sequence[str], previous: Sequence[str], known_headers: Collection[str]) -> bool:
    """Return whether a row is a header: it has two known words, or one and a word below a number."""
    if any(cell[:1].isdigit() for cell in cells):
        return False
    spellings = (Column(0, cell).spellings for cell in cells if len(cell) > 2 and cell not in previous)
    known = sum(any(word in known_headers or word in _COMMON_HEADERS for word in words) for words in spellings)
    is_below_number = any(cell and above[:1].isdigit() for cell, above in zip(cells, previous, strict=False))
    return known + is_below_number >= 2
