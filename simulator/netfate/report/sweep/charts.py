"""A headline figure against the swept value."""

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

_MOST_TICKS, _MOST_LINES, _MOST_PANELS = 12, 7, 6
_READERS: tuple[Callable[[str], float], ...] = (float, DURATION.parse, LENGTH.parse, CAPACITY.parse, parse_share)


def headline_charts(variants: Sequence[SweepVariant], headlines: Sequence[Headline]) -> Iterator[Chart]:
    """Yield a chart for each title in the headlines of the variants."""
    caption = interval_note("Bands", *(variant.result for variant in variants)).strip()
    for title in dict.fromkeys(title for headline in headlines for title in headline):
        yield Chart(title.capitalize(), caption, partial(_draw_headline, variants, headlines, title))


def numeric_key(parts: Sequence[SweepVariant]) -> tuple[str, list[float]] | None:
    """Of the swept keys with quantities the one with most values, and each variant's value of it."""
    found = []
    for key in reversed(parts[0].labels):
        for reader in _READERS:
            with suppress(InputError, ValueError):
                values = [reader(str(part.labels[key])) for part in parts]
                found += [(key, values)] * (len(set(values)) > 1 and all(map(math.isfinite, values)))
                break
    return max(found, key=lambda own: len(set(own[1])), default=None)


def _draw_headline(parts: Sequence[SweepVariant], headlines: Sequence[Headline], title: str, figure: Figure) -> None:
    """A line for each plane, policy or figure and each value of the other keys; in panels if that makes many."""
    key, places = numeric_key(parts) or ("", list(map(float, range(len(parts)))))
    lines: dict[str, dict[str, dict[float, Metric]]] = {}
    for part, headline, spot in zip(parts, headlines, places, strict=True):
        for column, metric in headline.get(title, {}).items():
            lines.setdefault(column, {}).setdefault(part.without(key).name if key else "", {})[spot] = metric
    if sum(map(len, lines.values())) <= _MOST_LINES:
        is_one = len(lines) == 1 and key and len(parts[0].labels) > 1
        lines = {
            "": {
                ", ".join(filter(None, ("" if is_one else column, rest))): own
                for column, by in lines.items()
                for rest, own in by.items()
            }
        }
    panels = figure.subplots(1, min(len(lines), _MOST_PANELS), sharey=True, squeeze=False)[0]
    ticks = dict(sorted(zip(places, (str(part.labels[key]) if key else part.name for part in parts), strict=True)))
    shown = list(ticks)[:: (len(ticks) - 1) // (_MOST_TICKS * (1 if key else 2)) + 1]
    for axes, (column, by) in zip(panels, lines.items(), strict=False):
        for number, (name, points) in enumerate(by.items()):
            band(axes, sorted(points), [points[spot] for spot in sorted(points)], number, label(name))
        gaps = [later - earlier for earlier, later in pairwise(shown)]
        if key and min(places) > 0 and gaps and max(gaps) > 5 * min(gaps):
            axes.set_xscale("log")
        axes.minorticks_off()
        axes.set_xticks(
            shown,
            [label(ticks[spot]) for spot in shown],
            **({} if key and len(panels) == 1 else {"rotation": 30, "ha": "right"}),
        )
        axes.set(title=label(column), xlabel=label(key))
        axes.grid()
    _mark_values(
        panels[0].yaxis, [metric for by in lines.values() for points in by.values() for metric in points.values()]
    )
    panels[-1].legend(loc="upper left", bbox_to_anchor=(1, 1))


def _mark_values(axis: Axis, metrics: Sequence[Metric]) -> None:
    values = [metric.value for metric in metrics]
    is_wide = min(values) > 0 and max(values) > 100 * min(values)
    if is_wide:
        axis.axes.set_yscale("log")
    quantities = {spec_of(metric).quantity for metric in metrics}
    if quantities == {TIME}:
        axis.set_major_formatter(FuncFormatter(lambda seconds, _: readable_duration(seconds)))
    elif not is_wide and all(quantity.in_percent for quantity in quantities):
        in_percent(axis)
