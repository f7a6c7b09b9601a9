"""The sentences, labels and intervals of a workload study are true of its figures."""

import math

import pytest
from scipy import stats
from workload_scenarios import MOVE, prepare, run_job, scenario

from netfate.faults.distributions import Pareto, exponential
from netfate.report.workload.text import summarise
from netfate.studies.workload.slow_runs import excess_chance
from netfate.units import ticks
from random_faults import assert_is_part

TEN_ON_A = "tasks: {a: 10}\n"
STAY_OR_MOVE = "policies: {stay: none, move: {kind: moves, moves: [{from: a, to: b, tasks: 5}]}}"


def text_of(result):
    summary = summarise(result)
    return " ".join([summary.answer, *summary.decision])


def test_a_case_that_never_finishes_is_not_first_if_all_miss_the_deadline():
    text = text_of(run_job("events: [{at: 7s, fail: a}]", TEN_ON_A + STAY_OR_MOVE, deadline="2s"))
    assert text.startswith("With move, the job finishes in every run") and "deadline of 2 s in no run" in text


def test_if_no_case_finishes_the_one_that_serves_most_is_described():
    text = text_of(run_job("events: [{at: 2.5s, fail: a}]", TEN_ON_A + STAY_OR_MOVE))
    assert "With move, the share of its tasks served is 70.00%" in text


def test_one_random_run_names_no_best():
    times = "task_time: [{select: servers, time: {law: exponential, mean: 1s}}]\n"
    assert "best" not in text_of(run_job("", "tasks: {a: 90}\n" + times + "policies: {stay: none, move: speed}"))
    assert "move, the best here" in text_of(run_job("", TEN_ON_A + STAY_OR_MOVE))


def test_few_runs_do_not_show_that_two_cases_finish_about_as_often():
    few, many = (
        text_of(run_job("failures: [{select: c, mttf: 1s}]", TEN_ON_A + STAY_OR_MOVE, runs)) for runs in (10, 100)
    )
    assert "about as often" not in few and "too few to tell" in few and "about as often, but takes 5.00 s" in many


def test_a_policy_and_a_plane_may_share_a_name():
    network = """
topology: {servers: [a, b], links: [a--s1, s1--s2, s1--s3, s3--s2, s2--b]}
events: [{at: 1s, fail: s1--s2}]
planes: {x: ideal, slow: {kind: fixed, delay: 30s}}
"""
    workload = TEN_ON_A + "transfer: {base: 2s}\n" + STAY_OR_MOVE.replace("stay", "x")
    result = run_job(network, workload)
    assert len({(row.name, *row.labels.items()) for row in result.metrics}) == len(result.metrics)
    gaps = {
        sort: result.metric("completion_difference", policy="move", plane="slow", versus="x", between=sort).value
        for sort in ("policies", "planes")
    }
    assert gaps == pytest.approx({"policies": 27, "planes": 30}, abs=0.01)
    assert "With move under slow it finishes about as often, but takes 30.0 s longer" in text_of(result)
    (table,) = (table for table in summarise(result).details if table.title == "Paired differences")
    assert len({row.label for row in table.rows}) == 4 and all(row.cells[0].value != "-" for row in table.rows)


def test_the_default_horizon_allows_only_for_the_outages_that_the_job_can_meet(tmp_path):
    (log := tmp_path / "log.csv").write_text(
        "element,start,end\n"
        "a,2024-01-01 00:00,2024-01-01 01:00\n"
        "a,2024-01-01 01:00:05,2024-01-01 03:00\n"
        "a,2024-12-01 00:00,2024-12-01 01:00\n"
    )
    faults = f"log: {{file: '{log}'}}\nfailures: [{{select: b, mttf: 1s, mttr: 1s}}]"
    workload = TEN_ON_A + "checkpoint: {every: 1}"
    assert prepare(scenario(faults, workload))[0].horizon == ticks(20 * 11 + 3 * 3600 - 5)
    assert run_job(faults, workload).metric("completion_time").value == 3 * 3600 + 5


def test_one_failed_run_gives_no_part_a_wider_interval_than_its_whole():
    result = run_job("failures: [{select: servers, mttf: 1000s}]", TEN_ON_A + MOVE % ("0s", 1), 200, method="plain")
    finished, served = (result.metric(name) for name in ("service_reliability", "tasks_served"))
    assert finished.value < 1
    assert_is_part(finished, served)


def test_forced_failures_do_not_hide_a_deadline_that_slow_tasks_can_miss():
    workload = TEN_ON_A + "task_time: [{select: a, time: {law: exponential, mean: 1s}}]"
    near, far = (run_job("failures: [{select: a, mttf: 1y}]", workload, 60, deadline=f"{d}s") for d in (22, 100))
    met = near.metric("deadline_met")
    assert met.low < stats.gamma(10).cdf(22) < 0.999 < met.value and "Slow tasks" in near.warnings[-1]
    assert far.metric("deadline_met").low > 1 - 1e-6 and not any("Slow" in warning for warning in far.warnings)


def test_forced_failures_do_not_favour_a_server_whose_slow_task_can_miss_the_horizon():
    times = "task_time: [{select: a, time: 1s}, {select: b, time: {law: exponential, mean: 2s}}]\n"
    workload = "tasks: {a: 1}\n" + times + STAY_OR_MOVE.replace("5", "1")
    gain = run_job("failures: [{select: a, mttf: 1d}]", workload, 60, horizon="14s").metric("reliability_difference")
    assert gain.low < 1 / 86_400 - math.exp(-7) < 0 < gain.value


@pytest.mark.parametrize(("count", "slack"), [(1, 9), (10, 20), (1000, 150), (100_000, 1500)])
def test_the_bound_on_a_slow_sum_holds_and_is_near(count, slack):
    truth = stats.gamma(count).sf(count + slack)
    assert 0.99 * truth < excess_chance(exponential(1), count, slack) < 30 * truth


def test_the_bound_on_a_slow_sum_allows_for_one_huge_task():
    law = Pareto.model_validate({"law": "pareto", "shape": 2.5, "scale": "1s"})
    one_task = 100 * math.pow(5000, -2.5)
    assert one_task < excess_chance(law, 100, 5000) < 30 * one_task
