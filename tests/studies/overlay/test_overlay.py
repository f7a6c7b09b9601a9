"""The overlay study, against the paper's example and against trying every routing."""

import math
from itertools import combinations, product

import networkx
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import netfate
from helpers import assert_estimates, parse
from netfate.report.lookup import find, series
from netfate.report.overlay.text import grouped, named
from netfate.studies import overlay

RING = """
topology: {links: [n1--n5, n5--n2, n2--n3, n3--n6, n6--n4, n4--n1]}
failures: [{select: links, probability: 0.1}, {select: [n1--n4, n2--n5], probability: 0.2}]
"""
LINKS = "links: [n1--n2, n1--n3, n2--n4, n3--n4]\n"
ROUTES = (
    "routes: {n1--n2: [n1, n5, n2], n3--n1: [n3, n6, n4, n1], n2--n4: [n2--n3, n3--n6, n6--n4], n3--n4: [n4, n6, n3]}\n"
)


def study(scenario, keys):
    scenario, keys = (parse(own) if isinstance(own, str) else own for own in (scenario, keys))
    return netfate.run(scenario | {"study": {"kind": "overlay", **keys}})


def test_the_papers_figure():
    result = study(RING, LINKS + ROUTES + "trees: [[n1--n2, n1--n3, n3--n4], [n1--n2, n2--n4, n3--n4]]")
    assert [m.value for m in named(result, "tree_probability")] == approx([0.46656, 0.52488])
    names = "tree_set", "survivable", "connected"
    assert [result.metric(f"{name}_probability").value for name in names] == approx([0.5832, 0.81, 0.734832])
    assert set(series(result, "critical", "element")) == {"n3--n6", "n6--n4"}
    assert study(RING, LINKS + ROUTES).metric("tree_set_probability").value == approx(0.81)
    assert "Logical" in result.to_html()


class Truth:
    """Every simple path for every logical link."""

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
            [set(ends) for ends, own in zip(self.logical, routes, strict=True) if own and not lost.intersection(own)],
        )
        for _ in self.nodes:
            reached.update(*(ends for ends in working if ends & reached))
        return reached == self.nodes

    def survivable(self, routes):
        return math.prod(1 - chance for chance, lost in self.events if not self.is_connected(routes, lost))

    def connected(self, routes):
        total = 0
        for state in product((0, 1), repeat=len(self.events)):
            lost = set().union(*(own for (_, own), is_down in zip(self.events, state, strict=True) if is_down))
            chance = math.prod(p if is_down else 1 - p for (p, _), is_down in zip(self.events, state, strict=True))
            total += chance * self.is_connected(routes, lost)
        return total

    def best_tree(self, choices):
        trees = (
            own for own in product(*([[], *paths] for paths in choices)) if sum(map(bool, own)) == len(self.nodes) - 1
        )
        used = (set().union(*own) for own in trees if self.is_connected(own, set()) and self.fits(own))
        return max(math.prod(1 - chance for chance, lost in self.events if lost & own) for own in used)


def connected_pairs(draw, names, most_extra):
    pairs = [[name, draw(st.sampled_from(names[:place]))] for place, name in enumerate(names) if place]
    return pairs + draw(st.lists(st.permutations(names).map(lambda own: own[:2]), min_size=1, max_size=most_extra))


@st.composite
def instances(draw):
    names = [f"n{number}" for number in range(draw(st.integers(3, 6)))]
    links = [{"ends": ends, "name": f"l{number}"} for number, ends in enumerate(connected_pairs(draw, names, 3))]
    if draw(st.booleans()):
        links = [link | {"capacity": f"{draw(st.integers(1, 3))}Gbps"} for link in links]
    failing = [link["name"] for link in links] + draw(st.lists(st.sampled_from(names), max_size=1))
    chances = st.sampled_from([0.1, 0.1, 0.02, 0.3, 1e-4, 0])
    scenario = {
        "topology": {"links": links},
        "failures": [{"select": name, "probability": draw(chances)} for name in failing],
    }
    if draw(st.booleans()):
        members = draw(st.lists(st.sampled_from(failing), min_size=2, max_size=3, unique=True))
        scenario["risk_groups"] = [{"members": members, "strikes": {"law": "exponential", "mean": "3h"}, "mttr": "1h"}]
    logical = connected_pairs(draw, draw(st.permutations(names))[: draw(st.integers(2, 4))], 2)
    truth = Truth(scenario, logical)
    choices = [truth.paths(ends) for ends in logical]
    assume(math.prod(map(len, choices)) < 600)
    given = {place: draw(st.sampled_from(choices[place])) for place in draw(st.sets(st.integers(0, len(logical) - 1)))}
    keys = {"links": [{"ends": ends, "name": f"v{place}", "capacity": "1Gbps"} for place, ends in enumerate(logical)]}
    keys["routes"] = {f"v{place}": route for place, route in given.items()}
    return scenario, keys, [[given[place]] if place in given else own for place, own in enumerate(choices)]


