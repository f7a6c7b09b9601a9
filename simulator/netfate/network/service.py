"""What must work: elements, connectivity, and combinations of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from netfate.errors import InputError, listing, under
from netfate.network.elements import Elements
from netfate.network.model import Network
from netfate.network.overlay import Layers, OverlaySettings, Route
from netfate.network.selection import Selector, select
from netfate.settings import AS_WRITTEN, Count, Name, Settings, read_by, read_name


def _read_service(given: Any) -> "Block | str":
    if isinstance(given, list):
        raise InputError("say how these combine: {series: [...]}, {parallel: [...]} or {connected: [...]}.")
    return Block.model_validate(given) if isinstance(given, Mapping) else read_name(given)


Service = Annotated[Any, read_by(_read_service, Name, dict[str, Any]), AS_WRITTEN]
Parts = Annotated[list[Service], Field(min_length=1)]


class Block(Settings):
    """A service made of other services, or of nodes that must reach one another."""

    connected: Selector = None
    """`all`, or the nodes that must all reach one another."""
    series: Parts | None = None
    parallel: Parts | None = None
    at_least: Count | None = None
    of: Parts | None = None
    chain: Annotated[list[Selector], Field(min_length=1)] | None = None
    """Functions in the order in which traffic passes them, each as a selection of its replicas."""
    gateways: Selector = None
    """Where a chain's traffic may enter and leave; by default the topology's gateways."""
    overlay: OverlaySettings | None = None
    """A logical network that must stay connected. A link without a route takes the shortest."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.exactly_one("connected", "series", "parallel", "at_least", "chain", "overlay")
        if self.gateways is not None and self.chain is None:
            raise InputError("gateways belongs to a chain, or to the topology.", "gateways")
        if (self.at_least is None) != (self.of is None):
            raise InputError("at_least and of go together.")
        if self.at_least and self.of and self.at_least > len(self.of):
            raise InputError(f"at_least is {self.at_least}, but of lists only {len(self.of)}.", "at_least")
        return self


WholeService = Annotated[Any, read_by(_read_service, Name, Block), AS_WRITTEN]


@dataclass(frozen=True)
class Connected:
    """Every two of these nodes can reach each other."""

    nodes: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class AtLeast:
    """So many of the parts work. Several may have a part in common."""

    count: int
    parts: tuple["Requirement", ...]


Requirement = int | Connected | AtLeast
"""A service with its names resolved. A number is an element that must be up."""


def all_of(*parts: Requirement) -> Requirement:
    return AtLeast(len(parts), parts)


def any_of(*parts: Requirement) -> Requirement:
    return AtLeast(1, parts)


def walk(service: Requirement) -> Iterator[Requirement]:
    """The service and all within it, once each, and each after its own parts."""
    seen, waiting = set[Requirement](), [(service, False)]
    while waiting:
        part, is_ready = waiting.pop()
        if is_ready:
            yield part
        elif part not in seen:
            seen.add(part)
            waiting.append((part, True))
            waiting += [(own, False) for own in reversed(part.parts)] if isinstance(part, AtLeast) else []


def roots_of(network: Network, nodes: Sequence[int]) -> Sequence[int]:
    """Nodes such that, if each reaches all the others, every pair is connected.

    One will do if traffic can pass through it or through its only neighbour.
    """
    return [node for node in nodes if network.forwards[node] or network.is_stub[node]][:1] or nodes[1:]


def resolve_service(elements: Elements, service: Block | str) -> Requirement:
    """The requirement that a service stands for. A component becomes itself in series with all that it needs."""
    if isinstance(service, str):
        return _with_needs(elements, elements.one(service))
    if service.connected is not None:
        with under("connected"):
            return _connected(
                *_nodes(elements, "nodes" if service.connected in ("all", "All", "ALL") else service.connected)
            )
    if service.chain:
        return _chain(elements, service.chain, service.gateways)
    if service.overlay:
        with under("overlay"):
            layers = service.overlay.layers(elements)
        return overlay_connected(layers, [layers.given.get(*own) for own in enumerate(layers.shortest_routes)])
    key = "series" if service.series else "parallel" if service.parallel else "of"
    parts = []
    for place, part in enumerate(getattr(service, key)):
        with under(key, place):
            parts.append(resolve_service(elements, part))
    return AtLeast(service.at_least or (len(parts) if service.series else 1), tuple(parts))


