"""The messages for mistakes in a workload."""

import pytest
from workload_scenarios import MOVE, run_job

import netfate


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
        run_job("", workload)
