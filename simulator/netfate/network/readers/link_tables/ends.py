"""Finding the two columns that name the ends of a link, and those that name their ports.

Headers such as `Device A` and `remote_site` have a side and a level. Two columns of one level and of opposite sides are
a candidate, and their values decide between candidates: the two ends of links draw on the same names.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, product
from typing import Literal, NamedTuple

from netfate.files.columns import Column
from netfate.files.roles import usual
from netfate.files.table import Table
from netfate.network.ports import is_port, port_key, split_port
from netfate.network.readers.link_tables.host_names import first_label

END_CLUES = usual(
    **{
        "from": "from source src aend enda a nodea anode sitea asite devicea adevice aside sidea node1 end1 fromnode "
        "sourcenode fromsite sourcedevice localdevice local origin u von",
        "to": "to target dst dest destination zend bend endz endb z nodez nodeb znode bnode sitez siteb zsite bsite "
        "devicez deviceb zdevice bdevice zside bside sidez sideb node2 end2 tonode targetnode destinationnode tosite "
        "targetdevice remotedevice remote neighbor neighbour v nach",
    }
)
"""The usual headers of the two ends of a link."""

Level = Literal["port", "device", "site", "other"]
_NEIGHBOUR = "remote|rem|neighbou?r|neigh|nbr|peer|lldp|cdp|adjacent|connected"
_SIDES = (
    "a|local|loc|from|source|src|near|origin|left|start|first|head|1",
    f"b|z|to|target|dst|dest|destination|far|right|second|tail|2|{_NEIGHBOUR}",
)
_NO_NAMES = (
    "rack|type|ip|address|addr|mac|chassis|lat|latitude|lon|longitude|role|platform|model|descr?|description|url|"
    "capabilit(y|ies)|status|state|vlan|speed|date|time|version|vendor|tenant|cost|metric|by|serial|asn?"
)
_LEVELS: Sequence[tuple[Level, str]] = (
    ("other", _NO_NAMES),
    ("port", "ports?|interfaces?|intf|intrfce|int|iface|if|ifname"),
    ("device", "devices?|dev|nodes?|hosts?|hostname|router|switch|system|sys|sysname|ne|equipment|parent|server"),
    ("site", "site|pop|city|location|office|facility|town|exchange|building|room|dc|region"),
    ("port", "terminations?"),
)
_FILLERS = "end|side|point|endpoint|object|name|id"
_MAX_COLUMNS_COMPARED = 30


class Pair(NamedTuple):
    """Two columns that may be the ends of links."""

    first: Column
    second: Column

    @property
    def headers(self) -> dict[str, str]:
        return {"from": self.first.header, "to": self.second.header}

    def overlap(self) -> float:
        """Return the share of the names in the poorer column that the other has too."""
        first, second = ({_short(text) for text in column.values} for column in self)
        return len(first & second) / max(min(len(first), len(second)), 1)

    def differs(self) -> float:
        """Return the share of the rows whose two ends differ."""
        return sum(a != b for a, b in zip(self.first.cells, self.second.cells, strict=True)) / max(
            len(self.first.cells), 1
        )


def _short(name: str) -> str:
    return first_label((split_port(name) or [name])[0].lower())


def _side(column: Column) -> int | None:
    """Return 0 or 1 for the first or the second end, or None if the header names neither."""
    return next((side for side in (1, 0) if column.is_headed(_SIDES[side])), None)


def _level(column: Column) -> Level:
    if level := next((level for level, words in _LEVELS if column.is_headed(words)), None):
        return level
    others = [word for word in column.words if not Column(0, word).is_headed("|".join([*_SIDES, _FILLERS]))]
    if others or _side(column) is None:
        return "other"
    return "port" if column.is_headed("name") and column.mostly(is_port) else "device"


def _pairs(columns: Sequence[Column]) -> list[Pair]:
    """Return the pairs of a first side and a second side. A column of no side may be the first."""
    by_side = {side: [column for column in columns if _side(column) == side][:5] for side in (0, 1, None)}
    pairs = [Pair(*pair) for pair in product(by_side[0] + by_side[None], by_side[1])]
    return [pair for pair in pairs if pair.first.has_names and pair.second.has_names]


def _best(pairs: Collection[Pair]) -> Pair | None:
    """Return the first pair whose columns share most. Names go before numbers."""
    return max(pairs, key=lambda pair: (not pair.first.has_numbers, pair.overlap()), default=None)


def _usual_pair(free: Sequence[Column]) -> list[Column | None]:
    return [
        next(
            (
                column
                for clue in END_CLUES
                if clue.role == role
                for column in free
                if clue.matches(column) and not column.has_instants
            ),
            None,
        )
        for role in ("from", "to")
    ]


def is_neighbour_table(table: Table) -> bool:
    """Return whether each row is what a device reports of a neighbour, so that a link may be there from both ends."""
    if table.column("to").is_headed(_NEIGHBOUR):
        return True
    if "from_port" not in table.column_of or "to_port" not in table.column_of:
        return False
    ends = (
        [
            (_short(node).partition("(")[0], port_key(port))
            for node, port in zip(table.texts(end), table.texts(f"{end}_port"), strict=True)
        ]
        for end in ("from", "to")
    )
    rows = {(a, b) for a, b in zip(*ends, strict=True) if a[1] and b[1]}
    return 2 * sum((b, a) in rows for a, b in rows if a != b) > len(rows)


def assign_ends(table: Table, known_nodes: Collection[str] = (), guesses: bool = True) -> None:
    """Give the roles `from` and `to`, both or neither. With `guesses`, the values alone may decide."""
    free = table.free_columns()
    first, second = (
        table.column(role) if role in table.column_of else column
        for role, column in zip(("from", "to"), _usual_pair(free), strict=True)
    )
    pair = Pair(first, second) if first and second else None
    if table.lacks("from") and table.lacks("to"):
        pair = _choose(table, pair, free, known_nodes) or (_guess(table, free) if guesses else None)
    if pair:
        for role, column in zip(("from", "to"), pair, strict=True):
            table.give(role, column)


def _choose(table: Table, usual_pair: Pair | None, free: Sequence[Column], known_nodes: Collection[str]) -> Pair | None:
    """Choose between the usual headers, devices and sites."""
    devices, sites, ports = (
        _best(_pairs([c for c in free if _level(c) == level])) for level in ("device", "site", "port")
    )
    if usual_pair and "site" not in map(_level, usual_pair):
        return devices if devices and devices.overlap() and not usual_pair.overlap() else usual_pair
    if not (sites := usual_pair or sites) or not devices:
        has_nodes = ports and all(
            column.mostly(lambda text: split_port(text) or not (is_port(text) or text.isdigit())) for column in ports
        )
        return sites or devices or (ports if has_nodes else None)
    names = [{*zip(pair.first.cells, pair.second.cells, strict=True)} for pair in (devices, sites)]
    counts = [len({name for ends in pairs for name in ends}) for pairs in names]
    if known := [pair for pair in (devices, sites) if pair.first.mostly(known_nodes.__contains__)]:
        return known[-1]
    if counts[0] == counts[1] and devices.differs() == sites.differs():
        return sites
    if sites.differs() < 0.5 or devices.second.is_headed(_NEIGHBOUR):
        return devices
    raise table.ambiguity(
        f"the nodes may be the {counts[0]:,} devices in {devices.first.header} and {devices.second.header}, "
        f"or the {counts[1]:,} sites in {sites.first.header} and {sites.second.header}",
        table.choice(devices.headers),
        table.choice(sites.headers),
    )


def _guess(table: Table, free: Sequence[Column]) -> Pair | None:
    """Return the only two columns that draw on the same names, whatever their headers are."""
    found = list(_sharing_names(free[:_MAX_COLUMNS_COMPARED]))
    if len(found) > 1:
        readings = " or ".join(" and ".join(pair.headers.values()) for pair in found[:2])
        raise table.ambiguity(
            f"the ends of a link may be {readings}", *(table.choice(pair.headers) for pair in found[:2])
        )
    for pair in found:
        table.doubts.append(
            f"{pair.first.header} and {pair.second.header} are taken for the ends of a link, because they share names. "
            f"To be sure, give {table.choice(pair.headers)}."
        )
    return next(iter(found), None)


def _sharing_names(columns: Sequence[Column]) -> Iterator[Pair]:
    named = [column for column in columns if column.has_names and (not column.has_numbers or column.index < 2)]
    named = [column for column in named if not column.is_headed(_NO_NAMES) and not column.mostly(is_port)]
    for pair in map(Pair._make, combinations(named, 2)):
        is_paired = _side(pair.first) != _side(pair.second) and len({*pair.first.words} ^ {*pair.second.words}) <= 2
        if pair.differs() > 0.9 and (pair.overlap() >= 0.3 or (is_paired and None not in map(_side, pair))):
            yield pair


def assign_ports(table: Table) -> None:
    """Give the roles `from_port` and `to_port`. Ports that are written into the ends' cells are split off."""
    if _split_ends(table):
        return
    columns = [column for column in table.free_columns() if _level(column) == "port" and column.values]
    columns += [
        column
        for column in table.free_columns()
        if _side(column) is not None and column.words[-1] == "name" and _level(column) == "device"
    ]
    columns.sort(key=lambda column: not column.mostly(is_port))
    for role, sides in (("from_port", (0, None)), ("to_port", (1,))):
        if table.lacks(role) and (column := next((c for side in sides for c in columns if _side(c) == side), None)):
            table.give(role, column)


def _split_ends(table: Table) -> bool:
    """Split cells such as `r1[Gi0/0]`, if most have a port and hardly any port has two peers."""
    ends = table.column("from"), table.column("to")
    parts = {text: split_port(text) for column in ends for text in column.values}
    nodes = {part[0] for part in parts.values() if part}
    for text in [text for text, part in parts.items() if not part]:  # A known node may have a port of any name.
        halves = (text.partition(":"), text.rpartition(" "))
        parts[text] = next(((node, port) for node, _, port in halves if node in nodes and port), None)
    peers = {(a, b) for row in zip(ends[0].cells, ends[1].cells, strict=True) for a, b in (row, row[::-1])}
    if (
        sum(map(bool, parts.values())) < 0.7 * len(parts)
        or len(peers) > 1.3 * len(parts)
        or not table.lacks("from_port")
    ):
        return False
    if len(nodes) < 2:
        return False
    for role, column in zip(("from_port", "to_port"), ends, strict=True):
        split = [parts.get(text) or (text, "") for text in column.cells]
        table.add_column(role, f"the port in {column.header}", (port for _, port in split))
        for row, (node, _) in zip(table.rows, split, strict=True):
            row[column.index] = node
    return True
