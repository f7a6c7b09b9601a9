"""The reader of GEXF 1.0 to 1.3, the format of Gephi.

NetworkX's reader is not used, because it refuses mixed graphs, doubles mutual edges and invents missing nodes.
"""

from collections.abc import Hashable
from typing import Any
from xml.etree.ElementTree import Element

from netfate.diagnostics import warn
from netfate.errors import InputError, plural
from netfate.errors import listing as listed
from netfate.files.text import UserFile
from netfate.files.xml import read_xml
from netfate.network.attributes import Attributes, as_number
from netfate.network.listing import Listing
from netfate.network.readers.groups import dissolve_groups

_WHOLE_TYPES = ("integer", "long", "short", "byte", "biginteger")
_REAL_TYPES = ("float", "double", "bigdecimal")
_TIME_KEYS = frozenset(("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"))


def _typed(text: str, kind: str, title: str) -> Any:
    """Convert a value to its declared type. A list stays text, and a missing number gives None."""
    text = text.strip()
    if kind in _WHOLE_TYPES + _REAL_TYPES:
        if text.lower() in ("", "nan", "null", "inf", "-inf", "infinity", "-infinity"):
            return None
        number = as_number(text, title)
        return int(number) if kind in _WHOLE_TYPES and number.is_integer() else number
    if kind == "boolean":
        return text.lower() in ("true", "1")
    return text.strip("[]").replace('"', "").replace("'", "") if kind.startswith("list") else text


class _Declarations:
    """The attributes that a graph declares for its nodes, or for its edges."""

    def __init__(self, file: UserFile, graph: Element, tag: str) -> None:
        self._by_id: dict[str | None, tuple[str, str]] = {}
        self._defaults: Attributes = {}
        for block in (block for block in graph.iterfind("attributes") if block.get("class", "").lower() == tag):
            for attribute in block.iterfind("attribute"):
                title, kind = attribute.get("title") or attribute.get("id", ""), attribute.get("type", "").lower()
                self._by_id[attribute.get("id")] = title, kind
                if (default := attribute.findtext("default")) is not None:
                    self._defaults[title] = _typed(default, kind, title)
        file.check_count(len(self._defaults) * sum(1 for _ in graph.iter(tag)), "default values")

    def values(self, element: Element) -> Attributes:
        """Return the values of a node or an edge. Of the values that an attribute has over time, the last counts."""
        values = dict(self._defaults)
        for value in element.iterfind("attvalues/attvalue"):
            key = value.get("for", value.get("id", ""))
            title, kind = self._by_id.get(key, (key, "string"))  # Gephi itself writes some without a declaration.
            values[title] = _typed(value.get("value", ""), kind, title)
        return values


def read_gexf(file: UserFile, directed: bool | None) -> Listing:
    """Read the one graph of a file. A node that holds other nodes, and has no edge, is a group."""
    graphs = read_xml(file).findall("graph")
    if len(graphs) != 1:
        raise file.error(f"it holds {len(graphs)} GEXF graphs, and netfate reads exactly one.")
    graph, listing = graphs[0], Listing(label="label")
    parents = _add_nodes(listing, graph, _Declarations(file, graph, "node"))
    _add_edges(listing, graph, _Declarations(file, graph, "edge"))
    if directed is not None:
        listing.is_directed, listing.is_listed_both_ways, listing.two_way = directed, True, set()
    holders, ends = dict.fromkeys(parents.values()), {end for link in listing.links for end in link[:2]}
    if linked := [str(listing.nodes[node]["label"] or node) for node in holders if node in ends]:
        warn(
            f"Kept {plural(len(linked), 'group')} as nodes, because edges end there: {listed(linked, 5)}. "
            "A group has no link to the nodes in it."
        )
    dissolve_groups(file, listing, [node for node in holders if node not in ends], parents)
    if timed := sum(not _TIME_KEYS.isdisjoint(element.keys()) for element in graph.iter() if element is not graph):
        warn(
            f"The graph changes over time, and has {plural(timed, 'period')}. They are ignored: all nodes and edges "
            "are read together, each with its last listed values."
        )
    return listing


def _add_nodes(listing: Listing, graph: Element, declarations: _Declarations) -> dict[Hashable, Hashable]:
    """Add all nodes, at any depth, and return the parent of each node that has one."""
    parents: dict[Hashable, Hashable] = {}
    for node in graph.iter("node"):
        key, data = node.get("id", "").strip(), declarations.values(node)
        if (position := node.find("position")) is not None:
            data = {"x": position.get("x"), "y": position.get("y")} | data
        listing.add_node(key, data | {"label": node.get("label") or data.get("label")})
        parents |= {child.get("id", "").strip(): key for child in node.iterfind("nodes/node")}
        named = [node.get("pid"), *(parent.get("for") for parent in node.iterfind("parents/parent"))]
        if parent := next(filter(None, named), None):
            parents[key] = parent.strip()
    if unknown := [parent for parent in parents.values() if parent not in listing.nodes]:
        raise InputError(f"a node has the parent {unknown[0]}, but no node has that id.")
    return parents


def _add_edges(listing: Listing, graph: Element, declarations: _Declarations) -> None:
    has_weights = any(edge.get("weight", "1") not in ("1", "1.0") for edge in graph.iter("edge"))
    for index, edge in enumerate(graph.iter("edge")):
        a, b = edge.get("source", "").strip(), edge.get("target", "").strip()
        if unknown := [end for end in (a, b) if end not in listing.nodes]:
            raise InputError(f"edge {index + 1} has the end {unknown[0]!r}, but no node has that id.")
        kind = edge.get("type", graph.get("defaultedgetype", "undirected")).lower()
        if kind == "directed":
            listing.is_directed = True
        elif kind in ("undirected", "mutual"):
            listing.two_way.add(index)
        else:
            raise InputError(f"edge {index + 1} has the type {kind}, and not directed, undirected or mutual.")
        own = {"label": edge.get("label"), "type": edge.get("kind"), "weight": has_weights and edge.get("weight")}
        listing.links.append((a, b, declarations.values(edge) | {key: value for key, value in own.items() if value}))
