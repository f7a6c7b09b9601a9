"""A rare-event estimator, for a service whose BDD is too large. It is a variant of permutation Monte Carlo.

Every variable is down at time 0, and is repaired at the rate -log q. So at time 1 it is still down with its probability
q. A sample skips every repair that would bring the service up, and its weight is the probability that none of the
skipped repairs happens by time 1. So every sample ends in a failure of the service, however rare failures are, and the
mean weight estimates the unavailability.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import NamedTuple, TypeVar

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.diagnostics import warn
from netfate.kernels.permutation_monte_carlo import sample_cuts, service_ranks
from netfate.network.service import Requirement
from netfate.reliability.failure_times import cycles_per_sample, draw_targets, failure_times, have_finite_means
from netfate.reliability.flattening import flatten
from netfate.reliability.solver import Analysis, StateProbabilities, exactly, within
from netfate.reliability.structure import Structure
from netfate.reliability.weights import importance_of, typical_weight, with_one_more
from netfate.runner.intervals import FEW_RUNS, Estimate, mean_of, unseen_share
from netfate.runner.tally import Sample, Tally
from netfate.runner.workers import Execution

T = TypeVar("T")

SECONDARY_PRECISION_FACTOR = 3
"""Every estimate but the steady-state unavailability is held to this many times the requested precision."""
_MIN_SAMPLES, _MAX_SAMPLES, _MAX_BATCH_SAMPLES = 2000, 2_000_000, 500
_MAX_WORK, _MAX_BATCH_WORK = 1_000_000_000, 250_000
"""The limits on the samples times the size of the model, for one estimate and for one batch."""
_LIFETIMES_AT_FULL_PRECISION, _LIFETIME_WORK = 100, 200
"""`lifetimes` takes the first number over the squared precision as its samples, but fewer if one sample is more work
than the second."""
_MIN_TARGET_SHARE = 0.1
"""Importance sampling raises a target's probability to at least this share of a uniform choice among the targets."""


class _Batch(NamedTuple):
    """The results of `sample_cuts` for a batch of samples, and the targets that the samples drew."""

    weights: Floats
    """The weight of each sample."""
    samples: Ints
    """The sample of each entry of `members`."""
    members: Ints
    """The variables of all the cut sets, one set after the other."""
    is_critical: Bools
    """Whether each entry of `members` is critical by time 1."""
    is_chosen_target: Bools
    """Whether a variable is the target that its strike falls on, of shape (samples, variables)."""


def repair_ranks(times: Floats) -> tuple[Ints, Floats]:
    """Return the rank of each time of repair, and the time of each rank. `times` has the shape (samples, variables).

    A time of minus infinity means "up from the start", and plus infinity "never up".
    """
    order, ranks = np.argsort(times, axis=1), np.empty(times.shape, np.int64)
    never = times.shape[1] + 1
    np.put_along_axis(ranks, order, np.arange(1, never), axis=1)
    ranks[times == -np.inf], ranks[times == np.inf] = 0, never
    return ranks, np.pad(np.take_along_axis(times, order, axis=1), ((0, 0), (1, 1)), constant_values=(0, np.inf))


