"""One run of a job under one policy, in SimPy: faults, their notices, decisions, and batches on their way."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from netfate.arrays import Bools, Ints
from netfate.errors import InputError, listing
from netfate.kernels.reallocation import decide
from netfate.kernels.tasks import Timings, notice_time, transfer_time
from netfate.studies.workload.job import Job
from netfate.studies.workload.policies import Plan, Policy, View
from netfate.studies.workload.server import ARRIVAL, DECISION, FAULT, NOTICE, At, Server
from netfate.units import TICKS_PER_SECOND

Changes = Sequence[tuple[float, int]]
"""The times at which servers fail or are repaired, in order. A time below 0 is before the run."""

Arrival = Callable[[int, int, float, float], float]
"""When a batch arrives, given its sender, its receiver, when it leaves, and what it takes without waiting."""


class Simulation:
    def __init__(self, job: Job, timings: Timings, run: int, plan: Plan, arrival: Arrival | None) -> None:
        self.job, self._timings, self._run, self._plan, self._arrival = job, timings, run, plan, arrival
        self.env, saves = simpy.Environment(), job.workload.checkpoint
        self.servers = [Server(self.env, timings, run, number, saves) for number in range(len(job))]
        self._takes_over, self._has_decided = bool(saves and saves.takeover), False
        self._history: dict[int, list[float]] = defaultdict(list)
        self._orphaned: set[int] = set()
        self._trips: Counter[tuple[int, int]] = Counter()
        self.moved = self.returned = 0

    def play(self, changes: Changes, horizon: float) -> tuple[float, ...]:
        """The figures of `kernels.reallocation`."""
        env, servers, total = self.env, self.servers, int(self.job.tasks.sum())
        for time, number in changes:
            if time < 0:
                self._change(number, time)
        for server, tasks in zip(servers, self.job.tasks.tolist(), strict=True):
            server.take(tasks)
        env.process(self._faults(changes))
        if self._plan.fraction:
            env.process(self._reallocation())
        while (time := env.peek()) <= horizon and time < math.inf:
            if time > env.now and not any(own.queue or own.unsaved or own.coming for own in servers):
                break
            env.step()
        else:
            if env.now < horizon < math.inf:
                env.run(until=horizon)
        for server in servers:
            server.catch_up()
        served, stranded = (
            sum(own.served for own in servers),
            sum(own.queue + own.unsaved + own.coming for own in servers),
        )
        assert served + stranded + sum(own.lost for own in servers) == total, "a task was created or went missing"
        return total - served, max(own.finished for own in servers), self.moved, self.returned, stranded

    def _faults(self, changes: Changes) -> ProcessGenerator:
        for time, number in changes:
            if time >= 0:
                yield At(self.env, time, FAULT)
                self._change(number, time)

    def _change(self, number: int, time: float) -> None:
        server, count = self.servers[number], len(self._history[number])
        self._history[number].append(time)
        self._orphaned.discard(number)
        server.fail() if server.is_up else server.mend()
        if self._takes_over:
            self.env.process(self._takeover(number, count))
        for listener in range(len(self.servers)) if self._plan.again and self._plan.fraction and time >= 0 else ():
            if listener != number and self.job.joined[number, listener]:
                self.env.process(self._notice(number, listener, count))

    def _heard_at(self, subject: int, listener: int, count: int) -> float:
        time = self._history[subject][count]
        return time if time < 0 else time + notice_time(self._timings, self._run, subject, listener, count)

    def _taken_to_be_up(self, listener: int) -> Bools:
        """By the latest news that it has of each. Failures and repairs alternate."""
        is_up, now = self.job.joined[listener].copy(), self.env.now * (1 + 1e-15)
        for subject, times in self._history.items():
            heard = (count for count in reversed(range(len(times))) if self._heard_at(subject, listener, count) <= now)
            is_up[subject] &= subject == listener or next(heard, 1) % 2 == 1
        return is_up

    def _reallocation(self) -> ProcessGenerator:
        """All decide on the same loads."""
        yield At(self.env, self._plan.at, DECISION)
        self._has_decided, loads = True, self._loads()
        for sender in range(len(self.servers)):
            self._decide(sender, loads)

    def _notice(self, subject: int, listener: int, count: int) -> ProcessGenerator:
        yield At(self.env, self._heard_at(subject, listener, count), NOTICE)
        if self._has_decided:
            self._decide(listener, self._loads())

    def _loads(self) -> Ints:
        """A failed server seems to have what it had."""
        for server in self.servers:
            server.catch_up()
        return np.array([own.queue + own.coming + own.lost_last for own in self.servers])

    def _decide(self, sender: int, loads: Ints) -> None:
        plan, server = self._plan, self.servers[sender]
        if not (server.is_up and server.queue):
            return
        is_up, sent = self._taken_to_be_up(sender), np.zeros(len(loads), np.int64)
        rule = self._asked(plan.own, sender, loads, is_up) if plan.own else plan.rules[sender]
        decide(rule, plan.is_listed, plan.fraction, loads, server.queue, is_up, sender, sent)
        self._send(sender, sent)

    def _asked(self, policy: Policy, sender: int, loads: Ints, is_up: Bools) -> np.ndarray:
        names, queue, rule = self.job.names, self.servers[sender].queue, np.zeros(len(loads))
        known = {names[own]: own for own in np.flatnonzero(is_up).tolist()}
        columns = ({name: values[own].item() for name, own in known.items()} for values in (loads, self.job.speeds))
        moves = policy.moves(View(names[sender], self.env.now / TICKS_PER_SECOND, queue, *columns))
        who = f"{type(policy).__name__}.moves, for {names[sender]},"
        if not isinstance(moves, Mapping) or not all(isinstance(own, Integral) and own >= 0 for own in moves.values()):
            raise InputError(f"{who} gave {moves!r}. It must give a dict of whole numbers from 0 up, by server.")
        for name, tasks in moves.items():
            if tasks and (name not in known or name == names[sender]):
                raise InputError(f"{who} sends to {name}. It may send to the others in view.loads: {listing(known)}.")
            rule[known.get(name, sender)] += tasks
        if rule.sum() > queue:
            raise InputError(f"{who} sends {rule.sum():,.0f} tasks, and its queue has {queue:,}.")
        return rule

    def _send(self, sender: int, sent: Ints) -> None:
        waits = self.servers[sender].is_up
        self.servers[sender].give_up(int(sent.sum()))
        for receiver in np.flatnonzero(sent).tolist():
            self.moved += (tasks := int(sent[receiver]))
            self.servers[receiver].coming += tasks
            self.env.process(self._batch(sender, receiver, tasks, waits))

    def _batch(self, sender: int, receiver: int, tasks: int, waits: bool) -> ProcessGenerator:
        """It survives its sender. From a dead receiver it travels back."""
        env, trip, target = self.env, self._trips[sender, receiver], self.servers[receiver]
        self._trips[sender, receiver] += 2
        takes = transfer_time(self._timings, self._run, sender, receiver, tasks, trip)
        yield At(
            env,
            self._arrival(sender, receiver, env.now, takes) if self._arrival and waits else env.now + takes,
            ARRIVAL,
        )
        if not target.is_up:
            target.coming, target, self.returned = target.coming - tasks, self.servers[sender], self.returned + tasks
            target.coming += tasks
            yield At(env, env.now + transfer_time(self._timings, self._run, sender, receiver, tasks, trip + 1), ARRIVAL)
        target.coming -= tasks
        target.take(tasks)
        self._hand_out()

    def _takeover(self, number: int, count: int) -> ProcessGenerator:
        yield At(self.env, self._heard_at(number, number, count), NOTICE)
        if count % 2 == 0 and len(self._history[number]) == count + 1:
            self._orphaned.add(number)
        self._hand_out()

    def _hand_out(self) -> None:
        """The queues of servers that are known to have failed go to the working ones, by speed."""
        for orphan in sorted(self._orphaned):
            queue, is_up = self.servers[orphan].queue, self.job.joined[orphan] & [own.is_up for own in self.servers]
            if queue and is_up.any():
                weights, loads, sent = self.job.speeds * is_up, self._loads(), np.zeros(len(is_up), np.int64)
                loads[orphan], is_up[orphan] = queue, True
                given = decide(weights, False, 1.0, loads, queue, is_up, orphan, sent)
                sent[(sent if given else weights).argmax()] += queue - given
                self._send(orphan, sent)
