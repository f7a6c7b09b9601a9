"""Sampling two-terminal connectivity on germany50, against NetGraph; and the time from start to answer."""

import logging
import subprocess
import sys
from functools import partial
from pathlib import Path

import ngraph
from ngraph.model.failure.policy import FailureMode, FailurePolicy, FailureRule
from ngraph.model.failure.policy_set import FailurePolicySet
from timing import best_time

import netfate

ENDS, DOWN = ["Flensburg", "Kempten"], 0.05
NETGRAPH_SAMPLES, NETFATE_SAMPLES = 10_000, 5_000_000


def by_netgraph(network: netfate.Network) -> float:
    """Return the share of samples in which the maximum flow is 0."""
    graph, policies = ngraph.Network(), FailurePolicySet()
    for name in network.names:
        graph.add_node(ngraph.Node(name))
    for a, b in network.ends:
        graph.add_link(ngraph.Link(network.names[a], network.names[b]))
    policies.add("links", FailurePolicy(modes=[FailureMode(1, [FailureRule("link", mode="random", probability=DOWN)])]))
    outcome = ngraph.FailureManager(graph, policies, "links").run_max_flow_monte_carlo(
        *(f"^{end}$" for end in ENDS), iterations=NETGRAPH_SAMPLES, seed=1
    )
    cut_off = sum(pattern.occurrence_count for pattern in outcome["results"] if not pattern.summary.total_placed)
    return cut_off / NETGRAPH_SAMPLES


def main() -> None:
    logging.disable(logging.WARNING)
    common = {
        "topology": {"catalog": "sndlib/germany50"},
        "failures": [{"select": "links", "probability": DOWN}],
        "service": {"connected": ENDS},
    }
    study = {"kind": "availability", "method": "sample", "samples": NETFATE_SAMPLES}
    scenario = netfate.Scenario(common | {"study": study})
    exact = netfate.run(common | {"study": "availability"}).metric("unavailability").value
    sampled = netfate.run(scenario).metric("unavailability").value
    print(f"cut off: {exact:.5f} exactly, {sampled:.5f} sampled, {by_netgraph(scenario.network):.5f} by NetGraph")
    theirs = best_time(lambda: by_netgraph(scenario.network)) / NETGRAPH_SAMPLES
    ours = best_time(lambda: netfate.run(scenario)) / NETFATE_SAMPLES
    print(f"a sample: NetGraph {theirs * 1e6:.0f} us, netfate {ours * 1e6:.3f} us, {theirs / ours:,.0f} times as fast")
    small = ["-m", "netfate", "run", Path(__file__).parents[1] / "scenarios/ring.yaml", "--json"]
    for name, arguments in (
        ("a small scenario", small),
        ("importing Numba and SciPy's special functions", ["-c", "import numba, scipy.special"]),
    ):
        seconds = best_time(partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True))
        print(f"{name}: {seconds:.2f} s")


if __name__ == "__main__":
    main()
