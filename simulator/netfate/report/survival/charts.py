"""The figures of a survival study: a panel for each thing that fails, and a line for each variant."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from netfate.report.base import Chart
from netfate.report.drawing import band, colour, in_percent, label, marker
from netfate.report.lookup import find, series
from netfate.report.survival.text import CURVES, curves, failing
from netfate.report.variants import SweepVariant
from netfate.report.wording import interval_note
from netfate.result import Metric, ResultData
from netfate.units import DAY, YEAR, readable_duration

_SURFACE = "study.also[0].fer"
_MOST_LINES, _MOST_PANELS, _ABREAST = 14, 12, 3
Line = dict[float, Metric]
Panels = dict[str, dict[str, ResultData]]
Draw = Callable[[Figure], None]


def charts(parts: Sequence[SweepVariant]) -> Iterator[Chart]:
    results = [part.result for part in parts]
    bars, bands = interval_note("Bars", *results), interval_note("Bands", *results)
    panels: Panels = {}
    for part in parts:
        fail = str(part.labels.get("study.fail", failing(part.result)))
        panels.setdefault(fail, {})[part.without("study.fail").name] = part.result
    if len(panels) > _MOST_PANELS or max(map(len, panels.values())) > _MOST_LINES:
        bands += " Only the first variants are drawn; metrics.csv has them all."
    if _SURFACE in parts[0].labels and all(len(result.scenario["study"]["fer"]) > 1 for result in results):
        yield Chart("Both kinds of failure", "The share of servers that are accessible.", partial(surfaces, parts))
        if len(parts) > _MOST_LINES:
            return
    if len(parts) > 1:
        for name, title in (("mttf", "MTTF"), ("nmttf", "MTTF in mean lifetimes"), ("critical_fer", "Critical FER")):
            if all((metric := find(result, name)) and metric.value for result in results):
                caption = "Until the first server is cut off, on a logarithmic scale." + bars
                yield Chart(title, caption, partial(points, panels, name))
                break
    for title in dict.fromkeys(t for result in results for t, own in curves(result, "fer").items() if len(own) > 1):
        if title != CURVES["all_accessible"]:
            yield Chart(f"{title.capitalize()} against the FER", bands.strip(), partial(against_fer, panels, title))
    if all(len(result.scenario["study"]["times"]) > 1 for result in results):
        for title in (CURVES["asr"], CURVES["all_accessible"]):
            yield Chart(
                f"{title.capitalize()} against time", bands.strip(), partial(against_time, panels, title, "time")
            )
        return
    for clock in ("elapsed_time", "normalized_time"):
        if all(len(series(result, clock, "fer")) > 1 for result in results):
            caption = "Each FER stands at the mean time at which it is reached." + bands
            yield Chart("Accessible servers against time", caption, partial(against_time, panels, CURVES["asr"], clock))
            return


def _grid(figure: Figure, count: int, height: float = 3, share_y: bool = True) -> list[Axes]:
    count = min(count, _MOST_PANELS)
    rows, columns = -(-count // _ABREAST), min(count, _ABREAST)
    figure.set_figheight(0.5 + height * rows)
    every = list(figure.subplots(rows, columns, squeeze=False, sharey=share_y).ravel())
    for unused in every[count:]:
        unused.remove()
    return every[:count]


def _lines(
    figure: Figure, panels: Panels, title: str, line: Callable[[ResultData], Line]
) -> Iterator[tuple[str, Axes]]:
    names = list(dict.fromkeys(name for results in panels.values() for name in results))[:_MOST_LINES]
    every, keys = _grid(figure, len(panels)), {}
    for (fail, results), axes in zip(panels.items(), every, strict=False):
        for number, name in enumerate(names):
            if name in results and (own := line(results[name])):
                band(axes, list(own), list(own.values()), number, label(name))
                keys[name] = axes.lines[-1]
                keys[name].set_linestyle("-" if number < _MOST_LINES / 2 else "--")
        axes.grid()
        yield fail, axes
    every[0].set_ylabel(title)
    if title == CURVES["path_length"]:
        every[0].set_ylim(0, None)
    else:
        every[0].set_ylim(-0.02, 1.02)
        in_percent(every[0].yaxis)
    if len(keys) > 1:
        figure.legend(
            handles=list(keys.values()), loc="outside lower center", ncols=2 if max(map(len, keys)) > 20 else 4
        )


def against_fer(panels: Panels, title: str, figure: Figure) -> None:
    for fail, axes in _lines(figure, panels, title, lambda result: curves(result, "fer").get(title, {})):
        axes.set_xlabel(f"{label(fail)} down")
        in_percent(axes.xaxis)


def against_time(panels: Panels, title: str, clock: str, figure: Figure) -> None:
    """The clock is the study's own times, or a metric of when each FER is reached."""

    def line(result: ResultData) -> Line:
        if clock == "time":
            return curves(result, "time")[title]
        when = series(result, clock, "fer")
        return {when[fer].value: metric for fer, metric in curves(result, "fer")[title].items() if fer in when}

    unit, size = "mean lifetimes", 1
    if clock != "normalized_time":
        longest = max(max(line(result)) for results in panels.values() for result in results.values())
        units = ("years", YEAR), ("days", DAY), ("hours", 3600)
        unit, size = next(((name, own) for name, own in units if longest >= 2 * own), ("seconds", 1))
    for fail, axes in _lines(figure, panels, title, lambda result: {t / size: m for t, m in line(result).items()}):
        axes.set_xlabel(unit + f", as {label(fail)} fail" * (len(panels) > 1))


