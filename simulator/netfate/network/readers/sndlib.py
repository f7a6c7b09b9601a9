"""The reader of SNDlib's networks and their demands, in the native format or in XML."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from netfate.files.text import UserFile
from netfate.files.xml import read_xml
from netfate.network.attributes import as_number, axes_of
from netfate.network.listing import Listing
from netfate.network.readers.directions import is_listed_twice


class Entry(NamedTuple):
    """One node, link or demand of a file."""

    section: str
    """The word node, link or demand."""
    name: str
    pair: list[str]
    """The two ends of a link or demand, or the coordinates of a node. It is empty for a node without coordinates."""
    value: str
    """The installed capacity of a link, or the volume of a demand."""
    line: int | None


_ENTRY = re.compile(r"([^\s()]+)\s*(?:\(\s*([^\s()]+)\s+([^\s()]+)\s*\)(.*))?")


def _native_entries(file: UserFile) -> Iterator[Entry]:
    """Yield the nodes, links and demands of a file in the native format. Other sections are skipped."""
    file.check_count(file.text.count("\n"), "lines")
    section, depth = "", 0
    for number, raw_line in enumerate(file.text.split("\n"), 1):
        if not (line := raw_line.partition("#")[0].strip()) or line.startswith("?"):
            continue
        if not depth:
            if not (opening := re.fullmatch(r"(\w+)\s*\(\s*\)?", line)):
                raise file.error("expected a section here, such as NODES (.", number)
            section = opening[1].lower().removesuffix("s")
        elif section in ("node", "link", "demand") and line != ")":
            if not (entry := _ENTRY.fullmatch(line)) or not (entry[2] or section == "node"):
                raise file.error(f"expected a {section} here, such as name ( a b ) and its numbers.", number)
            values = [*(entry[4] or "").split(), "", ""]
            value = values[1] if section == "demand" else values[0]  # A demand's first number is its routing unit.
            yield Entry(section, entry[1], [entry[2], entry[3]] if entry[2] else [], value, number)
        depth += line.count("(") - line.count(")")
    if depth:
        raise file.error("a bracket is never closed. Is the file cut off?")


def _xml_entries(file: UserFile) -> tuple[Iterator[Entry], bool]:
    """Return the nodes, links and demands of an XML file, and whether it declares its coordinates to be pixels."""
    root = read_xml(file)
    paths_by_tag = {
        "node": ("*/x", "*/y", ""),
        "link": ("source", "target", "preInstalledModule/capacity"),
        "demand": ("source", "target", "demandValue"),
    }

    def entries() -> Iterator[Entry]:
        for tag, paths in paths_by_tag.items():
            for element in root.iter(tag):
                a, b, value = ((path and element.findtext(path, "")).strip() for path in paths)
                yield Entry(tag, element.get("id", "").strip(), [a, b] if a or tag != "node" else [], value, None)

    return entries(), root.find(".//nodes[@coordinatesType='pixel']") is not None


def read_sndlib(file: UserFile, directed: bool | None) -> Listing:
    """Read a network with its demands. Capacities are in Mbit/s, and 0 means that a capacity is not known."""
    entries, are_pixels = _xml_entries(file) if file.text.lstrip().startswith("<") else (_native_entries(file), False)
    listing, positions = Listing(is_listed_both_ways=True), dict[str, list[float]]()
    for section, name, pair, value, line in entries:
        with file.locating_errors(line):
            if section == "node":
                listing.add_node(name, {})
                if pair:
                    positions[name] = [as_number(text, "a coordinate") for text in pair]
            elif unknown := [end for end in pair if end not in listing.nodes]:
                raise file.error(f"{name} has the end {unknown[0]!r}, which is no node.", line)
            elif section == "link":
                capacity = as_number(value or 0, "the capacity")
                listing.links.append(
                    (pair[0], pair[1], {"id": name} | ({"capacity_bps": capacity * 1e6} if capacity else {}))
                )
            else:
                listing.demands.append((pair[0], pair[1], as_number(value, "the demand")))
    axes = ("x", "y") if are_pixels else axes_of(list(positions.values()))
    for name, position in positions.items():
        listing.nodes[name].update(zip(axes, position, strict=True))
    file.notes.append("Capacities are read as Mbit/s, and one of 0 as not known.")
    listing.is_directed = is_listed_twice(file, listing) if directed is None else directed
    return listing
