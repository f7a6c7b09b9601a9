"""The rules of the workload model, in cases that are worked by hand."""

import pytest
from pytest import approx
from workload_scenarios import MOVE, run_job, served_and_time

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
    assert served_and_time(run_job(f"events: [{events}]", workload), policy="p") == (
        approx(served),
        time and approx(time),
    )


@pytest.fixture(scope="module")
def two_planes():
    """Run a job whose one batch meets a link failure, under an ideal plane and under a slow plane."""
    network = """
topology: {servers: [a, b], links: [a--s1, s1--s2, s1--s3, s3--s2, s2--b], link_delay: 1ms, link_capacity: 80Mbps}
events: [{at: 1s, fail: s1--s2}]
planes: {ideal: ideal, slow: {kind: fixed, delay: 30s}}
"""
    return run_job(network, "tasks: {a: 10}\ntransfer: {task_size: 10MB}\n" + MOVE % ("0s", 5), deadline="20s")


def test_the_path_gives_the_transfer_time(two_planes):
    assert served_and_time(two_planes, policy="p", plane="ideal") == (1, approx(10.003))


def test_a_slow_plane_delays_the_job(two_planes):
    assert two_planes.metric("completion_difference", plane="slow", versus="ideal").value == approx(30)
    assert [two_planes.metric("deadline_met", plane=plane).value for plane in ("ideal", "slow")] == [1, 0]


def test_a_dead_sender_does_not_mend_a_dead_link():
    network = "topology: {links: [a--b]}\nevents: [{at: before, fail: a--b}, {at: 60s, fail: a}]"
    result = run_job(network, "tasks: {a: 10}\ntask_time: [{select: nodes, time: 1s}]\npolicies: {p: speed}")
    assert served_and_time(result) == (0.5, None)
