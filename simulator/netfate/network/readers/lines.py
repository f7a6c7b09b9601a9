"""Rocketfuel and REPETITA, which both have a line for each direction of a link."""

import re
from collections.abc import Iterator

from netfate.diagnostics import warn
from netfate.files.text import UserFile
from netfate.network.listing import Listing, as_number, axes_of


def _lines(file: UserFile) -> Iterator[tuple[int, list[str]]]:
    file.check_count(file.text.count("\n") // 2, "links")
    lines = enumerate(map(str.split, file.text.split("\n")), 1)
    return ((number, words) for number, words in lines if words and not words[0].startswith("#"))


def read_rocketfuel(file: UserFile) -> Listing:
    """Weights or latencies, as the file's name says; or a map of routers."""
    listing, name = Listing(is_directed=True, is_listed_both_ways=True), file.path.name.lower()
    key = "delay_ms" if "latenc" in name else "cost" if "weight" in name else "value"
    for number, words in _lines(file):
        if len(words) > 1 and words[1].startswith("@"):
            if not words[0].startswith("-"):  # routers of other networks have negative numbers
                listing.nodes.setdefault(words[0], {}).update(site=words[1][1:], backbone="bb" in words)
                listing.links += [(words[0], word[1:-1], {}) for word in words if re.fullmatch(r"<\d+>", word)]
        elif len(words) == 3:
            with file.placing(number):
                listing.links.append((words[0], words[1], {key: as_number(words[2], "the third word")}))
        else:
            raise file.error("expected two routers and a number here.", number)
    listing.add_ends()
    if key == "value" and any(data for _, _, data in listing.links):
        warn("Its numbers are not used, since its name has neither weights nor latencies in it.")
    return listing


def read_repetita(file: UserFile) -> Listing:
    listing, names, places = Listing(label="label", is_directed=True, is_listed_both_ways=True), [], []
    section, promised = "", dict[str, str]()
    for number, words in _lines(file):
        with file.placing(number):
            if words[0].upper() in ("NODES", "EDGES") and len(words) == 2:
                section, promised[words[0].upper()] = words[0].upper(), words[1]
            elif words[0].lower() == "label" and words[1:2] and words[1].lower() in ("x", "src"):
                continue
            elif section == "NODES" and len(words) >= 3:
                names.append(" ".join(words[:-2]))
                places.append([as_number(own, "a coordinate") for own in words[-2:]])
            elif section == "EDGES" and len(words) == 6:
                a, b, cost, kilobits, delay = (as_number(own, "a value") for own in words[1:])
                if not all(end.is_integer() and 0 <= end < len(names) for end in (a, b)):
                    raise file.error(f"nodes are numbered from 0 to {len(names) - 1}.", number)
                listing.links.append(
                    (int(a), int(b), {"cost": cost, "capacity_bps": 1000 * kilobits, "delay_us": delay})
                )
            else:
                raise file.error(
                    "expected label x y under NODES, or label src dest weight bw delay under EDGES.", number
                )
    if promised != {"NODES": str(len(names)), "EDGES": str(len(listing.links))}:
        raise file.error(
            f"it has {len(names)} nodes and {len(listing.links)} edges, not as many as it says. Is it cut off?"
        )
    axes = axes_of(places)
    for node, (name, place) in enumerate(zip(names, places, strict=True)):
        listing.nodes[node] = {"label": name} | (dict(zip(axes, place, strict=True)) if any(place) else {})
    file.notes.append("Bandwidths are read as kbit/s and delays as microseconds. A node at 0, 0 has no coordinates.")
    return listing
