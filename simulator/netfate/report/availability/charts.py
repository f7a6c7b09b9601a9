"""The figures of an availability study."""

from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netfate.network.model import Network
from netfate.report.availability.text import ranking
from netfate.report.base import Chart
from netfate.report.drawing import band, colour, in_percent, label, mark_times
from netfate.report.lookup import find, series
from netfate.report.network_map import Marks, map_chart
from netfate.result import Metric, ResultData

_MOST_BARS, _MOST_NAMED = 15, 12


def network_map(result: ResultData, network: Network) -> Chart:
    return map_chart(network, Marks(ranking(result), "the higher its criticality", "most critical"))


def charts(result: ResultData) -> Iterator[Chart]:
    if ranking(result):
        yield Chart(
            "Criticality", "The share of the downtime that would go if each never failed.", partial(_bars, result)
        )
    if any(metric.name == "guided_unavailability" for metric in result.metrics):
        caption = "Guided, each step takes what saves most for its cost. Unguided is the mean of random choices."
        yield Chart("Unavailability against cost", caption, partial(_against_cost, result))
    if sum(time != 0 and m.value > 0 for time, m in series(result, "unreliability", "time").items()) > 1:
        yield Chart("The chance of being down, over time", "Both scales are logarithmic.", partial(_over_time, result))


def _bars(result: ResultData, figure: Figure) -> None:
    shown, axes = list(ranking(result).items())[:_MOST_BARS], figure.subplots()
    figure.set_figheight(0.9 + 0.25 * len(shown))
    axes.barh(range(len(shown)), [metric.value for _, metric in shown], color=colour(1))
    for place, (_, metric) in enumerate(shown):
        if metric.low is not None and metric.high is not None:
            axes.plot([metric.low, metric.high], [place] * 2, color="black", linewidth=1)
    axes.set_yticks(range(len(shown)), [label(name) for name, _ in shown])
    axes.invert_yaxis()
    in_percent(axes.xaxis)


def _finish(axes: Axes, xlabel: str, ylabel: str) -> None:
    axes.set(yscale="log", xlabel=xlabel, ylabel=ylabel)
    axes.yaxis.set_major_formatter("{x:.3g}")
    low, high = axes.get_ylim()
    axes.yaxis.set_minor_formatter("{x:.3g}" if high < 12 * low else "")
    axes.grid()
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _against_cost(result: ResultData, figure: Figure) -> None:
    axes, start = figure.subplots(), result.metric("unavailability")
    for number, name in enumerate(("guided", "unguided")):
        steps: list[Metric] = [m for m in result.metrics if m.name == f"{name}_unavailability" and m.value]
        band(axes, [0, *(float(m.labels["cost"]) for m in steps)], [start, *steps], number, name)
        for step in steps if name == "guided" and len(steps) <= _MOST_NAMED else ():
            spot = float(step.labels["cost"]), step.value
            axes.annotate(label(step.labels["add"]), spot, (4, 4), textcoords="offset points", size=8, rotation=20)
    if (best := find(result, "improved_unavailability")) and best.value:
        axes.plot(
            result.metric("improvement_cost").value, best.value, "*", color=colour(2), markersize=11, label="chosen"
        )
    if target := result.scenario["study"]["improve"].get("target"):
        axes.axhline(1 - target, color="#555555", linestyle=":", label="target")
    axes.margins(y=0.12)
    _finish(axes, "cost", "unavailability")


def _over_time(result: ResultData, figure: Figure) -> None:
    axes = figure.subplots()
    for number, (name, title) in enumerate(
        (("unreliability", "without repair"), ("point_unavailability", "with repair"))
    ):
        if points := sorted((float(t), m) for t, m in series(result, name, "time").items() if t and m.value):
            band(axes, [time for time, _ in points], [metric for _, metric in points], number, title)
    axes.set_xscale("log")
    mark_times(axes.xaxis)
    _finish(axes, "time", "chance of being down")
