"""The estimates of a workload study and of its hybrid method, against closed forms and against each other."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from workload_scenarios import LIFETIMES, PAPER, prepare, run_job, scenario, served_and_time

import netfate
from helpers import assert_estimates
from netfate.kernels.reallocation import UNSERVED


def test_closed_forms_by_simulation_and_by_the_hybrid_method():
    faults = "failures: [{select: a, mttf: 300s}, {select: b, mttf: 600s}]"
    times = "[{select: a, time: {law: exponential, mean: 2s}}, {select: b, time: {law: gamma, shape: 2, mean: 1s}}]"
    result = run_job(faults, f"tasks: {{a: 40, b: 60}}\ntask_time: {times}", 20_000)
    a, b = 300 / 302, (1200 / 1201) ** 2
    assert_estimates(result.metric("service_reliability"), a**40 * b**60)
    assert result.metric("hybrid_reliability").value == approx(a**40 * b**60, abs=1e-6)
    served = sum(a**n for n in range(1, 41)) + sum(b**n for n in range(1, 61))
    assert_estimates(result.metric("tasks_served"), served / 100)


def test_a_group_against_its_uncorrelated_models():
    group = "risk_groups: [{members: [a, b], strikes: {law: exponential, mean: 100s}, hit: 0.6}]"
    workload = "tasks: {a: 1, b: 3}\ntask_time: [{select: servers, time: {law: exponential, mean: 30s}}]"
    result = run_job(group, workload, 40_000, uncorrelated=True)
    busy = stats.gamma(1, scale=30).sf, stats.gamma(3, scale=30).sf

    def mean(function):
        return integrate.quad(lambda t: function(t) * math.exp(-t / 100) / 100, 0, np.inf)[0]

    together = mean(lambda t: (1 - 0.6 * busy[0](t)) * (1 - 0.6 * busy[1](t)))
    assert_estimates(result.metric("service_reliability"), together)
    assert result.metric("hybrid_reliability").value == approx(together, abs=1e-4)
    for failures, hit in (("independent", 0.6), ("spread", 0.4)):
        apart = math.prod(1 - hit * mean(is_busy) for is_busy in busy)
        assert_estimates(result.metric("service_reliability", failures=failures), apart)
        gap = result.metric("reliability_difference", failures=failures)
        assert abs(gap.value - (apart - together)) < gap.high - gap.low


def now_or_later(runs):
    """Return a job with a risk group, whose tasks are moved at time 0 by one policy and later by another."""
    groups = "risk_groups: [{strikes: {law: weibull, shape: 2, mean: 40s},"
    groups += " one_of: [{members: [a, c], hit: 0.35}, {members: b}]}]"
    return scenario(LIFETIMES + groups, PAPER + "policies: {now: speed, later: {kind: speed, at: 1s}}", runs)


def test_the_hybrid_method_matches_simpy_with_a_narrower_interval():
    data = now_or_later(20_000)
    result, (_, cases, runs) = netfate.run(data), prepare(data | {"runs": 6000, "seed": 2})
    hybrid, simulated = (result.metric(name, policy="now") for name in ("hybrid_reliability", "service_reliability"))
    done = runs.simpy_outcomes(cases[0])[:, UNSERVED] == 0
    assert abs(hybrid.value - done.mean()) < 4 * done.std() / len(done) ** 0.5
    assert_estimates(simulated, hybrid.value)
    assert hybrid.high - hybrid.low < 0.8 * (simulated.high - simulated.low)


def test_the_hybrid_method_says_where_it_does_not_apply():
    result = netfate.run(now_or_later(100))
    assert "depend on how the run goes" in result.metric("hybrid_applies", policy="later").labels["reason"]
    assert "does not apply to later" in result.to_html()


def test_differences_that_are_the_same_in_every_run_have_no_spread():
    workload = "tasks: {a: 11}\ntask_time: [{select: [a, b], time: 300ms}]\npolicies: {r: speed, o: none}"
    assert (
        run_job("failures: [{select: servers, mttf: 1y}]", workload, 1000).metric("completion_difference").low is None
    )


@pytest.fixture(scope="module")
def curves():
    """Return a scenario with a curve of fractions and a curve of instants, and its result."""
    data = scenario(
        LIFETIMES, PAPER + "policies: {stay: none, p: speed}", 1200, fractions=[0, 1], instants=["0s", "1h"]
    )
    return data, netfate.run(data)


def test_curves_share_their_runs(curves):
    _, result = curves
    for labels, policy in (({"fraction": 0}, "stay"), ({"at": 3600}, "stay"), ({"fraction": 1}, "p"), ({"at": 0}, "p")):
        assert served_and_time(result, policy="p", **labels) == approx(served_and_time(result, policy=policy))


def test_curves_are_charted(curves):
    _, result = curves
    assert "Reliability against the fraction moved" in result.to_html()


def test_workers_change_nothing(curves):
    data, result = curves
    assert netfate.run(data, workers=2).metrics == result.metrics
