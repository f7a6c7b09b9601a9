"""The risk groups of a table's rows, which may be listed in one cell or spread over several columns."""

import re
from collections.abc import Collection

from netfate.files.columns import EMPTY_CELLS, Column
from netfate.files.table import Table

RISK_GROUP_HEADERS = "riskgroup riskgroups srlg srlgs srg sharedrisk sharedriskgroup sharedrisklinkgroup duct conduit"


def assign_risk_groups(table: Table) -> None:
    """Give the role `risk_group` to the likeliest header, and further roles to the same header with other numbers."""
    if not table.lacks("risk_group"):
        return

    def stem(column: Column) -> str:
        return "".join(
            word for word in column.words if not word.isdigit() and len(word) > 1 and word not in ("id", "ids", "list")
        )

    free = table.free_columns()
    plain = [word for word in RISK_GROUP_HEADERS.split() if any(word in column.spellings for column in free)]
    for word in plain or RISK_GROUP_HEADERS.split():
        if columns := [column for column in free if word in column.spellings or stem(column) == word]:
            for number, column in enumerate(columns, 1):
                role = "risk_group" if number == 1 else f"risk_group {number}"
                table.give(role, column, is_inferred=word not in column.spellings)
            return


def read_risk_groups(table: Table) -> list[list[str] | None]:
    """Return the names of each row's groups."""
    columns = [table.column(role) for role in table.column_of if role.startswith("risk_group")]
    items = {text: _items(text) for column in columns for text in column.values}
    alone = {item for listed in items.values() for item in listed}
    names = {text: [name for item in listed for name in _names(item, alone)] for text, listed in items.items()}
    if split := next((text for text in items if names[text] != items[text]), None):
        table.file.notes.append(f"Cells such as {split} list several risk groups.")
    rows = zip(*(column.cells for column in columns), strict=True)
    return [list(dict.fromkeys(name for text in cells for name in names.get(text, ()))) or None for cells in rows]


def _items(text: str) -> list[str]:
    """Split a cell at its commas, semicolons, bars and line breaks, also in a list such as ['a', 'b']."""
    is_list = text[:1] + text[-1:] in ("[]", "{}")
    items = (item.strip(" '\"" if is_list else " ") for item in re.split(r"[;,|\n]", text[1:-1] if is_list else text))
    return [item for item in items if item.lower() not in EMPTY_CELLS]


def _names(item: str, alone: Collection[str]) -> list[str]:
    """Split an item at spaces, + and /, if the pieces are groups. `duct 1` is one name, and `100 200` is two."""
    pieces = [piece for piece in re.split(r"[\s+/]+", item) if piece]
    are_known = [piece in alone for piece in pieces]
    are_codes = all(re.search(r"\d", piece) for piece in pieces)
    sizes = [len(piece) for piece in pieces] or [0]
    are_alike = (
        len({re.sub(r"\d+", "0", piece) for piece in pieces}) == 1 and max(sizes) - min(sizes) < 3 and "/" not in item
    )
    return pieces if pieces and (all(are_known) or (are_codes and (any(are_known) or are_alike))) else [item]
