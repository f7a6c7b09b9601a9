"""The metrics of a survival study, against NetworkX, the timeline, enumeration and closed forms."""

import math
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats
from survival_cases import FAT_TREE, YEAR, data_centres, failure_orders, survive

import netfate
from helpers import assert_estimates, exactly, network, parse
from netfate.report.lookup import find
from netfate.studies.survival.targets import gateway_betweenness
from reference.survival import DataCentre


@given(failure_orders(14))
def test_every_step_of_a_run_matches_networkx(case):
    topology, order = case
    fers, truth = [count / len(order) for count in range(len(order) + 1)], DataCentre(topology)
    study = {"fail": order, "order": "listed", "fer": fers[::-1], "paths": True, "capacities": {"attributes": ["cpu"]}}
    result = survive(topology, study)
    for count, fer in enumerate(fers):
        values = {metric.name: metric.value for metric in result.metrics if metric.labels.get("fer") == fer}
        cpu = sum(2 ** int(server[1:]) for server in truth.accessible(order[:count])) / (2 ** len(truth.servers) - 1)
        assert values == exactly({**truth.metrics(order[:count]), "rcr": cpu, "failed": count})
    critical, fer = truth.critical_point(order), find(result, "critical_fer")
    assert fer is None if critical is None else fer.value == exactly(critical / len(order))
    assert {metric.method for metric in result.metrics} == {"exact"}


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
        {"parallel": [{"connected": [server["name"], gateway]} for gateway in topology["gateways"]]}
        for server in topology["servers"]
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


TREE = "{generate: tree, depth: 2, fanout: 3}"  # In a tree, any link cuts a server off.


WEIBULL = "{select: links, lifetime: {law: weibull, shape: 2, scale: 10y}}"


def test_a_tree_is_cut_at_the_shortest_weibull_lifetime():
    result = survive(TREE, "fail: links, times: [5y]", f"failures: [{WEIBULL}]", runs=2000)
    assert result.metric("mttf_approx").value == approx(10 * YEAR * math.gamma(1.5) / math.sqrt(12))
    assert_estimates(result.metric("mttf"), result.metric("mttf_approx").value)
    assert_estimates(result.metric("asr", time=5 * YEAR), math.exp(-2 * 0.25))


def test_mixed_lifetimes_have_no_approximation():
    mixed = survive(
        TREE, "fail: links", f"failures: [{WEIBULL}, {{select: {{tier: server-edge}}, mttf: 30y}}]", runs=2000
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
    assert not [metric for metric in result.metrics if metric.name in ("mttf", "critical_fer", "elapsed_time")]
    assert "no MTTF" in result.warnings[0] and "never reach a FER of 1" in result.warnings[1]
    assert_estimates(result.metric("asr", fer=1), 15 / 16)
    assert "no server is ever cut off" in result.to_html()


def test_two_classes_fail_together():
    """Every switch of this BCube2 is a gateway. So a server needs one of its two links, and the switch at its end."""
    switches = [f"s{level}-{n}" for level in (0, 1) for n in range(1, 6)]
    bcube = {"generate": "bcube", "ports": 5, "levels": 1, "gateways": switches}
    result = survive(bcube, "fail: links, fer: [0.2], also: [{fail: switches, fer: 0.3}]", runs=4000)
    links, nodes = stats.hypergeom(50, 10, 2).pmf(range(3)), stats.hypergeom(10, 3, 2).pmf(range(3))
    assert_estimates(
        result.metric("asr", fer=0.2), 1 - (links[2] + nodes[2] - links[2] * nodes[2] + links[1] * nodes[1] / 2)
    )


def test_two_tiers_fail_together():
    layers = "{generate: three-layer, modules: 2, edge_switches: 4, edge_ports: 2}"
    result = survive(
        layers, "fail: {tier: edge}, fer: [0.25], also: [{fail: {tier: aggregation}, fer: 0.5}]", runs=4000
    )
    assert_estimates(result.metric("asr", fer=0.25), 0.75 * 5 / 6)


def test_gateways_can_be_chosen():
    result = survive("{generate: fat-tree, ports: 4, gateways: 1}", "fail: {tier: core}, fer: [0.25]", runs=2000)
    assert (result.metric("gpd").value, result.metric("min_cut_count").value) == (0.25, 1)
    assert_estimates(result.metric("asr", fer=0.25), 0.75)


def test_the_gateway_port_density_of_generated_networks():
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


def test_the_most_central_switches_fail_first():
    result = survive(FAT_TREE, "fail: switches, order: central, fer: [0.15, 0.2]", runs=20)
    assert [result.metric("asr", fer=fer).value for fer in (0.15, 0.2)] == [1, 0]
    assert result.metric("critical_fer").value == 0.2 and not find(result, "nmttf")


def test_an_order_by_degree_is_exact_where_no_tie_is_broken():
    star = "{servers: [a, b], gateways: [g], links: [a--x, b--x, x--g, g--y]}"
    assert survive(star, "fail: switches, order: degree, fer: [0.34]").metric("asr").method == "exact"


def test_gateway_betweenness_matches_networkx():
    net = network("{generate: jellyfish, switches: 12, degree: 3, servers_per_switch: 2}")
    graph, servers = nx.Graph(net.ends.tolist()), np.flatnonzero(net.is_server).tolist()
    truth = nx.betweenness_centrality_subset(graph, [0], servers)
    assert gateway_betweenness(net)[1:12] == approx([2 * truth[node] for node in range(1, 12)])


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
