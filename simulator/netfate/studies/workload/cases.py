"""All that a study plays: each policy, under each plane and each kind of failures, and at each point of a curve."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from netfate.result import Label, Metric
from netfate.studies.workload.evidence import Integral, Pairing
from netfate.studies.workload.hybrid import Hybrid
from netfate.studies.workload.optimal import Search
from netfate.studies.workload.policies import Optimal, PolicySettings, Timed
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.runs import Case, Stage
from netfate.units import TICKS_PER_SECOND, ticks

CORRELATED = "correlated"


class Cases:
    def __init__(self, stage: Stage, has_twins: bool, fractions: Sequence[float], instants: Sequence[float]) -> None:
        self._stage, given = stage, Risks(stage.model.faults, stage.job.nodes)
        self.cases: list[Case] = []
        self.metrics: list[Metric] = []
        self.warnings: list[str] = []
        worlds = {CORRELATED: given}
        if has_twins:
            worlds |= {"independent": given.uncorrelated(False), "spread": given.uncorrelated(True)}
        planes = list(stage.model.planes)[: None if stage.has_waits else 1]
        has_planes = stage.has_waits and (len(planes) > 1 or not stage.model.planes[planes[0]].is_ideal)
        places: dict[tuple[str, str, str], int] = {}
        for (name, policy), plane, world in product(stage.job.workload.policies.items(), planes, worlds):
            labels: dict[str, Label] = {"policy": name, "plane": plane} if has_planes else {"policy": name}
            labels |= {"failures": world} if world != CORRELATED else {}
            case = self._chosen(policy, Case(labels, worlds[world], plane, policy.plan(stage.job, worlds[world])))
            places[name, plane, world] = len(self.cases)
            self.cases.append(case)
            if isinstance(policy, Timed):
                self.cases += [_changed(case, "fraction", own, own) for own in fractions]
                self.cases += [_changed(case, "at", own, ticks(own)) for own in instants]
        self.pairings = [
            Pairing(places[second], places[first], differing[0])
            for first, second in combinations(places, 2)
            if len(differing := [a for a, b in zip(first, second, strict=True) if a != b]) == 1
            and first[2] == CORRELATED
        ]
        own = [place for (_, plane, world), place in places.items() if (plane, world) == (planes[0], CORRELATED)]
        self.integrals = list(self._integrals(Hybrid(stage, given), own))

    def _chosen(self, policy: PolicySettings, case: Case) -> Case:
        if not isinstance(policy, Optimal):
            return case
        search, names = Search(self._stage, case, policy), self._stage.job.names
        if search.has_seen_few and case.risks.faults.random:
            self.warnings.append(
                f"The search for {case.labels['policy']} saw too few failures to choose well. Raise its search_runs."
            )
        self.metrics.append(
            Metric("optimal_instant", case.labels, search.plan.at / TICKS_PER_SECOND, method="simulated")
        )
        self.metrics.append(Metric("search_is_exhaustive", case.labels, int(search.is_exhaustive)))
        for sender, receiver in np.argwhere(search.plan.rules):
            labels = case.labels | {"from": names[sender], "to": names[receiver]}
            self.metrics.append(
                Metric("optimal_move", labels, int(search.plan.rules[sender, receiver]), method="simulated")
            )
        return case._replace(plan=search.plan._replace(fraction=float(search.plan.rules.any())))

    def _integrals(self, hybrid: Hybrid, places: list[int]) -> Iterator[Integral]:
        for place in places:
            case, simpler = self.cases[place], place
            if reason := hybrid.obstacle(case.plan):
                self.metrics.append(Metric("hybrid_applies", {"policy": case.labels["policy"], "reason": reason}, 0))
                continue
            if self._stage.job.workload.transfer.law.random and case.plan.fraction:
                simpler = len(self.cases)
                self.cases.append(case._replace(labels={}, at_mean_times=True))
            yield Integral(place, simpler, hybrid.reliability(case.plan))


def _changed(case: Case, key: str, label: float, value: float) -> Case:
    return case._replace(labels=case.labels | {key: label}, plan=case.plan._replace(**{key: float(value)}))  # type: ignore[arg-type]
