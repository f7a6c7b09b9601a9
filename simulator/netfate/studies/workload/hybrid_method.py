"""The integral of Pezoa and Hayat's hybrid method: the reliability of a simplified job, by numerical integration.

In the simplified job, each transfer takes its mean time, and a batch that finds its receiver down fails the job. The
runs then estimate how much the real job differs from it, so the simplified job is a control variate.

The paper samples the sets of servers that a strike takes down. A strike hits the members of its group independently, so
here the sum over all these sets is computed as a product, and none has to be sampled.
"""

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.distributions import Empirical, Fixed
from netfate.faults.groups import CommonCauseShock
from netfate.kernels.reallocation import decide_moves
from netfate.studies.workload.context import RunContext
from netfate.studies.workload.convolution import ConvolutionPowers, PointMasses
from netfate.studies.workload.policies import Plan
from netfate.studies.workload.risks import NO_SERVER, Risks
from netfate.units import TICKS_PER_SECOND

_MAX_SERVERS = 100


class HybridMethod:
    """The integration of one job's reliability, for any plan that the method applies to."""

    def __init__(self, context: RunContext, risks: Risks) -> None:
        self._context, self._job, self._risks = context, context.job, risks
        self._powers: dict[int, ConvolutionPowers] = {}
        """The sums of task times, by the `id` of their distribution."""

    def obstacle(self, plan: Plan) -> str | None:
        """Return the first reason why the method does not apply to a plan, or None if it applies."""
        context, risks = self._context, self._risks
        lifetimes = [source.renewals.lifetime for source in risks.sources]
        has_discrete_lifetime = any(isinstance(lifetime, Fixed | Empirical) for lifetime in lifetimes)
        memberships = (risks.hit_probabilities(shock)[1].any(axis=0) for shock in risks.shocks)
        group_counts = sum(memberships, np.zeros(1))
        obstacles = {
            "servers are repaired or save their work": not risks.failures_are_permanent
            or self._job.workload.checkpoint,
            "transfers can wait for the network": context.has_waits,
            "the moves depend on how the run goes": plan.fraction and (plan.at or plan.again or plan.user_policy),
            "servers fail at set times or by a probability": risks.has_scripted_or_static_failures
            or has_discrete_lifetime,
            "a server is in several risk groups": group_counts.max() > 1,
            "the study has a horizon": context.is_horizon_set,
            f"there are more than {_MAX_SERVERS} servers": len(self._job) > _MAX_SERVERS,
        }
        return next((reason for reason, applies in obstacles.items() if applies), None)

    def reliability(self, plan: Plan) -> float:
        """Return the probability that every server of the simplified job finishes before it fails."""
        finish_times, risks = self._finish_times(plan), self._risks
        # Each finish time keeps only the probability that no independent failure comes before it.
        for source in risks.independent_failures:
            for server in risks.server_of[source.elements]:
                if server != NO_SERVER:
                    times, weights = finish_times[server]
                    survival = 1 - source.renewals.lifetime.cdf(times) ** source.units
                    finish_times[server] = PointMasses(times, weights * survival)
        probability = float(np.array([finish.weights.sum() for finish in finish_times]).prod())
        if probability:
            for shock in risks.shocks:
                probability *= 1 - self._loss_probability(shock, finish_times)
        return min(max(probability, 0), 1)

    def _loss_probability(self, shock: CommonCauseShock, finish_times: list[PointMasses]) -> float:
        """Return the probability that a group's strike takes down a busy server, given no independent failure does."""
        target_probabilities, hits = self._risks.hit_probabilities(shock)
        members = np.flatnonzero(hits.any(axis=0))
        times = np.unique(np.concatenate([[0], *(finish_times[member].values for member in members)]))
        busy = np.array([1 - finish_times[member].cdf(times) for member in members])
        # For each time, this is the probability that no member that the strike would take down is still working.
        harmless = sum(
            probability * (1 - hit[members, None] * busy).prod(axis=0)
            for probability, hit in zip(target_probabilities, hits, strict=True)
        )
        return float(np.diff(harmless, prepend=0) @ shock.renewals.lifetime.cdf(times))

    def _moves(self, plan: Plan) -> Ints:
        """Return the numbers of tasks that a plan moves at time 0, with the shape (senders, receivers)."""
        job, moves = self._job, np.zeros(self._job.connected.shape, np.int64)
        if plan.fraction:
            for sender, sent in enumerate(moves):
                row, is_up = plan.matrix[sender], job.connected[sender]
                decide_moves(row, plan.is_listed, plan.fraction, job.tasks, job.tasks[sender], is_up, sender, sent)
        return moves

    def _finish_times(self, plan: Plan) -> list[PointMasses]:
        """Return the distribution of the time in seconds at which each server would finish if no server failed."""
        job, moves = self._job, self._moves(plan)
        arrivals = (job.base + moves * job.per_task) / TICKS_PER_SECOND
        finish_times = []
        for server, task_time in enumerate(job.task_times):
            if id(task_time) not in self._powers:
                self._powers[id(task_time)] = ConvolutionPowers(task_time)
            powers = self._powers[id(task_time)]
            finish = powers.sum_of(int(job.tasks[server] - moves[server].sum()))
            incoming: Floats = arrivals[:, server]
            for arrival in np.unique(incoming[moves[:, server] > 0]):
                tasks = int(moves[incoming == arrival, server].sum())
                finish = finish.at_least(arrival).plus(powers.sum_of(tasks))
            finish_times.append(finish)
        return finish_times
