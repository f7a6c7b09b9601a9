"""Real networks from the topohub package."""

import json
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from netfate.diagnostics import collect_warnings, warn
from netfate.errors import InputError, suggestion
from netfate.network.attributes import axes_of
from netfate.network.graphs import from_graph
from netfate.network.model import Network
from netfate.network.source import Imported

_DOUBLED_LINKS = {
    "sndlib/ta1": [{"N3", "N5"}, {"N11", "N16"}, {"N17", "N20"}, {"N16", "N18"}],
    "sndlib/zib54": [{"N21", "N52"}],
}
"""The pairs of nodes that have two links in SNDlib's own files. topohub keeps only one link for each pair."""


class Catalog(Imported):
    """A network from the topohub package."""

    catalog: str
    """The network's name in topohub, such as sndlib/germany50 or topozoo/Abilene."""

    def read(self) -> Network:
        with collect_warnings() as warnings:
            network = self._convert(self._load())
        return self.with_roles(replace(network, warnings=tuple(warnings)))

    def _load(self) -> dict[str, Any]:
        """Return the network's node-link data from the package."""
        folder = Path(str(files("topohub") / "data"))
        paths = {path.relative_to(folder).as_posix().removesuffix(".json"): path for path in folder.rglob("*.json")}
        if self.catalog not in paths:
            same = [name for name in sorted(paths) if name.lower().endswith("/" + self.catalog.lower())]
            hint = f"Did you mean {' or '.join(same)}?" if same else suggestion(self.catalog, sorted(paths))
            raise InputError(f"the catalog has no {self.catalog}. {hint}", "catalog")
        return json.loads(paths[self.catalog].read_text(encoding="utf-8"))

    def _convert(self, data: dict[str, Any]) -> Network:
        """Build the network from its node-link data, and warn of what the catalog's copy lacks."""
        import networkx

        axes = self._axes(data["nodes"])
        if self.catalog.startswith("topozoo/"):
            warn(
                f"The catalog's copy of {self.catalog} leaves out any node without coordinates, with its links. "
                "It has no parallel links. Read the Topology Zoo's own file for the whole network."
            )
        if axes == ("x", "y"):
            warn(f"{self.catalog} has the coordinates of a drawing, so its link lengths are not known.")
        graph = networkx.MultiGraph(demands=data["graph"].get("demands", {}))
        for node in data["nodes"]:
            position = dict(zip(axes, node["pos"], strict=True))
            graph.add_node(str(node["id"]), name=node.get("name"), type=node.get("type"), **position)
        for edge in [*data["edges"], *self._lost_parallels(data)]:
            length = None if axes == ("x", "y") else edge["dist"]
            graph.add_edge(str(edge["source"]), str(edge["target"]), length_km=length, type=edge.get("type"))
        return from_graph(graph, label="name")

    def _lost_parallels(self, data: dict[str, Any]) -> list[dict[str, Any]]:
        """Return the edges that the network's source has twice, and the catalog's copy once."""
        names, lost = {node["id"]: node.get("name") for node in data["nodes"]}, []
        for pair in _DOUBLED_LINKS.get(self.catalog, ()):
            edges = [edge for edge in data["edges"] if {names[edge["source"]], names[edge["target"]]} == pair]
            lost += edges if len(edges) == 1 else []
        return lost

    def _axes(self, nodes: list[dict[str, Any]]) -> tuple[str, str]:
        """Return the names of the two attributes that say what the nodes' coordinates mean."""
        if self.catalog.startswith("gabriel/"):
            return "x_km", "y_km"
        # Some SNDlib networks are placed in pixels, which topohub measures as if they were degrees.
        return axes_of([node["pos"] for node in nodes]) if self.catalog.startswith("sndlib/") else ("lon", "lat")
