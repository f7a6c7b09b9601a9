"""The paired t-test, and Holm's adjustment for making many of them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from netfate.runner.intervals import Estimate, unseen_share
from netfate.runner.tally import Sample


class PairedTest(NamedTuple):
    difference: Estimate
    p_value: float
    effect_size: float | None
    """Cohen's d of the differences: their mean over their standard deviation."""


def paired_test(differences: Sample, max_difference: float) -> PairedTest:
    """Test, two-sided, whether the mean of paired differences is 0. It needs at least two runs.

    If all the differences are equal there is no t statistic, and the sign test is used. If they are all 0, the interval
    bounds what the runs missed, from the largest absolute difference that is possible.
    """
    mean, runs = differences.mean, differences.runs
    if differences.minimum == differences.maximum:
        unseen = unseen_share(runs) * max_difference
        return (
            PairedTest(Estimate(mean), 0.5 ** (runs - 1), None)
            if mean
            else PairedTest(Estimate(0, -unseen, unseen, "bound"), 1, None)
        )
    error = math.sqrt(differences.variance / runs)
    margin = float(special.stdtrit(runs - 1, 0.975)) * error
    p_value = 2 * float(special.stdtr(runs - 1, -abs(mean) / error))
    return PairedTest(Estimate(mean, mean - margin, mean + margin), p_value, mean / math.sqrt(differences.variance))


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust p-values by Holm's step-down method, which controls the family-wise error rate."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()
