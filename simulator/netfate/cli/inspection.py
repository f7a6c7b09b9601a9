"""What `inspect` does."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from netfate.cli.commands import warn
from netfate.errors import listing, plural, printable
from netfate.network.graphml import read_graphml
from netfate.network.model import Network
from netfate.result import Findings, Metric
from netfate.scenario.scenario import Scenario
from netfate.units import readable_duration
from netfate.version import __version__


def inspect_files(files: Sequence[Path], as_json: bool, in_full: bool) -> None:
    metrics: list[Metric] = []
    warnings: list[str] = []
    for path in files:
        source = read_graphml(path) if path.suffix.lower() in (".graphml", ".gml", ".xml") else Scenario(path)
        network = source if isinstance(source, Network) else source.network
        servers = int(network.is_server.sum())
        counts = {"nodes": network.node_count, "links": network.link_count, "servers": servers}
        counts |= {"switches": network.node_count - servers, "components": int(network.components().max()) + 1}
        metrics += [Metric(name, {"file": path.name}, count) for name, count in counts.items()]
        if not as_json:
            print(printable(f"{path}: {plural(counts['nodes'], 'node')} in {plural(counts['components'], 'part')}"))
            for line in _describe(network, sys.maxsize - 1 if in_full else 6):
                print(f"  {printable(line)}", flush=True)
        warn(source.warnings)
        warnings += source.warnings
    if as_json:
        sys.stdout.write(Findings({}, {"netfate": __version__}, warnings, metrics).to_json())


def _describe(network: Network, most: int) -> Iterator[str]:
    for noun, chosen in (
        ("switch", ~network.is_server),
        ("gateway", network.is_gateway),
        ("server", network.is_server),
    ):
        if chosen.any():
            names = (network.names[node] for node in np.flatnonzero(chosen))
            yield f"{plural(int(chosen.sum()), noun)}: {listing(names, most)}"
    yield f"{plural(network.link_count, 'link')}: {listing(network.link_names, most)}"
    if len(known := network.delay[~np.isnan(network.delay)]):
        least, longest = readable_duration(float(known.min())), readable_duration(float(known.max()))
        yield f"delay of {plural(len(known), 'link')}: {least}" + (f" to {longest}" if longest != least else "")
    if (network.cost != 1).any():
        yield f"routing cost: {network.cost.min():g} to {network.cost.max():g}"
    for noun, attributes in (("node", network.node_attributes), ("link", network.link_attributes)):
        for key, column in attributes.items():
            yield f"{noun} {key}: {listing((str(value) for value in dict.fromkeys(column) if value is not None), most)}"
