"""The rare-event method of a workload study, against closed forms and against many plain runs."""

import math
from dataclasses import replace

import pytest
from pytest import approx
from workload_scenarios import LIFETIMES, PAPER, run_job, scenario

import netfate
from netfate.report.lookup import named
from netfate.report.workload.text import summarise
from netfate.scenario.scenario import load

DAY, YEAR = 86_400, 365 * 86_400
ON_A = "tasks: {a: 100}\ntask_time: [{select: [a, b], time: 1s}]\n"
SAVED = ON_A + "checkpoint: {every: 1}\n"
SHARED = "policies: {stay: none, share: {kind: moves, moves: [{from: a, to: b, tasks: 20}]}}\n"
SLOW_REPAIR = "failures: [{select: a, mttf: 1y, mttr: 1min}, {select: b, mttf: 3h, mttr: 1d}]"


def assert_near(metric, truth, base=0.0, sharpness=0.2):
    """The metric is within four standard errors of `base + truth`, and those errors are small against `truth`."""
    error = (metric.high - metric.low) / 4
    assert abs(metric.value - base - truth) <= 4 * error + 1e-4 * abs(truth), (metric, truth)
    assert error < sharpness * abs(truth), (metric, truth)


def assert_loses(result, chance, name="service_reliability", sharpness=0.2, **labels):
    assert_near(result.metric(name, **labels), -chance, 1, sharpness)


def text_of(result):
    summary = summarise(result)
    return " ".join([*summary.sentences, *summary.decision])


def test_a_reliability_near_one_and_the_difference_of_two_policies():
    result = run_job("failures: [{select: [a, b], lifetime: {law: weibull, shape: 2, scale: 1d}}]", ON_A + SHARED, 200)
    stay, share = 100**2 / DAY**2, (80**2 + 20**2) / DAY**2
    assert_loses(result, stay, policy="stay", sharpness=0.15)
    assert_loses(result, share, policy="share", sharpness=0.15)
    assert_near(result.metric("reliability_difference", policy="share"), stay - share)
    assert 1 - result.metric("hybrid_reliability", policy="stay").value == approx(stay, rel=1e-3)
    assert result.metric("completion_time", policy="share").value == approx(80)
    assert "With share, the best here" in text_of(result) and not result.warnings


def test_an_unlikely_target_and_hit_under_all_three_failure_models():
    groups = "risk_groups: [{strikes: {law: exponential, mean: 1y}, one_of: "
    groups += "[{members: [a, b], hit: 0.01, probability: 0.02}, {members: c, probability: 0.98}]}]"
    result = run_job(groups, "tasks: {a: 100, b: 50}\ntask_time: [{select: [a, b], time: 1s}]", 250, uncorrelated=True)
    assert_loses(result, 0.02 * (50 * (1 - 0.99**2) + 50 * 0.01) / YEAR)
    for failures in ("independent", "spread"):
        assert_loses(result, 0.02 * 0.01 * 150 / YEAR, failures=failures)


@pytest.mark.parametrize(
    ("faults", "workload", "chance"),
    [
        ("failures: [{select: a, mttf: 1d}]\nspares: {a: 1}", ON_A, (100 / DAY) ** 2),
        ("failures: [{select: a, probability: 0.00001}]", ON_A, 1e-5),
        ("failures: [{select: a, mttf: 1y, mttr: 100s}]\nstart: steady", ON_A, 200 / YEAR),
        ("failures: [{select: a, mttf: 1y}]\nwarmup: 300s", ON_A, 400 / YEAR),
        (
            "failures: [{select: [a, b], mttf: 1d}]",
            ON_A + "checkpoint: {every: 1, takeover: true}",
            100 * 100.5 / DAY**2,
        ),
    ],
    ids=["a spare", "a probability", "a steady start", "a warmup", "a takeover"],
)
def test_the_chance_of_losing_the_job(faults, workload, chance):
    assert_loses(run_job(faults, workload, 120), chance)


