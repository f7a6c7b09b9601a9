"""A list of links in CSV, TSV or xlsx, with an optional table of nodes."""

from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Any, Literal

from netfate.diagnostics import warn
from netfate.errors import listing, plural
from netfate.files.table import Table, TableOptions, find_tables, read_table, spelled_like, words_of
from netfate.files.text import UserFile, option
from netfate.network.listing import QUANTITIES, Listing
from netfate.settings import Flag
from netfate.units import parse_share

ENDS = spelled_like(
    **{
        "from": "from source src aend enda a nodea anode sitea asite devicea adevice aside sidea node1 end1 fromnode "
        "sourcenode fromsite sourcedevice localdevice local origin u von",
        "to": "to target dst dest destination zend bend endz endb z nodez nodeb znode bnode sitez siteb zsite bsite "
        "devicez deviceb zdevice bdevice zside bside sidez sideb node2 end2 tonode targetnode destinationnode tosite "
        "targetdevice remotedevice remote neighbor neighbour v nach",
    }
)
_FAILURES = spelled_like(
    mttf="mttf meantimetofailure mtbf meantimebetweenfailures",
    mttr="mttr meantimetorepair repairtime meanrepairtime",
    probability="probability failureprobability unavailability",
    risk_group="riskgroup riskgroups srlg srlgs srg sharedrisk sharedriskgroup sharedrisklinkgroup duct conduit",
)
_OF_LINKS = (
    ENDS
    | _FAILURES
    | spelled_like(
        name="name linkname link circuit circuitid linkid",
        length="length distance dist linklength fibrelength fiberlength",
        delay="delay latency propagationdelay",
        capacity="capacity bandwidth speed bw linkspeed",
        cost="cost metric igpmetric igpcost ospfcost weight",
    )
)
_OF_NODES = _FAILURES | spelled_like(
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
    node_file: str | None = None
    """A table of nodes. In a workbook, a sheet named Nodes is one."""
    units: dict[Literal["length", "delay", "capacity", "mttf", "mttr"], str] = {}  # noqa: RUF012
    """Of numbers that have none."""
    directed: Flag | None = None
    """Whether the table has each link once for each direction."""


def _share(table: Table, text: str) -> float:
    digits, sign = table.split(text)
    return parse_share(digits + (sign or "%" * ("%" in table.header[table.place["probability"]])))


def _attributes(table: Table, options: LinkTable, *left_out: str) -> Iterator[dict[str, Any]]:
    """Of each row. A column without a role is kept under its header."""
    columns: dict[str, list[Any]] = {}
    for role in (role for role in table.place if role not in left_out):
        if role in QUANTITIES:
            measure, unit = QUANTITIES[role].measure, table.unit_of(role) or options.units.get(role)  # type: ignore[call-overload]
            values = table.read(
                role,
                partial(table.quantity, measure=measure, unit=unit, settled_by=option("units", f"unit {role}=UNIT")),
            )
            columns[QUANTITIES[role].key] = values
        elif role == "probability":
            columns[role] = table.read(role, partial(_share, table))
        else:
            columns[role] = table.read(role, str if role in ("name", "kind", "risk_group") else table.number)
    for column, header in enumerate(table.header):
        if header and column not in table.place.values():
            key = header.lower() if header.lower() in ("tier", "rack", "site") else header
            columns.setdefault(key, [row[column] or None for row in table.rows])
    rows = zip(*columns.values(), strict=True) if columns else [()] * len(table.rows)
    return ({key: value for key, value in zip(columns, row, strict=True) if value is not None} for row in rows)


def _node_table(file: UserFile, options: LinkTable) -> Table | None:
    def is_enough(roles: Collection[str]) -> bool:
        return "node" in roles

    own = options.model_copy(
        update={"sheet": None, "columns": {k: v for k, v in options.columns.items() if k not in _OF_LINKS}}
    )
    other = UserFile(Path(options.node_file), options.encoding) if options.node_file else file
    other.notes = file.notes
    if other.raw.startswith(b"PK"):
        for name, table in find_tables(other, own, _OF_NODES, is_enough, None).items():
            if words_of(name) in ("nodes", "sites", "devices"):
                return table()
    return read_table(other, own, _OF_NODES, is_enough, "a column for the node's name") if options.node_file else None


def read_tables(file: UserFile, options: LinkTable) -> Listing:
    own = options.model_copy(
        update={"columns": {k: v for k, v in options.columns.items() if k in _OF_LINKS or k not in _OF_NODES}}
    )
    links = read_table(
        file,
        own,
        _OF_LINKS,
        lambda roles: "from" in roles and "to" in roles,
        "both ends of a link, such as from and to",
    )
    found = Listing(is_directed=bool(options.directed), is_listed_both_ways=True)
    if nodes := _node_table(file, options):
        for line, name, data in zip(nodes.lines, nodes.texts("node"), _attributes(nodes, options, "node"), strict=True):
            with nodes.file.placing(line):
                found.add_node(name, data)
    for line, a, b, data in zip(
        links.lines, links.texts("from"), links.texts("to"), _attributes(links, options, "from", "to"), strict=True
    ):
        if not (a and b):
            raise file.error("a link needs both its ends. If this row is none, remove it.", line)
        found.links.append((a, b, data))
    listed = set(found.nodes)
    found.add_ends()
    if nodes and (missing := [str(name) for name in found.nodes if name not in listed]):
        warn(f"The table of nodes lacks {plural(len(missing), 'node')}, now switches: {listing(missing, 5)}.")
    warn(*_doubts(found, options))
    return found


def _doubts(found: Listing, options: LinkTable) -> Iterator[str]:
    spellings: dict[str, str] = {}
    if twins := [
        f"{other} and {name}"
        for name in map(str, found.nodes)
        if (other := spellings.setdefault(name.casefold(), name)) != name
    ]:
        yield f"These differ only in letter case, and are different nodes: {listing(twins, 3)}."
    ways = Counter((a, b) for a, b, _ in found.links)
    if options.directed is None and ways and all(ways[b, a] == count for (a, b), count in ways.items()):
        yield f"Every link is there both ways, and so counts as two. If it is one, set {option('directed')}."
