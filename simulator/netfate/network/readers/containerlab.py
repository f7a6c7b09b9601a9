"""containerlab's topology files."""

from typing import Any

from netfate.diagnostics import warn
from netfate.errors import listing as listed
from netfate.errors import suggestion
from netfate.files.text import UserFile
from netfate.files.yaml import parse_yaml
from netfate.network.listing import Listing

_OUTSIDE = ("host", "mgmt-net", "macvlan", "vxlan", "vxlan-stitch")


def _mapping(value: Any) -> dict[str, Any]:
    return {str(key).lower(): own for key, own in value.items()} if isinstance(value, dict) else {}


def is_lab(data: Any) -> bool:
    return "nodes" in _mapping(_mapping(data).get("topology")) and "study" not in _mapping(data)


def read_containerlab(file: UserFile) -> Listing:
    """A node's kind becomes its attribute `type`. What leads out of the lab ends on a node named for that."""
    data, listing = parse_yaml(file.text, str(file.path))[0], Listing()
    topology = _mapping(_mapping(data).get("topology"))
    nodes, links = topology.get("nodes"), topology.get("links")
    if not isinstance(nodes, dict):
        raise file.error("a containerlab file has topology, with nodes and links under it.")
    for name, node in nodes.items():
        own = _mapping(node)
        group = _mapping(_mapping(topology.get("groups")).get(str(own.get("group")).lower()))
        own = _mapping(topology.get("defaults")) | group | own
        listing.add_node(
            str(name),
            _mapping(own.get("labels"))
            | {"type": own.get("kind"), "group": own.get("group"), "image": own.get("image")},
        )
    outside = {}
    for number, link in enumerate(map(_mapping, links if isinstance(links, list) else ()), 1):
        if link.get("type") == "dummy":
            continue
        given = link.get("endpoints", [link.get("endpoint"), f"{link.get('type')}:"])
        if not isinstance(given, list) or len(given) != 2:
            raise file.error(f"link {number} needs two endpoints.")
        ends = [
            (str(own["node"]), str(own.get("interface")))
            if "node" in (own := _mapping(end))
            else str(end).partition(":")[::2]
            for end in given
        ]
        (a, from_port), (b, to_port) = ((node.strip(), port.strip()) for node, port in ends)
        for node in (own for own in (a, b) if own not in listing.nodes):
            if node not in _OUTSIDE:
                raise file.error(
                    f"link {number} ends on {node}, which is no node. {suggestion(node, map(str, listing.nodes))}"
                )
            outside[node] = listing.nodes[node] = {"type": "outside"}
        listing.links.append((a, b, _mapping(link.get("labels")) | {"from_port": from_port, "to_port": to_port}))
    if outside:
        warn(f"Links that leave the lab end on a switch named {listed(outside)}.")
    file.notes.append(
        "All nodes are switches, since a linux node may be a router. Name the servers with topology.servers."
    )
    return listing
