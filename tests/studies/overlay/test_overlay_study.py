"""The overlay study, against the paper's example and against cases that are worked by hand."""

from itertools import pairwise

import networkx
import pytest
from overlay_cases import LINKS, RING, ROUTES, routes_of, study
from pytest import approx

import netfate
from helpers import assert_estimates, parse
from netfate.report.lookup import named, series
from netfate.studies.overlay import connectivity
from netfate.studies.overlay.milp import Program
from netfate.studies.overlay.specs import SHORTEST


def test_the_papers_figure():
    result = study(RING, LINKS + ROUTES + "trees: [[n1--n2, n1--n3, n3--n4], [n1--n2, n2--n4, n3--n4]]")
    assert [metric.value for metric in named(result, "tree_probability")] == approx([0.46656, 0.52488])
    names = "tree_set", "survivable", "connected"
    assert [result.metric(f"{name}_probability").value for name in names] == approx([0.5832, 0.81, 0.734832])
    assert set(series(result, "critical", "element")) == {"n3--n6", "n6--n4"}


def test_a_base_set_of_trees_has_the_survivable_probability():
    assert study(RING, LINKS + ROUTES).metric("tree_set_probability").value == approx(0.81)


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


def test_the_estimate_stands_in_for_a_diagram_that_is_too_large(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(connectivity, "MAX_BDD_NODES", 8)
        estimated = study(RING, LINKS + "time_limit: 1us")
    exact = study(RING, parse(LINKS) | {"routes": routes_of(estimated)})
    assert_estimates(estimated.metric("connected_probability"), exact.metric("connected_probability").value)


def test_a_search_that_reaches_its_time_limit_gives_a_bound():
    result = study(RING, LINKS + "time_limit: 1us")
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


def test_one_time_limit_bounds_all_the_searches_of_a_large_overlay(monkeypatch):
    monkeypatch.setattr(Program, "__init__", lambda _: pytest.fail("no program is built after the deadline"))
    monkeypatch.setattr(connectivity, "_LATE_BDD_NODES", 8)
    grid = "topology: {generate: grid, rows: 3, columns: 8}\nfailures: [{select: links, probability: 0.001}]"
    links = [f"s{a}--s{b}" for a, b in pairwise([1, 24, 2, 23, 3, 22, 4, 21, 1])]
    result = study(grid, {"links": links, "time_limit": "1us"})
    assert not result.metric("routes_are_best").value and not result.metric("addition_is_best").value
    assert result.metric("survivable_probability").value == result.metric("survivable_probability", **SHORTEST).value
    for words in ("for routes", "best tree", "link to add", "so it is estimated"):
        assert any(words in warning and "time_limit" in warning for warning in result.warnings), words
