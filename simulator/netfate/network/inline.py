"""A topology written out in the scenario itself."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from netfate.errors import InputError, suggestion
from netfate.network.builder import Builder
from netfate.network.graphs import describe_links, describe_nodes
from netfate.network.model import Coordinates, Network
from netfate.network.source import Source
from netfate.settings import (
    AS_WRITTEN,
    Capacity,
    Duration,
    Flag,
    Length,
    Name,
    Number,
    Pair,
    Positive,
    Settings,
    Value,
    read_by,
    read_name,
    read_pair,
)
from netfate.units import CAPACITY, DURATION, LENGTH


class Point(Settings):
    """A place: `lon` and `lat` in degrees, or `x` and `y` in kilometres."""

    lon: Number | None = None
    lat: Number | None = None
    x: Number | None = None
    y: Number | None = None

    @model_validator(mode="after")
    def _one_whole_pair(self) -> Self:
        self.at_most_one("lon", "x")
        if (self.lon is None) != (self.lat is None) or (self.x is None) != (self.y is None):
            raise InputError("give both lon and lat, or both x and y.")
        if abs(self.lat or 0) > 90 or abs(self.lon or 0) > 360:
            raise InputError(f"lat {self.lat}, lon {self.lon} is not on the globe. Use x and y for a plane.")
        return self

    @property
    def coordinates(self) -> Coordinates | None:
        return "degrees" if self.lon is not None else "km" if self.x is not None else None

    @property
    def place(self) -> tuple[float | None, float | None]:
        return (self.x, self.y) if self.lon is None else (self.lon, self.lat)


class Described(Settings):
    """Something with attributes, by which it can be selected."""

    tier: Value | None = None
    rack: Value | None = None
    site: Value | None = None
    attributes: dict[str, Value] | None = None
    """Attributes under names of your own."""

    @model_validator(mode="after")
    def _no_shadowing(self) -> Self:
        for key in self.attributes or {}:
            if key in type(self).model_fields or key in ("kind", "disc", "server", "gateway"):
                raise InputError(f"{key} has a meaning of its own, so it cannot stand under attributes.", "attributes")
        return self

    def all_attributes(self) -> dict[str, Value]:
        usual = {"tier": self.tier, "rack": self.rack, "site": self.site}
        return {key: value for key, value in usual.items() if value is not None} | (self.attributes or {})


class Node(Point, Described):
    """A server or switch with more to it than a name."""

    name: Name
    forwards: Flag | None = None
    """Whether this server forwards traffic."""


class Link(Described):
    """A link with more to it than its ends."""

    ends: Pair
    name: Name | None = None
    length: Length | None = None
    delay: Duration | None = None
    cost: Positive | None = None
    """The routing metric."""
    capacity: Capacity | None = None


class Demand(Settings):
    """Traffic between two nodes, in any one unit."""

    ends: Pair
    volume: Positive


def _read_node(given: Any) -> Node | str:
    return Node.model_validate(given) if isinstance(given, Mapping) else read_name(given)


def _read_link(given: Any) -> Link | list[str]:
    return Link.model_validate(given) if isinstance(given, Mapping) else read_pair(given)


Nodes = list[Annotated[Node | str, read_by(_read_node, Name, Node), AS_WRITTEN]]
Links = list[Annotated[Link | list[str], read_by(_read_link, Pair, Link), AS_WRITTEN]]


class Inline(Source):
    """Nodes and links, listed. A node that is named only in a link is a switch."""

    switches: Nodes = []  # noqa: RUF012
    gateways: Nodes = []  # noqa: RUF012
    servers: Nodes = []  # noqa: RUF012
    links: Links = []  # noqa: RUF012
    demands: list[Demand] | None = None

    def read(self) -> Network:
        listed = self._listed()
        builder = Builder(self._coordinates(listed))
        gateways = {node if isinstance(node, str) else node.name for node in self.gateways}
        numbers: dict[str, int] = {}
        for name, (role, node) in listed.items():
            x, y = node.place
            roles = {"server": role == "servers", "gateway": name in gateways, "forwards": node.forwards}
            numbers[name] = builder.nodes([name], x=x, y=y, **roles, **node.all_attributes())[0]
        for given in self.links:
            link = given if isinstance(given, Link) else Link.model_construct(ends=given)
            for name in link.ends:
                if name not in numbers:
                    numbers[name] = builder.nodes([name])[0]
            own = {key: getattr(link, key) for key in ("name", "length", "delay", "cost", "capacity")}
            builder.links(numbers[link.ends[0]], numbers[link.ends[1]], **own, **link.all_attributes())
        builder.warnings += self._likely_slips(numbers, listed)
        for place, demand in enumerate(self.demands or []):
            for name in demand.ends:
                if name not in numbers:
                    raise InputError(f"no node is named {name}. {suggestion(name, numbers)}", "demands", place)
            builder.demand(int(numbers[demand.ends[0]]), int(numbers[demand.ends[1]]), demand.volume)
        return builder.finish()

    def _listed(self) -> dict[str, tuple[str, Node]]:
        listed: dict[str, tuple[str, Node]] = {}
        for role in ("switches", "gateways", "servers"):
            for place, given in enumerate(getattr(self, role)):
                node = given if isinstance(given, Node) else Node.model_construct(name=given)
                if node.name not in listed:
                    listed[node.name] = role, node
                elif (listed[node.name][0], role) != ("switches", "gateways") or isinstance(given, Node):
                    raise InputError(f"{node.name} is already listed under {listed[node.name][0]}.", role, place)
                if node.forwards is not None and (role != "servers" or self.servers_forward is not None):
                    raise InputError("forwards is only for servers, and not beside servers_forward.", role, place)
        return listed

    def _likely_slips(self, names: Iterable[str], listed: Mapping[str, object]) -> list[str]:
        """Nodes that a slip in one link may have made: named once, and nearly like another."""
        uses = Counter(name for link in self.links for name in (link.ends if isinstance(link, Link) else link))
        once = [name for name, count in uses.items() if count == 1 and name not in listed]
        others = [name for name in names if uses[name] != 1 or name in listed]
        if len(once) * len(others) > 100_000:
            return []
        return [
            f"{name} is named in one link only, and has become a switch. If you meant {other}, correct it; "
            "if not, list it under switches."
            for name in once
            for other in others
            if re.findall(r"\d+", name) == re.findall(r"\d+", other)
            and SequenceMatcher(None, name.casefold(), other.casefold()).ratio() > 0.82
        ]

    @staticmethod
    def _coordinates(listed: Mapping[str, tuple[str, Node]]) -> Coordinates:
        used = {node.coordinates: name for name, (_, node) in listed.items() if node.coordinates}
        if len(used) > 1:
            raise InputError(f"{used['degrees']} has lon and lat, but {used['km']} has x and y. Use one kind.")
        return next(iter(used), "drawing")


def spell_out(network: Network) -> dict[str, Any]:
    """The inline topology block that describes a network."""
    block: dict[str, Any] = {"switches": [], "gateways": [], "servers": [], "links": []}
    for name, node in zip(network.names, describe_nodes(network), strict=True):
        role: Literal["servers", "switches"] = "servers" if node.pop("kind") == "server" else "switches"
        if node.pop("gateway", False):
            block["gateways"].append(name)
        node.pop("x", None), node.pop("y", None)
        node = {key.removesuffix("_km") if key in ("x_km", "y_km") else key: value for key, value in node.items()}
        block[role].append(_nest({"name": name, **node}, Node) if node else name)
    for (a, b), link in zip(network.ends.tolist(), describe_links(network), strict=True):
        for key, measure in (("length_km", LENGTH), ("delay_s", DURATION), ("capacity_bps", CAPACITY)):
            if key in link:
                link[key.split("_")[0]] = measure.write(link.pop(key))
        ends = [network.names[a], network.names[b]]
        block["links"].append(_nest({"ends": ends, **link}, Link) if link else ends)
    if network.demands:
        names = np.array(network.names, object)
        block["demands"] = [{"ends": list(names[list(pair)]), "volume": v} for pair, v in network.demands.items()]
    return block


def _nest(values: dict[str, Any], cls: type[Settings]) -> dict[str, Any]:
    own = {key: value for key, value in values.items() if key in cls.model_fields}
    rest = {key: value for key, value in values.items() if key not in own}
    return own | ({"attributes": rest} if rest else {})
