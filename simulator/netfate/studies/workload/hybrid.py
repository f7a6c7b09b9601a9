"""The paper's hybrid method: the reliability under each pattern of failures, by numerical integration.

The members of a group are hit independently, so the sum over all its patterns is a product, and none has to be sampled.
The integral takes each transfer at its mean time, and fails the job if a batch comes back. The runs supply the rest.
"""

import numpy as np

from netfate.arrays import Floats
from netfate.faults.distributions import Empirical, Fixed
from netfate.kernels.reallocation import decide
from netfate.studies.workload.policies import Plan
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.runs import Stage
from netfate.studies.workload.sums import Points, Sums
from netfate.units import TICKS_PER_SECOND

MOST_SERVERS = 100


class Hybrid:
    def __init__(self, stage: Stage, risks: Risks) -> None:
        self._stage, self._job, self._risks = stage, stage.job, risks
        self._sums: dict[int, Sums] = {}

    def obstacle(self, plan: Plan) -> str | None:
        """Why it does not apply."""
        stage, risks = self._stage, self._risks
        laws = [source.renewals.lifetime for source in risks.sources]
        groups = sum((risks.hits(shock)[1].any(axis=0) for shock in risks.shocks), np.zeros(1))
        reasons = {
            "servers are repaired or save their work": not risks.are_for_good or self._job.workload.checkpoint,
            "transfers can wait for the network": stage.has_waits,
            "the moves depend on how the run goes": plan.fraction and (plan.at or plan.again or plan.own),
            "servers fail at set times or by a probability": not risks.are_all_by_clocks
            or any(isinstance(law, Fixed | Empirical) for law in laws),
            "a server is in several risk groups": groups.max() > 1,
            "the study has a horizon": stage.is_horizon_given,
            f"there are more than {MOST_SERVERS} servers": len(self._job) > MOST_SERVERS,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    def reliability(self, plan: Plan) -> float:
        finishes, risks = self._finishes(plan), self._risks
        for wear in risks.wear:
            for server in risks.server_of[wear.elements]:
                if server >= 0:
                    values, weights = finishes[server]
                    finishes[server] = Points(values, weights * (1 - wear.renewals.lifetime.cdf(values) ** wear.units))
        alone = np.array([own.weights.sum() for own in finishes])
        chance = float(alone.prod())
        for shock in risks.shocks if chance else ():
            shares, hits = risks.hits(shock)
            members = np.flatnonzero(hits.any(axis=0))
            times = np.unique(np.concatenate([[0], *(finishes[own].values for own in members)]))
            busy = np.array([1 - _share_done(finishes[own], times) for own in members])
            # By each time, the chance that no member that the strike would take is still at work.
            safe = sum(
                share * (1 - hit[members, None] * busy).prod(axis=0) for share, hit in zip(shares, hits, strict=True)
            )
            chance *= 1 - float(np.diff(safe, prepend=0) @ shock.renewals.lifetime.cdf(times))
        return min(max(chance, 0), 1)

    def _finishes(self, plan: Plan) -> list[Points]:
        """When each server would finish if none failed."""
        job, moves = self._job, np.zeros(self._job.joined.shape, np.int64)
        for sender in range(len(job)) if plan.fraction else ():
            rule, is_up = plan.rules[sender], job.joined[sender]
            decide(rule, plan.is_listed, plan.fraction, job.tasks, job.tasks[sender], is_up, sender, moves[sender])
        arrivals, finishes = (job.base + moves * job.per_task) / TICKS_PER_SECOND, []
        for server, law in enumerate(job.laws):
            sums = self._sums.get(id(law)) or self._sums.setdefault(id(law), Sums(law))
            finish, came = sums.of(int(job.tasks[server] - moves[server].sum())), arrivals[:, server]
            for time in np.unique(came[moves[:, server] > 0]):
                finish = finish.at_least(time).plus(sums.of(int(moves[came == time, server].sum())))
            finishes.append(finish)
        return finishes


def _share_done(finish: Points, times: Floats) -> Floats:
    order = np.argsort(finish.values)
    so_far = np.concatenate([[0], np.cumsum(finish.weights[order])])
    return so_far[np.searchsorted(finish.values[order], times, "right")] / so_far[-1]
