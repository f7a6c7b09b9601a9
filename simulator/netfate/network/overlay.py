"""A logical network whose links are paths in the physical one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from heapq import heappop, heappush
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from netfate.arrays import Floats
from netfate.errors import InputError, listing, under
from netfate.network.elements import Elements
from netfate.network.inline import Inline, Links
from netfate.network.model import Network
from netfate.network.readers.file import File
from netfate.settings import Name, Settings

MOST_LINKS = 1000

Route = tuple[int, ...]
"""Physical links in order, from the host of a logical link's first end."""


@dataclass(frozen=True, eq=False)
class Layers:
    physical: Network
    logical: Network
    hosts: tuple[int, ...]
    """The physical node of each logical one."""
    given: Mapping[int, Route]

    @cached_property
    def ends(self) -> list[list[int]]:
        """The hosts of each logical link."""
        return np.array(self.hosts)[self.logical.ends].tolist()

    @cached_property
    def _neighbours(self) -> list[list[tuple[int, int]]]:
        peers, (first, ports) = self.physical.ends.ravel(), self.physical.adjacency
        steps = list(zip((ports // 2).tolist(), peers[ports ^ 1].tolist(), strict=True))
        return [steps[start:end] for start, end in pairwise(first)]

    def shortest(self, link: int, costs: Floats) -> Route | None:
        """An infinite cost bars a physical link. Of equal routes, the one with fewest links."""
        (source, goal), prices, forwards = self.ends[link], costs.tolist(), self.physical.forwards
        came: dict[int, tuple[int, int]] = {}
        waiting = [(0.0, 0, source, -1, -1)]
        while waiting and goal not in came:
            cost, hops, node, over, previous = heappop(waiting)
            if node not in came:
                came[node] = over, previous
                for step, peer in self._neighbours[node] if forwards[node] or node == source else ():
                    if peer not in came and prices[step] < np.inf:
                        heappush(waiting, (cost + prices[step], hops + 1, peer, step, node))
        if goal not in came:
            return None
        route = []
        while goal != source:
            over, goal = came[goal]
            route.append(over)
        return tuple(reversed(route))

    @cached_property
    def shortest_routes(self) -> list[Route]:
        return [self.shortest(link, self.physical.cost) or () for link in range(len(self.ends))]

    def nodes_on(self, link: int, route: Route) -> list[int]:
        nodes = [self.ends[link][0]]
        for over in route:
            nodes.append(int(self.physical.ends[over].sum()) - nodes[-1])
        return nodes

    def parts(self, links: Iterable[int]) -> list[int]:
        """For each logical node, a number that those share which these logical links join."""
        leader, pairs = list(range(len(self.hosts))), self._pairs
        for link in links:
            a, b = leader[pairs[link][0]], leader[pairs[link][1]]
            if a != b:
                leader = [a if own == b else own for own in leader]
        return leader

    @cached_property
    def _pairs(self) -> list[list[int]]:
        return self.logical.ends.tolist()


class OverlaySettings(Settings):
    """A logical network, where its nodes sit, and the routes of its links."""

    links: Annotated[Links, Field(min_length=1)] | None = None
    file: str | None = None
    """A topology file with the logical network, in place of `links`."""
    nodes: dict[Name, Name] | None = None
    """The physical node of each logical one; by default that of the same name."""
    routes: dict[Name, Annotated[list[Name], Field(min_length=1)]] | None = None
    """For a logical link, the physical nodes that it passes, or its physical links."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.exactly_one("links", "file")
        return self

    def layers(self, elements: Elements) -> Layers:
        key = "file" if self.file else "links"
        logical = (File(file=self.file) if self.file else Inline.model_construct(links=self.links)).read()
        if not 0 < logical.link_count <= MOST_LINKS:
            raise InputError(
                f"an overlay has from 1 to a limit of {MOST_LINKS:,} links, not {logical.link_count:,}.", key
            )
        if (parts := logical.components()).any():
            one, other = logical.names[0], logical.names[parts.argmax()]
            raise InputError(f"no logical links join {one} and {other}, so the overlay is never connected.", key)
        layers = Layers(elements.network, logical, self._hosts(elements.network, logical, key), {})
        for link, route in enumerate(layers.shortest_routes):
            if not route:
                raise InputError(f"no physical path joins the ends of {logical.link_names[link]}.", key)
        named, given = Elements(logical), dict[int, Route]()
        for name, steps in (self.routes or {}).items():
            with under("routes", name):
                if (link := logical_link(named, name)) in given:
                    raise InputError("this link has a route already.")
                given[link] = _route(layers, elements, link, steps)
        return replace(layers, given=given)

    def _hosts(self, physical: Network, logical: Network, key: str) -> tuple[int, ...]:
        mapping, guests = self.nodes or {}, dict[int, str]()
        for name in mapping:
            with under("nodes", name):
                logical.node(name)
        for name in logical.names:
            with under(*(("nodes", name) if name in mapping else (key,))):
                try:
                    host = physical.node(mapping.get(name, name))
                except InputError as error:
                    raise InputError(
                        error.message + " Or say under nodes where it sits." * (name not in mapping)
                    ) from None
                if guests.setdefault(host, name) != name:
                    raise InputError(
                        f"{guests[host]} and {name} both sit at {physical.names[host]}. Give each its own node."
                    )
        return tuple(guests)


def logical_link(logical: Elements, name: str) -> int:
    if (element := logical.one(name)) not in logical.links:
        raise InputError(f"{name} is a node. Name a logical link.")
    return element - logical.links.start


def _route(layers: Layers, elements: Elements, link: int, steps: Sequence[str]) -> Route:
    """It may be written from either end."""
    network, numbers, (source, goal), names = layers.physical, [], layers.ends[link], elements.names
    for place, step in enumerate(steps):
        with under(place):
            numbers.append(elements.one(step))
    first = network.ends[numbers[0] - elements.links.start] if numbers[0] in elements.links else numbers[:1]
    start, end = (source, goal) if source in first else (goal, source)
    if start not in first or _ends_at(network, start, links := _followed(elements, start, numbers)) != end:
        raise InputError(f"this route must lead from {names[source]} to {names[goal]}.")
    nodes = layers.nodes_on(link, route := tuple(links if start == source else reversed(links)))
    if len(set(nodes)) < len(nodes):
        raise InputError(f"this route passes {names[max(nodes, key=nodes.count)]} twice.")
    if closed := [names[node] for node in nodes[1:-1] if not network.forwards[node]]:
        raise InputError(f"{closed[0]} is a server that forwards nothing, so no route passes through it.")
    return route


def _ends_at(network: Network, node: int, links: Iterable[int]) -> int:
    for link in links:
        node = int(network.ends[link].sum()) - node
    return node


def _followed(elements: Elements, node: int, steps: Sequence[int]) -> list[int]:
    network, links = elements.network, []
    for place, step in enumerate(steps):
        if step == node:
            continue
        own = (network.ports(node) // 2).tolist()
        found = [link for link in own if step in (elements.links[link], network.ends[link].sum() - node)]
        if len(found) != 1:
            choices = listing(network.link_names[link] for link in found or own)
            problem = "several links lead" if found else "no link leads"
            raise InputError(
                f"{problem} from {network.names[node]} to {elements.names[step]}. Name one of: {choices}.", place
            )
        links.append(found[0])
        node = _ends_at(network, node, found)
    return links
