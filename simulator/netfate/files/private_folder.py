"""A place for caches, where neither the installation nor the home directory can be written to."""

import os
import stat
import tempfile
from pathlib import Path


def private_folder() -> Path | None:
    """Return this user's folder among the temporary files, or None if there can be no safe one.

    A cache holds code that will be run, so a folder that anyone else has made, or can write to, is not used.
    """
    try:
        folder = Path(tempfile.gettempdir(), f"netfate-cache-{os.getuid()}")
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
    except (OSError, AttributeError):  # Windows has no `getuid`.
        return None
    is_private = found.st_uid == os.getuid() and not found.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    return folder if is_private and stat.S_ISDIR(found.st_mode) else None
