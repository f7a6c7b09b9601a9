"""Which figures a result gets."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from netfate.errors import listing, plural
from netfate.network.model import Network
from netfate.report import availability_charts, migration_charts, survival_charts, workload_charts
from netfate.report.advice import upgrade_order
from netfate.report.answer import headline
from netfate.report.availability import ranking
from netfate.report.drawing import band, label, svg
from netfate.report.emulation import is_emulation
from netfate.report.emulation_charts import side_by_side
from netfate.report.fit import is_fit
from netfate.report.network_map import draw_network
from netfate.report.overlay_map import draw_layers
from netfate.report.parts import Part, kinds_of, parts_of
from netfate.report.reading import has_intervals, planes_of, real_planes, series
from netfate.report.sweep_charts import across, numeric_key
from netfate.report.timeline_charts import downtime_by_cause, outage_lengths
from netfate.result import ResultData
from netfate.units import readable_duration

_MOST_PANELS, _ABREAST = 24, 4
_OF_ONE = {"availability": availability_charts, "workload": workload_charts}
Draw = Callable[[ResultData, Axes], None]


class Picture(NamedTuple):
    title: str
    caption: str
    draw: Callable[[Figure], None]

    @property
    def svg(self) -> str:
        return svg(self.title, self.draw)


def map_of(result: ResultData, network: Network) -> Picture:
    title = "The network"
    if result.scenario.get("sweep"):
        first = parts_of(result)[0]
        title, result = f"The network, with {first.name}", first.result
    if result.scenario["study"]["kind"] == "overlay":
        caption = "A critical failure disconnects the overlay by itself. Logical nodes stand where they sit."
        return Picture(title.replace("network", "two layers"), caption, partial(draw_layers, result, network))
    servers = int(network.is_server.sum())
    counts = [(network.node_count - servers, "switch"), (servers, "server"), (network.link_count, "link")]
    caption = ", ".join(plural(count, noun) for count, noun in counts if count) + "."
    charged, planes = _charged(result), real_planes(result)
    drawn = {*network.names, *network.link_names} if charged else ()
    if blame := _main({name: lost for name, lost in charged.items() if name in drawn}):
        meaning = f"the more downtime it caused under {planes[0]}" if planes else "the higher its criticality"
        caption += f" The thicker and darker the mark, {meaning}."
    if others := [name for name in _main(charged) if name not in drawn]:
        caption += f" Main causes that are not on the map: {listing(others)}."
    placed = [plane.get("sdn", plane).get("controllers") for plane in result.scenario["planes"].values()]
    placed = placed * bool(planes)
    sites = [site for own in placed if isinstance(own, dict) for site in own.values() if site in network.node_numbers]
    key = "caused the most downtime" if planes else "most critical"
    return Picture(title, caption, partial(draw_network, network, blame, key, sites))


def _main(charged: dict[str, float]) -> dict[str, float]:
    """As shares of the largest, without the slight ones."""
    most = max(charged.values(), default=0)
    return {name: lost / most for name, lost in charged.items() if lost >= most / 20}


def _charged(result: ResultData) -> dict[str, float]:
    planes = real_planes(result)
    found = series(result, "element_downtime", "element", plane=planes[0]) if planes else ranking(result)
    return {str(name): metric.value for name, metric in found.items()}


def charts(result: ResultData) -> Iterator[Picture]:
    if "compare" in result.scenario:
        return
    if is_emulation(result):
        caption = (
            "Each mark is one flow in one incident, with the range of its draws. Outages under 1 ms stand at 1 ms."
        )
        yield Picture("Outages, simulated against emulated", caption, partial(side_by_side, result))
        return
    if is_fit(result):
        from netfate.report import fit_charts

        yield from (Picture(title, caption, figure) for title, caption, figure in fit_charts.figures(result))
        return
    kinds = kinds_of(parts := parts_of(result))
    bars, bands = (f" {marks} are 95% intervals." * has_intervals(result) for marks in ("Bars", "Bands"))
    if parts[0].labels and (numeric_key(parts) or not kinds <= {"survival", "migration"}):
        for title in dict.fromkeys(title for part in parts for title in headline(part.result)):
            yield Picture(title.capitalize(), bands.strip(), partial(across, parts, title))
    if kinds == {"survival"}:
        for title, caption, figure in survival_charts.figures(parts, bars, bands):
            yield Picture(title, caption, figure)
    elif not parts[0].labels and (own := _OF_ONE.get(result.scenario["study"]["kind"])):
        for title, caption, figure in own.figures(result):
            yield Picture(title, caption, figure)
    elif kinds == {"migration"}:
        for title, caption, draw in (
            ("Reliability", "The share of probes delivered after each step.", migration_charts.reliability),
            ("Late probes", "Those lost although a path exists: all that planes differ in.", migration_charts.late),
            ("Fragmentation", "The parts into which the working nodes have fallen.", migration_charts.fragmentation),
        ):
            yield Picture(title, caption + bands, partial(_panels, parts, draw))
    elif kinds == {"timeline"} and not parts[0].labels:
        if any(result.metric("downtime", plane=plane).value for plane in planes_of(result)):
            caption = "On a logarithmic scale." + bars
            yield Picture("Downtime by cause", caption, partial(downtime_by_cause, result))
        if any(m.value for m in result.metrics if m.name == "outages" and "longer_than" in m.labels):
            caption = "How many outages in a run last longer than each time." + bars
            yield Picture("How long outages last", caption, partial(outage_lengths, result))
    if upgrading := [part for part in parts if upgrade_order(part.result)]:
        caption = "What the average flow loses in a run while a path exists, along the order found." + bands
        yield Picture("Downtime against switches upgraded", caption, partial(_panels, upgrading, _upgrades))


def _panels(parts: Sequence[Part], draw: Draw, figure: Figure) -> None:
    """A row holds the values of the last swept key, if they are few."""
    last_values = {label for part in parts for label in list(part.labels.values())[-1:]}
    abreast, shown = min(max(len(last_values), 1), _ABREAST), parts[:_MOST_PANELS]
    rows = math.ceil(len(shown) / abreast)
    if len(shown) > 1:
        figure.set_figheight(0.5 + 2.2 * rows)
    keys: dict[str, Artist] = {}
    for place, part in enumerate(shown):
        axes = figure.add_subplot(rows, abreast, place + 1)
        axes.set_title(label(part.name), size=9)
        draw(part.result, axes)
        axes.grid()
        if place % abreast:
            axes.set_ylabel("")
        handles, names = axes.get_legend_handles_labels()
        keys.update(zip(names, handles, strict=True))
    if len(keys) > 1:
        figure.legend(handles=list(keys.values()), loc="outside lower center", ncols=min(len(keys), 5))


def _upgrades(result: ResultData, axes: Axes) -> None:
    curve, order = series(result, "upgrade_downtime", "upgraded"), upgrade_order(result)
    band(axes, list(map(float, curve)), list(curve.values()), 0, "hybrid")
    axes.set(xlabel="switches upgraded", ylabel="avoidable downtime", ylim=(0, None))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda seconds, _: readable_duration(seconds)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(curve) > len(order) and not axes.get_title():
        names = ["none", *(f"{count}: {label(name)}" for count, name in enumerate(order, 1))]
        axes.set_xticks(range(len(names)), names, rotation=30, ha="right")


def pictures_of(result: ResultData, network: Network | None) -> list[Picture]:
    return [*([map_of(result, network)] if network and network.node_count else ()), *charts(result)]
