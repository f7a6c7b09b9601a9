"""The cases that a study simulates: each policy under each plane and failure model, and at each point of a curve."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from netfate.diagnostics import warn
from netfate.result import Label, Metric
from netfate.studies.workload.context import RunContext
from netfate.studies.workload.differences import between
from netfate.studies.workload.hybrid_method import HybridMethod
from netfate.studies.workload.plan_search import PlanSearch
from netfate.studies.workload.policies import Optimal, Timed
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.runs import Case
from netfate.units import TICKS_PER_SECOND, ticks

_CORRELATED = "correlated"
"""The name of the scenario's failure model. Its rows have no label `failures`."""


class Pairing(NamedTuple):
    """Two cases that differ in one label, and whose difference is computed run by run."""

    case: int
    """The index of the case that gives the difference its labels."""
    baseline: int
    """The index of the case that is subtracted."""
    labels: dict[str, Label]
    """The labels that name the baseline."""


class ControlVariate(NamedTuple):
    """What the hybrid method needs for one case: a simplified case, whose reliability is known by integration."""

    case: int
    """The index of the real case."""
    simplified_case: int
    """The index of the case in which transfers take their mean times. It may be the real case."""
    integral: float
    """The reliability of the simplified case, if a batch that travels back counts as a failure."""


class _Factors(NamedTuple):
    """The three things in which the main cases differ."""

    policy: str
    plane: str
    failure_model: str


class Design:
    """The design of the experiment: the cases to simulate, and which of them to compare.

    Making a design runs the searches of the `optimal` policies, and the integrations of the hybrid method.
    """

    def __init__(
        self,
        context: RunContext,
        with_uncorrelated: bool,
        fractions: Sequence[float],
        instants: Sequence[float],
        is_forced: bool = False,
    ) -> None:
        self._context, self._is_forced, job = context, is_forced, context.job
        self.risks = Risks(context.model.faults, job.nodes)
        """The failures as the scenario describes them."""
        self.cases: list[Case] = []
        self.metrics: list[Metric] = []
        """The rows that need no runs: what the searches chose, and where the hybrid method does not apply."""
        failure_models = {_CORRELATED: self.risks}
        if with_uncorrelated:
            failure_models["independent"] = self.risks.uncorrelated(is_spread=False)
            failure_models["spread"] = self.risks.uncorrelated(is_spread=True)
        planes = list(context.model.planes)
        if not context.has_waits:
            planes = planes[:1]
        names_planes = context.has_waits and (len(planes) > 1 or not context.model.planes[planes[0]].is_ideal)

        main_cases: dict[_Factors, int] = {}
        for (name, policy), plane, failure_model in product(job.workload.policies.items(), planes, failure_models):
            labels: dict[str, Label] = {"policy": name}
            if names_planes:
                labels["plane"] = plane
            if failure_model != _CORRELATED:
                labels["failures"] = failure_model
            risks = failure_models[failure_model]
            case = Case(labels, risks, plane, policy.plan(job, risks))
            if isinstance(policy, Optimal):
                case = self._optimise(case, policy)
            main_cases[_Factors(name, plane, failure_model)] = len(self.cases)
            self.cases.append(case)
            if isinstance(policy, Timed):
                self.cases += _curve_points(case, fractions, instants)

        self.pairings = list(_pairings(main_cases, [case.labels for case in self.cases]))
        self.control_variates: list[ControlVariate] = []
        hybrid_method = HybridMethod(context, self.risks)
        for name in job.workload.policies:
            self._add_control_variate(hybrid_method, main_cases[_Factors(name, planes[0], _CORRELATED)])

    def _optimise(self, case: Case, policy: Optimal) -> Case:
        """Return the case with the best plan that the search finds, and add the rows that describe this plan."""
        search, names = PlanSearch(self._context, case, policy), self._context.job.names
        plan = search.plan
        if search.has_few_failures and self._is_forced:
            reason = f"the search for {case.labels['policy']} does not force failures, and saw too few of them"
            warn(
                f"The search for {case.labels['policy']} does not force failures, and saw too few to choose well. The "
                "figures of its plan include the rare failures, but another plan may withstand them better."
            )
            self.metrics.append(Metric("ranking_is_open", case.labels | {"reason": reason}, 1))
        elif search.has_few_failures and case.risks.faults.is_random:
            warn(f"The search for {case.labels['policy']} saw too few failures to choose well. Raise its search_runs.")
        self.metrics.append(Metric("optimal_instant", case.labels, plan.at / TICKS_PER_SECOND, method="simulated"))
        self.metrics.append(Metric("search_is_exhaustive", case.labels, int(search.is_exhaustive)))
        for sender, receiver in np.argwhere(plan.matrix):
            labels = case.labels | {"from": names[sender], "to": names[receiver]}
            self.metrics.append(Metric("optimal_move", labels, int(plan.matrix[sender, receiver]), method="simulated"))
        return case._replace(plan=plan._replace(fraction=1.0 if plan.matrix.any() else 0.0))

    def _add_control_variate(self, hybrid_method: HybridMethod, index: int) -> None:
        """Prepare the hybrid method for a case, or add a row that says why the method does not apply."""
        case, simplified_index = self.cases[index], index
        if reason := hybrid_method.obstacle(case.plan):
            self.metrics.append(Metric("hybrid_applies", {"policy": case.labels["policy"], "reason": reason}, 0))
            return
        if self._context.job.workload.transfer.law.is_random and case.plan.fraction:
            simplified_index = len(self.cases)
            self.cases.append(case._replace(labels={}, has_fixed_transfers=True))
        self.control_variates.append(ControlVariate(index, simplified_index, hybrid_method.reliability(case.plan)))


def _curve_points(case: Case, fractions: Sequence[float], instants: Sequence[float]) -> Iterator[Case]:
    """Yield the case with each of the other fractions, and then with each of the other times, which are in seconds."""
    for fraction in fractions:
        plan = case.plan._replace(fraction=float(fraction))
        yield case._replace(labels=case.labels | {"fraction": fraction}, plan=plan)
    for instant in instants:
        plan = case.plan._replace(at=float(ticks(instant)))
        yield case._replace(labels=case.labels | {"at": instant}, plan=plan)


def _pairings(main_cases: dict[_Factors, int], cases: Sequence[dict[str, Label]]) -> Iterator[Pairing]:
    """Pair each case that has the scenario's failure model with each later case that differs from it in one factor."""
    for baseline, factors in combinations(main_cases, 2):
        levels = zip(_Factors._fields, baseline, factors, strict=True)
        differing = [(factor, level) for factor, level, other_level in levels if level != other_level]
        if len(differing) == 1 and baseline.failure_model == _CORRELATED:
            ((factor, level),) = differing
            yield Pairing(main_cases[factors], main_cases[baseline], {"versus": level, **between(cases, factor)})
