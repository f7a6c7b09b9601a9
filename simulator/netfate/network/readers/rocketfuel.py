"""The reader of Rocketfuel's maps of Internet service providers."""

import re

from netfate.diagnostics import warn
from netfate.files.text import UserFile
from netfate.network.attributes import as_number
from netfate.network.listing import Listing
from netfate.network.readers.lines import words_by_line


def read_rocketfuel(file: UserFile) -> Listing:
    """Read a map of routers, or a list of links whose numbers are weights or latencies, as the file's name says."""
    listing, name = Listing(is_directed=True, is_listed_both_ways=True), file.path.name.lower()
    key = "delay_ms" if "latenc" in name else "cost" if "weight" in name else "value"
    for number, words in words_by_line(file):
        if len(words) > 1 and words[1].startswith("@"):
            if not words[0].startswith("-"):  # routers of other networks have negative numbers
                listing.nodes.setdefault(words[0], {}).update(site=words[1][1:], backbone="bb" in words)
                listing.links += [(words[0], word[1:-1], {}) for word in words if re.fullmatch(r"<\d+>", word)]
        elif len(words) == 3:
            with file.locating_errors(number):
                listing.links.append((words[0], words[1], {key: as_number(words[2], "the third word")}))
        else:
            raise file.error("expected two routers and a number here.", number)
    listing.add_ends()
    if key == "value" and any(data for _, _, data in listing.links):
        warn("Its numbers are not used, since its name has neither weights nor latencies in it.")
    return listing
