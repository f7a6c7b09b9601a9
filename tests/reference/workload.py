"""The paper's model in plain SimPy, with one event for each task and random numbers of its own."""

import math
from collections import deque

import simpy


def one_run(tasks, task_times, speeds, fails, at=None, transfer=None, notice=None):
    """The tasks served, and when the last was. At `at`, the servers balance by speed.

    `task_times` has a function for each server. `transfer` takes a number of tasks, and `notice` nothing.
    """
    env, count = simpy.Environment(), len(tasks)
    queues, workers, served = [deque(range(own)) for own in tasks], {}, [0, 0.0]

    def work(server):
        queue, draw, fail = queues[server], task_times[server], fails[server]
        try:
            while queue:
                yield env.timeout(draw())
                if env.now > fail:
                    return
                queue.popleft()
                served[:] = served[0] + 1, env.now
        except simpy.Interrupt:
            pass

    def batch(sender, receiver, size):
        for target in (receiver, sender):
            yield env.timeout(transfer(size))
            if fails[target] > env.now:
                queues[target].extend(range(size))
                if not workers[target].is_alive:
                    workers[target] = env.process(work(target))
                return

    def reallocate():
        yield env.timeout(at)
        loads = [len(queue) for queue in queues]
        for sender in (own for own in range(count) if fails[own] > at):
            alive = [own for own in range(count) if fails[own] > at or fails[own] + notice() > at]
            level = sum(loads[own] for own in alive) / sum(speeds[own] for own in alive)
            deficits = {own: max(level * speeds[own] - loads[own], 0) for own in alive}
            excess = loads[sender] - level * speeds[sender]
            for receiver, deficit in deficits.items() if excess >= 1 else ():
                if size := math.floor(excess * deficit / sum(deficits.values()) + 1e-9):
                    for _ in range(size):
                        queues[sender].pop()
                    env.process(batch(sender, receiver, size))

    workers.update((server, env.process(work(server))) for server in range(count))
    if at is not None:
        env.process(reallocate())
    env.run()
    return served
