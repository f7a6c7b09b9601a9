"""The reader of pyNTM's models: tables of interfaces, nodes and demands in one file."""

import re
from collections.abc import Sequence
from itertools import groupby

from netfate.diagnostics import warn
from netfate.errors import listing as listed
from netfate.errors import plural
from netfate.files.rows import candidate_readings
from netfate.files.table import Table, TableOptions
from netfate.files.text import UserFile
from netfate.network.attributes import axes_of
from netfate.network.listing import Listing
from netfate.network.readers.link_tables.both_ends import Row, merge_both_ends

_TITLE = re.compile(r"\w+_TABLE", re.IGNORECASE)


def is_pyntm(file: UserFile) -> bool:
    return not file.is_workbook and bool(
        re.search(r'^"?INTERFACES_TABLE\b', file.text[:20_000], re.IGNORECASE | re.MULTILINE)
    )


def read_pyntm(file: UserFile) -> Listing:
    """Read a model. The two interfaces of a circuit are one link."""
    rows_by_title: dict[str, list[tuple[int, list[str]]]] = {"": (current := [])}
    for is_title, rows in groupby(
        next(candidate_readings(file, None))[2], lambda row: bool(row[1] and _TITLE.fullmatch(row[1][0]))
    ):
        for line, cells in rows:
            if is_title:
                current = rows_by_title.setdefault(cells[0].upper(), [])
            elif any(cells):
                current.append((line, cells))

    def table(title: str, needed: dict[str, str], optional: Sequence[str] = ()) -> Table | None:
        if not (rows := rows_by_title.pop(title, None)):
            return None
        header = [cell.lower() for cell in rows[0][1]]
        return Table(file, TableOptions(columns=needed | {role: role for role in optional if role in header}), rows)

    listing = Listing()
    if nodes := table("NODES_TABLE", {"node": "name"}, ("lon", "lat")):
        _add_nodes(listing, nodes)
    ends = {"from": "node_object_name", "to": "remote_node_object_name"}
    if not (interfaces := table("INTERFACES_TABLE", ends, ("name", "cost", "capacity", "circuit_id"))):
        raise file.error("it has no INTERFACES_TABLE.")
    listing.links = merge_both_ends(file, _interfaces(interfaces), directed=True, are_neighbours=False)
    listing.add_ends()
    if demands := table("DEMANDS_TABLE", {"from": "source", "to": "dest", "traffic": "traffic"}):
        volumes = demands.read("traffic", demands.number, True)
        for line, a, b, volume in zip(demands.lines, demands.texts("from"), demands.texts("to"), volumes, strict=True):
            if a not in listing.nodes or b not in listing.nodes:
                raise file.error(f"this demand is between {a} and {b}, which are not both nodes.", line)
            listing.demands.append((a, b, volume or 0))
    if one_way := 2 * len(listing.links) - len(interfaces.rows):
        warn(f"The other direction is missing for {plural(one_way, 'interface')}. Links work both ways.")
    if others := [title for title, rows in rows_by_title.items() if title and rows]:
        warn(f"Not read: {listed(others)}.")
    return listing


def _add_nodes(listing: Listing, table: Table) -> None:
    positions = list(zip(table.read("lon", table.number), table.read("lat", table.number), strict=True))
    axes = axes_of([(x, y) for x, y in positions if x is not None and y is not None])
    for line, name, position in zip(table.lines, table.texts("node"), positions, strict=True):
        with table.file.locating_errors(line):
            listing.add_node(name, dict(zip(axes, position, strict=True)))


def _interfaces(table: Table) -> list[Row]:
    columns: dict[str, Sequence[object]] = {
        "interface": table.read("name", str),
        "name": [circuit and f"circuit {circuit}" for circuit in table.read("circuit_id", str)],
        "cost": table.read("cost", table.number),
        "capacity": table.read("capacity", table.number),
    }
    ends = zip(table.read("from", str, True), table.read("to", str, True), strict=True)
    return [
        (a, b, {key: column[row] for key, column in columns.items() if column[row] is not None})
        for row, (a, b) in enumerate(ends)
    ]
