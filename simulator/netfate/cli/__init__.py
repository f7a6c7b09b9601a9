"""The `netfate` command."""

import signal
import sys

__all__ = ["main"]


def main() -> None:
    """Run the command.

    Called by a program's main module, the command takes the process over: its signals and its standard output. Called
    from anywhere else, such as a test, it leaves them alone.
    """
    owns_process = sys._getframe(1).f_globals.get("__name__") == "__main__"
    usual = signal.getsignal(signal.SIGINT)
    if ends_quietly := owns_process and usual is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Until the work begins there is nothing to save.
    try:
        from netfate.cli.app import run_app

        run_app(owns_process)
    finally:
        if ends_quietly and signal.getsignal(signal.SIGINT) == signal.SIG_DFL:  # No work began.
            signal.signal(signal.SIGINT, usual)
