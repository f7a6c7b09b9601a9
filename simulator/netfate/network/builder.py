"""Assembly of a network, many nodes or links at a time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netfate.arrays import Floats, Ints, Objects
from netfate.errors import InputError, under
from netfate.network.geometry import FIBRE_DELAY, distance
from netfate.network.model import Coordinates, Network

MAX_ELEMENTS = 10_000_000
MAX_CELLS = 200_000_000
"""The limit on the number of elements times the number of attributes."""


def check_size(nodes: int, links: int) -> None:
    """Refuse a network that is too large, before any of it is made."""
    if nodes + links > MAX_ELEMENTS:
        size = f"{nodes:,} nodes and {links:,} links" if nodes < 10**18 else "more than 10^18 nodes"
        raise InputError(f"this network has {size}. The limit is {MAX_ELEMENTS:,} nodes and links together.")


class _Columns:
    """A table that grows by blocks of rows, in which any cell may be missing."""

    def __init__(self) -> None:
        self.size = 0
        self.blocks: dict[str, list[tuple[slice | list[int], Any]]] = {}
        """For each column, its blocks as (rows, value or values)."""

    def extend(self, count: int, cells: Mapping[str, Any]) -> None:
        """Add `count` rows. Each entry of `cells` is one value for all these rows, or one value for each."""
        for key, value in cells.items():
            if value is not None:
                self.blocks.setdefault(key, []).append((slice(self.size, self.size + count), value))
        self.size += count

    def extend_by_rows(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Add one row for each mapping."""
        columns: dict[str, tuple[list[int], list[Any]]] = defaultdict(lambda: ([], []))
        for index, row in enumerate(rows, self.size):
            for key, value in row.items():
                if value is not None:
                    columns[key][0].append(index)
                    columns[key][1].append(value)
        if len(columns) * len(rows) > MAX_CELLS:
            raise InputError(
                f"{len(columns):,} attributes of {len(rows):,} elements are past the limit of {MAX_CELLS:,} values."
            )
        for key, block in columns.items():
            self.blocks.setdefault(key, []).append(block)
        self.size += len(rows)

    def take(self, key: str, missing: Any, dtype: type) -> Any:
        """Remove a column and return it as an array, with `missing` in the cells that have no value."""
        column: Any = np.full(self.size, missing, dtype=dtype)
        for rows, value in self.blocks.pop(key, []):
            column[rows] = value
        return column

    def take_numbers(self, key: str) -> Floats:
        """Remove a column and return it as floats, with NaN in the cells that have no value."""
        return self.take(key, np.nan, float)

    def take_rest(self) -> dict[str, Objects]:
        """Remove and return all the remaining columns, with None in the cells that have no value."""
        return {key: self.take(key, None, object) for key in list(self.blocks)}


class Builder:
    """A network under construction.

    Nodes and links are added in blocks. A property is one value for the whole block, or one value for each member.
    """

    def __init__(self, coordinates: Coordinates = "drawing") -> None:
        self.coordinates = coordinates
        self.names: list[str] = []
        self.notes: list[str] = []
        self.demands: dict[tuple[int, int], float] = {}
        self._nodes, self._links = _Columns(), _Columns()
        self._ends: list[Ints] = [np.empty((0, 2), np.int32)]

    def nodes(self, names: Sequence[str], /, **properties: Any) -> Ints:
        """Add nodes and return their indices.

        Every property other than `server`, `gateway`, `forwards`, `x` and `y` becomes an attribute.
        """
        self.names += names
        self._nodes.extend(len(names), properties)
        return np.arange(len(self.names) - len(names), len(self.names), dtype=np.int32)

    def numbered(self, prefix: str, count: int, /, **properties: Any) -> Ints:
        """Add nodes whose names are `prefix` and a number from 1 to `count`, and return their indices."""
        return self.nodes([f"{prefix}{number}" for number in range(1, count + 1)], **properties)

    def links(self, a: ArrayLike, b: ArrayLike, /, **properties: Any) -> None:
        """Add links between the nodes `a` and `b`, which are broadcast together.

        Every property other than `length`, `delay`, `cost` and `capacity` becomes an attribute.
        """
        ends = np.stack(np.broadcast_arrays(a, b), axis=-1).reshape(-1, 2).astype(np.int32)
        self._ends.append(ends)
        self._links.extend(len(ends), properties)

    def node_rows(self, names: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> None:
        """Add nodes, with one mapping of properties for each."""
        self.names += names
        self._nodes.extend_by_rows(rows)

    def link_rows(self, ends: ArrayLike, rows: Sequence[Mapping[str, Any]]) -> None:
        """Add links, with one pair of node indices and one mapping of properties for each."""
        self._ends.append(np.array(ends, np.int32).reshape(-1, 2))
        self._links.extend_by_rows(rows)

    def demand(self, a: int, b: int, volume: float) -> None:
        """Add traffic between two nodes. Both directions are summed, and a node's traffic to itself is ignored."""
        if a != b and volume > 0:
            pair = (min(a, b), max(a, b))
            self.demands[pair] = self.demands.get(pair, 0) + volume

    def finish(self, may_be_empty: bool = False) -> Network:
        """Return the network. A missing length comes from the positions, and a missing delay from the length."""
        if not (self.names or may_be_empty):
            raise InputError("this network has no nodes.")
        nodes, links, ends = self._nodes, self._links, np.concatenate(self._ends)
        position = np.stack([nodes.take_numbers("x"), nodes.take_numbers("y")], axis=1)
        length, delay = links.take_numbers("length"), links.take_numbers("delay")
        if self.coordinates != "drawing":
            direct = distance(position[ends[:, 0]], position[ends[:, 1]], self.coordinates)
            length = np.where(np.isnan(length), direct, length)
        is_server = nodes.take("server", False, bool)
        return Network(
            names=tuple(self.names),
            is_server=is_server,
            is_gateway=nodes.take("gateway", False, bool),
            forwards=nodes.take("forwards", False, bool) | ~is_server,
            position=position,
            coordinates=self.coordinates,
            node_attributes=nodes.take_rest(),
            ends=ends,
            length=length,
            delay=np.where(np.isnan(delay), length * FIBRE_DELAY, delay),
            cost=links.take("cost", 1, float),
            capacity=links.take_numbers("capacity"),
            link_attributes=links.take_rest(),
            demands=self.demands,
            notes=tuple(self.notes),
        )


def with_links(network: Network, pairs: Sequence[Sequence[str]]) -> Network:
    """Return a copy of the network with a new link for each pair of node names. The new links have no attributes."""
    builder = Builder(network.coordinates)
    builder.nodes(network.names, x=network.position[:, 0], y=network.position[:, 1])
    for index, (a, b) in enumerate(pairs):
        with under(index):
            builder.links(network.node(a), network.node(b))
    added, keys = builder.finish(), ("ends", "length", "delay", "cost", "capacity")
    columns: dict[str, Any] = {key: np.concatenate([getattr(network, key), getattr(added, key)]) for key in keys}
    attributes = {key: np.append(column, np.full(len(pairs), None)) for key, column in network.link_attributes.items()}
    return replace(network, link_attributes=attributes, **columns)
