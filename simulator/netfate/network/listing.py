"""Nodes and links with loose attributes, as a file or a graph has them, and the network that they describe."""

import math
import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from netfate.errors import InputError, listing, plural, tidy
from netfate.files.text import option
from netfate.network.builder import Builder, check_size
from netfate.network.model import Coordinates, Network
from netfate.units import CAPACITY, DURATION, LENGTH, Measure, parse_share

Data = dict[Any, Any]

AXES: dict[Coordinates, list[tuple[str, str]]] = {
    "degrees": [("lon", "lat"), ("longitude", "latitude")],
    "km": [("x_km", "y_km")],
    "drawing": [("x", "y")],
}


class Quantity(NamedTuple):
    measure: Measure
    usual: str | None
    """The unit assumed of a bare number, if any."""
    keys: dict[str, str]
    """The attributes whose unit is known. The first has netfate's own."""

    @property
    def key(self) -> str:
        return next(iter(self.keys))


QUANTITIES = {
    "length": Quantity(LENGTH, "km", {"length_km": "km", "length_m": "m", "dist": "km"}),
    "delay": Quantity(DURATION, "ms", {"delay_s": "s", "delay_ms": "ms", "delay_us": "us"}),
    "capacity": Quantity(CAPACITY, "bps", {"capacity_bps": "bps", "linkspeedraw": "bps"}),
} | {
    name: Quantity(DURATION, None, {f"{name}_{unit}": unit for unit in ("s", "min", "h", "d", "y")})
    for name in ("mttf", "mttr")
}

_COMMON = {"kind", "name", "disc", "attributes", "probability", "risk_group", "srlg", "mttf", "mttr"}
_COMMON |= {*QUANTITIES["mttf"].keys, *QUANTITIES["mttr"].keys}
_NODE_KEYS = (
    _COMMON
    | {"gateway", "forwards", "server", "pos"}
    | {axis for pairs in AXES.values() for pair in pairs for axis in pair}
)
_LINK_KEYS = _COMMON | {"cost", "ends"} | {key for name, own in QUANTITIES.items() for key in (name, *own.keys)}


@dataclass
class Listing:
    nodes: dict[Hashable, Data] = field(default_factory=dict)
    links: list[tuple[Hashable, Hashable, Data]] = field(default_factory=list)
    demands: list[tuple[Hashable, Hashable, float]] = field(default_factory=list)
    label: str | None = None
    """The attribute that names a node. Without it, its key does."""
    is_directed: bool = False
    is_listed_both_ways: bool = False
    """Whether its format is known to have each direction, so that this needs no warning."""

    def add_node(self, key: str, data: Data) -> None:
        if not key or key in self.nodes:
            raise InputError(f"the node {key} is listed twice." if key else "a node has no name.")
        self.nodes[key] = data

    def add_ends(self) -> None:
        """For formats in which a link brings its nodes."""
        self.nodes |= {end: {} for link in self.links for end in link[:2] if end not in self.nodes}

    def add_demands(self, demands: Any, key: Callable[[Any], Hashable] = lambda own: own) -> None:
        try:
            for a, row in demands.items() if isinstance(demands, Mapping) else ():
                for b, volume in row.items():
                    _ = self.nodes[key(a)], self.nodes[key(b)]
                    self.demands.append((key(a), key(b), as_number(volume, "a demand")))
        except (AttributeError, KeyError) as error:
            raise InputError(f"the graph's demands must read {{node: {{node: volume}}}} ({error}).") from None


def as_number(value: Any, key: str) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{key} is {value!r}, which is not a number.")


def axes_of(places: Sequence[Sequence[float]]) -> tuple[str, str]:
    """Coordinates that are all whole numbers, or off the globe, are those of a drawing."""
    are_pixels = all(value == int(value) for place in places for value in place)
    return ("x", "y") if are_pixels or any(abs(x) > 360 or abs(y) > 90 for x, y in places) else ("lon", "lat")


