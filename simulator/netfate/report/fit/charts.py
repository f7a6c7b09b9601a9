"""The probability plots of a fit."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from netfate.arrays import Floats
from netfate.fitting.likelihood import DISTRIBUTIONS
from netfate.report.base import Chart
from netfate.report.drawing import colour, mark_times
from netfate.report.fit.text import groups_of, ranked
from netfate.report.lookup import series
from netfate.result import Label, ResultData

_SHARES = (1e-4, 0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.99, 0.9999)


def charts(result: ResultData) -> Iterator[Chart]:
    caption = "Marks are the data, after Kaplan and Meier. On these scales a Weibull law is a straight line."
    for labels in ({**group, "of": of} for group in groups_of(result)[:13] for of in ("lifetime", "repair")):
        if ranked(result, **labels):
            whose = f" of {labels['group']}" if "group" in labels else ""
            yield Chart(f"Probability plot of the {labels['of']}s{whose}", caption, partial(_plot, result, labels))


def _height(shares: Floats) -> Floats:
    return np.log(-np.log1p(-np.clip(shares, 1e-12, 1 - 1e-12)))


def _plot(result: ResultData, labels: dict[str, Label], figure: Figure) -> None:
    axes, points = figure.subplots(), series(result, "ended_by", "time", **labels)
    times, heights = np.array(list(points), float), _height(np.array([metric.value for metric in points.values()]))
    axes.plot(times, heights, "o", color="#33424f", markersize=3.5, fillstyle="none", label="observed")
    along = np.geomspace(times.min() / 2, times.max() * 2, 120)
    for law in ranked(result, **labels):
        shape, scale = (result.metric(name, law=law, **labels).value for name in ("shape", "scale"))
        number = ["exponential", *DISTRIBUTIONS].index(law)
        with np.errstate(all="ignore"):
            axes.plot(
                along,
                _height(DISTRIBUTIONS.get(law, DISTRIBUTIONS["gamma"]).cdf(along, shape, scale=scale)),
                color=colour(number),
                label=law,
            )
    axes.set_yticks(_height(np.array(_SHARES)), [f"{100 * share:g}%" for share in _SHARES])
    axes.set(
        xscale="log",
        xlabel=labels["of"],
        ylabel="share that has ended",
        ylim=(heights.min() - 0.7, heights.max() + 0.7),
    )
    mark_times(axes.xaxis)
    axes.grid()
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
