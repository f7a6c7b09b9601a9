"""The many ways to write a link in netlab, brought into one form."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from netfate.diagnostics import warn
from netfate.errors import InputError, suggestion
from netfate.errors import listing as listed
from netfate.files.text import MAX_DEPTH
from netfate.network.readers.documents import is_blank, mapping, word
from netfate.network.readers.netlab.keys import as_list, setting, settings, undotted
from netfate.network.readers.patterns import Budget, short

_NESTED_SETTINGS = {
    *("bfd", "bgp", "bonding", "clab", "d2", "dhcp", "eigrp", "evpn", "firewall", "gateway", "graph", "isis", "lag"),
    *("libvirt", "mpls", "ospf", "prefix", "ra", "ripv2", "routing", "sr", "srv6", "stp", "tc", "tunnel", "vlan"),
    "vxlan",
}
"""The settings of a link that have a mapping as their value, and so look like a node with its interface."""


class Link(NamedTuple):
    """A link of netlab, which may have any number of ends."""

    ends: list[tuple[str, dict[str, Any]]]
    """The name of each node, and the settings of its interface."""
    settings: dict[str, Any]


class LinkReader:
    """A reader of the links between known nodes."""

    def __init__(self, nodes: Collection[str], budget: Budget) -> None:
        self._nodes, self._budget = nodes, budget
        self._most_parts = max((short(name).count("-") + 1 for name in nodes), default=1)
        self._doubtful_keys: dict[str, None] = {}

    def read(self, topology: dict[str, Any]) -> list[Link]:
        """Return the links under `links`, and those that VLANs and VRFs list."""
        links = list(self._section(topology.get("links"), "links", {}))
        for section in ("vlans", "vrfs"):
            for name, block in undotted(topology.get(section)).items():
                links += self._section(setting(block, "links"), f"{section}.{name}.links", {section[:-1]: name})
        if self._doubtful_keys:
            warn(f"These keys of links name no node, and are read as settings: {listed(self._doubtful_keys, 5)}.")
        return links

    def _section(self, value: Any, place: str, inherited: dict[str, Any]) -> Iterator[Link]:
        """Yield the links of a list, or of a mapping of such lists."""
        if isinstance(value, dict):
            for name, part in value.items():
                yield from self._section(part, f"{place}.{name}", inherited)
        else:
            for index, entry in enumerate(as_list(value)):
                yield from self._entry(entry, f"{place}[{index}]", inherited)

    def _entry(self, entry: Any, place: str, inherited: dict[str, Any]) -> Iterator[Link]:
        """Yield one link, or the members of a group of links or of a link aggregation group."""
        if place.count(".members[") > MAX_DEPTH:
            raise InputError(f"its groups of links are nested past the limit of {MAX_DEPTH} levels.")
        ends, own = self._ends_and_settings(entry, place)
        self._budget.spend((1 + len(ends)) * (1 + len(inherited) + len(own)))
        members, lag_members = own.pop("members", None), setting(own, "lag", "members")
        merged = inherited | own
        for key in inherited.keys() & own.keys():
            if isinstance(inherited[key], dict) and isinstance(own[key], dict):
                self._budget.spend(len(inherited[key]))
                merged[key] = inherited[key] | own[key]
        if members is not None or lag_members is not None:
            for index, member in enumerate(as_list(members) + as_list(lag_members)):
                yield from self._entry(member, f"{place}.members[{index}]", merged)
        elif ends:
            yield Link(ends, merged)
        else:
            raise InputError(f"{place} names no node.")

    def _ends_and_settings(self, entry: Any, place: str) -> Link:
        if isinstance(entry, str):
            return Link([(name, {}) for name in self._split(entry, place)], {})
        if isinstance(entry, list):
            return Link([self._interface(end, place) for end in entry], {})
        if not isinstance(entry, dict):
            raise InputError(f"{place} must be a text such as r1-r2, a list or a mapping.")
        if "interfaces" in (own := settings(entry)):
            return Link([self._interface(end, place) for end in as_list(own.pop("interfaces"))], own)
        link = Link([], {})
        for key, value in undotted(entry).items():
            if key in self._nodes:
                link.ends.append((key, settings(mapping(value, f"{place}.{key}"))))
                continue
            link.settings[key.lower()] = value
            if key.lower() not in _NESTED_SETTINGS and is_blank(value):
                raise self._unknown(key, place)
            if key.lower() not in _NESTED_SETTINGS and isinstance(value, dict):
                self._doubtful_keys[key] = None
        return link

    def _interface(self, end: Any, place: str) -> tuple[str, dict[str, Any]]:
        name = word(setting(end, "node") if isinstance(end, dict) else end, f"a node of {place}")
        if name not in self._nodes:
            raise self._unknown(name, place)
        return name, settings(end)

    def _unknown(self, name: str, place: str) -> InputError:
        return InputError(f"{place} ends on {name[:100]!r}, which is no node. {suggestion(name[:100], self._nodes)}")

    def _split(self, text: str, place: str) -> list[str]:
        """Split `r1-r2` into nodes. If their names have hyphens too, there must be only one way to do so."""
        parts = [part.strip() for part in text.split("-")]
        if all(part in self._nodes for part in parts):
            return parts
        self._budget.spend(len(parts) * self._most_parts)
        ways, last_start = [1] + [0] * len(parts), {}
        for stop in range(1, len(parts) + 1):
            for start in range(max(0, stop - self._most_parts), stop):
                if ways[start] and "-".join(parts[start:stop]) in self._nodes:
                    ways[stop], last_start[stop] = min(2, ways[stop] + ways[start]), start
        if not ways[-1]:
            rest = parts[max(index for index, count in enumerate(ways) if count) :]
            raise self._unknown(rest[0] if self._most_parts == 1 else "-".join(rest), place)
        if ways[-1] > 1:
            raise InputError(f"{place}: {text} can be split into nodes in several ways. Write a list, as in [a-1, b].")
        names, stop = [], len(parts)
        while stop:
            names.append("-".join(parts[last_start[stop] : stop]))
            stop = last_start[stop]
        return names[::-1]
