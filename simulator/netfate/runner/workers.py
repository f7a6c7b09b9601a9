"""Runs, in this process or in several. Outcomes come back in order, so the number of workers changes no result."""

import os
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

from netfate.interrupts import uninterrupted
from netfate.progress import Stage
from netfate.runner.accumulator import Accumulator, State, digest_of
from netfate.runner.checkpoint import Checkpoint
from netfate.runner.cluster import Cluster
from netfate.runner.processes import Processes

T = TypeVar("T")
Progress = Callable[[int, int], None]

_WORTH_WORKERS = 8.0
"""The seconds of work from which starting worker processes pays off."""
_BATCH = 0.5
"""The seconds of work to hand to a worker at once."""
_SAVE_EVERY = 2.0
"""The seconds between two checkpoints."""
_MAX_SAVING_SHARE = 0.05
"""The largest share of the time that may go into writing checkpoints."""
_SLOW_STEP = 0.7
"""A run of more seconds than this is saved at once, since the next may not let an interrupt in before it is killed."""


class StudyAccumulator(Accumulator, ABC):
    """The accumulator that a study hands to `Execution.gather`."""

    @abstractmethod
    def add(self, outcome: Any, /) -> None:
        """Add the outcome of one run, or of one batch of runs."""


@dataclass(frozen=True)
class Execution:
    """How to do the runs. With `workers` None, all cores are used if the job is long enough."""

    workers: int | None = 1
    progress: Progress | None = None
    cluster: Cluster | None = None
    checkpoint: Checkpoint = field(default_factory=Checkpoint)

    @property
    def in_this_process(self) -> "Execution":
        return replace(self, workers=1, cluster=None)

    def gather(
        self,
        accumulator: StudyAccumulator,
        make_job: Callable[[], Callable[..., Any]],
        runs: range,
        batch_size: int | None = None,
        in_threads: bool = False,
        what: str = "runs",
        is_part: bool = False,
    ) -> None:
        """Add the outcome of each run to the accumulator, resuming from the checkpoint if there is one.

        With a `batch_size`, the job takes a range of runs and returns one outcome for them. Checkpoints lie between
        whole batches, so a resumed study ends just as if all its runs had been done at once. `what` and `is_part`
        describe the `Stage` that counts the runs.
        """
        step, saver = batch_size or 1, _Saver(self.checkpoint, accumulator)
        with accumulator.guard_constants():
            if self.checkpoint.has_any() and len(runs) >= step:
                # The first batch gives the accumulator its shape, and shows whether the model has changed.
                with Stage("repeating the first run, to check the saved runs"):
                    accumulator.add(make_job()(runs[:step] if batch_size else runs[0]))
                saver.resume(step, len(runs))
            done, progress = saver.runs, self.progress or (lambda done, total: None)
            if batch_size:
                outcomes = self._batches(make_job, runs[done:], batch_size, in_threads)
            else:
                outcomes = self._outcomes(make_job, runs[done:])
            with closing(outcomes), Stage(what, len(runs), done, step, is_part=is_part) as stage:
                progress(done, len(runs))
                try:
                    for outcome in outcomes:
                        with uninterrupted():
                            done += step
                            saver.add(outcome, done, len(runs), step)
                        stage.done = min(done, len(runs))
                        progress(stage.done, len(runs))
                except (KeyboardInterrupt, BrokenExecutor):
                    saver.save_rest()
                    raise

    def outcomes(self, make_job: Callable[[], Callable[[int], T]], runs: range) -> Iterator[T]:
        """Yield the outcome of each run. `make_job` is called once in each process, and must survive pickling."""
        return self._counting(self._outcomes(make_job, runs), Stage("runs", len(runs)))

    def batches(
        self,
        make_job: Callable[[], Callable[[range], T]],
        runs: range,
        size: int,
        in_threads: bool = True,
        what: str = "samples",
        may_end_early: bool = False,
    ) -> Iterator[T]:
        """Yield the outcome of each batch of `size` runs. Threads are for a job that releases the GIL.

        `what` and `may_end_early` describe the `Stage` that counts the runs.
        """
        stage = Stage(what, len(runs), step=size, may_end_early=may_end_early)
        return self._counting(self._batches(make_job, runs, size, in_threads), stage)

    def _counting(self, outcomes: Generator[T, None, None], stage: Stage) -> Iterator[T]:
        progress, total = self.progress or (lambda done, total: None), stage.total or 0
        with closing(outcomes), stage:
            progress(0, total)
            for outcome in outcomes:
                yield outcome
                stage.done = min(stage.done + stage.step, total)
                progress(stage.done, total)

    def _batches(
        self, make_job: Callable[[], Callable[[range], T]], runs: range, size: int, in_threads: bool
    ) -> Generator[T, None, None]:
        workers = self.workers or core_count()
        if in_threads and workers > 1 and len(runs) > size and not self.cluster:
            return _in_threads(make_job(), _parts(runs, size), workers)
        return self._outcomes(partial(_BatchJob, make_job, runs, size), range(0, len(runs), size))

    def _outcomes(self, make_job: Callable[[], Callable[[int], T]], runs: range) -> Generator[T, None, None]:
        # The first run compiles the kernels for everyone, and the second shows how long a run takes.
        if not runs:
            return
        job, seconds = make_job(), 0.0
        for run in runs[:2]:
            started = time.perf_counter()
            outcome = job(run)
            seconds = time.perf_counter() - started
            yield outcome
        rest = runs[2:]
        workers = min(self.workers or (core_count() if seconds * len(rest) > _WORTH_WORKERS else 1), len(rest))
        if self.cluster and rest:
            workers = self.cluster.threads()
            parts = _parts(rest, max(1, min(int(_BATCH / seconds), len(rest) // (2 * workers or 1))))
            result = partial(self.cluster.result, say=self.checkpoint.say)
            for outcomes in _in_order(self.cluster.submitter(make_job), result, parts, max(workers, 4)):
                yield from outcomes
        elif workers <= 1:
            yield from map(job, rest)
        else:
            parts, processes = (
                _parts(rest, max(1, min(int(_BATCH / seconds), len(rest) // workers))),
                Processes(make_job),
            )
            for outcomes in _in_threads(processes.work, parts, workers, processes.close):
                yield from outcomes


class _Saver:
    """Decides when the state of an accumulator goes into the checkpoint. It is saved only after whole batches."""

    def __init__(self, checkpoint: Checkpoint, accumulator: StudyAccumulator) -> None:
        self._checkpoint, self._accumulator = checkpoint, accumulator
        self.runs = 0
        """The number of runs in the accumulator's whole batches."""
        self._first_state = State()
        self._can_save = False
        """Whether the accumulator has runs that are not saved, and no batch that is only half added."""
        self._last_saved: int | None = None
        self._noted_at = self._saved_at = time.monotonic()
        self._min_pause = 0.0

    def resume(self, first_runs: int, max_runs: int) -> None:
        """Go on from the saved runs, if their first batch is the one that the accumulator has now."""
        self.runs, self._first_state = first_runs, self._accumulator.state()
        if saved := self._checkpoint.load(max_runs, digest_of(self._first_state)):
            self.runs = saved.runs
            self._accumulator.restore(saved.state)
        self._noted_at = self._saved_at = time.monotonic()

    def add(self, outcome: Any, done: int, total: int, step: int) -> None:
        """Add the batch that ends after `done` runs to the accumulator, and save it if that is due."""
        self._can_save = False
        self._accumulator.add(outcome)
        if done > total:
            return
        self.runs, self._first_state = done, self._first_state or self._accumulator.state()
        self._can_save = True
        now, is_last = time.monotonic(), done + step > total
        pause = self._min_pause if now - self._noted_at > _SLOW_STEP else max(self._min_pause, _SAVE_EVERY)
        if is_last or (self._checkpoint.folder and now - self._saved_at > pause):
            self._save()
        self._noted_at = time.monotonic()

    def save_rest(self) -> None:
        """Save the runs that have come since the last checkpoint."""
        if self._can_save and self._checkpoint.folder:
            self._save()

    def _save(self) -> None:
        started = time.monotonic()
        self._accumulator.check_fields(self._first_state)
        self._checkpoint.save(self.runs, digest_of(self._first_state), self._accumulator.state(), self._last_saved)
        self._last_saved, self._can_save, self._saved_at = self.runs, False, time.monotonic()
        self._min_pause = (self._saved_at - started) / _MAX_SAVING_SHARE


class _BatchJob(Generic[T]):
    """A job that does one batch, given the index of its first run."""

    def __init__(self, make_job: Callable[[], Callable[[range], T]], runs: range, size: int) -> None:
        self._job, self._runs, self._size = make_job(), runs, size

    def __call__(self, start: int) -> T:
        return self._job(self._runs[start : start + self._size])


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _parts(runs: range, size: int) -> Iterator[range]:
    return (runs[start : start + size] for start in range(0, len(runs), size))


def _in_threads(
    work: Callable[[range], T], parts: Iterable[range], workers: int, abort: Callable[[], None] = lambda: None
) -> Generator[T, None, None]:
    """Yield `work(part)` for each part in order. At the end, `abort` cuts short the work that is still going on."""
    pool, waits = ThreadPoolExecutor(workers), True
    try:
        yield from _in_order(lambda part: pool.submit(work, part), Future.result, parts, workers)
    except KeyboardInterrupt:
        waits = False  # A thread may be in a long kernel.
        raise
    finally:
        abort()
        pool.shutdown(waits, cancel_futures=True)


def _in_order(
    submit: Callable[[range], Future[T]], result: Callable[[Future[T]], T], parts: Iterable[range], workers: int
) -> Iterator[T]:
    """Submit each part, and yield the results in order. Only a few parts wait at a time."""
    waiting: deque[Future[T]] = deque()
    for part in parts:
        waiting.append(submit(part))
        if len(waiting) > 2 * workers:
            yield result(waiting.popleft())
    while waiting:
        yield result(waiting.popleft())
