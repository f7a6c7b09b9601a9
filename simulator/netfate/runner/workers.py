"""Runs, in this process or in several. Outcomes come back in order, so the number of workers changes no result."""

import multiprocessing
import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

from netfate.runner.accumulator import Accumulator, State, digest_of
from netfate.runner.checkpoint import Checkpoint
from netfate.runner.cluster import Cluster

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

_job: Callable[[int], Any]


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
    ) -> None:
        """Add the outcome of each run to the accumulator, resuming from the checkpoint if there is one.

        With a `batch_size`, the job takes a range of runs and returns one outcome for them. Checkpoints lie between
        whole batches, so a resumed study ends just as if all its runs had been done at once.
        """
        step, progress, checkpoint = batch_size or 1, self.progress or (lambda done, total: None), self.checkpoint
        done, first_state, last_saved = 0, State(), None
        with accumulator.guard_constants():
            if checkpoint.has_any() and len(runs) >= step:
                # The first batch gives the accumulator its shape, and shows whether the model has changed.
                accumulator.add(make_job()(runs[:step] if batch_size else runs[0]))
                done, first_state = step, accumulator.state()
                if saved := checkpoint.load(len(runs), digest_of(first_state)):
                    done = saved.runs
                    accumulator.restore(saved.state)
            quiet, due = replace(self, progress=None), time.monotonic() + _SAVE_EVERY
            progress(done, len(runs))
            if batch_size:
                outcomes = quiet.batches(make_job, runs[done:], batch_size, in_threads)
            else:
                outcomes = quiet.outcomes(make_job, runs[done:])
            for outcome in outcomes:
                accumulator.add(outcome)
                done, first_state = done + step, first_state or accumulator.state()
                is_last_whole_batch = done + step > len(runs)
                if done <= len(runs) and (is_last_whole_batch or (checkpoint.folder and time.monotonic() > due)):
                    started = time.monotonic()
                    accumulator.check_fields(first_state)
                    checkpoint.save(done, digest_of(first_state), accumulator.state(), last_saved)
                    pause = max(_SAVE_EVERY, (time.monotonic() - started) / _MAX_SAVING_SHARE)
                    last_saved, due = done, time.monotonic() + pause
                progress(min(done, len(runs)), len(runs))

    def outcomes(self, make_job: Callable[[], Callable[[int], T]], runs: range) -> Iterator[T]:
        """Yield the outcome of each run. `make_job` is called once in each process, and must survive pickling."""
        progress = self.progress or (lambda done, total: None)
        progress(0, len(runs))
        for done, outcome in enumerate(self._outcomes(make_job, runs), 1):
            yield outcome
            progress(done, len(runs))

    def batches(
        self, make_job: Callable[[], Callable[[range], T]], runs: range, size: int, in_threads: bool = True
    ) -> Iterator[T]:
        """Yield the outcome of each batch of `size` runs. Threads are for a job that releases the GIL."""
        progress, workers = self.progress or (lambda done, total: None), self.workers or _cores()
        progress(0, len(runs))
        if in_threads and workers > 1 and len(runs) > size and not self.cluster:
            outcomes = _in_order(ThreadPoolExecutor(workers), make_job(), _parts(runs, size), workers)
        else:
            outcomes = self._outcomes(partial(_BatchJob, make_job, runs, size), range(0, len(runs), size))
        for done, outcome in enumerate(outcomes, 1):
            yield outcome
            progress(min(done * size, len(runs)), len(runs))

    def _outcomes(self, make_job: Callable[[], Callable[[int], T]], runs: range) -> Iterator[T]:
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
        workers = min(self.workers or (_cores() if seconds * len(rest) > _WORTH_WORKERS else 1), len(rest))
        if self.cluster and rest:
            pool, work, sent = self.cluster.executor(make_job)
            if not (workers := self.cluster.threads()):
                self.checkpoint.say("The cluster has no workers yet. Waiting for one.")
            batch = max(1, min(int(_BATCH / seconds), len(rest) // (2 * workers or 1)))
            for outcomes in _in_order(pool, work, _parts(rest, batch), max(workers, 4), sent):
                yield from outcomes
        elif workers <= 1:
            yield from map(job, rest)
        else:
            yield from _in_workers(make_job, rest, workers, max(1, min(int(_BATCH / seconds), len(rest) // workers)))


class _BatchJob(Generic[T]):
    """A job that does one batch, given the index of its first run."""

    def __init__(self, make_job: Callable[[], Callable[[range], T]], runs: range, size: int) -> None:
        self._job, self._runs, self._size = make_job(), runs, size

    def __call__(self, start: int) -> T:
        return self._job(self._runs[start : start + self._size])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_workers(make_job: Callable[[], Callable[[int], T]], runs: range, workers: int, batch: int) -> Iterator[T]:
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker, (make_job,))
    for outcomes in _in_order(pool, _work, _parts(runs, batch), workers):
        yield from outcomes


def _parts(runs: range, size: int) -> Iterator[range]:
    return (runs[start : start + size] for start in range(0, len(runs), size))


def _in_order(pool: Executor, work: Callable[..., T], parts: Iterable[range], workers: int, *more: Any) -> Iterator[T]:
    """Yield `work(part, *more)` for each part in order, with only a few parts waiting in the pool at a time."""
    waiting: deque[Future[T]] = deque()
    try:
        for part in parts:
            waiting.append(pool.submit(work, part, *more))
            if len(waiting) > 2 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()
        pool.shutdown()


def _start_worker(make_job: Callable[[], Callable[[int], Any]]) -> None:
    global _job
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _job = make_job()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(runs: range) -> list[Any]:
    return [_job(run) for run in runs]
