"""The folder in which the machine code of the kernels is kept from one process to the next.

Numba recompiles a function when the function's file changes. It does not notice a change in another file, although the
functions and constants that a kernel takes from there are compiled in, and it would run the old code. So netfate names
the folder after a digest of all the files that can be compiled in.
"""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import sha256
from itertools import count
from pathlib import Path
from typing import Any

import numba
from numba.core.bytecode import FunctionIdentity

from netfate.files.private_folder import private_folder

_KERNELS = Path(__file__).parent
_PACKAGE = _KERNELS.parent

_OTHER_SOURCES = ("arrays.py", "faults/streams.py")
"""The files outside this folder from which kernels take a function or a constant. A test finds any omission."""


def _number_functions_apart() -> None:
    """Have this process number the functions that it compiles from a random start.

    Numba tells the symbols of its closures apart only by such a number, and each process counts from 1. So `np.sort`
    from one process and `np.argsort` from another can get the same symbol. A process that loads both from the cache
    then runs one in place of the other, and gives wrong results without an error.
    """
    FunctionIdentity._unique_ids = count(secrets.randbits(48))


_number_functions_apart()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_number_functions_apart)


def compiled_sources() -> list[Path]:
    """Return the files that the digest covers."""
    return [*sorted(_KERNELS.glob("*.py")), *(_PACKAGE / name for name in _OTHER_SOURCES)]


def _source_digest() -> str:
    digest = sha256()
    for path in compiled_sources():
        digest.update(path.name.encode() + sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


@cache
def cache_folder() -> Path | None:
    """Return the folder for this version of the sources, or None if Numba cannot be made to use such a folder.

    The folder is in `NUMBA_CACHE_DIR`, or else beside the kernels. If that location is read-only, Numba turns to
    another, such as the user's cache directory, and the folder is made there. The last resort is a private folder
    among the temporary files.
    """
    name = f"netfate-{_source_digest()}"
    try:
        with suppress(RuntimeError):  # Numba can write in none of its own places.
            return _usable(Path(numba.config.CACHE_DIR or _KERNELS / "__pycache__") / name)
        return _usable(private / name) if (private := private_folder()) else None
    except (AttributeError, TypeError, RuntimeError):  # Numba's settings differ, or it can write nowhere.
        return None


def _usable(folder: Path) -> Path | None:
    """Return this folder if Numba uses it, or else one of the same name in the place that Numba turns to."""
    if (chosen := _folder_chosen_by_numba(folder)).is_relative_to(folder):
        return folder
    folder = chosen / folder.name
    return folder if _folder_chosen_by_numba(folder).is_relative_to(folder) else None


def _folder_chosen_by_numba(requested: Path) -> Path:
    """Return the folder that Numba really uses when it is asked for this one. This compiles nothing."""
    with _caching_in(requested):
        dispatcher = numba.njit(cache=True)(compiled_sources)
    return Path(dispatcher.stats.cache_path)


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    """Redirect the cache of the functions that are decorated in the block. Numba has no such option for a function."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


def njit_cached(function: Callable[..., Any], **options: Any) -> Any:
    """Apply `numba.njit` with the cache in `cache_folder`. Without that folder, each process compiles anew."""
    if (folder := cache_folder()) is None:
        return numba.njit(**options)(function)
    with _caching_in(folder):
        return numba.njit(cache=True, **options)(function)
