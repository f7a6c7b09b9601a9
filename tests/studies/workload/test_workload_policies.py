"""The initial allocation, the balancing policies, and policies that are written in Python."""

import numpy as np
import pytest
from pytest import approx
from workload_scenarios import prepare, run_job, scenario, served_and_time

import netfate

FAULTS = """
failures: [{select: a, mttf: 100s}]
risk_groups: [{members: [a, b], strikes: {law: exponential, mean: 50s}, hit: 0.5}]
"""
C_IS_FASTER = "task_time: [{select: servers, time: 1s}, {select: c, time: 500ms}]\n"


@pytest.mark.parametrize(
    ("allocation", "initial_tasks"),
    [("{}", [334, 333, 333]), ("{by: speed}", [250, 250, 500]), ("{select: b}", [0, 1000, 0])],
)
def test_allocations(allocation, initial_tasks):
    context, _, _ = prepare(scenario(FAULTS, f"{C_IS_FASTER}tasks: 1000\nallocation: {allocation}"))
    assert context.job.tasks.tolist() == initial_tasks


def test_the_shares_of_each_balancing_policy():
    policies = "policies: {s: speed, r: reliability, c: correlation, half: {kind: speed, fraction: 50%}}"
    result = run_job(FAULTS, f"{C_IS_FASTER}tasks: {{a: 1000}}\n{policies}")
    by_reliability = np.array([1 - 2 / 3, 1 - 1 / 3, 2])
    for name, weights in (("s", np.array([1, 1, 2])), ("r", by_reliability), ("c", by_reliability * [0.75, 0.75, 1])):
        assert result.metric("tasks_moved", policy=name).value == np.floor(1000 * weights / weights.sum())[1:].sum()
    assert result.metric("tasks_moved", policy="half").value == 375


def test_a_strike_that_is_sure_to_take_everyone_gives_no_shares():
    group = "risk_groups: [{members: servers, strikes: {law: exponential, mean: 1h}}]"
    assert run_job(group, "tasks: {a: 9}\npolicies: {p: correlation}").metric("tasks_moved").value == 0


class HandOver(netfate.Policy, kind="hand-over"):
    to: str = "b"
    share: float = 0.5

    def moves(self, view):
        return {self.to: int(view.queue * self.share)} if view.server == "a" else {}


def test_a_policy_from_python_acts_like_listed_moves_and_repeats(tmp_path):
    listed = "{kind: moves, at: 3s, moves: [{from: a, to: b, tasks: 20}]}"
    result = run_job(
        "failures: [{select: a, mttf: 1min}]",
        f"tasks: {{a: 43}}\npolicies: {{mine: {{kind: hand-over, at: 3s}}, listed: {listed}}}",
        200,
    )
    assert served_and_time(result, policy="mine") == approx(served_and_time(result, policy="listed"))
    assert netfate.run(netfate.Result.load(result.save(tmp_path).parent).scenario).metrics == result.metrics


@pytest.mark.parametrize(
    ("keys", "message"),
    [("to: z", "sends to z"), ("share: 2", "sends 8 tasks, and its queue has 4"), ("share: -1", "from 0 up")],
)
def test_the_mistakes_of_a_policy_from_python(keys, message):
    with pytest.raises(netfate.InputError, match=message):
        run_job("", f"tasks: {{a: 4}}\npolicies: {{p: {{kind: hand-over, {keys}}}}}")
