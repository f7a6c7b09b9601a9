"""Plain sampling of states. It is quick, but finds only what is not rare, and no importances."""

import numpy as np

from netfate.arrays import Floats
from netfate.kernels.sampling import count_down
from netfate.reliability.estimator import Estimator
from netfate.reliability.solver import Analysis, Chances
from netfate.runner.intervals import mean_of
from netfate.runner.tally import Sample

_AT_ONCE = 2**17


class Sampler(Estimator):
    """It takes as many as `samples` says."""

    def chances(self, down: Floats) -> Chances:
        aims = np.array([(group, aim) for group, own in self._structure.aims.items() for aim in own], np.int64).reshape(
            -1, 2
        )

        def batch(samples: range) -> int:
            state = np.random.SeedSequence([*self._seed, samples.start]).generate_state(1, np.uint64)
            return count_down(self._system, down, aims, state, len(samples))

        total = self.samples
        count = sum(self._execution.batches(lambda: batch, range(total), _AT_ONCE))
        variance, least = count * (total - count) / total / max(total - 1, 1), int(count == total)
        lost = mean_of(Sample(total, count / total, variance, least, total - count or total, int(count > 0)), 1)
        return Chances(lost.complement(), lost)

    def analyse(self, cut_count: int) -> Analysis:
        return Analysis(self.chances(self._structure.in_the_long_run()), None, {}, [])
