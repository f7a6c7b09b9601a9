"""The reader of Graphviz DOT. NetworkX's readers are not used, because they make a node of each port."""

import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

from netfate.errors import InputError
from netfate.files.text import MAX_DEPTH, UserFile
from netfate.network.attributes import Attributes
from netfate.network.listing import Listing

_TOKEN = re.compile(
    r"(?P<ignored>\s+|//[^\n]*|#[^\n]*|/\*(?:.*?\*/|.*))"
    r'|"(?P<quoted>(?:[^"\\]++|\\.)*+)"'
    r"|(?P<word>-?(?:\.\d+|\d+\.\d*)(?![\w.])|-\d+|[\w.]+)"
    r"|(?P<symbol>--|->|.)",
    re.DOTALL,
)
_BRACKET = re.compile("[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_NAME, _END = "a name", "the end of the file"
"""Two kinds of token, spelled as errors name them. The kind of a keyword or a symbol is its text."""

Ends = list[tuple[str, str]]
"""A list of (node, port). The port is empty if none is given."""


def _tokens(text: str) -> Iterator[tuple[str, str, int]]:
    """Yield the kind, the text and the position of each token. After the last token, yield the end for ever."""
    position = 0
    while position < len(text) and (match := _TOKEN.match(text, position)):
        position = match.end()
        if match["symbol"] == "<":  # An HTML string ends at the matching bracket.
            depth = 1
            while depth and (bracket := _BRACKET.search(text, position)):
                depth, position = depth + (1 if bracket[0] == "<" else -1), bracket.end()
            yield "<" if depth else _NAME, text[match.end() : position - 1], match.start()
        elif match["quoted"] is not None:
            yield _NAME, match["quoted"].replace("\\\n", "").replace('\\"', '"'), match.start()
        elif match["word"]:
            yield match["word"].lower() if match["word"].lower() in _KEYWORDS else _NAME, match["word"], match.start()
        elif match["symbol"]:
            yield match["symbol"], match["symbol"], match.start()
    while True:
        yield _END, _END, len(text)


class _Parser:
    """A recursive-descent parser with one token of lookahead. The constructor parses the file into `listing`."""

    def __init__(self, file: UserFile) -> None:
        self._file, self._tokens, self._depth = file, _tokens(file.text), 0
        self._kind, self._text, self._position = next(self._tokens)
        self.listing, self._strict_links = Listing(), dict[Any, Attributes]()
        self._is_strict = self._accept("strict")
        self.listing.is_directed = self._accept("digraph")
        if not self.listing.is_directed:
            self._expect("graph")
        if self._kind == _NAME:
            self._name()
        self._block({}, {})
        self._expect(_END)

    def _error(self, message: str) -> InputError:
        return self._file.error_at(message, self._position)

    def _expect(self, kind: str) -> str:
        """Consume the next token, which must be of this kind, and return its text."""
        if self._kind != kind:
            is_stray_hyphen = self._text.startswith("-") and self._kind != "--"
            hint = " Put a name with a hyphen in quotes." if is_stray_hyphen else ""
            raise self._error(f"this is not valid DOT: expected {kind}, not {self._text[:40]}.{hint}")
        text, (self._kind, self._text, self._position) = self._text, next(self._tokens)
        return text

    def _accept(self, *kinds: str) -> bool:
        """Consume the next token if it is of one of these kinds, and return whether it was."""
        return self._kind in kinds and self._expect(self._kind) is not None

    def _name(self) -> str:
        """Parse a name, which may be several strings joined by `+`."""
        parts = [self._expect(_NAME)]
        while self._accept("+"):
            parts.append(self._expect(_NAME))
        return "".join(parts)

    def _attributes(self) -> Attributes:
        """Parse any number of attribute lists, such as `[a=1, b=2]`."""
        attributes: Attributes = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._name()
                attributes[key] = self._name() if self._accept("=") else "true"
                self._accept(",", ";")
        return attributes

    def _block(self, node_defaults: Attributes, link_defaults: Attributes) -> Ends:
        """Parse a block in braces, and return its nodes. A default applies from its statement to the block's end."""
        self._expect("{")
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._error(f"it is nested past the limit of {MAX_DEPTH} levels.")
        defaults, members = {"node": dict(node_defaults), "edge": dict(link_defaults), "graph": {}}, dict[str, None]()
        while not self._accept("}"):
            if (kind := self._kind) in defaults:
                self._expect(kind)
                defaults[kind] |= self._attributes()
            else:
                members |= dict.fromkeys(node for node, _ in self._statement(defaults["node"], defaults["edge"]))
            self._accept(";")
        self._depth -= 1
        return [(node, "") for node in members]

    def _ends(self, node_defaults: Attributes, link_defaults: Attributes) -> Ends:
        """Parse one side of an edge, which is a subgraph or a list of nodes, and return its nodes."""
        if self._accept("subgraph") and self._kind == _NAME:
            self._name()
        if self._kind == "{":
            return self._block(node_defaults, link_defaults)
        ends: Ends = []
        while not ends or self._accept(","):
            name, port = self._name(), []
            if self._accept("="):  # an attribute of the graph
                self._name()
                return []
            while self._accept(":"):
                port.append(self._name())
            self.listing.nodes.setdefault(name, dict(node_defaults))
            ends.append((name, port[0] if port else ""))
        return ends

    def _statement(self, node_defaults: Attributes, link_defaults: Attributes) -> Ends:
        """Parse a node statement or a chain of edges, and return its nodes. A strict graph merges repeated edges."""
        chain = [self._ends(node_defaults, link_defaults)]
        while self._accept("--", "->"):
            chain.append(self._ends(node_defaults, link_defaults))
        attributes, links = self._attributes(), self.listing.links
        if len(chain) == 1:
            for node, _ in chain[0]:
                self.listing.nodes[node] |= attributes
        for near, far in pairwise(chain):
            self._file.check_count(len(links) + len(near) * len(far), "links or more")
            for (a, from_port), (b, to_port) in product(near, far):
                data = link_defaults | attributes | {"from_port": from_port or None, "to_port": to_port or None}
                pair = (a, b) if self.listing.is_directed else frozenset((a, b))
                if self._is_strict and self._strict_links.setdefault(pair, data) is not data:
                    self._strict_links[pair] |= attributes
                else:
                    links.append((a, b, data))
        return [end for ends in chain for end in ends]


def read_dot(file: UserFile) -> Listing:
    """Read a DOT graph. A node is named by its id, because its label is only for the picture.

    The attribute `function=host` marks a server, as in the files of Cumulus Linux.
    """
    file.check_count(file.text.count("--") + file.text.count("->"), "links")
    listing = _Parser(file).listing
    for data in listing.nodes.values():
        if data.get("function") == "host":
            data.setdefault("kind", "server")
        if position := re.fullmatch(r"(-?\d+\.?\d*),(-?\d+\.?\d*)!?", data.pop("pos", "")):
            data["pos"] = position.groups()
    return listing
