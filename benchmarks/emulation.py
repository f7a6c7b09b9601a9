"""Print the manual's table of simulated against emulated outages. It needs root and an idle machine."""

import argparse
import random
from itertools import islice, product
from pathlib import Path
from typing import Any

import netfate
from netfate.report.emulation.text import SOURCES, finding
from netfate.report.lookup import series
from netfate.units import readable_duration

SAMPLE = {"flows": {"sample": 12}}
SEEN: dict[str, dict[str, Any]] = {
    "ring": {"topology": {"generate": "ring", "switches": 5}},
    "HYBRID": {"topology": {"generate": "al-mtawa", "shape": "hybrid"}, **SAMPLE},
    "fat-tree": {"topology": {"generate": "fat-tree", "ports": 4}, **SAMPLE},
    "Abilene": {"topology": {"catalog": "sndlib/abilene"}, **SAMPLE},
    "polska": {"topology": {"catalog": "sndlib/polska"}, **SAMPLE},
}
"""The networks on which defaults were fitted, or the model was corrected."""
UNSEEN: dict[str, dict[str, Any]] = {
    "nobel-us": {"topology": {"catalog": "sndlib/nobel-us"}, **SAMPLE},
    "leaf-spine": {"topology": {"generate": "leaf-spine", "leaves": 4, "spines": 3, "servers_per_switch": 2}, **SAMPLE},
    "grid": {"topology": {"generate": "grid", "rows": 3, "columns": 3}, **SAMPLE},
}
"""The networks that have had no part in the model. One that leads to a correction moves to `SEEN`."""
NETWORKS = SEEN | UNSEEN
PLANES: dict[str, dict[str, Any]] = {
    "stp": {"kind": "stp", "preset": "ovs", "max_age": "6s", "forward_delay": "4s"},
    "rstp": {"kind": "rstp", "preset": "ovs"},
    "ospf": {"kind": "ospf", "preset": "frr", "hello": "1s"},
    "isis": {"kind": "isis", "preset": "frr", "hello": "1s", "hold": "3s", "lsp_hold": "1s"},
    "bgp": {"kind": "bgp", "preset": "frr-datacenter", "bfd": "100ms"},
    "sdn": {"kind": "sdn", "preset": "os-ken", "bfd": "100ms"},
    "fast-failover": {"kind": "fast-failover", "preset": "os-ken", "bfd": "100ms"},
}
TABLES = {
    "Networks that no default has seen": [(plane, network) for plane in PLANES if plane != "stp" for network in UNSEEN],
    "Networks that the model was fitted on": [
        *(("stp", "ring"), ("rstp", "polska"), ("ospf", "HYBRID"), ("isis", "polska")),
        *(("bgp", "fat-tree"), ("sdn", "Abilene"), ("fast-failover", "ring")),
    ],
}
STUDY = {"study": {"kind": "timeline", "horizon": "1d"}, "runs": 1}


def scenario_of(network_name: str, plane: dict[str, Any], links: int = 3, switches: int = 1) -> dict[str, Any]:
    """Return a scenario that fails and repairs links and switches in use: first by carrier, and then silently."""
    name = plane["kind"]
    scenario = {"title": f"{name} on {network_name}", **NETWORKS[network_name], "planes": {name: plane}, **STUDY}

    def is_used(element: str) -> bool:
        result = netfate.run(scenario | {"events": [{"at": "1s", "fail": element}], "runs": 8, "study": study})
        return result.metric("downtime", cause="reconvergence").value > 0

    def chosen(elements: list[str], count: int) -> list[str]:
        random.Random(1).shuffle(elements)
        return list(islice(filter(is_used, elements), count))

    network, study = netfate.Scenario(scenario).network, STUDY["study"] | {"horizon": "2min", "sensitivity": False}
    trunks = [
        link for link, ends in zip(network.link_names, network.ends, strict=True) if not network.is_server[ends].any()
    ]
    nodes = [node for node, is_server in zip(network.names, network.is_server, strict=True) if not is_server]
    events = []
    for number, (silent, element) in enumerate(product((False, True), chosen(trunks, links) + chosen(nodes, switches))):
        events.append({"at": f"{20 * number + 1}min", "fail": element, "silent": silent})
        events.append({"at": f"{20 * number + 11}min", "repair": element})
    return scenario | {"events": events}


def means_of(result: netfate.Result, plane: str) -> dict[str, tuple[float, float]]:
    """Return the simulated and the emulated mean outage of each kind of incident that has any."""
    simulated, emulated = (series(result, "mean_outage", "kind", plane=plane, source=source) for source in SOURCES)
    return {kind: (simulated[kind].value, emulated[kind].value) for kind in simulated}


def is_within_goal(result: netfate.Result, plane: str) -> bool:
    means = means_of(result, plane).values()
    is_close = all(abs(simulated - emulated) <= max(0.05 * emulated, 0.01) for simulated, emulated in means)
    return is_close and finding(result, plane) == "agrees"


def row(network: str, plane: str, result: netfate.Result) -> str:
    """Return a result's row of the table, in Markdown."""
    cells, means = [f"`{plane}`", network], means_of(result, plane)
    for kind in ("carrier", "silent", "repair"):
        text = " / ".join(map(readable_duration, means.get(kind, ()))) or "none"
        cells.append(f"**{text}**" if kind in means and finding(result, plane, kind=kind) != "agrees" else text)
    hits = {side: metric.value for side, metric in series(result, "flow_incidents", "hit", plane=plane).items()}
    cells += [
        f"{hits['both'] + hits['neither']} of {sum(hits.values())}",
        readable_duration(result.metric("noise_floor").value),
        "meets the goal" if is_within_goal(result, plane) else finding(result, plane),
    ]
    return f"| {' | '.join(cells)} |"


def print_table(title: str, cases: list[tuple[str, str]], out: Path) -> None:
    """Emulate each plane on its network, save the report, and print the row. Then count the rows that agree."""
    print(f"\n### {title}\n")
    print("| plane | network | carrier lost | silent | repair | same flows hit | noise floor | verdict |")
    print("|---|---|---|---|---|---|---|---|")
    agreeing = within_goal = 0
    for plane, network in cases:
        scenario = scenario_of(network, PLANES[plane])
        result = netfate.emulate(scenario, incidents=len(scenario["events"]))
        result.save(out / f"{plane}-{network}")
        print(row(network, plane, result), flush=True)
        agreeing += finding(result, plane) == "agrees"
        within_goal += is_within_goal(result, plane)
    print(f"\nOf these {len(cases)} rows, {agreeing} agree, and {within_goal} meet the goal.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--planes", nargs="+", choices=PLANES, default=list(PLANES))
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=list(NETWORKS))
    parser.add_argument("--out", type=Path, default=Path("results/emulation"), help="for each row's report")
    arguments = parser.parse_args()
    for title, cases in TABLES.items():
        if chosen := [case for case in cases if case[0] in arguments.planes and case[1] in arguments.networks]:
            print_table(title, chosen, arguments.out)


if __name__ == "__main__":
    main()
