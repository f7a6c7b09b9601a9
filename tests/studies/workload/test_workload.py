"""The workload study, against closed forms, cases worked by hand, and SimPy with one event for each task."""

import math
import random
import tracemalloc
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

import netfate
from helpers import assert_estimates, parse
from netfate.faults.streams import RandomStreams
from netfate.kernels.reallocation import STRANDED, TIME, UNSERVED
from netfate.kernels.tasks import tasks_within, time_of
from netfate.report.lookup import find
from netfate.scenario.scenario import load
from netfate.studies.workload import optimal
from netfate.studies.workload.cases import Cases
from netfate.studies.workload.runs import Batch
from reference.workload import one_run

STAR = "topology: {servers: [a, b, c], links: [a--s, b--s, c--s]}\n"


def scenario(text, workload, runs=1, **study):
    usual = {"task_time": [{"select": "servers", "time": "1s"}], "transfer": {"base": "0s"}}
    keys = {"workload": usual | parse(workload), "study": {"kind": "workload", **study}, "runs": runs}
    return parse(STAR) | (parse(text) or {}) | keys


def job(*arguments, **options):
    return netfate.run(scenario(*arguments, **options))


def figures(result, **labels):
    time = find(result, "completion_time", **labels)
    return result.metric("tasks_served", **labels).value, time and time.value


def played(data):
    resolved = load(data).first
    stage = resolved.settings.study._stage(resolved.model)
    return stage, Cases(stage, False, (), ()).cases, Batch(stage).prepare(resolved.model.runs)


MOVE = "policies: {p: {kind: moves, at: %s, moves: [{from: a, to: b, tasks: %d}]}}"
SLOW = "tasks: {a: 10}\ntransfer: {base: 2s, per_task: 1s}\n"


@pytest.mark.parametrize(
    ("events", "workload", "served", "time"),
    [
        ("", SLOW + MOVE % ("0s", 4), 1, 10),
        ("", SLOW + MOVE % ("7.5s", 8), 1, 15.5),
        ("{at: 10s, fail: a}", "tasks: {a: 10}\npolicies: {p: none}", 1, 10),
        ("{at: 3s, fail: a}", "tasks: {a: 30}\ntask_time: [{select: a, time: 100ms}]\npolicies: {p: none}", 1, 3),
        ("{at: 9.5s, fail: a}", "tasks: {a: 10}\npolicies: {p: none}", 0.9, None),
        ("{at: 1s, fail: a}", SLOW + MOVE % ("0s", 10), 1, 22),
        ("{at: 1s, fail: b}", SLOW + MOVE % ("0s", 4), 1, 16),
        ("{at: 1s, fail: b}, {at: 11s, fail: a}", SLOW + MOVE % ("0s", 4), 0.6, None),
        ("{at: 1s, fail: b}", SLOW + "notice: 1s\n" + MOVE % ("2s", 4), 1, 10),
        ("{at: 1s, fail: b}", SLOW + "notice: 1.5s\n" + MOVE % ("2s", 4), 1, 18),
        ("{at: before, fail: b}", SLOW + "notice: 1h\n" + MOVE % ("0s", 4), 1, 10),
        ("{at: 1s, fail: b}, {at: 2s, repair: b}", SLOW + MOVE % ("0s", 4), 1, 10),
        ("{at: 5.5s, fail: a}, {at: 6s, repair: a}", "tasks: {a: 10}\npolicies: {p: none}", 0.5, None),
        ("{at: 2s, fail: b--s}, {at: 30s, repair: b--s}", SLOW + MOVE % ("0s", 4), 1, 38),
        ("{at: 2s, fail: b--s}", SLOW + MOVE % ("0s", 4), 0.6, None),
        ("{at: 2s, fail: [b, b--s]}", SLOW + MOVE % ("0s", 4), 1, 16),
        ("", "tasks: {a: 10}\ncheckpoint: {every: 4, cost: 1s}\npolicies: {p: none}", 1, 13),
        (
            "{at: 7.5s, fail: a}, {at: 20s, repair: a}",
            "tasks: {a: 10}\ncheckpoint: {every: 4, cost: 1s, restart: 3s}\npolicies: {p: none}",
            1,
            31,
        ),
        ("{at: 7.5s, fail: a}", "tasks: {a: 10}\ncheckpoint: {every: 4}\npolicies: {p: none}", 0.4, None),
        (
            "{at: 7.5s, fail: a}",
            "tasks: {a: 10}\nnotice: 2s\ncheckpoint: {every: 4, takeover: true}\npolicies: {p: none}",
            1,
            12.5,
        ),
        ("{at: 1s, fail: c}", "tasks: {a: 30}\ntransfer: {base: 2s}\npolicies: {p: speed}", 1, 20),
        (
            "{at: before, fail: c}, {at: 10s, repair: c}",
            "tasks: {a: 50}\npolicies: {p: {kind: speed, again: true}}",
            1,
            20,
        ),
    ],
)
def test_cases_worked_by_hand(events, workload, served, time):
    assert figures(job(f"events: [{events}]", workload), policy="p") == (approx(served), time and approx(time))


