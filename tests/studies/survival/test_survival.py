"""The survival study against NetworkX, the timeline, enumeration and closed forms."""

import math
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

import netfate
from helpers import assert_estimates, exactly, network, parse
from netfate.report.lookup import find
from netfate.report.survival.rating import path_quality, reachability
from netfate.runner.tally import Tally
from netfate.studies.survival import cuts
from netfate.studies.survival.decay import random_orders
from netfate.studies.survival.targets import loads
from reference.survival import DataCentre

FAT_TREE = "{generate: fat-tree, ports: 4}"
YEAR = 365 * 86_400


def survive(topology, study, text="", runs=1, workers=1):
    topology = parse(topology) if isinstance(topology, str) else topology
    study = parse(f"{{{study}}}") if isinstance(study, str) else study
    scenario = {"topology": topology, "study": {"kind": "survival", **study}, "runs": runs, **(parse(text) or {})}
    return netfate.run(scenario, workers=workers)


@st.composite
def data_centres(draw, most=9):
    """With stubs, servers that forward, servers on several switches that do not, and parallel links."""
    switches = [f"s{n}" for n in range(draw(st.integers(1, most // 2)))]
    servers = [f"h{n}" for n in range(draw(st.integers(1, most - len(switches))))]
    names = switches + servers
    pairs = [
        [name, draw(st.sampled_from(switches[:place] * 3 + names[:place]))] for place, name in enumerate(names) if place
    ]
    pairs += draw(st.lists(st.permutations(names).map(lambda order: order[:2]), max_size=most))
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
def doomed(draw, most=9):
    topology = draw(data_centres(most))
    links, servers = ([own["name"] for own in topology[key]] for key in ("links", "servers"))
    assume(links)
    names = draw(st.sampled_from([links, topology["switches"], links + topology["switches"] + servers]))
    return topology, draw(st.permutations(names))[: draw(st.sampled_from([3, 99, 99]))]


@given(doomed(14))
def test_every_step_of_a_run_matches_networkx(case):
    topology, order = case
    fers, truth = [count / len(order) for count in range(len(order) + 1)], DataCentre(topology)
    study = {"fail": order, "order": "listed", "fer": fers[::-1], "paths": True, "capacities": {"attributes": ["cpu"]}}
    result = survive(topology, study)
    for count, fer in enumerate(fers):
        found = {m.name: m.value for m in result.metrics if m.labels.get("fer") == fer}
        cpu = sum(2 ** int(server[1:]) for server in truth.accessible(order[:count])) / (2 ** len(truth.servers) - 1)
        assert found == exactly({**truth.metrics(order[:count]), "rcr": cpu, "failed": count})
    critical, fer = truth.critical_point(order), find(result, "critical_fer")
    assert fer is None if critical is None else fer.value == exactly(critical / len(order))
    assert {metric.method for metric in result.metrics} == {"exact"}


@given(doomed(7))
def test_min_cuts_match_enumeration(case):
    topology, elements = case[0], case[1][:10]
    truth = DataCentre(topology)
    assume(not truth.is_cut([]))
    result = survive(topology, {"fail": elements, "fer": []})
    found = tuple(m.value for m in result.metrics if m.name.startswith("min_cut"))
    assert found == (truth.min_cuts(elements) or ())


@given(data_centres(), st.integers(1, 1000))
def test_a_run_matches_the_timeline_without_repair(topology, run):
    assume(topology["links"])
    faults = {
        "topology": topology,
        "failures": parse(
            "[{select: links, mttf: 200s}, {select: switches, lifetime: {law: weibull, shape: 2, mean: 150s}},"
            " {select: servers, probability: 0.1}]"
        ),
        "risk_groups": parse(
            "[{each: kind, hit: 0.5, strikes: {law: exponential, mean: 300s}},"
            " {strikes: {law: uniform, min: 0, max: 200s}, one_of: [{members: s0}, {members: h0, hit: 0.7}]}]"
        ),
        "first_run": run,
        "runs": 1,
    }
    connected = [
        {"parallel": [{"connected": [own["name"], gate]} for gate in topology["gateways"]]}
        for own in topology["servers"]
    ]
    study = {"kind": "timeline", "horizon": "100s"}
    timeline = netfate.Scenario(faults | {"study": study, "flows": "none", "service": {"series": connected}})
    moments = sorted(
        {0, *(float(event["at"][:-1]) for event in timeline.replay()["events"] if event["at"] != "before"), 100}
    )
    times = [f"{moment:.6f}s" for moment in np.add(moments[1:], moments[:-1]) / 2]
    result, truth = (
        netfate.run(faults | {"study": {"kind": "survival", "times": times, "fer": []}}),
        netfate.run(timeline),
    )
    asr = [metric.value for metric in result.metrics if metric.name == "asr"]
    assert np.diff(moments) @ asr / 100 == approx(truth.metric("asr").value, abs=1e-7)
    assert min(result.metric("mttf").value, 100) == approx(100 - truth.metric("service_downtime").value, abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        *(f"three-layer, modules: {m}, edge_switches: {e}, edge_ports: {p}" for m, e, p in ((1, 1, 1), (3, 2, 4))),
        *(f"fat-tree, ports: {n}" for n in (2, 4, 8)),
        *(f"bcube, ports: {n}, levels: {levels}" for n in (2, 3, 4) for levels in (0, 1, 2, 3)),
        *(f"dcell, ports: {n}, levels: {levels}" for n in (2, 3, 4, 5) for levels in (0, 1, 2)),
    ],
)
@pytest.mark.parametrize("fail", ["links", "switches"])
def test_the_closed_forms_are_used_only_where_they_hold(text, fail):
    by_form, by_search = (survive(f"{{generate: {text}}}", f"fail: {own}, fer: []") for own in (fail, [fail]))
    for name in ("min_cut_size", "min_cut_count"):
        assert by_form.metric(name) == by_search.metric(name)


def test_a_search_for_cuts_that_is_too_long_says_so(monkeypatch):
    monkeypatch.setattr(cuts, "MOST_SEARCHES", 20)
    result = survive("{generate: bcube, ports: 4, levels: 1, gateways: 2}", "fail: links", runs=10)
    assert not [m for m in result.metrics if "cut" in m.name or "approx" in m.name]
    assert result.metric("nmttf").value > 0 and "too long" in result.warnings[0]


def test_all_orders_are_equally_likely():
    orders = random_orders(1, "fail", range(1, 24_001), np.arange(4))
    counts = np.unique(orders, axis=0, return_counts=True)[1]
    assert len(counts) == 24 and stats.chisquare(counts).pvalue > 1e-3


def test_the_reliable_phase_matches_all_orders():
    topology = parse(
        "{switches: [g, s], gateways: [g], servers: [{name: a, forwards: true}, {name: b, forwards: false}]}"
    )
    topology["links"] = [{"name": f"l{n}", "ends": list(ends)} for n, ends in enumerate(["ga", "gs", "as", "bs", "ab"])]
    truth = DataCentre(topology)
    critical = [truth.critical_point(order) for order in permutations(truth.links)]
    result = survive(topology, "fail: links", runs=5000)
    assert_estimates(result.metric("critical_fer"), np.mean(critical) / 5)
    nmttf = np.mean([sum(1 / (5 - i) for i in range(count)) for count in critical])
    assert_estimates(result.metric("nmttf"), nmttf)
    timed = survive(topology, "fail: links", "failures: [{select: links, mttf: 3y}]", runs=2000)
    assert_estimates(timed.metric("nmttf"), nmttf)
    assert timed.metric("mttf").value == approx(3 * YEAR * timed.metric("nmttf").value)
    assert result.metric("normalized_time", fer=0.4).value == exactly(1 / 5 + 1 / 4)
    assert_estimates(timed.metric("elapsed_time", fer=0.4), 3 * YEAR * (1 / 5 + 1 / 4))


def test_any_two_switches_cut_a_dcell2():
    result = survive("{generate: dcell, ports: 6, levels: 1}", "fail: switches", runs=50)
    assert (result.metric("nmttf").value, result.metric("nmttf").method) == (
        exactly(math.sqrt(4 * 42 + 1) / 42),
        "exact",
    )
    assert result.metric("nmttf_approx").value == exactly(math.gamma(1 / 2) / 2 / math.sqrt(21))
    assert result.metric("approx_error").value == approx(0.375, abs=0.001) and "Burtin" in result.warnings[0]
    assert [result.metric("all_accessible", fer=fer).value for fer in (0.2, 0.3)] == [1, 0]


def test_weibull_and_mixed_lifetimes():
    """In a tree any link cuts a server off."""
    tree, weibull = (
        "{generate: tree, depth: 2, fanout: 3}",
        "{select: links, lifetime: {law: weibull, shape: 2, scale: 10y}}",
    )
    result = survive(tree, "fail: links, times: [5y]", f"failures: [{weibull}]", runs=2000)
    assert result.metric("mttf_approx").value == approx(10 * YEAR * math.gamma(1.5) / math.sqrt(12))
    assert_estimates(result.metric("mttf"), result.metric("mttf_approx").value)
    assert_estimates(result.metric("asr", time=5 * YEAR), math.exp(-2 * 0.25))
    mixed = survive(
        tree, "fail: links", f"failures: [{weibull}, {{select: {{tier: server-edge}}, mttf: 30y}}]", runs=2000
    )
    years = integrate.quad(lambda t: math.exp(-3 * (t / 10) ** 2 - 9 * t / 30), 0, 100)[0]
    assert_estimates(mixed.metric("mttf"), years * YEAR)
    assert_estimates(mixed.metric("nmttf"), years / ((3 * 10 * math.gamma(1.5) + 9 * 30) / 12))
    assert not find(mixed, "nmttf_approx")


def test_racks_fail_whole():
    racks = "risk_groups: [{each: rack, strikes: {law: exponential, mean: 8y}, mttr: 1h}]"
    result = survive(FAT_TREE, "fer: [0.2], times: [4y]", racks, runs=2000)
    assert_estimates(result.metric("mttf"), YEAR)
    assert_estimates(result.metric("asr", time=4 * YEAR), math.exp(-0.5))
    assert (result.metric("failed", fer=0.2).value, result.metric("asr", fer=0.2).value) == (6, 0.75)
    assert "ignores repairs" in result.warnings[0] and not find(result, "nmttf")


def test_what_may_never_happen_has_no_mean_time():
    group = "risk_groups: [{members: [edge1, core1], hit: 0.5, strikes: {law: exponential, mean: 1y}}]"
    result = survive(FAT_TREE, "fer: [1]", group, runs=2000)
    assert not [m for m in result.metrics if m.name in ("mttf", "critical_fer", "elapsed_time")]
    assert "no MTTF" in result.warnings[0] and "never reach a FER of 1" in result.warnings[1]
    assert_estimates(result.metric("asr", fer=1), 15 / 16)
    assert "no server is ever cut off" in result.to_html()


def test_two_classes_and_tiers_fail_together():
    """A server of a BCube2 with gateways all over needs one of its two links, with its switch."""
    switches = [f"s{level}-{n}" for level in (0, 1) for n in range(1, 6)]
    bcube = {"generate": "bcube", "ports": 5, "levels": 1, "gateways": switches}
    result = survive(bcube, "fail: links, fer: [0.2], also: [{fail: switches, fer: 0.3}]", runs=4000)
    links, nodes = stats.hypergeom(50, 10, 2).pmf(range(3)), stats.hypergeom(10, 3, 2).pmf(range(3))
    assert_estimates(
        result.metric("asr", fer=0.2), 1 - (links[2] + nodes[2] - links[2] * nodes[2] + links[1] * nodes[1] / 2)
    )
    layers = "{generate: three-layer, modules: 2, edge_switches: 4, edge_ports: 2}"
    result = survive(
        layers, "fail: {tier: edge}, fer: [0.25], also: [{fail: {tier: aggregation}, fer: 0.5}]", runs=4000
    )
    assert_estimates(result.metric("asr", fer=0.25), 0.75 * 5 / 6)


def test_gateways_can_be_chosen():
    result = survive("{generate: fat-tree, ports: 4, gateways: 1}", "fail: {tier: core}, fer: [0.25]", runs=2000)
    assert (result.metric("gpd").value, result.metric("min_cut_count").value) == (0.25, 1)
    assert_estimates(result.metric("asr", fer=0.25), 0.75)
    assert survive(FAT_TREE, "fail: links").metric("gpd").value == 1
    assert survive("{generate: three-layer, modules: 6}", "fail: links").metric("gpd").value == approx(0.007, abs=1e-4)


@pytest.mark.parametrize(
    ("mix", "placement", "cpu"),
    [
        ("synthetic", "unbalanced", 0.5),
        ("synthetic", "balanced", 5 / 6),
        ("google", "balanced", 5 / 6),
        ("google", "unbalanced", 1 - (0.07 + 0.5 * (1 / 6 - 0.07)) / 0.5325),
    ],
)
def test_the_capacity_left_without_the_first_module(mix, placement, cpu):
    study = f"fail: [agg1, agg2], fer: [1], capacities: {{mix: {mix}, placement: {placement}}}"
    left = survive("{generate: three-layer, modules: 6}", study).metric("rcr", resource="cpu")
    assert (left.value, left.method) == (approx(cpu, abs=5e-4), "exact")


def test_targeted_failures():
    result = survive(FAT_TREE, "fail: switches, order: central, fer: [0.15, 0.2]", runs=20)
    assert [result.metric("asr", fer=fer).value for fer in (0.15, 0.2)] == [1, 0]
    assert result.metric("critical_fer").value == 0.2 and not find(result, "nmttf")
    star = "{servers: [a, b], gateways: [g], links: [a--x, b--x, x--g, g--y]}"
    assert survive(star, "fail: switches, order: degree, fer: [0.34]").metric("asr").method == "exact"


def test_loads_match_networkx():
    net = network("{generate: jellyfish, switches: 12, degree: 3, servers_per_switch: 2}")
    graph, servers = nx.Graph(net.ends.tolist()), np.flatnonzero(net.is_server).tolist()
    truth = nx.betweenness_centrality_subset(graph, [0], servers)
    assert loads(net)[1:12] == approx([2 * truth[node] for node in range(1, 12)])


def test_paths_of_many_servers_whole_and_sampled():
    topology = "{generate: jellyfish, switches: 150, degree: 3, servers_per_switch: 3}"
    net = network(topology)
    servers, lengths = (
        np.flatnonzero(net.is_server).tolist(),
        dict(nx.shortest_path_length(nx.Graph(net.ends.tolist()))),
    )
    truth = np.mean([lengths[a][b] for a, b in permutations(servers, 2)])
    assert survive(topology, "fail: links, fer: [0], paths: true").metric("path_length").value == exactly(truth)
    sampled = survive(topology, "fail: links, fer: [0], paths: {sample: 5}", runs=200)
    assert_estimates(sampled.metric("path_length", sources=5), truth)
    assert "measured from 5 servers" in sampled.to_html()


def test_neither_workers_nor_the_points_asked_for_change_a_run():
    topology = "{generate: bcube, ports: 6, levels: 1}"
    one, two = (survive(topology, "fail: links, paths: {sample: 3}", runs=600, workers=n) for n in (1, 2))
    assert one.metrics == two.metrics
    assert survive(topology, "fail: links, fer: [0.3]", runs=600).metric("asr").value == exactly(
        one.metric("asr", fer=0.3).value
    )
    halves = [
        survive(topology, "fail: links", f"first_run: {first}", runs=300).metric("nmttf").value for first in (1, 301)
    ]
    assert np.mean(halves) == exactly(one.metric("nmttf").value)


def test_a_tally_takes_many_runs_as_it_takes_one():
    rows, singly, together = np.random.default_rng(1).integers(0, 9, (50, 3)), Tally(3), Tally(3)
    for row in rows:
        singly.add(row)
    for part in np.split(rows, [1, 1, 20]):
        together.add_many(part)
    for column in range(3):
        assert vars(together[column]) == approx(vars(singly[column]))


def test_a_trace_repeats_its_run():
    study = {"kind": "survival", "fail": "links", "times": ["1y"], "also": [{"fail": "switches", "fer": 0.1}]}
    given = {"topology": parse(FAT_TREE), "failures": [{"select": "links", "mttf": "5y"}], "study": study}
    first, again = netfate.run(given | {"runs": 1, "first_run": 7}), netfate.run(netfate.Scenario(given).replay(7))
    for metric in again.metrics:
        assert metric.value == approx(first.metric(metric.name, **metric.labels).value)


def test_the_rules_of_the_rating():
    ratios = {"bad": [0.48], "poor": [0.6], "fair": [0.744, 0.89], "good": [0.84, 0.936], "excellent": [0.84, 0.999]}
    assert [reachability(own) for own in ratios.values()] == list(ratios)
    assert [path_quality(own) for own in ([4, 6], [5, 12], [7, 15])] == ["excellent", "good", "fair"]


def test_a_report_compares_topologies():
    sweep = """
sweep:
  topology: [{name: <Small>, generate: bcube, ports: 5, levels: 1}, {generate: fat-tree, ports: 8}]
  study.fail: [links, servers]"""
    result = survive(FAT_TREE, "fail: links, paths: true", sweep, runs=200)
    assert result.metric("links", **{"topology": "<Small>", "study.fail": "links"}).value == 50
    page = netfate.Result.from_json(result.to_json(), "").to_html()
    assert "<Small>" not in page and "As links fail, &lt;Small&gt; leads in the MTTF" in page
    for text in ("fat-tree, ports 8", "Equipment", "links: reachability", "Path length against the FER"):
        assert text in page
    surface = "sweep: {'study.also[0].fer': [0, 0.2]}"
    assert "Both kinds" in survive(FAT_TREE, "fail: links, also: [{fail: switches, fer: 0}]", surface, runs=5).to_html()


@pytest.mark.parametrize(
    ("study", "text", "message"),
    [
        ("fer: [0.1]", "", "study.fail: say what fails"),
        ("fail: link", "", "study.fail: .*Did you mean links"),
        ("fail: links, fer: [40]", "", r"study.fer\[0\]: .*Write 40%"),
        ("fail: links, fer: [0.1, 10%]", "", r"study.fer\[1\]: this is listed twice"),
        ("fail: links, times: [1y]", "", "study.times: this needs lifetimes"),
        ("fail: links, horizon: 1y", "", "give times"),
        ("fail: links", "failures: [{select: switches, mttf: 1y}]", "study.fail: .*none of these a time"),
        ("fail: links", "failures: [{select: links, mttf: 1y, mttr: 1h}]\nstart: steady", "everything new"),
        ("fail: switches, also: [{fail: core1, fer: 1}]", "", r"study.also\[0\].fail: core1 has a FER already"),
        ("fail: vm", "components: {vm: {kind: vm}}", "only nodes and links fail"),
        ("fail: links, capacities: {mix: gogle}", "", "Did you mean google"),
        ("fail: links, capacities: {mix: [{share: 0.5, has: {cpu: 1}}]}", "", "add up to 0.5"),
        ("fail: links, capacities: {attributes: [tier]}", "", r"attributes\[0\]: h1 has the tier 'server'"),
        ("fail: links", "topology: {generate: ring, switches: 3}", "needs servers.*servers_per_switch"),
        ("fail: links", "topology: {servers: [h], links: [h--s]}", "needs gateways"),
        ("fail: links", "topology: {generate: fat-tree, ports: 4, gateways: 5}", "topology.gateways: .*4 gateways"),
        ("fail: links", "planes: {p: sdn}\nadvice: {place: {plane: p}}", "advice: .*timeline"),
    ],
)
def test_bad_input(study, text, message):
    with pytest.raises(netfate.InputError, match=message):
        survive(FAT_TREE, study, text)
