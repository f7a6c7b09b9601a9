"""Short ways to run survival studies, and strategies for random data centres."""

from hypothesis import assume
from hypothesis import strategies as st

import netfate
from helpers import parse

FAT_TREE = "{generate: fat-tree, ports: 4}"


YEAR = 365 * 86_400


def survive(topology, study, text="", runs=1, workers=1):
    """Run a survival study. `study` has its keys, and `text` has further top-level keys in YAML."""
    topology = parse(topology) if isinstance(topology, str) else topology
    study = parse(f"{{{study}}}") if isinstance(study, str) else study
    scenario = {"topology": topology, "study": {"kind": "survival", **study}, "runs": runs, **(parse(text) or {})}
    return netfate.run(scenario, workers=workers)


@st.composite
def data_centres(draw, max_nodes=9):
    """Draw a topology with stubs, servers that forward, multihomed servers that do not, and parallel links."""
    switches = [f"s{n}" for n in range(draw(st.integers(1, max_nodes // 2)))]
    servers = [f"h{n}" for n in range(draw(st.integers(1, max_nodes - len(switches))))]
    names = switches + servers
    pairs = [
        [name, draw(st.sampled_from(switches[:index] * 3 + names[:index]))] for index, name in enumerate(names) if index
    ]
    pairs += draw(st.lists(st.permutations(names).map(lambda order: order[:2]), max_size=max_nodes))
    return {
        "switches": switches,
        "gateways": switches[: draw(st.integers(1, 3))],
        "servers": [
            {"name": n, "forwards": draw(st.booleans()), "attributes": {"cpu": 2**i}} for i, n in enumerate(servers)
        ],
        "links": [
            {"ends": ends, "name": f"l{n}"} for n, ends in enumerate(pairs[draw(st.sampled_from([0] * 9 + [1])) :])
        ],
    }


@st.composite
def failure_orders(draw, max_nodes=9):
    """Draw a topology, and the names of some of its elements in the order in which they fail."""
    topology = draw(data_centres(max_nodes))
    links, servers = ([entry["name"] for entry in topology[key]] for key in ("links", "servers"))
    assume(links)
    names = draw(st.sampled_from([links, topology["switches"], links + topology["switches"] + servers]))
    return topology, draw(st.permutations(names))[: draw(st.sampled_from([3, 99, 99]))]
