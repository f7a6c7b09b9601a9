"""The nodes of a netlab topology, with what they inherit from their groups."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from netfate.errors import InputError
from netfate.network.attributes import Attributes
from netfate.network.readers.documents import is_blank, is_on, mapping, scalars, word
from netfate.network.readers.netlab.keys import as_list, setting, settings, undotted
from netfate.network.readers.patterns import Budget, NameIndex

_HOST_DEVICES = ("linux", "bird", "dnsmasq")
"""The devices whose role is `host` unless a node says otherwise."""


def read_nodes(topology: dict[str, Any], budget: Budget) -> dict[str, Attributes]:
    """Return the attributes of each node. A node with the role `host` is a server."""
    nodes = _declared(topology.get("nodes"))
    groups = _groups(topology, nodes)
    holders = _holders(groups, nodes, budget)
    default_device, attributes = setting(topology, "defaults", "device"), {}
    for name, own in nodes.items():
        if own.keys() & {"include", "clone"}:
            what = "includes a component" if "include" in own else "is cloned by a plugin"
            raise InputError(f"the node {name} {what}, which netfate does not expand. List the nodes and their links.")
        around = [group for group in _groups_around(name, holders, budget) if group in groups]
        sources = [own, *(groups[group] for group in around), groups.get("all", {})]
        device = word(_inherited(sources, "device") or default_device or "", f"the device of {name}").lower()
        role = _inherited([*sources, groups.get(device, {})], "role") or ("host" if device in _HOST_DEVICES else None)
        role = role and word(role, f"the role of {name}").lower()
        data = {"type": device or None, "role": role, "group": next(iter(around), None), "server": role == "host"}
        attributes[name] = {
            key: value for key, value in scalars(own).items() if key not in ("device", "gateway")
        } | data
    return attributes


def _inherited(sources: list[dict[str, Any]], key: str) -> Any:
    values = (source.get(key) for source in sources)
    return next((value for value in values if not is_blank(value)), None)


def _declared(listed: Any) -> dict[str, dict[str, Any]]:
    if isinstance(listed, dict):
        return {name: settings(mapping(own, f"the node {name}")) for name, own in undotted(listed).items()}
    nodes = {}
    for number, node in enumerate(as_list(listed), 1):
        name = word(setting(node, "name") if isinstance(node, dict) else node, f"the name of node {number}")
        if name in nodes:
            raise InputError(f"the node {name} is listed twice.")
        nodes[name] = settings(node)
    return nodes


def _groups(topology: dict[str, Any], nodes: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Return the groups of nodes. Add the nodes that a group with `_auto_create` makes."""
    listed = undotted(setting(topology, "defaults", "groups")) | undotted(topology.get("groups"))
    groups = {
        name: {"members": group} if isinstance(group, list) else settings(group)
        for name, group in listed.items()
        if not name.startswith("_")
    }
    groups = {
        name: settings(group.get("node_data")) | group
        for name, group in groups.items()
        if group.get("type", "node") == "node"
    }
    for name, group in groups.items():
        group["members"] = [word(member, f"a member of {name}") for member in as_list(group.get("members"))]
        if is_on(group.get("_auto_create")) or is_on(listed.get("_auto_create")):
            for member in group["members"]:
                if member not in listed and not re.search(r"^~|[*?\[]", member):
                    nodes.setdefault(member, {})
    return groups


def _holders(
    groups: dict[str, dict[str, Any]], nodes: dict[str, dict[str, Any]], budget: Budget
) -> dict[str, list[str]]:
    """Return the groups that each node or group is directly in. A member may be a glob, or `~` and a pattern."""
    holders, index = defaultdict[str, list[str]](list), NameIndex(nodes, budget)
    for name, group in sorted(groups.items()):
        for member in group["members"]:
            if member in nodes or member in groups:
                found = [member]
            elif member.startswith("~"):
                found = index.matching(member[1:])
            else:
                found = index.matching(member.replace("*", ".*").replace("?", ".").replace("[!", "[^") + "$")
            for node in found:
                holders[node].append(name)
    for name, own in nodes.items():
        holders[name] += [word(group, f"the group of {name}") for group in as_list(own.get("group"))]
    return holders


def _groups_around(node: str, holders: dict[str, list[str]], budget: Budget) -> Iterator[str]:
    """Yield the groups of a node, the nearest first."""
    queue, seen = [node], {node}
    for member in queue:
        budget.spend(len(holders.get(member, ())))
        for group in holders.get(member, ()):
            if group not in seen:
                seen.add(group)
                queue.append(group)
                yield group
