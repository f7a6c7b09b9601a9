"""The words and the unit in a column's header."""

import re

from netfate.files.spellings import OTHER_UNITS
from netfate.units import CAPACITY, DURATION, LENGTH

_UNITS = {
    word: symbol
    for measure in (CAPACITY, LENGTH, DURATION)
    for symbol, (_, spellings) in measure.units.items()
    for word in (symbol.lower(), *spellings.split())
}
"""The symbol of a unit for each of its spellings, in lower case."""
_LONGEST = 200
_GLUED = re.compile(
    r"(?<![a-z])((local|remote|peer|neighbou?r|nbr|src|dst|source|target|dest)(?=host|dev|node|port|if|int|sys|site)"
    r"|(device|host|node|site|port|interface)(?=([abz]|id|name)(?![a-z])))(?<!host(?=name))"
)
"""The first of two words that are often written without a mark between them."""


def normalize_header(header: str) -> str:
    """Normalise a header by dropping its letter case and punctuation: `A-end`, `a_end` and `AEnd` all give `aend`."""
    return re.sub(r"[\W_]+", "", header.casefold())


def header_words(header: str) -> list[str]:
    """Split a header into its words, in lower case: `peerHostname2` gives `peer`, `hostname` and `2`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", header[:_LONGEST])
    return re.findall(r"[^\W\d_]+|\d+", _GLUED.sub(r"\g<0> ", spaced.casefold()))


def split_unit(header: str) -> tuple[str, str | None]:
    """Split a header into its normalised name and its unit, if it has one: `MTTF (hours)` gives `mttf` and `h`."""
    match = re.fullmatch(
        r"(.*?)(?:[\W_]+in)?[\W_]+(\w+/s|[^\W_]+)\W*", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header[:_LONGEST])
    )
    unit = _UNITS.get((match[2] if match else normalize_header(header)).lower())
    return (normalize_header(match[1]) if match else "", unit) if unit else (normalize_header(header), None)


def unit_in(header: str) -> str | None:
    """Return the unit that a header names at its end, or else in any whole word, as `seconds_to_resolve` does."""
    words = (word for word in header_words(header) if len(word) > 1 and word != "in")
    return split_unit(header)[1] or next((word for word in words if word in _UNITS or word in OTHER_UNITS), None)


def numbered_apart(header: list[str]) -> list[str]:
    """Append #2, #3 and so on to a header that is used again, so that an option can name each column."""
    seen: dict[str, int] = {}
    titles = []
    for title in header:
        seen[title] = seen.get(title, 0) + 1
        titles.append(f"{title} #{seen[title]}" if title and seen[title] > 1 else title)
    return titles
