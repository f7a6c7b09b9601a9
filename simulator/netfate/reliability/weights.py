"""Confidence intervals from the weights of the estimator's samples, which are so skewed that heavy ones are missed."""

import numpy as np
from scipy import special

from netfate.reliability.solver import Importance, within
from netfate.runner.intervals import Estimate, mean_of
from netfate.runner.tally import Sample


def importance_of(
    weights: Sample, down: float, heaviest: float, critical_count: float, weight_sum: float, square_sum: float
) -> Importance:
    """Estimate a cause's importance from the samples in which it is down and critical.

    `weights` describes all the samples, and `down` is the probability that the cause is down. The criticality is a
    ratio of two means, and gets its variance by the delta method.

    The intervals allow for one more sample, which weighs as much as the cause's `heaviest`, and no less than a typical
    sample.
    """
    count, mean = weights.runs, weight_sum / weights.runs
    variance = max(square_sum - weight_sum * mean, 0) / (count - 1)
    share, all_squares = min(mean / weights.mean, 1), weights.variance * (count - 1) + count * weights.mean**2
    share_variance = max(square_sum * (1 - 2 * share) + share**2 * all_squares, 0) / (count - 1) / weights.mean**2
    total, typical = count * weights.mean, typical_weight(weights)
    missed = max(heaviest, typical)

    down_and_critical = mean_of(Sample(count, mean, variance, 0, count - int(critical_count), np.inf))
    birnbaum = with_one_more(down_and_critical, variance / count, missed / count).times(1 / down)
    criticality = mean_of(Sample(count, share, share_variance, 0, 0, np.inf), 1)
    if share <= 0.5:
        criticality = with_one_more(criticality, share_variance / count, missed / total)
    else:  # Then it is the samples without the cause that may have been missed.
        criticality = with_one_more(criticality.complement(), share_variance / count, typical / total).complement()
    criticality = within(criticality._replace(value=share), 0, 1)
    return Importance(within(birnbaum, 0, 1), criticality, criticality.complement())


def typical_weight(weights: Sample) -> float:
    """Return the weight of a typical sample: the mean weight, if each sample counts by its weight."""
    return weights.mean + weights.variance / weights.mean if weights.mean else 0


def with_one_more(estimate: Estimate, variance: float, weight: float) -> Estimate:
    """Raise the upper end of a sum of weights for one more weight, as the gamma interval of Fay and Feuer does."""
    if not weight or estimate.high is None:
        return estimate
    mean = estimate.value + weight
    scale = (variance + weight**2) / mean
    high = float(special.gammaincinv(mean / scale, 0.975)) * scale if scale else mean
    return estimate._replace(high=max(high, estimate.high))
