"""The charts of an availability study."""

from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netfate.network.model import Network
from netfate.report.availability.text import ranking
from netfate.report.base import Chart
from netfate.report.drawing import band, colour, in_percent, label, mark_times
from netfate.report.lookup import find, named, series
from netfate.report.network_map import Marks, map_chart
from netfate.result import Metric, ResultData

_MAX_BARS, _MAX_NAMED_STEPS = 15, 12


def network_map(result: ResultData, network: Network) -> Chart:
    """Return the map of the network, with its elements marked by their criticality."""
    return map_chart(network, Marks(ranking(result), "the higher its criticality", "most critical"))


def charts(result: ResultData) -> Iterator[Chart]:
    """Yield the charts for which the result has enough values."""
    if ranking(result):
        yield Chart(
            "Criticality",
            "The share of the downtime that would go if each never failed.",
            partial(_draw_criticality, result),
        )
    if named(result, "guided_unavailability"):
        caption = "Guided, each step takes what saves most for its cost. Unguided is the mean of random choices."
        yield Chart("Unavailability against cost", caption, partial(_draw_against_cost, result))
    if len(_positive_points(result, "unreliability")) > 1:
        yield Chart(
            "The chance of being down, over time", "Both scales are logarithmic.", partial(_draw_over_time, result)
        )


def _draw_criticality(result: ResultData, figure: Figure) -> None:
    shown, axes = list(ranking(result).items())[:_MAX_BARS], figure.subplots()
    figure.set_figheight(0.9 + 0.25 * len(shown))
    axes.barh(range(len(shown)), [metric.value for _, metric in shown], color=colour(1))
    for row, (_, metric) in enumerate(shown):
        if metric.low is not None and metric.high is not None:
            axes.plot([metric.low, metric.high], [row, row], color="black", linewidth=1)
    axes.set_yticks(range(len(shown)), [label(name) for name, _ in shown])
    axes.invert_yaxis()
    in_percent(axes.xaxis)


def _finish_log_axes(axes: Axes, xlabel: str, ylabel: str) -> None:
    """Make the y axis logarithmic, with labels on its minor ticks if its range is short, and add the legend."""
    axes.set(yscale="log", xlabel=xlabel, ylabel=ylabel)
    axes.yaxis.set_major_formatter("{x:.3g}")
    low, high = axes.get_ylim()
    axes.yaxis.set_minor_formatter("{x:.3g}" if high < 12 * low else "")
    axes.grid()
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _cost(step: Metric) -> float:
    return float(step.labels["cost"])


def _by_cost(result: ResultData, name: str) -> list[Metric]:
    """Return the rows of a metric in order of cost, without the zeros that a logarithmic axis cannot show."""
    return sorted((step for step in named(result, name) if step.value), key=lambda step: (_cost(step), -step.value))


def _draw_against_cost(result: ResultData, figure: Figure) -> None:
    axes, start = figure.subplots(), result.metric("unavailability")
    guided, unguided = _by_cost(result, "guided_unavailability"), _by_cost(result, "unguided_unavailability")
    band(axes, [0, *map(_cost, guided)], [start, *guided], 0, "guided")
    if len(guided) <= _MAX_NAMED_STEPS:
        for step in guided:
            point = _cost(step), step.value
            axes.annotate(label(step.labels["add"]), point, (4, 4), textcoords="offset points", size=8, rotation=20)
    band(axes, [0, *map(_cost, unguided)], [start, *unguided], 1, "unguided")
    if (best := find(result, "improved_unavailability")) and best.value:
        axes.plot(
            result.metric("improvement_cost").value, best.value, "*", color=colour(2), markersize=11, label="chosen"
        )
    if target := result.scenario["study"]["improve"].get("target"):
        axes.axhline(1 - target, color="#555555", linestyle=":", label="target")
    axes.margins(y=0.12)
    _finish_log_axes(axes, "cost", "unavailability")


def _positive_points(result: ResultData, name: str) -> dict[float, Metric]:
    """Return the rows of a metric in order of time, without those that logarithmic axes cannot show."""
    return {float(time): metric for time, metric in series(result, name, "time").items() if time and metric.value}


def _draw_over_time(result: ResultData, figure: Figure) -> None:
    axes = figure.subplots()
    curves = {"unreliability": "without repair", "point_unavailability": "with repair"}
    for number, (name, title) in enumerate(curves.items()):
        if points := _positive_points(result, name):
            band(axes, list(points), list(points.values()), number, title)
    axes.set_xscale("log")
    mark_times(axes.xaxis)
    _finish_log_axes(axes, "time", "chance of being down")
