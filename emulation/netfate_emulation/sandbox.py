"""The sandbox, which runs a job in separate Linux namespaces.

Its network, mounts and processes are private, and its files are in memory. The kernel ends all of it when its first
process ends, and ends that process when netfate ends. So nothing is left behind, even after a crash. The job and its
answer go through pipes.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable

from netfate.errors import EmulationError
from netfate_emulation.job import Job, Measurement

_SYSTEM_FOLDERS = ("/usr/local/sbin", "/usr/sbin", "/sbin")
_MAX_START_SECONDS = 600


def search_path() -> str:
    """Return the PATH of the sandbox. That of a user without root often lacks the system's programs."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), *_SYSTEM_FOLDERS])


def isolated(*command: str, as_root: bool = False) -> list[str]:
    """Return the command line that runs a program in new namespaces.

    Without root, these belong to a new user namespace, in which the user has all capabilities. `as_root` gives the user
    the id 0 there. FRR's ospfd insists on that. tcpdump would then try to change its groups, which is forbidden.
    """
    as_user = ["--map-root-user" if as_root else "--map-current-user", "--keep-caps"] if os.geteuid() else []
    namespaces = "--net", "--mount", "--pid", "--ipc", "--fork", "--kill-child", "--mount-proc"
    return [
        "setpriv",
        "--pdeathsig",
        "KILL",
        "unshare",
        *as_user,
        *namespaces,
        "env",
        f"PATH={search_path()}",
        *command,
    ]


def measure(job: Job, progress: Callable[[str], None]) -> Measurement:
    """Run a job in a new sandbox, pass on its messages of progress, and return what it measured."""
    command = isolated(sys.executable, "-P", "-m", "netfate_emulation.testbed", as_root=job.plane.kind == "ospf")
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True) as child:
        assert child.stdin and child.stdout and child.stderr
        error_lines: list[bytes] = []
        reader = threading.Thread(target=error_lines.extend, args=(child.stderr,), daemon=True)
        warm_up = (job.app and job.app.warm_up) or 0
        watchdog = threading.Timer(warm_up + job.duration + _MAX_START_SECONDS, child.kill)
        try:
            reader.start()
            watchdog.start()
            pickle.dump(job, child.stdin)
            child.stdin.flush()
            while isinstance(message := pickle.load(child.stdout), str):
                progress(message)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            reader.join(5)
            last_errors = b"".join(error_lines[-12:]).decode(errors="replace").strip()
            message = EmulationError(
                f"the emulated network stopped without an answer. It last said: {last_errors or 'nothing'}"
            )
        finally:
            watchdog.cancel()
            child.kill()
            reader.join(30)  # its pipe closes when the last process of the sandbox has gone
    if isinstance(message, EmulationError):
        raise message
    return message