def network_of(found: Listing, units: Mapping[Any, str] | None = None) -> Network:
    check_size(len(found.nodes), len(found.links))
    nodes = {node: _lowered(data) for node, data in found.nodes.items()}
    used = [kind for kind in AXES if any(_position(data, kind) for data in nodes.values())]
    builder, reader = Builder(used[0] if used else "drawing"), _Reader(units or {})
    names = _unique_names(
        {node: _name(data.get(found.label, "")) or _name(node) for node, data in nodes.items()}, builder
    )
    numbers, rows, ends = {node: number for number, node in enumerate(nodes)}, [], []
    for node, data in nodes.items():
        try:
            rows.append(_attributes(found.nodes[node], _NODE_KEYS) | reader.node(data, builder.coordinates))
        except InputError as error:
            raise InputError(f"node {names[node]}: {error}") from None
    builder.node_rows(list(names.values()), rows)
    rows = []
    for a, b, data in _undirected(found, builder):
        try:
            rows.append(_attributes(data, _LINK_KEYS) | reader.link(_lowered(data)))
        except InputError as error:
            raise InputError(f"link {names[a]}--{names[b]}: {error}") from None
        ends.append((numbers[a], numbers[b]))
    _tell_links_apart(rows, set(names.values()), builder)
    builder.link_rows(ends, rows)
    builder.warnings += sorted(reader.assumed)
    for a, b, volume in found.demands:
        builder.demand(numbers[a], numbers[b], volume)
    return builder.finish()


def _name(value: Any) -> str:
    return tidy(str(value).encode(errors="replace").decode())


def _lowered(data: Data) -> Data:
    return {
        str(key).strip().lower(): value
        for key, value in data.items()
        if value is not None and not (isinstance(value, str) and not value)
    }


def _attributes(data: Data, taken: set[str]) -> dict[str, Any]:
    plain = ((str(key), value.item() if isinstance(value, np.generic) else value) for key, value in data.items())
    return {
        key: _name(value) if isinstance(value, str) else value
        for key, value in plain
        if key.strip().lower() not in taken
        and (isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)))
    }


def _truth(value: Any) -> bool:
    return str(value).strip().lower() in ("true", "yes", "y", "x", "1", "1.0", "wahr")


def _position(data: Data, coordinates: Coordinates) -> tuple[Any, Any] | None:
    for x, y in AXES[coordinates]:
        if x in data and y in data:
            return data[x], data[y]
    pos: Any = data.get("pos")
    return (
        (pos[0], pos[1])
        if coordinates == "drawing" and isinstance(pos, tuple | list | np.ndarray) and len(pos) == 2
        else None
    )


@lru_cache(4096)
def _parsed(name: str, text: str) -> float:
    return QUANTITIES[name].measure.parse(text)


