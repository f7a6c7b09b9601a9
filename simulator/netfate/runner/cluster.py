"""Runs on a Dask cluster. A job travels whole, so that the workers need none of the user's files."""

import logging
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

from netfate.errors import InputError
from netfate.progress import Stage
from netfate.version import __version__

_TIMEOUT, _MAX_SILENCE = 10, 60
"""The seconds for which a scheduler may fail to answer: when netfate connects, and later, when it may be busy."""
_PATIENCE = 2
"""The seconds of waiting for a result, after which netfate asks whether the cluster still has workers."""
_BUSY, _NO_WORKERS = "waiting for the cluster", "waiting for a worker to join the cluster"

_held = threading.local()


def _versions() -> str:
    return ", ".join([f"netfate {__version__}", *(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))])


def _work(name: str, versions: str, runs: range, job: bytes) -> list[Any]:
    """Do some runs on a worker. Each of its threads prepares the job only once."""
    if getattr(_held, "name", None) != name:
        if _versions() != versions:
            raise InputError(
                f"a worker has {_versions()}, and this machine {versions}. They must match.", origin="--cluster"
            )
        _held.job, _held.name = pickle.loads(job)(), name
    return [_held.job(run) for run in runs]


class Cluster:
    """A connection to a Dask scheduler."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "this needs Dask. Install it with: pip install 'netfate[cluster]'", origin="--cluster"
            ) from None
        self._address = address
        for name in ("distributed", "distributed.client"):  # They log tracebacks when the connection is lost.
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            with Stage("connecting to the cluster"):
                self._client = Client(address, timeout=_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}.", origin="--cluster") from None

    def close(self) -> None:
        with suppress(OSError, CancelledError):  # The scheduler may be gone.
            self._client.close(timeout=_PATIENCE)

    def threads(self) -> int:
        with self._explaining_losses():
            by_worker = self._client.sync(self._client.scheduler.ncores, callback_timeout=_MAX_SILENCE)
        return sum(by_worker.values())

    def submitter(self, make_job: Callable[[], Callable[[int], Any]]) -> Callable[[range], Future[list[Any]]]:
        """Return a function that submits a range of runs, and returns their future.

        The job is a Dask future too, so that the scheduler can send it again if a worker is lost.
        """
        from distributed.protocol.pickle import dumps

        pickled, name, versions = dumps(make_job), uuid.uuid4().hex, _versions()
        with self._explaining_losses(), warnings.catch_warnings(action="ignore"):  # that the job is large
            job = self._client.submit(bytes, pickled, pure=False)

        executor = self._client.get_executor(pure=False)

        def submit(runs: range) -> Future[list[Any]]:
            with self._explaining_losses():
                return executor.submit(_work, name, versions, runs, job)

        return submit

    def result(self, future: Future[list[Any]], say: Callable[[str], None]) -> list[Any]:
        """Wait for the outcomes of a future. `say` is told if the cluster has no workers."""
        from distributed import KilledWorker

        with self._explaining_losses(), Stage(_BUSY) as stage:
            while not wait([future], _PATIENCE).done and not future.cancelled():
                has_workers = bool(self.threads())
                if not has_workers and stage.what == _BUSY:
                    say("The cluster has no workers. Waiting for one.")
                stage.what = _BUSY if has_workers else _NO_WORKERS
            error = future.exception()
        if error is None:
            return future.result()
        if isinstance(error, CancelledError | OSError) and self._client.status != "running":
            raise self._lost_scheduler() from None
        if isinstance(error, KilledWorker):
            raise BrokenExecutor(
                "Several workers of the cluster died on the same runs, perhaps for want of memory."
            ) from None
        raise error

    @contextmanager
    def _explaining_losses(self) -> Iterator[None]:
        """Turn Dask's many errors for a lost scheduler into one."""
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise self._lost_scheduler() from None

    def _lost_scheduler(self) -> BrokenExecutor:
        return BrokenExecutor(f"The connection to the Dask scheduler at {self._address} was lost.")