def points(panels: Panels, name: str, figure: Figure) -> None:
    """One metric of each variant."""
    names = list(dict.fromkeys(own for results in panels.values() for own in results))[: 2 * _MOST_LINES]
    every = _grid(figure, len(panels), 0.5 + 0.28 * len(names))
    for (fail, results), axes in zip(panels.items(), every, strict=False):
        for number, own in enumerate(names):
            if own in results and (metric := find(results[own], name)):
                axes.plot([metric.low or metric.value, metric.high or metric.value], [number] * 2, color=colour(number))
                axes.plot(metric.value, number, marker(number), color=colour(number), fillstyle="none")
        axes.set(xscale="log", xlabel=f"as {label(fail)} fail")
        low, high = axes.get_xlim()
        axes.set_xlim(low / 4, high * 4)
        axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 10 * low else (1, 3), numticks=5))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: readable_duration(x) if name == "mttf" else f"{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid()
    every[0].set_yticks(range(len(names)), map(label, names))
    every[0].set_ylim(len(names) - 0.5, -0.5)


def surfaces(parts: Sequence[SweepVariant], figure: Figure) -> None:
    """The ASR over the study's FER and that of the first entry of `also`."""
    groups: dict[str, dict[float, ResultData]] = {}
    for part in parts:
        other = part.result.scenario["study"]["also"][0]["fer"]
        groups.setdefault(part.without(_SURFACE).name, {})[other] = part.result
    every = _grid(figure, len(groups), 2.7, share_y=False)
    for (name, results), axes in zip(groups.items(), every, strict=False):
        others, first = sorted(results), next(iter(results.values()))
        lines = [curves(results[other], "fer")[CURVES["asr"]] for other in others]
        values = np.array([[metric.value for metric in line.values()] for line in lines])
        mesh = axes.pcolormesh(values, vmin=0, vmax=1)
        for axis, shares in ((axes.xaxis, list(lines[0])), (axes.yaxis, others)):
            each = (len(shares) - 1) // 6 + 1
            axis.set_ticks(np.arange(0.5, len(shares), each), [f"{100 * share:g}%" for share in shares[::each]])
        for (row, column), value in np.ndenumerate(values) if max(values.shape) <= 9 else ():
            ink = "black" if value > 0.6 else "white"
            axes.text(column + 0.5, row + 0.5, f"{100 * value:.0f}", color=ink, size=8, ha="center", va="center")
        also = first.scenario["study"]["also"][0]["fail"]
        axes.set(xlabel=f"{failing(first)} down", ylabel=f"{label(also) if isinstance(also, str) else 'others'} down")
        axes.set_title(label(name), size=9)
    figure.colorbar(mesh, ax=every, format=PercentFormatter(1), shrink=1 / (-(-len(every) // _ABREAST)))
