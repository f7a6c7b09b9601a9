"""What exact availability costs, against Graphillion timed in the same run, and how good the estimator is.

It needs the extra `benchmarks` and an idle machine. `--zoo` names a folder of Topology Zoo files in GML.
"""

import argparse
import multiprocessing
import re
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import networkx
from graphillion import GraphSet, Universe
from timing import best_time

import netfate
from netfate.reliability.exact import Exact
from netfate.reliability.structure import Structure
from netfate.scenario.scenario import load


def grid(rows: int, columns: int) -> dict[str, Any]:
    return {"generate": "grid", "rows": rows, "columns": columns}


def scenario_of(topology: Any, down: float = 0.01, **study: Any) -> netfate.Scenario:
    """Return the scenario in which all nodes must be connected, and each link is down with this probability."""
    rest = {"failures": [{"select": "links", "probability": down}], "service": {"connected": "all"}}
    return netfate.Scenario({"topology": topology, **rest, "study": {"kind": "availability", **study}})


def against_graphillion(name: str, topology: dict[str, Any]) -> None:
    """Print one row of the table. Graphillion gets its best order of links, and gives only the availability."""
    scenario = scenario_of(topology)
    links, nodes = sorted(map(tuple, scenario.network.ends.tolist())), list(range(scenario.network.node_count))

    def by_graphillion(traversal: str) -> float:
        Universe.set_universe(links, traversal)
        return GraphSet.reliability(dict.fromkeys(links, 0.99), nodes)

    assert abs(by_graphillion("greedy") - netfate.run(scenario).metric("availability").value) < 1e-12
    orders = ("greedy", "bfs", "as-is") if "generate" in topology else ("greedy", "bfs")
    baseline = min(best_time(lambda order=order: by_graphillion(order)) for order in orders)
    model = load(scenario).first.model
    structure = Structure(model.faults)
    down, exact = structure.steady_state_probabilities(), Exact(structure, model.service, 10**8)
    alone = best_time(lambda: Exact(Structure(model.faults), model.service, 10**8).probability(down))
    whole = best_time(lambda: netfate.run(scenario))
    evaluation, importances = best_time(lambda: exact.probability(down)), best_time(lambda: exact.sensitivities(down))
    cells = [f"{seconds * 1e3:.1f} ms" for seconds in (baseline, alone, whole)]
    cells += [f"{(alone + importances) / alone:.2f}", f"{importances / evaluation:.1f}"]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def time_exact_method(topologies: dict[str, Any]) -> str:
    """Solve each topology exactly, and return a line with the times and this process's peak memory."""
    seconds = {}
    for name, topology in topologies.items():
        started = time.perf_counter()
        netfate.run(scenario_of(topology, method="exact"))
        seconds[name] = time.perf_counter() - started
    memory, slowest = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9, max(seconds, key=seconds.get)
    total = sum(seconds.values())
    return f"{len(seconds)} solved in {total:.1f} s, {slowest} in {seconds[slowest]:.1f} s; {memory:.2f} GB"


def connected_graphs(folder: Path) -> dict[str, networkx.Graph]:
    """Read the GML files of a folder, and return the graphs that are connected, by name."""
    graphs = {}
    for path in sorted(folder.glob("*.gml")):
        text = re.sub(
            r"graph\s*\[", "graph [ multigraph 1", path.read_text("latin-1").replace("multigraph 1", ""), count=1
        )
        graph = networkx.MultiGraph(list(networkx.parse_gml(text, label="id").edges()))
        if len(graph) == len(re.findall(r"\bnode\s*\[", text)) and networkx.is_connected(graph):
            graphs[path.stem] = graph
    return graphs


def check_estimator(name: str, topology: dict[str, Any], down: float, truth: float | None = None) -> None:
    """Print an estimate of the unavailability beside the truth, which by default comes from the exact method."""
    truth = truth or netfate.run(scenario_of(topology, down, method="exact")).metric("unavailability").value
    scenario, started = scenario_of(topology, down, method="estimate"), time.perf_counter()
    estimate = netfate.run(scenario, workers=None).metric("unavailability")
    print(
        f"{name}, {scenario.network.link_count:,} links: "
        f"{estimate.value:.4g} ({estimate.low:.4g} to {estimate.high:.4g}) "
        f"against {truth:.4g}, {estimate.value / truth - 1:+.1%}, in {time.perf_counter() - started:.0f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zoo", type=Path)
    zoo = parser.parse_args().zoo
    print("| network | Graphillion | netfate | the whole study | with importances | on a built diagram |")
    print("|---|---|---|---|---|---|")
    against_graphillion("germany50", {"catalog": "sndlib/germany50"})
    for side in (7, 8, 9):
        against_graphillion(f"{side} by {side} grid", grid(side, side))
    for topologies in ({"the 12 by 12 grid": grid(12, 12)}, *([connected_graphs(zoo)] if zoo else [])):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            print(fresh.submit(time_exact_method, topologies).result(), flush=True)
    check_estimator("5 by 112 grid", grid(5, 112), 1.6e-5)
    # Nearly all of this network's unavailability is that of one switch losing its four links.
    jellyfish = {"generate": "jellyfish", "switches": 500, "degree": 4, "servers_per_switch": 0}
    check_estimator("Jellyfish", jellyfish, 0.0012, 500 * 0.0012**4)


if __name__ == "__main__":
    main()
