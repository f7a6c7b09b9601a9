"""Graphviz DOT. NetworkX's readers are not used: they make a node of each port."""

import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

from netfate.errors import InputError
from netfate.files.text import MOST_DEPTH, UserFile
from netfate.network.listing import Listing

_TOKEN = re.compile(
    r'(\s+|//[^\n]*|#[^\n]*|/\*(?:.*?\*/|.*))|"((?:[^"\\]++|\\.)*+)"|(-?(?:\.\d+|\d+\.\d*)(?![\w.])|-\d+|[\w.]+)|(--|->|.)',
    re.DOTALL,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_NAME, _END = "a name", "the end of the file"

Attributes = dict[str, Any]
Ends = list[tuple[str, str]]
"""Nodes, each with its port."""


def _tokens(text: str) -> Iterator[tuple[str, str, int]]:
    """Kind, text and position."""
    position = 0
    while position < len(text) and (match := _TOKEN.match(text, position)):
        position = match.end()
        if match[4] == "<":
            depth = 1
            while depth and (bracket := _BRACKET.search(text, position)):
                depth, position = depth + (1 if bracket[0] == "<" else -1), bracket.end()
            yield "<" if depth else _NAME, text[match.end() : position - 1], match.start()
        elif match[2] is not None:
            yield _NAME, match[2].replace("\\\n", "").replace('\\"', '"'), match.start()
        elif match[3]:
            yield match[3].lower() if match[3].lower() in _KEYWORDS else _NAME, match[3], match.start()
        elif match[4]:
            yield match[4], match[4], match.start()
    while True:
        yield _END, _END, len(text)


_BRACKET = re.compile("[<>]")


class _Parser:
    def __init__(self, file: UserFile) -> None:
        self._file, self._tokens, self._depth = file, _tokens(file.text), 0
        self._kind, self._text, self._position = next(self._tokens)
        self.listing, self._joined = Listing(), dict[Any, Attributes]()
        self._is_strict = self._takes("strict")
        self.listing.is_directed = self._takes("digraph")
        if not self.listing.is_directed:
            self._take("graph")
        if self._kind == _NAME:
            self._name()
        self._block({}, {})
        self._take(_END)

    def _error(self, message: str) -> InputError:
        return self._file.error_at(message, self._position)

    def _take(self, kind: str) -> str:
        if self._kind != kind:
            hint = " Put a name with a hyphen in quotes." * (self._text[0:1] == "-" != self._kind[1:2])
            raise self._error(f"this is not valid DOT: expected {kind}, not {self._text[:40]}.{hint}")
        text, (self._kind, self._text, self._position) = self._text, next(self._tokens)
        return text

    def _takes(self, *kinds: str) -> bool:
        return self._kind in kinds and self._take(self._kind) is not None

    def _name(self) -> str:
        parts = [self._take(_NAME)]
        while self._takes("+"):
            parts.append(self._take(_NAME))
        return "".join(parts)

    def _attributes(self) -> Attributes:
        found: Attributes = {}
        while self._takes("["):
            while not self._takes("]"):
                key = self._name()
                found[key] = self._name() if self._takes("=") else "true"
                self._takes(",", ";")
        return found

    def _block(self, of_nodes: Attributes, of_links: Attributes) -> Ends:
        """Its nodes. Defaults hold from where they stand to the end of their block."""
        self._take("{")
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self._error(f"it is nested past the limit of {MOST_DEPTH} levels.")
        defaults, members = {"node": dict(of_nodes), "edge": dict(of_links), "graph": {}}, dict[str, None]()
        while not self._takes("}"):
            if (kind := self._kind) in defaults:
                self._take(kind)
                defaults[kind] |= self._attributes()
            else:
                members |= dict.fromkeys(node for node, _ in self._statement(defaults["node"], defaults["edge"]))
            self._takes(";")
        self._depth -= 1
        return [(node, "") for node in members]

    def _ends(self, of_nodes: Attributes, of_links: Attributes) -> Ends:
        if self._takes("subgraph") and self._kind == _NAME:
            self._name()
        if self._kind == "{":
            return self._block(of_nodes, of_links)
        ends: Ends = []
        while not ends or self._takes(","):
            name, port = self._name(), []
            if self._takes("="):  # an attribute of the graph
                self._name()
                return []
            while self._takes(":"):
                port.append(self._name())
            self.listing.nodes.setdefault(name, dict(of_nodes))
            ends.append((name, port[0] if port else ""))
        return ends

    def _statement(self, of_nodes: Attributes, of_links: Attributes) -> Ends:
        chain = [self._ends(of_nodes, of_links)]
        while self._takes("--", "->"):
            chain.append(self._ends(of_nodes, of_links))
        own, links = self._attributes(), self.listing.links
        for node, _ in chain[0] if len(chain) == 1 else ():
            self.listing.nodes[node] |= own
        for near, far in pairwise(chain):
            self._file.check_count(len(links) + len(near) * len(far), "links or more")
            for (a, from_port), (b, to_port) in product(near, far):
                data = of_links | own | {"from_port": from_port or None, "to_port": to_port or None}
                pair = (a, b) if self.listing.is_directed else frozenset((a, b))
                if self._is_strict and self._joined.setdefault(pair, data) is not data:
                    self._joined[pair] |= own
                else:
                    links.append((a, b, data))
        return [end for ends in chain for end in ends]


def read_dot(file: UserFile) -> Listing:
    """A node goes by its id: its label is for the picture. `function=host` marks a server, as in Cumulus's files."""
    file.check_count(file.text.count("--") + file.text.count("->"), "links")
    listing = _Parser(file).listing
    for data in listing.nodes.values():
        if data.get("function") == "host":
            data.setdefault("kind", "server")
        if place := re.fullmatch(r"(-?\d+\.?\d*),(-?\d+\.?\d*)!?", data.pop("pos", "")):
            data["pos"] = place.groups()
    return listing
