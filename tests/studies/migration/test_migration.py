"""The migration study, against the paper's worked example, closed forms, NetworkX and SciPy."""

import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import netfate
from helpers import ROOT, TRIANGLE, assert_estimates, network, parse, scripted_scenarios
from netfate.runner.significance import holm
from reference.link_state import HORIZON, World


def migrate(text, runs=1, **study):
    return netfate.run({**parse(text), "study": {"kind": "migration", **study}, "runs": runs})


def by_step(result, name, **labels):
    steps = range(1, result.scenario["study"]["steps"] + 1)
    return [result.metric(name, step=step, **labels).value for step in steps]


def test_the_papers_tables_1_and_2():
    """One of three flows is late at step 2, and all are cut off from step 6."""
    result = migrate(
        """
        topology: {links: [a--b, b--c, a--c, c--d]}
        events: [{at: 2min, fail: a--c}, {at: 6min, fail: c--d}]
        flows: [[a, d], [b, d], [c, d]]
        planes: {p: {kind: fixed, delay: 5s}}
        """,
        steps=12,
    )
    assert by_step(result, "reliability", plane="p") == approx([1, 2 / 3, 1, 1, 1] + [0] * 7)
    assert by_step(result, "late", plane="p") == approx([0, 1 / 3] + [0] * 10)
    assert by_step(result, "unreachable") == [0] * 5 + [1] * 7
    indicators = [result.metric(name, plane="p").value for name in ("epnd", "ppopl", "npidr", "reliability")]
    assert indicators == approx([11 / 6, 2 / 3, 22 / 36, 14 / 36])
    assert (by_step(result, "components")[4:6], by_step(result, "largest_component")[4:6]) == ([1, 2], [4, 3])


@pytest.mark.parametrize(("delay", "delivered"), [("50ms", 1), ("50001us", 0)])
def test_a_probe_is_delivered_up_to_the_very_end_of_its_timeout(delay, delivered):
    text = f"{TRIANGLE}events: [{{at: 1min, fail: s1--s3}}]\nplanes: {{p: {{kind: fixed, delay: {delay}}}}}"
    result = migrate(text, steps=1, timeout="50ms")
    assert result.metric("reliability", plane="p").value == delivered
    assert [result.metric("reliability_within", timeout=t).value for t in (0.05, 1, 4)] == [delivered, 1, 1]


@given(scripted_scenarios(), st.sampled_from([0, 20_000, 8_000_000]), st.sampled_from([0, 9_011, 25_000_000]))
def test_probes_and_components_match_looking_at_every_instant(scenario, delay, timeout):
    study = {"kind": "migration", "steps": 6, "interval": "10010003us", "timeout": f"{timeout}us"}
    result = netfate.run(scenario | {"study": study, "planes": {"p": {"kind": "fixed", "delay": f"{delay}us"}}})
    world = World(scenario)
    updates = world.fixed(delay)
    instants = {*world.instants, *(time for time, _, _ in updates)}

    def works(flow, now):
        tables, links = {node: table for time, node, table in updates if time <= now}, world.working(now)
        return world.arrives(tables, links, *flow) and world.arrives(tables, links, *flow[::-1])

    for step in range(1, 7):
        now = step * 10_010_003
        moments = {now, *(time for time in instants if now < time <= now + timeout)}
        share = np.mean([any(works(flow, moment) for moment in moments) for flow in world.flows])
        assert result.metric("reliability", step=step).value == approx(share)
        graph = nx.empty_graph(set(world.nodes) - world.down(now))
        graph.add_edges_from(world.links[link]["ends"] for link in world.working(now))
        sizes = [len(part) for part in nx.connected_components(graph)]
        assert result.metric("components", step=step).value == len(sizes)
        assert result.metric("largest_component", step=step).value == max(sizes, default=0)
    assert now + timeout < HORIZON


@pytest.mark.parametrize(
    ("lifetime", "survival"),
    [
        ("{law: exponential, mean: 4min}", lambda step: math.exp(-step / 4)),
        ("{law: weibull, shape: 0.4, scale: 30min}", lambda step: math.exp(-((step / 30) ** 0.4))),
    ],
)
def test_a_tree_decays_as_its_lifetimes_say(lifetime, survival):
    """Two of the six pairs need two links, and the others four."""
    text = f"topology: {{generate: al-mtawa, shape: tree}}\nfailures: [{{select: links, lifetime: {lifetime}}}]"
    result = migrate(text, runs=2000, steps=2)
    for step in (1, 2):
        up = survival(step)
        assert_estimates(result.metric("reliability", step=step), up**2 / 3 + 2 * up**4 / 3)
        assert_estimates(result.metric("failed_links", step=step), 1 - up)
        assert_estimates(result.metric("components", step=step), 1 + 6 * (1 - up))


def test_a_step_sees_repairs_as_they_stand_at_its_time():
    text = "topology: {links: [a--b]}\nfailures: [{select: links, mttf: 30s, mttr: 10s}]"
    assert_estimates(migrate(text, runs=300, steps=10).metric("unreachable"), 0.25)


def test_failures_wait_for_the_next_step_and_take_the_planes_by_surprise():
    text = TRIANGLE + "failures: [{select: s1--s3, lifetime: {law: fixed, value: 61s}}]\nplanes: {p: stp}"
    assert by_step(migrate(text, steps=3), "late", plane="p") == [0, 1, 0]


