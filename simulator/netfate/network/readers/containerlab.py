"""The reader of containerlab's topology files."""

from typing import Any

from netfate.diagnostics import warn
from netfate.errors import listing as listed
from netfate.errors import suggestion
from netfate.files.text import UserFile
from netfate.files.yaml import read_yaml
from netfate.network.listing import Listing
from netfate.network.readers.documents import fields

_OUTSIDE = ("host", "mgmt-net", "macvlan", "vxlan", "vxlan-stitch")
"""The kinds of endpoint that lead out of the lab."""


def _endpoint(value: Any) -> tuple[str, str]:
    """Return the node and the port of an endpoint, which is `node:port` or a mapping."""
    if "node" in (keys := fields(value)):
        node, port = str(keys["node"]), str(keys.get("interface"))
    else:
        node, _, port = str(value).partition(":")
    return node.strip(), port.strip()


def is_lab(data: Any) -> bool:
    """Return whether parsed YAML is a containerlab file, and not a scenario."""
    return "nodes" in fields(fields(data).get("topology")) and "study" not in fields(data)


def read_containerlab(file: UserFile) -> Listing:
    """Read a lab. A node's kind becomes its attribute `type`.

    A link that leaves the lab ends on a switch that is named after the kind of endpoint, such as `host`.
    """
    data, listing = read_yaml(file), Listing()
    topology = fields(fields(data).get("topology"))
    nodes, links = topology.get("nodes"), topology.get("links")
    if not isinstance(nodes, dict):
        raise file.error("a containerlab file has topology, with nodes and links under it.")
    for name, node in nodes.items():
        properties = fields(node)
        group = fields(fields(topology.get("groups")).get(str(properties.get("group")).lower()))
        properties = fields(topology.get("defaults")) | group | properties
        listing.add_node(
            str(name),
            fields(properties.get("labels"))
            | {"type": properties.get("kind"), "group": properties.get("group"), "image": properties.get("image")},
        )
    outside = {}
    for number, link in enumerate(map(fields, links if isinstance(links, list) else ()), 1):
        if link.get("type") == "dummy":
            continue
        endpoints = link.get("endpoints", [link.get("endpoint"), f"{link.get('type')}:"])
        if not isinstance(endpoints, list) or len(endpoints) != 2:
            raise file.error(f"link {number} needs two endpoints.")
        (a, from_port), (b, to_port) = map(_endpoint, endpoints)
        for node in (end for end in (a, b) if end not in listing.nodes):
            if node not in _OUTSIDE:
                raise file.error(
                    f"link {number} ends on {node}, which is no node. {suggestion(node, map(str, listing.nodes))}"
                )
            outside[node] = listing.nodes[node] = {"type": "outside"}
        listing.links.append((a, b, fields(link.get("labels")) | {"from_port": from_port, "to_port": to_port}))
    if outside:
        warn(f"Links that leave the lab end on a switch named {listed(outside)}.")
    file.notes.append(
        "All nodes are switches, since a linux node may be a router. Name the servers with topology.servers."
    )
    return listing
