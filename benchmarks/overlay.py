"""What a proven design costs, against the formulation of Zhou and Lin on the same solver."""

import argparse
import random
import time
from itertools import combinations

import numpy as np

import netfate
from netfate.scenario.scenario import load
from netfate.studies.overlay.problem import Problem
from netfate.studies.overlay.program import Program
from netfate.studies.overlay.routing import design


def scenario_of(catalog: str, nodes: int, chords: int, seed: int) -> netfate.Scenario:
    """A ring through random nodes, with random chords. Each physical link has its own probability."""
    topology, stream = {"catalog": f"sndlib/{catalog}"}, random.Random(seed)
    network = netfate.Scenario({"topology": topology, "study": {"kind": "availability"}}).network
    hosts = stream.sample(network.names, nodes)
    ring = [sorted((hosts[place - 1], host)) for place, host in enumerate(hosts)]
    links = ring + stream.sample(
        [pair for pair in map(list, combinations(sorted(hosts), 2)) if pair not in ring], chords
    )
    failures = [{"select": name, "probability": stream.uniform(0.01, 0.15)} for name in network.link_names]
    return netfate.Scenario({"topology": topology, "failures": failures, "study": {"kind": "overlay", "links": links}})


def problem_of(scenario: netfate.Scenario) -> Problem:
    return load(scenario).first.settings.study._problem(load(scenario).first.model)[0]


def by_the_paper(problem: Problem, seconds: float) -> float | None:
    """Constraints 6 to 9: after each physical link's failure, a flow from one logical node reaches all the others."""
    program, logical, links = Program(), problem.layers.logical, [own[0] for own in problem.links]
    takes, critical = problem.add_routes(program), program.variables(len(links), is_whole=True)
    shares = np.append(1, np.full(logical.node_count - 1, -1 / (logical.node_count - 1)))
    rows = np.arange(len(links) * len(shares)).reshape(len(links), -1)
    flows = program.flows(logical.ends, np.tile(shares, (len(links), 1)), (rows, critical[:, None], shares))
    program.at_most(1, (flows, 1), *((takes[:, links, way].T[..., None], 1) for way in (0, 1)))
    solution = program.minimise(critical, problem.weights, seconds)
    return float(solution.values[critical].round() @ problem.weights) if solution.is_proven else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each search")
    limit = parser.parse_args().limit
    print("| network | overlay | survivable probability | the paper's | netfate | ratio | with the shortest routes |")
    print("|---|---|---|---|---|---|---|")
    cases = [("nobel-us", 7, 3, 1), ("nobel-us", 8, 0, 2), *(("germany50", 15, chords, 1) for chords in (8, 4, 2, 1))]
    for case in cases:
        scenario, marks = scenario_of(*case), [time.perf_counter()]
        theirs = by_the_paper(problem_of(scenario), limit)
        marks.append(time.perf_counter())
        for shortens in (False, True):
            ours = design(problem_of(scenario), limit, shortens=shortens)
            marks.append(time.perf_counter())
        assert ours.is_proven and (theirs is None or abs(theirs - ours.least_risk) < 1e-6)
        paper, proof, whole = np.diff(marks)
        over, size = "over " * (theirs is None), f"{case[1]} nodes, {case[1] + case[2]} links"
        cells = (
            f"{np.exp(-ours.least_risk):.3f}",
            f"{over}{paper:.1f} s",
            f"{proof:.2f} s",
            f"{over}{paper / proof:,.0f}",
        )
        print(
            f"| {case[0]} | {size} | {' | '.join(cells)} | {'over ' * (not ours.is_shortest)}{whole:.2f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
