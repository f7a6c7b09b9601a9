"""The reader of GML.

NetworkX's reader is not used: it refuses equal labels and undeclared parallel links, and it reorders the links.
"""

import html
import re
from contextlib import suppress
from typing import Any

from netfate.files.text import MAX_DEPTH, UserFile
from netfate.network.listing import Listing

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]]|[^\s\[\]"]+|"')

Block = list[tuple[str, Any, int]]
"""The entries between two brackets, as (key, value, position in the text). A value may be another block."""


def _value(token: str) -> Any:
    """Convert a token to a text with its character entities resolved, or to a number."""
    if token.startswith('"'):
        return re.sub(r"&#?\w{1,30};", lambda entity: html.unescape(entity[0]), token[1:-1])
    for kind in (int, float):
        with suppress(ValueError):
            return kind(token)
    return token


def _parse(file: UserFile) -> Block:
    """Parse the whole file into its outermost block."""
    open_blocks: list[Block] = [[]]
    key = None
    for match in _TOKEN.finditer(file.text):
        if (token := match[0]).startswith("#"):
            continue
        if key is not None and token not in ("]", '"'):
            value: Any = [] if token == "[" else _value(token)
            open_blocks[-1].append((key, value, match.start()))
            if token == "[":
                open_blocks.append(value)
            key = None
            if len(open_blocks) > MAX_DEPTH:
                raise file.error_at(f"it is nested past the limit of {MAX_DEPTH} levels.", match.start())
        elif key is None and token == "]" and len(open_blocks) > 1:
            open_blocks.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        else:
            wanted = f"a value for {key}" if key else "a key"
            raise file.error_at(f"this is not valid GML: expected {wanted}, not {token[:40]}.", match.start())
    if key or len(open_blocks) > 1:
        raise file.error("this GML ends in the middle. Is the file cut off?")
    return open_blocks[0]


def _child_blocks(block: Block, wanted: str) -> list[tuple[Block, int]]:
    """Return each block that stands under the key `wanted`, with its position."""
    return [(value, position) for key, value, position in block if key.lower() == wanted and isinstance(value, list)]


def read_gml(file: UserFile) -> Listing:
    """Read the one graph of a GML file. A node is named by its label, or else by its id."""
    file.check_count(file.text.count("["), "blocks")
    if len(graphs := _child_blocks(_parse(file), "graph")) != 1:
        raise file.error(f"it holds {len(graphs)} GML graphs, and netfate reads exactly one.")
    graph = graphs[0][0]
    listing = Listing(
        label="label", is_directed=any(key.lower() == "directed" and value == 1 for key, value, _ in graph)
    )

    def split(block: Block, position: int, *keys: str) -> tuple[list[str], dict[str, Any]]:
        """Return the values of `keys`, which must each occur once, and the block's other attributes."""
        data = {key: value for key, value, _ in block if key.lower() not in keys and not isinstance(value, list)}
        for graphics, _ in _child_blocks(block, "graphics"):
            data |= {key: value for key, value, _ in graphics if key in ("x", "y")}
        values_by_key = [[value for key, value, _ in block if key.lower() == wanted] for wanted in keys]
        if any(len(values) != 1 or isinstance(values[0], list) for values in values_by_key):
            raise file.error_at(f"this needs one {' and one '.join(keys)}.", position)
        return [str(values[0]) for values in values_by_key], data

    for block, position in _child_blocks(graph, "node"):
        (node,), data = split(block, position, "id")
        if node in listing.nodes:
            raise file.error_at(f"two nodes have the id {node}.", position)
        listing.nodes[node] = data
    for block, position in _child_blocks(graph, "edge"):
        (a, b), data = split(block, position, "source", "target")
        if unknown := [end for end in (a, b) if end not in listing.nodes]:
            raise file.error_at(f"no node has the id {unknown[0]}.", position)
        listing.links.append((a, b, data))
    return listing
