"""The `availability` study: the steady-state availability of a service, and the importance of each element to it.

It follows Souza, Santos and Fernandes on importance measures for NFV data centres.
"""

import math
from collections.abc import Set
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from netfate.diagnostics import collect_warnings, warn
from netfate.errors import InputError, listing, under
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import Trace
from netfate.memory import room
from netfate.network.service import Requirement
from netfate.planes.routing_graph import RoutingGraph
from netfate.reliability.estimator import Estimator
from netfate.reliability.exact import MAX_CUTS, Exact
from netfate.reliability.renewal import is_periodic
from netfate.reliability.structure import Structure
from netfate.result import Metric
from netfate.runner.workers import Execution
from netfate.settings import Count, Duration, Share, Size, Whole, default
from netfate.studies import keys
from netfate.studies.availability.designs import DesignEvaluator
from netfate.studies.availability.improve import Improve
from netfate.studies.availability.metrics import steady_state_metrics
from netfate.studies.availability.over_time import OverTime
from netfate.studies.availability.pairs import MAX_PAIRS, pair_metrics
from netfate.studies.availability.planning import Planner
from netfate.studies.availability.solvers import SolverFactory, SolverMethod
from netfate.studies.availability.specs import AVAILABILITY_METRICS
from netfate.studies.base import Model, Study
from netfate.units import SIZE


