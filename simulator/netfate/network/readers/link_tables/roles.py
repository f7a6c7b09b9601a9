"""The roles of the columns in a table of links and in a table of nodes."""

import re
from collections.abc import Collection
from functools import partial

from netfate.files.columns import Column
from netfate.files.roles import Clue, Layout, assign, usual
from netfate.files.spellings import OTHER_UNITS
from netfate.files.table import Table
from netfate.network.attributes import QUANTITIES
from netfate.network.readers.link_tables.ends import END_CLUES, assign_ends, assign_ports
from netfate.network.readers.link_tables.risk_groups import assign_risk_groups
from netfate.units import LENGTH, Measure

_FAILURE_CLUES = usual(
    mttf="mttf meantimetofailure mtbf meantimebetweenfailures",
    mttr="mttr meantimetorepair repairtime meanrepairtime",
    probability="probability failureprobability unavailability",
)
_LENGTH = "length distance dist linklength fibrelength fiberlength"
_LINK_CLUES = _FAILURE_CLUES + usual(
    name="name linkname link circuit circuitid linkid",
    length=_LENGTH,
    delay="delay latency propagationdelay",
    capacity="capacity bandwidth speed bw linkspeed",
)
_METRIC_CLUES = usual(cost="metric igpmetric igpcost ospfcost")
_NODE_CLUES = _FAILURE_CLUES + usual(
    node="node name nodename hostname device id nodeid label site",
    kind="kind role type",
    lon="lon lng long longitude",
    lat="lat latitude",
    x_km="xkm",
    y_km="ykm",
    x="x",
    y="y",
)
_MONEY = re.compile(r"[$£€¥]|\b(usd|eur|gbp|chf|cad|aud|inr|jpy|sek|nok|dkk|pln|zar)\b", re.IGNORECASE)
_COMMERCE = "provider|carrier|supplier|vendor|contract|term|invoice|billing|mrc|nrc"
UNIT_ROLES = {"length": "length_unit", "capacity": "capacity_unit", "delay": "delay_unit"}
"""For a quantity, the role of a column that has the unit of each row."""


def link_layout(known_nodes: Collection[str] = ()) -> Layout:
    """Return the layout of a table of links. The names in a table of nodes help to find the ends."""
    return Layout(
        [*END_CLUES, *_LINK_CLUES],
        lambda roles: "from" in roles and "to" in roles,
        "both ends of a link, such as from and to",
        partial(_assign_link_roles, known_nodes),
        ("cost", "risk_group", "from_port", "to_port", *UNIT_ROLES.values()),
        r"link|interface|edge|cable|circuit|connection|neighbo",
    )


def node_layout(known_nodes: Collection[str] = ()) -> Layout:
    """Return the layout of a table of nodes. The names at the ends of the links help to find their column."""
    return Layout(
        _NODE_CLUES,
        lambda roles: "node" in roles,
        "a column for the node's name",
        partial(_assign_node_roles, known_nodes),
        ("risk_group",),
        r"(^|\b|_)(nodes|sites|devices|pops|routers)(_|\b)",
    )


def _assign_link_roles(known_nodes: Collection[str], table: Table) -> None:
    assign_ends(table, known_nodes)
    if "from" not in table.column_of or "to" not in table.column_of:
        return
    assign_ports(table)
    assign_risk_groups(table)
    lengths = "|".join(word for word, (measure, _, _) in OTHER_UNITS.items() if measure is LENGTH and word.isalpha())
    assign(table, [*_LINK_CLUES, Clue("length", f"^({_LENGTH.replace(' ', '|')}) (in )?({lengths})$")])
    _assign_cost(table)
    for quantity, role in UNIT_ROLES.items():
        if quantity in table.column_of:
            own = " ".join(table.column(quantity).words)
            assign(table, [Clue(role, f"^{re.escape(own)} (units?|uom)( value)?$")])
            assign(table, [Clue(role, r"^(units?|uom)( \d+)?$", partial(_has_units, QUANTITIES[quantity].measure))])


def _has_units(measure: Measure, column: Column) -> bool:
    known = {word for symbol, (_, words) in measure.units.items() for word in (symbol.lower(), *words.split())}
    known |= {word for word, (other, _, _) in OTHER_UNITS.items() if other is measure and measure is LENGTH}
    return column.mostly(lambda text: text.lower() in known)


def _assign_cost(table: Table) -> None:
    """Give the role of the routing cost. A column `Cost` may hold prices instead."""
    free = table.free_columns()
    cost = next((column for column in free if "cost" in column.spellings), None)
    assign(table, _METRIC_CLUES)
    if cost and "cost" not in table.options.columns:
        has_currency = any(map(_MONEY.search, [cost.header, *cost.values])) or any(
            column.is_headed("currency") for column in free
        )
        if "cost" in table.column_of:
            metric = table.column("cost")
            if metric.cells != cost.cells and not has_currency:
                choice = table.choice({"cost": cost.header})
                table.doubts.append(
                    f"{metric.header} is the routing cost, and {cost.header} is not. If it is, give {choice}."
                )
        elif has_currency:
            table.doubts.append(f"{cost.header} has prices, so it is not the routing cost.")
        elif _look_like_prices(cost, free):
            raise table.ambiguity(
                f"{cost.header} may be a price or the routing cost",
                table.choice({"cost": "none"}),
                table.choice({"cost": cost.header}),
            )
        else:
            assign(table, usual(cost="cost"))
            if any(column.is_headed(_COMMERCE) for column in free):
                table.doubts.append(
                    f"{cost.header} is read as the routing cost. If it is a price, give "
                    f"{table.choice({'cost': 'none'})}."
                )
    assign(table, usual(cost="weight"))


def _look_like_prices(cost: Column, others: Collection[Column]) -> bool:
    """Return whether all the values are hundreds with cents, or thousands beside a column such as `Provider`."""
    if not cost.values or any(column.cells == cost.cells for column in others if column is not cost):
        return False
    has_cents = all(re.fullmatch(r"\d[\d.,' ]{2,20}[.,]\d\d", text) for text in cost.values)
    has_cents &= not all(re.fullmatch(r"\d{1,3}[.,]00", text) for text in cost.values)
    are_large = cost.mostly(lambda text: re.match(r"\d[.,' ]?\d{3}", text))
    return has_cents or (are_large and any(column.is_headed(_COMMERCE) for column in others))


def _assign_node_roles(known_nodes: Collection[str], table: Table) -> None:
    """Give the role `node` to the column that names most of the links' ends, or else to the likeliest header."""
    if table.lacks("node"):
        columns = table.free_columns()
        ranks = {
            column.index: rank
            for rank, clue in reversed(list(enumerate(_NODE_CLUES)))
            for column in columns
            if clue.role == "node" and clue.matches(column)
        }
        distinct = [column for column in columns if len(column.values) == len(column.cells) or column.index in ranks]
        scores = {column: sum(text in known_nodes for text in column.values) for column in distinct}
        best = max(
            scores, key=lambda column: (scores[column], -ranks.get(column.index, len(_NODE_CLUES))), default=None
        )
        if best and scores[best]:
            table.give("node", best)
        elif best and "site" in best.spellings and len(best.values) < len(best.cells) == len(columns[0].values):
            table.give("node", columns[0])  # Several nodes are at one site.
    assign_risk_groups(table)
    assign(table, _NODE_CLUES)
