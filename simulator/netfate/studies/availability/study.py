"""The `availability` study: the long run of a service, computed and not simulated, and what matters most to it.

It follows Souza, Santos and Fernandes on importance measures for NFV data centres.
"""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from netfate.diagnostics import warn
from netfate.errors import InputError, listing, under
from netfate.faults.renewals import RenewalProcesses
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import Trace
from netfate.network.service import Requirement
from netfate.planes.routing_graph import RoutingGraph
from netfate.reliability.connectivity import TooLargeError
from netfate.reliability.estimator import Estimator
from netfate.reliability.exact import MOST_CUTS, Exact
from netfate.reliability.sampler import Sampler
from netfate.reliability.solver import Solver
from netfate.reliability.structure import Structure
from netfate.result import Metric
from netfate.runner.workers import Execution
from netfate.settings import Count, Duration, Share, Size, Whole, default
from netfate.studies.availability.designs import Designs, Improve
from netfate.studies.availability.metrics import long_run, over_time
from netfate.studies.availability.pairs import MOST_PAIRS, pair_metrics
from netfate.studies.availability.planning import Planner
from netfate.studies.availability.specs import AVAILABILITY_METRICS
from netfate.studies.base import Model, Study
from netfate.units import SIZE

_BYTES_A_NODE, _MOST_NODES = 36, 2**30


