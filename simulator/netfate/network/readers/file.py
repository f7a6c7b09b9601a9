"""Topologies in files: one reader for each format, and how to tell which it is."""

import gc
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal

from netfate.diagnostics import collect_warnings, warn, warnings_about
from netfate.errors import InputError
from netfate.files.text import UserFile
from netfate.network.listing import Listing, network_of
from netfate.network.model import Network
from netfate.network.readers.containerlab import read_containerlab
from netfate.network.readers.dot import read_dot
from netfate.network.readers.gml import read_gml
from netfate.network.readers.graphml import read_graphml
from netfate.network.readers.lines import read_repetita, read_rocketfuel
from netfate.network.readers.node_link import read_node_link
from netfate.network.readers.sndlib import read_sndlib
from netfate.network.readers.tables import LinkTable, read_tables
from netfate.network.source import Imported

READERS: Mapping[str, Callable[[UserFile], Listing]] = {
    "gml": read_gml,
    "graphml": read_graphml,
    "sndlib": read_sndlib,
    "rocketfuel": read_rocketfuel,
    "repetita": read_repetita,
    "dot": read_dot,
    "containerlab": read_containerlab,
    "node-link": read_node_link,
}
_SUFFIXES = {
    "csv": "table",
    "tsv": "table",
    "xlsx": "table",
    "gml": "gml",
    "graphml": "graphml",
    "dot": "dot",
    "gv": "dot",
}
_SUFFIXES |= {
    "intra": "rocketfuel",
    "cch": "rocketfuel",
    "yml": "containerlab",
    "yaml": "containerlab",
    "json": "node-link",
}
_SIGNS = {
    "graphml": r"<(\w+:)?graphml\b",
    "sndlib": r"<networkStructure\b|^\?SNDlib|^[ \t]*NODES[ \t]*\(",
    "repetita": r"^[ \t]*NODES[ \t]+\d",
    "node-link": r"\A\s*\{",
    "dot": r"^[ \t]*(strict\s+)?(di)?graph\b[^\[\n]{0,200}\s*\{",
    "gml": r"^[ \t]*graph\s*\[",
}


def format_of(file: UserFile) -> str:
    if known := _SUFFIXES.get(file.path.suffix.lower()[1:]) or file.raw.startswith(b"PK\x03\x04") * "table":
        return known
    start = file.text[:20_000]
    return next(
        (name for name, sign in _SIGNS.items() if re.search(sign, start, re.IGNORECASE | re.MULTILINE)), "table"
    )


@contextmanager
def _without_collection() -> Iterator[None]:
    """Python would look through the millions of rows for garbage again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class File(LinkTable, Imported):
    """A topology in a file."""

    file: str
    """Relative to the scenario."""
    format: (
        Literal["gml", "graphml", "sndlib", "rocketfuel", "repetita", "dot", "containerlab", "node-link", "table"]
        | None
    ) = None
    """By default its name and its start tell."""

    def read(self) -> Network:
        try:
            network = self.read_file()
        except InputError as error:
            raise InputError(str(error), "file") from None
        return self.with_roles(network)

    def read_file(self) -> Network:
        """Its errors and warnings name the file, and no key."""
        file = UserFile(Path(self.file), self.encoding)
        with collect_warnings() as warnings, warnings_about(file.path.name):
            kind = self.format or format_of(file)
            with file.placing(), _without_collection():
                listing = read_tables(file, self) if kind == "table" else READERS[kind](file)
                network = network_of(listing, self.units)
            warn(*network.warnings, *network.doubts_of_places(self.link_delay is None))
        notes = (f"Format: {kind}.", *file.notes, *network.notes)
        return replace(network, warnings=tuple(warnings), notes=notes)
