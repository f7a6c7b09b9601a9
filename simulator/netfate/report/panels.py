"""Small multiples: one panel for each variant of a sweep."""

import math
from collections.abc import Callable, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netfate.report.drawing import label
from netfate.report.variants import SweepVariant
from netfate.result import ResultData

_MAX_PANELS, _MAX_COLUMNS = 24, 4


def draw_panels(variants: Sequence[SweepVariant], draw: Callable[[ResultData, Axes], None], figure: Figure) -> None:
    """Draw each variant in a panel, with one legend. A row holds the values of the last swept key, if they are few."""
    last_values = {value for variant in variants for value in list(variant.labels.values())[-1:]}
    columns, shown = min(max(len(last_values), 1), _MAX_COLUMNS), variants[:_MAX_PANELS]
    rows = math.ceil(len(shown) / columns)
    if len(shown) > 1:
        figure.set_figheight(0.5 + 2.2 * rows)
    legend: dict[str, Artist] = {}
    for index, variant in enumerate(shown):
        axes = figure.add_subplot(rows, columns, index + 1)
        axes.set_title(label(variant.name), size=9)
        draw(variant.result, axes)
        axes.grid()
        if index % columns:
            axes.set_ylabel("")
        handles, names = axes.get_legend_handles_labels()
        legend.update(zip(names, handles, strict=True))
    if len(legend) > 1:
        figure.legend(handles=list(legend.values()), loc="outside lower center", ncols=min(len(legend), 5))
