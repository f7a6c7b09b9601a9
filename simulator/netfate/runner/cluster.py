"""Runs on a Dask cluster. A job travels whole, so that the workers need none of the user's files."""

import logging
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from importlib.metadata import version
from typing import Any

from netfate.errors import InputError
from netfate.version import __version__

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
        logging.getLogger("distributed").setLevel(logging.ERROR)
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}.", origin="--cluster") from None

    def close(self) -> None:
        self._client.close()

    def threads(self) -> int:
        return sum(self._client.nthreads().values())

    def executor(self, make_job: Callable[[], Callable[[int], Any]]) -> tuple[Executor, Callable[..., Any], Any]:
        """Return an executor, the function that does a range of runs, and that function's last argument.

        The argument is the job as a Dask future, so that the scheduler can send it again if a worker is lost.
        """
        from distributed.protocol.pickle import dumps

        with warnings.catch_warnings(action="ignore"):  # that the job is large
            job = self._client.submit(bytes, dumps(make_job), pure=False)
        return self._client.get_executor(pure=False), partial(_work, uuid.uuid4().hex, _versions()), job