class Estimator:
    """The solver that samples until each estimate is precise enough, and warns if it reaches its limit of work first.

    `precision` is the wanted half-width of the unavailability's 95% interval, as a share of the unavailability.
    """

    def __init__(
        self, structure: Structure, service: Requirement, precision: float, seed: list[int], execution: Execution
    ) -> None:
        self._structure, self._precision, self._seed = structure, precision, seed
        self._function, self._execution = (
            flatten(structure.elements, structure.element_cuts, service),
            Execution(execution.workers),
        )
        self._model_size = len(structure.elements) + len(structure.variables) + len(self._function.inputs)
        self.sample_count = 0
        """The number of samples that `analyse` took."""

    def _batches(self, draw: Callable[[np.random.Generator, int], T], count: int, batch_size: int) -> Iterator[T]:
        """Yield `count` samples in batches. Each batch has random numbers of its own."""

        def draw_batch(samples: range) -> T:
            return draw(np.random.default_rng([*self._seed, samples.start]), len(samples))

        return self._execution.batches(lambda: draw_batch, range(count), batch_size, may_end_early=True)

    def _sample_until_precise(
        self,
        draw: Callable[[np.random.Generator, int], T],
        values_of: Callable[[T], Floats],
        tally: Tally,
        precision: float,
        others_are_precise: Callable[[], bool] = lambda: True,
    ) -> Iterator[T]:
        """Draw batches, add their values to the tally and yield them, until its mean has this relative precision."""

        max_samples = int(np.clip(_MAX_WORK // self._model_size, _MIN_SAMPLES, _MAX_SAMPLES))
        batch_size = int(np.clip(_MAX_BATCH_WORK // self._model_size, 1, _MAX_BATCH_SAMPLES))
        for batch in self._batches(draw, max_samples, batch_size):
            tally.add_many(values_of(batch)[:, None])
            yield batch
            sample = tally[0]
            if (
                sample.runs >= _MIN_SAMPLES
                and 2 * np.sqrt(sample.variance / sample.runs) <= precision * sample.mean
                and others_are_precise()
            ):
                return
        warn(f"Some estimates are not as precise as asked for after {max_samples:,} samples.")

    def _secondary_sample(
        self, draw: Callable[[np.random.Generator, int], T], values_of: Callable[[T], Floats]
    ) -> Sample:
        """Sample one quantity to the coarser precision, and return its statistics."""
        tally = Tally(1)
        for _ in self._sample_until_precise(draw, values_of, tally, SECONDARY_PRECISION_FACTOR * self._precision):
            pass
        return tally[0]

    def _draw_cuts(self, down: Floats, rng: np.random.Generator, count: int) -> _Batch:
        """Draw the times of repair of `count` samples, and return their weights and cut sets."""
        is_chosen, likelihood_ratios = draw_targets(self._structure, rng, count, _MIN_TARGET_SHARE)
        is_target = [variable.kind == "target" for variable in self._structure.variables]
        with np.errstate(divide="ignore"):
            rates = np.abs(np.log(down))
            times = np.where(down > 0, rng.exponential(size=is_chosen.shape) / rates, -np.inf)
        times[:, is_target] = np.where(is_chosen[:, is_target], np.inf, -np.inf)
        weights, samples, members, is_critical = sample_cuts(self._function, *repair_ranks(times), rates)
        return _Batch(weights * likelihood_ratios, samples, members, is_critical, is_chosen)

    def state_probabilities(self, down: Floats) -> StateProbabilities:
        """Estimate the probabilities of the service's states, given the probability that each variable is down."""
        weights = self._secondary_sample(partial(self._draw_cuts, down), attrgetter("weights"))
        return self._from_weights(down, weights)

    def _from_weights(self, down: Floats, weights: Sample) -> StateProbabilities:
        """Turn the statistics of the samples' weights into estimates.

        Equal weights do not prove a value exact. It is exact only if the service is up when everything that can fail
        is down, or down when everything that can work is up. The interval allows for one more of the heaviest sample.
        """
        never = len(down) + 1
        worst_and_best_case = np.where(np.stack([down > 0, down == 1]), never, 0)
        is_down_at_worst, is_down_at_best = service_ranks(self._function, worst_and_best_case) > 0
        if not is_down_at_worst or is_down_at_best:
            unavailability = exactly(is_down_at_best)
        elif 0 < weights.mean < 1 and weights.maximum - weights.minimum <= 1e-12 * weights.mean:
            unavailability = Estimate(weights.mean)
        else:
            unavailability = mean_of(replace(weights, mean=min(weights.mean, 1)), 1)
            heaviest = weights.maximum / weights.runs
            unavailability = within(with_one_more(unavailability, weights.variance / weights.runs, heaviest), 0, 1)
            # Near 1 it is the light samples that are rare, and all of them can have been missed.
            if_missed = unavailability.value * (1 - unseen_share(weights.runs))
            unavailability = unavailability._replace(low=min(unavailability.low or 0, if_missed))
        return StateProbabilities(unavailability.complement(), unavailability)

    def analyse(self, cut_count: int) -> Analysis:
        """Estimate the steady state, and keep the `cut_count` likeliest of the cut sets that the samples end in."""
        structure, down = self._structure, self._structure.steady_state_probabilities()
        weight_tally, frequency_tally, cuts = Tally(1), Tally(1), set[tuple[int, ...]]()
        # For each variable, over the samples in which it is critical: the sums of the weights to the powers 0, 1 and 2.
        power_sums = np.zeros((3, len(down)))
        critical_counts, weight_sums, _ = power_sums
        heaviest = np.zeros(len(down))
        repair_rates = structure.frequencies() / np.maximum(down, np.finfo(float).tiny)

        def frequency() -> Estimate:
            """Estimate the failure frequency, with a wider interval for the causes that few samples have shown.

            A brief fault adds little to the downtime, and so may be in no sample, but can add much to the frequency.
            If it is in many samples, they may all be light, so the interval also allows for one heavy sample.
            """
            fastest = repair_rates[(critical_counts < FEW_RUNS) & (down > 0)].max(initial=0)
            unseen = unseen_share(weight_tally.runs) * weight_tally[0].mean * fastest
            missed = typical_weight(weight_tally[0]) * repair_rates[critical_counts > 0].max(initial=0)
            sample = frequency_tally[0]
            return with_one_more(mean_of(sample), sample.variance / sample.runs, missed / sample.runs).widened(
                0, unseen
            )

        def frequency_is_precise() -> bool:
            return (
                frequency().room <= SECONDARY_PRECISION_FACTOR * self._precision * frequency().value
                or not frequency_tally[0].mean
            )

        for batch in self._sample_until_precise(
            partial(self._draw_cuts, down), attrgetter("weights"), weight_tally, self._precision, frequency_is_precise
        ):
            samples, members = batch.samples[batch.is_critical], batch.members[batch.is_critical]
            for power, sums in enumerate(power_sums):
                sums += np.bincount(members, batch.weights[samples] ** power, len(down))
            np.maximum.at(heaviest, members, batch.weights[samples])
            recovery_rates = np.bincount(samples, repair_rates[members], len(batch.weights))
            frequency_tally.add_many((batch.weights * recovery_rates)[:, None])
            likeliest_first = sorted(cuts | set(self._cuts(batch)), key=lambda cut: (-down[list(cut)].prod(), cut))
            cuts = set(likeliest_first[:cut_count])
        weights, self.sample_count = weight_tally[0], weight_tally.runs
        importances = {
            cause: importance_of(weights, down[cause], heaviest[cause], *power_sums[:, cause])
            for cause in structure.causes
            if weight_sums[cause]
        }
        likeliest = max((float(down[list(cut)].prod()) for cut in cuts if cut), default=0)
        return Analysis(self._from_weights(down, weights).within(likeliest, 1), frequency(), importances, sorted(cuts))

    def _cuts(self, batch: _Batch) -> Iterator[tuple[int, ...]]:
        """Yield the cut set of each sample. A strike in it brings the target that it falls on."""
        targets_of = self._structure.targets_of
        for sample, entries in groupby(zip(batch.samples.tolist(), batch.members.tolist(), strict=True), itemgetter(0)):
            cut = [member for _, member in entries]
            targets = [target for member in cut for target in targets_of.get(member, ())]
            yield tuple(sorted(cut + [target for target in targets if batch.is_chosen_target[sample, target]]))

    def mttf(self) -> Estimate | None:
        """Estimate the MTTF in seconds by plain sampling. Return None if some lifetime has no finite mean."""
        if not have_finite_means(self._structure):
            return None

        def finite(lifetimes: Floats) -> Floats:
            return np.nan_to_num(lifetimes, posinf=0)

        return mean_of(self._secondary_sample(self._draw_lifetimes, finite))

    def lifetimes(self) -> Iterator[Floats]:
        """Yield batches of the service's lifetimes in seconds. A lifetime is infinite if the service never fails."""
        work = self._model_size + cycles_per_sample(self._structure)
        count = _LIFETIMES_AT_FULL_PRECISION / self._precision**2 * min(_LIFETIME_WORK / work, 1)
        batch_size = max(_MAX_BATCH_WORK // self._model_size, 1)
        return self._batches(self._draw_lifetimes, int(np.clip(count, _MIN_SAMPLES, _MAX_SAMPLES)), batch_size)

    def _draw_lifetimes(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw the service's lifetimes. The kernel follows repairs, so it is given the failures backwards in time."""
        ranks, times = repair_ranks(-failure_times(self._structure, rng, count))
        fatal = service_ranks(self._function, ranks)
        return np.where(fatal > 0, np.maximum(-times[np.arange(count), fatal], 0), np.inf)

    def can_outlast(self) -> bool:
        """Return whether the service works when only that has failed which is sure to fail in the end.

        A strike that comes once is taken to fall on all its targets, so the service may outlast even if this is false.
        """
        is_sure = self._structure.failed_by(np.inf) == 1
        for targets in self._structure.targets_of.values():
            is_sure[targets] = [self._structure.variables[target].probability > 0 for target in targets]
        for strike in self._structure.recurring.values():
            is_sure[strike.variables] = True
        return not service_ranks(self._function, np.where(is_sure[None], len(is_sure) + 1, 0))[0]