def overlay_connected(layers: Layers, routes: Sequence[Route]) -> Requirement:
    """Take the logical nodes away one by one, joining each one's neighbours through it. Each must reach one left."""
    joins: dict[int, dict[int, Requirement]] = {node: {} for node in range(len(layers.hosts))}

    def join(a: int, b: int, way: Requirement) -> None:
        joins[a][b] = joins[b][a] = any_of(joins[a][b], way) if b in joins[a] else way

    for link, ((a, b), route) in enumerate(zip(layers.logical.ends.tolist(), routes, strict=True)):
        join(a, b, all_of(*layers.nodes_on(link, route), *(layers.physical.node_count + over for over in route)))
    needs = []
    while len(joins) > 1:
        ways = joins.pop(node := min(joins, key=lambda own: len(joins[own])))
        needs.append(any_of(*ways.values()))
        for neighbour in ways:
            del joins[neighbour][node]
        for a, b in combinations(ways, 2):
            join(a, b, all_of(ways[a], ways[b]))
    return all_of(*needs)


def _nodes(elements: Elements, selector: Selector) -> list[int]:
    nodes = select(elements, selector).tolist()
    for node in nodes:
        if node not in elements.nodes:
            raise InputError(f"{elements.names[node]} is a {elements.kinds[node]}. Only nodes are connected.")
    return nodes


def _connected(*nodes: int) -> Requirement:
    return Connected(tuple(sorted(nodes))) if len(set(nodes)) > 1 else nodes[0]


def _needed(elements: Elements, element: int) -> list[int]:
    needed = [element]
    for own in needed:
        needed += [other for other in dict.fromkeys(elements.needs.get(own, ())) if other not in needed]
    return sorted(needed)


def _with_needs(elements: Elements, element: int) -> Requirement:
    return all_of(*_needed(elements, element)) if elements.needs.get(element) else element


def _chain(elements: Elements, functions: Sequence[Selector], gateways: Selector) -> Requirement:
    """Traffic gets from a gateway to a working replica of each function in turn, and back to a gateway."""
    if gateways is None and not elements.network.is_gateway.any():
        raise InputError("a chain needs a gateway. Add gateways beside it, or to the topology.", "chain")
    with under("gateways"):
        gates = np.flatnonzero(elements.network.is_gateway).tolist() if gateways is None else _nodes(elements, gateways)

    def arriving(node: int, served: Mapping[int, Requirement]) -> Requirement:
        return any_of(*(all_of(so_far, _connected(source, node)) for source, so_far in served.items()))

    served: dict[int, Requirement] = {gate: gate for gate in gates}
    for place, function in enumerate(functions):
        replicas: dict[int, list[Requirement]] = {}
        with under("chain", place):
            for replica in select(elements, function).tolist():
                replicas.setdefault(_host(elements, replica), []).append(_with_needs(elements, replica))
        served = {host: all_of(any_of(*own), arriving(host, served)) for host, own in replicas.items()}
    return any_of(*(arriving(gate, served) for gate in gates))


def _host(elements: Elements, replica: int) -> int:
    """The one server that it needs, or else the one node."""
    nodes = [element for element in _needed(elements, replica) if element in elements.nodes]
    hosts, name = [node for node in nodes if elements.network.is_server[node]] or nodes, elements.names[replica]
    if not hosts:
        raise InputError(f"{name} runs on no node. A replica is a node, or a component that needs its server.")
    if len(hosts) > 1:
        raise InputError(f"{name} needs {listing(elements.names[n] for n in hosts)}. A replica runs on one of them.")
    return hosts[0]
