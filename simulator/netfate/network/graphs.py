"""Networks to and from NetworkX graphs."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from netfate.arrays import Objects
from netfate.errors import InputError, listing, plural
from netfate.network.builder import Builder, check_size
from netfate.network.model import Coordinates, Network
from netfate.units import CAPACITY, DURATION, LENGTH

if TYPE_CHECKING:
    import networkx

_AXES: dict[Coordinates, list[tuple[str, str]]] = {
    "degrees": [("lon", "lat"), ("longitude", "latitude")],
    "km": [("x_km", "y_km")],
    "drawing": [("x", "y")],
}
_QUANTITIES = {
    "length": (LENGTH, "km", {"length_km": "km", "length_m": "m", "dist": "km"}),
    "delay": (DURATION, "ms", {"delay_s": "s", "delay_ms": "ms", "delay_us": "us"}),
    "capacity": (CAPACITY, "bps", {"capacity_bps": "bps", "linkspeedraw": "bps"}),
}
"""For each quantity: its measure, the unit assumed of a bare number, and the attributes whose unit is known."""
_NODE_KEYS = {"kind", "gateway", "forwards", "server", "name", "pos", "disc", "attributes"}
_NODE_KEYS |= {axis for pairs in _AXES.values() for pair in pairs for axis in pair}
_LINK_KEYS = {"kind", "cost", "name", "ends", "disc", "attributes"}
_LINK_KEYS |= {key for name, (_, _, known) in _QUANTITIES.items() for key in (name, *known)}


def from_graph(graph: "networkx.Graph", label: str | None = None) -> Network:
    """Read a graph. Nodes are named by their `label` attribute where they have one, and otherwise by their key."""
    check_size(graph.number_of_nodes(), graph.number_of_edges())
    nodes = {node: _lowered(data) for node, data in graph.nodes(data=True)}
    used = [kind for kind in _AXES if any(_position(data, kind) for data in nodes.values())]
    coordinates: Coordinates = used[0] if used else "drawing"
    builder = Builder(coordinates)
    names = _unique_names(
        {node: str(data.get(label, "")).strip() or str(node) for node, data in nodes.items()}, builder
    )
    numbers = {}
    for node, data in nodes.items():
        try:
            properties = _node_properties(data, coordinates) | _attributes(graph.nodes[node], _NODE_KEYS)
        except InputError as error:
            raise InputError(f"node {names[node]}: {error}") from None
        numbers[node] = int(builder.nodes([names[node]], **properties)[0])
    assumed: set[str] = set()
    for a, b, edge in _undirected(graph, builder):
        try:
            properties = _link_properties(_lowered(edge), assumed) | _attributes(edge, _LINK_KEYS)
        except InputError as error:
            raise InputError(f"link {names[a]}--{names[b]}: {error}") from None
        builder.links(numbers[a], numbers[b], **properties)
    builder.warnings += sorted(assumed)
    if isinstance(demands := graph.graph.get("demands"), Mapping):
        try:
            for a, row in demands.items():
                for b, volume in row.items():
                    builder.demand(numbers[a], numbers[b], float(volume))
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"the graph's demands must read {{node: {{node: volume}}}} ({error}).") from None
    return builder.finish()


def to_graph(network: Network) -> "networkx.MultiGraph":
    import networkx

    graph, names = networkx.MultiGraph(), network.names
    graph.add_nodes_from(zip(names, describe_nodes(network), strict=True))
    for (a, b), data in zip(network.ends.tolist(), describe_links(network), strict=True):
        graph.edges[names[a], names[b], graph.add_edge(names[a], names[b])].update(data)
    for (a, b), volume in network.demands.items():
        graph.graph.setdefault("demands", {}).setdefault(names[a], {})[names[b]] = volume
    return graph


def describe_nodes(network: Network) -> Iterator[dict[str, Any]]:
    """All that is known of each node, as graph attributes."""
    for node in range(network.node_count):
        data: dict[str, Any] = {"kind": "server" if network.is_server[node] else "switch"}
        if network.is_gateway[node]:
            data["gateway"] = True
        if network.is_server[node] and network.forwards[node]:
            data["forwards"] = True
        if not np.isnan(network.position[node]).any():
            data.update(zip(_AXES[network.coordinates][0], network.position[node].tolist(), strict=True))
        yield data | _row(network.node_attributes, node)


def describe_links(network: Network) -> Iterator[dict[str, Any]]:
    """All that is known of each link, as graph attributes."""
    columns = {"length_km": network.length, "delay_s": network.delay, "capacity_bps": network.capacity}
    for link in range(network.link_count):
        data = {key: float(column[link]) for key, column in columns.items() if not np.isnan(column[link])}
        if network.cost[link] != 1:
            data["cost"] = max(float(network.cost[link]), 1e-12)
        yield data | _row(network.link_attributes, link)


def _row(attributes: Mapping[str, Objects], row: int) -> dict[str, Any]:
    return {key: column[row] for key, column in attributes.items() if column[row] is not None}


def _lowered(data: Mapping[Any, Any]) -> dict[str | None, Any]:
    return {str(key).lower(): value for key, value in data.items() if value is not None}


def _attributes(data: Mapping[Any, Any], taken: set[str]) -> dict[str, Any]:
    plain = {str(key): value.item() if isinstance(value, np.generic) else value for key, value in data.items()}
    return {
        key: value
        for key, value in plain.items()
        if key.lower() not in taken
        and (isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)))
    }


def _number(value: Any, key: str) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"{key} is {value!r}, which is not a number.")


def _truth(value: Any) -> bool:
    return str(value).strip().lower() in ("true", "yes", "1", "1.0")


def _position(data: Mapping[str | None, Any], coordinates: Coordinates) -> tuple[Any, Any] | None:
    for x, y in _AXES[coordinates]:
        if x in data and y in data:
            return data[x], data[y]
    pos = data.get("pos")
    return (pos[0], pos[1]) if coordinates == "drawing" and pos is not None and np.shape(pos) == (2,) else None


def _node_properties(data: Mapping[str | None, Any], coordinates: Coordinates) -> dict[str, Any]:
    kind = str(data.get("kind", "")).strip().lower()
    properties: dict[str, Any] = {
        "server": kind in ("server", "host") or _truth(data.get("server")),
        "gateway": kind == "gateway" or _truth(data.get("gateway")),
        "forwards": _truth(data.get("forwards")),
    }
    if properties["server"] and properties["gateway"]:
        raise InputError("it is both a server and a gateway. A gateway is a switch.")
    if kind not in ("", "server", "host", "switch", "gateway"):
        properties["type"] = str(data["kind"])
    if position := _position(data, coordinates):
        x, y = (_number(value, "a coordinate") for value in position)
        if coordinates == "degrees" and (abs(x) > 360 or abs(y) > 90):
            raise InputError(
                f"longitude {x}, latitude {y} is not on the globe. Call the two x_km and y_km, or x and y."
            )
        properties.update(x=x, y=y)
    return properties


def _link_properties(data: Mapping[str | None, Any], assumed: set[str]) -> dict[str, Any]:
    properties: dict[str, Any] = {"name": str(data.get("name", "")).strip() or None}
    for name, (measure, usual, known) in _QUANTITIES.items():
        if key := next((key for key in known if key in data), None):
            properties[name] = measure.parse(f"{_number(data[key], key)!r}{known[key]}")
        elif name in data:
            text = str(data[name]).strip()
            if text[-1:].isdigit():
                text += usual
                assumed.add(f"Link {name} has no unit and is read as {usual}. To be sure, call it {name}_{usual}.")
            properties[name] = measure.parse(text)
    if key := next((key for key in ("cost", "weight") if key in data), None):
        properties["cost"] = _number(data[key], key)
        if properties["cost"] <= 0:
            raise InputError(f"{key} is {data[key]}, but a routing cost must be more than 0.")
        if key == "weight":
            assumed.add("Link weight is read as the routing cost. To be sure, call it cost.")
    return properties


def _unique_names(names: dict[Hashable, str], builder: Builder) -> dict[Hashable, str]:
    repeated = [name for name, count in Counter(names.values()).items() if count > 1]
    if repeated:
        builder.warnings.append(
            f"Nodes that share a name are told apart by #1, #2 and so on: {listing(map(repr, repeated))}."
        )
    taken, ordinals = set(names.values()), dict.fromkeys(repeated, 0)
    for node, name in names.items():
        if name in ordinals:
            while names[node] in taken:
                ordinals[name] += 1
                names[node] = f"{name}#{ordinals[name]}"
            taken.add(names[node])
    return names


def _undirected(graph: "networkx.Graph", builder: Builder) -> Iterator[tuple[Hashable, Hashable, Mapping[Any, Any]]]:
    """The links, without self-loops. In a directed graph an edge and its reverse are one link."""
    unanswered: Counter[tuple[Hashable, Hashable]] = Counter()
    loops = 0
    for a, b, data in graph.edges(data=True):
        if a == b:
            loops += 1
        elif graph.is_directed() and unanswered[b, a]:
            unanswered[b, a] -= 1
        else:
            unanswered[a, b] += 1
            yield a, b, data
    if loops:
        builder.warnings.append(f"Left out {plural(loops, 'link')} from a node to itself.")
    if graph.is_directed():
        builder.warnings.append(
            "The graph is directed. Links work both ways: an edge and its reverse became one, with the first's values."
        )
