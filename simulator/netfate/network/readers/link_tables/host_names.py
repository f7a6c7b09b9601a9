"""Recognising the different names of one host, such as `r1` and `r1.example.net`."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

from netfate.diagnostics import warn
from netfate.errors import listing
from netfate.files.table import Table

_DOMAIN = re.compile(
    r"(\.[a-z0-9][\w-]*)+\.[a-z]{2,}\.?|\.(local|localdomain|lan|lab|corp|internal|home)", re.IGNORECASE
)
_ANY_DOMAIN = re.compile(r"(\.[\w-]+)*\.[a-z]{2,}\.?|\([A-Z0-9]{8,}\)", re.IGNORECASE)
"""In a table of neighbours, a domain may have one label. CDP may append a serial number instead."""
_LONGEST_NAME = 260


def _shorter_names(name: str, suffix: re.Pattern[str]) -> Iterator[str]:
    """Yield the name without each ending that can be a domain, the longest first."""
    for cut in reversed([mark.start() for mark in re.finditer(r"[.(]", name[:_LONGEST_NAME]) if mark.start()]):
        if len(name) < _LONGEST_NAME and suffix.fullmatch(name, cut):
            yield name[:cut]


def first_label(name: str) -> str:
    """Return a name up to its first dot, whatever follows. An address stays whole."""
    return name if name[:1].isdigit() else name.partition(".")[0]


def without_domain(name: str) -> str:
    """Return the first label of a full host name, or else the name itself."""
    host, dot, domain = name.partition(".")
    return host if len(name) < _LONGEST_NAME and _DOMAIN.fullmatch(dot + domain) else name


def unify_host_names(table: Table, listed_nodes: Collection[str], are_neighbours: bool) -> None:
    """Give each host one name in the columns of the ends. The table of nodes decides, and otherwise the short name.

    Devices report their neighbours in any letter case, so only there does the case not matter.
    """
    ends = table.column_of["from"], table.column_of["to"]
    names = dict.fromkeys([*listed_nodes, *(row[end] for end in ends for row in table.rows)])
    fold = str.casefold if are_neighbours else str
    spelling = {fold(name): name for name in reversed(names)}
    linked = {(row[a], row[b]) for row in table.rows for a, b in (ends, ends[::-1])}
    full_names: dict[str, list[str]] = defaultdict(list)
    for name in reversed(spelling.values()):
        shorter = map(fold, _shorter_names(name, _ANY_DOMAIN if are_neighbours else _DOMAIN))
        short = next((spelling[short] for short in shorter if short in spelling), None)
        if short and (short, name) not in linked and not (short in listed_nodes and name in listed_nodes):
            full_names[short].append(name)
    same: dict[str, str] = {}
    for short, (full, *others) in full_names.items():
        if others:
            raise table.file.error(f"{short} may be {full} or {others[0]}. Write it with its domain.")
        same |= {short: full} if full in listed_nodes else {full: short}
    renamed = {name: same.get(spelling[fold(name)], spelling[fold(name)]) for name in names if name not in listed_nodes}
    if renamed := {name: other for name, other in renamed.items() if name != other}:
        message = f"These are taken for one host: {listing((f'{a} and {b}' for a, b in renamed.items()), 3)}."
        (table.file.notes.append if are_neighbours else warn)(message)
        for row in table.rows:
            for end in ends:
                row[end] = renamed.get(row[end], row[end])
