"""The metrics of the distributions that are fitted to a sample."""

from collections.abc import Iterator, Mapping

import numpy as np

from netfate.diagnostics import warn
from netfate.fitting.likelihood import Fit, ranked_fits
from netfate.fitting.sample import CensoredSample
from netfate.result import Label, Metric
from netfate.units import readable_duration

_MAX_PLOT_POINTS = 150


def fit_metrics(samples: Mapping[str, CensoredSample], group: Mapping[str, Label]) -> Iterator[Metric]:
    """Fit each sample and yield its metrics. The keys of `samples` are `lifetime` and `repair`."""
    for kind, sample in samples.items():
        labels, fits = {**group, "of": kind}, ranked_fits(sample)
        _warn_of_weak_fit(sample, fits, f"{kind}s" + "".join(f" of {name}" for name in group.values()))
        yield Metric("events", labels, sample.events)
        yield Metric("censored", labels, float(sample.censored.counts.sum()))
        for rank, fit in enumerate(fits, 1):
            fit_labels = labels | {"law": fit.name}
            yield fit.shape.named("shape", **fit_labels)
            yield fit.scale.named("scale", **fit_labels)
            yield fit.mean.named("mean", **fit_labels)
            for name, value in (("rank", rank), ("aic", fit.aic), ("log_likelihood", fit.log_likelihood)):
                yield Metric(name, fit_labels, value, method="fitted")
        if fits:
            yield from _plot_points(sample, labels)


def _warn_of_weak_fit(sample: CensoredSample, fits: list[Fit], subject: str) -> None:
    if not fits:
        warn(f"None of the {subject} ended after some time, so no law is fitted to them.")
        return
    if sample.events < 10:
        warn(f"Only {sample.events:g} of the {subject} ended, so the ranking and the intervals are rough.")
    if fits[0].mean.value > 3 * sample.longest:
        longest = readable_duration(sample.longest)
        warn(f"The mean of the {subject} lies far beyond the longest seen, of {longest}, and so rests on the law.")


def _plot_points(sample: CensoredSample, labels: dict[str, Label]) -> Iterator[Metric]:
    """Yield points of the probability plot. Half are spaced evenly by rank, and half by the logarithm of the rank."""
    times, probabilities = sample.plotting_positions()
    if not len(times):
        return
    logarithmic = np.geomspace(1, len(times), _MAX_PLOT_POINTS // 2).astype(int)
    linear = np.linspace(1, len(times), _MAX_PLOT_POINTS // 2).astype(int)
    for index in np.union1d(logarithmic, linear) - 1:
        yield Metric("ended_by", labels | {"time": float(times[index])}, float(probabilities[index]), method="fitted")
