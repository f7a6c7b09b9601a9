"""The metrics of a service that depend on time: the MTTF, the reliability and the point availability."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from netfate.diagnostics import warn
from netfate.errors import listing
from netfate.network.service import Requirement
from netfate.reliability.connectivity import TooLargeError
from netfate.reliability.estimator import SECONDARY_PRECISION_FACTOR, Estimator
from netfate.reliability.exact import Exact
from netfate.reliability.failure_times import have_finite_means
from netfate.reliability.renewal import has_closed_form
from netfate.reliability.solver import Solver, StateProbabilities
from netfate.reliability.strike_outcomes import OutcomeStructure
from netfate.reliability.structure import Structure
from netfate.result import Metric
from netfate.runner.intervals import Estimate, mean_of
from netfate.runner.tally import Tally
from netfate.studies.availability.solvers import SolverFactory

_MAX_STRIKES = 100_000
"""The limit on the strikes that one sample of the service's lifetime is expected to need."""
_OUTLASTS = "The service can outlast all that has a lifetime, so it has no MTTF."
_HEAVY_TAIL = "The lifetimes have too heavy a tail for an MTTF."


class _Reliability(NamedTuple):
    """The service without repairs after time 0."""

    mttf: Estimate | str
    """The MTTF, or a sentence that says why there is none."""
    at_times: dict[float, StateProbabilities]


class OverTime:
    """Computes the metrics over time of one service, from the solver of its steady state."""

    def __init__(self, solvers: SolverFactory, service: Requirement, solver: Solver, times: Sequence[float]) -> None:
        self._solvers, self._service, self._solver, self._times = solvers, service, solver, times
        self._structure = structure = solvers.structure
        self._group_names = listing([structure.variables[strike].name for strike in structure.recurring], 3)
        self.warnings: list[str] = []
        """What there is to say about the service, as opposed to its solver."""

    def metrics(self, steady_state: StateProbabilities) -> Iterator[Metric]:
        """Yield the MTTF, and then the reliability and the point availability at each time."""
        structure, (mttf, reliabilities) = self._structure, self._reliability()
        if isinstance(mttf, str):
            self.warnings.append(mttf)
        else:
            yield mttf.named("mttf")
        for time in self._times:
            if lasting := reliabilities.get(time):
                yield lasting.up.named("reliability", time=time)
                yield lasting.down.named("unreliability", time=time)
            if any(renewals.repair for renewals, _ in structure.renewals):
                up, down = steady_state if structure.faults.steady else self._point_availability(time, lasting)
                yield up.named("point_availability", time=time)
                yield down.named("point_unavailability", time=time)

    def _point_availability(self, time: float, lasting: StateProbabilities | None) -> StateProbabilities:
        """Return the states at a time. Repairs can only help, so the service without them bounds an estimate."""
        is_exact = all(has_closed_form(renewals.lifetime, renewals.repair) for renewals, _ in self._structure.renewals)
        states = _labelled_states(self._solver.state_probabilities(self._structure.down_at(time)), is_exact)
        return states.within(0, lasting.down.high or 1) if lasting else states

    def _reliability(self) -> _Reliability:
        if not self._structure.recurring:
            return self._solved(self._structure, self._solver)
        if isinstance(self._solver, Exact):
            with suppress(TooLargeError):
                outcomes = OutcomeStructure(self._structure.faults)
                return self._solved(outcomes, self._solvers.further_solver(outcomes, self._service))
        if max(strike.strikes_needed for strike in self._structure.recurring.values()) > _MAX_STRIKES:
            return _Reliability(
                f"There is no MTTF and no reliability: a member of {self._group_names} is hit too seldom to sample.", {}
            )
        return self._sampled()

    def _solved(self, structure: Structure, solver: Solver) -> _Reliability:
        """Return the reliability in a structure whose variables fail independently."""
        is_exact = structure.failures_are_exact
        outlasts = isinstance(solver, Estimator) and solver.can_outlast()
        if outlasts or solver.state_probabilities(structure.failed_by(math.inf)).up.value:
            mttf: Estimate | str = _OUTLASTS
        else:
            mttf = _labelled(mean, is_exact) if (mean := solver.mttf()) else _HEAVY_TAIL
        states = (solver.state_probabilities(structure.failed_by(time)) for time in self._times)
        return _Reliability(
            mttf, {time: _labelled_states(each, is_exact) for time, each in zip(self._times, states, strict=True)}
        )

    def _sampled(self) -> _Reliability:
        """Estimate the reliability from samples of the service's lifetime, in which every strike is played."""
        sampler = self._solver if isinstance(self._solver, Estimator) else self._solvers.estimator(self._service)
        lifetimes, failures, outlasts = Tally(1), Tally(len(self._times)), sampler.can_outlast()
        for batch in sampler.lifetimes():
            outlasts |= bool(np.isinf(batch).any())
            lifetimes.add_many(np.nan_to_num(batch, posinf=0)[:, None])
            failures.add_many((batch[:, None] <= np.array(self._times)).astype(float))
        at_times = {time: self._bounded(time, mean_of(failures[index], 1)) for index, time in enumerate(self._times)}
        mttf = _OUTLASTS if outlasts else mean_of(lifetimes[0]) if have_finite_means(self._structure) else _HEAVY_TAIL
        estimates = [states.down for states in at_times.values()] + ([] if isinstance(mttf, str) else [mttf])
        precision = SECONDARY_PRECISION_FACTOR * self._solvers.precision
        if sampler is not self._solver:
            warn(
                f"The strikes of {self._group_names} recur after a miss, so the MTTF and the reliability are "
                f"estimated, from {lifetimes.runs:,} samples."
            )
        if any(estimate.room > precision * estimate.value for estimate in estimates):
            warn(f"The MTTF or the reliability is not as precise as asked for after {lifetimes.runs:,} samples.")
        return _Reliability(mttf, at_times)

    def _bounded(self, time: float, down: Estimate) -> StateProbabilities:
        """Narrow an estimate of the unreliability, which is poor at early times, by the first strikes alone.

        Further strikes can only add to it, and add no more than the probability that there is one.
        """
        structure, failed = self._structure, self._structure.failed_by(time)
        by_first = self._solver.state_probabilities(failed).down
        second_strike = sum(
            failed[variable] * float(strike.renewals.lifetime.cdf(np.array(time)))
            for variable, strike in structure.recurring.items()
        )
        if second_strike <= (by_first.room if by_first.method == "simulated" else 0):
            states = StateProbabilities(by_first.complement(), by_first.widened(0, second_strike))
            return _labelled_states(states, structure.failures_are_exact).within(0, 1)
        least = by_first.value if by_first.low is None else by_first.low
        return StateProbabilities(down.complement(), down).within(least, by_first.value + by_first.room + second_strike)


def _labelled(estimate: Estimate, is_exact: bool) -> Estimate:
    """Label a result of the exact method as approximate, if the probabilities that it was given were not exact."""
    return estimate._replace(method="approximate") if estimate.method == "exact" and not is_exact else estimate


def _labelled_states(states: StateProbabilities, is_exact: bool) -> StateProbabilities:
    return StateProbabilities(_labelled(states.up, is_exact), _labelled(states.down, is_exact))
