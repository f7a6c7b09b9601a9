"""The sequences of random task times."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats
from workload_scenarios import prepare, run_job, scenario

from netfate.faults.streams import RandomStreams
from netfate.kernels.tasks import tasks_within, time_for_tasks

DISTRIBUTIONS = {
    "{law: exponential, mean: 2s}": stats.expon(scale=2),
    "{law: pareto, shape: 1.5, scale: 1s}": stats.pareto(1.5),
    "{law: weibull, shape: 0.5, scale: 1s}": stats.weibull_min(0.5),
    "{law: gamma, shape: 3, scale: 1s}": stats.gamma(3),
}


def fresh_timings(distribution):
    """Return the timings of one run of a job whose only server has this distribution."""
    context, _, _ = prepare(scenario("", f"tasks: 9\ntask_time: [{{select: a, time: {distribution}}}]"))
    return context.job.timings(RandomStreams(1, range(1)))


def prefix_sums(distribution):
    """Return the total time in ticks of the server's first 0 to 30,000 tasks."""
    timings = fresh_timings(distribution)
    return np.array([time_for_tasks(timings, 0, 0, count) for count in range(30_001)])


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_task_times_follow_their_distribution(distribution):
    times, truth = np.diff(prefix_sums(distribution)) / 1e6, DISTRIBUTIONS[distribution]
    assert stats.kstest(times, truth.cdf).pvalue > 0.001
    assert stats.kstest(truth.sf(times[times > truth.isf(0.01)]) * 100, "uniform").pvalue > 0.001


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_counting_tasks_is_the_inverse_of_adding_their_times(distribution):
    totals, fresh = prefix_sums(distribution), fresh_timings(distribution)
    for count in (20_000, 0, 7, 29_999, 4096):
        assert tasks_within(fresh, 0, 0, totals[count : count + 2].mean(), 10**6) == count


def test_memory_does_not_grow_with_the_tasks():
    task_time, peaks = "[{select: servers, time: {law: exponential, mean: 1s}}]", []
    for tasks in (1000, 1000, 10_000_000):
        tracemalloc.start()
        run_job("", f"tasks: {tasks}\ntask_time: {task_time}", horizon="1y")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