def test_the_plane_shows_in_the_job_and_the_path_gives_the_transfer_time():
    network = """
topology: {servers: [a, b], links: [a--s1, s1--s2, s1--s3, s3--s2, s2--b], link_delay: 1ms, link_capacity: 80Mbps}
events: [{at: 1s, fail: s1--s2}]
planes: {ideal: ideal, slow: {kind: fixed, delay: 30s}}
"""
    result = job(network, "tasks: {a: 10}\ntransfer: {task_size: 10MB}\n" + MOVE % ("0s", 5), deadline="20s")
    assert figures(result, policy="p", plane="ideal") == (1, approx(10.003))
    assert result.metric("completion_difference", plane="slow", versus="ideal").value == approx(30)
    assert [result.metric("deadline_met", plane=plane).value for plane in ("ideal", "slow")] == [1, 0]


def test_allocations_and_the_shares_of_each_policy():
    faults = """
failures: [{select: a, mttf: 100s}]
risk_groups: [{members: [a, b], strikes: {law: exponential, mean: 50s}, hit: 0.5}]
"""
    workload = "task_time: [{select: servers, time: 1s}, {select: c, time: 500ms}]\n"
    for allocation, starts in (
        ("{}", [334, 333, 333]),
        ("{by: speed}", [250, 250, 500]),
        ("{select: b}", [0, 1000, 0]),
    ):
        assert (
            played(scenario(faults, f"{workload}tasks: 1000\nallocation: {allocation}"))[0].job.tasks.tolist() == starts
        )
    policies = "policies: {s: speed, r: reliability, c: correlation, half: {kind: speed, fraction: 50%}}"
    result = job(faults, f"{workload}tasks: {{a: 1000}}\n{policies}")
    sound = np.array([1 - 2 / 3, 1 - 1 / 3, 2])
    for name, weights in (("s", np.array([1, 1, 2])), ("r", sound), ("c", sound * [0.75, 0.75, 1])):
        assert result.metric("tasks_moved", policy=name).value == np.floor(1000 * weights / weights.sum())[1:].sum()
    assert result.metric("tasks_moved", policy="half").value == 375


def test_differences_that_are_the_same_in_every_run_have_no_spread():
    workload = "tasks: {a: 11}\ntask_time: [{select: [a, b], time: 300ms}]\npolicies: {r: speed, o: none}"
    assert job("failures: [{select: servers, mttf: 1y}]", workload, 1000).metric("completion_difference").low is None


def test_a_dead_sender_does_not_mend_a_dead_link():
    network = "topology: {links: [a--b]}\nevents: [{at: before, fail: a--b}, {at: 60s, fail: a}]"
    assert figures(job(network, "tasks: {a: 10}\ntask_time: [{select: nodes, time: 1s}]\npolicies: {p: speed}")) == (
        0.5,
        None,
    )


def test_a_strike_that_is_sure_to_take_everyone_gives_no_shares():
    group = "risk_groups: [{members: servers, strikes: {law: exponential, mean: 1h}}]"
    assert job(group, "tasks: {a: 9}\npolicies: {p: correlation}").metric("tasks_moved").value == 0


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        ("{law: exponential, mean: 2s}", stats.expon(scale=2)),
        ("{law: pareto, shape: 1.5, scale: 1s}", stats.pareto(1.5)),
        ("{law: weibull, shape: 0.5, scale: 1s}", stats.weibull_min(0.5)),
        ("{law: gamma, shape: 3, scale: 1s}", stats.gamma(3)),
    ],
)
def test_task_times_follow_their_law_and_counting_is_the_inverse_of_adding(law, truth):
    stage = played(scenario("", f"tasks: 9\ntask_time: [{{select: a, time: {law}}}]"))[0]
    timings = stage.job.timings(RandomStreams(1, range(1)))
    totals = np.array([time_of(timings, 0, 0, count) for count in range(30_001)])
    times = np.diff(totals) / 1e6
    assert stats.kstest(times, truth.cdf).pvalue > 0.001
    assert stats.kstest(truth.sf(times[times > truth.isf(0.01)]) * 100, "uniform").pvalue > 0.001
    fresh = stage.job.timings(RandomStreams(1, range(1)))
    for count in (20_000, 0, 7, 29_999, 4096):
        assert tasks_within(fresh, 0, 0, totals[count : count + 2].mean(), 10**6) == count


