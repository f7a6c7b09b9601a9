"""Pezoa and Hayat's model in plain SimPy, with one event for each task. It shares no code with netfate."""

import math
from collections import deque

import simpy


def one_run(tasks, task_times, speeds, failure_times, at=None, transfer=None, notice=None):
    """Return the number of tasks served, and the time of the last. At the time `at`, the servers balance by speed.

    The first four arguments have an entry for each server. Each entry of `task_times` is a function that draws a time.
    `transfer(size)` draws the time of a batch, and `notice()` draws the time of a notice.
    """
    env, servers = simpy.Environment(), range(len(tasks))
    queues, workers = [deque(range(count)) for count in tasks], {}
    served, last_completion = 0, 0.0

    def work(server):
        nonlocal served, last_completion
        queue, draw, failure_time = queues[server], task_times[server], failure_times[server]
        while queue:
            yield env.timeout(draw())
            if env.now > failure_time:
                return
            queue.popleft()
            served, last_completion = served + 1, env.now

    def batch(sender, receiver, size):
        for destination in (receiver, sender):
            yield env.timeout(transfer(size))
            if failure_times[destination] > env.now:
                queues[destination].extend(range(size))
                if not workers[destination].is_alive:
                    workers[destination] = env.process(work(destination))
                return

    def seems_up(server):
        return failure_times[server] > at or failure_times[server] + notice() > at

    def reallocate():
        yield env.timeout(at)
        loads = [len(queue) for queue in queues]
        for sender in servers:
            if failure_times[sender] <= at:
                continue
            up = [server for server in servers if seems_up(server)]
            load_per_speed = sum(loads[server] for server in up) / sum(speeds[server] for server in up)
            deficits = {server: max(load_per_speed * speeds[server] - loads[server], 0) for server in up}
            excess = loads[sender] - load_per_speed * speeds[sender]
            if excess < 1:
                continue
            for receiver, deficit in deficits.items():
                if size := math.floor(excess * deficit / sum(deficits.values()) + 1e-9):
                    for _ in range(size):
                        queues[sender].pop()
                    env.process(batch(sender, receiver, size))

    workers.update((server, env.process(work(server))) for server in servers)
    if at is not None:
        env.process(reallocate())
    env.run()
    return served, last_completion
