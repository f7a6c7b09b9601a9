"""The common form into which every file and graph is read, and its conversion to a network."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from netfate.diagnostics import warn
from netfate.errors import InputError, plural
from netfate.errors import listing as listed
from netfate.network.attributes import (
    AXES,
    LINK_KEYS,
    NODE_KEYS,
    AttributeReader,
    Attributes,
    as_number,
    clean_name,
    plain_attributes,
    position_in,
    with_lower_keys,
)
from netfate.network.builder import Builder, check_size
from netfate.network.model import Network


@dataclass
class Listing:
    """Nodes, links and demands as a file or a graph lists them, with attributes that have not been checked."""

    nodes: dict[Hashable, Attributes] = field(default_factory=dict)
    """The attributes of each node, by the node's key."""
    links: list[tuple[Hashable, Hashable, Attributes]] = field(default_factory=list)
    """The keys of the two ends of each link, and its attributes."""
    demands: list[tuple[Hashable, Hashable, float]] = field(default_factory=list)
    """The keys of the two ends of each demand, and its volume."""
    label: str | None = None
    """The attribute that names a node. A node without that attribute is named by its key."""
    is_directed: bool = False
    is_listed_both_ways: bool = False
    """Whether the format lists each link once for each direction, so that merging the two needs no warning."""
    two_way: set[int] = field(default_factory=set)
    """The indices of the links of a directed listing that stand for both directions, and so have no reverse."""

    def add_node(self, key: str, data: Attributes) -> None:
        """Add a node. Refuse an empty key, and a key that is already listed."""
        if not key or key in self.nodes:
            raise InputError(f"the node {key} is listed twice." if key else "a node has no name.")
        self.nodes[key] = data

    def add_ends(self) -> None:
        """Add the nodes that only links name, for formats that need not list their nodes."""
        self.nodes |= {end: {} for link in self.links for end in link[:2] if end not in self.nodes}

    def add_demands(self, demands: Any, key: Callable[[Any], Hashable] = lambda node: node) -> None:
        """Add demands of the form `{node: {node: volume}}`. `key` converts a node as written there to its key."""
        if not isinstance(demands, Mapping):
            return
        try:
            for a, row in demands.items():
                for b, volume in row.items():
                    _ = self.nodes[key(a)], self.nodes[key(b)]  # An unknown node raises KeyError.
                    self.demands.append((key(a), key(b), as_number(volume, "a demand")))
        except (AttributeError, KeyError) as error:
            raise InputError(f"the graph's demands must read {{node: {{node: volume}}}} ({error}).") from None


def network_of(listing: Listing, units: Mapping[Any, str] | None = None) -> Network:
    """Build the network that a listing describes, and warn of what had to be assumed.

    `units` gives the unit of bare numbers for a quantity, as in `{"delay": "ms"}`.
    """
    check_size(len(listing.nodes), len(listing.links))
    nodes = {node: with_lower_keys(data) for node, data in listing.nodes.items()}
    coordinate_kinds = [kind for kind in AXES if any(position_in(data, kind) for data in nodes.values())]
    builder, reader = Builder(coordinate_kinds[0] if coordinate_kinds else "drawing"), AttributeReader(units or {})
    names = _unique_names(
        {node: clean_name(data.get(listing.label, "")) or clean_name(node) for node, data in nodes.items()}
    )
    numbers = {node: number for number, node in enumerate(nodes)}
    rows = []
    for node, data in nodes.items():
        try:
            rows.append(plain_attributes(listing.nodes[node], NODE_KEYS) | reader.node(data, builder.coordinates))
        except InputError as error:
            raise InputError(f"node {names[node]}: {error}") from None
    builder.node_rows(list(names.values()), rows)
    rows, ends = [], []
    for a, b, data in list(_undirected_links(listing, builder)):
        try:
            rows.append(plain_attributes(data, LINK_KEYS) | reader.link(with_lower_keys(data)))
        except InputError as error:
            raise InputError(f"link {names[a]}--{names[b]}: {error}") from None
        ends.append((numbers[a], numbers[b]))
    _demote_shared_link_names(rows, set(names.values()))
    builder.link_rows(ends, rows)
    reader.warn_of_assumptions()
    for a, b, volume in listing.demands:
        builder.demand(numbers[a], numbers[b], volume)
    return builder.finish()


def _unique_names(names: dict[Hashable, str]) -> dict[Hashable, str]:
    """Append #1, #2 and so on to the names that several nodes share. Change `names` in place, and return it."""
    if "" in names.values():
        raise InputError("a node has no name.")
    repeated = [name for name, count in Counter(names.values()).items() if count > 1]
    if repeated:
        warn(f"Nodes that share a name are told apart by #1, #2 and so on: {listed(map(repr, repeated))}.")
    taken, ordinals = set(names.values()), dict.fromkeys(repeated, 0)
    for node, name in names.items():
        if name in ordinals:
            while names[node] in taken:
                ordinals[name] += 1
                names[node] = f"{name}#{ordinals[name]}"
            taken.add(names[node])
    return names


def _demote_shared_link_names(rows: list[dict[str, Any]], nodes: set[str]) -> None:
    """Turn a link's name into its attribute `label` if another link or a node has the same name."""
    counts = Counter(row.get("name") for row in rows)
    if shared := {name: None for name, count in counts.items() if name and (count > 1 or name in nodes)}:
        warn(f"Links whose name is not theirs alone go by their ends: {listed(shared, 5)}.")
        for row in (row for row in rows if row.get("name") in shared):
            row["label"] = row.pop("name")


def _undirected_links(listing: Listing, builder: Builder) -> Iterator[tuple[Hashable, Hashable, Attributes]]:
    """Yield the links, without self-loops. In a directed listing, an edge and its reverse become one link.

    A link is complete only after the last is yielded, because its reverse may add risk groups. The warnings and the
    note are also given then.
    """
    unpaired: dict[tuple[Hashable, Hashable], deque[Attributes]] = defaultdict(deque)
    loops = differing = 0
    for index, (a, b, data) in enumerate(listing.links):
        if a == b:
            loops += 1
        elif not listing.is_directed or index in listing.two_way:
            yield a, b, data
        elif unpaired.get((b, a)):
            forward = unpaired[b, a].popleft()
            if isinstance(forward.get("risk_group"), list) and isinstance(data.get("risk_group"), list):
                groups = list(dict.fromkeys(map(str, forward["risk_group"] + data["risk_group"])))
                forward["risk_group"], data = groups, data | {"risk_group": groups}
            differing += any(forward.get(key) != data[key] for key in data.keys() & LINK_KEYS - {"name"})
        else:
            unpaired[a, b].append(forward := dict(data))
            yield a, b, forward
    if loops:
        warn(f"Left out {plural(loops, 'link')} from a node to itself.")
    if listing.is_directed:
        one_way = sum(map(len, unpaired.values()))
        text = (
            "The graph is directed. Links work both ways: an edge and its reverse became one, with the first's values."
        )
        if differing:
            text += f" The two differ for {plural(differing, 'link')}."
        if one_way:
            text += f" There was no reverse for {plural(one_way, 'link')}."
        if differing or one_way or not listing.is_listed_both_ways:
            warn(text)
        else:
            builder.notes.append(text)
