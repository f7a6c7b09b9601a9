"""The distributions against SciPy's."""

import math

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import stats

from helpers import parse
from netfate.faults.distributions import AnyDistribution

MIDPOINTS = (np.arange(200_000) + 0.5) / 200_000
DISTRIBUTIONS = {
    "{law: exponential, mean: 10s}": stats.expon(scale=10),
    "{law: weibull, shape: 2, scale: 10s}": stats.weibull_min(2, scale=10),
    "{law: weibull, shape: 0.5, mean: 10s}": stats.weibull_min(0.5, scale=5),
    "{law: gamma, shape: 4, mean: 10s}": stats.gamma(4, scale=2.5),
    "{law: gamma, shape: 0.5, scale: 10s}": stats.gamma(0.5, scale=10),
    "{law: pareto, shape: 5, mean: 10s}": stats.pareto(5, scale=8),
    "{law: pareto, shape: 4, scale: 10s}": stats.pareto(4, scale=10),
    "{law: lognormal, mean: 10s, sd: 10s}": stats.lognorm(math.sqrt(math.log(2)), scale=10 / math.sqrt(2)),
    "{law: uniform, min: 2s, max: 10s}": stats.uniform(2, 8),
    "{law: empirical, values: [9s, 1s, 2s, 2s]}": stats.rv_discrete(values=([1, 2, 9], [0.25, 0.5, 0.25])),
    "7s": stats.rv_discrete(values=([7], [1])),
}


@pytest.mark.parametrize("text", DISTRIBUTIONS)
def test_distributions_match_scipy(text):
    distribution, truth = TypeAdapter(AnyDistribution).validate_python(parse(text)), DISTRIBUTIONS[text]
    assert distribution.quantile(MIDPOINTS[::1000]) == pytest.approx(truth.ppf(MIDPOINTS[::1000]))
    assert distribution.expectation == pytest.approx(truth.mean())
    assert distribution.length_biased_quantile(MIDPOINTS).mean() == pytest.approx(
        truth.moment(2) / truth.mean(), rel=1e-3
    )
