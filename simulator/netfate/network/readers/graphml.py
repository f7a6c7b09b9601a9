"""The reader of GraphML, which checks the file and then lets NetworkX parse it."""

import warnings
from collections.abc import Hashable
from xml.etree.ElementTree import Element, ParseError, tostring

from netfate.errors import InputError
from netfate.files.text import UserFile
from netfate.files.xml import read_xml
from netfate.network.listing import Listing
from netfate.network.readers.directions import Arrow, arrow_of, read_arrows
from netfate.network.readers.groups import dissolve_groups

_GRAPHML_NAMESPACE, _YED_NAMESPACE = "{http://graphml.graphdrawing.org/xmlns}", "{http://www.yworks.com/xml/graphml}"
_YED_TAGS = (
    "GenericNode",
    "ShapeNode",
    "SVGNode",
    "ImageNode",
    "Geometry",
    "NodeLabel",
    "Shape",
    "PolyLineEdge",
    "EdgeLabel",
)
"""The tags that NetworkX looks for in the namespace of the yEd editor."""
_LABEL_TAGS = ("NodeLabel", "Label", "Label.Text")


def read_graphml(file: UserFile, directed: bool | None) -> Listing:
    """Read the one graph of a GraphML file. The links keep the order and the direction that the file gives them."""
    root = read_xml(file)
    if (count := len(root.findall("graph"))) != 1:
        raise InputError(f"it holds {count} GraphML graphs side by side, and netfate reads exactly one.")
    edges = list(root.iter("edge"))
    _check_ids(root, edges)
    default = "true" if root.findall("graph")[0].get("edgedefault") == "directed" else "false"
    is_one_way = [edge.attrib.pop("directed", default) in ("true", "1") for edge in edges]
    arrows = [_arrow(edge, one_way) for edge, one_way in zip(edges, is_one_way, strict=True)]
    is_drawing = root.find(".//Arrows") is not None or root.find("key[@attr.name='EdgeStyle']") is not None
    labels = {node.get("id"): _drawn_label(node) for node in root.iter("node")}
    groups, parents = _flatten(root)
    listing = _parse(file, root, edges)
    for node, data in listing.nodes.items():
        if not data.get("label") and (label := labels[str(node)]):
            data["label"] = label
    kept = dissolve_groups(file, listing, groups, parents)
    if is_drawing:
        read_arrows(file, listing, [arrows[index] for index in kept], directed)
    elif directed is not None:
        listing.is_directed, listing.is_listed_both_ways = directed, True
    else:
        listing.two_way = {number for number, index in enumerate(kept) if not is_one_way[index]}
        listing.is_directed = any(is_one_way)
    return listing


def _check_ids(root: Element, edges: list[Element]) -> None:
    """Refuse what NetworkX would silently merge or invent."""
    ids = set()
    for node in root.iter("node"):
        if node.get("id") in ids or node.get("id") is None:
            raise InputError(f"two nodes have the id {node.get('id')}." if "id" in node.attrib else "a node has no id.")
        ids.add(node.get("id"))
    for number, edge in enumerate(edges, 1):
        for end in ("source", "target"):
            if edge.get(end) not in ids:
                raise InputError(f"edge {number} has the {end} {edge.get(end)}, but no node has that id.")


def _arrow(edge: Element, is_one_way: bool) -> Arrow:
    """Return the way in which yEd draws an edge to point. An edge without that detail points as the graph declares."""
    if (arrows := edge.find("data/*/Arrows")) is None:
        return "forward" if is_one_way else None
    return arrow_of(arrows.get("source", "none") != "none", arrows.get("target", "none") != "none")


def _drawn_label(node: Element) -> str:
    """Return the first text that yEd, or yEd Live, draws on a node or a group."""
    closed = node.findall("data/*/Realizers[@active='1']/*[2]")  # A group has one look when open, and one when closed.
    labels = (label for part in closed + node.findall("data") for label in part.iter())
    texts = (label.get("Text") or label.text or "" for label in labels if label.tag in _LABEL_TAGS)
    return next(filter(None, map(str.strip, texts)), "")


def _flatten(root: Element) -> tuple[set[Hashable], dict[Hashable, Hashable]]:
    """Move the nodes and edges of nested graphs into the outer one. Return the groups, and the group of each member."""
    total = sum(element.tag in ("node", "edge") for element in root.iter())
    groups: set[Hashable] = set()
    parents: dict[Hashable, Hashable] = {}
    flat: list[Element] = []

    def collect(graph: Element, group: str | None) -> None:
        for element in graph:
            if element.tag in ("node", "edge", "hyperedge"):
                flat.append(element)
            if element.tag == "node":
                if group is not None:
                    parents[element.get("id")] = group
                inner_graphs = element.findall("graph")
                if element.attrib.pop("yfiles.foldertype", None) or inner_graphs:
                    groups.add(element.get("id"))
                element[:] = [child for child in element if child.tag != "graph"]
                for inner in inner_graphs:
                    collect(inner, element.get("id"))

    collect(outer := root.findall("graph")[0], None)
    if sum(element.tag != "hyperedge" for element in flat) < total:
        raise InputError("some nodes or edges do not stand directly in a graph.")
    outer[:] = outer.findall("data") + flat
    return groups, parents


def _parse(file: UserFile, root: Element, edges: list[Element]) -> Listing:
    """Let NetworkX read the attributes, with their types and defaults. It needs the namespaces back."""
    import networkx

    for number, edge in enumerate(edges):
        edge.set("id", str(number))  # parallel edges with the same id would be merged
    for element in root.iter():
        element.tag = (_YED_NAMESPACE if element.tag in _YED_TAGS else _GRAPHML_NAMESPACE) + element.tag
        element.text = element.text and (element.text.strip() or None)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = networkx.parse_graphml(tostring(root, "unicode"), force_multigraph=True, edge_key_type=int)
    except (networkx.NetworkXError, ParseError, LookupError, ValueError, TypeError, AttributeError) as error:
        raise file.error(f"this is not valid GraphML: {error}.") from None
    attributes = {number: data for _, _, number, data in graph.edges(keys=True, data=True)}
    return Listing(
        nodes={node: graph.graph["node_default"] | data for node, data in graph.nodes(data=True)},
        links=[
            (edge.get("source"), edge.get("target"), graph.graph["edge_default"] | attributes[number])
            for number, edge in enumerate(edges)
        ],
        label="label",
    )
