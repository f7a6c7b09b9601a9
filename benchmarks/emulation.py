"""Print the manual's table of simulated against emulated outages. It needs root and an idle machine."""

import argparse
import random
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import netfate
from netfate.report.emulation.text import finding
from netfate.report.lookup import find, series
from netfate.units import readable_duration

TOPOLOGIES: dict[str, dict[str, Any]] = {
    "ring": {"topology": {"generate": "ring", "switches": 5}},
    "HYBRID": {"topology": {"generate": "al-mtawa", "shape": "hybrid"}},
    "fat-tree": {"topology": {"generate": "fat-tree", "ports": 4}, "flows": {"sample": 20}},
    "Abilene": {"topology": {"catalog": "sndlib/abilene"}, "flows": {"sample": 20}},
}
PLANES: dict[str, dict[str, Any]] = {
    "stp": {"kind": "stp", "max_age": "6s", "forward_delay": "4s", "age_increment": "4ms"},
    "rstp": {"kind": "rstp"},
    "ospf": {"kind": "ospf", "hello": "1s", "dead": "4s", "ecmp": False},
    "sdn": {"kind": "sdn", "bfd": "100ms"},
    "fast-failover": {"kind": "fast-failover", "bfd": "100ms"},
}
CUTS = {"stp": 4, "rstp": 6, "ospf": 6, "sdn": 8, "fast-failover": 8}
"""The number of failures of each kind. The slower the plane, the less its outages vary with the phase of a timer."""
STUDY = {"study": {"kind": "timeline", "horizon": "1d"}, "runs": 1}


def scenario_of(topology: str, plane: str, cuts: int) -> dict[str, Any]:
    """Return a scenario that fails and repairs the trunks which the plane uses: first by carrier, and then silently."""
    scenario = {"title": f"{plane} on {topology}", **TOPOLOGIES[topology], "planes": {plane: PLANES[plane]}, **STUDY}

    def is_used(link: str) -> bool:
        return netfate.run(scenario | {"events": [{"at": "1s", "fail": link}]}).metric("downtime").value > 0

    network = netfate.Scenario(scenario).network
    trunks = (
        name for name, ends in zip(network.link_names, network.ends, strict=True) if not network.is_server[ends].any()
    )
    links = list(filter(is_used, trunks))
    random.Random(1).shuffle(links)
    events = []
    for number in range(2 * cuts):
        link = links[number % len(links)]
        events.append({"at": f"{20 * number + 1}min", "fail": link, "silent": number >= cuts})
        events.append({"at": f"{20 * number + 11}min", "repair": link})
    return scenario | {"events": events}


def row(topology: str, plane: str, result: netfate.Result) -> str:
    """Return a result's row of the table, in Markdown."""
    cells = [f"`{plane}`", topology]
    for kind in ("carrier", "silent", "repair"):
        pair = [find(result, "mean_outage", plane=plane, kind=kind, source=s) for s in ("simulated", "emulated")]
        text = " / ".join(readable_duration(metric.value) for metric in pair if metric) or "none"
        cells.append(f"**{text}**" if all(pair) and finding(result, plane, kind=kind) != "agrees" else text)
    hits = {side: metric.value for side, metric in series(result, "flow_incidents", "hit", plane=plane).items()}
    cells += [
        f"{hits['both'] + hits['neither']} of {sum(hits.values())}",
        readable_duration(result.metric("noise_floor").value),
    ]
    return f"| {' | '.join(cells)} | {finding(result, plane)} |"


def measure(plane: str, cuts: int, out: Path, topology: str) -> str:
    """Emulate one plane on one topology, save the report, and return the row of the table."""
    result = netfate.emulate(scenario_of(topology, plane, cuts), incidents=4 * cuts)
    result.save(out / f"{plane}-{topology}")
    return row(topology, plane, result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--planes", nargs="+", choices=PLANES, default=list(PLANES))
    parser.add_argument("--topologies", nargs="+", choices=TOPOLOGIES, default=list(TOPOLOGIES))
    parser.add_argument("--cuts", type=int, help="the number of failures of each kind")
    parser.add_argument("--out", type=Path, default=Path("results/emulation"), help="for each row's report")
    arguments = parser.parse_args()
    print("| plane | network | carrier lost | silent | repair | same flows hit | noise floor | verdict |")
    print("|---|---|---|---|---|---|---|---|")
    for plane in arguments.planes:
        # STP is probed so seldom that its networks can run side by side.
        with ProcessPoolExecutor(len(TOPOLOGIES) if plane == "stp" else 1) as pool:
            for line in pool.map(
                partial(measure, plane, arguments.cuts or CUTS[plane], arguments.out), arguments.topologies
            ):
                print(line, flush=True)


if __name__ == "__main__":
    main()
