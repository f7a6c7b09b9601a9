"""The `timeline` study: let the faults happen over a stretch of time, and measure what each plane loses."""

from functools import partial
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from netfate.diagnostics import warn
from netfate.errors import InputError, under
from netfate.planes.routing_graph import RoutingGraph
from netfate.result import Metric
from netfate.runner.workers import Execution
from netfate.settings import Period, Share, Whole
from netfate.studies.base import Model, PlaneStudy
from netfate.studies.timeline.evidence import Evidence
from netfate.studies.timeline.incidents import MOST_OUTAGES, worst_incidents
from netfate.studies.timeline.metrics import metrics_of
from netfate.studies.timeline.one_run import Frame, OneRun
from netfate.studies.timeline.specs import TIMELINE_METRICS
from netfate.studies.uptime import check_service, has_asr
from netfate.units import ticks

MOST_PERIODS = 1_000_000


class Timeline(PlaneStudy):
    """Availability and downtime over a stretch of time, under each plane."""

    metrics: ClassVar = TIMELINE_METRICS
    judged_by: ClassVar = ("downtime", "service_downtime", "asr")

    kind: Literal["timeline"]
    horizon: Period
    """The length of one run."""
    target: Share | None = None
    """An availability to meet, such as 99.99%."""
    period: Period | None = None
    """The stretch over which the target is judged; by default the horizon."""
    top: Whole = 10
    """How many of the worst flows and elements to report for each plane."""

    incidents: Annotated[Whole, Field(le=100)] = 10
    """How many of the worst incidents to report."""

    @model_validator(mode="after")
    def _period_fits(self) -> Self:
        if self.period and self.target is None:
            raise InputError("a period needs a target to judge, such as target: 99.99%.", "period")
        if self.period and not 1 <= self.span // ticks(self.period) <= MOST_PERIODS:
            raise InputError(f"the horizon must hold from 1 to {MOST_PERIODS:,} whole periods.", "period")
        return self

    @property
    def span(self) -> int:
        return ticks(self.horizon)

    def check(self, model: Model) -> None:
        with under("study", "horizon"):
            model.faults.check(self.span)
        routing_graph = RoutingGraph(model.elements, model.flows)
        with under("service"):
            check_service(routing_graph, model.service)
        if not len(model.flows):
            if self.target is not None and model.service is None:
                raise InputError("there are no flows and no service to hold to this target.", "study", "target")
            if not all(plane.is_ideal for plane in model.planes.values()):
                warn("There are no flows, so the planes are not simulated.")
            if model.service is None and not has_asr(routing_graph.network):
                warn("Only failures are counted: there are no flows, no service, and no servers with gateways.")
            return
        model.check_planes()

    def answer(self, model: Model, execution: Execution) -> list[Metric]:
        frame = Frame(self.span, ticks(self.period or self.horizon), self.target)
        evidence = Evidence(model, frame)
        execution.gather(evidence, partial(OneRun, model, frame), model.runs)
        metrics = list(metrics_of(evidence, self.top))
        outages = sum(evidence.tallies[plane, "outages"][0].most for plane in evidence.planes) * len(model.flows)
        if self.incidents and outages <= MOST_OUTAGES:
            metrics += worst_incidents(OneRun(model, frame), evidence.worst_runs, self.incidents)
        warn(*evidence.warnings())
        return metrics
