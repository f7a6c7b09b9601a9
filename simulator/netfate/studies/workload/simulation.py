"""The discrete-event simulation of one run of a job under one plan, in SimPy. All times are ticks.

Unlike the compiled kernel, it can simulate repairs, task checkpoints, a failing network and repeated decisions.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from netfate.arrays import Bools, Floats, Ints
from netfate.errors import InputError, listing
from netfate.kernels.reallocation import decide_moves
from netfate.kernels.tasks import OUTWARD_TRIP, RETURN_TRIP, TRIPS_PER_BATCH, Timings, notice_time, transfer_time
from netfate.progress import Stage
from netfate.studies.workload.job import Job
from netfate.studies.workload.policies import Plan, Policy, View
from netfate.studies.workload.server import ARRIVAL, DECISION, FAULT, NOTICE, Server, TimeoutAt
from netfate.units import TICKS_PER_SECOND

StateChanges = Sequence[tuple[float, int]]
"""The time and the server of each failure and each repair, in order. A time below 0 is before the run."""

ArrivalTime = Callable[[int, int, float, float], float]
"""A function that returns when a batch arrives, from its sender, receiver, departure time and time without waiting."""

_CLOCK_SLACK = 1e-15
"""The relative error of SimPy's clock, which adds up delays. A notice within it counts as received."""