def test_a_deadline_that_only_two_restarts_miss():
    workload = "tasks: {a: 10}\ntask_time: [{select: a, time: 10s}]\ncheckpoint: {every: 1}"
    result = run_job(
        "failures: [{select: a, mttf: 1d, repair: {law: fixed, value: 20s}}]", workload, 250, deadline="135s"
    )
    # The second failure can also come while the lost part of a task, 5 s on average, is done again.
    assert_loses(result, (100 * 100 / 2 + 100 * 5) / DAY**2, "deadline_met", sharpness=0.3)


def test_restarts_and_a_repair_in_progress_lengthen_the_job():
    workload = "tasks: {a: 10}\ntask_time: [{select: a, time: 1h}]\ncheckpoint: {every: 5}"
    result = run_job("failures: [{select: a, mttf: 10y, mttr: 1d}]\nstart: steady", workload, 200)
    mttf = 10 * YEAR
    working = 2 * (mttf + DAY) * math.expm1(5 * 3600 / mttf)
    assert_near(result.metric("completion_time"), working + DAY * DAY / (mttf + DAY) - 36_000, 36_000)


def test_a_server_that_has_been_waiting_for_a_busy_crew():
    faults = """
failures:
  - {select: a, mttf: 1y, repair: {law: fixed, value: 10s}}
  - {select: c, mttf: 1000d, repair: {law: fixed, value: 1d}}
crews: 1
warmup: 10d
start: steady
"""
    result = run_job(faults, "tasks: {a: 1}\ntask_time: [{select: a, time: 100s}]\ncheckpoint: {every: 1}", 200)
    # The crew is busy for one day in 1,001. Nearly all the delay is from failures that wait since before the job.
    assert_near(result.metric("completion_time"), (DAY**2 / 6 + 100 * DAY / 2) / 1001 / YEAR, 100, sharpness=0.3)


def test_a_heavy_tail_of_repairs():
    faults = "failures: [{select: a, mttf: 1d, repair: {law: pareto, shape: 1.5, scale: 100s}}]"
    result = run_job(
        faults, "tasks: {a: 4}\ntask_time: [{select: a, time: 25s}]\ncheckpoint: {every: 1}", 250, horizon="1h"
    )
    assert_loses(result, 100 / DAY * (100 / (3600 - 112)) ** 1.5, sharpness=0.4)
    # The mean of the repairs that end within the horizon, and half a task, for each failure.
    assert_near(result.metric("completion_time"), 100 / DAY * (300 * (1 - (100 / 3488) ** 0.5) + 12.5), 100)


@pytest.mark.parametrize(
    ("links", "start", "wait"),
    [("[a--b]", "new", 10 / YEAR * DAY), ("[a--b, a--b]", "steady", (DAY / (YEAR + DAY)) ** 2 * DAY / 2)],
    ids=["one link", "two links"],
)
def test_a_batch_waits_for_the_network(links, start, wait):
    network = f"topology: {{servers: [a, b], links: {links}}}\nstart: {start}\n"
    workload = ON_A + "transfer: {base: 10s}\npolicies: {all: {kind: moves, moves: [{from: a, to: b, tasks: 100}]}}"
    result = run_job(network + "failures: [{select: links, mttf: 1y, mttr: 1d}]", workload, 150)
    assert_near(result.metric("completion_time"), wait, 110, sharpness=0.3)


def test_a_server_that_only_one_policy_uses_decides_the_answer():
    result = run_job(SLOW_REPAIR, ON_A + "checkpoint: {every: 10}\n" + SHARED, 100)
    assert_near(result.metric("completion_difference", policy="share"), 20 / (3 * 3600) * DAY - 20)
    assert "With stay, the best here" in text_of(result)
    assert [row.labels["of"] for row in named(result, "forced_samples")] == ["servers"]


def test_a_failure_is_rare_if_it_seldom_meets_the_short_work_of_a_late_receiver():
    late = "policies: {stay: none, late: {kind: moves, at: 90s, moves: [{from: a, to: b, tasks: 1}]}}"
    faults = "failures: [{select: b, mttf: 5min, repair: {law: fixed, value: 1h}}]"
    result = run_job(faults, ON_A + "checkpoint: {every: 100}\nnotice: 1ms\n" + late, 150)
    # Only a server that is up gets the task. After a failure it is done 1 h + 91.5 s into the run, on average.
    truth = -math.expm1(-1 / 300) * (3600 - 7.5) * math.exp(-90 / 300) - math.exp(-90 / 300)
    assert_near(result.metric("completion_difference", policy="late"), truth)


