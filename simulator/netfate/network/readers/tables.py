"""The reader of a table of links in CSV, TSV, xlsx or JSON, with an optional table of nodes."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Literal

from netfate.diagnostics import warn, warnings_about
from netfate.errors import listing as listed
from netfate.errors import plural
from netfate.files.table import AmbiguityError, Table, TableOptions
from netfate.files.table_search import find_tables, read_table
from netfate.files.text import UserFile, choosing
from netfate.network.listing import Listing
from netfate.network.readers.link_tables.attributes import row_attributes
from netfate.network.readers.link_tables.both_ends import Row, merge_both_ends
from netfate.network.readers.link_tables.ends import is_neighbour_table
from netfate.network.readers.link_tables.host_names import unify_host_names
from netfate.network.readers.link_tables.in_service import leave_out_other_cables
from netfate.network.readers.link_tables.roles import link_layout, node_layout
from netfate.settings import Flag

_NODE_ONLY_ROLES = set(node_layout().roles) - set(link_layout().roles)


class LinkTable(TableOptions):
    """The options that say how to read a table of links."""

    node_file: str | None = None
    """The path of a table of nodes. In a workbook, a sheet named Nodes is read as this table."""
    units: dict[Literal["length", "delay", "capacity", "mttf", "mttr"], str] = {}  # noqa: RUF012
    """For a quantity, the unit of its numbers that have no unit, as in `{mttf: h}`."""
    directed: Flag | None = None
    """Whether the table has each link once for each direction."""

    def unused(self, file: UserFile, reasons: Mapping[str, str]) -> dict[str, str]:
        unused = super().unused(file, reasons)
        return {key: reason for key, reason in unused.items() if not (key == "encoding" and self.node_file)}


def read_tables(file: UserFile, options: LinkTable) -> Listing:
    """Read the table of links, and the table of nodes if there is one. A node that only links name is a switch."""
    node_file = UserFile(Path(options.node_file), options.encoding) if options.node_file else file
    links = _link_table(file, node_file, options)
    are_neighbours = is_neighbour_table(links)
    leave_out_other_cables(links)
    _check_ends(links, are_neighbours)
    listing = Listing()
    if nodes := _node_table(node_file, options, {*links.texts("from"), *links.texts("to")}):
        for line, name, data in zip(
            nodes.lines, nodes.texts("node"), row_attributes(nodes, options.units), strict=True
        ):
            with nodes.file.locating_errors(line):
                listing.add_node(name, data)
        file.notes += [f"{node_file.path.name}: {note}" for note in node_file.notes if options.node_file]
    in_node_table = dict.fromkeys(map(str, listing.nodes))
    unify_host_names(links, in_node_table, are_neighbours)
    rows: list[Row] = list(
        zip(links.texts("from"), links.texts("to"), row_attributes(links, options.units), strict=True)
    )
    listing.links = merge_both_ends(file, rows, options.directed, are_neighbours)
    file.notes.append(f"{plural(len(rows), 'row')} gave {plural(len(listing.links), 'link')}.")
    listing.add_ends()
    if nodes and (missing := [str(name) for name in listing.nodes if name not in in_node_table]):
        warn(f"The table of nodes lacks {plural(len(missing), 'node')}, now switches: {listed(missing, 5)}.")
    _warn_of_case_variants(listing)
    return listing


def _link_table(file: UserFile, node_file: UserFile, options: LinkTable) -> Table:
    """Read the table of links. If its ends are ambiguous, the names in the table of nodes may decide."""
    headers = {role: header for role, header in options.columns.items() if role not in _NODE_ONLY_ROLES}
    link_options = options.model_copy(update={"columns": headers})
    try:
        return read_table(file, link_options, link_layout())
    except AmbiguityError:
        nodes = _node_table(node_file, options, ())
        if nodes is None:
            raise
        node_file.notes.clear()
        return read_table(file, link_options, link_layout(set(nodes.texts("node"))))


def _node_table(file: UserFile, options: LinkTable, ends: Collection[str]) -> Table | None:
    """Return the table of nodes, from `node_file` or from a part with a title such as Nodes, or else None."""
    headers = {role: header for role, header in options.columns.items() if role in _NODE_ONLY_ROLES}
    node_options, layout = options.model_copy(update={"sheet": None, "columns": headers, "skip": {}}), node_layout(ends)
    if options.node_file:
        with warnings_about(file.path.name):
            return read_table(file, node_options, layout)
    if not file.has_parts and not file.is_workbook:
        return None
    tables, _ = find_tables(file, node_options, layout)
    return next((table() for name, table in tables.items() if re.search(layout.title, name, re.IGNORECASE)), None)


def _check_ends(table: Table, are_neighbours: bool) -> None:
    """Refuse a row that lacks an end. In a table of neighbours, that is a port without a neighbour."""
    if are_neighbours:
        table.leave_out([row for row, name in enumerate(table.texts("to")) if not name], "without a neighbour", False)
    for role in ("from", "to"):
        if "" in (names := table.texts(role)):
            skipping = choosing("skip", "skip", {table.column(role).header: ""})
            raise table.file.error(
                f"a link needs both its ends. If such rows are no links, give {skipping}.", table.lines[names.index("")]
            )


def _warn_of_case_variants(listing: Listing) -> None:
    """Warn of the nodes whose names differ only in letter case."""
    first_spellings: dict[str, str] = {}
    variants = []
    for name in map(str, listing.nodes):
        if (first := first_spellings.setdefault(name.casefold(), name)) != name:
            variants.append(f"{first} and {name}")
    if variants:
        warn(f"These differ only in letter case, and are different nodes: {listed(variants, 3)}.")
