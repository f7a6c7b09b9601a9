"""The reader of the topologies of the REPETITA data set."""

from netfate.files.text import UserFile
from netfate.network.attributes import as_number, axes_of
from netfate.network.listing import Listing
from netfate.network.readers.lines import words_by_line


def read_repetita(file: UserFile) -> Listing:
    """Read the sections NODES and EDGES, and check that each has as many lines as it declares."""
    listing, names, positions = Listing(label="label", is_directed=True, is_listed_both_ways=True), [], []
    section, declared_counts = "", dict[str, str]()
    for number, words in words_by_line(file):
        with file.locating_errors(number):
            if words[0].upper() in ("NODES", "EDGES") and len(words) == 2:
                section = words[0].upper()
                declared_counts[section] = words[1]
            elif words[0].lower() == "label" and words[1:2] and words[1].lower() in ("x", "src"):
                continue
            elif section == "NODES" and len(words) >= 3:
                names.append(" ".join(words[:-2]))
                positions.append([as_number(word, "a coordinate") for word in words[-2:]])
            elif section == "EDGES" and len(words) == 6:
                a, b, cost, kilobits, delay = (as_number(word, "a value") for word in words[1:])
                if not all(end.is_integer() and 0 <= end < len(names) for end in (a, b)):
                    raise file.error(f"nodes are numbered from 0 to {len(names) - 1}.", number)
                listing.links.append(
                    (int(a), int(b), {"cost": cost, "capacity_bps": 1000 * kilobits, "delay_us": delay})
                )
            else:
                raise file.error(
                    "expected label x y under NODES, or label src dest weight bw delay under EDGES.", number
                )
    if declared_counts != {"NODES": str(len(names)), "EDGES": str(len(listing.links))}:
        raise file.error(
            f"it has {len(names)} nodes and {len(listing.links)} edges, not as many as it says. Is it cut off?"
        )
    axes = axes_of(positions)
    for node, (name, position) in enumerate(zip(names, positions, strict=True)):
        listing.nodes[node] = {"label": name} | (dict(zip(axes, position, strict=True)) if any(position) else {})
    file.notes.append("Bandwidths are read as kbit/s and delays as microseconds. A node at 0, 0 has no coordinates.")
    return listing
