"""The reader of Net2Plan's designs, in versions 1 to 6 of the format."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from netfate.diagnostics import warn
from netfate.errors import InputError, plural
from netfate.errors import listing as listed
from netfate.files.text import UserFile, option
from netfate.files.xml import read_xml
from netfate.network.attributes import Attributes, as_number, axes_of
from netfate.network.geometry import distance
from netfate.network.listing import Listing
from netfate.network.readers.parts import named_part, refuse_several
from netfate.units import CAPACITY

_UNLIMITED = 1e30
"""Net2Plan writes the largest float for a capacity or a speed without a limit."""


@dataclass
class _Layer:
    """One layer of a design. Its links and demands are by their id, which in version 1 is their index."""

    id: str
    name: str
    capacity_unit: str
    links: dict[str, Element]
    demands: dict[str, Element]


def _by_id(elements: list[Element]) -> dict[str, Element]:
    by_id = {element.get("id", str(index)): element for index, element in enumerate(elements)}
    if len(by_id) < len(elements):
        raise InputError(f"two elements {elements[0].tag} have the same id.")
    return by_id


def _layers(root: Element) -> list[_Layer]:
    if root.find("physicalTopology") is not None:
        links, demands = root.findall("physicalTopology/link"), root.findall("demandSet/demandEntry")
        return [_Layer("", "", "", _by_id(links), _by_id(demands))]
    return [
        _Layer(
            layer.get("id", ""),
            layer.get("name", ""),
            layer.get("linkCapacityUnitsName", "").strip(),
            _by_id(layer.findall("link")),
            _by_id(layer.findall("demand")),
        )
        for layer in root.iterfind("layer")
    ]


def _choose_layer(file: UserFile, root: Element, sheet: str | None) -> _Layer:
    """Return the layer that `sheet` names, or else the only one with links that no other layer carries."""
    layers = _layers(root) or [_Layer("", "", "", {}, {})]
    names = [layer.name for layer in layers]
    with_links = [index for index, layer in enumerate(layers) if layer.links] or [0]
    carried_layers = {coupling.get("upperLayerId") for coupling in root.iterfind("layerCoupling")}
    carried_links = {coupling.get("upperLayerLinkId") for coupling in root.iterfind("layerCouplingDemand")}
    lowest = [
        index
        for index in with_links
        if layers[index].id not in carried_layers and carried_links.isdisjoint(layers[index].links)
    ]
    if sheet is None and len(with_links) > 1 and len(lowest) != 1:
        raise refuse_several("layer", names, {index: plural(len(layers[index].links), "link") for index in with_links})
    chosen = (lowest or with_links)[0] if sheet is None else named_part("layer", names, sheet)
    if others := [names[index] or str(index + 1) for index in with_links if index != chosen]:
        text = f"Read the layer {names[chosen] or chosen + 1}, and left out: {listed(others)}."
        if sheet is None:
            warn(f"{text} It is the lowest, and carries the others' links. Choose another with {option('sheet')}.")
        else:
            file.notes.append(text)
    return layers[chosen]


def _own_attributes(element: Element) -> Attributes:
    return {attribute.get("key", ""): attribute.get("value") for attribute in element.iterfind("attribute")}


def _public(attributes: Attributes) -> Attributes:
    """Drop the attributes that Net2Plan's libraries keep for themselves."""
    return {key: value for key, value in attributes.items() if key and not key.startswith("$$$")}


def _ends(element: Element, keys: tuple[str, str], nodes: dict[str, Element]) -> tuple[str, str]:
    a, b = (element.get(key, "") for key in keys)
    if unknown := [end for end in (a, b) if end not in nodes]:
        raise InputError(f"{element.tag} {element.get('id', '')} has the end {unknown[0]!r}, but no node has that id.")
    return a, b


def _in_pairs(links: dict[str, Element]) -> list[str]:
    """Order the links so that those which name each other as their reverse come first, side by side."""
    partners = {key: link.get("bidirectionalPairId", "") for key, link in links.items()}
    paired = [end for key, other in partners.items() if other in links for end in (key, other)]
    return list(dict.fromkeys([*paired, *links]))


def _bits_per_second(unit: str) -> float | None:
    """Return the size of a unit of capacity, or None if it is no bit rate, such as wavelengths."""
    try:
        return CAPACITY.parse("1" + re.sub(r"(?i)b(its?)?/s(ec)?$", "bps", unit))
    except InputError:
        return None


def _link_attributes(link: Element, unit: str) -> Attributes:
    own = _own_attributes(link)
    data: Attributes = _public(own) | {"risk_group": []}
    if (cost := data.pop("ospf-linkWeight", data.pop("linkWeight", None))) is not None:
        data["cost"] = cost
    if (length := link.get("lengthInKm", link.get("linkLengthInKm"))) is not None:
        data["length_km"] = as_number(length, "a link's length")
        if 0 < (speed := as_number(link.get("propagationSpeedInKmPerSecond", 0), "a link's speed")) < _UNLIMITED:
            data["delay_s"] = data["length_km"] / speed
    capacity = link.get("capacity", link.get("linkCapacityInErlangs", "0"))
    if capacity != "Infinity" and 0 != (amount := as_number(capacity, "a link's capacity")) < _UNLIMITED:
        if "$$$Fiber_OpticalSlotRanges" in own:
            unit = unit or "slots"
        elif "$$$IpLink_nominalCapacityGbps" in own:
            unit = unit or "Gbps"
        if not unit:
            data["capacity"] = amount
        elif size := _bits_per_second(unit):
            data["capacity_bps"] = amount * size
        else:
            data |= {"channels": amount, "channel_unit": unit}
    return data


