"""A job on the servers a and b as a Markov chain, solved by uniformization. This module shares no code with netfate."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse, special, stats

SERVERS = (0, 1)


class Cause(NamedTuple):
    """Parallel units that take servers down while all have failed. A risk group is one unit."""

    victims: list
    """The probability of each set of servers that a failure takes down."""
    mttf: float
    stages: int = 1
    """The lifetime is the sum of so many exponential stages."""
    mttr: float | None = None
    units: int = 1


class Job(NamedTuple):
    tasks: tuple
    task_times: tuple
    causes: list
    start_down: tuple
    """The probability that each server is down throughout."""
    transfer: float
    """The mean of an exponential transfer time, or 0."""
    every: int | None
    takeover: bool


class State(NamedTuple):
    units: tuple
    """For each cause and unit: its stage, or the set of servers that its failure has taken down."""
    dead: frozenset
    queues: tuple
    unsaved: tuple = (0, 0)
    served: int = 0
    batch: tuple | None = None
    """Its size, its destination, and whether it is on its way back."""

    @property
    def down(self):
        failed = (units[0] for units in self.units if all(isinstance(unit, frozenset) for unit in units))
        return self.dead.union(*failed)


def _with(pair, index, value):
    return (*pair[:index], value, *pair[index + 1 :])


def _arrived(job, state):
    size, to, is_returning = state.batch
    if to in state.down and not is_returning:
        return state._replace(batch=(size, 1 - to, True))
    return state._replace(queues=_with(state.queues, to, state.queues[to] + size), batch=None)


def _settled(job, state):
    """Apply all that takes no time: losses, takeovers and saves."""
    while state.batch and not job.transfer:
        state = _arrived(job, state)
    queues, unsaved, served, down = list(state.queues), list(state.unsaved), state.served, state.down
    for server in down:
        queues[server], unsaved[server] = (queues[server] + unsaved[server] if job.every else 0), 0
        if job.takeover and 1 - server not in down:
            queues[1 - server], queues[server] = sum(queues), 0
    for server in SERVERS:
        if unsaved[server] == (job.every or 1) or not queues[server]:
            served, unsaved[server] = served + unsaved[server], 0
    if not (sum(queues) or state.batch):
        return State((), frozenset(), (0, 0), served=served)
    return state._replace(queues=tuple(queues), unsaved=tuple(unsaved), served=served)


def _transitions(job, state):
    for server in SERVERS:
        if state.queues[server] and server not in state.down:
            queues = _with(state.queues, server, state.queues[server] - 1)
            unsaved = _with(state.unsaved, server, state.unsaved[server] + 1)
            yield 1 / job.task_times[server], state._replace(queues=queues, unsaved=unsaved)
    if state.batch:
        yield 1 / job.transfer, _arrived(job, state)
    for index, (cause, units) in enumerate(zip(job.causes, state.units, strict=False)):
        for place, unit in enumerate(units):
            if isinstance(unit, frozenset):
                changes = [(1 / cause.mttr, 0)] if cause.mttr else []
            else:
                following = cause.victims if unit + 1 == cause.stages else [(1, unit + 1)]
                changes = [(chance * cause.stages / cause.mttf, new) for chance, new in following if chance]
            for rate, new in changes:
                yield rate, state._replace(units=_with(state.units, index, _with(units, place, new)))


def _starts(job, policy):
    """Yield the states at time 0. `policy` gives the sender and the number of tasks that it sends."""
    for is_dead in product((False, True), repeat=2):
        chance = math.prod(p if dead else 1 - p for p, dead in zip(job.start_down, is_dead, strict=True))
        dead = frozenset(server for server in SERVERS if is_dead[server])
        state, (sender, size) = State(tuple((0,) * cause.units for cause in job.causes), dead, job.tasks), policy(job)
        if size and not dead:
            queues = _with(job.tasks, sender, job.tasks[sender] - size)
            state = state._replace(queues=queues, batch=(size, 1 - sender, False))
        if chance:
            yield chance, _settled(job, state)


def by_speed(job):
    """The policy that leaves each server a share of the tasks in proportion to its speed."""
    excess = job.tasks[0] - sum(job.tasks) * job.task_times[1] / sum(job.task_times)
    return int(excess < 0), math.floor(abs(excess) + 1e-9)


def solve(job, policy, deadline, horizon):
    """Return the means of the job by the names of netfate's metrics. There is no time if it never finishes."""
    starts = list(_starts(job, policy))
    states = list(dict.fromkeys(state for _, state in starts))
    numbers, entries = {state: number for number, state in enumerate(states)}, [(0.0, 0, 0)]
    for source, state in enumerate(states):  # The list grows.
        for rate, target in _transitions(job, state):
            if (target := _settled(job, target)) not in numbers:
                numbers[target] = len(states)
                states.append(target)
            entries += [(rate, numbers[target], source), (-rate, source, source)]
    rates, rows, columns = zip(*entries, strict=True)
    generator = sparse.csr_array((rates, (rows, columns)), shape=(len(states),) * 2)
    pace = max(-generator.diagonal().min(), 1)
    shares, chances = np.array([state.served for state in states]) / sum(job.tasks), np.zeros(len(states))
    for chance, state in starts:
        chances[numbers[state]] += chance
    steps, history = np.arange(round(pace * horizon + 9 * (pace * horizon) ** 0.5 + 20)), []
    for _ in steps:
        history.append((chances @ shares, chances[shares == 1].sum()))
        chances = chances + generator @ chances / pace
    served, finished = np.array(history).T
    finishing, steps_taken = np.diff(finished), steps[1:]
    reliability = finishing @ special.gammainc(steps_taken, pace * horizon)
    means = {
        "service_reliability": reliability,
        "deadline_met": finishing @ special.gammainc(steps_taken, pace * deadline),
        "tasks_served": stats.poisson.pmf(steps, pace * horizon) @ served,
    }
    total_time = finishing @ (steps_taken / pace * special.gammainc(steps_taken + 1, pace * horizon))
    return means | ({"completion_time": total_time / reliability} if reliability else {})
