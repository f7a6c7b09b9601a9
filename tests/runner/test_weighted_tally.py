"""The statistics of runs that have several weighted samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netfate.runner.tally import Tally
from netfate.runner.weighted_tally import WeightedTally


def test_one_sample_of_weight_one_gives_the_plain_statistics():
    plain, weighted = Tally(2), WeightedTally(2)
    for row in np.random.default_rng(1).poisson(1, (50, 2)).astype(float):
        plain.add(row)
        weighted.add(row[None], np.ones(1))
    assert vars(weighted[1]) == pytest.approx(vars(plain[1]))


@given(st.integers(0, 1000))
def test_a_constant_is_exact_and_parts_add_up(seed):
    rng, tally = np.random.default_rng(seed), WeightedTally(4)
    for _ in range(20):
        first, second = rng.exponential(size=(2, 3))
        tally.add(np.stack([np.full(3, 7.0), first, second, first + second], axis=1), rng.uniform(0.2, 0.45, 3))
    assert (tally[0].mean, tally[0].variance) == (7, 0)
    assert tally[1].mean + tally[2].mean == pytest.approx(tally[3].mean)


def test_the_variance_is_that_of_the_estimate():
    """A loss of 100 has the probability 0.05, on top of a common loss. One sample in each run is forced to have it."""
    rng, estimates, variances = np.random.default_rng(2), [], []
    for _ in range(400):
        tally = WeightedTally(1)
        for common, has_loss in zip(rng.normal(50, 2, (40, 2)), rng.random(40) < 0.05, strict=True):
            losses = np.array([has_loss, True])
            tally.add((common + 100 * losses * rng.random(2) * 2)[:, None], 1 / (1 + losses / 0.05))
        estimates.append(tally[0].mean)
        variances.append(tally[0].variance / 40)
    assert np.mean(estimates) == pytest.approx(55, abs=4 * np.std(estimates) / 20)
    assert np.mean(variances) == pytest.approx(np.var(estimates), rel=4 * np.sqrt(2 / 400))


def test_a_few_heavy_samples_count_as_few():
    tally = WeightedTally(1)
    for run in range(100):
        tally.add(np.array([[0.0], [1.0]]), np.array([1, 0.5 if run == 3 else 1e-5]))
    assert tally[0].eventful == 1
