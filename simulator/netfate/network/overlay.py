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

MAX_LOGICAL_LINKS = 1000

Route = tuple[int, ...]
"""The physical links of a logical link, in order, starting at the host of its first end."""


@dataclass(frozen=True, eq=False)
class Layers:
    """A physical network, and a logical network whose nodes are hosted on it."""

    physical: Network
    logical: Network
    hosts: tuple[int, ...]
    """The physical node that hosts each logical node."""
    given_routes: Mapping[int, Route]
    """The routes that the scenario fixes, by logical link."""

    @cached_property
    def ends(self) -> list[list[int]]:
        """The hosts of the two ends of each logical link."""
        return np.array(self.hosts)[self.logical.ends].tolist()

    @cached_property
    def _neighbours(self) -> list[list[tuple[int, int]]]:
        """For each physical node, its links as (link, node at the other end)."""
        owners, (indptr, ports) = self.physical.ends.ravel(), self.physical.adjacency
        steps = list(zip((ports // 2).tolist(), owners[ports ^ 1].tolist(), strict=True))
        return [steps[start:end] for start, end in pairwise(indptr)]

    def shortest_route(self, link: int, costs: Floats) -> Route | None:
        """Return the cheapest route of a logical link by Dijkstra's algorithm, or None if there is no route.

        `costs` has the cost of each physical link, and an infinite cost bars a link. Of equally cheap routes, the one
        with the fewest links wins.
        """
        (source, goal), link_costs, forwards = self.ends[link], costs.tolist(), self.physical.forwards
        predecessors: dict[int, tuple[int, int]] = {}
        heap = [(0.0, 0, source, -1, -1)]  # The source has no link and no node before it.
        while heap and goal not in predecessors:
            cost, hops, node, via, previous = heappop(heap)
            if node in predecessors:
                continue
            predecessors[node] = via, previous
            if forwards[node] or node == source:
                for next_link, peer in self._neighbours[node]:
                    if peer not in predecessors and link_costs[next_link] < np.inf:
                        heappush(heap, (cost + link_costs[next_link], hops + 1, peer, next_link, node))
        if goal not in predecessors:
            return None
        route = []
        while goal != source:
            via, goal = predecessors[goal]
            route.append(via)
        return tuple(reversed(route))

    @cached_property
    def shortest_routes(self) -> list[Route]:
        """The cheapest route of each logical link by the routing costs. It is empty if there is no route."""
        return [self.shortest_route(link, self.physical.cost) or () for link in range(len(self.ends))]

    def nodes_on(self, link: int, route: Route) -> list[int]:
        """Return the physical nodes on a logical link's route, in order, including both ends."""
        nodes = [self.ends[link][0]]
        for physical_link in route:
            nodes.append(int(self.physical.ends[physical_link].sum()) - nodes[-1])
        return nodes

    def component_labels(self, links: Iterable[int]) -> list[int]:
        """Label each logical node with its connected component, in the graph that has only these logical links."""
        labels, ends = list(range(len(self.hosts))), self._logical_ends
        for link in links:
            a, b = labels[ends[link][0]], labels[ends[link][1]]
            if a != b:
                labels = [a if label == b else label for label in labels]
        return labels

    @cached_property
    def _logical_ends(self) -> list[list[int]]:
        return self.logical.ends.tolist()


class OverlaySettings(Settings):
    """A logical network, the hosts of its nodes, and the routes of its links."""

    links: Annotated[Links, Field(min_length=1)] | None = None
    """The logical links, written like the links of a topology."""
    file: str | None = None
    """A topology file with the logical network, in place of `links`."""
    nodes: dict[Name, Name] | None = None
    """The physical node that hosts each logical node. The default is the node with the same name."""
    routes: dict[Name, Annotated[list[Name], Field(min_length=1)]] | None = None
    """For a logical link, the physical nodes that it passes, or its physical links."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.exactly_one("links", "file")
        return self

    def layers(self, elements: Elements) -> Layers:
        """Read the logical network, place it on the physical network, and check the given routes."""
        key = "file" if self.file else "links"
        logical = (File(file=self.file) if self.file else Inline.model_construct(links=self.links)).read()
        if not 0 < logical.link_count <= MAX_LOGICAL_LINKS:
            raise InputError(
                f"an overlay has from 1 to a limit of {MAX_LOGICAL_LINKS:,} links, not {logical.link_count:,}.", key
            )
        if (labels := logical.components()).any():
            one, other = logical.names[0], logical.names[labels.argmax()]
            raise InputError(f"no logical links join {one} and {other}, so the overlay is never connected.", key)
        layers = Layers(elements.network, logical, self._hosts(elements.network, logical, key), {})
        for link, route in enumerate(layers.shortest_routes):
            if not route:
                raise InputError(f"no physical path joins the ends of {logical.link_names[link]}.", key)
        logical_elements, routes = Elements(logical), dict[int, Route]()
        for name, steps in (self.routes or {}).items():
            with under("routes", name):
                if (link := logical_link(logical_elements, name)) in routes:
                    raise InputError("this link has a route already.")
                routes[link] = _resolve_route(layers, elements, link, steps)
        return replace(layers, given_routes=routes)

    def _hosts(self, physical: Network, logical: Network, key: str) -> tuple[int, ...]:
        """Return the physical node of each logical node. No two logical nodes may share a host."""
        mapping, name_at_host = self.nodes or {}, dict[int, str]()
        for name in mapping:
            with under("nodes", name):
                logical.node(name)
        for name in logical.names:
            with under(*(("nodes", name) if name in mapping else (key,))):
                try:
                    host = physical.node(mapping.get(name, name))
                except InputError as error:
                    hint = "" if name in mapping else " Or say under nodes where it sits."
                    raise InputError(error.message + hint) from None
                if name_at_host.setdefault(host, name) != name:
                    raise InputError(
                        f"{name_at_host[host]} and {name} both sit at {physical.names[host]}. Give each its own node."
                    )
        return tuple(name_at_host)


def logical_link(logical: Elements, name: str) -> int:
    """Return the index of the logical link with this name."""
    if (element := logical.one(name)) not in logical.links:
        raise InputError(f"{name} is a node. Name a logical link.")
    return element - logical.links.start


def _resolve_route(layers: Layers, elements: Elements, link: int, steps: Sequence[str]) -> Route:
    """Return the route that a list of physical nodes or links describes. The list may start at either end."""
    network, names, (source, goal) = layers.physical, elements.names, layers.ends[link]
    step_elements = []
    for index, step in enumerate(steps):
        with under(index):
            step_elements.append(elements.one(step))
    first_step = step_elements[0]
    first_nodes = network.ends[first_step - elements.links.start] if first_step in elements.links else [first_step]
    start, end = (source, goal) if source in first_nodes else (goal, source)
    links = _follow_steps(elements, start, step_elements) if start in first_nodes else None
    if links is None or _end_of_walk(network, start, links) != end:
        raise InputError(f"this route must lead from {names[source]} to {names[goal]}.")
    route = tuple(links if start == source else reversed(links))
    nodes = layers.nodes_on(link, route)
    if len(set(nodes)) < len(nodes):
        raise InputError(f"this route passes {names[max(nodes, key=nodes.count)]} twice.")
    if non_forwarding := [names[node] for node in nodes[1:-1] if not network.forwards[node]]:
        raise InputError(f"{non_forwarding[0]} is a server that forwards nothing, so no route passes through it.")
    return route


def _end_of_walk(network: Network, node: int, links: Iterable[int]) -> int:
    """Return the node that is reached from `node` over these links."""
    for link in links:
        node = int(network.ends[link].sum()) - node
    return node


def _follow_steps(elements: Elements, node: int, steps: Sequence[int]) -> list[int]:
    """Return the links of a walk from `node`. Each step is an element: the next node, or the link that leads to it."""
    network, links = elements.network, []
    for index, step in enumerate(steps):
        if step == node:
            continue
        incident = (network.ports(node) // 2).tolist()
        matches = [link for link in incident if step in (elements.links[link], network.ends[link].sum() - node)]
        if len(matches) != 1:
            choices = listing(network.link_names[link] for link in matches or incident)
            problem = "several links lead" if matches else "no link leads"
            raise InputError(
                f"{problem} from {network.names[node]} to {elements.names[step]}. Name one of: {choices}.", index
            )
        links.append(matches[0])
        node = _end_of_walk(network, node, matches)
    return links
