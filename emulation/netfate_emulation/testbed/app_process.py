"""The process of the user's app, and the signs that it has failed."""

import contextlib
import json
import os
import signal
import subprocess
import threading
import time
from pathlib import Path
from typing import IO, NamedTuple

from netfate_emulation.job import AppJob
from netfate_emulation.testbed.app_log import AppLog
from netfate_emulation.testbed.channels import LOOPBACK
from netfate_emulation.testbed.linux import PRIVATE_FOLDERS, Daemon

_LAUNCHER = Path(__file__).parent.parent / "user_app" / "launcher.py"
_WITH_THE_USERS_FILES = (
    *("unshare", "--mount", "sh", "-c"),
    f'umount --lazy --no-mtab {" ".join(PRIVATE_FOLDERS)} && cd "$0" && exec "$@"',
)
"""The start of a command line that runs a program in a folder, and shows it the files that the sandbox hides."""


class Status(NamedTuple):
    """What the launcher last reported. Times are on the monotonic clock."""

    time: float
    switches: int = 0
    """The number of switches that have finished their handshake."""
    handler: str = ""
    """The handler that has been running for the longest."""
    handler_began: float = float("inf")


class AppProcess(Daemon):
    """One run of the app, which listens on a port of the sandbox's loopback. Its output goes to an `AppLog`."""

    def __init__(self, app: AppJob, port: int, log: AppLog) -> None:
        self.status, self._port, self._patience, self._is_killed = Status(time.monotonic()), port, app.patience, False
        self.name, self._last_held = "the app", float("-inf")
        ours, theirs = os.pipe()
        launcher = app.python, "-B", "-P", "-u", str(_LAUNCHER), app.framework, str(theirs), *app.folders, "--"
        listening = f"--ofp-listen-host={LOOPBACK}", f"--ofp-tcp-listen-port={port}"
        self.process = subprocess.Popen(
            [
                *_WITH_THE_USERS_FILES,
                app.folders[0],
                *launcher,
                "--observe-links",
                *app.arguments,
                *listening,
                *app.apps,
            ],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=[theirs],
            start_new_session=True,
            cwd="/",
        )
        os.close(theirs)
        self._reader = threading.Thread(target=log.read, args=(self.process.stdout,), daemon=True)
        self._reader.start()
        threading.Thread(target=self._follow, args=(os.fdopen(ours),), daemon=True).start()

    @property
    def listens(self) -> bool:
        return f":{self._port:04X} 00000000:0000 0A " in Path("/proc/net/tcp").read_text()

    def check(self) -> None:
        """Do nothing, since the testbed asks for `trouble` all the time."""

    def trouble(self, is_held: bool) -> str:
        """Say how the app has failed, or return an empty string. A fault of the scenario may hold it."""
        code, status, too_early = self.process.poll(), self.status, time.monotonic() - self._patience
        if self._is_killed:
            return ""
        if code is not None:
            self._reader.join(1)
            return f"was ended by signal {-code}" if code < 0 else f"stopped with status {code}"
        self._last_held = time.monotonic() if is_held else self._last_held
        if self._last_held > too_early:
            return ""
        if status.time < too_early:
            self.log_stack()
            return f"hangs: it has let none of its other threads run for {self._patience:g} s"
        if status.time - status.handler_began > self._patience:
            return f"hangs: its handler {status.handler} has not returned for {self._patience:g} s"
        return ""

    def log_stack(self) -> None:
        """Make the app write where its main thread is."""
        self.process.send_signal(signal.SIGUSR1)
        time.sleep(0.3)

    def kill(self) -> None:
        """Kill the app, with the programs that it has started."""
        self._is_killed = True
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def _follow(self, reports: IO[str]) -> None:
        with reports:
            for line in reports:
                self.status = Status(*json.loads(line))
