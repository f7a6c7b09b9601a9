"""The search of the `optimal` policy."""

import math
from itertools import product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from workload_scenarios import prepare, run_job, scenario

import netfate
from helpers import assert_estimates
from netfate.kernels.reallocation import UNSERVED
from netfate.studies.workload.plan_search import FIRST_SEARCH_RUN


@settings(max_examples=settings.default.max_examples // 4)
@given(st.tuples(st.integers(1, 4), st.integers(0, 2), st.integers(0, 1)), st.permutations(["1s", "2s", "300ms"]))
def test_the_search_finds_what_trying_every_matrix_does(tasks, times):
    workload = {"tasks": dict(zip("abc", tasks, strict=True)), "transfer": {"base": "200ms", "per_task": "100ms"}}
    workload["task_time"] = [{"select": name, "time": time} for name, time in zip("abc", times, strict=True)]
    lifetimes = "failures: [{select: servers, lifetime: {law: weibull, shape: 2, mean: 3s}}]"
    data = scenario(lifetimes, "tasks: 1", 300) | {"first_run": FIRST_SEARCH_RUN}
    data["workload"] = workload | {"policies": {"best": {"kind": "optimal", "at": "0s", "search_runs": 300}}}
    _, (case,), runs = prepare(data)
    rows = [
        [row for row in product(range(queue + 1), repeat=3) if sum(row) <= queue and not row[sender]]
        for sender, queue in enumerate(tasks)
    ]

    def failures(plan):
        return (runs.outcomes(case._replace(plan=plan))[:, UNSERVED] > 0).sum()

    every = (case.plan._replace(matrix=np.array(moves, float), fraction=1.0) for moves in product(*rows))
    assert failures(case.plan) == min(map(failures, every))


def test_the_climb_comes_close_to_the_true_optimum_and_reports_fresh_runs():
    lifetimes = "failures: [{select: servers, lifetime: {law: weibull, shape: 2, scale: 1000s}}]"
    times = "[{select: a, time: 1s}, {select: b, time: 500ms}, {select: c, time: 2s}]"
    result = run_job(lifetimes, f"tasks: {{a: 1000}}\ntask_time: {times}\npolicies: {{best: optimal}}", 20_000)
    moved = {row.labels["to"]: row.value for row in result.metrics if row.name == "optimal_move"}
    truth = math.exp(-((1000 - sum(moved.values())) ** 2 + (moved["b"] / 2) ** 2 + (2 * moved["c"]) ** 2) / 1e6)
    assert not result.metric("search_is_exhaustive").value and result.metric("optimal_instant").value == 0
    assert truth > math.exp(-1 / (1 + 4 + 1 / 4)) - 0.004
    assert_estimates(result.metric("service_reliability"), truth)


def test_the_search_waits_where_news_is_worth_waiting_for():
    early = "failures: [{select: b, lifetime: {law: weibull, shape: 0.1, scale: 30s}},"
    early += " {select: a, lifetime: {law: uniform, min: 70s, max: 200s}}]"
    data = scenario(
        early,
        "tasks: {a: 100}\ntask_time: [{select: [a, b], time: 1s}]\n"
        "policies: {best: optimal, now: {kind: optimal, at: 0s}}",
        5000,
    )
    result = netfate.run(data)
    assert result.metric("optimal_instant", policy="best").value > 0
    assert result.metric("reliability_difference", policy="now").high < 0
