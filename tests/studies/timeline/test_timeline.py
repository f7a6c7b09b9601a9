"""What the timeline study measures, and that it can be repeated."""

import math

import pytest

import netfate
from helpers import assert_estimates, run, scenario

CUTS = """
topology: {links: [a--b, b--c], demands: [{ends: a--b, volume: 3}, {ends: c--b, volume: 1}, {ends: a--c, volume: 4}]}
events:
  - {at: 8s, fail: a--b, cause: digger}
  - {at: 13s, repair: a--b}
  - {at: 35s, fail: b--c}
  - {at: 35.5s, repair: b--c}
  - {at: 99s, fail: c}
flows: demands
service: {connected: [a, b]}
"""
BUSY = """
topology: {generate: jellyfish, switches: 8, degree: 3}
components: {vm: {needs: [h1]}}
failures:
  - {select: links, mttf: 20min, mttr: 1min, silent: 0.3}
  - {select: nodes, mttf: 2h, mttr: 2min, silent: 0.3}
  - {select: [c1, vm], mttf: 10min, mttr: 2min}
risk_groups: [{name: power, each: rack, strikes: {law: exponential, mean: 3h}, hit: 0.7, mttr: 3min}]
maintenance: [{select: [s1, s2], at: 5min, duration: 2min, every: 20min}]
crews: 4
start: steady
warmup: 10min
service: {series: [vm, {connected: [h2, h3]}]}
planes: {ideal: ideal, ospf: ospf, sdn: {kind: sdn, controllers: {c1: s1}, bfd: 100ms}}
"""


def values(result):
    return {(m.name, *m.labels.items()): m.value for m in result.metrics}


def test_outages_worst_flows_and_culprits():
    result = run(CUTS)
    assert result.metric("downtime").value == pytest.approx((5 + 1.5 + 6.5) / 3)
    assert result.metric("traffic_availability").value == pytest.approx(1 - (3 * 5 + 1.5 + 4 * 6.5) / 800)
    assert result.metric("outages").value == 2
    assert result.metric("outages", longer_than=1).value == pytest.approx(2 / 3)
    assert result.metric("outage_duration").value == pytest.approx(13 / 6)
    assert result.metric("longest_outage").value == 5
    assert result.metric("failures").value == 3
    assert [(m.labels["flow"], m.value) for m in result.metrics if m.name == "flow_downtime"] == [
        ("a--c", 6.5),
        ("a--b", 5),
        ("b--c", 1.5),
    ]
    root_causes = {m.labels["element"]: m.value for m in result.metrics if m.name == "element_downtime"}
    assert root_causes == pytest.approx({"digger": 10 / 3, "c": 2 / 3, "b--c": 1 / 3})


def test_a_target_is_judged_in_each_whole_period():
    """Nine periods allow 2 s each. The first cut puts 2 s into one, which is met, and 3 s into the next."""
    result = run(CUTS, study={"kind": "timeline", "horizon": "99.9s", "target": "80%", "period": "10s"})
    assert result.metric("flow_target_miss").value == pytest.approx(2 / 27)
    assert result.metric("service_target_miss").value == pytest.approx(1 / 9)
    assert result.metric("target_miss").value == 0
    stricter = run(CUTS, study={"kind": "timeline", "horizon": "99.9s", "target": "85%", "period": "10s"})
    assert stricter.metric("target_miss").value == pytest.approx(1 / 9)


def test_the_chance_of_missing_a_perfect_target():
    text = "topology: {links: [a--b]}\nfailures: [{select: links, mttf: 100h, mttr: 10h}]\nstart: steady"
    result = run(text, runs=100, study={"kind": "timeline", "horizon": "1000h", "target": 1, "period": "50h"})
    assert_estimates(result.metric("target_miss"), 1 - 10 / 11 * math.exp(-0.5))
    assert_estimates(result.metric("outage_duration"), 10 * 3600 * 1000 / 1010)


def test_triangle_matches_its_reliability_polynomial():
    text = "topology: {links: [a--b, b--c, a--c]}\nfailures: [{select: links, mttf: 100h, mttr: 10h}]\nstart: steady"
    result, p = run(text, "1y", runs=100, service={"connected": "all"}), 10 / 11
    assert_estimates(result.metric("availability"), p + (1 - p) * p**2)
    assert_estimates(result.metric("service_availability"), p**3 + 3 * (1 - p) * p**2)
    assert_estimates(result.metric("failures"), 3 * 8760 / 110)


def test_components_that_share_a_host_fail_with_it():
    text = """
    topology: {servers: [h], links: [h--s]}
    components: {vm: {needs: [h]}, a: {kind: vnf, needs: [vm]}, b: {kind: vnf, needs: [vm]}}
    failures: [{select: servers, mttf: 90h, mttr: 10h}, {select: {kind: vnf}, mttf: 10h, mttr: 10h}]
    service: {parallel: [a, b]}
    start: steady
    """
    assert_estimates(run(text, "100d", runs=50).metric("service_availability"), 0.9 * 0.75)


def test_the_paired_difference_is_sharper_than_the_totals():
    text = """
    topology: {links: [a--b]}
    failures: [{select: links, mttf: 100h, mttr: 10h}]
    start: steady
    planes: {quick: {kind: fixed, delay: 1s}, slow: {kind: fixed, delay: 3s}}
    """
    result = run(text, "1y", runs=50)
    difference, total = result.metric("downtime_difference", plane="slow", versus="quick"), result.metrics[2]
    assert_estimates(difference, 2 * 8760 / 110)
    assert total.name == "downtime"
    assert difference.high - difference.low < (total.high - total.low) / 1000


def test_sampled_flows_are_distinct_pairs_of_servers():
    text = "topology: {generate: fat-tree, ports: 4}\nevents: [{at: 1s, fail: switches}]"
    study = {"kind": "timeline", "horizon": "2s", "top": 1000}

    def flows(**keys):
        return [m.labels["flow"] for m in run(text, study=study, **keys).metrics if m.name == "flow_downtime"]

    assert flows() == flows(flows={"sample": 120}) == [f"h{a}--h{b}" for a in range(1, 17) for b in range(a + 1, 17)]
    assert len(set(flows(flows={"sample": 30})) & set(flows())) == 30


@pytest.mark.parametrize("number", [1, 2])
def test_a_trace_replays_its_run_exactly(number):
    replay = netfate.Scenario(scenario(BUSY, "1h", runs=7)).replay(number)
    assert "failures" not in replay
    assert any(event["at"] == "before" for event in replay["events"])
    original, repeated = values(run(BUSY, "1h", first_run=number)), values(netfate.run(replay))
    assert repeated == {key: original[key] for key in repeated}
    assert len(repeated) > 90


def test_workers_change_nothing():
    job, seen = scenario(BUSY, "1h", runs=9), []
    together = netfate.run(job, workers=2, progress=lambda *counts: seen.append(counts))
    assert together.to_json() == netfate.run(job).to_json()
    assert seen == [(done, 9) for done in range(10)]


def test_the_scenario_in_a_result_gives_that_result_again():
    result = run(BUSY, "1h", runs=3)
    assert result.scenario["planes"]["ospf"]["dead"] == "40s"
    assert netfate.run(result.scenario).to_json() == result.to_json()
