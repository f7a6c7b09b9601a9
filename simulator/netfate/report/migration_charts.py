"""The figures of a migration study. Each draws on one pair of axes, so that a sweep can set many side by side."""

from collections.abc import Iterable, Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from netfate.report.drawing import band, in_percent, label
from netfate.report.reading import planes_of, series
from netfate.result import Metric, ResultData


def reliability(result: ResultData, axes: Axes) -> None:
    """Against the share of links that are down, or against the step if repairs make that share go back."""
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


def late(result: ResultData, axes: Axes) -> None:
    highest = 0.0
    for number, plane in enumerate(planes_of(result)):
        metrics = list(series(result, "late", "step", plane=plane).values())
        band(axes, _steps(metrics), metrics, number, label(plane))
        highest = max(highest, *(m.high if m.value and m.high else m.value for m in metrics))
    _label_steps(axes)
    highest = highest or 0.01
    axes.set(ylim=(-0.04 * highest, 1.05 * highest), ylabel="probes late")
    in_percent(axes.yaxis)


def fragmentation(result: ResultData, axes: Axes) -> None:
    for number, (name, title) in enumerate(
        (("components", "components"), ("largest_component", "nodes in the largest"))
    ):
        metrics = list(series(result, name, "step").values())
        band(axes, _steps(metrics), metrics, number, title)
    _label_steps(axes)
    axes.set(ylim=(0, None), ylabel="number")


def _steps(metrics: Iterable[Metric]) -> Sequence[float]:
    return [float(metric.labels["step"]) for metric in metrics]


def _label_steps(axes: Axes) -> None:
    axes.set_xlabel("step")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
