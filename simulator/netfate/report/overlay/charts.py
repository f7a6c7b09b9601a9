"""The two layers of an overlay, side by side."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from netfate.network.model import Network
from netfate.report.base import Chart
from netfate.report.drawing import colour
from netfate.report.layout import place
from netfate.report.lookup import series
from netfate.report.network_map import INK, MOST_NAMED, bent_lines, name_nodes
from netfate.report.overlay.text import grouped, named
from netfate.result import ResultData

_IDLE: dict[str, Any] = {"color": "#c3cad0", "linewidth": 0.8}
_USED: dict[str, Any] = {"color": colour(0), "linewidth": 1.8}
_CRITICAL: dict[str, Any] = {"color": colour(1), "linewidth": 4}
_ADDED: dict[str, Any] = {"color": colour(2), "linewidth": 1.8, "linestyle": "--"}


def network_map(result: ResultData, network: Network) -> Chart:
    caption = "A critical failure disconnects the overlay by itself. Logical nodes stand where they sit."
    return Chart("The two layers", caption, partial(draw_layers, result, network))


def draw_layers(result: ResultData, network: Network, figure: Figure) -> None:
    position, to_scale = place(network)
    width, height = np.ptp(position, axis=0)
    is_wide = not to_scale or width > 1.5 * height
    figure.set_figheight(7 if is_wide else float(np.clip(1 + 4.5 * height / (width or 1), 3.5, 6.5)))
    above, below = figure.subplots(*((2, 1) if is_wide else (1, 2)), sharex=True, sharey=True)
    critical, taken = series(result, "critical", "element"), grouped(result, "takes_down", "link", "element")
    used = grouped(result, "route_step", "over", "link")
    links, added = named(result, "route"), named(result, "with_added_link")
    ends = np.array([[network.node_numbers[str(m.labels[end])] for end in ("from", "to")] for m in links + added])
    styles = [_CRITICAL if m.labels["link"] in taken else _USED for m in links] + [_ADDED] * len(added)
    physical = [_CRITICAL if name in critical else _USED if name in used else _IDLE for name in network.link_names]
    hosts, guests = np.unique(ends), {host: guest for guest, host in result.scenario["study"].get("nodes", {}).items()}
    for axes, title, lines, own in ((above, "Logical", ends, styles), (below, "Physical", network.ends, physical)):
        drawn = bent_lines(lines, position)
        for style in (_IDLE, _USED, _ADDED, _CRITICAL):
            chosen = [line for line, its in zip(drawn, own, strict=True) if its is style]
            axes.add_collection(LineCollection(chosen, capstyle="round", rasterized=len(chosen) > 1500, **style))
        marks = [colour(1) if network.names[host] in critical else INK for host in hosts]
        axes.scatter(*position[hosts].T, 50, marks, linewidths=0, zorder=3)
        axes.set_title(title, size=11)
        axes.set_axis_off()
        axes.margins(0.1)
        axes.set_aspect("equal" if to_scale else "auto")
    is_hit = np.array([name in critical for name in network.names])
    below.scatter(
        *position.T, np.where(is_hit, 50, 10), np.where(is_hit, colour(1), "#8794a0"), linewidths=0, zorder=2.5
    )
    keys = {
        "logical link, or on a route": _USED,
        "critical, or taken by a critical failure": _CRITICAL,
        "link to add": _ADDED,
    }
    for text, style in keys.items():
        if any(its is style for its in (*styles, *physical)):
            below.plot([], [], label=text, **style)
    figure.legend(loc="outside lower center", ncols=3)
    if len(hosts) <= MOST_NAMED:
        name_nodes(
            figure, above, [(guests.get(network.names[own], network.names[own]), position[own]) for own in hosts]
        )
        shown = range(network.node_count) if network.node_count <= 30 else hosts
        name_nodes(figure, below, [(network.names[own], position[own]) for own in shown])
