"""The figure of an emulation."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from netfate.report.base import Chart
from netfate.report.drawing import colour, label, mark_times, marker
from netfate.report.emulation.text import by_flow
from netfate.report.planes import planes_of
from netfate.result import ResultData

_LEAST = 1e-3


def charts(result: ResultData) -> Iterator[Chart]:
    caption = "Each mark is one flow in one incident, with the range of its draws. Outages under 1 ms stand at 1 ms."
    yield Chart("Outages, simulated against emulated", caption, partial(side_by_side, result))


def side_by_side(result: ResultData, figure: Figure) -> None:
    """One mark for each flow and incident. What is under a millisecond stands at one."""
    axes, planes = figure.subplots(), planes_of(result)
    figure.set_figheight(5.5)
    floor = most = max(result.metric("noise_floor", plane=plane).value for plane in planes)
    for number, plane in enumerate(planes):
        rows = [(m.value, real.value, m.low or m.value, m.high or m.value) for m, real in by_flow(result, plane)]
        model, real, low, high = np.maximum(np.array(rows).reshape(-1, 4).T, _LEAST)
        axes.hlines(real, low, high, colour(number), linewidth=0.6, alpha=0.4)
        axes.plot(model, real, marker(number), color=colour(number), fillstyle="none", label=f" {label(plane)}")
        most = max(most, high.max(initial=0), real.max(initial=0))
    span = np.geomspace(_LEAST / 1.5, 2 * most, 200)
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
