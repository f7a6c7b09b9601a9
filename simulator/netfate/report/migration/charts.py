"""The charts of a migration study. Each draws on one pair of axes, so that a sweep can set many side by side."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from netfate.report.base import Chart
from netfate.report.drawing import band, in_percent, label
from netfate.report.lookup import series
from netfate.report.panels import draw_panels
from netfate.report.planes import planes_of
from netfate.report.variants import SweepVariant
from netfate.report.wording import interval_note
from netfate.result import Metric, ResultData


def charts(variants: Sequence[SweepVariant]) -> Iterator[Chart]:
    """Yield the three charts, each with a panel for each variant."""
    bands = interval_note("Bands", *(variant.result for variant in variants))
    for title, caption, draw in (
        ("Reliability", "The share of probes delivered after each step.", _draw_reliability),
        ("Late probes", "Those lost although a path exists: all that planes differ in.", _draw_late),
        ("Fragmentation", "The parts into which the working nodes have fallen.", _draw_fragmentation),
    ):
        yield Chart(title, caption + bands, partial(draw_panels, variants, draw))


def _draw_reliability(result: ResultData, axes: Axes) -> None:
    """Draw the share of probes delivered against the share of links that are down.

    If that share ever falls or never rises, draw against the step instead.
    """
    failed = [metric.value for metric in series(result, "failed_links", "step").values()]
    by_damage = failed == sorted(failed) and failed[0] < failed[-1]
    for number, plane in enumerate(planes_of(result)):
        metrics = series(result, "reliability", "step", plane=plane).values()
        band(axes, failed if by_damage else _steps(metrics), list(metrics), number, label(plane))
    _label_steps(axes)
    if by_damage:
        axes.set(xlabel="links down", xlim=(0, None))
        in_percent(axes.xaxis)
    axes.set(ylim=(-0.02, 1.02), ylabel="probes delivered")
    in_percent(axes.yaxis)


def _draw_late(result: ResultData, axes: Axes) -> None:
    """Draw the share of late probes at each step. The bound on a share of 0 does not stretch the axis."""
    highest = 0.0
    for number, plane in enumerate(planes_of(result)):
        metrics = list(series(result, "late", "step", plane=plane).values())
        band(axes, _steps(metrics), metrics, number, label(plane))
        highest = max(highest, *(metric.high if metric.value and metric.high else metric.value for metric in metrics))
    _label_steps(axes)
    highest = highest or 0.01
    axes.set(ylim=(-0.04 * highest, 1.05 * highest), ylabel="probes late")
    in_percent(axes.yaxis)


def _draw_fragmentation(result: ResultData, axes: Axes) -> None:
    """Draw the number of connected components, and the size of the largest, at each step."""
    titles = {"components": "components", "largest_component": "nodes in the largest"}
    for number, (name, title) in enumerate(titles.items()):
        metrics = list(series(result, name, "step").values())
        band(axes, _steps(metrics), metrics, number, title)
    _label_steps(axes)
    axes.set(ylim=(0, None), ylabel="number")


def _steps(metrics: Iterable[Metric]) -> Sequence[float]:
    return [float(metric.labels["step"]) for metric in metrics]


def _label_steps(axes: Axes) -> None:
    axes.set_xlabel("step")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