class Availability(Study):
    """How available a service is in the long run, and what to duplicate first."""

    metrics: ClassVar = AVAILABILITY_METRICS
    misplaced: ClassVar = {
        "horizon": "An availability study is of the long run. To look at set times, give times.",
        "target": "It belongs under improve.",
        "budget": "It belongs under improve.",
        "service": "It belongs at the top level.",
    }

    kind: Literal["availability"]
    times: Annotated[list[Duration], Field(max_length=1001, validate_default=True)] = "1h 1d 7d 30d 1y 5y".split()  # type: ignore[assignment]  # noqa: SIM905
    """When the reliability and the point availability are wanted."""
    cut_sets: Annotated[Whole, Field(le=MOST_CUTS)] = 10
    """How many of the likeliest minimal cut sets to list."""
    method: Literal["auto", "exact", "estimate", "sample"] = "auto"
    """By default exact, unless that would pass the memory limit."""
    memory: Size = default("3GB")
    """The limit for the exact method, which bounds its time too."""
    precision: Annotated[Share, Field(gt=0)] = 0.02
    """How close an estimate should be, as a share of the unavailability, with 95% confidence."""
    samples: Annotated[Count, Field(le=10**12)] = 1_000_000
    """For `method: sample`."""
    improve: Improve | None = None

    def usual_flows(self, has_service: bool) -> str:
        return "none" if has_service else "all"

    def trace(self, model: Model, routing_graph: RoutingGraph, streams: RandomStreams) -> Trace:
        raise InputError("an availability study has no runs. For a trace, make it a timeline.", "study")

    def check(self, model: Model) -> None:
        structure = Structure(model.faults)
        if model.service is None and (self.improve or not len(model.flows)):
            raise InputError("say what must work, such as service: {connected: all}.", "study")
        if len(model.flows) > MOST_PAIRS:
            raise InputError(
                f"{len(model.flows):,} flows are more than this study's limit of {MOST_PAIRS:,}. "
                "Write flows: {sample: 100}, or give a service.",
                "flows",
            )
        if len(set(self.times)) < len(self.times):
            raise InputError("a time is listed twice.", "study", "times")
        for renewals, own in structure.renewals:
            if renewals.repair and math.isinf(renewals.lifetime.expectation + renewals.repair.expectation):
                name = structure.variables[own[0]].name
                raise InputError(f"{name} has a law without a finite mean, and so no long run.", "study")
        if self.improve:
            with under("study", "improve"):
                if self.method in ("estimate", "sample"):
                    raise InputError("designs are compared exactly. Remove method.")
                self.improve.options(model, structure)
        warn(*_doubts(model, structure))

    def answer(self, model: Model, execution: Execution) -> list[Metric]:
        structure, metrics, warnings, estimators = Structure(model.faults), list[Metric](), list[str](), []

        def solve(service: Requirement, stream: int = 0) -> Solver:
            if self.method == "sample":
                sampler = Sampler(structure, service, self.precision, [model.seed, stream], execution)
                sampler.samples = self.samples
                return sampler
            if self.method != "estimate":
                try:
                    return Exact(structure, service, self._most_nodes)
                except TooLargeError:
                    if self.method == "exact" or (self.improve and not stream):
                        raise self._too_large() from None
            estimators.append(Estimator(structure, service, self.precision, [model.seed, stream], execution))
            return estimators[-1]

        if model.service is not None:
            solver = solve(model.service)
            metrics += self._of_service(model, structure, solver, warnings)
        if len(model.flows):
            metrics += pair_metrics(structure, model.flows, solve, execution)
        if estimators and self.method == "auto":
            warnings.append(f"The exact method would pass its {SIZE.write(self.memory)}, so figures are estimated.")
        warn(*warnings)
        return metrics

    @property
    def _most_nodes(self) -> int:
        return min(int(self.memory / _BYTES_A_NODE), _MOST_NODES)

    def _too_large(self) -> InputError:
        way_out = "remove improve, which needs it" if self.improve else "let it estimate with method: auto"
        return InputError(
            f"the exact method needs more than {SIZE.write(self.memory)}. Raise this, or {way_out}.", "study", "memory"
        )

    def _of_service(self, model: Model, structure: Structure, solver: Solver, warnings: list[str]) -> Iterator[Metric]:
        analysis = solver.analyse(self.cut_sets)
        yield from long_run(structure, analysis, self.cut_sets)
        if isinstance(solver, Estimator):
            yield Metric("samples", {}, solver.samples)
        if structure.renewals:
            if solver.chances(structure.at(math.inf, repaired=False)).up.value:
                warnings.append("The service can outlast all that has a lifetime, so it has no MTTF.")
            elif life := solver.mean_life():
                yield life.named("mttf")
            else:
                warnings.append("The lifetimes have too heavy a tail for an MTTF.")
            yield from over_time(structure, solver, self.times, analysis.chances if model.faults.steady else None)
        if self.improve and isinstance(solver, Exact):
            designs = Designs(model, self.improve.options(model, structure), solver, self._exact)
            planner = Planner(self.improve, designs)
            yield from planner.metrics(structure, model.runs, model.seed)
            warnings += planner.warnings

    def _exact(self, model: Model) -> Exact:
        assert model.service is not None
        try:
            return Exact(Structure(model.faults), model.service, self._most_nodes // 3)
        except TooLargeError:
            raise self._too_large() from None


def _doubts(model: Model, structure: Structure) -> Iterator[str]:
    faults, variables = model.faults, structure.variables
    ignored = {
        "crews": faults.crews,
        "events": len(faults.script.element),
        "maintenance": faults.windows,
        "planes": not all(plane.is_ideal for plane in model.planes.values()),
    }
    if keys := [key for key, is_given in ignored.items() if is_given]:
        yield f"An availability study ignores {listing(keys)}. A timeline takes them into account."
    if not variables:
        yield "Nothing fails in this scenario. Add failures or risk_groups."
    if lasting := [
        variables[own].name for renewals, timed in structure.renewals if not renewals.repair for own in timed
    ]:
        yield f"What has no repair is down for good in the long run: {listing(lasting, 5)}. Add an mttr."
    if structure.has_chances and structure.renewals:
        yield "Some elements have a probability in place of times, so there is no mean up time or down time."
    if sum(structure.units[own].sum() for renewals, own in structure.renewals if _is_periodic(renewals)) > 1:
        yield "Fixed lifetimes with fixed repairs keep in step. These figures take their phases to be random."


def _is_periodic(renewals: RenewalProcesses) -> bool:
    return renewals.repair is not None and not (renewals.lifetime.random or renewals.repair.random)
