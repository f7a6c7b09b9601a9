"""The expansion of NetGraph's groups and blueprints into nodes."""

from typing import Any

from netfate.diagnostics import warn
from netfate.errors import InputError, suggestion
from netfate.files.text import MAX_DEPTH
from netfate.network.readers.documents import items, mapping, word
from netfate.network.readers.netgraph.elements import ELEMENT_KEYS, Element, block_of, newer_key
from netfate.network.readers.netgraph.templates import bracket_names, numbered
from netfate.network.readers.patterns import Budget, short


def count_of(block: dict[str, Any], what: str) -> int:
    """Return the `count` of a group or a link."""
    if type(count := block.get("count", 1)) is not int or count < 1:
        raise InputError(f"the count of {what} must be a whole number, and at least 1.")
    return count


class NodeExpansion:
    """The nodes of a scenario, and the links that its blueprints bring with them."""

    def __init__(self, blueprints: Any, network: dict[str, Any], budget: Budget) -> None:
        self._budget = budget
        self._blueprints = {
            str(name): block_of(block, f"the blueprint {name}", ("nodes", "groups", "links", "adjacency"))
            for name, block in mapping(blueprints, "blueprints").items()
        }
        self.nodes: dict[str, Element] = {}
        self.links: list[tuple[Any, str]] = []
        """The definition of each link of a blueprint, with the path at which the blueprint is used."""
        self._add_members(network, "", Element({}, {"type": "node"}), {}, 0)

    def _add_members(
        self, holder: dict[str, Any], path: str, parent: Element, params: dict[Any, Any], depth: int
    ) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"its groups are nested past the limit of {MAX_DEPTH} levels, or a blueprint uses itself.")
        unused = dict.fromkeys(map(str, params))
        for section in ("groups", "nodes"):
            for key, listed in mapping(holder.get(section), section).items():
                block = block_of(
                    listed, f"the node {key}", (*ELEMENT_KEYS, "blueprint", "params", "nodes", "count", "template")
                )
                self._budget.spend(len(params))
                for target, value in params.items():
                    name, *keys = short(str(target)).split(".")
                    if name == str(key) and keys:
                        block = _with_value(block, [newer_key(keys[0].lower()), *keys[1:]], value)
                        unused.pop(str(target), None)
                if section == "groups":  # Before version 0.17, a group of one node also had a numbered node.
                    block.setdefault("count", 1)
                for name in bracket_names(str(key), self._budget):
                    self._add(name, short(f"{path}/{name}" if path else name), block, parent, depth)
        if unused:
            warn(f"The parameter {next(iter(unused))} names no group of its blueprint, and so changes nothing.")

    def _add(self, name: str, path: str, block: dict[str, Any], parent: Element, depth: int) -> None:
        element = parent.copy(name=path)
        element.update(block, self._budget)
        element.is_disabled |= parent.is_disabled
        element.risk_groups = list(dict.fromkeys(parent.risk_groups + element.risk_groups))
        self._budget.spend(size := 1 + len(element.attrs) + len(element.risk_groups))
        if "blueprint" in block:
            if (used := word(block["blueprint"], "blueprint")) not in self._blueprints:
                raise InputError(f"{path} uses the unknown blueprint {used}. {suggestion(used, self._blueprints)}")
            blueprint = self._blueprints[used]
            self._add_members(blueprint, path, element, mapping(block.get("params"), "params"), depth + 1)
            links = [link for section in ("adjacency", "links") for link in items(blueprint.get(section), section)]
            self._budget.spend(len(links))
            self.links += [(link, path) for link in links]
        elif "nodes" in block:
            self._add_members(block, path, element, {}, depth + 1)
        elif "count" in block or "template" in block:
            self._budget.spend(size * (count := count_of(block, path)))
            template = word(block.get("template", f"{name}-{{n}}"), "template")
            for number in range(1, count + 1):
                self._add_node(element.copy(name=short(f"{path}/{numbered(template, number)}")))
        else:
            self._add_node(element)

    def _add_node(self, node: Element) -> None:
        if node.path in self.nodes:
            raise InputError(f"the node {node.path} is listed twice.")
        self.nodes[node.path] = node


def _with_value(block: Any, keys: list[str], value: Any) -> dict[str, Any]:
    """Return a copy of a mapping with a value at a path of keys."""
    own = block if isinstance(block, dict) else {}
    return own | {keys[0]: _with_value(own.get(keys[0]), keys[1:], value) if keys[1:] else value}
