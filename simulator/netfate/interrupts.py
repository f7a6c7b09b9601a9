"""Making sure that an interrupt ends the work, and that no process outlives the one that started it."""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

_UNWINDING = 2.0
"""For so many seconds after an interrupt, further signals are ignored. They would break into the cleaning up."""
_RETRY = 0.02
"""The seconds after which an interrupt that Python has dropped is raised again."""
_PR_SET_PDEATHSIG = 1


class _Handler:
    """Raises `KeyboardInterrupt` for a signal, and remembers that it came."""

    def __init__(self) -> None:
        self.has_signal = self.is_deferring = False
        self.retry: threading.Timer | None = None
        self._number, self._ignores_until = int(signal.SIGINT), 0.0

    def on_signal(self, number: int, _: object) -> None:
        self.has_signal, self._number = True, number
        self.interrupt_if_due()

    def interrupt_if_due(self) -> None:
        if self.has_signal and not self.is_deferring and time.monotonic() > self._ignores_until:
            self._ignores_until = time.monotonic() + _UNWINDING
            raise KeyboardInterrupt

    def on_dropped(self) -> None:
        self.retry = threading.Timer(_RETRY, self._signal_again)
        self.retry.start()

    def _signal_again(self) -> None:
        self._ignores_until = 0.0
        _thread.interrupt_main(signal.Signals(self._number))


_active = threading.local()
"""Its `handler` is set only in the main thread, which is the one that gets signals."""


@contextmanager
def interruptible(signals: Sequence[int] = (signal.SIGINT,)) -> Iterator[None]:
    """Make a block end with `KeyboardInterrupt` if one of the signals comes, whatever the code inside it does.

    Python drops an exception that is raised in `__del__` or in a callback, and libraries catch it or turn it into
    other errors. A signal whose handler is not Python's `default_int_handler` is left alone.
    """
    with _handling(signals) as handler:
        try:
            yield
        except (Exception, SystemExit):
            if not handler.has_signal:
                raise
    if handler.has_signal:
        raise KeyboardInterrupt


@contextmanager
def _handling(signals: Sequence[int]) -> Iterator[_Handler]:
    """Yield the handler of the enclosing block, or else install a new one."""
    enclosing = getattr(_active, "handler", None)
    if enclosing or threading.current_thread() is not threading.main_thread():
        yield enclosing or _Handler()
        return
    handler, usual_hook = _Handler(), sys.unraisablehook

    def on_unraisable(unraisable: Any) -> None:
        if not handler.has_signal:  # After an interrupt, objects that are only half made may fail in `__del__`.
            usual_hook(unraisable)
        elif issubclass(unraisable.exc_type, KeyboardInterrupt):
            handler.on_dropped()

    taken = [number for number in signals if signal.getsignal(number) is signal.default_int_handler]
    try:
        _active.handler, sys.unraisablehook = handler, on_unraisable
        for number in taken:
            signal.signal(number, handler.on_signal)
        yield handler
    finally:
        handler.is_deferring = True
        if handler.retry:
            handler.retry.cancel()
            handler.retry.join()
        _active.handler, sys.unraisablehook = None, usual_hook
        for number in taken:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Inside `interruptible`, put an interrupt off until this short block has ended."""
    handler = getattr(_active, "handler", None) or _Handler()
    handler.is_deferring = True
    try:
        yield
    finally:
        handler.is_deferring = False
    handler.interrupt_if_due()


def end_with_parent(wait_for_parent: Callable[[], object]) -> None:
    """End this process when its parent ends, which is when the function returns."""

    def watch() -> None:
        wait_for_parent()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    if sys.platform == "linux":  # This works even while a library holds the GIL.
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