def test_closed_forms_by_simulation_and_by_the_hybrid_method():
    faults = "failures: [{select: a, mttf: 300s}, {select: b, mttf: 600s}]"
    times = "[{select: a, time: {law: exponential, mean: 2s}}, {select: b, time: {law: gamma, shape: 2, mean: 1s}}]"
    result = job(faults, f"tasks: {{a: 40, b: 60}}\ntask_time: {times}", 20_000)
    a, b = 300 / 302, (1200 / 1201) ** 2
    assert_estimates(result.metric("service_reliability"), a**40 * b**60)
    assert result.metric("hybrid_reliability").value == approx(a**40 * b**60, abs=1e-6)
    served = sum(a**n for n in range(1, 41)) + sum(b**n for n in range(1, 61))
    assert_estimates(result.metric("tasks_served"), served / 100)


def test_a_group_against_its_independent_twins():
    group = "risk_groups: [{members: [a, b], strikes: {law: exponential, mean: 100s}, hit: 0.6}]"
    workload = "tasks: {a: 1, b: 3}\ntask_time: [{select: servers, time: {law: exponential, mean: 30s}}]"
    result = job(group, workload, 40_000, uncorrelated=True)
    busy = stats.gamma(1, scale=30).sf, stats.gamma(3, scale=30).sf

    def mean(function):
        return integrate.quad(lambda t: function(t) * math.exp(-t / 100) / 100, 0, np.inf)[0]

    together = mean(lambda t: (1 - 0.6 * busy[0](t)) * (1 - 0.6 * busy[1](t)))
    assert_estimates(result.metric("service_reliability"), together)
    assert result.metric("hybrid_reliability").value == approx(together, abs=1e-4)
    for twin, hit in (("independent", 0.6), ("spread", 0.4)):
        apart = math.prod(1 - hit * mean(own) for own in busy)
        assert_estimates(result.metric("service_reliability", failures=twin), apart)
        gap = result.metric("reliability_difference", failures=twin)
        assert abs(gap.value - (apart - together)) < gap.high - gap.low


PAPER = """
tasks: {a: 60, b: 5}
task_time:
  - {select: servers, time: {law: pareto, shape: 2.5, scale: 600ms}}
  - {select: c, time: {law: exponential, mean: 250ms}}
transfer: {base: 2s, per_task: 200ms, law: exponential}
notice: {law: exponential, mean: 4s}
"""
LIVES = "failures: [{select: servers, lifetime: {law: weibull, shape: 0.8, scale: 120s}}]\n"


def test_the_same_distribution_as_one_event_for_each_task():
    stream, runs = random.Random(1), 4000
    slow, fast = lambda: 0.6 * stream.paretovariate(2.5), lambda: stream.expovariate(4)
    delays = {
        "transfer": lambda size: stream.expovariate(1 / (2 + size / 5)),
        "notice": lambda: stream.expovariate(1 / 4),
    }
    served, times = np.array(
        [
            one_run(
                [60, 5, 0], [slow, slow, fast], [1, 1, 4], [stream.weibullvariate(120, 0.8) for _ in "abc"], 6, **delays
            )
            for _ in range(runs)
        ]
    ).T
    _, cases, ours = played(scenario(LIVES, PAPER + "policies: {p: {kind: speed, at: 6s}}", runs))
    found = ours.play(cases[0])
    assert stats.ks_2samp(65 - found[:, UNSERVED], served).pvalue > 0.001
    assert stats.ks_2samp(found[found[:, UNSERVED] == 0, TIME] / 1e6, times[served == 65]).pvalue > 0.001


