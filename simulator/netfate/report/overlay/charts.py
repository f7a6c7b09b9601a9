"""The map of an overlay: its logical layer beside its physical layer."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from netfate.arrays import Floats, Ints
from netfate.network.model import Network
from netfate.report.base import Chart
from netfate.report.drawing import colour
from netfate.report.layout import node_positions
from netfate.report.network_map import INK, MAX_NAMED_NODES, bent_lines, name_nodes
from netfate.report.overlay.link_order import link_order
from netfate.result import ResultData
from netfate.studies.overlay.records import AddedLink, CriticalFailure, RoutedLink

_Style = dict[str, Any]

_IDLE: _Style = {"color": "#c3cad0", "linewidth": 0.8}
_USED: _Style = {"color": colour(0), "linewidth": 1.8}
_CRITICAL: _Style = {"color": colour(1), "linewidth": 4}
_ADDED: _Style = {"color": colour(2), "linewidth": 1.8, "linestyle": "--"}
_LEGEND = {
    "logical link, or on a route": _USED,
    "critical, or taken by a critical failure": _CRITICAL,
    "link to add": _ADDED,
}
_MAX_VECTOR_LINES = 1500
"""More lines of one style are drawn as a bitmap, to keep the page small."""
_MAX_NAMED_PHYSICAL_NODES = 30
"""In a larger physical network, only the hosts of logical nodes are named."""


def network_map(result: ResultData, network: Network) -> Chart:
    """Return the chart of both layers."""
    caption = "A critical failure disconnects the overlay by itself. Logical nodes stand where they sit."
    return Chart("The two layers", caption, partial(draw_layers, result, network))


def draw_layers(result: ResultData, network: Network, figure: Figure) -> None:
    """Draw both layers with the same positions of nodes, and mark the critical failures and the link to add."""
    order = link_order(result)
    routed_links = RoutedLink.from_metrics(result.metrics, order)
    failures = CriticalFailure.from_metrics(result.metrics, order)
    critical = {failure.element for failure in failures}
    links_down = {link for failure in failures for link in failure.links_down}
    used = {physical_link for routed in routed_links for physical_link in routed.physical_links}

    paths = [routed.path for routed in routed_links]
    logical_styles = [_CRITICAL if path.link in links_down else _USED for path in paths]
    if added := AddedLink.from_metrics(result.metrics, order):
        paths.append(added.path)
        logical_styles.append(_ADDED)
    physical_styles = [
        _CRITICAL if name in critical else _USED if name in used else _IDLE for name in network.link_names
    ]
    logical_ends = np.array([[network.node_numbers[path.source], network.node_numbers[path.target]] for path in paths])
    hosts = np.unique(logical_ends)

    position, to_scale = node_positions(network)
    logical_axes, physical_axes = _add_axes(figure, position, to_scale)
    host_colours = [colour(1) if network.names[host] in critical else INK for host in hosts]
    for axes, title, ends, styles in (
        (logical_axes, "Logical", logical_ends, logical_styles),
        (physical_axes, "Physical", network.ends, physical_styles),
    ):
        _draw_links(axes, ends, styles, position)
        axes.scatter(position[hosts, 0], position[hosts, 1], s=50, c=host_colours, linewidths=0, zorder=3)
        axes.set_title(title, size=11)
        axes.set_axis_off()
        axes.margins(0.1)
        axes.set_aspect("equal" if to_scale else "auto")
    is_critical = np.array([name in critical for name in network.names])
    sizes, colours = np.where(is_critical, 50, 10), np.where(is_critical, colour(1), "#8794a0")
    physical_axes.scatter(position[:, 0], position[:, 1], s=sizes, c=colours, linewidths=0, zorder=2.5)

    for text, style in _LEGEND.items():
        if style in logical_styles or style in physical_styles:
            physical_axes.plot([], [], label=text, **style)
    figure.legend(loc="outside lower center", ncols=3)
    if len(hosts) <= MAX_NAMED_NODES:
        logical_names = {host: name for name, host in result.scenario["study"].get("nodes", {}).items()}
        host_names = [(logical_names.get(network.names[host], network.names[host]), position[host]) for host in hosts]
        name_nodes(figure, logical_axes, host_names)
        shown = range(network.node_count) if network.node_count <= _MAX_NAMED_PHYSICAL_NODES else hosts
        name_nodes(figure, physical_axes, [(network.names[node], position[node]) for node in shown])


def _add_axes(figure: Figure, position: Floats, to_scale: bool) -> Sequence[Axes]:
    """Add the axes of the two layers: one above the other for a wide network, and else side by side."""
    width, height = np.ptp(position, axis=0)
    is_wide = not to_scale or width > 1.5 * height
    figure.set_figheight(7 if is_wide else float(np.clip(1 + 4.5 * height / (width or 1), 3.5, 6.5)))
    rows, columns = (2, 1) if is_wide else (1, 2)
    return figure.subplots(rows, columns, sharex=True, sharey=True)


def _draw_links(axes: Axes, ends: Ints, styles: Sequence[_Style], position: Floats) -> None:
    """Draw each link in its style, with the critical links on top."""
    all_lines = bent_lines(ends, position)
    for style in (_IDLE, _USED, _ADDED, _CRITICAL):
        lines = [line for line, line_style in zip(all_lines, styles, strict=True) if line_style is style]
        axes.add_collection(LineCollection(lines, capstyle="round", rasterized=len(lines) > _MAX_VECTOR_LINES, **style))
