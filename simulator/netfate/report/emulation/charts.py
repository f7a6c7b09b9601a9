"""The chart of an emulation."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from netfate.report.base import Chart
from netfate.report.drawing import colour, label, mark_times, marker
from netfate.report.emulation.records import FlowOutage
from netfate.report.planes import planes_of
from netfate.result import ResultData

_MIN_OUTAGE = 1e-3
"""A shorter outage is drawn at this many seconds, since the axes are logarithmic."""


def charts(result: ResultData) -> Iterator[Chart]:
    caption = "Each mark is one flow in one incident, with the range of its draws. Outages under 1 ms stand at 1 ms."
    yield Chart("Outages, simulated against emulated", caption, partial(draw_outages, result))


def draw_outages(result: ResultData, figure: Figure) -> None:
    """Draw a scatter plot with one mark for each flow and incident, over the band in which both sides agree."""
    axes, planes = figure.subplots(), planes_of(result)
    figure.set_figheight(5.5)
    floor = longest = max(result.metric("noise_floor", plane=plane).value for plane in planes)
    for number, plane in enumerate(planes):
        rows = [_coordinates(outage) for outage in FlowOutage.from_metrics(result.metrics, plane)]
        simulated, emulated, low, high = np.maximum(np.array(rows).reshape(-1, 4).T, _MIN_OUTAGE)
        axes.hlines(emulated, low, high, colour(number), linewidth=0.6, alpha=0.4)
        axes.plot(simulated, emulated, marker(number), color=colour(number), fillstyle="none", label=f" {label(plane)}")
        longest = max(longest, high.max(initial=0), emulated.max(initial=0))
    span = np.geomspace(_MIN_OUTAGE / 1.5, 2 * longest, 200)
    axes.plot(span, span, color="#888888", linewidth=0.8)
    tolerance = np.maximum(span / 10, 0.025)
    axes.fill_betweenx(
        span, np.maximum(span - tolerance, span[0]), span + tolerance, color="#e9edf0", label="tolerance"
    )
    axes.plot([span[0], floor, floor], [floor, floor, span[0]], ":", color="#555555", label="noise floor")
    axes.set(xscale="log", yscale="log", xlim=span[[0, -1]], ylim=span[[0, -1]], xlabel="simulated", ylabel="emulated")
    mark_times(axes.xaxis)
    mark_times(axes.yaxis)
    axes.set_box_aspect(1)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _coordinates(outage: FlowOutage) -> tuple[float, float, float, float]:
    """Return the simulated outage, the emulated outage, and the two ends of the range of the draws."""
    mean = outage.simulated
    return mean.value, outage.emulated.value, mean.low or mean.value, mean.high or mean.value