class _Reader:
    """Of the attributes that have a meaning."""

    def __init__(self, units: Mapping[str, str]) -> None:
        self._units, self.assumed = units, set[str]()

    def _quantity(self, name: str, data: Data) -> float | None:
        quantity = QUANTITIES[name]
        for key, unit in quantity.keys.items():
            if key in data:
                number = as_number(data[key], key)
                return number if key == quantity.key and 0 <= number <= 1e30 else _parsed(name, f"{number!r}{unit}")
        if name not in data:
            return None
        if (text := str(data[name]).strip())[-1:].isdigit():
            settle = option("units", f"unit {name}=UNIT")
            if name not in self._units:
                if not quantity.usual:
                    raise InputError(f"{name} is {text}, without a unit. Call it {name}_h for hours, or give {settle}.")
                self.assumed.add(f"Link {name} has no unit and is read as {quantity.usual}. To be sure, give {settle}.")
            text += self._units.get(name) or quantity.usual or ""
        return _parsed(name, text)

    def _failures(self, data: Data) -> dict[str, Any]:
        """They stay attributes, in one spelling."""
        if _COMMON.isdisjoint(data):
            return {}
        found: dict[str, Any] = {}
        for name in ("mttf", "mttr"):
            if (seconds := self._quantity(name, data)) is not None:
                if seconds < 1e-6:
                    raise InputError(f"{name} is 0. Leave it empty if it is not known.")
                found[name] = DURATION.write(seconds)
        if "probability" in data:
            found["probability"] = parse_share(data["probability"])
        groups = data.get("risk_group", data.get("srlg", ""))
        groups = map(_name, groups if isinstance(groups, list) else re.split("[;,|]", str(groups)))
        return found | {"risk_group": "; ".join(filter(None, groups)) or None}

    def node(self, data: Data, coordinates: Coordinates) -> dict[str, Any]:
        kind = str(data.get("kind", "")).strip().lower()
        properties = self._failures(data) | {
            "server": kind in ("server", "host") or _truth(data.get("server")),
            "gateway": kind == "gateway" or _truth(data.get("gateway")),
            "forwards": _truth(data.get("forwards")),
        }
        if properties["server"] and properties["gateway"]:
            raise InputError("it is both a server and a gateway. A gateway is a switch.")
        if kind not in ("", "server", "host", "switch", "gateway"):
            properties["type"] = _name(data["kind"])
        if position := _position(data, coordinates):
            x, y = (as_number(value, "a coordinate") for value in position)
            if coordinates == "degrees" and (abs(x) > 360 or abs(y) > 90):
                raise InputError(
                    f"longitude {x}, latitude {y} is not on the globe. Call the two x_km and y_km, or x and y."
                )
            if max(abs(x), abs(y)) > 1e12:
                raise InputError(f"{x}, {y} is too far out for a place.")
            properties.update(x=x, y=y)
        return properties

    def link(self, data: Data) -> dict[str, Any]:
        if not data:
            return {}
        properties = self._failures(data) | {"name": _name(data.get("name", "")) or None}
        properties |= {name: self._quantity(name, data) for name in ("length", "delay", "capacity")}
        if key := next((key for key in ("cost", "weight") if key in data), None):
            properties["cost"] = cost = as_number(data[key], key)
            if not 0 < cost < 1e30:
                raise InputError(f"{key} is {data[key]}, but a routing cost must be more than 0.")
            if key == "weight":
                self.assumed.add("Link weight is read as the routing cost. To be sure, call it cost.")
        return properties


def _unique_names(names: dict[Hashable, str], builder: Builder) -> dict[Hashable, str]:
    if "" in names.values():
        raise InputError("a node has no name.")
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


def _tell_links_apart(rows: list[dict[str, Any]], nodes: set[str], builder: Builder) -> None:
    """A name that is not one link's alone becomes its attribute `label`."""
    counts = Counter(row.get("name") for row in rows)
    if shared := {name: None for name, count in counts.items() if name and (count > 1 or name in nodes)}:
        builder.warnings.append(f"Links whose name is not theirs alone go by their ends: {listing(shared, 5)}.")
        for row in (row for row in rows if row.get("name") in shared):
            row["label"] = row.pop("name")


def _undirected(found: Listing, builder: Builder) -> Iterator[tuple[Hashable, Hashable, Data]]:
    """The links, without self-loops. In a directed listing an edge and its reverse are one link."""
    unanswered: dict[tuple[Hashable, Hashable], deque[Data]] = defaultdict(deque)
    loops = differing = 0
    for a, b, data in found.links:
        if a == b:
            loops += 1
        elif found.is_directed and unanswered.get((b, a)):
            first = unanswered[b, a].popleft()
            differing += any(first.get(key) != data[key] for key in data.keys() & _LINK_KEYS - {"name"})
        else:
            if found.is_directed:
                unanswered[a, b].append(data)
            yield a, b, data
    if loops:
        builder.warnings.append(f"Left out {plural(loops, 'link')} from a node to itself.")
    if found.is_directed:
        one_way = sum(map(len, unanswered.values()))
        (builder.warnings if differing or one_way or not found.is_listed_both_ways else builder.notes).append(
            "The graph is directed. Links work both ways: an edge and its reverse became one, with the first's values."
            + f" The two differ for {plural(differing, 'link')}." * bool(differing)
            + f" There was no reverse for {plural(one_way, 'link')}." * bool(one_way)
        )
