"""What in a draw.io page is the network: the edges that are attached at both ends, and the shapes that they join."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

from netfate.diagnostics import warn
from netfate.errors import listing as listed
from netfate.errors import plural
from netfate.files.text import UserFile
from netfate.network.attributes import Attributes
from netfate.network.listing import Listing
from netfate.network.readers.directions import Arrow, arrow_of, read_arrows
from netfate.network.readers.drawio.cells import Cell, read_cells
from netfate.network.readers.drawio.pages import read_pages
from netfate.network.readers.groups import ancestors, dissolve_groups
from netfate.network.readers.parts import named_part, refuse_several

_PORT_NAME = re.compile(r"(?i)(eth|ethernet|swp|port|ens|eno|ether|sfp) ?\d+|[a-z-]{0,24} ?\d+(/\d+)+")
_LEGEND = re.compile(r"(?i)(legende?|key):?")
_AT_AN_END = 0.3
"""A label's place runs from -1 at an edge's source to 1 at its target. Beyond this place, it names a port."""


@dataclass
class _Edge:
    ends: list[Hashable]
    data: Attributes
    arrow: Arrow


class _Page:
    """The cells of one page, and how they hold each other."""

    def __init__(self, file: UserFile, cells: dict[str, Cell]) -> None:
        self._file = file
        self._cells: dict[Hashable, Cell] = dict(cells.items())
        self._parents: dict[Hashable, Hashable] = {
            key: parent for key, cell in cells.items() if (parent := cell.element.get("parent")) in cells
        }
        hidden = {key for key, cell in cells.items() if cell.element.get("visible") == "0"}
        legends = {key for key in self._parents.values() if _LEGEND.fullmatch(self._cells[key].label)}
        reasons = {key: "hidden" if key in hidden else "legend" for key in hidden | legends}
        self._left_out = {
            key: reason
            for key in self._cells
            if (reason := next((reasons[up] for up in (key, *ancestors(key, self._parents)) if up in reasons), None))
        }
        self._children = defaultdict[Hashable, list[Cell]](list)
        for key, holder in self._parents.items():
            self._children[holder].append(self._cells[key])
        icons = defaultdict[Hashable, list[Hashable]](list)
        for key, holder in self._parents.items():
            if self._cells[holder].shape == "group" and self._cells[key].is_shape and not self._cells[key].is_text:
                icons[holder].append(key)
        self._icons = {group: keys[0] for group, keys in icons.items() if len(keys) == 1}
        """The one shape of each plain group that otherwise has only texts, which are that shape's caption."""
        self._ports: set[Hashable] = set()
        self._captions = {
            key: " ".join(child.label for child in children if child.is_shape and child.label)[:200]
            for key, children in self._children.items()
        }

    def listing(self) -> tuple[Listing, list[Arrow]]:
        """Return the network, and the arrow of each of its links."""
        edges = self._without_remarks(_join_at_waypoints(self._attached_edges(), self._cells))
        ends = {end for edge in edges for end in edge.ends}
        groups = {up for end in ends for up in ancestors(end, self._parents) if self._cells[up].is_shape}
        listing = Listing(label="label", links=[(edge.ends[0], edge.ends[1], edge.data) for edge in edges])
        for key, cell in self._cells.items():
            if key in groups:
                listing.nodes[key] = {"label": cell.label}
            elif key in ends:
                listing.nodes[key] = self._node(key)
        kept = dissolve_groups(self._file, listing, groups, self._parents)
        self._describe_the_rest(ends - groups, groups)
        return listing, [edges[index].arrow for index in kept]

    def _device(self, key: Hashable) -> tuple[Hashable, str | None]:
        """Return the shape that an edge reaches through this cell, and the name of the port if the cell is one."""
        if self._cells[key].is_text and not _PORT_NAME.fullmatch(self._cells[key].label):
            key = self._icons.get(self._parents.get(key), key)
        port = None
        for parent in ancestors(key, self._parents):
            cell = self._cells[key]
            is_row = "portConstraint" in cell.style and (cell.is_text or cell.shape in ("tableRow", "partialRectangle"))
            is_part = is_row or cell.is_relative or cell.style.get("part") == "1"
            if not (self._cells[parent].is_shape and (is_part or _PORT_NAME.fullmatch(cell.label))):
                break
            self._ports.add(key)
            key, port = parent, port or cell.label
        return key, port or None

    def _is_attachable(self, key: Hashable) -> bool:
        """Return whether a cell is a shape, and not the label of an edge."""
        holder = self._cells.get(self._parents.get(key))
        return key in self._cells and self._cells[key].is_shape and not (holder and holder.is_edge)

    def _attached_edges(self) -> list[_Edge]:
        edges, loose = [], []
        for key, cell in self._cells.items():
            ends = [cell.element.get("source"), cell.element.get("target")]
            if not cell.is_edge or key in self._left_out:
                continue
            if reason := next((self._left_out[end] for end in ends if end in self._left_out), None):
                self._left_out[key] = reason
            elif all(map(self._is_attachable, ends)):
                edges.append(self._edge(key, cell, [self._device(end) for end in ends]))
            else:
                loose.append([self._cells[end].label for end in ends if self._is_attachable(end)])
        if loose:
            names = listed(dict.fromkeys(name for names in loose for name in names if name), 5)
            warn(
                f"Left out {plural(len(loose), 'line')} with an end that is attached to no shape"
                f"{f', at {names}' if names else ''}. A line that only touches a shape is not attached. "
                "If it is a link, drag its end onto the shape."
            )
        return edges

    def _edge(self, key: Hashable, cell: Cell, devices: list[tuple[Hashable, str | None]]) -> _Edge:
        (a, from_port), (b, to_port) = devices
        texts: dict[str, list[str | None]] = {"from_port": [from_port], "label": [cell.label], "to_port": [to_port]}
        for child in self._children.get(key, ()):
            place = child.measure("x")
            texts["label" if abs(place) <= _AT_AN_END else "from_port" if place < 0 else "to_port"].append(child.label)
        data = {name: " ".join(filter(None, parts)) or None for name, parts in texts.items()}
        heads = cell.style.get("startArrow", "none"), cell.style.get("endArrow", "classic")
        arrow = None if cell.shape == "link" else arrow_of(*(head not in ("none", "") for head in heads))
        return _Edge([a, b], data | cell.properties, arrow)

    def _without_remarks(self, edges: list[_Edge]) -> list[_Edge]:
        """Leave out each edge that is the only one of a text box, unless the whole network consists of text boxes."""
        degree = Counter(end for edge in edges for end in edge.ends)
        if all(self._cells[end].is_text for end in degree):
            return edges
        remarks = dict.fromkeys(end for end, count in degree.items() if count == 1 and self._cells[end].is_text)
        if remarks:
            names = listed((repr(self._cells[key].label[:40]) for key in remarks), 5)
            warn(f"Left out {plural(len(remarks), 'edge')} to a text or a note, which is taken for a remark: {names}.")
        return [edge for edge in edges if not any(end in remarks for end in edge.ends)]

    def _node(self, key: Hashable) -> Attributes:
        cell = self._cells[key]
        label = cell.label or cell.properties.get("name") or self._captions.get(key)
        if not label and self._parents.get(key) in self._icons:
            label = self._cells[self._parents[key]].label or self._captions[self._parents[key]]
        data: Attributes = {"type": cell.shape or None} | cell.properties | {"label": label or cell.shape or "shape"}
        if cell.element.find("mxGeometry") is not None:
            around = [cell, *(self._cells[up] for up in ancestors(key, self._parents))]
            x, y = (sum(shape.measure(axis) for shape in around) for axis in "xy")
            data = {"x": x + cell.measure("width") / 2, "y": -y - cell.measure("height") / 2} | data
        return data

    def _describe_the_rest(self, nodes: set[Hashable], groups: set[Hashable]) -> None:
        """Say which cells are no part of the network."""
        reasons = Counter(
            why for key, why in self._left_out.items() if self._cells[key].is_shape or self._cells[key].is_edge
        )
        if reasons["hidden"]:
            warn(f"Left out {plural(reasons['hidden'], 'hidden cell')}. To read a hidden layer, show it.")
        if reasons["legend"]:
            self._file.notes.append(f"Left out {plural(reasons['legend'], 'cell')} of a legend.")
        if self._ports:
            self._file.notes.append(f"Read {plural(len(self._ports), 'inner shape')} as ports of the outer shape.")
        rest = [
            cell
            for key, cell in self._cells.items()
            if self._is_attachable(key)
            and not (key in nodes or key in groups or key in self._left_out or cell.shape in ("group", "waypoint"))
            and not (cell.is_text and self._icons.get(self._parents.get(key)) in nodes)
            and nodes.isdisjoint(ancestors(key, self._parents))
        ]
        if texts := sum(cell.is_text for cell in rest):
            self._file.notes.append(f"Left out {plural(texts, 'text')}.")
        if shapes := [cell.label[:40] or cell.shape or "shape" for cell in rest if not cell.is_text]:
            warn(f"Left out {plural(len(shapes), 'shape')} without a link: {listed(dict.fromkeys(shapes), 8)}.")


