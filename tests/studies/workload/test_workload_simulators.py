"""The compiled kernel, the SimPy simulation, and a reference with one event for each task, against each other."""

import random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from workload_scenarios import LIFETIMES, PAPER, STAR, prepare, scenario

from helpers import parse
from netfate.kernels.reallocation import STRANDED, TIME, UNSERVED
from reference.workload import one_run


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
    _, cases, run_set = prepare(scenario(LIFETIMES, PAPER + "policies: {p: {kind: speed, at: 6s}}", runs))
    outcomes = run_set.outcomes(cases[0])
    assert stats.ks_2samp(65 - outcomes[:, UNSERVED], served).pvalue > 0.001
    assert stats.ks_2samp(outcomes[outcomes[:, UNSERVED] == 0, TIME] / 1e6, times[served == 65]).pvalue > 0.001


@st.composite
def jobs(draw, fits_kernel):
    """Draw a small scenario. Unless it must fit the kernel, it may use any feature that needs SimPy."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    distributions = "1s", "2s", {"law": "exponential", "mean": "1s"}, {"law": "empirical", "values": ["1s", "3s"]}
    tasks = {name: draw(st.integers(name == "a", 25)) for name in "abc"}
    moves = [{"from": "a", "to": pick("b", "c"), "tasks": draw(st.integers(1, tasks["a"]))}]
    policy = pick(
        {"kind": "moves", "moves": moves}, {"kind": "speed"}, {"kind": "correlation"}, {"kind": "reliability"}
    )
    workload = {
        "tasks": tasks,
        "task_time": [{"select": name, "time": pick(*distributions)} for name in "abc"],
        "transfer": {"base": pick("0s", "3s"), "per_task": pick("0s", "1s"), "law": pick("fixed", "exponential")},
        "notice": pick("0s", *distributions),
        "policies": {"p": policy | {"at": pick("0s", "2s", "7s"), "fraction": pick(1, 0.5)}},
    }
    repair = {} if fits_kernel else pick({}, {"mttr": "5s"}, {"repair": "2s"})
    data = parse(STAR) | {
        "failures": [{"select": "servers", "mttf": pick("10s", "60s"), **repair}],
        "risk_groups": [{"members": ["a", "b"], "strikes": {"law": "fixed", "value": "7s"}, "hit": 0.4, **repair}],
        "events": pick([], [{"at": pick("before", "0s", "2s", "5s"), "fail": pick("a", "b", "c")}]),
        "workload": workload,
        "study": {"kind": "workload", **({} if fits_kernel else pick({}, {"horizon": "12s"}))},
        "runs": 12,
    }
    if not fits_kernel:
        data["failures"] += pick([], [{"select": "links", "mttf": "20s", "mttr": "4s"}])
        data["topology"]["servers_forward"] = pick(False, True)
        workload |= pick(
            {}, {"checkpoint": {"every": pick(1, 4), "cost": pick("0s", "1s"), "takeover": pick(False, True)}}
        )
        workload["policies"]["p"] |= {} if "moves" in policy else {"again": pick(False, True)}
    return data


@given(jobs(fits_kernel=True))
def test_the_kernel_and_simpy_agree_run_by_run(data):
    _, cases, runs = prepare(data)
    compiled, simulated = runs.outcomes(cases[0]), runs.simpy_outcomes(cases[0])
    assert compiled[:, UNSERVED].tolist() == simulated[:, UNSERVED].tolist()
    done = compiled[:, UNSERVED] == 0
    assert compiled[done] == approx(simulated[done])


@given(jobs(fits_kernel=False))
def test_no_task_is_created_or_goes_missing(data):
    """A simulation asserts that the served, lost and stranded tasks add up. With checkpoints no task is lost."""
    context, cases, runs = prepare(data)
    outcomes = runs.simpy_outcomes(cases[0])
    assert (outcomes[:, STRANDED] >= 0).all() and (outcomes[:, STRANDED] <= outcomes[:, UNSERVED]).all()
    assert (outcomes[:, UNSERVED] <= context.job.tasks.sum()).all()
    if "checkpoint" in data["workload"]:
        assert (outcomes[:, STRANDED] == outcomes[:, UNSERVED]).all()
