"""Finding what names the element in a log: one column, the two ends of a link, or a host with its port."""

import re
from functools import partial
from itertools import combinations

from netfate.files.columns import Column
from netfate.files.roles import Clue, ValueTest, assign, usual
from netfate.files.table import Table
from netfate.network.ports import is_port
from netfate.network.readers.link_tables.ends import assign_ends


def _is_no_web_link(column: Column) -> bool:
    return not (column.is_headed("link") and column.mostly(lambda text: "://" in text))


NAME_CLUES = usual(
    _is_no_web_link,
    element="element link linkname linkid circuit circuitid node nodeid nodename server serverid host hostname "
    "device deviceid switch router component asset machine unit equipment name",
)
_NOT_A_NAME = (
    "type|status|state|count|group|policy|class|category|owner|by|url|os|model|vendor|role|impact\\w*|level|tags?"
)


_HOSTS = "hosts?|hostname|device|node|router|switch|server|sysname|instance|element|equipment|asset"
_MONITORS = "monitor|check|sensor|service|object|resource|entity|target|component"
_OTHER_END = r"^(?!.*\b(remote|neighbou?r|peer|speed|status|state|type|alias|descr\w+)\b).*"
_PORT_IN_PROBLEM = re.compile(r"Interface ([^\s(]{1,50})(\(.{0,200}\))?: Link down", re.IGNORECASE)
"""The name of Zabbix's trigger for a port."""


def _naming(words: str, fits: ValueTest = lambda column: column.has_names) -> Clue:
    header = rf"^(?!.*\b({_NOT_A_NAME})\b).*\b({words})( (name|id|ref|reference|no|number|ip|address))?$"
    return Clue("element", header, lambda column: fits(column) and _is_no_web_link(column))


def assign_element(table: Table, has_events: bool, is_log: bool) -> None:
    roles = table.column_of
    assign(table, [*NAME_CLUES[:-1], _naming("ci|configuration item")])
    if "element" not in roles:
        assign_ends(table, guesses=False)
    if "from" in roles and "to" in roles:  # A circuit's name tells parallel links apart.
        is_of_one_link = partial(_is_of_one_link, table)
        assign(table, [NAME_CLUES[-1]._replace(fits=is_of_one_link), _naming("circuit|link|cable", is_of_one_link)])
        return
    assign(table, [_naming("circuit|link|cable"), _naming(_HOSTS), NAME_CLUES[-1], _naming(_MONITORS)])
    assign(table, [_naming("source")] if "message" in roles else [_naming("site|pop"), _naming("interface|port")])
    if not is_log:
        return
    if "element" not in roles:
        _guess_element(table)
    elif table.column("element").is_headed(_HOSTS) and "element" not in table.options.columns:
        _assign_port(table, has_events)


def _is_of_one_link(table: Table, column: Column) -> bool:
    ends = map(frozenset, zip(table.texts("from"), table.texts("to"), strict=True))
    return column.has_names and len(set(zip(column.cells, ends, strict=True))) == len(set(column.cells))


def _assign_port(table: Table, has_events: bool) -> None:
    hosts = table.texts("element")

    def differs(column: Column) -> bool:
        return column.has_names and len(set(zip(hosts, column.cells, strict=True))) > len(set(hosts))

    def has_ports(column: Column) -> bool:
        return column.mostly(is_port) or (differs(column) and (has_events or not column.has_numbers))

    services = Clue("port", "^(service( name| description)?|neighbou?r|peer|sensor)$", differs)
    assign(table, [Clue("port", rf"{_OTHER_END}\b(interface|ifname|ifdescr|intf|if|port)", has_ports)])
    if has_events:
        assign(table, [services, Clue("port", "^type$", lambda column: column.mostly(is_port))])
    for column in table.free_columns():
        if not table.lacks("port"):
            break
        if any(map(_PORT_IN_PROBLEM.search, column.values[:1000])):
            found = map(_PORT_IN_PROBLEM.search, column.cells)
            table.add_column("port", f"the port in {column.header}", (match[1] if match else "" for match in found))
        elif services.matches(column) and differs(column):
            choice = table.choice({"port": column.header})
            table.doubts.append(
                f"An outage of any {column.header} counts as one of its host. To tell them apart, give {choice}."
            )


def _guess_element(table: Table) -> None:
    """Take the only column of recurring identifiers, such as sw1 or a--b, for the element."""
    if not table.lacks("element"):
        return
    found = [
        column
        for column in table.free_columns()
        if 1 < len(column.values) < len(column.cells)
        and not column.is_headed(f"{_NOT_A_NAME}|priority|severity|urgency|cause|code|version")
        and not column.has_instants
        and column.mostly(re.compile(r"[^\W\d][\w.-]+\d[\w.-]*|\S+--\S+").fullmatch)
    ]
    if found and all(a.groups_rows_like(b) for a, b in combinations(found, 2)):
        table.give("element", found[0])
        choice = table.choice({"element": "none"})
        table.doubts.append(f"{found[0].header} is taken to name the element. If it does not, give {choice}.")
