"""Time a run of a survival study, beside baselines in igraph and NetworkX.

Use an idle machine. The benchmark needs the extra `benchmarks`.
"""

import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import igraph
import networkx
import numpy as np
from timing import best_time

import netfate

BCUBE = {"generate": "bcube", "ports": 15, "levels": 2}
STUDY = {"kind": "survival", "fail": "links"}


def per_run(topology: dict[str, Any], runs: int, workers: int = 1, **study: Any) -> float:
    """Return the seconds that `netfate.run` takes per run, including the set-up. By default it measures eight FERs."""
    scenario = netfate.Scenario({"topology": topology, "study": STUDY | study, "runs": runs})
    return best_time(lambda: netfate.run(scenario, workers=workers)) / runs


def per_networkx_run(network: netfate.Network, runs: int = 3) -> float:
    """Return the seconds per run of Algorithm 1 of Couto et al., which removes links until a server is cut off."""
    whole, stream = networkx.Graph(network.ends.tolist()), random.Random(1)
    servers, gateways = (set(np.flatnonzero(marks).tolist()) for marks in (network.is_server, network.is_gateway))
    started = time.perf_counter()
    for _ in range(runs):
        graph, links = whole.copy(), stream.sample(list(whole.edges), network.link_count)
        while all(nodes & gateways or not nodes & servers for nodes in networkx.connected_components(graph)):
            graph.remove_edge(*links.pop())
    return (time.perf_counter() - started) / runs


def per_igraph_run(network: netfate.Network, runs: int = 200) -> float:
    """Return the seconds per run of a bisection that finds only the first failure that cuts a server off."""
    whole, stream = igraph.Graph(network.ends.tolist()), np.random.default_rng(1)

    def critical_point() -> int:
        order, intact, cut = stream.permutation(network.link_count).tolist(), 0, network.link_count
        while cut - intact > 1:
            graph, middle = whole.copy(), (intact + cut) // 2
            graph.delete_edges(order[:middle])
            component_of = np.array(igraph.GraphBase.connected_components(graph))
            has_gateway = np.zeros(network.node_count, bool)
            has_gateway[component_of[network.is_gateway]] = True
            intact, cut = (middle, cut) if has_gateway[component_of[network.is_server]].all() else (intact, middle)
        return cut

    return best_time(lambda: [critical_point() for _ in range(runs)]) / runs


def per_igraph_paths(network: netfate.Network) -> float:
    """Return the seconds that igraph takes for the mean path length, with a fifth of the links down."""
    graph = igraph.Graph(network.ends.tolist())
    graph.delete_edges(random.Random(1).sample(range(network.link_count), network.link_count // 5))
    return best_time(graph.average_path_length)


def whole_command(ports: int, runs: int) -> tuple[float, float]:
    """Return the seconds and the gigabytes that `netfate run` takes on a fat-tree, including its report."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "large.yaml")
        scenario.write_text(f"topology: {{generate: fat-tree, ports: {ports}}}\nstudy: {STUDY}\nruns: {runs}\n")
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "netfate", "run", scenario], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9


def main() -> None:
    per_run(BCUBE, 1, paths=True)
    seconds, memory = whole_command(160, 100)
    print(f"fat-tree, 1,024,000 servers, 100 runs and the report: {seconds:.1f} s, {memory:.2f} GB")
    network = netfate.Scenario({"topology": BCUBE, "study": STUDY}).network
    one, two = per_run(BCUBE, 20_000), per_run(BCUBE, 20_000, workers=2)
    print(f"BCube3, one core: {one * 1e3:.3f} ms a run; two cores: {one / two:.2f} times as fast")
    for name, cost in (("igraph", per_igraph_run(network)), ("NetworkX", per_networkx_run(network))):
        print(f"  {name}: {cost * 1e3:.1f} ms, {cost / one:,.0f} times as long")
    paths, baseline = per_run(BCUBE, 100, fer=[0.2], paths=True), per_igraph_paths(network)
    print(f"  all paths at one FER: {paths * 1e3:.1f} ms; igraph takes {baseline / paths:.0f} times as long")
    first_cost_per_server = None
    for ports, runs in ((32, 8000), (64, 1000), (100, 300), (160, 100)):
        cost, servers = per_run({"generate": "fat-tree", "ports": ports}, runs), ports**3 // 4
        first_cost_per_server = first_cost_per_server or cost / servers
        growth = cost / servers / first_cost_per_server
        print(f"fat-tree, {servers:,} servers: {cost * 1e3:.2f} ms a run, {growth:.2f} times linear")


if __name__ == "__main__":
    main()
