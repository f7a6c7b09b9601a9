"""Sampling two-terminal connectivity on germany50, against NetGraph; and the time from start to answer."""

import logging
import subprocess
import sys
from pathlib import Path

import ngraph
from ngraph.model.failure.policy import FailureMode, FailurePolicy, FailureRule
from ngraph.model.failure.policy_set import FailurePolicySet
from timing import best_time

import netfate

ENDS, DOWN, THEIRS, OURS = ["Flensburg", "Kempten"], 0.05, 10_000, 5_000_000


def by_netgraph(network: netfate.Network) -> float:
    """The share of samples in which the maximum flow is 0."""
    graph, policies = ngraph.Network(), FailurePolicySet()
    for name in network.names:
        graph.add_node(ngraph.Node(name))
    for a, b in network.ends:
        graph.add_link(ngraph.Link(network.names[a], network.names[b]))
    policies.add("links", FailurePolicy(modes=[FailureMode(1, [FailureRule("link", mode="random", probability=DOWN)])]))
    found = ngraph.FailureManager(graph, policies, "links").run_max_flow_monte_carlo(
        *(f"^{end}$" for end in ENDS), iterations=THEIRS, seed=1
    )
    return sum(own.occurrence_count for own in found["results"] if not own.summary.total_placed) / THEIRS


def main() -> None:
    logging.disable(logging.WARNING)
    given = {
        "topology": {"catalog": "sndlib/germany50"},
        "failures": [{"select": "links", "probability": DOWN}],
        "service": {"connected": ENDS},
    }
    scenario = netfate.Scenario(given | {"study": {"kind": "availability", "method": "sample", "samples": OURS}})
    found = [netfate.run(own).metric("unavailability").value for own in (given | {"study": "availability"}, scenario)]
    print(f"cut off: {found[0]:.5f} exactly, {found[1]:.5f} sampled, {by_netgraph(scenario.network):.5f} by NetGraph")
    theirs, ours = (
        best_time(lambda: by_netgraph(scenario.network)) / THEIRS,
        best_time(lambda: netfate.run(scenario)) / OURS,
    )
    print(f"a sample: NetGraph {theirs * 1e6:.0f} us, netfate {ours * 1e6:.3f} us, {theirs / ours:,.0f} times as fast")
    small = ["-m", "netfate", "run", Path(__file__).parents[1] / "scenarios/ring.yaml", "--json"]
    for name, arguments in (
        ("a small scenario", small),
        ("importing Numba and SciPy's special functions", ["-c", "import numba, scipy.special"]),
    ):
        seconds = best_time(
            lambda own=arguments: subprocess.run([sys.executable, *own], check=True, capture_output=True)
        )
        print(f"{name}: {seconds:.2f} s")


if __name__ == "__main__":
    main()
