"""How likely slow tasks or transfers alone are to make a job miss a time limit.

Only failures are forced. So forced samples give a narrow interval for what failures do, but say nothing of a slow run
that none of the runs happened to be. The interval must leave room for that, as far as such a run is possible.
"""

import numpy as np

from netfate.faults.distributions import Distribution
from netfate.studies.workload.exposure import Schedule
from netfate.studies.workload.job import Job
from netfate.units import TICKS_PER_SECOND

_CELLS, _TILTS = 1500, 60


def chance_of_slow_run(job: Job, schedule: Schedule, limit: float) -> float:
    """Return roughly the most that the probability can be that a run without failures lasts beyond `limit` ticks."""
    slack, chance = (limit - schedule.busy_until) / TICKS_PER_SECOND, 0.0
    law, working = job.workload.transfer.law, np.flatnonzero(schedule.tasks)
    receivers = int((schedule.tasks > job.tasks).sum())
    if law.is_random and receivers and schedule.transfer and (duration := schedule.transfer[1] / TICKS_PER_SECOND):
        slack = slack / 2  # Either the batch or the tasks must use up half of it.
        batches = receivers * int((schedule.tasks < job.tasks).sum())
        chance += batches * excess_chance(law, 1, slack[working].min() / duration * law.expectation)
    by_law: dict[int, list[int]] = {}
    for server in working.tolist():
        by_law.setdefault(id(job.task_times[server]), []).append(server)
    for servers in by_law.values():
        most_tasks, least_slack = int(schedule.tasks[servers].max()), slack[servers].min()
        chance += len(servers) * excess_chance(job.task_times[servers[0]], most_tasks, least_slack)
    return min(chance, 1.0)


def excess_chance(law: Distribution, count: int, slack: float) -> float:
    """Bound the probability that the sum of `count` durations exceeds its mean by more than `slack` seconds.

    Either one duration exceeds some level, or else Chernoff's bound applies to the durations below it. This is the
    method of Fuk and Nagaev, and it holds for heavy tails too. The best level and tilt are chosen from a grid.
    """
    if not law.is_random:
        return 0.0
    if slack <= 0:
        return 1.0
    total = count * law.expectation + slack
    edges = np.append(0, np.geomspace(law.expectation / 100, total, _CELLS))
    below, tilts = law.cdf(edges), np.geomspace(0.1 / total, 100 / law.expectation, _TILTS)[:, None]
    with np.errstate(divide="ignore"):
        log_masses = np.log(np.diff(below).clip(0))
    log_moments = np.logaddexp.accumulate(log_masses + tilts * (edges[1:] + edges[:-1]) / 2, axis=1)
    chernoff = np.exp(np.minimum(count * log_moments - tilts * total, 0).min(axis=0))
    return min(float((count * (1 - below[1:]) + chernoff).min()), 1.0)
