"""The figures of a workload study."""

from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure

from netfate.report.base import Chart
from netfate.report.drawing import band, colour, in_percent, in_time, label, marker
from netfate.report.lookup import find, series
from netfate.report.workload.text import cases_of, name_of
from netfate.result import Label, ResultData


def charts(result: ResultData) -> Iterator[Chart]:
    if len(cases_of(result)) * len(_worlds(result)) > 1:
        yield Chart("Reliability and completion time", "Bars are 95% intervals.", partial(_side_by_side, result))
    for key, title in (("fraction", "the fraction moved"), ("at", "the instant of reallocation")):
        if any(key in metric.labels for metric in result.metrics):
            yield Chart(
                f"Reliability against {title}", "Bands are 95% intervals.", partial(_curves, result, key, title)
            )


def _worlds(result: ResultData) -> dict[str, dict[str, Label]]:
    twins = (str(metric.labels["failures"]) for metric in result.metrics if "failures" in metric.labels)
    return {"correlated": {}} | {twin: {"failures": twin} for twin in twins}


def _side_by_side(result: ResultData, figure: Figure) -> None:
    cases, worlds = cases_of(result), _worlds(result)
    figure.set_figheight(1.3 + (0.2 + 0.15 * len(worlds)) * len(cases))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, name in zip(panels, ("service_reliability", "completion_time"), strict=True):
        for number, (world, labels) in enumerate(worlds.items()):
            axes.plot([], [], marker(number), color=colour(number), label=world if axes is panels[0] else None)
            for row, case in enumerate(cases):
                if metric := find(result, name, **case, **labels):
                    height = row + 0.6 * ((number + 0.5) / len(worlds) - 0.5)
                    ends = [metric.value if end is None else end for end in (metric.low, metric.high)]
                    axes.plot(ends, [height] * 2, color=colour(number), linewidth=2)
                    axes.plot(metric.value, height, marker(number), color=colour(number), markersize=5)
        axes.set(xlabel=name.replace("_", " "), ylim=(len(cases) - 0.5, -0.5))
        axes.grid()
    panels[0].set_yticks(range(len(cases)), [label(name_of(case)) for case in cases])
    in_percent(panels[0].xaxis)
    panels[1].set_xlim(left=0, right=1.08 * panels[1].get_xlim()[1])
    in_time(panels[1].xaxis)
    if len(worlds) > 1:
        figure.legend(loc="outside lower center", ncols=3)


def _curves(result: ResultData, key: str, title: str, figure: Figure) -> None:
    worlds = _worlds(result)
    panels = figure.subplots(1, len(worlds), sharey=True, squeeze=False)[0]
    for axes, (world, labels) in zip(panels, worlds.items(), strict=True):
        for number, case in enumerate(cases_of(result)):
            if points := sorted(
                (float(x), m) for x, m in series(result, "service_reliability", key, **case, **labels).items()
            ):
                band(axes, [x for x, _ in points], [metric for _, metric in points], number, label(name_of(case)))
        axes.set(xlabel=title, title=f"{world} failures" if len(worlds) > 1 else "")
        (in_time if key == "at" else in_percent)(axes.xaxis)
        axes.grid()
    in_percent(panels[0].yaxis)
    panels[0].set_ylabel("service reliability")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
