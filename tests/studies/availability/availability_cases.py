"""The scenarios and helpers that the tests of the availability study share."""

from hypothesis import strategies as st
from pytest import approx

import netfate
from helpers import nodes_of, parse, topologies

HOUR, YEAR = 3600, 365 * 86_400
BRIDGE = "topology: {links: [s--a, s--b, a--b, a--t, b--t]}\nservice: {connected: [s, t]}\n"


def run_study(scenario, **keys):
    """Run a scenario, given as YAML or a dict, as an availability study with these keys. By default it has no times."""
    scenario = parse(scenario) if isinstance(scenario, str) else scenario
    return netfate.run(scenario | {"study": {"kind": "availability", "times": [], **keys}})


def close(value):
    return approx(value, rel=1e-9, abs=1e-15)


def within(estimate, truth, errors=5):
    """Return whether an estimate is within this many standard errors of the truth."""
    spread = 0 if estimate.low is None else ((estimate.high or estimate.value) - estimate.low) / 4
    return abs(estimate.value - truth) <= errors * spread + 1e-9 * truth


def some(names, min_size=1, max_size=3):
    """Return a strategy for lists of different names."""
    return st.lists(st.sampled_from(names), min_size=min_size, max_size=max_size, unique=True)


@st.composite
def models(draw, with_groups=True):
    """Draw a scenario with any form of service, with shared hosts, parts, spares and perhaps a risk group."""
    topology = draw(topologies())
    nodes, links = nodes_of(topology), [link["name"] for link in topology["links"]]
    components = {f"vm{n}": {"needs": [draw(st.sampled_from(nodes))]} for n in range(2)}
    components |= {
        "fw": {"needs": ["vm0", "power"]},
        "power": {},
        "fan": {"part_of": draw(st.sampled_from(nodes + links))},
    }
    names = [*links, *nodes, *components]
    plain = st.one_of(
        some(nodes, 2, 7).map(lambda ends: {"connected": ends}),
        st.lists(some(["vm0", "vm1", "fw", *nodes], 1, 2), min_size=1, max_size=3).map(
            lambda functions: {"chain": functions}
        ),
        st.sampled_from(names),
    )

    def combined(services):
        return st.lists(services, min_size=2, max_size=3).flatmap(
            lambda parts: st.sampled_from([{"series": parts}, {"parallel": parts}, {"at_least": 2, "of": parts}])
        )

    failing = draw(some(links * 2 + names, min(3, len(names)), 7))
    scenario = {
        "topology": topology,
        "components": components,
        "service": draw(st.recursive(plain, combined, max_leaves=4)),
        "failures": [{"select": name, "mttf": f"{draw(st.integers(1, 60))}h", "mttr": "3h"} for name in failing],
        "spares": {name: 1 for name in draw(some(failing, 0, 2)) if name != components["fan"]["part_of"]},
    }
    if with_groups and draw(st.booleans()):
        targets = [{"members": draw(some(names)), "hit": draw(st.sampled_from([1, 0.4]))} for _ in range(3)]
        one_of = {"one_of": [target | {"probability": p} for target, p in zip(targets, (0.2, 0.3, 0.5), strict=True)]}
        group = {"name": "storm", "strikes": {"law": "exponential", "mean": "20h"}, "mttr": "5h"}
        scenario["risk_groups"] = [group | draw(st.sampled_from([targets[0], one_of]))]
    return scenario
