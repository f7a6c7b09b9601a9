"""The reader of a bare edge list: two names in each line, and no header."""

import ast
import io
import re
from collections.abc import Iterator
from itertools import islice

from netfate.diagnostics import warn
from netfate.errors import tidy
from netfate.files.text import UserFile, setting
from netfate.network.attributes import Attributes
from netfate.network.listing import Listing
from netfate.network.readers.link_tables.both_ends import Row, merge_both_ends
from netfate.network.readers.link_tables.roles import link_layout

_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+(e[-+]?\d+)?", re.IGNORECASE)
_LONGEST_ATTRIBUTES, _LINES_TRIED = 2000, 20


def _lines(file: UserFile) -> Iterator[tuple[int, list[str], str]]:
    """Yield the number of each line, its fields, and any attributes in braces, as NetworkX writes them."""
    file.check_count(file.text.count("\n"), "rows")
    separator, is_first = None, True
    for number, line in enumerate(io.StringIO(file.text), 1):
        if line.strip(" \t,;\n")[:1] in "#%":
            continue
        text, brace, rest = line.rstrip("\n").partition("{")
        if is_first:
            has_commas = re.match(r"[^,\s]+\s*,|[^,\d]+,", text.strip())
            separator, is_first = (
                next((mark for mark in "\t;|" if mark in text.strip()), "," if has_commas else None),
                False,
            )
        fields = [tidy(field).strip('"') for field in text.strip(" \t,;").split(separator)]
        if len(fields) == 1 and separator is None:
            fields = fields[0].split("--")
        yield number, [field for field in fields if field not in ("--", "->", "<->")], brace + rest


def is_edge_list(file: UserFile) -> bool:
    """Return whether the first line is a link and no header: it shares a name with later links, or has a number."""
    if file.is_workbook or file.text.lstrip()[:1] in "[{<":
        return False
    top = [fields for _, fields, _ in islice(_lines(file), _LINES_TRIED)]
    if not top or any(len(fields) < 2 or not all(map(_NUMBER.fullmatch, fields[2:])) for fields in top):
        return False
    lines = [fields for _, fields, _ in _lines(file)] if any(file.text.count(name) > 1 for name in top[0]) else top
    first = lines[0]
    later = {name for fields in lines[1:] if fields != first for name in fields[:2]}
    is_link = any(name in later for name in first[:2]) or any(map(_NUMBER.fullmatch, first))
    if (
        is_link
        and len(first) == 2
        and re.search(r"[,;|\t]", file.text[:2000])
        and link_layout().is_usual_header(first, {})
    ):
        raise file.error(
            f"its first line, with {first[0]} and {first[1]}, may be a header or a link. For the first, give "
            f"{setting('format', 'table')}. For the second, give {setting('format', 'edge-list')}."
        )
    return is_link


def read_edge_list(file: UserFile, directed: bool | None) -> Listing:
    """Read the links. Further numbers in a line become the attributes `column3`, `column4` and so on."""
    lines = list(_lines(file))
    if lines and lines[0][1] == [
        str(len({name for _, fields, _ in lines[1:] for name in fields[:2]})),
        str(len(lines) - 1),
    ]:
        file.notes.append(f"Line {lines.pop(0)[0]} counts the nodes and the links.")
    rows: list[Row] = []
    for number, fields, attributes in lines:
        if len(fields) < 2 or not all(fields[:2]) or not all(map(_NUMBER.fullmatch, fields[2:])):
            raise file.error("a line of an edge list has two names, and then only numbers.", number)
        numbers = {f"column{place}": text for place, text in enumerate(fields[2:], 3)}
        rows.append((fields[0], fields[1], numbers | _attributes(file, attributes, number)))
    if any(len(fields) > 2 for _, fields, _ in lines):
        warn("It has no header, so its numbers have no meaning. To use them, add a header such as from, to, cost.")
    listing = Listing(links=merge_both_ends(file, rows, directed, are_neighbours=False))
    listing.add_ends()
    return listing


def _attributes(file: UserFile, text: str, line: int) -> Attributes:
    try:
        attributes = ast.literal_eval(text[:_LONGEST_ATTRIBUTES].strip() or "{}")
        return {str(key): value for key, value in attributes.items() if isinstance(value, str | int | float)}
    except (ValueError, SyntaxError, TypeError, AttributeError, MemoryError, RecursionError):
        raise file.error("these attributes cannot be read. Write them as in {'cost': 10}.", line) from None
