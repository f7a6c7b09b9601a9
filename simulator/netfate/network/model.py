"""The network: nodes and links as read-only arrays."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from netfate.arrays import Bools, Floats, Ints, Objects
from netfate.diagnostics import warn
from netfate.errors import InputError, listing, plural, suggestion

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import csr_array

Coordinates = Literal["degrees", "km", "drawing"]
"""Positions are (longitude, latitude), or (x, y) in kilometres, or only good for a picture."""


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Servers and switches joined by undirected links, which may be parallel.

    Nodes and links are numbered from 0 in the order given. A quantity that is not known is NaN.
    """

    names: tuple[str, ...]
    is_server: Bools
    is_gateway: Bools
    forwards: Bools
    position: Floats
    coordinates: Coordinates
    node_attributes: Mapping[str, Objects]
    ends: Ints
    length: Floats
    delay: Floats
    cost: Floats
    capacity: Floats
    link_attributes: Mapping[str, Objects]
    demands: Mapping[tuple[int, int], float] = field(default_factory=dict)
    """Traffic between two nodes, the lower number first, summed over both directions."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """How its file was read."""

    def __post_init__(self) -> None:
        for value in (*vars(self).values(), *self.node_attributes.values(), *self.link_attributes.values()):
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __repr__(self) -> str:
        return f"<Network of {self.node_count} nodes and {self.link_count} links>"

    @staticmethod
    def from_networkx(graph: "networkx.Graph") -> "Network":
        """The network that a NetworkX graph of any class describes; the manual lists the attributes read."""
        from netfate.network.graphs import from_graph

        return from_graph(graph)

    def to_networkx(self) -> "networkx.MultiGraph":
        """A multigraph that `from_networkx` reads back as this network."""
        from netfate.network.graphs import to_graph

        return to_graph(self)

    @property
    def node_count(self) -> int:
        return len(self.names)

    @property
    def link_count(self) -> int:
        return len(self.ends)

    @cached_property
    def node_numbers(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.names)}

    def node(self, name: str) -> int:
        """The number of the node that a user has named."""
        if name not in self.node_numbers:
            raise InputError(f"no node is named {name}. {suggestion(name, self.names)}")
        return self.node_numbers[name]

    @cached_property
    def adjacency(self) -> tuple[Ints, Ints]:
        """`(first, ports)`: node n has `ports[first[n]:first[n + 1]]`, where a port is 2 * link + its end (0 or 1)."""
        owners = self.ends.ravel()
        first = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=self.node_count))])
        return first, np.argsort(owners, kind="stable")

    def ports(self, node: int) -> Ints:
        first, ports = self.adjacency
        return ports[first[node] : first[node + 1]]

    @cached_property
    def is_stub(self) -> Bools:
        """Servers with a single link that forward nothing: they need no routing."""
        return ~self.forwards & (np.diff(self.adjacency[0]) == 1)

    @cached_property
    def bundles(self) -> dict[str, list[int]]:
        """The links that each `a--b` stands for, spelled as the first of them was given."""
        spelling: dict[tuple[int, int], str] = {}
        bundles = defaultdict(list)
        for link, (a, b) in enumerate(self.ends.tolist()):
            bundles[spelling.setdefault((min(a, b), max(a, b)), f"{self.names[a]}--{self.names[b]}")].append(link)
        return dict(bundles)

    @cached_property
    def link_names(self) -> tuple[str, ...]:
        """Each link's own name, or else `a--b`; `a--b#1` and `a--b#2` where `a--b` alone would be ambiguous."""
        names, (a, b) = self.names, self.ends.T
        usual = [f"{names[first]}--{names[second]}" for first, second in zip(a, b, strict=True)]
        for links in self.parallels:
            text = usual[links[0]]
            for ordinal, link in enumerate(links, 1):
                usual[link] = f"{text}#{ordinal}"
        if odd := {name for name in names if "--" in name}:
            single = set(range(self.link_count)).difference(*self.parallels)
            usual = [f"{text}#1" if text in odd and link in single else text for link, text in enumerate(usual)]
        if "name" not in self.link_attributes:
            return tuple(usual)
        return tuple(
            text if own is None else own for own, text in zip(self.link_attributes["name"], usual, strict=True)
        )

    @cached_property
    def parallels(self) -> list[list[int]]:
        return parallel_sets(self.ends)

    def matrix(self) -> "csr_array":
        """The links as a sparse matrix for `scipy.sparse.csgraph`, each in one direction only."""
        from scipy.sparse import csr_array

        return csr_array((np.ones(self.link_count), tuple(self.ends.T)), shape=(self.node_count,) * 2)

    def warn_if_disconnected(self) -> None:
        if len(sizes := np.bincount(parts := self.components())) > 1:
            smallest = listing((self.names[node] for node in np.flatnonzero(parts == sizes.argmin())), 5)
            warn(f"The network is in {len(sizes):,} parts that no link joins. The smallest is: {smallest}.")

    def doubts_of_places(self, needs_delays: bool) -> list[str]:
        unplaced, unknown = (
            np.flatnonzero(np.isnan(self.position[:, 0])),
            int(np.isnan(self.delay).sum()) * needs_delays,
        )
        if 0 < len(unplaced) < self.node_count:
            names = listing((self.names[own] for own in unplaced), 3)
            doubt = f"There are no coordinates for {plural(len(unplaced), 'node')}: {names}."
        elif unknown:
            doubt = "There are no coordinates" + ("." if len(unplaced) else " but those of a drawing.")
        else:
            return []
        return [doubt + f" So the length and delay of {plural(unknown, 'link')} are not known." * bool(unknown)]

    def components(self) -> Ints:
        """For each node, the number of its connected component, from 0."""
        if self.node_count + self.link_count < 200:  # SciPy takes far longer to load
            part = np.arange(self.node_count)
            for a, b in self.ends:
                part[part == max(part[a], part[b])] = min(part[a], part[b])
            return np.unique(part, return_inverse=True)[1]
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.matrix(), directed=False)[1]


def parallel_sets(ends: Ints) -> list[list[int]]:
    """Each set of two or more links between the same nodes."""
    pair = ends.min(axis=1).astype(np.int64) << 32 | ends.max(axis=1)
    order = np.argsort(pair, kind="stable")
    first = np.flatnonzero(np.diff(pair[order], prepend=-1, append=-1))
    return [order[first[n] : first[n + 1]].tolist() for n in np.flatnonzero(np.diff(first) > 1)]
