"""Turning the cells of a table of links or nodes into attributes."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from netfate.files.table import Table
from netfate.network.attributes import LINK_KEYS, NODE_KEYS, QUANTITIES, unit_option
from netfate.network.readers.link_tables.risk_groups import read_risk_groups
from netfate.network.readers.link_tables.roles import UNIT_ROLES
from netfate.units import parse_share

_TEXT_ROLES = ("name", "kind", "from_port", "to_port")
_NUMBER_ROLES = ("cost", "lon", "lat", "x_km", "y_km", "x", "y")
_UNKNOWN = ("auto", "unknown", "tbd", "tbc")


def row_attributes(table: Table, units: Mapping[Any, str]) -> Iterator[dict[str, Any]]:
    """Iterate over the attributes of each row. `units` has the user's units for bare numbers.

    A column becomes an attribute that is named after its header, unless a usual header gives it a role.
    """
    columns: dict[str, list[Any]] = {}
    for role in table.column_of:
        if role in QUANTITIES:
            columns[QUANTITIES[role].key] = _quantities(table, role, units.get(role))
        elif role == "probability":
            columns[role] = table.read(role, partial(_probability, table))
        elif role == "risk_group":
            columns[role] = read_risk_groups(table)
        elif role in _TEXT_ROLES or role in _NUMBER_ROLES:
            columns[role] = table.read(role, str if role in _TEXT_ROLES else table.number)
    names = {table.column_of.get(role) for role in ("from", "to", "node")}
    taken = (set(table.column_of.values()) - table.inferred) | names
    for column, header in enumerate(table.header):
        if header and column not in taken:
            columns.setdefault(_attribute_name(table, header), [row[column] or None for row in table.rows])
    rows = zip(*columns.values(), strict=True) if columns else [()] * len(table.rows)
    return ({key: value for key, value in zip(columns, row, strict=True) if value is not None} for row in rows)


def _attribute_name(table: Table, header: str) -> str:
    """Return the name of a plain attribute. A column that was denied its role must not get it back by its name."""
    word = header.lower()
    if word in ("tier", "rack", "site"):
        return word
    is_denied = (
        word == "cost" or word in table.options.columns or (word == "weight" and "cost" in table.options.columns)
    )
    return (
        f"{header} column"
        if is_denied and word in (LINK_KEYS | {"weight"} if "to" in table.column_of else NODE_KEYS)
        else header
    )


def _quantities(table: Table, role: str, given_unit: str | None) -> list[float | None]:
    """Read a column with a unit. The unit is that of the cell, of a column of units, of the header, or the user's."""
    if (unit_column := table.column_of.get(UNIT_ROLES.get(role, ""))) is not None:
        column = table.column_of[role]
        for row in table.rows:
            if row[column][-1:].isdigit() and row[unit_column]:
                row[column] += f" {row[unit_column]}"
    unit = table.unit_of(role) or given_unit

    def read(text: str) -> float | None:
        return (
            None
            if text.lower() in _UNKNOWN
            else table.quantity(text, QUANTITIES[role].measure, unit, unit_option(role))
        )

    return table.read(role, read)


def _probability(table: Table, text: str) -> float:
    """Read a cell as a probability. It is a percentage if the cell or the column's header has a percent sign."""
    digits, sign = table.split_number(text)
    if not sign and "%" in table.header[table.column_of["probability"]]:
        sign = "%"
    return parse_share(digits + sign)
