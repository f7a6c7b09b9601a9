"""Worker processes on this machine. A new worker imports this module first, so it imports nothing heavy.

`ProcessPoolExecutor` cannot end a worker that is busy, and waits for ever if a worker dies while it sends a result.
Here each thread of a `ThreadPoolExecutor` owns one process and one pipe, which closes when either side dies.
"""

import multiprocessing
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from netfate.interrupts import end_with_parent


class Processes:
    """The workers of one job. Each starts when a thread first calls `work`."""

    def __init__(self, make_job: Callable[[], Callable[[int], Any]]) -> None:
        self._job = pickle.dumps(make_job, pickle.HIGHEST_PROTOCOL)
        self._own, self._lock, self._is_closed = threading.local(), threading.Lock(), False
        self._processes: list[BaseProcess] = []

    def work(self, runs: range) -> list[Any]:
        """Return the outcomes of some runs, from the worker of the calling thread."""
        try:
            if not hasattr(self._own, "pipe"):
                self._own.pipe = self._start()
                self._own.pipe.send_bytes(self._job)
            self._own.pipe.send(runs)
            answer = self._own.pipe.recv()
        except (EOFError, OSError) as error:
            reason = "was lost, perhaps for want of memory" if hasattr(self._own, "pipe") else f"cannot start: {error}"
            raise BrokenProcessPool(f"A worker process {reason}.") from None
        if isinstance(answer, BaseException):
            raise answer
        return answer

    def _start(self) -> Any:
        context = multiprocessing.get_context("spawn")
        if hasattr(signal, "pthread_sigmask"):  # The worker inherits this, so Ctrl-C cannot break into its start.
            resource_tracker.ensure_running()  # Its own start would unblock the signal.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        ours, theirs = context.Pipe()
        with self._lock, theirs:
            if not self._is_closed:
                process = context.Process(target=_serve, args=(theirs,))
                process.start()
                self._processes.append(process)
        return ours

    def close(self) -> None:
        """End all the workers, whatever they are doing."""
        with self._lock:
            self._is_closed = True
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.join()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if parent := multiprocessing.parent_process():
        end_with_parent(parent.join)
    with suppress(EOFError, OSError):  # The parent has gone.
        pickled_job, job = pipe.recv_bytes(), None
        while True:
            runs = pipe.recv()
            try:
                job = job or pickle.loads(pickled_job)()
                answer = pickle.dumps([job(run) for run in runs], pickle.HIGHEST_PROTOCOL)
            except Exception as error:
                answer = _pickled(error)
            for stream in filter(
                None, (sys.stdout, sys.stderr)
            ):  # A worker is killed, so it cannot do this at its end.
                stream.flush()
            pipe.send_bytes(answer)


def _pickled(error: Exception) -> bytes:
    """Return an error with its traceback as a note. One that would not survive pickling becomes a `RuntimeError`."""
    where = "In a worker process:\n" + "".join(traceback.format_exception(error))
    error.add_note(where)
    try:
        pickle.loads(pickled := pickle.dumps(error))
    except Exception:
        return pickle.dumps(RuntimeError(where))
    return pickled
