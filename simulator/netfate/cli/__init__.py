"""The `netfate` command."""

import signal
import sys

__all__ = ["main"]


def main() -> None:
    """Run the command.

    Called by a program's main module, the command takes the process over: its signals and its standard output. Called
    from anywhere else, or with `sys.stdout` replaced as in a test, it leaves them alone.
    """
    owns_process = sys._getframe(1).f_globals.get("__name__") == "__main__" and sys.stdout is sys.__stdout__
    if owns_process and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Until the work begins there is nothing to save.
    from netfate.cli.app import run_app

    run_app(owns_process)
