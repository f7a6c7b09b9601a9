"""Time the design of proven routes, against the formulation of Zhou and Lin on the same solver."""

import argparse
import random
import time
from itertools import combinations

import numpy as np

import netfate
from netfate.scenario.scenario import load
from netfate.studies.overlay.constraint_generation import design_routes
from netfate.studies.overlay.deadline import Deadline
from netfate.studies.overlay.milp import Program
from netfate.studies.overlay.problem import Problem


def scenario_of(catalog: str, nodes: int, chords: int, seed: int) -> netfate.Scenario:
    """Return an overlay that is a ring through random nodes, with random chords and random failure probabilities."""
    topology, generator = {"catalog": f"sndlib/{catalog}"}, random.Random(seed)
    network = netfate.Scenario({"topology": topology, "study": {"kind": "availability"}}).network
    hosts = generator.sample(network.names, nodes)
    ring = [sorted((hosts[index - 1], host)) for index, host in enumerate(hosts)]
    links = ring + generator.sample(
        [pair for pair in map(list, combinations(sorted(hosts), 2)) if pair not in ring], chords
    )
    failures = [{"select": name, "probability": generator.uniform(0.01, 0.15)} for name in network.link_names]
    return netfate.Scenario({"topology": topology, "failures": failures, "study": {"kind": "overlay", "links": links}})


def problem_of(scenario: netfate.Scenario) -> Problem:
    variant = load(scenario).first
    return variant.settings.study.prepare(variant.model)[0]


def solve_as_in_the_paper(problem: Problem, seconds: float) -> float | None:
    """Return the lowest risk by the paper's constraints 6 to 9, or None if the time runs out.

    After the failure of each physical link, a flow from one logical node must reach all the others.
    """
    program, logical, links = (
        Program(),
        problem.layers.logical,
        [physical_links[0] for physical_links in problem.event_links],
    )
    uses_arc, is_critical = problem.add_route_variables(program), program.add_variables(len(links), is_integer=True)
    supply = np.append(1, np.full(logical.node_count - 1, -1 / (logical.node_count - 1)))
    rows = np.arange(len(links) * len(supply)).reshape(len(links), -1)
    flows = program.add_flows(logical.ends, np.tile(supply, (len(links), 1)), (rows, is_critical[:, None], supply))
    program.at_most(1, (flows, 1), *((uses_arc[:, links, direction].T[..., None], 1) for direction in (0, 1)))
    solution = program.minimise(is_critical, problem.weights, seconds)
    return float(solution.values[is_critical].round() @ problem.weights) if solution.is_proven else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each search")
    limit = parser.parse_args().limit
    print("| network | overlay | survivable probability | the paper's | netfate | ratio | with the shortest routes |")
    print("|---|---|---|---|---|---|---|")
    cases = [("nobel-us", 7, 3, 1), ("nobel-us", 8, 0, 2), *(("germany50", 15, chords, 1) for chords in (8, 4, 2, 1))]
    for case in cases:
        scenario, times = scenario_of(*case), [time.perf_counter()]
        papers_risk = solve_as_in_the_paper(problem_of(scenario), limit)
        times.append(time.perf_counter())
        for shortens in (False, True):
            design = design_routes(problem_of(scenario), Deadline.after(limit), shortens=shortens)
            times.append(time.perf_counter())
        assert design.is_proven and (papers_risk is None or abs(papers_risk - design.risk_bound) < 1e-6)
        paper, proof, whole = np.diff(times)
        over, size = "over " if papers_risk is None else "", f"{case[1]} nodes, {case[1] + case[2]} links"
        cells = (
            f"{np.exp(-design.risk_bound):.3f}",
            f"{over}{paper:.1f} s",
            f"{proof:.2f} s",
            f"{over}{paper / proof:,.0f}",
        )
        with_shortest = f"{whole:.2f} s" if design.is_shortest else f"over {whole:.2f} s"
        print(f"| {case[0]} | {size} | {' | '.join(cells)} | {with_shortest} |", flush=True)


if __name__ == "__main__":
    main()
