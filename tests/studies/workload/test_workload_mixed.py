"""The workload study against a Markov chain, and its models without correlation against closed forms."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from workload_scenarios import run_job

import netfate
from netfate.report.lookup import find
from netfate.report.workload.text import summarise
from random_faults import a_share_of_examples, assert_is_part, laws, victims
from reference.job_chain import Cause, Job, by_speed, solve

SERVER_OF = {"a": 0, "b": 1, "disk": 1}
DEADLINE, HORIZON, FOR_EVER = 6, 12, 250


def assert_near(metric, truth):
    """The truth is within about 4.5 standard errors, on the side of the interval where it lies."""
    end = metric.low if truth < metric.value else metric.high
    assert metric.value == approx(truth, abs=2.3 * abs((metric.value if end is None else end) - metric.value) + 1e-9)


@st.composite
def jobs(draw):
    """Draw a scenario and the same job for the chain. In some, failures are so rare that they are forced."""
    rarity = draw(st.sampled_from([1, 1, 1000]))
    repairs = st.sampled_from(draw(st.sampled_from([[None], [4], [None, 2, 4]])))
    failures, groups, spares, causes, start_down = [], [], {}, [], [0, 0]

    def cause(lifetime_key, taken, units=1):
        mttf, mttr = draw(st.sampled_from([8, 20])), draw(repairs)
        stages = draw(st.sampled_from([1, 2])) if units == 1 else 1
        mttf = round(mttf * rarity ** (1 / stages / units))
        law = {"law": "exponential"} if stages == 1 else {"law": "gamma", "shape": stages}
        servers = [(chance, frozenset(map(SERVER_OF.get, names))) for chance, names in taken]
        causes.append(Cause(servers, mttf, stages, mttr, units))
        return {lifetime_key: law | {"mean": f"{mttf}s"}} | ({"mttr": f"{mttr}s"} if mttr else {})

    for name in draw(st.lists(st.sampled_from(list(SERVER_OF)), min_size=1, max_size=2, unique=True)):
        units = 1 if name == "b" else draw(st.integers(1, 2))
        spares |= {name: 1} if units > 1 else {}
        if draw(st.sampled_from([False, False, False, True])):
            failures.append({"select": name, "probability": (probability := 0.3 / rarity ** (1 / units))})
            start_down[SERVER_OF[name]] += (1 - start_down[SERVER_OF[name]]) * probability**units
        else:
            failures.append({"select": name} | cause("lifetime", [(1, [name])], units))
    for _ in range(draw(st.integers(0, 3 - len(causes) - bool(spares))) if len(causes) < 3 else 0):
        keys, taken = draw(victims(list(SERVER_OF)))
        groups.append(keys | cause("strikes", taken))

    tasks, times = (draw(st.integers(1, 4)), draw(st.integers(0, 2))), (1.5, draw(st.sampled_from([0.5, 2])))
    every, transfer = draw(st.sampled_from([None, 1, 2])), draw(st.sampled_from([0, 2]))
    takeover, moved = bool(every and not transfer and draw(st.booleans())), draw(st.integers(1, tasks[0]))
    listed = {"kind": "moves", "moves": [{"from": "a", "to": "b", "tasks": moved}]}
    policy, rule = draw(st.sampled_from([("speed", by_speed), (listed, lambda _: (0, moved))]))
    workload = {
        "tasks": dict(zip("ab", tasks, strict=True)),
        "task_time": [
            {"select": name, "time": {"law": "exponential", "mean": f"{time}s"}}
            for name, time in zip("ab", times, strict=True)
        ],
        "transfer": {"base": f"{transfer}s", "law": "exponential"},
        "policies": {"stay": "none", "move": policy},
    } | ({"checkpoint": {"every": every, "takeover": takeover}} if every else {})
    horizon = draw(st.sampled_from([HORIZON, FOR_EVER]))
    scenario = {
        "topology": {"servers": ["a", "b"], "links": ["a--s", "b--s"]},
        "components": {"disk": {"part_of": "b"}},
        "failures": failures,
        "risk_groups": groups,
        "spares": spares,
        "workload": workload,
        "study": {"kind": "workload", "deadline": f"{DEADLINE}s"} | ({"horizon": "12s"} if horizon == HORIZON else {}),
        "runs": 250 if rarity == 1 else 60,
    }
    job = Job(tasks, times, causes, tuple(start_down), transfer, every, takeover)
    return scenario, job, {"stay": lambda _: (0, 0), "move": rule}, horizon


@a_share_of_examples(0.15)
@given(jobs())
def test_a_mixed_job_matches_its_markov_chain(case):
    scenario, job, policies, horizon = case
    result = netfate.run(scenario, workers=1)
    truths = {name: solve(job, policy, DEADLINE, horizon) for name, policy in policies.items()}
    for policy, truth in truths.items():
        for name, value in truth.items():
            assert_near(result.metric(name, policy=policy), value)
        met, finished, served = (
            result.metric(name, policy=policy) for name in ("deadline_met", "service_reliability", "tasks_served")
        )
        assert_is_part(met, finished)
        assert_is_part(finished, served)
        if (hybrid := find(result, "hybrid_reliability", policy=policy)) and hybrid.low is not None:
            assert_near(hybrid, truth["service_reliability"])
        elif hybrid:
            assert hybrid.value == approx(truth["service_reliability"], abs=3e-4)
    for name, of in (("reliability", "service_reliability"), ("served", "tasks_served"), ("deadline", "deadline_met")):
        assert_near(result.metric(f"{name}_difference"), truths["move"][of] - truths["stay"][of])
    if praised := [policy for policy in policies if f"{policy}, the best here" in summarise(result).answer]:
        assert result.metric("deadline_met", policy=praised[0]).value == max(
            result.metric("deadline_met", policy=policy).value for policy in policies
        )


def test_a_unit_and_its_spare_are_forced_to_fail_during_one_long_task():
    workload = "tasks: {a: 1}\ntask_time: [{select: a, time: {law: exponential, mean: 1.5s}}]"
    result = run_job("failures: [{select: a, mttf: 253s, mttr: 4s}]\nspares: {a: 1}", workload, 100)
    job = Job((1, 0), (1.5, 1), [Cause([(1, frozenset([0]))], 253, mttr=4, units=2)], (0, 0), 0, None, False)
    truth = solve(job, lambda _: (0, 0), DEADLINE, FOR_EVER)["service_reliability"]
    assert_near(result.metric("service_reliability"), truth)


SERVERS, TASK_TIME = ["a", "b", "c"], 50
ONE_TASK_EACH = f"tasks: 3\ntask_time: [{{select: servers, time: {TASK_TIME}s}}]"


@st.composite
def struck_servers(draw):
    """Draw overlapping groups that are never repaired, and the probability that each server is struck in time."""
    groups, spared, mean = [], dict.fromkeys(SERVERS, 1), draw(st.sampled_from([60, 60, 60, 30_000]))
    for _ in range(draw(st.integers(1, 4))):
        (strikes, law), (keys, taken) = draw(laws(mean)), draw(victims(SERVERS, 3))
        groups.append({"strikes": strikes, **keys})
        for server in SERVERS:
            spared[server] *= 1 - law.cdf(TASK_TIME) * sum(chance for chance, names in taken if server in names)
    return groups, list(spared.values()), 4000 if mean == 60 else 60


def assert_twins(result, spared):
    """Each server has one task, so `tasks_served` is the share of the servers that are spared."""
    mean = sum(spared) / len(spared)
    for labels in ({}, {"failures": "independent"}, {"failures": "spread"}):
        assert_near(result.metric("tasks_served", **labels), mean)
    assert_near(result.metric("service_reliability", failures="independent"), math.prod(spared))
    assert_near(result.metric("service_reliability", failures="spread"), mean ** len(spared))


@a_share_of_examples(0.25)
@given(struck_servers())
def test_as_many_servers_fail_without_correlation(case):
    groups, spared, runs = case
    assert_twins(run_job(str({"risk_groups": groups}), ONE_TASK_EACH, runs, uncorrelated=True), spared)


@pytest.mark.parametrize(("mean", "runs"), [(30, 300), (10_000, 60)], ids=["often", "forced"])
def test_as_many_servers_fail_if_strikes_recur(mean, runs):
    """A mean hit for each strike would reach every server in the end, although the group spares c."""
    group = f"{{members: [a, b], hit: {{a: 1, b: 0.2}}, strikes: {{law: exponential, mean: {mean}s}}, repair: 1us}}"
    result = run_job(f"risk_groups: [{group}]", ONE_TASK_EACH, runs, uncorrelated=True)
    assert_twins(result, [math.exp(-hit * TASK_TIME / mean) for hit in (1, 0.2, 0)])
    lost = result.metric("tasks_served", failures="spread")
    assert lost.high - lost.low < 1.2 * (1 - lost.value)


def test_crews_keep_the_models_from_being_equal_and_that_is_said():
    group = "risk_groups: [{members: [a, b], strikes: {law: exponential, mean: 1h}, mttr: 1min}]\ncrews: 1"
    assert any("crew of its own" in text for text in run_job(group, ONE_TASK_EACH, uncorrelated=True).warnings)
