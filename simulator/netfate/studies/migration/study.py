"""The `migration` study: take links out step by step, and after each step see whose probes still get through.

It follows Al Mtawa, Haque and Lutfiyya, "Migrating From Legacy to Software Defined Networks: A Network Reliability
Perspective".
"""

from functools import partial
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field

from netfate.diagnostics import warn
from netfate.errors import InputError, under
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import Trace
from netfate.planes.routing_graph import RoutingGraph
from netfate.result import Metric
from netfate.runner.workers import Execution
from netfate.settings import Count, Duration, Flag, Period, default
from netfate.studies.base import SERVICE_TIMEOUTS, Model, PlaneStudy
from netfate.studies.migration.metrics import Evidence
from netfate.studies.migration.one_run import OneRun
from netfate.studies.migration.removal import Operator, Removal
from netfate.studies.migration.specs import MIGRATION_METRICS
from netfate.units import ticks

MOST_STEPS = 10_000


class Migration(PlaneStudy):
    """The share of probes that each plane delivers as the network falls apart."""

    metrics: ClassVar = MIGRATION_METRICS
    judged_by: ClassVar = ("reliability",)

    kind: Literal["migration"]
    steps: Annotated[Count, Field(le=MOST_STEPS)]
    interval: Period = default("1min")
    """Step k is at k times this."""
    timeout: Duration = default("4s")
    """A probe is delivered if its flow works at some moment within this time from the step."""
    remove: Removal = "lifetimes"
    """Which links go at each step: those whose lifetime has ended, and also one at random or the most central one."""
    spare_host_links: Flag = False
    """No link of a server is removed."""

    @property
    def timeouts(self) -> list[float]:
        return list(dict.fromkeys([self.timeout, *SERVICE_TIMEOUTS]))

    @property
    def span(self) -> int:
        return self.steps * ticks(self.interval) + ticks(max(self.timeouts)) + 1

    @property
    def operator(self) -> Operator:
        return Operator(self.steps, ticks(self.interval), self.span, self.remove, self.spare_host_links)

    def check(self, model: Model) -> None:
        if not len(model.flows):
            raise InputError("a migration study needs flows to send its probes.", "flows")
        with under("study", "steps"):
            model.faults.check(self.span, may_be_quiet=self.remove != "lifetimes")
        removable = int(self.operator.removable(model.elements.network).sum())
        if not removable and self.spare_host_links:
            raise InputError("every link is a server's, so this leaves none to remove.", "study", "spare_host_links")
        if self.remove != "lifetimes" and self.steps > removable:
            warn(f"After step {removable:,} no link is left to remove, and the later steps are all alike.")
        if self.timeout > self.interval:
            warn("The timeout is longer than the interval, so a probe meets the removals of later steps too.")
        if model.service is not None:
            warn("A migration study measures flows, and ignores the service.")
        model.check_planes()

    def answer(self, model: Model, execution: Execution) -> list[Metric]:
        evidence = Evidence(model, self.timeouts, self.is_random(model))
        job = partial(OneRun, model, self.operator, [ticks(timeout) for timeout in self.timeouts])
        execution.gather(evidence, job, model.runs)
        warn(*evidence.warnings())
        return list(evidence.metrics())

    def is_random(self, model: Model) -> bool:
        return model.faults.random or self.remove != "lifetimes"

    def trace(self, model: Model, routing_graph: RoutingGraph, streams: RandomStreams) -> Trace:
        return self.operator.trace(model.faults, routing_graph, streams)

    def for_replay(self) -> Self:
        return self.model_copy(update={"remove": "lifetimes"})
