"""What all the runs of a job share, and the default of their horizon."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netfate.faults.model import FaultModel
from netfate.faults.trace import NEVER
from netfate.studies.base import Model
from netfate.studies.workload.job import Job
from netfate.studies.workload.network_waits import network_can_fail
from netfate.studies.workload.policies import Plan
from netfate.studies.workload.risks import Risks
from netfate.units import LONGEST, ticks

_HORIZON_FACTOR = 20
"""The default horizon is this many times the expected time of the job with one repair."""


@dataclass(eq=False)
class RunContext:
    """The model, the job and the horizon, which are the same for all the runs and all the cases."""

    model: Model
    job: Job
    horizon: int
    """The end of a run, in ticks. If only first failures matter, it applies only if the scenario sets it."""
    is_horizon_set: bool
    """Whether the scenario sets the horizon."""

    @cached_property
    def has_waits(self) -> bool:
        """Whether a transfer can have to wait for the network, so that the planes must be simulated."""
        return network_can_fail(self.model.faults) and bool(np.triu(self.job.connected, 1).any())

    def only_first_failures_matter(self, risks: Risks) -> bool:
        """Return whether the time of each server's first failure is all that a run needs to know of its faults."""
        return risks.failures_are_permanent and not self.has_waits

    def fits_kernel(self, risks: Risks, plan: Plan) -> bool:
        """Return whether the compiled kernel can simulate a plan. All other plans need SimPy."""
        return self.only_first_failures_matter(risks) and not (
            self.is_horizon_set or self.job.workload.checkpoint or plan.again or plan.user_policy
        )


def default_horizon(faults: FaultModel, job: Job, deadline: float | None) -> int:
    """Return a horizon in ticks by which nearly every run has finished, if it can finish at all.

    It is a multiple of the time to work through the longest queue, to transfer it, and to wait for the longest repair
    or maintenance. The scripted outages within it do not count, and the horizon is not before the deadline.
    """
    checkpoint, longest_queue = job.workload.checkpoint, int(job.tasks.max())
    downtimes = [source.renewals.repair.expectation for source in faults.renewal_sources if source.renewals.repair]
    downtimes += [window.plan.duration for window in faults.windows]
    extra_seconds = max((downtime for downtime in downtimes if downtime < np.inf), default=0)
    if checkpoint:
        extra_seconds += checkpoint.restart + checkpoint.cost * (1 + longest_queue / checkpoint.every)
    longest_transfer = float((job.base + longest_queue * job.per_task).max())
    expected_time = job.longest_queue_time + longest_transfer + ticks(extra_seconds)
    horizon = max(_with_scripted_outages(round(_HORIZON_FACTOR * expected_time), faults, job), ticks(deadline or 0))
    return min(horizon, ticks(LONGEST) - faults.warmup)


def _with_scripted_outages(length: int, faults: FaultModel, job: Job) -> int:
    """Return when `length` ticks have passed in which no event or log holds up the job. Later outages do not matter."""
    elements, covered = faults.elements, 0
    can_hold_up = np.zeros(len(elements), bool)
    can_hold_up[elements.nodes], can_hold_up[job.nodes] = elements.network.forwards, True
    can_hold_up[elements.links.start : elements.controllers.stop] = True
    can_hold_up[list(elements.whole_of)] = can_hold_up[list(elements.whole_of.values())]
    script = faults.script
    counts = can_hold_up[script.element] & (script.end < NEVER)
    for start, end in sorted(zip(script.start[counts].tolist(), script.end[counts].tolist(), strict=True)):
        if start >= length:
            break
        if end > covered:
            length, covered = length + end - max(start, covered), end
    return length
