"""A server as a SimPy process. All times are ticks.

The process needs only one event for a whole stretch of tasks: all the tasks up to its next save, or to the end of its
queue. The tasks that are done in the middle of a stretch are counted only when something asks for them.
"""

import math

import simpy
from simpy.events import EventPriority, ProcessGenerator

from netfate.kernels.tasks import Timings, tasks_within, time_for_tasks
from netfate.studies.workload.settings import TaskCheckpoint
from netfate.units import ticks

WORK, FAULT, ARRIVAL, NOTICE, DECISION = map(EventPriority, range(1, 6))
"""The order of the events within one instant."""


class TimeoutAt(simpy.Event):
    """A time-out that ends at an absolute time, or at once if that has passed. Its priority breaks ties."""

    def __init__(self, env: simpy.Environment, time: float, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, priority, max(time - env.now, 0))


class Server:
    """The queue of one server in one run, and the process that works through it."""

    def __init__(
        self, env: simpy.Environment, timings: Timings, run: int, index: int, checkpoint: TaskCheckpoint | None
    ) -> None:
        self.env, self._checkpoint = env, checkpoint
        self._sequence = (timings, run, index)
        """The arguments by which the kernels find this server's sequence of task times."""
        self.is_up = True
        self.queue = 0
        """The number of tasks that wait or are in progress."""
        self.unsaved = 0
        """The number of completed tasks that a failure would undo."""
        self.served = 0
        """The number of completed tasks that no failure can undo."""
        self.lost = 0
        """The number of tasks that were lost here."""
        self.incoming = 0
        """The number of tasks on their way here."""
        self.lost_in_outage = 0
        """The number of tasks that the server lost when it last failed, or 0 if it is up."""
        self.finish_time = 0.0
        """The time at which `served` last grew."""
        self._process: simpy.Process | None = None
        self._position = 0
        """The index of the task in progress in the sequence of task times."""
        self._task_start = 0.0
        """The time at which the task in progress began, or will begin."""
        self._stretch = 0
        """The number of tasks that are left of the present stretch."""

    @property
    def pending(self) -> int:
        """The number of tasks here or on their way here that are neither served nor lost."""
        return self.queue + self.unsaved + self.incoming

    def add_tasks(self, tasks: int) -> None:
        """Add tasks to the queue. They are lost if the server is down and has no checkpoints."""
        if self.is_up or self._checkpoint:
            self.queue += tasks
        else:
            self.lost += tasks
        if self.is_up and not self._process:
            self._start(self.env.now)

    def remove_tasks(self, tasks: int) -> None:
        """Take tasks from the back of the queue. The task in progress goes last, and the work on it is wasted."""
        self.queue -= tasks
        if self._stretch > self.queue:
            self._stop()
            if self.queue:
                self._start(self._task_start)
            else:
                self._position += 1
                self._start(self.env.now)

    def fail(self) -> None:
        """Stop working. The queue and the unsaved tasks wait for a repair with checkpoints, and are lost without."""
        self.catch_up()
        if self._stretch:
            self._position += 1  # The work on the task in progress is wasted.
        self._stop()
        undone = self.queue + self.unsaved
        self.is_up, self.queue, self.unsaved = False, 0, 0
        self.add_tasks(undone)
        self.lost_in_outage = undone - self.queue

    def repair(self) -> None:
        """Accept tasks again, and start to work after the checkpoints' restart time."""
        self.is_up, self.lost_in_outage = True, 0
        self._start(self.env.now + ticks(self._checkpoint.restart if self._checkpoint else 0))

    def catch_up(self) -> None:
        """Count the tasks of the stretch that are done by now. Its last task is left to the process's event."""
        if self._stretch:
            work_time = time_for_tasks(*self._sequence, self._position) + self.env.now - self._task_start
            last_task = self._position + self._stretch - 1
            done = tasks_within(*self._sequence, work_time, last_task) - self._position
            self._complete(max(done, 0))

    def _complete(self, tasks: int) -> None:
        """Count the next tasks of the stretch as done."""
        self._task_start += self._time_for_next(tasks)
        self._position += tasks
        self._stretch -= tasks
        self.queue -= tasks
        if self._checkpoint:
            self.unsaved += tasks
        elif tasks:
            self.served += tasks
            self.finish_time = self._task_start

    def _time_for_next(self, tasks: int) -> float:
        """Return the total time of the next tasks, with the whole of the task in progress."""
        return time_for_tasks(*self._sequence, self._position + tasks) - time_for_tasks(*self._sequence, self._position)

    def _start(self, task_start: float) -> None:
        self._task_start, self._process = task_start, self.env.process(self._work())

    def _stop(self) -> None:
        if self._process:
            self._process.interrupt()
        self._process, self._stretch = None, 0

    def _work(self) -> ProcessGenerator:
        """Alternate between stretches of tasks and saves, until nothing is left or the process is interrupted."""
        every, cost = (self._checkpoint.every, ticks(self._checkpoint.cost)) if self._checkpoint else (math.inf, 0)
        try:
            if self.env.active_process is not self._process:  # It was stopped before it began: await the interrupt.
                yield self.env.event()
            if self._task_start > self.env.now:
                yield TimeoutAt(self.env, self._task_start, WORK)
            while self.queue or self.unsaved:
                self._stretch = int(min(self.queue, every - self.unsaved))
                if self._stretch:
                    yield TimeoutAt(self.env, self._task_start + self._time_for_next(self._stretch), WORK)
                    self._complete(self._stretch)
                else:  # Save the work.
                    yield TimeoutAt(self.env, self._task_start + cost, WORK)
                    self.finish_time = self._task_start = self._task_start + cost
                    self.served, self.unsaved = self.served + self.unsaved, 0
            self._process = None
        except simpy.Interrupt:
            pass
