"""Telling a link that is listed from both its ends from two parallel links."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence

from netfate.diagnostics import warn
from netfate.errors import listing, plural
from netfate.files.text import UserFile, setting
from netfate.network.attributes import LINK_KEYS, Attributes
from netfate.network.ports import is_port, port_key

Row = tuple[Hashable, Hashable, Attributes]
_Partners = dict[int, int]
"""For each row that repeats a link, the row that has that link first."""

_NEARLY_ALL, _MANY = 0.8, 0.5
"""The shares of rows with a reverse at which a table is refused as ambiguous, and at which it gets a warning."""
_FEW_ROWS = 4


def merge_both_ends(file: UserFile, rows: Sequence[Row], directed: bool | None, are_neighbours: bool) -> list[Row]:
    """Return each link once.

    Two rows are one link if they have the same ports, or the same name, the other way round. Other reversed rows are
    one link if the table is known to list both ends. `directed` is the user's word on that.
    """
    if directed is False:
        return list(rows)
    by_ports = _partners(rows, range(len(rows)), _by_ports, repeats_too=are_neighbours)
    names = Counter(data.get("name") for _, _, data in rows)
    named_twice = [row for row in _single(rows, by_ports) if names[rows[row][2].get("name")] == 2]
    partners = by_ports | _partners(rows, named_twice, _by_name)
    unsettled = [row for row in _single(rows, partners) if directed or not _has_real_ports(rows[row])]
    reversed_rows = _partners(rows, unsettled, lambda row: (row[0], row[1]))
    if directed or are_neighbours or 2 * len(partners) >= _MANY * len(rows):
        if not directed and 2 * len(reversed_rows) < _NEARLY_ALL * len(rows):
            reversed_rows = {a: b for a, b in reversed_rows.items() if _have_one_cable(rows[a], rows[b])}
        if reversed_rows and by_ports:
            warn(
                f"For {plural(len(reversed_rows), 'link')}, the two ends name different ports. Each counts as one link."
            )
        partners |= reversed_rows
    elif (
        len(rows) >= _FEW_ROWS
        and 2 * len(reversed_rows) == len(rows)
        and all(_are_alike(rows[a], rows[b]) for a, b in reversed_rows.items())
    ):
        warn(
            "Every link is there both ways, and counts as one. If the two are parallel links, give "
            f"{setting('directed', False)}."
        )
        partners = reversed_rows
    else:
        _doubt_reversed_rows(file, rows, len(reversed_rows))
    return _merged(file, rows, partners)


def _by_ports(row: Row) -> tuple[Hashable, Hashable] | None:
    a, b, data = row
    if "from_port" in data and "to_port" in data:
        return (a, port_key(str(data["from_port"]))), (b, port_key(str(data["to_port"])))
    return None


def _has_real_ports(row: Row) -> bool:
    """Return whether both ports have usual names. A neighbour's port may be given by an address or a description."""
    return all(is_port(str(row[2].get(key, ""))) for key in ("from_port", "to_port"))


def _by_name(row: Row) -> tuple[Hashable, Hashable] | None:
    a, b, data = row
    return ((a, data["name"]), (b, data["name"])) if "name" in data else None


def _have_one_cable(row: Row, other: Row) -> bool:
    return all(row[2].get(key) == other[2].get(key) for key in ("name", "length_km", "risk_group"))


def _are_alike(row: Row, other: Row) -> bool:
    """Return whether nothing suggests that two reversed rows are different cables."""
    return not _by_ports(row) and _have_one_cable(row, other)


def _single(rows: Sequence[Row], partners: _Partners) -> list[int]:
    paired = {*partners, *partners.values()}
    return [row for row in range(len(rows)) if row not in paired]


def _partners(
    rows: Sequence[Row],
    among: Iterable[int],
    ends_of: Callable[[Row], tuple[Hashable, Hashable] | None],
    repeats_too: bool = False,
) -> _Partners:
    """Pair each row with an earlier one whose ends are reversed. With `repeats_too`, any number of rows can be one."""
    waiting: dict[tuple[Hashable, Hashable], deque[int]] = defaultdict(deque)
    partners = {}
    for row in among:
        if (ends := ends_of(rows[row])) is None:
            continue
        if earlier := waiting.get(ends[::-1]) or (repeats_too and waiting.get(ends)):
            partners[row] = earlier[0] if repeats_too else earlier.popleft()
        else:
            waiting[ends].append(row)
    return partners


def _doubt_reversed_rows(file: UserFile, rows: Sequence[Row], pairs: int) -> None:
    if 2 * pairs < _MANY * len(rows) or not pairs:
        return
    if 2 * pairs >= _NEARLY_ALL * len(rows) and len(rows) >= _FEW_ROWS:
        raise file.error(
            f"{2 * pairs:,} of its {len(rows):,} rows have a row with the ends reversed. It may list "
            f"{len(rows) - pairs:,} "
            f"links once for each direction, or {len(rows):,} with parallel ones. For the first, give "
            f"{setting('directed', True)}. For the second, give {setting('directed', False)}."
        )
    warn(
        f"Links that are there both ways count as two, in {plural(pairs, 'case')}. If each is one, give "
        f"{setting('directed', True)}."
    )


def _merged(file: UserFile, rows: Sequence[Row], partners: _Partners) -> list[Row]:
    """Give each link the values of its first row, and from the other row what that lacks and its risk groups."""
    differing: Counter[str] = Counter()
    for later, first in partners.items():
        data, other = rows[first][2], rows[later][2]
        groups = [*data.get("risk_group", ()), *other.get("risk_group", ())]
        for key in other.keys() & LINK_KEYS - {"name", "risk_group"}:
            differing[key] += data.setdefault(key, other[key]) != other[key]
        if groups:
            data["risk_group"] = list(dict.fromkeys(groups))
    if partners:
        file.notes.append(f"Listed from both ends, and counted once: {plural(len(set(partners.values())), 'link')}.")
    if differing := +differing:
        warn(f"The two rows of some links differ in {listing(sorted(differing))}. The first row counts.")
    return [row for number, row in enumerate(rows) if number not in partners]
