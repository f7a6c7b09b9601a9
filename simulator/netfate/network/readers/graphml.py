"""The reader of GraphML, which checks the file and then lets NetworkX parse it."""

import warnings
from xml.etree import ElementTree

from netfate.errors import InputError
from netfate.files.text import UserFile
from netfate.files.xml import read_xml
from netfate.network.listing import Listing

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


def read_graphml(file: UserFile) -> Listing:
    """Read the one graph of a GraphML file. The links keep the order and the direction that the file gives them."""
    import networkx

    root = read_xml(file)
    ends = [(edge.get("source", ""), edge.get("target", "")) for edge in root.iter("edge")]
    text = ElementTree.tostring(_prepare_for_networkx(root), "unicode")
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = networkx.parse_graphml(text, force_multigraph=True, edge_key_type=int)
    except (
        networkx.NetworkXError,
        ElementTree.ParseError,
        LookupError,
        ValueError,
        TypeError,
        AttributeError,
    ) as error:
        raise file.error(f"this is not valid GraphML: {error}.") from None
    edges = sorted(graph.edges(keys=True, data=True), key=lambda edge: edge[2])
    return Listing(
        nodes={node: graph.graph["node_default"] | data for node, data in graph.nodes(data=True)},
        links=[(*ends[number], graph.graph["edge_default"] | data) for _, _, number, data in edges],
        label="label",
        is_directed=graph.is_directed(),
    )


def _prepare_for_networkx(root: ElementTree.Element) -> ElementTree.Element:
    """Refuse or mend what NetworkX would silently drop, merge or invent, and put the namespaces back."""
    if (graphs := len(list(root.iter("graph")))) != 1:
        raise InputError(f"it holds {graphs} GraphML graphs, nested or side by side, and netfate reads exactly one.")
    ids = set()
    for node in root.iter("node"):
        if node.get("id") in ids or node.get("id") is None:
            raise InputError(f"two nodes have the id {node.get('id')}." if "id" in node.attrib else "a node has no id.")
        ids.add(node.get("id"))
    for number, edge in enumerate(root.iter("edge")):
        for end in ("source", "target"):
            if edge.get(end) not in ids:
                raise InputError(f"edge {number + 1} has the {end} {edge.get(end)}, but no node has that id.")
        edge.set("id", str(number))  # parallel edges with the same id would be merged
    if len(root.findall("graph/node")) + len(root.findall("graph/edge")) < len(ids) + len(list(root.iter("edge"))):
        raise InputError("some nodes or edges do not stand directly in the graph.")
    for element in root.iter():
        element.tag = (_YED_NAMESPACE if element.tag in _YED_TAGS else _GRAPHML_NAMESPACE) + element.tag
        element.text = element.text and (element.text.strip() or None)
    return root
