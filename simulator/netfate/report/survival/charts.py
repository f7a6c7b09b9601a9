"""The charts of a survival study, with a panel for each class of elements that fails and a line for each variant."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from netfate.report.base import Chart
from netfate.report.drawing import band, colour, in_percent, label, marker
from netfate.report.lookup import find, series
from netfate.report.survival.curves import ALL_ACCESSIBLE, ASR, PATH_LENGTH, Curve, Points, curves
from netfate.report.survival.shares import share_down
from netfate.report.survival.text import failing
from netfate.report.variants import SweepVariant
from netfate.report.wording import interval_note
from netfate.result import ResultData
from netfate.units import DAY, YEAR, readable_duration

_ALSO_FER = "study.also[0].fer"
"""The swept key that gives a heat map its second axis."""
_MAX_LINES, _MAX_PANELS, _PANELS_PER_ROW = 14, 12, 3
_MAX_LABELLED_CELLS = 9
"""A heat map shows the number in each cell if it has at most this many rows and columns."""

Panels = dict[str, dict[str, ResultData]]
"""The results to draw, by the elements that fail and then by the name of the variant."""


def charts(variants: Sequence[SweepVariant]) -> Iterator[Chart]:
    """Yield the charts that suit these variants."""
    results = [variant.result for variant in variants]
    bars, bands = interval_note("Bars", *results), interval_note("Bands", *results)
    panels: Panels = {}
    for variant in variants:
        fail = str(variant.labels.get("study.fail", failing(variant.result)))
        panels.setdefault(fail, {})[variant.without("study.fail").name] = variant.result
    if len(panels) > _MAX_PANELS or max(map(len, panels.values())) > _MAX_LINES:
        bands += " Only the first variants are drawn; metrics.csv has them all."
    if _ALSO_FER in variants[0].labels and all(len(result.scenario["study"]["fer"]) > 1 for result in results):
        yield Chart("Both kinds of failure", "The share of servers that are accessible.", partial(heat_maps, variants))
        if len(variants) > _MAX_LINES:
            return
    if len(variants) > 1:
        for name, title in (("mttf", "MTTF"), ("nmttf", "MTTF in mean lifetimes"), ("critical_fer", "Critical FER")):
            if all((metric := find(result, name)) and metric.value for result in results):
                caption = "Until the first server is cut off, on a logarithmic scale." + bars
                yield Chart(title, caption, partial(dot_plot, panels, name))
                break
    drawable = (curve for result in results for curve, by_fer in curves(result, "fer").items() if len(by_fer) > 1)
    for curve in dict.fromkeys(drawable):
        if curve != ALL_ACCESSIBLE:
            title = f"{curve.title.capitalize()} against the FER"
            yield Chart(title, bands.strip(), partial(against_fer, panels, curve))
    if all(len(result.scenario["study"]["times"]) > 1 for result in results):
        for curve in (ASR, ALL_ACCESSIBLE):
            title = f"{curve.title.capitalize()} against time"
            yield Chart(title, bands.strip(), partial(against_time, panels, curve, "time"))
        return
    for clock in ("elapsed_time", "normalized_time"):
        if all(len(series(result, clock, "fer")) > 1 for result in results):
            caption = "Each FER stands at the mean time at which it is reached." + bands
            yield Chart("Accessible servers against time", caption, partial(against_time, panels, ASR, clock))
            return


def _grid(figure: Figure, count: int, height: float = 3, share_y: bool = True) -> list[Axes]:
    """Divide the figure into panels, each `height` inches high, and return their axes."""
    count = min(count, _MAX_PANELS)
    rows, columns = math.ceil(count / _PANELS_PER_ROW), min(count, _PANELS_PER_ROW)
    figure.set_figheight(0.5 + height * rows)
    all_axes = list(figure.subplots(rows, columns, squeeze=False, sharey=share_y).ravel())
    for unused in all_axes[count:]:
        unused.remove()
    return all_axes[:count]


def _lines(
    figure: Figure, panels: Panels, curve: Curve, line: Callable[[ResultData], Points]
) -> Iterator[tuple[str, Axes]]:
    """Draw the line of each variant, and yield each panel's failing elements and axes so that the caller can label it.

    The y axis and the legend are finished after the last panel.
    """
    names = list(dict.fromkeys(name for results in panels.values() for name in results))[:_MAX_LINES]
    all_axes, handles = _grid(figure, len(panels)), {}
    for (fail, results), axes in zip(panels.items(), all_axes, strict=False):
        for number, name in enumerate(names):
            if name in results and (by_x := line(results[name])):
                band(axes, list(by_x), list(by_x.values()), number, label(name))
                handles[name] = axes.lines[-1]
                handles[name].set_linestyle("-" if number < _MAX_LINES / 2 else "--")
        axes.grid()
        yield fail, axes
    all_axes[0].set_ylabel(curve.title)
    if curve == PATH_LENGTH:
        all_axes[0].set_ylim(0, None)
    else:
        all_axes[0].set_ylim(-0.02, 1.02)
        in_percent(all_axes[0].yaxis)
    if len(handles) > 1:
        has_long_names = max(map(len, handles)) > 20
        figure.legend(handles=list(handles.values()), loc="outside lower center", ncols=2 if has_long_names else 4)


def against_fer(panels: Panels, curve: Curve, figure: Figure) -> None:
    """Draw a curve of each variant against the mean share of the elements that is really down at each FER."""

    def line(result: ResultData) -> Points:
        return {share_down(result, fer): metric for fer, metric in curves(result, "fer").get(curve, {}).items()}

    for fail, axes in _lines(figure, panels, curve, line):
        axes.set_xlabel(f"{label(fail)} down")
        in_percent(axes.xaxis)


def against_time(panels: Panels, curve: Curve, clock: str, figure: Figure) -> None:
    """Draw a curve of each variant against time.

    If `clock` is `time`, the points are the study's `times`. Otherwise the points are the FERs, and `clock` names the
    metric that says when each is reached: `elapsed_time` or `normalized_time`.
    """

    def line(result: ResultData) -> Points:
        if clock == "time":
            return curves(result, "time")[curve]
        when = series(result, clock, "fer")
        return {when[fer].value: metric for fer, metric in curves(result, "fer")[curve].items() if fer in when}

    unit, size = "mean lifetimes", 1
    if clock != "normalized_time":
        longest = max(max(line(result)) for results in panels.values() for result in results.values())
        units = ("years", YEAR), ("days", DAY), ("hours", 3600)
        unit, size = next(((name, seconds) for name, seconds in units if longest >= 2 * seconds), ("seconds", 1))

    def line_in_unit(result: ResultData) -> Points:
        return {time / size: metric for time, metric in line(result).items()}

    for fail, axes in _lines(figure, panels, curve, line_in_unit):
        axes.set_xlabel(f"{unit}, as {label(fail)} fail" if len(panels) > 1 else unit)


def dot_plot(panels: Panels, name: str, figure: Figure) -> None:
    """Draw the metric `name` of each variant as a dot with its interval, on a logarithmic axis."""
    names = list(dict.fromkeys(variant for results in panels.values() for variant in results))[: 2 * _MAX_LINES]
    all_axes = _grid(figure, len(panels), 0.5 + 0.28 * len(names))
    for (fail, results), axes in zip(panels.items(), all_axes, strict=False):
        for number, variant in enumerate(names):
            if variant in results and (metric := find(results[variant], name)):
                axes.plot([metric.low or metric.value, metric.high or metric.value], [number] * 2, color=colour(number))
                axes.plot(metric.value, number, marker(number), color=colour(number), fillstyle="none")
        axes.set(xscale="log", xlabel=f"as {label(fail)} fail")
        low, high = axes.get_xlim()
        axes.set_xlim(low / 4, high * 4)
        axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 10 * low else (1, 3), numticks=5))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: readable_duration(x) if name == "mttf" else f"{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid()
    all_axes[0].set_yticks(range(len(names)), map(label, names))
    all_axes[0].set_ylim(len(names) - 0.5, -0.5)


def heat_maps(variants: Sequence[SweepVariant], figure: Figure) -> None:
    """Draw the ASR as a heat map, over the study's FER and the FER of the first entry of `also`."""
    groups: dict[str, dict[float, ResultData]] = {}
    for variant in variants:
        also_fer = variant.result.scenario["study"]["also"][0]["fer"]
        groups.setdefault(variant.without(_ALSO_FER).name, {})[also_fer] = variant.result
    all_axes = _grid(figure, len(groups), 2.7, share_y=False)
    for (name, results), axes in zip(groups.items(), all_axes, strict=False):
        also_fers, first = sorted(results), next(iter(results.values()))
        lines = [curves(results[also_fer], "fer")[ASR] for also_fer in also_fers]
        values = np.array([[metric.value for metric in line.values()] for line in lines])
        mesh = axes.pcolormesh(values, vmin=0, vmax=1)
        for axis, shares in ((axes.xaxis, list(lines[0])), (axes.yaxis, also_fers)):
            stride = (len(shares) - 1) // 6 + 1
            axis.set_ticks(np.arange(0.5, len(shares), stride), [f"{100 * share:g}%" for share in shares[::stride]])
        if max(values.shape) <= _MAX_LABELLED_CELLS:
            for (row, column), value in np.ndenumerate(values):
                ink = "black" if value > 0.6 else "white"
                axes.text(column + 0.5, row + 0.5, f"{100 * value:.0f}", color=ink, size=8, ha="center", va="center")
        also = first.scenario["study"]["also"][0]["fail"]
        others = label(also) if isinstance(also, str) else "others"
        axes.set(xlabel=f"FER of {failing(first)}", ylabel=f"FER of {others}")
        axes.set_title(label(name), size=9)
    figure.colorbar(
        mesh, ax=all_axes, format=PercentFormatter(1), shrink=1 / math.ceil(len(all_axes) / _PANELS_PER_ROW)
    )
