"""NetGraph's risk groups, which may hold other groups, and may choose their members by rules."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from netfate.errors import InputError
from netfate.network.readers.documents import is_on, items, word
from netfate.network.readers.netgraph.elements import Element, block_of, condition_test
from netfate.network.readers.netgraph.templates import bracket_names
from netfate.network.readers.patterns import Budget, matcher, short


class RiskGroups:
    """The groups that a scenario defines."""

    def __init__(self, listed: Any, nodes: list[Element], links: list[Element], budget: Budget) -> None:
        self._budget = budget
        self._scopes: dict[str, list[Element]] = {"node": nodes, "link": links, "risk_group": []}
        self._parents = defaultdict[str, list[str]](list)
        self._disabled: set[str] = set()
        self._memberships: list[tuple[str, Any]] = []
        self._generators: list[Any] = []
        for entry in items(listed, "risk_groups"):
            self._define(entry, None)

    def _define(self, entry: Any, parent: str | None) -> None:
        given = entry if isinstance(entry, dict) else {"name": entry}
        block = block_of(given, "a risk group", ("name", "children", "attrs", "disabled", "membership", "generate"))
        if "generate" in block:
            self._generators.append(block["generate"])
            return
        for name in bracket_names(word(block.get("name"), "the name of a risk group"), self._budget):
            if parent is None:
                self._scopes["risk_group"].append(group := Element({"name": name}))
                group.update(block, self._budget)
                self._disabled |= {name} if is_on(block.get("disabled")) else set()
            else:
                self._parents[name].append(parent)
            if "membership" in block:
                self._memberships.append((name, block["membership"]))
            for child in items(block.get("children"), "children"):
                self._define(child, name)

    def apply(self) -> None:
        """Give each element all the groups whose failure takes it down, and disable the members of disabled groups."""
        elements = self._scopes["node"] + self._scopes["link"]
        for element in elements if self._disabled else ():
            element.is_disabled |= not self._disabled.isdisjoint(self._with_ancestors(element.risk_groups))
        for name, membership in self._memberships:
            rule = {"scope": "node"} | block_of(membership, "membership", ("scope", "path", "match"))
            for member in self._members(rule):
                is_group = str(rule["scope"]).lower() == "risk_group"
                (self._parents[member.path] if is_group else member.risk_groups).append(name)
        for generator in self._generators:
            rule = block_of(generator, "generate", ("scope", "path", "group_by", "name", "template", "attrs"))
            rule = {"scope": "node", "name": rule.get("template")} | rule
            key, template = (short(word(rule.get(key), f"the {key} of generate")) for key in ("group_by", "name"))
            for member in self._members(rule):
                if (value := member.value(key)) is not None:
                    member.risk_groups.append(template.replace("${value}", short(word(value, key))))
        for element in elements:
            element.risk_groups = self._with_ancestors(element.risk_groups)

    def _members(self, rule: dict[str, Any]) -> Iterator[Element]:
        if (scope := word(rule.get("scope"), "the scope of a risk group").lower()) not in self._scopes:
            raise InputError(f"a risk group has the scope {scope}, and not node, link or risk_group.")
        has_path = matcher(word(rule.get("path", ""), "path"))
        test = condition_test(rule.get("match"), "and", self._budget)
        return (element for element in self._scopes[scope] if test(element) and has_path(element.path))

    def _with_ancestors(self, names: list[str]) -> list[str]:
        found = list(dict.fromkeys(names))
        seen = set(found)
        for name in found:
            self._budget.spend(len(parents := self._parents.get(name, ())))
            found += (new := [parent for parent in dict.fromkeys(parents) if parent not in seen])
            seen.update(new)
        return found
