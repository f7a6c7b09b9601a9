"""The reliability of each flow, and its bound from paths that share no link: Eqs. 9 and 15 of Al Mtawa et al."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from netfate.arrays import Floats
from netfate.network.flows import Flows
from netfate.network.service import Connected, Requirement, all_of, any_of
from netfate.reliability.solver import Chances, Solver
from netfate.reliability.structure import Structure
from netfate.result import Metric
from netfate.runner.intervals import Estimate
from netfate.runner.workers import Execution

MOST_PAIRS = 20_000


def pair_metrics(
    structure: Structure, flows: Flows, solve: Callable[[Requirement, int], Solver], execution: Execution
) -> Iterator[Metric]:
    """`solve` takes a number for its random stream too."""
    down, names = structure.in_the_long_run(), structure.elements.names
    paths = _DisjointPaths(structure, down)

    def one(numbers: range) -> tuple[Chances, Estimate]:
        a, b = flows.ends[numbers.start].tolist()
        whole = solve(Connected((a, b)), 2 * numbers.stop).chances(down)
        ways = [all_of(*path) for path in paths.between(a, b)]
        return whole, solve(any_of(*ways), 2 * numbers.stop + 1).chances(down).up if ways else whole.up

    found = list(Execution(1, execution.progress).batches(lambda: one, range(len(flows)), 1))
    yield _mean([whole.up for whole, _ in found]).named("pair_reliability")
    yield _mean([whole.down for whole, _ in found]).named("pair_unreliability")
    yield _mean([bound for _, bound in found]).named("disjoint_bound")
    for (a, b), (whole, _) in zip(flows.ends.tolist(), found, strict=True):
        yield whole.down.named("flow_unreliability", flow=f"{names[a]}--{names[b]}")


def _mean(estimates: Sequence[Estimate]) -> Estimate:
    """Of independent ones."""
    count, mean = len(estimates), math.fsum(own.value for own in estimates) / len(estimates)
    if all(own.method == "exact" for own in estimates):
        return Estimate(mean, method="exact")
    below = math.hypot(*(own.value - own.low for own in estimates if own.low is not None))
    return Estimate(mean, mean - below / count, mean + math.hypot(*(own.room for own in estimates)) / count)


class _DisjointPaths:
    """As many as there can be, and of such sets the one that is likeliest to work whole, by a minimum-cost flow."""

    def __init__(self, structure: Structure, down: Floats) -> None:
        self._network, up = structure.elements.network, np.ones(len(structure.elements))
        for element, holds in structure.holds.items():
            up[element] = math.prod(1 - down[list(hold)].prod() for hold in holds)
        costs = -np.log(up.clip(1e-300))
        costs = costs[structure.elements.links] + costs[self._network.ends].mean(axis=1)
        usual = np.median(costs[costs > 0]) if costs.any() else 1
        self._costs = [1 + round(min(1e6 * cost / usual, 1e15)) for cost in costs.tolist()]

    def between(self, a: int, b: int) -> Iterator[list[int]]:
        """Each as its nodes and links."""
        import networkx

        network, graph = self._network, networkx.MultiDiGraph()
        most, forwards = min(len(network.ports(a)), len(network.ports(b))), network.forwards.tolist()
        graph.add_nodes_from([(a, {"demand": -most}), (b, {"demand": most})])
        graph.add_edge(a, b, -1, weight=sum(self._costs) + 1)  # takes what no path can
        for link, (x, y) in enumerate(network.ends.tolist()):
            for near, far in ((x, y), (y, x)):
                if (near == a or forwards[near]) and (far == b or forwards[far]):
                    graph.add_edge(near, far, link, capacity=1, weight=self._costs[link])
        exits = {
            near: [(link, far) for far, links in own.items() for link, used in links.items() if used and link >= 0]
            for near, own in networkx.network_simplex(graph)[1].items()
        }
        while exits[a]:
            path = [a]
            while path[-1] != b:
                link, far = exits[path[-1]].pop()
                path += [network.node_count + link, far]
            yield path
