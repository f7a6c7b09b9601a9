"""The overlay study on small random networks, against trying every routing."""

import math
from itertools import combinations, product

import networkx
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from overlay_cases import routes_of, study
from pytest import approx

import netfate
from netfate.report.lookup import find, named, series
from netfate.studies.overlay.records import SpanningTree


class BruteForce:
    """The reference, which tries every simple path for every logical link, and every state of the failures."""

    def __init__(self, scenario, logical):
        self.logical, self.nodes = logical, {end for ends in logical for end in ends}
        self.links = {link["name"]: link for link in scenario["topology"]["links"]}
        self.graph = networkx.MultiGraph([(*link["ends"], name) for name, link in self.links.items()])
        self.events = [(rule["probability"], self.lost_with(rule["select"])) for rule in scenario["failures"]]
        self.events += [(0.25, self.lost_with(*group["members"])) for group in scenario.get("risk_groups", ())]

    def lost_with(self, *names):
        return {name for name, link in self.links.items() if {name, *link["ends"]} & set(names)}

    def paths(self, ends):
        return [[name for *_, name in path] for path in networkx.all_simple_edge_paths(self.graph, *ends)]

    def fits(self, routes):
        loads = (sum(name in route for route in routes) for name in self.links)
        return all(
            load <= int(link.get("capacity", "9")[0]) for load, link in zip(loads, self.links.values(), strict=True)
        )

    def is_connected(self, routes, lost):
        reached, working = (
            {self.logical[0][0]},
            [
                set(ends)
                for ends, route in zip(self.logical, routes, strict=True)
                if route and not lost.intersection(route)
            ],
        )
        for _ in self.nodes:
            reached.update(*(ends for ends in working if ends & reached))
        return reached == self.nodes

    def survivable(self, routes):
        return math.prod(1 - probability for probability, lost in self.events if not self.is_connected(routes, lost))

    def connected(self, routes):
        total = 0
        for state in product((0, 1), repeat=len(self.events)):
            lost = set().union(*(links for (_, links), is_down in zip(self.events, state, strict=True) if is_down))
            probability = math.prod(p if is_down else 1 - p for (p, _), is_down in zip(self.events, state, strict=True))
            total += probability * self.is_connected(routes, lost)
        return total

    def best_tree(self, choices):
        trees = (
            routing
            for routing in product(*([[], *paths] for paths in choices))
            if sum(map(bool, routing)) == len(self.nodes) - 1
        )
        used = (set().union(*routing) for routing in trees if self.is_connected(routing, set()) and self.fits(routing))
        return max(math.prod(1 - probability for probability, lost in self.events if lost & links) for links in used)


def connected_pairs(draw, names, max_extra):
    """Draw the links of a connected graph: a random tree, and some further links."""
    pairs = [[name, draw(st.sampled_from(names[:index]))] for index, name in enumerate(names) if index]
    return pairs + draw(st.lists(st.permutations(names).map(lambda order: order[:2]), min_size=1, max_size=max_extra))


@st.composite
def instances(draw):
    """Draw a scenario, the keys of its study, and the paths that each logical link may take."""
    names = [f"n{number}" for number in range(draw(st.integers(3, 6)))]
    links = [{"ends": ends, "name": f"l{number}"} for number, ends in enumerate(connected_pairs(draw, names, 3))]
    if draw(st.booleans()):
        links = [link | {"capacity": f"{draw(st.integers(1, 3))}Gbps"} for link in links]
    failing = [link["name"] for link in links] + draw(st.lists(st.sampled_from(names), max_size=1))
    probabilities = st.sampled_from([0.1, 0.1, 0.02, 0.3, 1e-4, 0])
    scenario = {
        "topology": {"links": links},
        "failures": [{"select": name, "probability": draw(probabilities)} for name in failing],
    }
    if draw(st.booleans()):
        members = draw(st.lists(st.sampled_from(failing), min_size=2, max_size=3, unique=True))
        scenario["risk_groups"] = [{"members": members, "strikes": {"law": "exponential", "mean": "3h"}, "mttr": "1h"}]
    logical = connected_pairs(draw, draw(st.permutations(names))[: draw(st.integers(2, 4))], 2)
    truth = BruteForce(scenario, logical)
    choices = [truth.paths(ends) for ends in logical]
    assume(math.prod(map(len, choices)) < 600)
    given_routes = {
        index: draw(st.sampled_from(choices[index])) for index in draw(st.sets(st.integers(0, len(logical) - 1)))
    }
    keys = {"links": [{"ends": ends, "name": f"v{index}", "capacity": "1Gbps"} for index, ends in enumerate(logical)]}
    keys["routes"] = {f"v{index}": route for index, route in given_routes.items()}
    return (
        scenario,
        keys,
        [[given_routes[index]] if index in given_routes else paths for index, paths in enumerate(choices)],
    )


@given(instances())
def test_designs_and_figures_match_trying_every_routing(instance):
    scenario, keys, choices = instance
    truth = BruteForce(scenario, [link["ends"] for link in keys["links"]])
    if not (
        objectives := [
            (truth.survivable(routing), sum(map(len, routing))) for routing in product(*choices) if truth.fits(routing)
        ]
    ):
        with pytest.raises(netfate.InputError, match=r"no routing fits|which has"):
            study(scenario, keys)
        return
    result, best = study(scenario, keys), max(objectives)[0]
    routes = [routes_of(result)[link["name"]] for link in keys["links"]]
    assert all(route in paths for route, paths in zip(routes, choices, strict=True)) and truth.fits(routes)
    for value in (
        truth.survivable(routes),
        *(result.metric(f"{n}_probability").value for n in ("survivable", "tree_set")),
    ):
        assert value == approx(best, rel=1e-9)
    assert result.metric("route_cost").value == min(
        length for probability, length in objectives if probability > best * (1 - 1e-11)
    )
    assert result.metric("connected_probability").value == approx(truth.connected(routes))
    assert result.metric("best_tree_probability").value == approx(truth.best_tree(choices), rel=1e-9)
    trees = {tree.number: tree.links for tree in SpanningTree.from_metrics(result.metrics, ())}
    protected = series(result, "protected_by", "element")
    for name in {name for route in routes for name in route}:
        assert (name in protected) == truth.is_connected(routes, {name}) != bool(find(result, "critical", element=name))
        if name in protected:
            tree = [route if f"v{n}" in trees[protected[name].value] else [] for n, route in enumerate(routes)]
            assert truth.is_connected(tree, {name}) and sum(map(bool, tree)) == len(truth.nodes) - 1


@settings(max_examples=settings.default.max_examples // 2)
@given(instances())
def test_the_link_to_add_matches_trying_every_one(instance):
    scenario, keys, choices = instance
    logical = [link["ends"] for link in keys["links"]]
    truth, best = BruteForce(scenario, logical), 0
    assume(math.prod(map(len, choices)) < 100 and any(map(truth.fits, product(*choices))))
    for pair in combinations(sorted(truth.nodes), 2):
        extended = BruteForce(scenario, [*logical, pair])
        best = max(
            best,
            0,
            *(
                extended.survivable(routing)
                for routing in product(*choices, extended.paths(pair))
                if extended.fits(routing)
            ),
        )
    result = study(scenario, keys)
    without = result.metric("survivable_probability").value
    assert [m.value for m in named(result, "with_added_link")] == (
        [approx(best)] if best > without * (1 + 1e-9) else []
    )
