"""The probability plots of a fit."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from netfate.arrays import Floats
from netfate.fitting.likelihood import FAMILIES
from netfate.report.base import Chart
from netfate.report.drawing import colour, mark_times
from netfate.report.fit.rows import KINDS, groups_of, ranked
from netfate.report.lookup import series
from netfate.result import Label, ResultData

_TICKS = (1e-4, 0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.99, 0.9999)
_MAX_GROUPS = 12
"""The number of groups that get plots, besides the whole file."""


def charts(result: ResultData) -> Iterator[Chart]:
    """Yield a probability plot for each sample that has a fit."""
    caption = (
        "Marks are the data, after Kaplan and Meier, or Turnbull. On these scales a Weibull law is a straight line."
    )
    for labels in ({**group, "of": kind} for group in groups_of(result)[: 1 + _MAX_GROUPS] for kind in KINDS):
        if series(result, "ended_by", "time", **labels):
            of_group = f" of {labels['group']}" if "group" in labels else ""
            yield Chart(f"Probability plot of the {labels['of']}s{of_group}", caption, partial(_plot, result, labels))


def _weibull_scale(probabilities: Floats) -> Floats:
    """Return log(-log(1 - p)). Against the logarithm of time, it makes a Weibull distribution a straight line."""
    return np.log(-np.log1p(-np.clip(probabilities, 1e-12, 1 - 1e-12)))


def _plot(result: ResultData, labels: dict[str, Label], figure: Figure) -> None:
    """Draw the Kaplan-Meier points of one sample, and the distribution function of each fit."""
    axes, points = figure.subplots(), series(result, "ended_by", "time", **labels)
    times = np.array(list(points), float)
    heights = _weibull_scale(np.array([metric.value for metric in points.values()]))
    axes.plot(times, heights, "o", color="#33424f", markersize=3.5, fillstyle="none", label="observed")
    curve_times = np.geomspace(times.min() / 2, times.max() * 2, 120)
    for name in ranked(result, **labels):
        shape, scale = (result.metric(key, law=name, **labels).value for key in ("shape", "scale"))
        number = ["exponential", *FAMILIES].index(name)
        family = FAMILIES["gamma" if name == "exponential" else name]  # An exponential is a gamma of shape 1.
        with np.errstate(all="ignore"):
            curve = _weibull_scale(family.cdf(curve_times, shape, scale=scale))
            axes.plot(curve_times, curve, color=colour(number), label=name)
    axes.set_yticks(_weibull_scale(np.array(_TICKS)), [f"{100 * share:g}%" for share in _TICKS])
    axes.set(
        xscale="log",
        xlabel=labels["of"],
        ylabel="share that has ended",
        ylim=(heights.min() - 0.7, heights.max() + 0.7),
    )
    mark_times(axes.xaxis)
    axes.grid()
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