def test_the_hybrid_method_matches_simpy_and_is_sharper_and_says_where_it_does_not_apply():
    groups = "risk_groups: [{strikes: {law: weibull, shape: 2, mean: 40s},"
    groups += " one_of: [{members: [a, c], hit: 0.35}, {members: b}]}]"
    data = scenario(LIVES + groups, PAPER + "policies: {now: speed, later: {kind: speed, at: 1s}}", 20_000)
    result, (_, cases, runs) = netfate.run(data), played(data | {"runs": 6000, "seed": 2})
    hybrid, simulated = (result.metric(name, policy="now") for name in ("hybrid_reliability", "service_reliability"))
    done = runs.simulate(cases[0])[:, UNSERVED] == 0
    assert abs(hybrid.value - done.mean()) < 4 * done.std() / len(done) ** 0.5
    assert_estimates(simulated, hybrid.value)
    assert hybrid.high - hybrid.low < 0.8 * (simulated.high - simulated.low)
    assert "depend on how the run goes" in result.metric("hybrid_applies", policy="later").labels["reason"]
    assert "does not apply to later" in result.to_html()


@st.composite
def jobs(draw, is_plain):
    def one(*choices):
        return draw(st.sampled_from(choices))

    laws = "1s", "2s", {"law": "exponential", "mean": "1s"}, {"law": "empirical", "values": ["1s", "3s"]}
    tasks = {name: draw(st.integers(name == "a", 25)) for name in "abc"}
    moves = [{"from": "a", "to": one("b", "c"), "tasks": draw(st.integers(1, tasks["a"]))}]
    policy = one({"kind": "moves", "moves": moves}, {"kind": "speed"}, {"kind": "correlation"}, {"kind": "reliability"})
    workload = {
        "tasks": tasks,
        "task_time": [{"select": name, "time": one(*laws)} for name in "abc"],
        "transfer": {"base": one("0s", "3s"), "per_task": one("0s", "1s"), "law": one("fixed", "exponential")},
        "notice": one("0s", *laws),
        "policies": {"p": policy | {"at": one("0s", "2s", "7s"), "fraction": one(1, 0.5)}},
    }
    repair = {} if is_plain else one({}, {"mttr": "5s"}, {"repair": "2s"})
    data = parse(STAR) | {
        "failures": [{"select": "servers", "mttf": one("10s", "60s"), **repair}],
        "risk_groups": [{"members": ["a", "b"], "strikes": {"law": "fixed", "value": "7s"}, "hit": 0.4, **repair}],
        "events": one([], [{"at": one("before", "0s", "2s", "5s"), "fail": one("a", "b", "c")}]),
        "workload": workload,
        "study": {"kind": "workload", **({} if is_plain else one({}, {"horizon": "12s"}))},
        "runs": 12,
    }
    if not is_plain:
        data["failures"] += one([], [{"select": "links", "mttf": "20s", "mttr": "4s"}])
        data["topology"]["servers_forward"] = one(False, True)
        workload |= one({}, {"checkpoint": {"every": one(1, 4), "cost": one("0s", "1s"), "takeover": one(False, True)}})
        workload["policies"]["p"] |= {} if "moves" in policy else {"again": one(False, True)}
    return data


@given(jobs(is_plain=True))
def test_the_kernel_and_simpy_agree_run_by_run(data):
    _, cases, runs = played(data)
    compiled, simulated = runs.play(cases[0]), runs.simulate(cases[0])
    assert compiled[:, UNSERVED].tolist() == simulated[:, UNSERVED].tolist()
    done = compiled[:, UNSERVED] == 0
    assert compiled[done] == approx(simulated[done])


@given(jobs(is_plain=False))
def test_no_task_is_created_or_goes_missing(data):
    """A simulation asserts that those served, lost and stranded add up. With checkpoints none is ever lost."""
    stage, cases, runs = played(data)
    found = runs.simulate(cases[0])
    assert (found[:, STRANDED] >= 0).all() and (found[:, STRANDED] <= found[:, UNSERVED]).all()
    assert (found[:, UNSERVED] <= stage.job.tasks.sum()).all()
    if "checkpoint" in data["workload"]:
        assert (found[:, STRANDED] == found[:, UNSERVED]).all()


