"""The sandbox, which runs a job in separate Linux namespaces.

Its network, mounts and processes are private, and its files are in memory. The kernel ends all of it when its first
process ends, and ends that process when netfate ends. So nothing is left behind, even after a crash. The job and its
answer go through pipes.
"""

import pickle
import subprocess
import sys
import threading
from collections.abc import Callable

from netfate.errors import EmulationError
from netfate_emulation.job import Job, Measurement

ISOLATE = (
    *("setpriv", "--pdeathsig", "KILL"),
    *("unshare", "--net", "--mount", "--pid", "--ipc", "--fork", "--kill-child", "--mount-proc"),
)
"""The start of a command line that runs a program in new namespaces."""
_MAX_START_SECONDS = 600


def measure(job: Job, progress: Callable[[str], None]) -> Measurement:
    """Run a job in a new sandbox, pass on its messages of progress, and return what it measured."""
    command = [*ISOLATE, sys.executable, "-m", "netfate_emulation.testbed"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True) as child:
        assert child.stdin and child.stdout and child.stderr
        error_lines: list[bytes] = []
        reader = threading.Thread(target=error_lines.extend, args=(child.stderr,), daemon=True)
        watchdog = threading.Timer(job.duration + _MAX_START_SECONDS, child.kill)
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
