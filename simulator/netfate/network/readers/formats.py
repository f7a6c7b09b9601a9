"""The formats of topology files: the reader of each, and how to detect the format of a file."""

import re
from collections.abc import Callable, Mapping
from typing import Literal

from netfate.files.text import UserFile
from netfate.network.listing import Listing
from netfate.network.readers.containerlab import read_containerlab
from netfate.network.readers.dot import read_dot
from netfate.network.readers.gml import read_gml
from netfate.network.readers.graphml import read_graphml
from netfate.network.readers.node_link import read_node_link
from netfate.network.readers.repetita import read_repetita
from netfate.network.readers.rocketfuel import read_rocketfuel
from netfate.network.readers.sndlib import read_sndlib

Format = Literal["gml", "graphml", "sndlib", "rocketfuel", "repetita", "dot", "containerlab", "node-link", "table"]

READERS: Mapping[Format, Callable[[UserFile], Listing]] = {
    "gml": read_gml,
    "graphml": read_graphml,
    "sndlib": read_sndlib,
    "rocketfuel": read_rocketfuel,
    "repetita": read_repetita,
    "dot": read_dot,
    "containerlab": read_containerlab,
    "node-link": read_node_link,
}
"""The reader of each format but `table`, whose reader also takes options."""

_SUFFIXES: Mapping[str, Format] = {
    ".csv": "table",
    ".tsv": "table",
    ".xlsx": "table",
    ".gml": "gml",
    ".graphml": "graphml",
    ".dot": "dot",
    ".gv": "dot",
    ".intra": "rocketfuel",
    ".cch": "rocketfuel",
    ".yml": "containerlab",
    ".yaml": "containerlab",
    ".json": "node-link",
}
_SIGNATURES: Mapping[Format, str] = {
    "graphml": r"<(\w+:)?graphml\b",
    "sndlib": r"<networkStructure\b|^\?SNDlib|^[ \t]*NODES[ \t]*\(",
    "repetita": r"^[ \t]*NODES[ \t]+\d",
    "node-link": r"\A\s*\{",
    "dot": r"^[ \t]*(strict\s+)?(di)?graph\b[^\[\n]{0,200}\s*\{",
    "gml": r"^[ \t]*graph\s*\[",
}
"""The patterns that reveal a format near the start of a text. They are tried in this order."""


def detect_format(file: UserFile) -> Format:
    """Return the format that the file's suffix implies, or else its start. A file of no known format is a table."""
    if by_suffix := _SUFFIXES.get(file.path.suffix.lower()):
        return by_suffix
    if file.is_workbook:
        return "table"
    start = file.text[:20_000]
    for name, signature in _SIGNATURES.items():
        if re.search(signature, start, re.IGNORECASE | re.MULTILINE):
            return name
    return "table"
