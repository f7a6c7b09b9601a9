"""The pages of a draw.io file, which may be compressed, or embedded in a picture."""

import base64
import zlib
from collections.abc import Iterator
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from netfate.files.text import UserFile
from netfate.files.xml import read_xml

MAX_UNPACKED = 100_000_000
"""The limit on the bytes of all compressed pages together, when unpacked."""


def read_pages(file: UserFile) -> Iterator[tuple[str, Element]]:
    """Yield the name of each page, and the element that holds its cells."""
    if file.raw.startswith(b"\x89PNG"):
        raise file.error("this is a picture. If draw.io made it, open it there and save it as a .drawio file.")
    root, room = read_xml(file), MAX_UNPACKED
    if root.tag == "svg":
        if not (content := root.get("content", "").strip()):
            raise file.error("this picture holds no diagram. In draw.io, export it with a copy of the diagram.")
        if not content.startswith(("<", "%")):
            content = _unpack(file, content, room)
            room -= len(content)
        root = read_xml(file, content if content.startswith("<") else unquote(content))
    if root.tag not in ("mxfile", "mxGraphModel"):
        raise file.error(f"a draw.io file starts with the element mxfile or mxGraphModel, and not {root.tag}.")
    if root.tag == "mxGraphModel":
        yield "", root
    for diagram in root.iterfind("diagram"):
        if (model := diagram.find("mxGraphModel")) is None and (packed := (diagram.text or "").strip()):
            text = packed if packed.startswith("<") else _unpack(file, packed, room)
            room -= len(text)
            model = read_xml(file, text if text.startswith("<") else unquote(text))
        yield diagram.get("name", ""), diagram if model is None else model


def _unpack(file: UserFile, packed: str, room: int) -> str:
    """Undo base64 and raw deflate. The result is usually still percent-encoded."""
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    try:
        raw = inflater.decompress(base64.b64decode(packed + "=="), max(room, 0) + 1)
        if len(raw) <= room and inflater.eof:
            return raw.decode()
    except (ValueError, zlib.error):
        raw = b""
    if len(raw) > room:
        raise file.error(f"it unpacks to more than the limit of {MAX_UNPACKED / 1e6:,.0f} MB for draw.io.")
    raise file.error("a compressed page is damaged or cut off.")
