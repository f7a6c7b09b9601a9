"""The charts of a workload study."""

from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure

from netfate.report.base import Chart
from netfate.report.drawing import band, colour, in_percent, in_time, label, marker
from netfate.report.lookup import find, series
from netfate.report.wording import interval_note
from netfate.report.workload.cases import cases_of, failure_models, name_of
from netfate.result import ResultData


def charts(result: ResultData) -> Iterator[Chart]:
    """Yield a chart of the cases if there are several, and a chart for each curve that the study has."""
    if len(cases_of(result)) * len(failure_models(result)) > 1:
        yield Chart(
            "Reliability and completion time", interval_note("Bars", result).strip(), partial(_draw_cases, result)
        )
    for key, title in (("fraction", "the fraction moved"), ("at", "the instant of reallocation")):
        if any(key in metric.labels for metric in result.metrics):
            yield Chart(
                f"Reliability against {title}",
                interval_note("Bands", result).strip(),
                partial(_draw_curves, result, key, title),
            )


def _draw_cases(result: ResultData, figure: Figure) -> None:
    """Draw the reliability and the completion time, with a row for each case and a marker for each failure model."""
    cases, models = cases_of(result), failure_models(result)
    figure.set_figheight(1.3 + (0.2 + 0.15 * len(models)) * len(cases))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, name in zip(panels, ("service_reliability", "completion_time"), strict=True):
        for index, (model, labels) in enumerate(models.items()):
            axes.plot([], [], marker(index), color=colour(index), label=model if axes is panels[0] else None)
            for row, case in enumerate(cases):
                if metric := find(result, name, **case, **labels):
                    height = row + 0.6 * ((index + 0.5) / len(models) - 0.5)
                    ends = [metric.value if end is None else end for end in (metric.low, metric.high)]
                    axes.plot(ends, [height] * 2, color=colour(index), linewidth=2)
                    axes.plot(metric.value, height, marker(index), color=colour(index), markersize=5)
        axes.set(xlabel=name.replace("_", " "), ylim=(len(cases) - 0.5, -0.5))
        axes.grid()
    panels[0].set_yticks(range(len(cases)), [label(name_of(case)) for case in cases])
    in_percent(panels[0].xaxis)
    panels[1].set_xlim(left=0, right=1.08 * panels[1].get_xlim()[1])
    in_time(panels[1].xaxis)
    if len(models) > 1:
        figure.legend(loc="outside lower center", ncols=3)


def _draw_curves(result: ResultData, key: str, title: str, figure: Figure) -> None:
    """Draw each case's reliability against the label `key`, with a panel for each failure model."""
    models = failure_models(result)
    panels = figure.subplots(1, len(models), sharey=True, squeeze=False)[0]
    for axes, (model, labels) in zip(panels, models.items(), strict=True):
        for index, case in enumerate(cases_of(result)):
            if points := series(result, "service_reliability", key, **case, **labels):
                band(axes, [float(x) for x in points], list(points.values()), index, label(name_of(case)))
        axes.set(xlabel=title, title=f"{model} failures" if len(models) > 1 else "")
        if key == "at":
            in_time(axes.xaxis)
        else:
            in_percent(axes.xaxis)
        axes.grid()
    in_percent(panels[0].yaxis)
    panels[0].set_ylabel("service reliability")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
