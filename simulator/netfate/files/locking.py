"""A lock on a folder, which the operating system releases when its process dies."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from netfate.errors import InputError

LOCK_FILE = ".netfate.lock"


@contextmanager
def locked(folder: Path, patience: float = 0) -> Iterator[None]:
    """Make a folder, and keep any other netfate from writing to it. A new folder that stays empty is removed again.

    Raise `InputError` if the folder is still in use after `patience` seconds.
    """
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    deadline = time.monotonic() + patience
    while (descriptor := _try_lock(folder / LOCK_FILE)) is None:
        if time.monotonic() >= deadline:
            message = "another netfate is writing to this folder. Wait until it ends, or choose another folder."
            raise InputError(message, origin=str(folder))
        time.sleep(0.05)
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / LOCK_FILE).unlink()
        os.close(descriptor)
        with suppress(OSError):
            for path in new_folders:
                path.rmdir()


def _try_lock(path: Path) -> int | None:
    """Return the descriptor that holds the lock, or None if another one holds it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        try:
            return os.open(path, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except (FileExistsError, PermissionError):
            return None

    import fcntl

    # A file that a dead process of another user has left can only be read, which is enough on a local disk.
    mode = os.O_RDONLY if path.exists() and not os.access(path, os.W_OK) else os.O_RDWR
    descriptor = os.open(path, mode | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.path.samestat(os.fstat(descriptor), path.stat()):  # The last holder may have just removed the file.
            return descriptor
    except (BlockingIOError, FileNotFoundError):
        pass
    except OSError:  # This file system has no locks.
        return descriptor
    os.close(descriptor)
    return None
