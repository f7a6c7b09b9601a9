"""Export of a network as GraphML or CSV, which other tools and netfate can read."""

import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from netfate.errors import InputError
from netfate.network.graphs import describe_links, describe_nodes, to_graph
from netfate.network.model import Network
from netfate.result import csv_text

_OTHER_END = {"from_port": "to_port", "to_port": "from_port"}


def export_texts(network: Network, path: Path) -> dict[Path, str]:
    """Return the text of each file to write. The suffix of `path` decides the format, and CSV adds a table of nodes."""
    if path.suffix.lower() == ".csv":
        names, links = network.names, _link_rows(network)
        nodes = (
            {"node": name} | _without_clashes(data) for name, data in zip(names, describe_nodes(network), strict=True)
        )
        return {path: _csv_table(links, "from", "to"), path.with_stem(f"{path.stem}-nodes"): _csv_table(nodes, "node")}
    if path.suffix.lower() != ".graphml":
        raise InputError("a network is exported as .graphml or .csv.", origin=str(path))
    import networkx

    graph, out = to_graph(network), io.BytesIO()
    graph.graph.clear()
    for name, data in graph.nodes(data=True):
        data["label"] = name
    networkx.write_graphml_xml(graph, out, infer_numeric_types=True)
    return {path: out.getvalue().decode()}


def _link_rows(network: Network) -> Iterator[dict[str, Any]]:
    """Yield the row of each link, in a form that is read back without a doubt.

    Parallel links all go the same way, so that they are not taken for the two directions of one link.
    """
    written = set[tuple[int, int]]()
    for (a, b), data in zip(network.ends.tolist(), describe_links(network), strict=True):
        if (b, a) in written:
            a, b = b, a
            data = {_OTHER_END.get(key, key): value for key, value in data.items()}
        written.add((a, b))
        if re.fullmatch(r"\d+\.\d\d", repr(data.get("cost"))):  # Two decimals would look like a price.
            data["cost"] = f"{data['cost']:.4f}"
        yield {"from": network.names[a], "to": network.names[b]} | _without_clashes(data)


def _without_clashes(data: dict[str, Any]) -> dict[str, Any]:
    """Rename the attributes that would clash with the columns `from`, `to` and `node`."""
    return {f"{key} attribute" if key.lower() in ("from", "to", "node") else key: value for key, value in data.items()}


def _csv_table(rows: Iterable[dict[str, Any]], *leading_columns: str) -> str:
    """Return the rows as CSV, with the leading columns first and then every other key that a row has."""
    rows = list(rows)
    header = list(dict.fromkeys([*leading_columns, *(key for row in rows for key in row)]))
    return csv_text(header, ([row.get(key) for key in header] for row in rows))
