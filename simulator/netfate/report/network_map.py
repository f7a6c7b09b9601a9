"""A picture of the network."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from netfate.arrays import Floats, Ints
from netfate.errors import listing, plural
from netfate.network.model import Network, parallel_sets
from netfate.report.base import Chart
from netfate.report.drawing import COLOURS, label
from netfate.report.layout import node_positions
from netfate.result import Label, Metric

MAX_NAMED_NODES, _MAX_AS_SHAPES, _MAX_DRAWN = 70, 1500, 40_000
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (0.8, 1), (-0.8, 1), (0.8, -1), (-0.8, -1)])
INK, _HIGHLIGHT = "#33424f", COLOURS[1]
_SHADES = LinearSegmentedColormap.from_list("blame", ["#f6cf8f", _HIGHLIGHT])


class Marks(NamedTuple):
    """The elements that a map highlights."""

    metrics: Mapping[Label, Metric]
    """A metric for each element by name. The larger its value, the stronger the element is marked."""
    meaning: str
    """The end of the caption's sentence "The thicker and darker the mark, ..."."""
    legend: str


def map_chart(network: Network, marks: Marks | None = None, sites: Sequence[str] = ()) -> Chart:
    """Return the map of a network, with the marked elements highlighted and a star at each site of a controller."""
    servers = int(network.is_server.sum())
    counts = [(network.node_count - servers, "switch"), (servers, "server"), (network.link_count, "link")]
    caption = ", ".join(plural(count, noun) for count, noun in counts if count) + "."
    values = {str(name): metric.value for name, metric in marks.metrics.items()} if marks else {}
    on_map = {*network.names, *network.link_names} if values else ()
    strengths = _relative_to_largest({name: value for name, value in values.items() if name in on_map})
    if marks and strengths:
        caption += f" The thicker and darker the mark, {marks.meaning}."
    if off_map := [name for name in _relative_to_largest(values) if name not in on_map]:
        caption += f" Main causes that are not on the map: {listing(off_map)}."
    sites = [site for site in sites if site in network.node_numbers]
    return Chart(
        "The network", caption, partial(draw_network, network, strengths, marks.legend if marks else "", sites)
    )


def _relative_to_largest(values: Mapping[str, float]) -> dict[str, float]:
    """Return the values as shares of the largest, in falling order, without those below a twentieth of it."""
    ranked = sorted(values.items(), key=lambda item: -float(f"{item[1]:.9g}"))
    largest = max(values.values(), default=0)
    return {name: value / largest for name, value in ranked if value >= largest / 20}


def draw_network(
    network: Network, strengths: Mapping[str, float], legend_text: str, sites: Sequence[str], figure: Figure
) -> None:
    """Draw the nodes and links. Highlight the named ones with strengths from 0 to 1, and star the sites."""
    position, to_scale = node_positions(network)
    axes, crowded = figure.subplots(), network.link_count > _MAX_AS_SHAPES
    width, height = np.ptp(position, axis=0)
    tall = np.clip(9 * height / (width or 1), 2.5, 1.5 + 0.9 * network.node_count**0.5) if to_scale else 4
    figure.set_figheight(float(np.clip(tall, 2.5, 8)))
    figure.set_layout_engine("constrained", h_pad=0.2, w_pad=0.4)  # room for names at the edges
    axes.set_axis_off()
    axes.margins(0.07)
    if to_scale:
        axes.set_aspect("equal", adjustable="datalim")
    lines = bent_lines(network.ends, position)
    drawn = lines[:: network.link_count // _MAX_DRAWN + 1]
    thickness, opacity = (0.2, 0.3) if crowded else (1, 1)
    axes.add_collection(
        LineCollection(list(drawn), colors="#aab4bd", linewidths=thickness, alpha=opacity, rasterized=crowded, zorder=1)
    )
    size = float(np.clip(2500 / network.node_count, 1, 45))
    for role, chosen, marker, colour in (
        ("switch", ~network.is_server & ~network.is_gateway, "o", INK),
        ("gateway", network.is_gateway, "D", COLOURS[0]),
        ("server", network.is_server, "s", COLOURS[2]),
    ):
        if chosen.any():
            x, y = position[chosen][:: chosen.sum() // _MAX_DRAWN + 1].T
            axes.scatter(x, y, size, colour, marker=marker, linewidths=0, label=role, rasterized=crowded, zorder=3)
    _highlight(axes, network, position, lines, strengths)
    if strengths:
        axes.plot([], [], color=_HIGHLIGHT, linewidth=4, label=legend_text)
    if sites:
        x, y = position[[network.node_numbers[site] for site in sites]].T
        axes.scatter(x, y, 220, COLOURS[4], marker="*", edgecolors=INK, linewidths=0.5, label="controller", zorder=5)
    legend = figure.legend(loc="outside lower center", ncols=5)
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([45])  # type: ignore[union-attr]
    marked = [network.node_numbers[name] for name in strengths if name in network.node_numbers]
    others = range(network.node_count) if network.node_count <= MAX_NAMED_NODES else ()
    name_nodes(figure, axes, [(network.names[node], position[node]) for node in dict.fromkeys([*marked, *others])])


def name_nodes(figure: Figure, axes: Axes, nodes: Sequence[tuple[str, Floats]]) -> None:
    """Put each name on the side of its node where it covers least."""
    if not nodes:
        return
    figure.draw_without_rendering()
    points = [axes.transData.transform(point_in_data) * 72 / figure.dpi for _, point_in_data in nodes]
    taken = [(*point, 4.0, 4.0) for point in points]  # boxes: centre, half width, half height
    for (name, point_in_data), point in zip(nodes, points, strict=True):
        half = np.array([2.4 * len(label(name)), 4.5])
        offsets, boxes = _SIDES * (half + 4), np.array(taken)
        overlap = (half + boxes[:, 2:] - np.abs((point + offsets)[:, None] - boxes[:, :2])).clip(0).prod(axis=2)
        offset = offsets[overlap.sum(axis=1).round().argmin()]
        taken.append((*(point + offset), *half))
        axes.annotate(
            label(name),
            tuple(point_in_data),
            tuple(offset),
            textcoords="offset points",
            ha="center",
            va="center",
            size=8,
        ).set(zorder=6, in_layout=False, bbox={"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5})


def bent_lines(ends: Ints, position: Floats) -> Floats:
    """Return three points for each link, shape (links, 3, 2). Parallel links bend apart."""
    a, b = position[ends.min(axis=1)], position[ends.max(axis=1)]
    bend = np.zeros((len(ends), 1))
    for links in parallel_sets(ends):
        bend[links, 0] = np.linspace(-0.06, 0.06, len(links))
    return np.stack([a, (a + b) / 2 + bend * (b - a)[:, ::-1] * [1, -1], b], axis=1)


def _highlight(axes: Axes, network: Network, position: Floats, lines: Floats, strengths: Mapping[str, float]) -> None:
    links = {name: link for link, name in enumerate(network.link_names if strengths else ())}
    for name, weight in sorted(strengths.items(), key=lambda item: item[1]):
        shade = _SHADES(weight)
        if name in network.node_numbers:
            x, y = position[network.node_numbers[name]]
            axes.scatter(x, y, 90 + 220 * weight, color=shade, linewidths=0, zorder=2)
        else:
            axes.plot(*lines[links[name]].T, color=shade, linewidth=1.5 + 4 * weight, solid_capstyle="round", zorder=2)
