"""The chart of the advice on upgrades."""

from collections.abc import Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from netfate.report.advice.text import upgrade_order
from netfate.report.base import Chart
from netfate.report.drawing import band, label
from netfate.report.lookup import series
from netfate.report.panels import draw_panels
from netfate.report.variants import SweepVariant
from netfate.report.wording import interval_note
from netfate.result import ResultData
from netfate.units import readable_duration


def upgrade_charts(variants: Sequence[SweepVariant]) -> Iterator[Chart]:
    """Yield one chart, with a panel for each variant that has an order of upgrades, if any has."""
    if upgrading := [variant for variant in variants if upgrade_order(variant.result)]:
        caption = "What the average flow loses in a run while a path exists, along the order found."
        caption += interval_note("Bands", *(variant.result for variant in variants))
        yield Chart("Downtime against switches upgraded", caption, partial(draw_panels, upgrading, _draw_upgrades))


def _draw_upgrades(result: ResultData, axes: Axes) -> None:
    """Draw the downtime at each stage. A single panel with a stage for every switch names the switches."""
    curve, order = series(result, "upgrade_downtime", "upgraded"), upgrade_order(result)
    band(axes, list(map(float, curve)), list(curve.values()), 0, "hybrid")
    axes.set(xlabel="switches upgraded", ylabel="avoidable downtime", ylim=(0, None))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda seconds, _: readable_duration(seconds)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(curve) > len(order) and not axes.get_title():
        names = ["none", *(f"{count}: {label(name)}" for count, name in enumerate(order, 1))]
        axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
