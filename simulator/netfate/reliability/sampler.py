"""Plain Monte Carlo sampling of states. It is quick, but misses rare failures and gives no importances."""

import numpy as np

from netfate.arrays import Floats
from netfate.kernels.plain_monte_carlo import count_failures
from netfate.network.service import Requirement
from netfate.reliability.estimator import Estimator
from netfate.reliability.solver import Analysis, StateProbabilities
from netfate.reliability.structure import Structure
from netfate.runner.intervals import mean_of
from netfate.runner.tally import Sample
from netfate.runner.workers import Execution

_BATCH_SAMPLES = 2**17


class Sampler(Estimator):
    """The solver that draws a fixed number of independent states. It estimates the MTTF as `Estimator` does."""

    def __init__(
        self,
        structure: Structure,
        service: Requirement,
        precision: float,
        seed: list[int],
        execution: Execution,
        sample_count: int,
    ) -> None:
        super().__init__(structure, service, precision, seed, execution)
        self.sample_count = sample_count

    def state_probabilities(self, down: Floats) -> StateProbabilities:
        """Estimate the probabilities of the service's states, given the probability that each variable is down."""
        rows = [(strike, target) for strike, targets in self._structure.targets_of.items() for target in targets]
        targets = np.array(rows, np.int64).reshape(-1, 2)

        def count_batch(samples: range) -> int:
            rng_state = np.random.SeedSequence([*self._seed, samples.start]).generate_state(1, np.uint64)
            return count_failures(self._function, down, targets, rng_state, len(samples))

        failures = sum(self._execution.batches(lambda: count_batch, range(self.sample_count), _BATCH_SAMPLES))
        unavailability = mean_of(_bernoulli_sample(failures, self.sample_count), 1)
        return StateProbabilities(unavailability.complement(), unavailability)

    def analyse(self, cut_count: int) -> Analysis:
        """Estimate the steady-state availability alone."""
        return Analysis(self.state_probabilities(self._structure.steady_state_probabilities()), None, {}, [])


def _bernoulli_sample(ones: int, total: int) -> Sample:
    """Return the statistics of `total` values, of which `ones` are 1 and the others 0."""
    variance = ones * (total - ones) / total / max(total - 1, 1)
    minimum, count_at_minimum = (1, total) if ones == total else (0, total - ones)
    return Sample(total, ones / total, variance, minimum, count_at_minimum, int(ones > 0))
