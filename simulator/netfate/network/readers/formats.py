"""The formats of topology files: the reader of each, and how to detect the format of a file."""

import re
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from netfate.files.text import UserFile
from netfate.files.yaml import read_yaml
from netfate.network.listing import Listing
from netfate.network.readers.containerlab import is_lab, read_containerlab
from netfate.network.readers.documents import fields
from netfate.network.readers.dot import read_dot
from netfate.network.readers.drawio.reader import read_drawio
from netfate.network.readers.gexf import read_gexf
from netfate.network.readers.gml import read_gml
from netfate.network.readers.gns3 import is_gns3_project, read_gns3
from netfate.network.readers.graphml import read_graphml
from netfate.network.readers.link_tables.edge_list import is_edge_list, read_edge_list
from netfate.network.readers.link_tables.pyntm import is_pyntm, read_pyntm
from netfate.network.readers.miniedit import is_miniedit, read_miniedit
from netfate.network.readers.net2plan import read_net2plan
from netfate.network.readers.netgraph.reader import read_netgraph
from netfate.network.readers.netlab.reader import read_netlab
from netfate.network.readers.node_link import read_node_link
from netfate.network.readers.repetita import read_repetita
from netfate.network.readers.rocketfuel import read_rocketfuel
from netfate.network.readers.sndlib import read_sndlib

Format = Literal[
    "gml", "graphml", "gexf", "drawio", "sndlib", "net2plan", "rocketfuel", "repetita", "dot", "containerlab", "netlab",
    "gns3", "miniedit", "netgraph", "node-link", "pyntm", "edge-list", "table",
]  # fmt: skip


class Reader(NamedTuple):
    """How one format is read."""

    read: Callable[..., Listing]
    """A function of the file, and of the options."""
    options: tuple[str, ...] = ()
    """The keys of a topology file that `read` takes as keyword arguments."""


READERS: Mapping[Format, Reader] = {
    "gml": Reader(read_gml),
    "graphml": Reader(read_graphml, ("directed",)),
    "gexf": Reader(read_gexf, ("directed",)),
    "drawio": Reader(read_drawio, ("directed", "sheet")),
    "sndlib": Reader(read_sndlib, ("directed",)),
    "net2plan": Reader(read_net2plan, ("directed", "sheet")),
    "rocketfuel": Reader(read_rocketfuel),
    "repetita": Reader(read_repetita),
    "dot": Reader(read_dot),
    "containerlab": Reader(read_containerlab),
    "netlab": Reader(read_netlab, ("units",)),
    "gns3": Reader(read_gns3),
    "miniedit": Reader(read_miniedit, ("units",)),
    "netgraph": Reader(read_netgraph),
    "node-link": Reader(read_node_link),
    "pyntm": Reader(read_pyntm),
    "edge-list": Reader(read_edge_list, ("directed",)),
}
"""The reader of each format but `table`."""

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
    ".gexf": "gexf",
    ".drawio": "drawio",
    ".dio": "drawio",
    ".svg": "drawio",
    ".png": "drawio",
    ".n2p": "net2plan",
    ".gns3": "gns3",
    ".mn": "miniedit",
}
_SIGNATURES: Mapping[Format, str] = {
    "graphml": r"<(\w+:)?graphml\b",
    "gexf": r"<(\w+:)?gexf\b",
    "drawio": r"(<|&lt;)(mxfile|mxGraphModel)\b",
    "sndlib": r"<networkStructure\b|^\?SNDlib|^[ \t]*NODES[ \t]*\(",
    "net2plan": r"<physicalTopology\b|<(network|node|link)\s[^<>]*\b(xCoord|originNodeId|nextElementId)\s*=",
    "repetita": r"^[ \t]*NODES[ \t]+\d",
    "dot": r"^[ \t]*(strict\s+)?(di)?graph\b[^\[\n]{0,200}\s*\{",
    "gml": r"^[ \t]*graph\s*\[",
}
"""The patterns that reveal a format near the start of a text. They are tried in this order."""


def yaml_format(file: UserFile) -> Format | None:
    """Return the tool's format that a YAML file has, or None if it is a scenario or something else."""
    data = read_yaml(file)
    keys = {key.partition(".")[0] for key in fields(data)}
    if is_gns3_project(data):
        return "gns3"
    if keys & {"topology", "study", "planes", "flows", "runs"}:
        return "containerlab" if is_lab(data) else None
    if keys & {"network", "blueprints"}:
        return "netgraph"
    return "netlab" if keys & {"nodes", "links", "groups", "plugin", "fabric", "_include"} else None


def json_format(file: UserFile) -> Format | None:
    """Return the tool's format that a JSON file has, or None if it is a scenario, node-link JSON or something else."""
    # The search spares a large file of another format from being parsed twice.
    if not re.search(r'"(node_id|source_node_id|revision|switches)"\s*:', file.text, re.IGNORECASE):
        return None
    data = file.json()
    return "gns3" if is_gns3_project(data) else "miniedit" if is_miniedit(data) else None


def detect_format(file: UserFile) -> Format:
    """Return the format that the file's suffix implies, or else its content. A file of no known format is a table."""
    suffix = file.path.suffix.lower()
    if by_suffix := _SUFFIXES.get(suffix):
        return _kind_of_table(file) if by_suffix == "table" else by_suffix
    if suffix in (".yml", ".yaml"):
        if not (by_keys := yaml_format(file)):
            raise file.error(
                "this is no topology. A containerlab file has topology with nodes under it, a netlab file has nodes "
                "and links, and a NetGraph file has network."
            )
        return by_keys
    if file.is_workbook:
        return "table"
    start = file.text[:20_000]
    if re.match(r"""\s*(\[\s*\{|\{[^{}\[]*"results"\s*:\s*\[)""", start):  # A list of records, as an API returns it.
        return "table"
    if suffix == ".json" or start.lstrip().startswith("{"):
        return json_format(file) or "node-link"
    for name, signature in _SIGNATURES.items():
        if re.search(signature, start, re.IGNORECASE | re.MULTILINE):
            return name
    return _kind_of_table(file)


def _kind_of_table(file: UserFile) -> Format:
    return "pyntm" if is_pyntm(file) else "edge-list" if is_edge_list(file) else "table"