def test_mixed_features_agree_with_many_plain_runs():
    faults = """
failures:
  - {select: [a, b], lifetime: {law: weibull, shape: 0.8, mean: 20min}, repair: {law: gamma, shape: 2, mean: 20s}}
  - {select: c, mttf: 10min, mttr: 30s}
risk_groups: [{members: [a, b], strikes: {law: exponential, mean: 8min}, hit: 0.4, mttr: 20s}]
crews: 1
warmup: 40s
"""
    workload = "tasks: {a: 12, b: 4}\ntask_time: [{select: [a, b], time: {law: exponential, mean: 1s}}]\n"
    workload += "transfer: {base: 1s}\nnotice: 2s\ncheckpoint: {every: 8, takeover: true}\npolicies: {p: speed}"
    auto = run_job(faults, workload, 200, deadline="25s")
    plain = netfate.run(scenario(faults, workload, 2500, deadline="25s", method="plain") | {"seed": 2})
    assert {row.labels["of"] for row in named(auto, "forced_samples")} == {"servers", "takeovers", "crews"}
    for name in ("deadline_met", "completion_time", "tasks_moved"):
        one, other = auto.metric(name), plain.metric(name)
        assert abs(one.value - other.value) < math.hypot(one.high - one.low, other.high - other.low), name


def test_frequent_failures_and_single_runs_are_plain():
    for faults, workload, runs in ((LIFETIMES, PAPER + "policies: {p: speed}", 300), (SLOW_REPAIR, SAVED, 1)):
        assert run_job(faults, workload, runs).metrics == run_job(faults, workload, runs, method="plain").metrics


def test_resuming_and_workers_change_nothing(tmp_path):
    data, news = scenario(SLOW_REPAIR, ON_A + "checkpoint: {every: 50}\n" + SHARED, 70), []
    whole = netfate.run(data)
    netfate.run(data | {"runs": 45}, checkpoint=tmp_path)
    assert netfate.run(data, checkpoint=tmp_path, news=news.append).metrics == whole.metrics
    assert any("40" in line for line in news)
    assert netfate.run(data, workers=2).metrics == whole.metrics


def test_a_forced_sample_replays():
    loaded = load(scenario("failures: [{select: a, mttf: 100y, mttr: 1h}]", SAVED, 10))
    with loaded.single_run(loaded.first.model.runs[3] + 10**10) as run:
        assert len(run.study.trace(run.model, None, run.streams).time) > 0


def test_a_search_that_cannot_see_the_failures_leaves_the_ranking_open():
    workload = "tasks: {a: 4}\ntask_time: [{select: [a, b], time: 20s}]\ncheckpoint: {every: 2}\n"
    result = run_job(SLOW_REPAIR, workload + "policies: {stay: none, o: {kind: optimal, at: 0s, search_runs: 20}}", 40)
    assert any("does not force failures" in warning for warning in result.warnings)
    assert "best here" not in text_of(result) and "None is named the best" in text_of(result)


def test_no_policy_is_called_the_best_without_a_clear_difference():
    result = run_job(SLOW_REPAIR, ON_A + "checkpoint: {every: 50}\n" + SHARED, 40)
    blurred = [replace(row, low=-1e9, high=1e9) if "difference" in row.name else row for row in result.metrics]
    text = text_of(replace(result, metrics=blurred))
    assert "best here" not in text and "do not show it to be better" in text


def test_a_few_samples_that_carry_an_estimate_are_warned_of():
    workload = "tasks: {a: 1}\ntask_time: [{select: a, time: {law: exponential, mean: 1min}}]"
    result = run_job("failures: [{select: a, mttf: 1y}]", workload, 12)
    assert any("heavily weighted" in warning and "more runs" in warning for warning in result.warnings)


def test_a_precision_covers_the_difference_between_policies():
    data = scenario("failures: [{select: [a, b], lifetime: {law: weibull, shape: 2, scale: 1d}}]", ON_A + SHARED, 5000)
    gap = netfate.run(data | {"precision": "25%"}).metric("reliability_difference", policy="share")
    assert max(gap.high - gap.value, gap.value - gap.low) <= 0.25 * gap.value
