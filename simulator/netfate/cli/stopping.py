"""How Ctrl-C ends a command within two seconds, wherever its work is.

Python cannot act on a signal while a kernel, a solver or a library is running, and no thread can while a library holds
the GIL. So the command forks. The child does all the work, and the parent only waits. On a signal, the child gets a
moment to save what is finished and to clean up. If it has not ended by then, the parent kills it.
"""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from netfate.interrupts import end_with_parent, interruptible

CHECKPOINT_FOLDER = "checkpoint"
_GRACE = 1.2
"""The seconds that the child has after a signal."""
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SIGNALLED = 128
"""Shells report an end by a signal as this plus the signal's number."""
_INTERRUPTED = _SIGNALLED + signal.SIGINT
_RESET_TERMINAL = "\r\x1b[K\x1b[?25h"
"""Erases the line of progress, and shows the cursor again."""


def what_is_saved(folder: Path | None) -> str:
    """Return the sentence that tells how to go on with a study that has stopped, given its output folder."""
    if folder and (folder / "result.json").exists() and not (folder / "report.html").exists():
        return f"The result is saved. `netfate report {folder}` writes its report."
    has_checkpoint = folder and any((folder / CHECKPOINT_FOLDER).glob("[0-9a-f]*-*"))
    return "The same command goes on from what was saved." if has_checkpoint else "Nothing was saved."


@contextmanager
def stoppable(aftermath: Callable[[], str]) -> Iterator[None]:
    """Run the block, and the rest of the program, in a child. `aftermath` says what a stop has left behind."""
    if is_child := hasattr(os, "fork"):
        _continue_in_child(aftermath)
    try:
        for number in _heeded_signals():
            signal.signal(number, signal.default_int_handler)
        with interruptible(_SIGNALS):
            yield
    except KeyboardInterrupt:
        if not is_child:
            _leave(_INTERRUPTED, f"Interrupted. {aftermath()}")
        os._exit(_INTERRUPTED)  # An ordinary exit would wait for threads that are still in a kernel.
    finally:
        for number in _SIGNALS:  # The work is over.
            signal.signal(number, signal.SIG_IGN)


def _heeded_signals() -> list[int]:
    """Leave out a signal that the command was told to ignore, as a shell does for a job in the background."""
    return [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]


def _continue_in_child(aftermath: Callable[[], str]) -> None:
    """Fork, and return only in the child."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask, (lifeline, held_by_parent) = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS), os.pipe()
    try:
        if child := os.fork():
            _supervise(child, aftermath)
        os.close(held_by_parent)
        end_with_parent(lambda: os.read(lifeline, 1))
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _supervise(child: int, aftermath: Callable[[], str]) -> NoReturn:
    """Wait for the child, pass the first signal on to it, and exit with its status."""
    received: list[int] = []

    def send(number: int) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, number)

    def stop(number: int, _: object) -> None:
        if not received:
            received.append(number)
            send(number)
            signal.setitimer(signal.ITIMER_REAL, _GRACE)

    signal.signal(signal.SIGALRM, lambda *_: send(signal.SIGKILL))
    for number in _heeded_signals():
        signal.signal(number, stop)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [*_SIGNALS, signal.SIGALRM])
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == _INTERRUPTED or (received and status < 0):
        _leave(_SIGNALLED + received[0] if received else status, f"Interrupted. {aftermath()}")
    if status < 0:
        cause = "killed, perhaps for want of memory" if -status == signal.SIGKILL else f"ended by signal {-status}"
        _leave(_SIGNALLED - status, f"netfate was {cause}. {aftermath()}")
    os._exit(status)


def _leave(status: int, message: str) -> NoReturn:
    try:
        is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        print((_RESET_TERMINAL if is_terminal else "") + message.strip(), file=sys.stderr, flush=True)
    finally:
        os._exit(status)
