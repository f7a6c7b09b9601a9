"""The expansion of NetGraph's links, whose ends are patterns, and its rules that change nodes and links."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import cycle, islice, product
from typing import Any

from netfate.diagnostics import warn
from netfate.errors import InputError, suggestion
from netfate.errors import listing as listed
from netfate.network.readers.documents import is_on, word
from netfate.network.readers.netgraph.elements import ELEMENT_KEYS, Element, block_of, condition_test
from netfate.network.readers.netgraph.nodes import count_of
from netfate.network.readers.netgraph.templates import with_variables
from netfate.network.readers.patterns import Budget, NameIndex

_VARIABLE_KEYS = ("expand", "expand_vars", "expansion_mode")
_LINK_KEYS = ("source", "target", "capacity", "cost", *ELEMENT_KEYS, *_VARIABLE_KEYS)
_SIDES = ("source", "target")


class LinkExpansion:
    """The links of a scenario. Call the methods in the order in which they stand here, as NetGraph does."""

    def __init__(self, nodes: dict[str, Element], budget: Budget) -> None:
        self._nodes, self._budget, self._index = nodes, budget, NameIndex(nodes, budget)
        self.links: list[Element] = []
        self._at_node = defaultdict[str, list[Element]](list)
        self._without_match: dict[str, None] = {}
        self._overreaching: dict[str, str] = {}
        """For each node's name that as a pattern also matches longer names, one such name."""

    def apply_node_rule(self, listed_rule: Any) -> None:
        block = block_of(listed_rule, "a node rule", ("path", "match", *ELEMENT_KEYS, *_VARIABLE_KEYS))
        for rule in with_variables(block, self._budget):
            for name in self._select({"path": rule.get("path", ".*"), "match": rule.get("match")}, ""):
                self._nodes[name].update(rule, self._budget)

    def add(self, definition: Any, path: str, has_exact_names: bool = False) -> None:
        """Add the links of one definition. Its patterns are relative to `path`."""
        block = block_of(definition, "a link", ("pattern", "count", *_LINK_KEYS))
        is_plain = not path and block.keys().isdisjoint(("pattern", *_VARIABLE_KEYS))
        for link in with_variables(block, self._budget):
            pattern = word(link.get("pattern", "mesh"), "pattern").lower()
            sides = [self._end(link, side, path, has_exact_names, is_plain) for side in _SIDES]
            template, count = Element({}), count_of(link, "a link")
            template.update(link, self._budget)
            for source, target in self._pairs(pattern, *sides) if all(sides) else ():
                self._budget.spend(count * (1 + len(template.attrs) + len(template.risk_groups)))
                copies = [template.copy(source=source, target=target) for _ in range(count)]
                self.links += copies
                self._at_node[source] += copies

    def apply_link_rule(self, listed_rule: Any) -> None:
        block = block_of(listed_rule, "a link rule", ("bidirectional", "link_match", *_LINK_KEYS))
        for rule in with_variables(block, self._budget):
            sources, targets = (set(self._select(rule.get(side), "")) for side in _SIDES)
            test, matched = condition_test(rule.get("link_match"), "or", self._budget), dict[int, Element]()
            for starts, ends in [(sources, targets), (targets, sources)][: 1 + is_on(rule.get("bidirectional", True))]:
                links = [link for name in starts for link in self._at_node[name]]
                self._budget.spend(len(links))
                matched |= {id(link): link for link in links if link.own["target"] in ends and test(link)}
            for link in matched.values():
                link.update(rule, self._budget)

    def warn_of_doubts(self) -> None:
        if self._without_match:
            warn(
                f"These ends of links or rules ({len(self._without_match):,}) match no node, and so have no effect: "
                f"{listed(self._without_match, 5)}."
            )
        if self._overreaching:
            examples = listed((f"{name} also matches {other}" for name, other in self._overreaching.items()), 3)
            warn(
                f"As in NetGraph, a name is a pattern that matches every node that starts with it: {examples}. "
                "To mean one node, end its name with $."
            )

    def _end(self, link: dict[str, Any], side: str, path: str, has_exact_names: bool, is_plain: bool) -> list[str]:
        selector, needs_order = link.get(side), str(link.get("pattern")).lower() == "one_to_one"
        if isinstance(selector, dict) and not has_exact_names:
            return self._select(selector, path, needs_order)
        name = word(selector, f"the {side} of a link")
        names = [name] * (name in self._nodes) if has_exact_names else self._select(name, path, needs_order)
        if not names and (is_plain or has_exact_names):
            raise InputError(f"a link ends on {name}, which matches no node. {suggestion(name, self._nodes)}")
        return names

    def _select(self, selector: Any, path: str, needs_order: bool = False) -> list[str]:
        """Return the nodes that a pattern, or a mapping with a pattern and conditions, selects."""
        given = selector if isinstance(selector, dict) else {"path": word(selector, "a source or target")}
        block, pattern = block_of(given, "a selector", ("path", "match", "group_by", "active_only")), ""
        if (given_path := word(block.get("path", ""), "path")).startswith("attr:"):  # An older way to write group_by.
            block["group_by"] = given_path.removeprefix("attr:")
        elif "path" in block:
            pattern = given_path.removeprefix("/")
            pattern = f"{path}/{pattern.removeprefix('^')}" if path else pattern
        names = self._index.matching(pattern)
        if pattern in self._nodes and len(names) > 1:
            self._overreaching[pattern] = next(name for name in names if name != pattern)
        if needs_order and "(" in pattern:
            names = _by_captures(names, pattern)
        if "match" in block:
            test = condition_test(block["match"], "or", self._budget)
            names = [name for name in names if test(self._nodes[name])]
        if is_on(block.get("active_only")):
            names = [name for name in names if not self._nodes[name].is_disabled]
        if "group_by" in block:
            key = word(block["group_by"], "group_by")
            names = _gathered(
                (str(value), name) for name in names if (value := self._nodes[name].value(key)) is not None
            )
        if not names:
            self._without_match[pattern or "a selector without a path"] = None
        return names

    def _pairs(self, pattern: str, sources: list[str], targets: list[str]) -> Iterator[tuple[str, str]]:
        """Yield each pair of different nodes that the pattern joins, once."""
        fewer, more = sorted((len(sources), len(targets)))
        pairs: Iterable[tuple[str, str]]
        if pattern == "mesh":
            self._budget.spend(fewer * more)
            pairs = product(sources, targets)
        elif pattern != "one_to_one":
            raise InputError(f"a link has the pattern {pattern}. {suggestion(pattern, ('mesh', 'one_to_one'))}")
        elif more % fewer:
            raise InputError(f"one_to_one cannot join {len(sources)} nodes, such as {sources[0]}, to {len(targets)}.")
        else:
            pairs = islice(zip(cycle(sources), cycle(targets)), more)
        seen = set()
        for a, b in pairs:
            if a != b and (b, a) not in seen:
                seen.add((a, b))
                yield a, b


def _gathered(labelled: Iterable[tuple[str, str]]) -> list[str]:
    """Return the names, with those of one label side by side."""
    groups = defaultdict[str, list[str]](list)
    for label, name in labelled:
        groups[label].append(name)
    return [name for group in groups.values() for name in group]


def _by_captures(names: list[str], pattern: str) -> list[str]:
    """Gather the names by what the pattern's groups capture, because `one_to_one` pairs them in that order.

    Only Python's engine gives captures, so a pattern on which it could backtrack for long is refused.
    """
    refusal = InputError(f"the pattern {pattern} is too involved for one_to_one. Write it without round brackets.")
    if re.search(r"\)[*+{]", pattern) or sum(map(pattern.count, "*+{")) > 3 or sum(map(pattern.count, "?|")) > 8:
        raise refusal
    try:
        matches = list(map(re.compile(pattern).match, names))
    except (re.error, OverflowError):
        raise refusal from None
    return _gathered(("|".join(filter(None, match.groups())), match.string) for match in matches if match)
