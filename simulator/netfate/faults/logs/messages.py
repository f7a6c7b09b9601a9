"""The messages in which routers report that a link or an adjacency went down or came up."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from netfate.files.table import Table
from netfate.network.ports import port_key


class Change(NamedTuple):
    port: str
    """The port, or for a BGP session the neighbour."""
    is_down: bool
    is_planned: bool
    is_session: bool


_PORT = r"(?P<port>[A-Za-z][\w/.-]{0,40}?\d(?::\d+)?|\d+/[\d/]+)(?![\w/])"
_PEER = r"(?P<peer>[\da-fA-F.:]{3,45}|[a-z][\w.-]{1,40})"
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        # Links: Cisco IOS and IOS XR, Arista, NX-OS, Junos, Huawei, Linux and RouterOS.
        rf"interface {_PORT}(?: \(.{{0,100}}?\))?,? changed state to (?P<state>(administratively )?down|up)",
        rf"ETHPORT-\d-IF_(?P<state>DOWN_ADMIN|DOWN|UP)\w{{0,40}}:(?: %\$.{{0,30}}?%\$)? interface {_PORT}",
        rf"SNMP_TRAP_LINK_(?P<state>DOWN|UP).{{0,200}}?ifName[ =\"]+{_PORT}",
        rf"interface {_PORT} (?:has )?(?:entered|turned into) (?:the )?(?P<state>down|up) state",
        rf"\b{_PORT}:? (?:NIC )?link (?:is |status is )?(?P<state>down|up)\b",
        rf"(?:interface|port) {_PORT} is (?:now )?(?P<state>(administratively )?down|up|off-line|on-line)\b",
        # OSPF and IS-IS: Cisco, FRR, Arista and Junos.
        rf"\bNbr .{{1,100}}? on {_PORT}\S{{0,50}} (?:in area \S{{1,20}} )?(?:from )?"
        r"(?:(?:Full (?:to|->)|went(?= DOWN)) (?P<state>\w+)|(?:\w+ (?:to|->)|went) (?P<up>Full))",
        r"OSPF_ADJACENCY_(?:(?P<state>TEARDOWN)|(?P<up>ESTABLISHED)).{0,60}?interface (?P<port>[\w./]{1,40})",
        rf"RPD_OSPF_NBR(?P<state>DOWN|UP).{{0,100}}?\(realm \S{{1,20}} {_PORT}",
        rf"RPD_ISIS_ADJ(?P<state>DOWN|UP).{{0,100}}? on {_PORT}",
        rf"Adjacency to \S{{1,80}} \({_PORT}\)(?: \(L\d\)| for level-\d)? (?:changed from \w+ to "
        r")?(?P<state>Down|Up)\b",
        # BGP: Cisco, FRR, Junos and Arista.
        rf"ADJCHANGE:?.{{0,40}}? neighbor {_PEER}.{{0,80}}? (?P<state>Down|Up)\b",
        rf"peer {_PEER}.{{0,100}}?(?:from|old state) (?:Established.{{1,60}}?(?:to|new state) (?P<state>\w+)"
        rf"|\w+.{{1,60}}?(?:to|new state) (?P<up>Established))",
    )
]
_VIRTUAL = re.compile(r"vl(an)?\d|lo(opback)?\d|null\d|virtual|irb|nve\d|docker|veth|vnet|br-", re.IGNORECASE)
_ADMINISTRATIVE = re.compile(
    r"admin(istratively|[ _]?down)|DOWN_ADMIN|ifAdminStatus down|Admin\. shutdown", re.IGNORECASE
)
_MAX_MESSAGE, _MESSAGES_OF_ONE_CHANGE = 600, 3


def change_in(message: str) -> Change | None:
    """Return what a message reports, or None if it is about something else, such as a virtual interface."""
    message = message[:_MAX_MESSAGE]
    if match := next(filter(None, (pattern.search(message) for pattern in _PATTERNS)), None):
        found = match.groupdict()
        port, state = found.get("port") or found["peer"], (found["state"] or "up").lower()
        if not _VIRTUAL.match(port):
            is_down = state not in ("up", "on-line")
            return Change(
                port.removesuffix(".0"), is_down, is_down and bool(_ADMINISTRATIVE.search(message)), "peer" in found
            )
    return None


def add_changes(table: Table, changes: Sequence[Change | None], hosts: Sequence[str]) -> None:
    """Add the columns `port`, `state` and `kind`. A row without a change gets the state `unknown`.

    BGP sessions count only in a log without links, since most of them go down with a link and would count it again.
    """
    if any(change and not change.is_session for change in changes):
        changes = [None if change and change.is_session else change for change in changes]
    spelling: dict[tuple[str, str], str] = {}
    falling: dict[tuple[str, str], list[int]] = defaultdict(list)
    ports, planned = [], set[int]()
    for row, (host, change) in enumerate(zip(hosts, changes, strict=True)):
        key = host, port_key(change.port) if change and not change.is_session else change.port if change else ""
        ports.append(spelling.setdefault(key, change.port if change else ""))
        if change and change.is_down:
            (rows := falling[key]).append(row)
            if change.is_planned and len(rows) <= _MESSAGES_OF_ONE_CHANGE:
                planned.update(rows)
            elif rows[0] in planned:
                planned.add(row)
        elif change:
            falling.pop(key, None)
    table.add_column("port", "port", ports)
    table.add_column("event", "state", ("unknown" if not c else "down" if c.is_down else "up" for c in changes))
    table.add_column("kind", "kind", ("planned" if row in planned else "" for row in range(len(changes))))


def read_messages(table: Table) -> None:
    """Take the port and the state from a column of routers' messages, if the table has one."""
    free = table.free_columns()
    for column in free:
        if column.mostly(lambda text: " " in text) and any(map(change_in, column.values[:2000])):
            hosts = next(
                (c.cells for c in free if c.is_headed("host|hostname|device|router|node|source")),
                [""] * len(table.rows),
            )
            table.give("message", column)
            add_changes(table, list(map(change_in, column.cells)), hosts)
            return
