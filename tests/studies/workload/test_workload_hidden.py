"""Rare incidents that decide a job, among frequent ones that do not. Each is tested against a closed form."""

import math

import pytest
from test_workload_rare import DAY, YEAR, assert_near, text_of
from workload_scenarios import run_job

import netfate
from netfate.report.lookup import named

HOUR = 3600
MANY = [f"n{number}" for number in range(30)]
BIG_STAR = f"topology: {{servers: [a, b, {', '.join(MANY)}], links: [a--s, b--s, {'--s, '.join(MANY)}--s]}}\n"
PAIR = "topology: {servers: [a, b], links: [a--b]}\n"
DETOUR = "topology: {servers: [a, b], links: [a--x, x--y, y--b, x--z, z--y, z--site], link_delay: 1ms}\n"
SEND = "policies: {stay: none, send: {kind: moves, moves: [{from: a, to: b, tasks: %d}]}}\n"
ALL_TO_B = "tasks: {a: 1}\ntransfer: {base: 100s}\npolicies: {send: {kind: moves, moves: [{from: a, to: b, tasks: 1}]}}"


def tasks(others, **first):
    return f"tasks: {first | dict.fromkeys(MANY, others)}\n"


def fixed(time):
    return f"repair: {{law: fixed, value: {time}}}"


def mostly(usual, longest, count):
    return f"repair: {{law: empirical, values: [{f'{usual}, ' * (count - 1)}{longest}]}}"


def strata(result):
    return {row.labels["of"] for row in named(result, "forced_samples")}


def test_links_that_no_batch_crosses_do_not_hide_those_that_one_does():
    faults = f"failures: [{{select: links, mttf: 100h, {fixed('1h')}}}]\nstart: steady"
    result = run_job(BIG_STAR + faults, tasks(10, a=12) + "transfer: {base: 1s}\n" + SEND % 2, 40)
    # Either of two links is down at the start, for half a repair on average. The job has 7 s to spare.
    assert_near(result.metric("completion_time", policy="send"), 2 / 101 * (HOUR / 2 - 7), 10)
    assert "With stay, the best here" in text_of(result)


def test_the_links_of_a_policy_whose_moves_are_not_known():
    class ToB(netfate.Policy, kind="to-b"):
        def moves(self, view):
            return {"b": 2} if view.server == "a" else {}

    faults = f"failures: [{{select: links, mttf: 100h, {fixed('1h')}}}]\nstart: steady"
    result = run_job(BIG_STAR + faults, tasks(10, a=12) + "transfer: {base: 1s}\npolicies: {p: {kind: to-b}}", 4)
    assert strata(result) == {"network"}


def test_servers_with_time_to_spare_do_not_hide_the_one_that_ends_the_job():
    faults = f"failures: [{{select: servers, mttf: 4000s, {fixed('10s')}}}]"
    result = run_job(BIG_STAR + faults, tasks(40, a=100) + "checkpoint: {every: 1}", 40)
    assert_near(result.metric("completion_time"), 100 / 4000 * 10.5, 100)


def test_the_work_that_two_policies_share_does_not_hide_that_in_which_they_differ():
    faults = f"failures: [{{select: b, mttf: 400s, {fixed('1h')}}}]"
    result = run_job(PAIR + faults, "tasks: {a: 102, b: 100}\ncheckpoint: {every: 1}\n" + SEND % 1, 80, horizon="1d")
    # The moved task saves 1 s if b never fails, costs 1 s if it fails anyway, and adds a second of failures.
    spared = math.exp(-100 / 400)
    truth = 1 / 400 * (HOUR + 0.5) - spared + (1 - spared)
    assert_near(result.metric("completion_difference", policy="send"), truth, sharpness=0.3)


def test_a_likely_hit_does_not_hide_an_unlikely_one():
    group = f"risk_groups: [{{members: [b, c], strikes: {{law: exponential, mean: 1d}}, {fixed('1d')}, "
    workload = "tasks: {a: 100}\ncheckpoint: {every: 1}\n" + SEND % 50
    result = run_job(group + "hit: {b: 0.002, c: 0.8}}]", workload, 60)
    assert_near(result.metric("completion_time", policy="send"), 50 * 0.002, 50)


def test_hits_on_idle_servers_do_not_hide_an_equal_one_on_the_receiver():
    group = f"risk_groups: [{{members: servers, strikes: {{law: exponential, mean: 1d}}, {fixed('1d')}, hit: 0.02}}]"
    result = run_job(BIG_STAR + group, "tasks: {a: 100}\ncheckpoint: {every: 1}\n" + SEND % 50, 60)
    assert_near(result.metric("completion_time", policy="send"), 50 * (1 - 0.98**2), 50)


@pytest.mark.parametrize("hit", [0.03, 0.2])
def test_one_strike_hits_all_the_servers_that_could_take_over(hit):
    group = f"risk_groups: [{{members: servers, strikes: {{law: exponential, mean: 1y}}, hit: {hit}}}]"
    result = run_job(group, "tasks: {a: 100}\ncheckpoint: {every: 1, takeover: true}", 120)
    assert_near(result.metric("service_reliability"), -100 / YEAR * hit**3, 1, sharpness=0.25)