class Availability(Study):
    """Compute how available a service is in the long run, and which elements to duplicate first."""

    metrics: ClassVar = AVAILABILITY_METRICS
    misplaced: ClassVar = {
        "horizon": "An availability study is of the long run. To look at set times, give times.",
        "target": "It belongs under improve.",
        "budget": "It belongs under improve.",
        "service": "It belongs at the top level.",
    }

    kind: Literal["availability"]
    times: Annotated[list[Duration], Field(max_length=1001, validate_default=True)] = "1h 1d 7d 30d 1y 5y".split()  # type: ignore[assignment]  # noqa: SIM905
    """The times at which the reliability and the point availability are computed."""
    cut_sets: Annotated[Whole, Field(le=MAX_CUTS)] = 10
    """The number of minimal cut sets to list, the likeliest first."""
    method: SolverMethod = "auto"
    """`exact` builds a binary decision diagram, `estimate` uses a rare-event estimator, and `sample` uses plain Monte
    Carlo. `auto` is exact, but estimates if the diagram would pass the memory limit."""
    memory: Size = default("3GB")
    """The memory limit of the exact method. It limits the method's time too."""
    precision: Annotated[Share, Field(gt=0)] = 0.02
    """The largest error of an estimated unavailability, as a share of its value, with 95% confidence."""
    samples: Annotated[Count, Field(le=10**12)] = 1_000_000
    """The number of states that `method: sample` draws."""
    improve: Improve | None = None
    """The budget or the target for which to choose spares and new links."""

    def usual_flows(self, has_service: bool) -> str:
        return "none" if has_service else "all"

    def trace(self, model: Model, routing_graph: RoutingGraph, streams: RandomStreams) -> Trace:
        raise InputError("an availability study has no runs. For a trace, make it a timeline.", "study")

    def keys_read(self, model: Model) -> Set[str]:
        read = keys.LIFETIMES | keys.REPAIRS | {"start", "flows", "service"}
        if model.service is not None:  # Without a service, all figures are of the long run.
            read |= {"warmup"}
        return read | keys.RUNS if self.improve else read

    def unused_settings(self, model: Model) -> Set[str]:
        structure = Structure(model.faults)
        samples_lifetimes = model.service is not None and bool(
            structure.renewals if self.method == "sample" else structure.recurring
        )
        unused = {
            "samples": self.method != "sample",
            "precision": self.method in ("exact", "sample") and not samples_lifetimes,
        }
        unused |= {
            "memory": self.method in ("estimate", "sample"),
            "cut_sets": model.service is None or self.method == "sample",
        }
        unused["times"] = model.service is None and bool(self.times)
        return {key for key in unused if unused[key]}

    def check(self, model: Model) -> None:
        structure = Structure(model.faults)
        if model.service is None and (self.improve or not len(model.flows)):
            raise InputError("say what must work, such as service: {connected: all}.", "study")
        if len(model.flows) > MAX_PAIRS:
            raise InputError(
                f"{len(model.flows):,} flows are more than this study's limit of {MAX_PAIRS:,}. "
                "Write flows: {sample: 100}, or give a service.",
                "flows",
            )
        if len(set(self.times)) < len(self.times):
            raise InputError("a time is listed twice.", "study", "times")
        for renewals, variables in structure.renewals:
            if renewals.repair and math.isinf(renewals.lifetime.expectation + renewals.repair.expectation):
                name = structure.variables[variables[0]].name
                raise InputError(f"{name} has a law without a finite mean, and so no long run.", "study")
        if self.improve:
            with under("study", "improve"):
                if self.method in ("estimate", "sample"):
                    raise InputError("designs are compared exactly. Remove method.")
                self.improve.options(model, structure)
        _warn_of_failures(structure)

    def answer(self, model: Model, execution: Execution) -> list[Metric]:
        structure = Structure(model.faults)
        solvers = SolverFactory(
            structure=structure,
            method=self.method,
            memory=min(self.memory, float(f"{room().size:.2g}")),
            precision=self.precision,
            samples=self.samples,
            improves=self.improve is not None,
            seed=model.seed,
            execution=execution,
        )
        metrics = [] if model.service is None else self._service_metrics(model, model.service, solvers)
        with collect_warnings() as precision_warnings:  # They come after the warning that explains the estimates.
            if len(model.flows):
                metrics += pair_metrics(structure, model.flows, solvers.solver_for, execution)
        if solvers.has_fallen_back:
            warn(f"The exact method would pass its {SIZE.write(solvers.memory)}, so figures are estimated.")
        warn(*precision_warnings)
        return metrics

    def _service_metrics(self, model: Model, service: Requirement, solvers: SolverFactory) -> list[Metric]:
        """Return the metrics of the service. The warnings about the service come before those of its solver."""
        structure, solver = solvers.structure, solvers.solver_for(service)
        over_time = OverTime(solvers, service, solver, self.times)
        with collect_warnings() as solver_warnings:
            analysis = solver.analyse(self.cut_sets)
            metrics = list(steady_state_metrics(structure, analysis, self.cut_sets))
            if isinstance(solver, Estimator):
                metrics.append(Metric("samples", {}, solver.sample_count))
            if structure.renewals:
                metrics += over_time.metrics(analysis.probabilities)
        warn(*over_time.warnings)
        if self.improve and isinstance(solver, Exact):
            evaluator = DesignEvaluator(model, self.improve.options(model, structure), solver, solvers.design_solver)
            metrics += Planner(self.improve, evaluator).metrics(structure, model.runs, model.seed)
        warn(*solver_warnings)
        return metrics


def _warn_of_failures(structure: Structure) -> None:
    """Warn of failure models for which the steady state is missing, incomplete or misleading."""
    if not structure.variables:
        warn("Nothing fails in this scenario. Add failures or risk_groups.")
    unrepaired = [
        variable for renewals, variables in structure.renewals if not renewals.repair for variable in variables
    ]
    if unrepaired:
        names = [structure.variables[variable].name for variable in unrepaired]
        warn(f"What has no repair is down for good in the long run: {listing(names, 5)}. Add an mttr.")
    if structure.has_static_causes and structure.renewals:
        warn("Some elements have a probability in place of times, so there is no mean up time or down time.")
    periodic = (
        variables for renewals, variables in structure.renewals if is_periodic(renewals.lifetime, renewals.repair)
    )
    if sum(structure.units[variables].sum() for variables in periodic) > 1:
        warn("Fixed lifetimes with fixed repairs keep in step. The long-run figures take their phases to be random.")
