"""Preparing the process for a command: its standard streams, and Matplotlib's folder."""

import os
import sys
import time
from pathlib import Path
from typing import BinaryIO

from netfate.files.private_folder import private_folder

STARTED = time.monotonic()
"""When the command began, before it loaded the libraries."""
_STDOUT, _STDERR = 1, 2

_data_output: BinaryIO | None = None


def open_missing_stderr() -> None:
    """Give a process that was started without standard error one that discards. Else `print` would use the output."""
    if sys.stderr is None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STDERR)
        os.set_inheritable(_STDERR, True)
        sys.stderr = os.fdopen(_STDERR, "w")


def reserve_stdout() -> None:
    """Keep standard output for `write_data`. All else that is printed goes to standard error from now on.

    The file descriptor itself is redirected, so this also holds for C libraries and for worker processes.
    """
    global _data_output
    _data_output = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(_STDERR, _STDOUT)
    sys.stdout = sys.stderr


def write_data(text: str) -> None:
    """Write JSON, YAML or CSV to the command's real standard output, as UTF-8."""
    if output := _data_output or getattr(sys.stdout, "buffer", None):
        output.write(text.encode())
        output.flush()
    else:  # A program has put a stream of text in its place.
        sys.stdout.write(text)


def give_matplotlib_a_folder() -> None:
    """Spare a user with a read-only home directory Matplotlib's warnings, and its search for fonts in each command."""
    usual = (os.environ.get(f"XDG_{kind.upper()}_HOME") or f"~/.{kind}" for kind in ("config", "cache"))
    if "MPLCONFIGDIR" in os.environ or all(_can_write(os.path.expanduser(f"{root}/matplotlib")) for root in usual):
        return
    if folder := private_folder():
        os.environ["MPLCONFIGDIR"] = str(folder / "matplotlib")


def _can_write(folder: str) -> bool:
    path = Path(folder).absolute()
    existing = next(filter(os.path.exists, (path, *path.parents)))
    return existing.is_dir() and os.access(existing, os.W_OK)
