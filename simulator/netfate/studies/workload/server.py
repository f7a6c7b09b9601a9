"""A server, as a SimPy process. It takes one event for a whole stretch of tasks."""

import math

import simpy
from simpy.events import EventPriority, ProcessGenerator

from netfate.kernels.tasks import Timings, tasks_within, time_of
from netfate.studies.workload.settings import Checkpoint
from netfate.units import ticks

WORK, FAULT, ARRIVAL, NOTICE, DECISION = map(EventPriority, range(1, 6))
"""The order of things within one instant."""


class At(simpy.Event):
    """A time-out that ends at a set time, in its turn."""

    def __init__(self, env: simpy.Environment, time: float, turn: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, turn, max(time - env.now, 0))


class Server:
    def __init__(
        self, env: simpy.Environment, timings: Timings, run: int, number: int, saves: Checkpoint | None
    ) -> None:
        self.env, self._series, self._saves = env, (timings, run, number), saves
        self.is_up, self.finished = True, 0.0
        self.queue = self.unsaved = self.served = self.lost = self.coming = 0
        """Tasks that wait or are in hand; that a failure would undo; done for good; gone; and on their way here."""
        self.lost_last = 0
        """While it is down, the queue that went with it."""
        self._process: simpy.Process | None = None
        self._position, self._since, self._stretch = 0, 0.0, 0
        """The task in hand by its place in the series, when it began, and how many are left of the stretch."""

    def take(self, tasks: int) -> None:
        if self.is_up or self._saves:
            self.queue += tasks
        else:
            self.lost += tasks
        if self.is_up and not self._process:
            self._begin(self.env.now)

    def give_up(self, tasks: int) -> None:
        """From the back of the queue. The task in hand goes last, and the work on it is wasted."""
        self.queue -= tasks
        if self._stretch > self.queue:
            self._stop()
            self._position += not self.queue
            self._begin(self._since if self.queue else self.env.now)

    def fail(self) -> None:
        self.catch_up()
        self._position += bool(self._stretch)
        self._stop()
        undone, self.is_up, self.queue, self.unsaved = self.queue + self.unsaved, False, 0, 0
        self.take(undone)
        self.lost_last = undone - self.queue

    def mend(self) -> None:
        self.is_up, self.lost_last = True, 0
        self._begin(self.env.now + ticks(self._saves.restart if self._saves else 0))

    def catch_up(self) -> None:
        """Book the tasks of the stretch that are done by now."""
        if self._stretch:
            worked, last = time_of(*self._series, self._position), self._position + self._stretch - 1
            done = tasks_within(*self._series, worked + self.env.now - self._since, last) - self._position
            self._book(max(done, 0))

    def _book(self, tasks: int) -> None:
        self._since += self._time_for(tasks)
        self._position, self._stretch, self.queue = self._position + tasks, self._stretch - tasks, self.queue - tasks
        if self._saves:
            self.unsaved += tasks
        elif tasks:
            self.served, self.finished = self.served + tasks, self._since

    def _time_for(self, tasks: int) -> float:
        return time_of(*self._series, self._position + tasks) - time_of(*self._series, self._position)

    def _begin(self, since: float) -> None:
        self._since, self._process = since, self.env.process(self._work())

    def _stop(self) -> None:
        if self._process:
            self._process.interrupt()
        self._process, self._stretch = None, 0

    def _work(self) -> ProcessGenerator:
        every, cost = (self._saves.every, ticks(self._saves.cost)) if self._saves else (math.inf, 0)
        try:
            if self.env.active_process is not self._process:  # it was stopped before it began
                yield self.env.event()
            if self._since > self.env.now:
                yield At(self.env, self._since, WORK)
            while self.queue or self.unsaved:
                self._stretch = int(min(self.queue, every - self.unsaved))
                if self._stretch:
                    yield At(self.env, self._since + self._time_for(self._stretch), WORK)
                    self._book(self._stretch)
                else:
                    yield At(self.env, self._since + cost, WORK)
                    self.finished = self._since = self._since + cost
                    self.served, self.unsaved = self.served + self.unsaved, 0
            self._process = None
        except simpy.Interrupt:
            pass
