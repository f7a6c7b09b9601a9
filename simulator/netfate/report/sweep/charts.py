"""The charts of a sweep: each headline metric against the swept value."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from netfate.errors import InputError
from netfate.metric_specs import TIME
from netfate.report.base import Chart, Headline
from netfate.report.drawing import band, in_percent, label
from netfate.report.metric_catalog import spec_of
from netfate.report.variants import SweepVariant
from netfate.report.wording import interval_note
from netfate.result import Metric
from netfate.units import CAPACITY, DURATION, LENGTH, parse_share, readable_duration

_MAX_TICKS, _MAX_LINES, _MAX_PANELS = 12, 7, 6
_PARSERS: tuple[Callable[[str], float], ...] = (float, DURATION.parse, LENGTH.parse, CAPACITY.parse, parse_share)

_Panels = dict[str, dict[str, dict[float, Metric]]]
"""The points to draw: by the title of their panel, by the name of their line, and by their x value."""


def headline_charts(variants: Sequence[SweepVariant], headlines: Sequence[Headline]) -> Iterator[Chart]:
    """Yield a chart for each title in the headlines of the variants."""
    caption = interval_note("Bands", *(variant.result for variant in variants)).strip()
    for title in dict.fromkeys(title for headline in headlines for title in headline):
        columns = [headline.get(title, {}) for headline in headlines]
        yield Chart(title.capitalize(), caption, partial(_draw, variants, columns))


def numeric_key(variants: Sequence[SweepVariant]) -> tuple[str, list[float]] | None:
    """Return the swept key with the most distinct numeric values, and its value in each variant, if a key has any."""
    candidates = []
    for key in reversed(variants[0].labels):
        for parse in _PARSERS:
            with suppress(InputError, ValueError):
                values = [parse(str(variant.labels[key])) for variant in variants]
                if len(set(values)) > 1 and all(map(math.isfinite, values)):
                    candidates.append((key, values))
                break
    return max(candidates, key=lambda candidate: len(set(candidate[1])), default=None)


def _arrange(
    variants: Sequence[SweepVariant], columns: Sequence[dict[str, Metric]], key: str, x_values: Sequence[float]
) -> _Panels:
    """Make a line for each column and each value of the other swept keys. Many lines get a panel for each column."""
    panels: _Panels = {}
    for variant, metrics, x in zip(variants, columns, x_values, strict=True):
        for column, metric in metrics.items():
            panels.setdefault(column, {}).setdefault(variant.without(key).name if key else "", {})[x] = metric
    if sum(map(len, panels.values())) > _MAX_LINES:
        return panels
    omits_column = len(panels) == 1 and key and len(variants[0].labels) > 1
    merged = {
        ", ".join(filter(None, ("" if omits_column else column, name))): points
        for column, lines in panels.items()
        for name, points in lines.items()
    }
    return {"": merged}


def _draw(variants: Sequence[SweepVariant], columns: Sequence[dict[str, Metric]], figure: Figure) -> None:
    """Draw each variant's metrics against the numeric key. Without such a key, the variants stand side by side."""
    key, x_values = numeric_key(variants) or ("", list(map(float, range(len(variants)))))
    panels = _arrange(variants, columns, key, x_values)
    all_axes = figure.subplots(1, min(len(panels), _MAX_PANELS), sharey=True, squeeze=False)[0]
    names = (str(variant.labels[key]) if key else variant.name for variant in variants)
    tick_names = dict(sorted(zip(x_values, names, strict=True)))
    ticks = list(tick_names)[:: (len(tick_names) - 1) // (_MAX_TICKS if key else 2 * _MAX_TICKS) + 1]
    gaps = [later - earlier for earlier, later in pairwise(ticks)]
    for axes, (title, lines) in zip(all_axes, panels.items(), strict=False):
        for number, (name, points) in enumerate(lines.items()):
            band(axes, sorted(points), [points[x] for x in sorted(points)], number, label(name))
        if key and min(x_values) > 0 and gaps and max(gaps) > 5 * min(gaps):
            axes.set_xscale("log")
        axes.minorticks_off()
        slant = {} if key and len(all_axes) == 1 else {"rotation": 30, "ha": "right"}
        axes.set_xticks(ticks, [label(tick_names[x]) for x in ticks], **slant)
        axes.set(title=label(title), xlabel=label(key))
        axes.grid()
    _format_axis(all_axes[0].yaxis, [metric for metrics in columns for metric in metrics.values()])
    all_axes[-1].legend(loc="upper left", bbox_to_anchor=(1, 1))


def _format_axis(axis: Axis, metrics: Sequence[Metric]) -> None:
    """Choose the scale by the range of the values, and the tick labels by the declared quantity."""
    values, quantities = [metric.value for metric in metrics], {spec_of(metric).quantity for metric in metrics}
    is_wide = min(values) > 0 and max(values) > 100 * min(values)
    if is_wide:
        axis.axes.set_yscale("log")
    if quantities == {TIME}:
        axis.set_major_formatter(FuncFormatter(lambda seconds, _: readable_duration(seconds)))
    elif not is_wide and all(quantity.in_percent for quantity in quantities):
        in_percent(axis)