@given(instances())
def test_designs_and_figures_match_trying_every_routing(instance):
    scenario, keys, choices = instance
    truth = Truth(scenario, [link["ends"] for link in keys["links"]])
    if not (every := [(truth.survivable(own), sum(map(len, own))) for own in product(*choices) if truth.fits(own)]):
        with pytest.raises(netfate.InputError, match=r"no routing fits|which has"):
            study(scenario, keys)
        return
    result, best = study(scenario, keys), max(every)[0]
    routes = list(grouped(result, "route_step", "link", "over").values())
    assert all(route in own for route, own in zip(routes, choices, strict=True)) and truth.fits(routes)
    for value in (
        truth.survivable(routes),
        *(result.metric(f"{n}_probability").value for n in ("survivable", "tree_set")),
    ):
        assert value == approx(best, rel=1e-9)
    assert result.metric("route_cost").value == min(length for chance, length in every if chance > best * (1 - 1e-11))
    assert result.metric("connected_probability").value == approx(truth.connected(routes))
    assert result.metric("best_tree_probability").value == approx(truth.best_tree(choices), rel=1e-9)
    trees, protected = grouped(result, "tree_link", "tree", "link"), series(result, "protected_by", "element")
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
    truth, best = Truth(scenario, logical), 0
    assume(math.prod(map(len, choices)) < 100 and any(map(truth.fits, product(*choices))))
    for pair in combinations(sorted(truth.nodes), 2):
        more = Truth(scenario, [*logical, pair])
        best = max(best, 0, *(more.survivable(own) for own in product(*choices, more.paths(pair)) if more.fits(own)))
    result = study(scenario, keys)
    without = result.metric("survivable_probability").value
    assert [m.value for m in named(result, "with_added_link")] == (
        [approx(best)] if best > without * (1 + 1e-9) else []
    )


def test_a_strike_that_may_miss_is_judged_exactly():
    group = (
        "risk_groups: [{members: [n1--n5, n4--n1, n2--n3], strikes: {law: exponential, mean: 9h}, mttr: 1h, hit: 0.5}]"
    )
    result = study(parse(RING) | parse(group) | {"failures": []}, LINKS + ROUTES)
    # It is cut if n1--n5 goes with either of the other two, or if those both go.
    assert result.metric("survivable_probability").value == approx(1 - 0.1 * 0.5)
    assert result.metric("connected_probability").value == approx(1 - 0.1 * 0.5)


def test_links_that_are_sure_to_fail_are_avoided_or_fatal():
    sure = parse(RING)
    sure["failures"].append({"select": "n2--n3", "probability": 1})
    result = study(sure, "links: [n2--n3]")
    assert result.metric("route").labels["path"] == "n2 > n5 > n1 > n4 > n6 > n3"
    assert study(sure, "links: [n2--n3]\nroutes: {n2--n3: [n2, n3]}").metric("survivable_probability").value == 0


def test_a_mapped_overlay_from_a_file_and_its_timeline(tmp_path):
    networkx.write_graphml(networkx.cycle_graph("abcd"), tmp_path / "logical.graphml")
    (tmp_path / "s.yaml").write_text("""
topology: {generate: grid, rows: 3, columns: 3}
failures: [{select: links, mttf: 30h, mttr: 1h}]
start: steady
study: {kind: overlay, file: logical.graphml, nodes: {a: s1, b: s3, c: s2, d: s9}, horizon: 1y}
runs: 40
""")
    result = netfate.run(tmp_path / "s.yaml")
    for labels in ({}, {"routing": "shortest"}):
        lost = result.metric("disconnected_probability", **labels).value * 365 * 86_400
        assert_estimates(result.metric("overlay_downtime", **labels), lost)
    assert result.metric("downtime_saved").low > 0
    timeline = netfate.run(result.save(tmp_path / "out").with_name("routed.yaml"))
    assert timeline.metric("service_downtime").value == approx(result.metric("overlay_downtime").value)


def test_the_estimate_and_the_time_limit(monkeypatch):
    monkeypatch.setattr(overlay, "_MOST_NODES", 8)
    result = study(RING, LINKS + "time_limit: 1us")
    routes = {"routes": grouped(result, "route_step", "link", "over")}
    monkeypatch.undo()
    assert_estimates(
        result.metric("connected_probability"), study(RING, parse(LINKS) | routes).metric("connected_probability").value
    )
    assert not result.metric("routes_are_best").value and result.metric("survivable_gap").value > 0
    assert result.metric("survivable_probability").value <= 0.81 + 1e-12 < result.metric("survivable_bound").value
    assert any("time_limit" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("links: [n1--n2, n3--n4]", "never connected"),
        ("links: [n1--x]", "no node is named x.*under nodes"),
        ("links: [a--b]\nnodes: {a: n1, b: n1}", "both sit at n1"),
        ("links: [n1--n2]\nroutes: {n1--n2: [n1, n2]}", r"routes.n1--n2\[1\]: no link leads from n1 to n2"),
        ("links: [n1--n2]\nroutes: {n1--n2: [n1, n5]}", "must lead from n1 to n2"),
        ("links: [n1--n2]\nroutes: {n1--n2: [n1, n4, n1, n5, n2]}", "passes n1 twice"),
        ("links: [n1--n2, n1--n2]\nroutes: {n1--n2: [n1, n5, n2]}", "parallel links. Name one"),
        (LINKS + "trees: [[n1--n2]]", "no spanning tree"),
        ("time_limit: 1s", "give links or file"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(netfate.InputError, match=message):
        study(RING, keys)