def _join_at_waypoints(edges: list[_Edge], cells: dict[Hashable, Cell]) -> list[_Edge]:
    """Join the two edges of each waypoint that has two, because it is only a bend in one line."""
    incident = defaultdict[Hashable, list[int]](list)
    for index, edge in enumerate(edges):
        for end in (end for end in edge.ends if cells[end].shape == "waypoint"):
            incident[end].append(index)
    bends = {key for key, indices in incident.items() if len(set(indices)) == len(indices) == 2}
    joined, seen = [], set()
    for index, edge in enumerate(edges):
        if index in seen or bends.issuperset(edge.ends):
            continue
        for side in (0, 1):
            last = index
            while (bend := edge.ends[side]) in bends:
                seen.add(last := sum(incident[bend]) - last)
                edge.ends[side] = next(end for end in edges[last].ends if end != bend)
                edge.data |= {key: value for key, value in edges[last].data.items() if edge.data.get(key) is None}
        joined.append(edge)
    return joined


def _choose_page(file: UserFile, sheet: str | None) -> dict[str, Cell]:
    """Return the cells of the page that `sheet` names, or else of the only page with attached edges."""
    pages = list(read_pages(file))
    names = [name for name, _ in pages]
    counts = [len(page.findall(".//mxCell[@edge='1'][@source][@target]")) for _, page in pages]
    sizes = {index: plural(count, "edge") for index, count in enumerate(counts) if count}
    if sheet is None and len(sizes) > 1:
        raise refuse_several("page", names, sizes)
    if (chosen := next(iter(sizes), None) if sheet is None else named_part("page", names, sheet)) is None:
        return {}
    if len(pages) > 1:
        file.notes.append(f"Read the page {names[chosen] or chosen + 1}, and left out {len(pages) - 1:,} more.")
    return read_cells(pages[chosen][1])


def read_drawio(file: UserFile, directed: bool | None, sheet: str | None) -> Listing:
    """Read one page of a diagram. The data of a shape or an edge become its attributes."""
    listing, arrows = _Page(file, _choose_page(file, sheet)).listing()
    if not listing.links:
        raise file.error("no line in the diagram is attached to a shape at both ends. Drag the ends onto the shapes.")
    read_arrows(file, listing, arrows, directed)
    file.notes.append("A node's shape is its attribute type, and an edge's text its attribute label.")
    return listing