@pytest.mark.parametrize(("mttf", "count"), [(300, 500), (5, 5000)])
def test_one_long_repair_of_a_link_among_many_short_ones(mttf, count):
    faults = f"failures: [{{select: links, mttf: {mttf}s, {mostly('1ms', '500s', count)}}}]"
    result = run_job(PAIR + faults, ALL_TO_B, 30, horizon="20min")
    assert_near(result.metric("completion_time"), 100 / mttf * (0.001 + 500 / count), 101, sharpness=0.25)


def test_one_long_repair_of_a_server_among_many_short_ones():
    faults = f"failures: [{{select: a, mttf: 6s, {mostly('1ms', '500s', 5000)}}}]"
    workload = "tasks: {a: 100}\ntask_time: [{select: a, time: 1s}]\ncheckpoint: {every: 1}"
    result = run_job(PAIR + faults, workload, 30, horizon="20min")
    assert strata(result) == {"servers"}
    assert_near(result.metric("completion_time"), 100 * (6 + 0.101) * math.expm1(1 / 6) - 100, 100, sharpness=0.1)


def test_a_tail_that_cannot_be_forced_is_allowed_for():
    faults = f"failures: [{{select: links, mttf: 300ms, {mostly('1ms', '500s', 50_000)}}}]"
    workload = "tasks: {a: 103}\ntransfer: {base: 100s}\n" + SEND % 1
    result = run_job(PAIR + faults, workload, 12, horizon="20min")
    time = result.metric("completion_time", policy="send")
    assert time.value < 103 and time.high > 102 + 100 / 0.3 * (500 / 50_000)
    assert any("cannot be forced" in warning for warning in result.warnings)
    assert "best here" not in text_of(result)


def test_a_wait_for_more_crews_than_can_be_forced_is_allowed_for():
    faults = f"failures: [{{select: a, mttf: 1d, {fixed('1s')}}}, {{select: {MANY}, mttf: 20d, mttr: 1d}}]\n"
    workload = "tasks: {a: 100}\ntask_time: [{select: a, time: 1s}]\ncheckpoint: {every: 1}"
    result = run_job(BIG_STAR + faults + "crews: 5\nwarmup: 10d", workload, 12)
    assert any("all 5 crews are busy cannot be forced" in warning for warning in result.warnings)
    # The machine-repair queue has all its crews busy 1.3% of the time, and the first is free after a fifth of a day.
    assert result.metric("completion_time").high > 100 + 100 / DAY * 0.013 * DAY / 5


@pytest.mark.parametrize(
    ("control", "outage"), [("out-of-band", "controllers"), ("in-band", "[z--site]")], ids=["down", "cut off"]
)
def test_a_link_fails_while_the_plane_has_no_controller(control, outage):
    faults = f"failures: [{{select: [x--y], mttf: 10d, {fixed('1d')}}}, "
    faults += f"{{select: {outage}, mttf: 1000h, {fixed('1h')}}}]"
    planes = f"\nplanes: {{ideal: ideal, sdn: {{kind: sdn, control: {control}, controllers: {{c: site}}}}}}\n"
    result = run_job(DETOUR + faults + planes, ALL_TO_B, 60)
    # The controller is lost first, both within the 100 s of the transfer. The batch then waits for most of the hour.
    gap = 100**2 / 2 / (1000 * HOUR) / (10 * DAY) * (HOUR - 100 / 3)
    difference = result.metric("completion_difference", plane="sdn")
    assert "control" in strata(result)
    assert_near(difference, gap, sharpness=0.3)


def test_a_failure_on_the_path_among_frequent_failures_elsewhere():
    links = f"a--x, x--y, y--b, x--z, z--y, {'--z, '.join(MANY)}--z"
    faults = f"topology: {{servers: [a, b], links: [{links}]}}\n"
    faults += "planes: {ideal: ideal, fixed: {kind: fixed, delay: 1min}}\n"
    faults += f"failures: [{{select: {['x--y', *(f'{name}--z' for name in MANY)]}, mttf: 3h, {fixed('20s')}}}]"
    result = run_job(faults, ALL_TO_B, 40)
    assert_near(result.metric("completion_difference", plane="fixed"), 100 / (3 * HOUR) * 20)


def test_a_small_silent_share_of_frequent_failures_on_the_path():
    faults = f"failures: [{{select: [x--y], mttf: 300s, {fixed('10s')}, silent: 1%}}]\n"
    result = run_job(DETOUR + faults + "planes: {p: {kind: ospf, spf_delay: 1ms, carrier_delay: 1ms}}", ALL_TO_B, 40)
    # Only the repair ends the wait after a silent failure. The other failures cost a few milliseconds.
    assert_near(result.metric("completion_time"), 100 / 310 * 0.01 * 10, 101)


def test_a_link_waits_for_a_crew_whose_short_jobs_are_frequent():
    faults = f"""
topology: {{servers: [a, b], links: [a--b, p--q, q--r]}}
failures:
  - {{select: [a--b], mttf: 200s, {fixed("1ms")}}}
  - {{select: [p--q], mttf: 10s, {fixed("10ms")}}}
  - {{select: [q--r], mttf: 1y, {fixed("1000s")}}}
crews: 1
"""
    result = run_job(faults, ALL_TO_B, 60, horizon="20min")
    # The long repair begins at t, and the link fails after a further u with t + u below 100 s.
    wait = sum((100 - u) * math.exp(-u / 200) / 200 * (1000 - u) for u in (step + 0.5 for step in range(100))) / YEAR
    assert_near(result.metric("completion_time"), wait + 0.5 * 0.001, 101, sharpness=0.3)
