"""The two-terminal reliability of each flow, and its bound from disjoint paths: Eqs. 9 and 15 of Al Mtawa et al."""

import math
from collections.abc import Callable, Sequence

from netfate.network.flows import Flows
from netfate.network.service import Connected, Requirement, all_of, any_of
from netfate.reliability.solver import Solver, StateProbabilities, within
from netfate.reliability.structure import Structure
from netfate.result import Metric
from netfate.runner.intervals import Estimate
from netfate.runner.workers import Execution
from netfate.studies.availability.disjoint_paths import DisjointPaths

MAX_PAIRS = 20_000


def pair_metrics(
    structure: Structure, flows: Flows, solver_for: Callable[[Requirement, int], Solver], execution: Execution
) -> list[Metric]:
    """Return the means over the flows, and each flow's unreliability.

    `solver_for` takes a requirement and the number of a random stream. The streams of the flows start at 2.
    """
    down, names = structure.steady_state_probabilities(), structure.elements.names
    disjoint_paths = DisjointPaths(structure, down)

    def solve_flow(one_flow: range) -> tuple[StateProbabilities, Estimate]:
        """Return the probabilities that a flow has a path and has none, and its disjoint bound."""
        (a, b), stream = flows.ends[one_flow.start].tolist(), 2 * one_flow.stop
        connection = solver_for(Connected((a, b)), stream).state_probabilities(down)
        paths = [all_of(*path) for path in disjoint_paths.between(a, b)]
        bound = solver_for(any_of(*paths), stream + 1).state_probabilities(down).up if paths else connection.up
        return connection, bound

    # The flows are solved in this process and thread, so the solvers' warnings reach the collector.
    results = list(Execution(1, execution.progress).batches(lambda: solve_flow, range(len(flows)), 1, what="flows"))
    connections = [connection for connection, _ in results]
    reliability, bound = _mean([connection.up for connection in connections]), _mean([bound for _, bound in results])
    if bound.high is not None:  # The two are estimated apart, but the bound cannot be above the reliability.
        bound = within(bound, 0, reliability.value + reliability.room)
        bound = bound._replace(value=min(bound.value, reliability.value), low=min(bound.low or 0, reliability.value))
    return [
        reliability.named("pair_reliability"),
        _mean([connection.down for connection in connections]).named("pair_unreliability"),
        bound.named("disjoint_bound"),
        *(
            connection.down.named("flow_unreliability", flow=f"{names[a]}--{names[b]}")
            for (a, b), connection in zip(flows.ends.tolist(), connections, strict=True)
        ),
    ]


def _mean(estimates: Sequence[Estimate]) -> Estimate:
    """Return the mean of independent estimates. The margins of their intervals add in quadrature."""
    count, mean = len(estimates), math.fsum(estimate.value for estimate in estimates) / len(estimates)
    if all(estimate.method == "exact" for estimate in estimates):
        return Estimate(mean, method="exact")
    below = math.hypot(*(estimate.value - estimate.low for estimate in estimates if estimate.low is not None))
    above = math.hypot(*(estimate.room for estimate in estimates))
    is_unseen = mean in (0, 1) and any(estimate.method == "bound" for estimate in estimates)
    return Estimate(mean, mean - below / count, mean + above / count, "bound" if is_unseen else "simulated")
