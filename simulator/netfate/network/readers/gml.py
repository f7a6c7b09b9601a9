"""GML. NetworkX's reader is not used: it refuses equal labels and undeclared parallel links, and reorders the links."""

import html
import re
from contextlib import suppress
from typing import Any

from netfate.files.text import MOST_DEPTH, UserFile
from netfate.network.listing import Listing

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]]|[^\s\[\]"]+|"')

Block = list[tuple[str, Any, int]]
"""Keys with their values and positions."""


def _value(token: str) -> Any:
    if token.startswith('"'):
        return re.sub(r"&#?\w{1,30};", lambda entity: html.unescape(entity[0]), token[1:-1])
    for kind in (int, float):
        with suppress(ValueError):
            return kind(token)
    return token


def _parse(file: UserFile) -> Block:
    blocks: list[Block] = [[]]
    key = None
    for match in _TOKEN.finditer(file.text):
        if (token := match[0]).startswith("#"):
            continue
        if key is not None and token not in ("]", '"'):
            blocks[-1].append((key, [] if token == "[" else _value(token), match.start()))
            blocks += [blocks[-1][-1][1]] * (token == "[")
            key = None
            if len(blocks) > MOST_DEPTH:
                raise file.error_at(f"it is nested past the limit of {MOST_DEPTH} levels.", match.start())
        elif key is None and token == "]" and len(blocks) > 1:
            blocks.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        else:
            wanted = f"a value for {key}" if key else "a key"
            raise file.error_at(f"this is not valid GML: expected {wanted}, not {token[:40]}.", match.start())
    if key or len(blocks) > 1:
        raise file.error("this GML ends in the middle. Is the file cut off?")
    return blocks[0]


def _under(block: Block, wanted: str) -> list[tuple[Block, int]]:
    return [(value, position) for key, value, position in block if key.lower() == wanted and isinstance(value, list)]


def read_gml(file: UserFile) -> Listing:
    file.check_count(file.text.count("["), "blocks")
    if len(graphs := _under(_parse(file), "graph")) != 1:
        raise file.error(f"it holds {len(graphs)} GML graphs, and netfate reads exactly one.")
    graph = graphs[0][0]
    listing = Listing(
        label="label", is_directed=any(key.lower() == "directed" and value == 1 for key, value, _ in graph)
    )

    def split(block: Block, position: int, *keys: str) -> tuple[list[str], dict[str, Any]]:
        data = {key: value for key, value, _ in block if key.lower() not in keys and not isinstance(value, list)}
        data |= {key: value for own, _ in _under(block, "graphics") for key, value, _ in own if key in ("x", "y")}
        found = [[value for key, value, _ in block if key.lower() == wanted] for wanted in keys]
        if any(len(own) != 1 or isinstance(own[0], list) for own in found):
            raise file.error_at(f"this needs one {' and one '.join(keys)}.", position)
        return [str(own[0]) for own in found], data

    for block, position in _under(graph, "node"):
        (node,), data = split(block, position, "id")
        if node in listing.nodes:
            raise file.error_at(f"two nodes have the id {node}.", position)
        listing.nodes[node] = data
    for block, position in _under(graph, "edge"):
        (a, b), data = split(block, position, "source", "target")
        if unknown := [end for end in (a, b) if end not in listing.nodes]:
            raise file.error_at(f"no node has the id {unknown[0]}.", position)
        listing.links.append((a, b, data))
    return listing
