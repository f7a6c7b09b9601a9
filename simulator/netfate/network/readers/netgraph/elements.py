"""NetGraph's nodes and links, and the conditions that select them."""

import operator
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from netfate.errors import InputError, suggestion
from netfate.network.attributes import as_number
from netfate.network.readers.documents import fields, is_blank, is_on, items, mapping, word
from netfate.network.readers.netgraph.templates import bracket_names
from netfate.network.readers.patterns import Budget

_NEWER_KEYS = {
    "use_blueprint": "blueprint",
    "parameters": "params",
    "node_count": "count",
    "link_count": "count",
    "name_template": "template",
    "any_direction": "bidirectional",
    "operator": "op",
    "entity_scope": "scope",
}
"""The keys that NetGraph renamed in version 0.17."""
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OPERATORS = (*_ORDERS, "==", "!=", "contains", "not_contains", "in", "not_in", "exists", "not_exists")
_NEWER_OPERATORS = {"any_value": "exists", "no_value": "not_exists"}

ELEMENT_KEYS = ("attrs", "disabled", "risk_groups")


def newer_key(key: str) -> str:
    return _NEWER_KEYS.get(key, key)


def block_of(value: Any, what: str, allowed: Collection[str]) -> dict[str, Any]:
    """Return a mapping with today's keys. Refuse a key that is not known, because it may change the network."""
    block = {newer_key(key): item for key, item in fields(mapping(value, what)).items()}
    if "capacity" in allowed:
        block |= fields(mapping(block.pop("link_params", None), "link_params"))
    if unknown := [key for key in block if key not in allowed]:
        raise InputError(
            f"{what} has the key {unknown[0]}, which netfate does not read. {suggestion(unknown[0], allowed)}"
        )
    return block


@dataclass
class Element:
    """A node or a link."""

    own: dict[str, Any]
    """A node's name, or a link's source, target, capacity and cost."""
    attrs: dict[Any, Any] = field(default_factory=dict)
    risk_groups: list[str] = field(default_factory=list)
    is_disabled: bool = False

    @property
    def path(self) -> str:
        """The text that the patterns of risk groups are tested against."""
        return self.own["name"] if "name" in self.own else f"{self.own['source']}|{self.own['target']}"

    def copy(self, **own: Any) -> "Element":
        return Element(self.own | own, dict(self.attrs), list(self.risk_groups), self.is_disabled)

    def update(self, block: dict[str, Any], budget: Budget) -> None:
        """Set what a definition or a rule gives. Its risk groups replace those that the element had."""
        attrs = mapping(block.get("attrs"), "attrs")
        budget.spend(1 + len(attrs))
        self.own |= {key: block[key] for key in ("capacity", "cost") if key in block}
        self.attrs |= attrs
        if "disabled" in block:
            self.is_disabled = is_on(block["disabled"])
        if "risk_groups" in block:
            names = (word(name, "a risk group") for name in items(block["risk_groups"], "risk_groups"))
            self.risk_groups = [name for pattern in names for name in bracket_names(pattern, budget)]

    def value(self, path: str) -> Any:
        """Return an attribute, which may be nested as in `hardware.vendor`, or None."""
        first, *rest = path.split(".")
        state = {"disabled": self.is_disabled, "risk_groups": self.risk_groups}
        default = 1.0 if first in ("capacity", "cost") and "source" in self.own else self.attrs.get(first)
        value = state.get(first, self.own.get(first, default))
        for key in rest:
            value = value.get(key) if isinstance(value, dict) else None
        return None if is_blank(value) else value


def condition_test(match: Any, logic: str, budget: Budget) -> Callable[[Element], bool]:
    """Return the test that a block `match` describes. `logic` is the default way to combine its conditions."""
    block = block_of(match, "match", ("logic", "conditions"))
    if (logic := word(block.get("logic", logic), "logic").lower()) not in ("and", "or"):
        raise InputError(f"logic is {logic}, and must be one of: and, or.")
    conditions = []
    for listed in items(block.get("conditions"), "conditions"):
        condition = block_of(listed, "a condition", ("attr", "op", "value"))
        name = word(condition.get("op"), "the op of a condition").lower()
        if (name := _NEWER_OPERATORS.get(name, name)) not in _OPERATORS:
            raise InputError(f"a condition has the op {name}. {suggestion(name, _OPERATORS)}")
        conditions.append((word(condition.get("attr"), "the attr of a condition"), name, condition.get("value")))
    steps = sum(1 + (len(expected) if isinstance(expected, list) else 0) for _, _, expected in conditions)
    budget.spend(steps)

    def test(element: Element) -> bool:
        budget.spend(1 + steps)
        results = (_holds(element.value(path), name, expected) for path, name, expected in conditions)
        return not conditions or (all(results) if logic == "and" else any(results))

    return test


def _holds(value: Any, name: str, expected: Any) -> bool:
    if name in ("exists", "not_exists") or value is None:
        return name == ("not_exists" if value is None else "exists")
    if name in _ORDERS:
        try:
            return _ORDERS[name](as_number(value, ""), as_number(expected, ""))
        except InputError:
            return False
    if name in ("==", "!="):
        return (value == expected) == (name == "==")
    if name in ("in", "not_in"):
        return (value in items(expected, f"the value of {name}")) == (name == "in")
    contains = str(expected) in value if isinstance(value, str) else isinstance(value, list) and expected in value
    return contains == (name == "contains")
