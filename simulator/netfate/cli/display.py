"""Progress on standard error: a bar that is redrawn on a terminal, and plain lines anywhere else."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from numba.core import event
from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from netfate.cli.environment import STARTED
from netfate.cli.forecast import Forecast, Outlook, rough_duration
from netfate.errors import printable
from netfate.progress import Stage, watch_stages

_LOOK_EVERY = 0.2
_FIRST_LINE, _MIN_PAUSE, _MAX_PAUSE = 4.0, 5.0, 300.0
"""The seconds before the first plain line, and between two lines."""
_PAUSE_SHARE = 0.2
"""Between those limits, the pause is this share of the time so far."""
_BAR_WIDTH = 40


@dataclass
class _Command:
    """What lasts from one block of `showing_progress` to the next."""

    next_line: float = STARTED + _FIRST_LINE
    has_compiled: bool = False


_command = _Command()


def _line(outlook: Outlook) -> str:
    return f"[{rough_duration(time.monotonic() - STARTED)}] {printable(outlook.text)}"


@contextmanager
def showing_progress(activity: str) -> Iterator[None]:
    """Show the stages that the block opens, or else this activity. The block must not print the command's answer."""
    forecast, has_ended = Forecast(), threading.Event()

    def watch() -> None:
        with suppress(OSError):  # The work goes on if nobody reads its progress.
            while not has_ended.wait(_LOOK_EVERY):
                outlook = forecast.look(list(stages), time.monotonic())
                show(outlook if outlook.text else Outlook(activity, None))

    console = Console(stderr=True)
    with (
        watch_stages() as stages,
        _bar(console) if console.is_interactive else _plain_lines() as show,
        event.install_listener("numba:compile", _Compiling(forecast)),
    ):
        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            has_ended.set()
            watcher.join()


@contextmanager
def _bar(console: Console) -> Iterator[Callable[[Outlook], None]]:
    def show(outlook: Outlook) -> None:
        bar = ProgressBar(None if outlook.share is None else 1, outlook.share or 0, _BAR_WIDTH)
        live.update(Group(Text(_line(outlook)), bar), refresh=True)

    is_on_screen = sys.stdout is sys.stderr or sys.stdout.isatty()
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=is_on_screen) as live:
        yield show


@contextmanager
def _plain_lines() -> Iterator[Callable[[Outlook], None]]:
    def show(outlook: Outlook) -> None:
        if (now := time.monotonic()) >= _command.next_line:
            _command.next_line = now + min(max(_PAUSE_SHARE * (now - STARTED), _MIN_PAUSE), _MAX_PAUSE)
            sys.stderr.write(_line(outlook) + "\n")

    yield show


class _Compiling(event.Listener):  # type: ignore[misc]
    """Explains the wait that the first use of a kernel causes, and keeps it out of the estimates."""

    def __init__(self, forecast: Forecast) -> None:
        self._forecast, self._depth, self._stage = forecast, 0, ExitStack()

    def on_start(self, _: object) -> None:
        if not _command.has_compiled:
            _command.has_compiled = True
            sys.stderr.write("Compiling what this scenario needs. Each part is compiled only once.\n")
        if not self._depth:  # Numba compiles in one thread at a time, and a kernel's callees inside it.
            self._stage.enter_context(Stage("compiling"))
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._stage.close()
            self._forecast.start_afresh()
