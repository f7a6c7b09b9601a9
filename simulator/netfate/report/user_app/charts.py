"""The chart of an emulation of the user's own app."""

from functools import partial

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from netfate.report.base import Chart
from netfate.report.drawing import colour, label, mark_times, marker
from netfate.report.user_app.records import incidents_of, sides_of
from netfate.result import ResultData


def charts(result: ResultData) -> list[Chart]:
    caption = (
        "Each mark is a flow that has a path and loses a probe. A three-pointed star is a flow that was still down."
    )
    has_outages = any(any(side.outages.values()) for side in sides_of(result))
    return [Chart("Outages in each incident", caption, partial(draw_outages, result))] if has_outages else []


def draw_outages(result: ResultData, figure: Figure) -> None:
    """Draw each flow's outage above its incident, with the sides next to each other."""
    axes, sides, incidents = figure.subplots(), sides_of(result), incidents_of(result)
    for number, side in enumerate(sides):
        shift = 0.3 * ((number + 0.5) / len(sides) - 0.5)
        unended = {key: side.outages[key] for key in side.still_down if side.outages[key]}
        for outages, shape, name in ((side.ended, marker(number), f" {label(side.name)}"), (unended, "2", None)):
            places = [incident + shift for incident, _ in outages]
            style = {"color": colour(number), "fillstyle": "none", "linestyle": "none"}
            axes.plot(places, list(outages.values()), marker=shape, label=name, **style)  # type: ignore[arg-type]
    seconds = [outage for side in sides for outage in side.outages.values() if outage]
    axes.set(yscale="log", xlabel="incident", ylabel="outage")
    mark_times(axes.yaxis)
    axes.set(xlim=(incidents[0].number - 0.5, incidents[-1].number + 0.5), ylim=(min(seconds) / 4, 4 * max(seconds)))
    axes.xaxis.set_major_locator(MaxNLocator(15, integer=True, min_n_ticks=1))
    axes.grid(axis="y")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
