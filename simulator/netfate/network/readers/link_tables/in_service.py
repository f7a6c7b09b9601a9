"""Leaving out the rows of a table that are no links in service, such as planned cables and power cables."""

import re

from netfate.files.columns import Column
from netfate.files.table import Table
from netfate.files.text import choosing

_NOT_IN_SERVICE = re.compile(
    r"planned|planning|proposed|future|(on )?order(ed)?|staged|reserved|(de)?provisioning|deprovisioned|decom(m\w*)?|"
    r"retired|ceased|removed|cancell?ed|terminated|inactive|disabled|disconnected|offline|"
    r"(not in|out of) (service|use)|under construction|geplant|stillgelegt",
    re.IGNORECASE,
)
_IN_SERVICE = re.compile(
    r"connected|active|live|in service|in use|operational|installed|production|enabled", re.IGNORECASE
)
_OTHER_PORT = re.compile(r"(con|console|aux|ttys|psu|power( ?port)?|outlet)[ _-]?\d{0,3}", re.IGNORECASE)
_FALSE = re.compile(r"false|no|n|0", re.IGNORECASE)
_NO_NETWORK_CABLE = re.compile(r"(dcim\W*)?(power|console)[ _]?(server)?[ _]?(port|outlet|feed|cable)?", re.IGNORECASE)


def leave_out_other_cables(table: Table) -> None:
    """Leave out rows by their status or their type, with a warning, unless the user skips by that column."""
    for index in [column.index for column in table.free_columns() if not table.is_skipped_by_user(column)]:
        column = Column(index, table.header[index], table.rows)
        unwanted = {text for text in column.values if len(text) < 40 and _is_unwanted(column, text)}
        rows = [row for row, text in enumerate(column.cells) if text in unwanted] if unwanted else []
        if len(rows) < len(table.rows):
            values, keeping = " or ".join(sorted(unwanted)), choosing("skip", "skip", {column.header: "nothing"})
            table.leave_out(rows, f"whose {column.header} is {values}. To keep them, give {keeping}.")
    ports = [table.column(role) for role in ("from_port", "to_port") if role in table.column_of]
    if ports and not any(map(table.is_skipped_by_user, ports)):
        rows = [
            row
            for row, cells in enumerate(table.rows)
            if any(_OTHER_PORT.fullmatch(cells[port.index]) for port in ports)
        ]
        keeping = choosing("skip", "skip", {ports[0].header: "nothing"})
        table.leave_out(rows, f"at a console or power port. To keep them, give {keeping}.")


def _is_unwanted(column: Column, text: str) -> bool:
    if _NOT_IN_SERVICE.fullmatch(
        re.sub(r"^(to be|being|pending) |\s*[-(:,].*| (for|in|on|since|until) .*\d.*", "", text, flags=re.IGNORECASE)
    ):
        is_status = column.is_headed("status|state|lifecycle") and not column.is_headed(
            "bfd|stp|lacp|poe|protection|encryption"
        )
        return is_status or (not text.lower().endswith(("active", "abled")) and column.mostly(_IN_SERVICE.fullmatch))
    if _FALSE.fullmatch(text):
        return bool(column.spellings & {"enabled", "active", "inservice", "connected"})
    return bool(_NO_NETWORK_CABLE.fullmatch(text)) and column.is_headed("type|kind")