def _members(group: Element, layer: _Layer) -> Iterator[tuple[str, str]]:
    """Yield the nodes of a risk group, and its links in this layer, as (node or link, id)."""
    for kind in ("node", "link"):
        yield from ((kind, key) for key in group.get(f"{kind}s", "").split())
    for member in group:
        if member.tag in ("node", "nodeEntry", "link", "linkEntry") and member.get("layerId", layer.id) == layer.id:
            yield member.tag.removesuffix("Entry"), member.get("linkId", member.get("id", ""))


def _add_risk_groups(file: UserFile, root: Element, layer: _Layer, elements: dict[tuple[str, str], Attributes]) -> None:
    groups, ordinals, used = list(root.iter("srg")), defaultdict[str, int](int), 0
    for index, group in enumerate(groups):
        name = re.sub(r"[\s;,|]+", "_", group.get("name", "").strip()) or f"srg{group.get('id', index)}"
        ordinals[name] += 1
        members = [elements[member] for member in dict.fromkeys(_members(group, layer)) if member in elements]
        for data in members:
            data["risk_group"].append(name if ordinals[name] == 1 else f"{name}#{ordinals[name]}")
        used += bool(members)
    if groups:
        file.notes.append(
            f"Read {plural(used, 'SRG')} of {len(groups):,} as the attribute risk_group. Their MTTF and MTTR are not "
            "read: make them fail with risk_groups in the scenario."
        )
    if dynamic := sum(group.get("isDynamic") == "true" for group in groups):
        warn(f"Net2Plan computes the members of {plural(dynamic, 'dynamic SRG')}. Only members in the file are read.")


def _add_positions(listing: Listing, nodes: dict[str, Element]) -> None:
    """Add the coordinates. The format does not say what they are, so they are degrees only if the lengths agree."""
    positions = {
        key: [as_number(nodes[str(key)].get(axis, 0), "a coordinate") for axis in ("xCoord", "yCoord")]
        for key in listing.nodes
    }
    if not any(map(any, positions.values())):
        return
    axes = axes_of(list(positions.values()))
    measured = [(a, b, data["length_km"]) for a, b, data in listing.links if data.get("length_km")]
    if axes != ("x", "y") and measured:
        starts, ends = (np.array([positions[link[side]] for link in measured]) for side in (0, 1))
        direct, given = distance(starts, ends, "degrees").sum(), sum(link[2] for link in measured)
        axes = axes if 0.8 * direct <= given <= 3 * direct else ("x", "y")
    for key, position in positions.items():
        listing.nodes[key].update(zip(axes, position, strict=True))


def read_net2plan(file: UserFile, directed: bool | None, sheet: str | None) -> Listing:
    """Read the nodes, and one layer's links and demands. A link of Net2Plan has one direction."""
    root = read_xml(file)
    if root.tag != "network":
        raise file.error(f"a Net2Plan file starts with the element network, and not {root.tag}.")
    layer = _choose_layer(file, root, sheet)
    nodes = _by_id(root.findall("node") + root.findall("physicalTopology/node"))
    listing = Listing(label="label", is_directed=directed is not False, is_listed_both_ways=True)
    elements: dict[tuple[str, str], Attributes] = {}
    for key, node in nodes.items():
        if not any(tag.get("value", "").startswith("$$$TAGNODE_INDICATIONVIRTUAL") for tag in node.iterfind("tag")):
            data: Attributes = {"label": node.get("name"), "site": node.get("siteName"), "risk_group": []}
            listing.nodes[key] = elements["node", key] = _public(_own_attributes(node)) | data
    for key in _in_pairs(layer.links):
        a, b = _ends(layer.links[key], ("originNodeId", "destinationNodeId"), nodes)
        if a in listing.nodes and b in listing.nodes:
            elements["link", key] = _link_attributes(layer.links[key], layer.capacity_unit)
            listing.links.append((a, b, elements["link", key]))
    for demand in layer.demands.values():
        a, b = _ends(demand, ("ingressNodeId", "egressNodeId"), nodes)
        if a in listing.nodes and b in listing.nodes:
            volume = demand.get("offeredTraffic", demand.get("offeredTrafficInErlangs"))
            listing.demands.append((a, b, as_number(volume, "a demand's traffic")))
    _add_positions(listing, nodes)
    _add_risk_groups(file, root, layer, elements)
    _describe(file, root, layer, listing, nodes)
    return listing


def _describe(file: UserFile, root: Element, layer: _Layer, listing: Listing, nodes: dict[str, Element]) -> None:
    """Say what was read, and what was left out."""
    file.notes.append(
        f"Read {plural(len(listing.links), 'one-way link')} and {plural(len(listing.demands), 'demand')}."
    )
    if virtual := len(nodes) - len(listing.nodes):
        file.notes.append(
            f"Left out {plural(virtual, 'virtual node')} for anycast, with "
            f"{plural(len(layer.links) - len(listing.links), 'link')} and "
            f"{plural(len(layer.demands) - len(listing.demands), 'demand')}."
        )
    if units := {data["channel_unit"]: None for _, _, data in listing.links if "channel_unit" in data}:
        file.notes.append(f"Capacities in {listed(units)} are no bit rates, and become the attribute channels.")
    if multicast := len(root.findall("layer/multicastDemand")):
        warn(f"Left out {plural(multicast, 'multicast demand')}.")
    if down := sum(element.get("isUp") == "false" for element in (*nodes.values(), *layer.links.values())):
        warn(f"The design was saved with {down:,} of its nodes and links down. They are read as working.")
