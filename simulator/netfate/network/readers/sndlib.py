"""SNDlib's networks with their demands, native or in XML."""

import re
from collections.abc import Iterator

from netfate.files.text import UserFile
from netfate.files.xml import read_xml
from netfate.network.listing import Listing, as_number, axes_of

Entry = tuple[str, str, list[str], str, int | None]
"""Its section, its id, the two things in its brackets, its value, and its line."""

_ENTRY = re.compile(r"([^\s()]+)\s*(?:\(\s*([^\s()]+)\s+([^\s()]+)\s*\)(.*))?")


def _native(file: UserFile) -> Iterator[Entry]:
    file.check_count(file.text.count("\n"), "lines")
    section, depth = "", 0
    for number, whole in enumerate(file.text.split("\n"), 1):
        if not (line := whole.partition("#")[0].strip()) or line.startswith("?"):
            continue
        if not depth:
            if not (opening := re.fullmatch(r"(\w+)\s*\(\s*\)?", line)):
                raise file.error("expected a section here, such as NODES (.", number)
            section = opening[1].lower().removesuffix("s")
        elif section in ("node", "link", "demand") and line != ")":
            if not (entry := _ENTRY.fullmatch(line)) or not (entry[2] or section == "node"):
                raise file.error(f"expected a {section} here, such as name ( a b ) and its numbers.", number)
            values = [*(entry[4] or "").split(), "", ""]
            yield section, entry[1], [entry[2], entry[3]] if entry[2] else [], values[section == "demand"], number
        depth += line.count("(") - line.count(")")
    if depth:
        raise file.error("a bracket is never closed. Is the file cut off?")


def _in_xml(file: UserFile) -> tuple[Iterator[Entry], bool]:
    root = read_xml(file)
    parts = {
        "node": ("*/x", "*/y", ""),
        "link": ("source", "target", "preInstalledModule/capacity"),
        "demand": ("source", "target", "demandValue"),
    }

    def entries() -> Iterator[Entry]:
        for tag, paths in parts.items():
            for own in root.iter(tag):
                a, b, value = ((path and own.findtext(path, "")).strip() for path in paths)
                yield tag, own.get("id", "").strip(), [a, b] if a or tag != "node" else [], value, None

    return entries(), root.find(".//nodes[@coordinatesType='pixel']") is not None


def read_sndlib(file: UserFile) -> Listing:
    entries, are_pixels = _in_xml(file) if file.text.lstrip().startswith("<") else (_native(file), False)
    listing, places = Listing(), dict[str, list[float]]()
    for section, name, pair, value, line in entries:
        with file.placing(line):
            if section == "node":
                listing.add_node(name, {})
                places |= {name: [as_number(own, "a coordinate") for own in pair]} if pair else {}
            elif unknown := [end for end in pair if end not in listing.nodes]:
                raise file.error(f"{name} has the end {unknown[0]!r}, which is no node.", line)
            elif section == "link":
                capacity = as_number(value or 0, "the capacity")
                listing.links.append(
                    (pair[0], pair[1], {"id": name} | ({"capacity_bps": capacity * 1e6} if capacity else {}))
                )
            else:
                listing.demands.append((pair[0], pair[1], as_number(value, "the demand")))
    axes = ("x", "y") if are_pixels else axes_of(list(places.values()))
    for name, place in places.items():
        listing.nodes[name].update(zip(axes, place, strict=True))
    file.notes.append("Capacities are read as Mbit/s, and one of 0 as not known.")
    return listing