@settings(max_examples=settings.default.max_examples // 4)
@given(st.tuples(st.integers(1, 4), st.integers(0, 2), st.integers(0, 1)), st.permutations(["1s", "2s", "300ms"]))
def test_the_search_finds_what_trying_every_matrix_does(tasks, times):
    workload = {"tasks": dict(zip("abc", tasks, strict=True)), "transfer": {"base": "200ms", "per_task": "100ms"}}
    workload["task_time"] = [{"select": name, "time": time} for name, time in zip("abc", times, strict=True)]
    lives = "failures: [{select: servers, lifetime: {law: weibull, shape: 2, mean: 3s}}]"
    data = scenario(lives, "tasks: 1", 300) | {"first_run": optimal.FIRST_RUN}
    data["workload"] = workload | {"policies": {"best": {"kind": "optimal", "at": "0s", "search_runs": 300}}}
    _, (case,), runs = played(data)
    rows = [
        [row for row in product(range(own + 1), repeat=3) if sum(row) <= own and not row[n]]
        for n, own in enumerate(tasks)
    ]

    def failures(plan):
        return (runs.play(case._replace(plan=plan))[:, UNSERVED] > 0).sum()

    every = (case.plan._replace(rules=np.array(moves, float), fraction=1.0) for moves in product(*rows))
    assert failures(case.plan) == min(map(failures, every))


def test_the_climb_comes_close_to_the_true_optimum_and_reports_fresh_runs():
    lives = "failures: [{select: servers, lifetime: {law: weibull, shape: 2, scale: 1000s}}]"
    times = "[{select: a, time: 1s}, {select: b, time: 500ms}, {select: c, time: 2s}]"
    result = job(lives, f"tasks: {{a: 1000}}\ntask_time: {times}\npolicies: {{best: optimal}}", 20_000)
    moved = {m.labels["to"]: m.value for m in result.metrics if m.name == "optimal_move"}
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


class HandOver(netfate.Policy, kind="hand-over"):
    to: str = "b"
    share: float = 0.5

    def moves(self, view):
        return {self.to: int(view.queue * self.share)} if view.server == "a" else {}


def test_a_policy_from_python_and_its_mistakes(tmp_path):
    listed = "{kind: moves, at: 3s, moves: [{from: a, to: b, tasks: 20}]}"
    result = job(
        "failures: [{select: a, mttf: 1min}]",
        f"tasks: {{a: 43}}\npolicies: {{own: {{kind: hand-over, at: 3s}}, listed: {listed}}}",
        200,
    )
    assert figures(result, policy="own") == approx(figures(result, policy="listed"))
    assert netfate.run(netfate.Result.load(result.save(tmp_path).parent).scenario).metrics == result.metrics
    for keys, message in (
        ("to: z", "sends to z"),
        ("share: 2", "sends 8 tasks, and its queue has 4"),
        ("share: -1", "from 0 up"),
    ):
        with pytest.raises(netfate.InputError, match=message):
            job("", f"tasks: {{a: 4}}\npolicies: {{p: {{kind: hand-over, {keys}}}}}")


def test_curves_share_their_runs_and_workers_change_nothing():
    data = scenario(LIVES, PAPER + "policies: {stay: none, p: speed}", 1200, fractions=[0, 1], instants=["0s", "1h"])
    result = netfate.run(data)
    for labels, policy in (({"fraction": 0}, "stay"), ({"at": 3600}, "stay"), ({"fraction": 1}, "p"), ({"at": 0}, "p")):
        assert figures(result, policy="p", **labels) == approx(figures(result, policy=policy))
    assert netfate.run(data, workers=2).metrics == result.metrics
    assert "Reliability against the fraction moved" in result.to_html()


def test_memory_does_not_grow_with_the_tasks():
    peaks = []
    for tasks in (1000, 1000, 10_000_000):
        tracemalloc.start()
        job("", f"tasks: {tasks}\ntask_time: [{{select: servers, time: {{law: exponential, mean: 1s}}}}]", horizon="1y")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("workload", "message"),
    [
        ("tasks: {z: 1}", "workload.tasks.z: no server is named z"),
        ("tasks: {s: 1}", "s has no task_time"),
        ("tasks: {a: 0}", "A job needs one"),
        ("tasks: {a: 1}\nallocation: {by: speed}", "allocation: tasks says where"),
        ("tasks: 5\ntask_time: [{select: links, time: 1s}]", "is a link"),
        ("tasks: 5\ntask_time: [{select: a, time: {law: pareto, shape: 1, scale: 1s}}]", "no finite mean"),
        ("tasks: 5\ntransfer: {task_size: 1MB}", "needs the capacity of a--s"),
        ("tasks: {a: 5}\n" + MOVE % ("0s", 6), r"moves\[0\]: a would send 6 of its 5"),
        ("tasks: 5\npolicies: {p: {kind: moves, moves: [{form: a, to: b, tasks: 1}]}}", "Did you mean from"),
        ("tasks: 5\npolicies: {p: sped}", "Did you mean speed"),
    ],
)
def test_bad_input(workload, message):
    with pytest.raises(netfate.InputError, match=message):
        job("", workload)
