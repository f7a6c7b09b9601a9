"""The reader of GNS3's projects, of versions 1 to 3."""

import re
from collections import Counter
from typing import Any

from netfate.diagnostics import warn
from netfate.errors import listing as listed
from netfate.errors import plural
from netfate.files.text import UserFile
from netfate.network.attributes import Attributes, as_number
from netfate.network.listing import Listing
from netfate.network.readers.documents import fields, is_on, items, word

_HOSTS = ("vpcs", "vpcsdevice", "traceng")
_CLOUDS = ("cloud", "nat", "host")
"""The types that lead to the computer on which GNS3 runs, and so out of the lab."""
_MACHINES = ("qemu", "docker", "virtualbox", "vmware", "qemuvm", "dockervm", "virtualboxvm", "vmwarevm")
"""The types that can run any system, be it a router's or a host's."""
_NETWORK_SYMBOL = re.compile(r"router|switch|firewall|hub|bridge|asa|pix|ios|nx|gateway|balancer|access_point|cloud")
_HOST_SYMBOL = re.compile(r"computer|client|server|laptop|vpcs|\bpc\b|phone|printer")


def is_gns3_project(data: Any) -> bool:
    """Return whether parsed JSON is a GNS3 project. A scenario and a containerlab file also have the key `topology`."""
    project = fields(data)
    nodes = fields(project.get("topology")).get("nodes")
    has_ids = isinstance(nodes, list) and any("node_id" in fields(node) for node in nodes[:1])
    return "topology" in project and (has_ids or "revision" in project or project.get("type") == "topology")


def read_gns3(file: UserFile) -> Listing:
    """Read the nodes and links of a project. Suspended links are left out."""
    project = fields(file.json())
    if not isinstance(project.get("topology"), dict):
        raise file.error("a GNS3 project has topology, with nodes and links under it.")
    topology, listing, symbols = fields(project["topology"]), Listing(label="label"), {}
    for number, node in enumerate(map(fields, items(topology.get("nodes"), "nodes")), 1):
        key = word(node.get("node_id", node.get("id")), f"the id of node {number}")
        name = node.get("name", fields(node.get("properties")).get("name", key))
        data: Attributes = {"label": word(name, f"the name of node {number}")}
        if kind := node.get("node_type", node.get("type")):
            data["type"] = word(kind, f"the type of node {number}").lower()
        if "x" in node and "y" in node:
            data |= {"x": node["x"], "y": -as_number(node["y"], "a coordinate")}
        listing.add_node(key, data)
        symbols[key] = str(node.get("symbol", "")).lower().rpartition("/")[2]
    _add_links(file, listing, items(topology.get("links"), "links"))
    _assign_roles(file, listing, symbols)
    return listing


def _port(end: dict[str, Any]) -> Any:
    numbers = "/".join(str(end[key]) for key in ("adapter_number", "port_number") if key in end)
    return fields(end.get("label")).get("text") or numbers or None


def _add_links(file: UserFile, listing: Listing, links: list[Any]) -> None:
    suspended, loose = [], 0
    for number, link in enumerate(map(fields, links), 1):
        if "source_node_id" in link:
            ends = [{"node_id": link.get(f"{side}_node_id")} for side in ("source", "destination")]
        else:
            ends = [fields(end) for end in items(link.get("nodes"), f"the nodes of link {number}")]
        keys = [word(end.get("node_id"), f"the node_id of link {number}") for end in ends]
        if unknown := [key for key in keys if key not in listing.nodes]:
            raise file.error(f"link {number} ends on {unknown[0]}, but no node has that id.")
        if len(keys) > 2:
            raise file.error(f"link {number} has {len(keys)} ends.")
        filters = fields(link.get("filters"))
        if len(keys) < 2:
            loose += 1
        elif is_on(link.get("suspend")) or filters.get("frequency_drop") == [-1]:  # That filter drops every packet.
            suspended.append("--".join(listing.nodes[key]["label"] for key in keys))
        else:
            delay = next(iter(items(filters.get("delay"), f"the delay filter of link {number}")), None)
            data = {"from_port": _port(ends[0]), "to_port": _port(ends[1]), "delay_ms": delay}
            listing.links.append((keys[0], keys[1], data))
    if suspended:
        warn(f"Left out {plural(len(suspended), 'suspended link')}: {listed(suspended, 5)}.")
    if loose:
        warn(f"Left out {plural(loose, 'link')} with fewer than two ends.")


def _assign_roles(file: UserFile, listing: Listing, symbols: dict[str, str]) -> None:
    """Mark servers and gateways. Only the symbol and the number of links tell what a virtual machine runs."""
    degree = Counter(end for link in listing.links for end in link[:2])
    guessed: dict[str, list[str]] = {"server": [], "switch": []}
    for key, symbol in symbols.items():
        data = listing.nodes[key]
        if data.get("type") in _HOSTS:
            data["kind"] = "server"
        elif data.get("type") in _CLOUDS:
            data["kind"] = "gateway"
        elif data.get("type") in _MACHINES and not _NETWORK_SYMBOL.search(symbol):
            data["kind"] = "server" if _HOST_SYMBOL.search(symbol) or degree[key] <= 1 else "switch"
            if not _HOST_SYMBOL.search(symbol):
                guessed[data["kind"]].append(data["label"])
    file.notes.append("VPCS nodes, and machines with a computer's symbol, are servers. Clouds and NATs are gateways.")
    for kind, links, role in (("server", "at most one link", "servers"), ("switch", "several links", "switches")):
        if names := guessed[kind]:
            warn(
                f"Virtual machines and containers with {links} are taken to be {role} ({len(names):,}): "
                f"{listed(names, 5)}. If that is wrong, name the servers with topology.servers."
            )
