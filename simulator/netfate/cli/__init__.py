"""The `netfate` command."""

import signal

__all__ = ["main"]


def main() -> None:
    """Run the command. Until its work begins there is nothing to save, so Ctrl-C simply ends the process."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from netfate.cli.app import run_app

    run_app()
