"""The Monte Carlo methods against the exact method."""

import numpy as np
import pytest
from availability_cases import BRIDGE, models, run_study, within
from hypothesis import given, settings

import netfate
from helpers import assert_estimates, parse
from netfate.report.lookup import find, named, series

LARGE_GRID = """
topology: {generate: grid, rows: 7, columns: 9}
service: {connected: all}
failures: [{select: links, probability: 2.0e-5}]
"""


@settings(max_examples=settings.default.max_examples // 2)
@given(models())
def test_the_estimator_matches_the_bdd(scenario):
    truth, result = run_study(scenario, times=["9h"]), run_study(scenario, times=["9h"], method="estimate")
    names = ("unavailability", "failure_frequency", "mttf", "unreliability", "point_unavailability", "birnbaum")
    for metric in (metric for metric in result.metrics if metric.name in (*names, "criticality")):
        assert within(metric, truth.metric(metric.name, **metric.labels).value), metric
    assert bool(find(result, "mttf")) == bool(find(truth, "mttf"))
    cuts = {m.labels["members"] for m in run_study(scenario, cut_sets=1000).metrics if m.name == "cut_set"}
    assert {m.labels["members"] for m in result.metrics if m.name == "cut_set"} <= cuts


def test_a_rare_failure_of_a_large_network_is_estimated_when_the_bdd_does_not_fit():
    truth, result = (
        run_study(LARGE_GRID).metric("unavailability"),
        run_study(LARGE_GRID, memory="100kB", precision=0.05),
    )
    assert (truth.method, result.metric("unavailability").method) == ("exact", "simulated")
    assert_estimates(result.metric("unavailability"), truth.value)
    assert "figures are estimated" in result.warnings[0] and "Estimated from" in result.to_html()


def test_workers_do_not_change_an_estimate():
    scenario = parse(LARGE_GRID) | {"study": {"kind": "availability", "method": "estimate", "precision": 0.1}}
    assert netfate.run(scenario).metrics == netfate.run(scenario, workers=2).metrics


def test_the_exact_method_refuses_a_bdd_that_does_not_fit():
    with pytest.raises(netfate.InputError, match=r"study.memory: the exact method needs more than 100kB"):
        run_study(LARGE_GRID, memory="100kB", method="exact")


def test_the_estimator_finds_an_unlikely_target():
    group = {"strikes": {"law": "exponential", "mean": "1y"}, "mttr": "1d"}
    group["one_of"] = [{"members": "t", "probability": 0.9999}, {"members": "s", "probability": 0.0001}]
    scenario = parse(BRIDGE) | {"risk_groups": [group], "service": "s"}
    assert_estimates(run_study(scenario, method="estimate").metric("unavailability"), 1e-4 / 366)


@settings(max_examples=settings.default.max_examples // 2)
@given(models())
def test_plain_sampling_matches_the_bdd(scenario):
    scenario["failures"] = [
        {"select": rule["select"], "probability": int(rule["mttf"][:-1]) / 70} for rule in scenario["failures"]
    ]
    truth, computed = (
        run_study(scenario, **keys).metric("unavailability") for keys in ({}, {"method": "sample", "samples": 50_001})
    )
    assert within(computed, truth.value)


def test_the_intervals_of_the_importances_cover_the_truth():
    """A link is seldom critical beside a node, and then mostly in samples of little weight."""
    scenario = parse("topology: {generate: grid, rows: 3, columns: 3}\nservice: {connected: all}")
    scenario["failures"] = [{"select": "links", "probability": 0.003}, {"select": "nodes", "probability": 3e-5}]
    truth = run_study(scenario)
    results = [run_study(scenario | {"seed": seed}, method="estimate", precision=0.1) for seed in range(25)]
    small = [name for name, row in series(truth, "criticality", "element").items() if row.value < 0.01]
    for name in ("criticality", "birnbaum", "risk_achievement_worth"):
        rows = [row for result in results for row in named(result, name) if row.labels["element"] in small]
        covered = [row.low <= truth.metric(name, **row.labels).value <= row.high for row in rows]
        assert len(covered) >= 90 and np.mean(covered) > 0.95 - 2 * (0.95 * 0.05 / len(covered)) ** 0.5, name


@pytest.mark.parametrize("method", ["estimate", "sample"])
def test_a_part_stays_within_its_whole(method):
    text = "topology: {links: [a--b, b--c]}\nservice: {connected: [a, b]}\nflows: [[a, c]]\n"
    text += "failures: [{select: links, mttf: 90h, mttr: 1h}, {select: nodes, mttf: 9y, mttr: 1h}]\nspares: {a: 1}\n"
    for seed in range(4):
        keys = {"samples": 5000} if method == "sample" else {}
        result = run_study(text + f"seed: {seed}", method=method, precision=0.1, times=["1min"], **keys)
        pairs = [("spare_saving", "yearly_downtime"), ("disjoint_bound", "pair_reliability")]
        for part, whole in [*pairs, ("point_unavailability", "unreliability"), ("cut_set", "unavailability")]:
            most = result.metric(whole).high or result.metric(whole).value
            assert all((row.high or row.value) <= most for row in named(result, part)), part
        assert all((row.high or 0) <= 1 for row in result.metrics if "birnbaum" in row.name)
