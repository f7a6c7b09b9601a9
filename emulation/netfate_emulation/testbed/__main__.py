"""The first process of the sandbox. It reads a job, replays it, and writes back what was measured."""

import os
import pickle
import sys
import time
from collections.abc import Callable

import numpy as np

from netfate.errors import EmulationError, listing
from netfate_emulation.job import Job, Measurement
from netfate_emulation.testbed.base import Testbed
from netfate_emulation.testbed.bridged import Bridged
from netfate_emulation.testbed.linux import keep_files_private
from netfate_emulation.testbed.openflow import OpenFlow
from netfate_emulation.testbed.prober import Prober
from netfate_emulation.testbed.routed import Routed
from netfate_emulation.testbed.sockets import be_punctual
from netfate_emulation.testbed.user_app import UserApp

TESTBEDS: dict[str, Callable[[Job], Testbed]] = {
    "stp": Bridged,
    "rstp": Bridged,
    "ospf": Routed,
    "isis": Routed,
    "bgp": Routed,
    "sdn": OpenFlow,
    "fast-failover": OpenFlow,
}
QUIET = 1.5
"""The seconds without a loss that the replay waits for. It then waits as long again, to measure the noise."""
_MAX_CONVERGENCE_SECONDS = 45
_LAST_PROBES = 0.3
"""The seconds that the last probes get to arrive."""


def replay(job: Job, progress: Callable[[str], None]) -> Measurement:
    """Build the network, wait until it has converged, and apply each state change while probes are sent."""
    if job.captures:
        os.chdir(job.captures)  # it may lie under what is mounted next
    keep_files_private()
    testbed = UserApp(job) if job.app else TESTBEDS[job.plane.kind](job)
    prober = Prober(testbed.endpoints(), job.flows.ends.tolist(), job.probe_interval, testbed.pause, job.spread)
    progress("waiting for the network to converge")
    if isinstance(testbed, UserApp):
        testbed.start_with(prober)
    else:
        prober.start()
        testbed.start()
    deadline = time.monotonic() + _MAX_CONVERGENCE_SECONDS
    while (losing := prober.losing(QUIET) & job.initially_working).any():
        testbed.check()
        if time.monotonic() > deadline:
            names = ("--".join(job.elements.names[end] for end in ends) for ends in job.flows.ends[losing])
            raise EmulationError(
                f"with no fault yet, these flows still lose probes: {listing(names, 5)}. "
                "If the machine is busy, free it or probe less often with --probe-interval."
            )
    if job.captures:
        testbed.capture()
    relay = testbed.wires.relay
    if relay:
        relay.take_error()
    be_punctual(3)
    start, applied = time.monotonic() + QUIET, []
    for number, change in enumerate(job.state_changes, 1):
        time.sleep(max(start + change.time - time.monotonic(), 0))
        applied.append([when - start for when in testbed.apply(change)])
        progress(f"incident {number} of {len(job.state_changes)}")
    time.sleep(max(start + job.duration - time.monotonic(), 0) + _LAST_PROBES)
    delay_error = relay.take_error() if relay else None
    sent, arrived = prober.stop()
    testbed.finish()
    kept = (sent[:, 0] >= start - QUIET) & (sent[:, 0] < start + job.duration + job.probe_interval)
    return Measurement(
        sent[kept] - start,
        arrived[kept],
        np.array(applied).reshape(-1, 2),
        testbed.versions(),
        [frame._replace(time=frame.time - start) for frame in testbed.wires.frames()],
        list(testbed.adjustments()),
        delay_error,
        [(when - start, switch) for when, switch in testbed.heard()],
        testbed.port_order,
        (start + time.time() - time.monotonic(), start),
        app=testbed.record() if isinstance(testbed, UserApp) else None,
    )


def main() -> None:
    """Answer on the standard output with pickles: messages of progress, and then a measurement or an error."""
    if os.getpid() != 1:
        sys.exit("This is a part of `netfate emulate`, and runs only in the namespaces that it makes.")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def send(message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    try:
        send(replay(pickle.load(sys.stdin.buffer), send))
    except EmulationError as error:
        send(error)
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)
    os._exit(0)


if __name__ == "__main__":
    main()