def removals(text, runs, **study):
    scenario = netfate.Scenario({**parse(text), "study": {"kind": "migration", **study}, "runs": runs})
    return [[event["fail"] for event in scenario.replay(run)["events"]] for run in range(1, runs + 1)]


def test_random_removal_takes_each_order_equally_often_and_spares_host_links():
    orders = Counter(map(tuple, removals(TRIANGLE, 600, steps=4, remove="random", spare_host_links=True)))
    assert {frozenset(order) for order in orders} == {frozenset(["s1--s2", "s2--s3", "s1--s3"])}
    assert len(orders) == 6
    assert stats.chisquare(list(orders.values())).pvalue > 0.001


def test_host_links_are_spared_from_their_lifetimes_too():
    (order,) = removals(TRIANGLE + "failures: [{select: links, mttf: 1s}]", 1, steps=1, spare_host_links=True)
    assert sorted(order) == ["s1--s2", "s1--s3", "s2--s3"]


def test_central_removal_takes_the_link_of_greatest_betweenness_that_is_left():
    topology = "{catalog: sndlib/nobel-us}"
    graph = nx.Graph(network(topology).to_networkx())
    for order in removals(f"topology: {topology}", 3, steps=15, remove="central"):
        left = graph.copy()
        for link in order:
            centrality = {frozenset(edge): value for edge, value in nx.edge_betweenness_centrality(left).items()}
            assert centrality[frozenset(link.split("--"))] == approx(max(centrality.values()))
            left.remove_edge(*link.split("--"))
        assert len(order) == 15


RING = """
topology: {generate: ring, switches: 6}
planes: {old: stp, new: {kind: sdn, control: out-of-band}}
"""


def test_the_paired_test_is_scipys_on_the_single_runs_which_replay_exactly():
    study = {"kind": "migration", "steps": 3, "remove": "random"}
    scenario = netfate.Scenario(
        {**parse(RING), "topology": {"generate": "grid", "rows": 3, "columns": 3}, "study": study, "runs": 15}
    )
    result, runs = netfate.run(scenario), [netfate.run(scenario.replay(run)) for run in range(1, 16)]
    old, new = (np.array([by_step(one, "reliability", plane=plane) for one in runs]) for plane in ("old", "new"))
    expected = stats.ttest_rel(new, old)
    pair = {"plane": "new", "versus": "old"}
    assert by_step(result, "p_value", **pair) == approx(list(expected.pvalue))
    assert by_step(result, "effect_size", **pair) == approx(list(expected.statistic / 15**0.5))
    assert by_step(result, "holm_p_value", **pair) == approx(holm(expected.pvalue))
    first = result.metric("reliability_difference", step=1, **pair)
    assert (first.low, first.high) == approx([end[0] for end in expected.confidence_interval()])
    assert result.metric("p_value", **pair).value == approx(stats.ttest_rel(new.mean(1), old.mean(1)).pvalue)


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.6]) == approx([0.04, 0.09, 0.09, 0.025, 0.6])
    assert holm([0.5, 0.9]) == [1, 1]


def test_runs_that_never_differ_prove_no_equality():
    result = migrate(RING.replace("stp", "ospf"), runs=30, steps=2, remove="random")
    gap = result.metric("reliability_difference", plane="new", versus="old")
    assert (gap.method, gap.value, gap.high) == ("bound", 0, approx(1 - 0.05 ** (1 / 30)))
    assert result.metric("p_value", plane="new", versus="old").value == 1


def test_the_decision_says_at_which_timeouts_the_difference_matters():
    text = RING.replace("stp", "{kind: fixed, delay: 500ms}")
    page = migrate(text, runs=20, steps=2, remove="random", timeout="1s").to_html()
    assert "after 50 ms, it matters. Against new, old loses a further" in page
    assert "after 1 s or 4 s, the planes are the same in these runs" in page


def test_a_difference_that_every_run_shows_is_clear():
    same = migrate(
        TRIANGLE + "planes: {a: {kind: fixed, delay: 9s}, b: ospf}",
        10,
        steps=1,
        remove="central",
        spare_host_links=True,
    )
    assert same.metric("p_value").value == 0.5**9
    assert "b is ahead of a by 100% of all probes" in repr(same)


@pytest.mark.parametrize(
    ("faults", "warning"),
    [
        ("failures: [{select: links, mttf: 60d}]", "Something failed in only 0 of 3 runs"),
        ("events: [{at: before, fail: s1--s2}, {at: 1min, repair: s1--s2}]", "misses the outages that a repair causes"),
    ],
)
def test_a_study_that_cannot_show_what_matters_says_so(faults, warning):
    assert warning in migrate(RING + faults, runs=3, steps=2).warnings[0]


TABLE_3 = {"tree": (6, 2, 4), "mesh": (11, 2, 4), "hybrid": (17, 4, 8)}


@pytest.mark.parametrize("example", ["al-mtawa", "al-mtawa-weibull"])
def test_the_examples_have_the_twelve_topologies_of_table_3(example):
    sweep = parse((ROOT / "scenarios" / f"{example}.yaml").read_text())["sweep"]
    assert sweep == {"topology.shape": list(TABLE_3), "topology.levels": [1, 2, 3, 4]}
    for shape, (links, leaves, hosts) in TABLE_3.items():
        for levels in sweep["topology.levels"]:
            built = network(f"{{generate: al-mtawa, shape: {shape}, levels: {levels}}}")
            counts = built.link_count, (~built.is_server).sum(), built.is_server.sum()
            assert counts == (links * levels, 1 + leaves * levels, hosts * levels)
            assert len(built.bundles) == built.link_count
