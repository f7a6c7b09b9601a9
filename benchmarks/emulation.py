"""Print the manual's table of simulated against emulated outages. It needs root and an idle machine."""

import random
from itertools import islice, product
from typing import Any

import netfate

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
