"""Whether a link from a to b and one from b to a are two directions of one link, where the format does not say."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import compress
from typing import Literal

from netfate.diagnostics import warn
from netfate.errors import InputError, plural
from netfate.files.text import UserFile, setting
from netfate.network.listing import Listing

Arrow = Literal["forward", "backward"] | None
"""The way in which a drawn edge points. It is None for an edge with no arrowhead, or with two."""

_NEARLY_ALL = 0.9


def arrow_of(at_source: bool, at_target: bool) -> Arrow:
    """Return the way in which an edge with these arrowheads points."""
    return None if at_source == at_target else "forward" if at_target else "backward"


def _opposite_pairs(listing: Listing, ends: Iterable[tuple[Hashable, Hashable]]) -> tuple[int, str]:
    """Return the number of pairs of opposite edges, and the names of the ends of one such pair."""
    counts = Counter((a, b) for a, b in ends if a != b)
    paired = {(a, b): min(count, counts[b, a]) for (a, b), count in counts.items() if (b, a) in counts}
    names = (str(listing.nodes[end].get(listing.label) or end) for end in next(iter(paired), ()))
    return sum(paired.values()) // 2, " and ".join(names)


def _ambiguity(what: str, total: int, pairs: int, example: str) -> InputError:
    return InputError(
        f"it has {plural(pairs, 'pair')} of opposite {what}, such as between {example}. If each pair is one link, "
        f"there are {total - pairs:,} links: set {setting('directed', True)}. If the two are parallel links, "
        f"there are {total:,}: "
        f"set {setting('directed', False)}."
    )


def _count_links(listing: Listing) -> int:
    return sum(a != b for a, b, _ in listing.links)


def is_listed_twice(file: UserFile, listing: Listing) -> bool:
    """Return whether each link is listed once for each direction. Refuse a file in which nearly all are."""
    total, (pairs, example) = _count_links(listing), _opposite_pairs(listing, (link[:2] for link in listing.links))
    if not pairs:
        return False
    if 2 * pairs == total:
        file.notes.append(
            f"Every link is listed once for each direction, so {total:,} entries are {plural(pairs, 'link')}. "
            f"If they are parallel links, set {setting('directed', False)}."
        )
        return True
    if 2 * pairs >= _NEARLY_ALL * total:
        raise _ambiguity("links", total, pairs, example)
    warn(
        f"It has {plural(pairs, 'pair')} of opposite links, such as between {example}, and they are read as parallel "
        f"links. If each pair is one link, set {setting('directed', True)}."
    )
    return False


def read_arrows(file: UserFile, listing: Listing, arrows: Sequence[Arrow], directed: bool | None) -> None:
    """Decide whether a drawing is directed, from the option `directed` or else from the arrow of each link.

    Editors put an arrowhead on a new edge by default, so opposite arrows may well be two cables. They are one link only
    if the whole drawing consists of such pairs.
    """
    turned = [
        (b, a, data) if arrow == "backward" else (a, b, data)
        for (a, b, data), arrow in zip(listing.links, arrows, strict=True)
    ]
    pairs, example = _opposite_pairs(listing, (link[:2] for link in compress(turned, arrows)))
    if directed is False or not (directed or pairs):
        file.notes.append("Each edge of the drawing is one link that works both ways.")
        return
    if directed is None:
        if 2 * pairs < (total := _count_links(listing)):
            raise _ambiguity("arrows", total, pairs, example)
        warn(
            f"Every arrow has an opposite one, so {total:,} arrows are read as {plural(pairs, 'link')}. "
            f"If they are parallel links, set {setting('directed', False)}."
        )
    listing.links, listing.is_directed, listing.is_listed_both_ways = turned, True, True
    if pairs:
        listing.two_way = {index for index, arrow in enumerate(arrows) if not arrow}
