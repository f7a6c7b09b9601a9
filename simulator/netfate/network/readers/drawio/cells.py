"""The cells of a draw.io page: its layers, shapes and edges."""

import html
import re
from dataclasses import dataclass
from functools import cached_property
from xml.etree.ElementTree import Element

from netfate.errors import InputError
from netfate.network.attributes import as_number

_MAX_LABEL = 1000
_EDITOR_PROPERTIES = ("id", "label", "placeholders", "placeholder", "link", "linkTarget", "treeRoot")
_LINE_BREAK = re.compile(r"</?(?:br|div|p|li|tr|td|hr|h\d)\b[^<>]*>", re.IGNORECASE)


@dataclass
class Cell:
    """A layer, a shape or an edge."""

    element: Element
    """The element mxCell."""
    label: str
    """The label as plain text, on one line."""
    style: dict[str, str]
    """The entries of the style. One without a value, such as `text` or `group`, has an empty value."""
    properties: dict[str, str]
    """The data that the user gave the cell."""

    @property
    def is_edge(self) -> bool:
        return self.element.get("edge") == "1"

    @property
    def is_shape(self) -> bool:
        return self.element.get("vertex") == "1"

    @cached_property
    def shape(self) -> str:
        """The last part of the shape's name, such as `router`."""
        image = re.search(r"/([\w-]+)\.(?:svg|png)$", self.style.get("image", "")[-100:])
        named = self.style.get("prIcon") or self.style.get("resIcon") or self.style.get("network2Icon")
        plain = next((key for key, value in self.style.items() if not value), "")
        return (named or (image and image[1]) or self.style.get("shape") or plain).rpartition(".")[2]

    @cached_property
    def is_text(self) -> bool:
        """Whether the cell is a text box or a note."""
        is_bare = self.style.get("strokeColor") == self.style.get("fillColor") == "none" and not self.shape
        return is_bare or "text" in self.style or self.shape in ("text", "edgeLabel", "note", "note2", "callout")

    @cached_property
    def is_relative(self) -> bool:
        """Whether the cell's place is given as a share of its parent's size, as for a port."""
        return self.element.find("mxGeometry[@relative='1']") is not None

    def measure(self, key: str) -> float:
        """Return the cell's x, y, width or height."""
        geometry = self.element.find("mxGeometry")
        text = "0" if geometry is None else geometry.get(key, "0")
        return 0.0 if text in ("NaN", "null", "undefined") else as_number(text, f"the {key} of a shape")


def _plain_label(label: str, style: dict[str, str], properties: dict[str, str]) -> str:
    if style.get("html") == "1" or re.search(r"</\w+>|<br\b", label):
        label = html.unescape(re.sub(r"<[^<>]*>", "", _LINE_BREAK.sub(" ", label))[:_MAX_LABEL])
    if properties.get("placeholders") == "1":
        label = re.sub(r"%([^%]+)%", lambda match: properties.get(match[1], match[0])[:_MAX_LABEL], label[:_MAX_LABEL])
    return " ".join(label[:_MAX_LABEL].split())


def read_cells(page: Element) -> dict[str, Cell]:
    """Return the cells of a page by their id. A cell with data is wrapped in an element that has its id and label."""
    cells: dict[str, Cell] = {}
    for number, outer in enumerate(page.iterfind("root/*")):
        if (element := outer if outer.tag == "mxCell" else outer.find("mxCell")) is None:
            continue
        if (key := outer.get("id") or element.get("id") or f"without id {number}") in cells:
            raise InputError(f"two cells have the id {key}.")
        entries = (entry.partition("=") for entry in element.get("style", "").split(";"))
        style = {name.strip(): value for name, _, value in entries if name.strip()}
        data = {} if outer is element else outer.attrib
        label = _plain_label(data.get("label", element.get("value", "")), style, data)
        properties = {name: value for name, value in data.items() if name not in _EDITOR_PROPERTIES}
        cells[key] = Cell(element, label, style, properties)
    return cells
