"""The `workload` study: whether a job finishes when its servers fail, and which moves of tasks make that likelier.

It follows Pezoa and Hayat on distributed computing in the presence of correlated failures.
"""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from netfate.diagnostics import warn
from netfate.errors import InputError, under
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import NEVER, Trace
from netfate.planes.routing_graph import RoutingGraph
from netfate.result import Metric
from netfate.runner.workers import Execution
from netfate.settings import Duration, Flag, Period, Share
from netfate.studies.base import Model, Study
from netfate.studies.workload.cases import Cases
from netfate.studies.workload.evidence import Evidence
from netfate.studies.workload.job import Job
from netfate.studies.workload.policies import ByCorrelation, Stay, Timed
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.runs import Batch, Stage
from netfate.studies.workload.settings import Workload
from netfate.studies.workload.specs import WORKLOAD_METRICS
from netfate.studies.workload.waits import Paths
from netfate.units import LONGEST, TICKS_PER_SECOND, readable_duration, ticks

_PATIENCE = 20
"""The default horizon is so many times what the job and a repair should take."""


class WorkloadStudy(Study):
    """How likely a job is to finish under each policy, and how soon."""

    metrics: ClassVar = WORKLOAD_METRICS
    judged_by: ClassVar = ("service_reliability",)
    blocks: ClassVar = ("workload",)
    misplaced: ClassVar = dict.fromkeys(Workload.model_fields, "It belongs under workload, at the top level.")

    kind: Literal["workload"]
    deadline: Period | None = None
    fractions: Annotated[list[Share], Field(max_length=101)] = []  # noqa: RUF012
    """Each policy is also played with these in place of its `fraction`."""
    instants: Annotated[list[Duration], Field(max_length=101)] = []  # noqa: RUF012
    """And with these in place of its `at`."""
    uncorrelated: Flag = False
    """Each policy is also played against independent failures of as many servers."""
    horizon: Period | None = None
    """A job that has not finished by then has failed."""

    def usual_flows(self, has_service: bool) -> str:
        return "none"

    @property
    def span(self) -> int:
        return ticks(self.horizon or LONGEST)

    def _stage(self, model: Model) -> Stage:
        if not (workload := model.block(Workload)):
            raise InputError("this key is missing. A workload study needs tasks and task_time under it.", "workload")
        with under("workload"):
            job = Job(workload, model.elements)
        return Stage(model, job, self.span if self.horizon else self._usual_horizon(model, job), bool(self.horizon))

    def _usual_horizon(self, model: Model, job: Job) -> int:
        faults, saves, most = model.faults, job.workload.checkpoint, int(job.tasks.max())
        repairs = [own.renewals.repair.expectation for own in faults.renewal_sources if own.renewals.repair]
        seconds = max(
            (own for own in (*repairs, *(own.plan.duration for own in faults.windows)) if own < np.inf), default=0
        )
        seconds += saves.restart + saves.cost * (1 + most / saves.every) if saves else 0
        usual = job.usual_time + float((job.base + most * job.per_task).max()) + ticks(seconds)
        last_repair = int(faults.script.end[faults.script.end < NEVER].max(initial=0))
        return min(
            max(round(_PATIENCE * usual) + last_repair, ticks(self.deadline or 0)), ticks(LONGEST) - faults.warmup
        )

    def trace(self, model: Model, routing_graph: RoutingGraph, streams: RandomStreams) -> Trace:
        stage = self._stage(model)
        for name, policy in stage.job.workload.policies.items():
            if policy.knows_risks:
                message = (
                    f"a replay has no failure rates for this policy to go by. Add --set workload.policies.{name}=none."
                )
                raise InputError(message, "workload", "policies", name)
        return model.faults.trace(streams, stage.horizon)

    def check(self, model: Model) -> None:
        stage = self._stage(model)
        job, risks = stage.job, Risks(model.faults, stage.job.nodes)
        for name, policy in job.workload.policies.items():
            with under("workload", "policies", name):
                policy.plan(job, risks)
        for key in ("fractions", "instants"):
            if len(set(points := getattr(self, key))) < len(points):
                raise InputError("a value is listed twice.", "study", key)
            if points and not any(isinstance(policy, Timed) for policy in job.workload.policies.values()):
                raise InputError(
                    "no policy has a fraction and an instant to vary. Add one, such as speed.", "study", key
                )
        if self.uncorrelated and not risks.shocks:
            raise InputError(
                "no risk group has one of the job's servers, so nothing is correlated.", "study", "uncorrelated"
            )
        if self.horizon and self.deadline and self.deadline > self.horizon:
            raise InputError("this is after the horizon.", "study", "deadline")
        warn(*self._doubts(stage, risks))
        if not stage.is_plain(risks):
            with under("study", "horizon"):
                model.faults.check(stage.horizon)
        if stage.has_waits:
            Paths(model, job).model.check_planes()

    def _doubts(self, stage: Stage, risks: Risks) -> Iterator[str]:
        job, model = stage.job, stage.model
        moves = not all(isinstance(policy, Stay) for policy in job.workload.policies.values())
        if moves and len(apart := np.argwhere(~job.joined)):
            one, other = (job.names[server] for server in apart[0])
            yield f"No tasks move between servers without a path, such as {one} and {other}. {job.WHY_APART}"
        if moves and not (job.base.any() or job.per_task.any()) and "transfer" not in job.workload.model_fields_set:
            yield "Transfers take no time. Give the workload a transfer, or confirm this with transfer: {base: 0s}."
        if (
            any(isinstance(own, ByCorrelation) for own in job.workload.policies.values())
            and not risks.not_both.diagonal().all()
        ):
            yield (
                "Under Eq. 3, a server that a strike is sure to take keeps no tasks, if it can send them out "
                "of its group."
            )
        if not stage.has_waits and not all(plane.is_ideal for plane in model.planes.values()):
            yield "No link or switch between the servers can fail, so the planes are not simulated."
        if not np.isin(job.nodes, model.faults.fallible).any() and not stage.has_waits:
            yield "None of the job's servers can fail. Add failures or risk_groups."
        if model.service is not None or len(model.flows):
            yield "A workload study ignores service and flows."

    def answer(self, model: Model, execution: Execution) -> list[Metric]:
        stage = self._stage(model)
        job, played = stage.job, Cases(stage, self.uncorrelated, self.fractions, self.instants)
        is_random = model.faults.random or job.is_random or self.uncorrelated
        evidence = Evidence(
            played.cases, played.pairings, played.integrals, int(job.tasks.sum()), self.deadline, is_random
        )
        if not all(policy.fits_workers for policy in job.workload.policies.values()):
            execution = execution.in_this_process
        is_compiled = all(stage.is_compiled(case.risks, case.plan) for case in played.cases)
        size = max(
            1,
            min(
                500 if is_compiled else 20,
                50_000 // len(job),
                2_000_000 // len(model.elements),
                50_000_000 // int(job.tasks.sum()),
            ),
        )
        execution.gather(evidence, partial(Batch, stage, played.cases), model.runs, size, is_compiled)
        warn(*played.warnings, *evidence.warnings())
        if evidence.is_ever_waiting and not self.horizon and not stage.is_plain(played.cases[0].risks):
            end = readable_duration(stage.horizon / TICKS_PER_SECOND)
            warn(
                f"Some runs had lost nothing but were not done after {end}, and count as failed. "
                "To wait longer, set study.horizon."
            )
        starts = [
            Metric("initial_tasks", {"server": name}, tasks)
            for name, tasks in zip(job.names, job.tasks.tolist(), strict=True)
        ]
        return [*evidence.metrics(), *played.metrics, *starts]