class Simulation:
    """One run of a job: the faults of its servers, their notices, the decisions, and the batches on their way.

    A server's failures and repairs are its changes. They are numbered together from 0, so the failures are even.
    """

    def __init__(self, job: Job, timings: Timings, run: int, plan: Plan, arrival_time: ArrivalTime | None) -> None:
        self._job, self._timings, self._run, self._plan, self._arrival_time = job, timings, run, plan, arrival_time
        self._env, checkpoint = simpy.Environment(), job.workload.checkpoint
        self._servers = [Server(self._env, timings, run, index, checkpoint) for index in range(len(job))]
        self._has_takeover, self._has_decided = bool(checkpoint and checkpoint.takeover), False
        self._change_times: dict[int, list[float]] = defaultdict(list)
        """The times of each server's changes so far."""
        self._to_take_over: set[int] = set()
        """The servers that are known to be down, and whose queues the working servers take over."""
        self._batch_counts: Counter[tuple[int, int]] = Counter()
        """The number of batches so far, by sender and receiver."""
        self._moved = self._returned = 0

    def run(self, changes: StateChanges, horizon: float) -> tuple[float, ...]:
        """Simulate the run, and return its outcome with the columns that `kernels.reallocation` defines."""
        servers, total = self._servers, int(self._job.tasks.sum())
        for time, index in changes:
            if time < 0:
                self._change_state(index, time)
        for server, tasks in zip(servers, self._job.tasks.tolist(), strict=True):
            server.add_tasks(tasks)
        self._env.process(self._faults(changes))
        if self._plan.fraction:
            self._env.process(self._reallocation())
        with Stage("tasks served", gauge=lambda: sum(server.served for server in servers) / total, may_end_early=True):
            self._advance(horizon)
        for server in servers:
            server.catch_up()
        served = sum(server.served for server in servers)
        stranded = sum(server.pending for server in servers)
        lost = sum(server.lost for server in servers)
        assert served + stranded + lost == total, "a task was created or went missing"
        return total - served, max(server.finish_time for server in servers), self._moved, self._returned, stranded

    def _advance(self, horizon: float) -> None:
        """Process the events up to and at the horizon, or until an instant ends with no task pending."""
        env = self._env
        while (time := env.peek()) <= horizon and time < math.inf:
            if time > env.now and not any(server.pending for server in self._servers):
                return
            env.step()
        if env.now < horizon < math.inf:
            env.run(until=horizon)

    def _faults(self, changes: StateChanges) -> ProcessGenerator:
        for time, index in changes:
            if time >= 0:
                yield TimeoutAt(self._env, time, FAULT)
                self._change_state(index, time)

    def _change_state(self, subject: int, time: float) -> None:
        """Fail a server that is up, or repair one that is down, and send the notices that something waits for."""
        server, change = self._servers[subject], len(self._change_times[subject])
        self._change_times[subject].append(time)
        self._to_take_over.discard(subject)
        if server.is_up:
            server.fail()
        else:
            server.repair()
        if self._has_takeover:
            self._env.process(self._takeover(subject, change))
        if self._plan.again and self._plan.fraction and time >= 0:
            for listener in range(len(self._servers)):
                if listener != subject and self._job.connected[subject, listener]:
                    self._env.process(self._notice(subject, listener, change))

    def _heard_at(self, subject: int, listener: int, change: int) -> float:
        """Return when the listener hears of a change of the subject. All know of the changes before the run."""
        time = self._change_times[subject][change]
        return time if time < 0 else time + notice_time(self._timings, self._run, subject, listener, change)

    def _believed_up(self, listener: int) -> Bools:
        """Return which servers the listener has a path to and believes to be up, by the latest change it heard of."""
        is_up, now = self._job.connected[listener].copy(), self._env.now * (1 + _CLOCK_SLACK)
        for subject, times in self._change_times.items():
            if subject == listener:
                continue
            for change in reversed(range(len(times))):
                if self._heard_at(subject, listener, change) <= now:
                    is_up[subject] &= not _is_failure(change)
                    break
        return is_up

    def _reallocation(self) -> ProcessGenerator:
        """Let all the servers decide at the plan's time. They see the same loads, from before any of the moves."""
        yield TimeoutAt(self._env, self._plan.at, DECISION)
        self._has_decided, loads = True, self._loads()
        for sender in range(len(self._servers)):
            self._decide(sender, loads)

    def _notice(self, subject: int, listener: int, change: int) -> ProcessGenerator:
        """Let the listener decide again when it hears of a change, unless the first decision is still to come."""
        yield TimeoutAt(self._env, self._heard_at(subject, listener, change), NOTICE)
        if self._has_decided:
            self._decide(listener, self._loads())

    def _loads(self) -> Ints:
        """Return the tasks at each server or on their way there. A failed server still seems to have what it lost."""
        for server in self._servers:
            server.catch_up()
        return np.array([server.queue + server.incoming + server.lost_in_outage for server in self._servers])

    def _decide(self, sender: int, loads: Ints) -> None:
        """Let one server apply the plan and send its batches, if it is up and has tasks."""
        plan, server = self._plan, self._servers[sender]
        if not (server.is_up and server.queue):
            return
        is_up, sent = self._believed_up(sender), np.zeros(len(loads), np.int64)
        row = self._ask(plan.user_policy, sender, loads, is_up) if plan.user_policy else plan.matrix[sender]
        decide_moves(row, plan.is_listed, plan.fraction, loads, server.queue, is_up, sender, sent)
        self._send(sender, sent)

    def _ask(self, policy: Policy, sender: int, loads: Ints, is_up: Bools) -> Floats:
        """Ask a user's policy for a server's moves, check them, and return the number of tasks for each server."""
        names, queue = self._job.names, self._servers[sender].queue
        visible = {names[index]: index for index in np.flatnonzero(is_up).tolist()}
        view = View(
            server=names[sender],
            now=self._env.now / TICKS_PER_SECOND,
            queue=queue,
            loads={name: loads[index].item() for name, index in visible.items()},
            speeds={name: self._job.speeds[index].item() for name, index in visible.items()},
        )
        moves = policy.moves(view)
        who = f"{type(policy).__name__}.moves, for {names[sender]},"
        if not isinstance(moves, Mapping) or not all(isinstance(n, Integral) and n >= 0 for n in moves.values()):
            raise InputError(f"{who} gave {moves!r}. It must give a dict of whole numbers from 0 up, by server.")
        row = np.zeros(len(loads))
        for name, tasks in moves.items():
            if not tasks:
                continue
            if name not in visible or name == names[sender]:
                raise InputError(f"{who} sends to {name}. It may send to the others in view.loads: {listing(visible)}.")
            row[visible[name]] += tasks
        if row.sum() > queue:
            raise InputError(f"{who} sends {row.sum():,.0f} tasks, and its queue has {queue:,}.")
        return row

    def _send(self, sender: int, sent: Ints) -> None:
        """Start a batch to each receiver. The queue of a failed server comes from storage, and never waits."""
        can_wait = self._servers[sender].is_up
        self._servers[sender].remove_tasks(int(sent.sum()))
        for receiver in np.flatnonzero(sent).tolist():
            tasks = int(sent[receiver])
            self._moved += tasks
            self._servers[receiver].incoming += tasks
            self._env.process(self._batch(sender, receiver, tasks, can_wait))

    def _batch(self, sender: int, receiver: int, tasks: int, can_wait: bool) -> ProcessGenerator:
        """Carry a batch to its receiver, or back if the receiver is down. The batch survives its sender's failure."""
        env, destination = self._env, self._servers[receiver]
        earlier_trips = TRIPS_PER_BATCH * self._batch_counts[sender, receiver]
        self._batch_counts[sender, receiver] += 1
        duration = transfer_time(self._timings, self._run, sender, receiver, tasks, earlier_trips + OUTWARD_TRIP)
        if self._arrival_time and can_wait:
            arrival = self._arrival_time(sender, receiver, env.now, duration)
        else:
            arrival = env.now + duration
        yield TimeoutAt(env, arrival, ARRIVAL)
        if not destination.is_up:
            self._returned += tasks
            destination.incoming -= tasks
            destination = self._servers[sender]
            destination.incoming += tasks
            duration = transfer_time(self._timings, self._run, sender, receiver, tasks, earlier_trips + RETURN_TRIP)
            yield TimeoutAt(env, env.now + duration, ARRIVAL)
        destination.incoming -= tasks
        destination.add_tasks(tasks)
        self._take_over_queues()

    def _takeover(self, subject: int, change: int) -> ProcessGenerator:
        """Let the working servers take over one notice time after a change, if it is a failure that still lasts."""
        yield TimeoutAt(self._env, self._heard_at(subject, subject, change), NOTICE)
        if _is_failure(change) and len(self._change_times[subject]) == change + 1:
            self._to_take_over.add(subject)
        self._take_over_queues()  # After a repair, there may be a server for a queue that has been waiting.

    def _take_over_queues(self) -> None:
        """Share out the queues of the servers that are known to be down among the working servers, by speed."""
        for failed in sorted(self._to_take_over):
            queue = self._servers[failed].queue
            is_up = self._job.connected[failed] & [server.is_up for server in self._servers]
            if not (queue and is_up.any()):
                continue
            # The failed server takes part with a weight of 0, so that its whole queue is its excess.
            weights, loads, sent = self._job.speeds * is_up, self._loads(), np.zeros(len(is_up), np.int64)
            loads[failed], is_up[failed] = queue, True
            shared = decide_moves(weights, False, 1.0, loads, queue, is_up, failed, sent)
            # What rounding leaves over joins the largest batch, or goes to the fastest server.
            sent[(sent if shared else weights).argmax()] += queue - shared
            self._send(failed, sent)


def _is_failure(change: int) -> bool:
    return change % 2 == 0
