"""The reader of a table of links in CSV, TSV or xlsx, with an optional table of nodes."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal

from netfate.diagnostics import warn, warnings_about
from netfate.errors import listing as listed
from netfate.errors import plural
from netfate.files.table import Table, TableOptions, find_tables, header_synonyms, normalize_header, read_table
from netfate.files.text import UserFile, option
from netfate.network.attributes import QUANTITIES, unit_option
from netfate.network.listing import Listing
from netfate.settings import Flag
from netfate.units import parse_share

END_ROLES = header_synonyms(
    **{
        "from": "from source src aend enda a nodea anode sitea asite devicea adevice aside sidea node1 end1 fromnode "
        "sourcenode fromsite sourcedevice localdevice local origin u von",
        "to": "to target dst dest destination zend bend endz endb z nodez nodeb znode bnode sitez siteb zsite bsite "
        "devicez deviceb zdevice bdevice zside bside sidez sideb node2 end2 tonode targetnode destinationnode tosite "
        "targetdevice remotedevice remote neighbor neighbour v nach",
    }
)
"""The usual headers of the two ends of a link."""
_FAILURE_ROLES = header_synonyms(
    mttf="mttf meantimetofailure mtbf meantimebetweenfailures",
    mttr="mttr meantimetorepair repairtime meanrepairtime",
    probability="probability failureprobability unavailability",
    risk_group="riskgroup riskgroups srlg srlgs srg sharedrisk sharedriskgroup sharedrisklinkgroup duct conduit",
)
_LINK_ROLES = (
    END_ROLES
    | _FAILURE_ROLES
    | header_synonyms(
        name="name linkname link circuit circuitid linkid",
        length="length distance dist linklength fibrelength fiberlength",
        delay="delay latency propagationdelay",
        capacity="capacity bandwidth speed bw linkspeed",
        cost="cost metric igpmetric igpcost ospfcost weight",
    )
)
_NODE_ROLES = _FAILURE_ROLES | header_synonyms(
    node="node name nodename hostname device id nodeid label site",
    kind="kind role type",
    lon="lon lng long longitude",
    lat="lat latitude",
    x_km="xkm",
    y_km="ykm",
    x="x",
    y="y",
)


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


def _probability(table: Table, text: str) -> float:
    """Read a cell as a probability. It is a percentage if the cell or the column's header has a percent sign."""
    digits, sign = table.split_number(text)
    if not sign and "%" in table.header[table.column_of["probability"]]:
        sign = "%"
    return parse_share(digits + sign)


def _row_attributes(table: Table, options: LinkTable, *left_out: str) -> Iterator[dict[str, Any]]:
    """Iterate over the attributes of each row, without the roles in `left_out`.

    A column that has no role becomes an attribute that is named after its header.
    """
    columns: dict[str, list[Any]] = {}
    for role in (role for role in table.column_of if role not in left_out):
        if role in QUANTITIES:
            measure = QUANTITIES[role].measure
            unit = table.unit_of(role) or options.units.get(role)  # type: ignore[call-overload]
            reader = partial(table.quantity, measure=measure, unit=unit, unit_option=unit_option(role))
            columns[QUANTITIES[role].key] = table.read(role, reader)
        elif role == "probability":
            columns[role] = table.read(role, partial(_probability, table))
        else:
            columns[role] = table.read(role, str if role in ("name", "kind", "risk_group") else table.number)
    for column, header in enumerate(table.header):
        if header and column not in table.column_of.values():
            key = header.lower() if header.lower() in ("tier", "rack", "site") else header
            columns.setdefault(key, [row[column] or None for row in table.rows])
    rows = zip(*columns.values(), strict=True) if columns else [()] * len(table.rows)
    return ({key: value for key, value in zip(columns, row, strict=True) if value is not None} for row in rows)


def _node_table(file: UserFile, options: LinkTable) -> Table | None:
    """Return the table of nodes, from `node_file` or from a sheet named Nodes, Sites or Devices, or else None."""

    def is_enough(roles: Collection[str]) -> bool:
        return "node" in roles

    headers = {role: header for role, header in options.columns.items() if role not in _LINK_ROLES}
    node_options = options.model_copy(update={"sheet": None, "columns": headers})
    node_file = UserFile(Path(options.node_file), options.encoding) if options.node_file else file
    node_file.notes = file.notes
    if node_file.is_workbook:
        for name, table in find_tables(node_file, node_options, _NODE_ROLES, is_enough, None).items():
            if normalize_header(name) in ("nodes", "sites", "devices"):
                return table()
    if not options.node_file:
        return None
    with warnings_about(node_file.path.name):
        return read_table(node_file, node_options, _NODE_ROLES, is_enough, "a column for the node's name")


def read_tables(file: UserFile, options: LinkTable) -> Listing:
    """Read the table of links, and the table of nodes if there is one. A node that only links name is a switch."""
    node_only_roles = _NODE_ROLES.keys() - _LINK_ROLES.keys()
    headers = {role: header for role, header in options.columns.items() if role not in node_only_roles}
    link_options = options.model_copy(update={"columns": headers})
    links = read_table(
        file,
        link_options,
        _LINK_ROLES,
        lambda roles: "from" in roles and "to" in roles,
        "both ends of a link, such as from and to",
    )
    listing = Listing(is_directed=bool(options.directed), is_listed_both_ways=True)
    if nodes := _node_table(file, options):
        node_attributes = _row_attributes(nodes, options, "node")
        for line, name, data in zip(nodes.lines, nodes.texts("node"), node_attributes, strict=True):
            with nodes.file.locating_errors(line):
                listing.add_node(name, data)
    link_attributes = _row_attributes(links, options, "from", "to")
    for line, a, b, data in zip(links.lines, links.texts("from"), links.texts("to"), link_attributes, strict=True):
        if not (a and b):
            raise file.error("a link needs both its ends. If this row is none, remove it.", line)
        listing.links.append((a, b, data))
    in_node_table = set(listing.nodes)
    listing.add_ends()
    if nodes and (missing := [str(name) for name in listing.nodes if name not in in_node_table]):
        warn(f"The table of nodes lacks {plural(len(missing), 'node')}, now switches: {listed(missing, 5)}.")
    _warn_of_case_variants(listing)
    if options.directed is None:
        _warn_if_listed_both_ways(listing)
    return listing


def _warn_of_case_variants(listing: Listing) -> None:
    """Warn of the nodes whose names differ only in letter case."""
    first_spellings: dict[str, str] = {}
    variants = []
    for name in map(str, listing.nodes):
        if (first := first_spellings.setdefault(name.casefold(), name)) != name:
            variants.append(f"{first} and {name}")
    if variants:
        warn(f"These differ only in letter case, and are different nodes: {listed(variants, 3)}.")


def _warn_if_listed_both_ways(listing: Listing) -> None:
    """Warn if every link also appears reversed, which suggests that the table has a row for each direction."""
    counts = Counter((a, b) for a, b, _ in listing.links)
    if counts and all(counts[b, a] == count for (a, b), count in counts.items()):
        warn(f"Every link is there both ways, and so counts as two. If it is one, set {option('directed')}.")
