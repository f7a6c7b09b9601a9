"""Topologies in GraphML files."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from netfate.errors import InputError
from netfate.network.graphs import from_graph
from netfate.network.model import Network
from netfate.network.source import Imported


class File(Imported):
    """A topology in a file."""

    file: str
    """A GraphML file, relative to the scenario."""

    def read(self) -> Network:
        try:
            network = read_graphml(Path(self.file))
        except InputError as error:
            raise InputError(str(error), "file") from None
        return self.with_roles(network)


class _NoEntities(ElementTree.TreeBuilder):
    def doctype(self, name: str, pubid: str, system: str) -> None:
        raise InputError("it has a DOCTYPE, which can define entities and which GraphML does not need. Remove it.")


def read_graphml(path: Path) -> Network:
    """The network in a GraphML file. Nodes are named by their label, or else by their id."""
    import networkx

    if path.suffix.lower() == ".gml":
        raise InputError("this is GML, and netfate reads GraphML. The Topology Zoo offers both.", origin=str(path))
    try:
        root = ElementTree.fromstring(path.read_bytes(), ElementTree.XMLParser(target=_NoEntities()))
        graph = networkx.parse_graphml(ElementTree.tostring(_prepared(root), "unicode"), force_multigraph=True)
        for _, data in graph.nodes(data=True):
            data.update(graph.graph["node_default"] | data)
        for _, _, data in graph.edges(data=True):
            data.update(graph.graph["edge_default"] | data)
        network = from_graph(graph, label="label")
    except InputError as error:
        raise InputError(error.message, origin=str(path)) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.", origin=str(path)) from None
    except (ElementTree.ParseError, networkx.NetworkXError, LookupError, ValueError) as error:
        raise InputError(f"this is not valid GraphML: {error}.", origin=str(path)) from None
    return replace(network, warnings=tuple(f"{path.name}: {warning}" for warning in network.warnings))


def _prepared(root: ElementTree.Element) -> ElementTree.Element:
    """Refuse or mend what NetworkX would drop, merge or invent without a word."""
    space = "{http://graphml.graphdrawing.org/xmlns}"
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = space + element.tag
    if (graphs := len(list(root.iter(f"{space}graph")))) != 1:
        raise InputError(f"it holds {graphs} GraphML graphs, nested or side by side, and netfate reads exactly one.")
    ids = set()
    for node in root.iter(f"{space}node"):
        if node.get("id") in ids:
            raise InputError(f"two nodes have the id {node.get('id')}.")
        ids.add(node.get("id"))
    for number, edge in enumerate(root.iter(f"{space}edge")):
        for end in ("source", "target"):
            if edge.get(end) not in ids:
                raise InputError(f"edge {number + 1} has the {end} {edge.get(end)}, but no node has that id.")
        edge.set("id", str(number))  # parallel edges with the same id would be merged
    return root
