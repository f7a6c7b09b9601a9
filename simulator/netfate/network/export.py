"""A network as files that other tools read, and netfate too."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from netfate.errors import InputError
from netfate.network.graphs import describe_links, describe_nodes, to_graph
from netfate.network.model import Network
from netfate.result import csv_text


def exported(network: Network, path: Path) -> dict[Path, str]:
    """The text of each file. A list of links in CSV gets a table of nodes beside it."""
    if path.suffix.lower() == ".csv":
        names = network.names
        links = (
            {"from": names[a], "to": names[b]} | _apart(data)
            for (a, b), data in zip(network.ends, describe_links(network), strict=True)
        )
        nodes = ({"node": name} | _apart(data) for name, data in zip(names, describe_nodes(network), strict=True))
        return {path: _table(links, "from", "to"), path.with_stem(f"{path.stem}-nodes"): _table(nodes, "node")}
    if path.suffix.lower() != ".graphml":
        raise InputError("a network is exported as .graphml or .csv.", origin=str(path))
    import networkx

    graph, out = to_graph(network), io.BytesIO()
    graph.graph.clear()
    for name, data in graph.nodes(data=True):
        data["label"] = name
    networkx.write_graphml_xml(graph, out, infer_numeric_types=True)
    return {path: out.getvalue().decode()}


def _apart(data: dict[str, Any]) -> dict[str, Any]:
    return {f"{key} attribute" if key.lower() in ("from", "to", "node") else key: value for key, value in data.items()}


def _table(rows: Iterable[dict[str, Any]], *first: str) -> str:
    rows = list(rows)
    header = list(dict.fromkeys([*first, *(key for row in rows for key in row)]))
    return csv_text(header, ([row.get(key) for key in header] for row in rows))
