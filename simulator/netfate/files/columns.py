"""A column of a table, and what kind of values it holds."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property

from netfate.files.headers import header_words, normalize_header, split_unit

EMPTY_CELLS = frozenset(
    ("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "n/a", "#n/a", "na", "null", "none", "nan", "nat", "?", "\\n")
)
"""The texts, in lower case, that stand for no value."""

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6}|T\d{4}.*)?")
"""A date such as 20250312 or 202503121030, which also looks like a number."""
_DATE = re.compile(
    r"([a-z]{3,9},? )?("
    r"(\d{4}[-/.] ?\d\d?[-/.] ?\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(\d{4}|\d\d))(?!\d|\.\d)"
    rf"|\d\d?(st|nd|rd|th|\.)?[ -]?{_MONTH}[ ,-]*\d\d|{_MONTH}[ -]+\d\d?(st|nd|rd|th)?\b|\d{{4}}[ -]{_MONTH}[ -]\d"
    r")",
    re.IGNORECASE,
)
UNIX_TIME = re.compile(r"([1-3]\d{9}|[6-9]\d{8})(?P<ms>\d{3})?([.,]\d+)?")
"""The seconds or milliseconds since 1970, for the years 1989 to 2096."""
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?", re.IGNORECASE)
_SAMPLE = 300


def is_date(text: str) -> bool:
    return bool(_DATE.match(text) or COMPACT_DATE.fullmatch(text))


class Column:
    """A view of one column. The kind of its values is judged from a sample that is spread over all its rows."""

    def __init__(self, index: int, header: str, rows: Sequence[Sequence[str]] = ()) -> None:
        self.index, self.header, self._rows = index, header, rows

    @cached_property
    def words(self) -> list[str]:
        return header_words(self.header)

    @cached_property
    def spellings(self) -> set[str]:
        """The normalised header, with and without its unit. A header that is only a unit also counts as `<unit>`."""
        title = re.sub(r" #\d+$", "", self.header)
        stem, unit = split_unit(title)
        return {normalize_header(title), stem or ("<unit>" if unit and len(title) > 1 else "")}

    def is_headed(self, pattern: str) -> bool:
        """Return whether the pattern matches whole words of the header."""
        return bool(re.search(rf"\b(?:{pattern})\b", " ".join(self.words)))

    @cached_property
    def cells(self) -> list[str]:
        return [row[self.index] for row in self._rows]

    @cached_property
    def values(self) -> list[str]:
        """The distinct texts of the cells that are not empty."""
        return [text for text in dict.fromkeys(self.cells) if text.lower() not in EMPTY_CELLS]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Return whether over half of the filled cells pass a test. An empty column passes none."""
        sample = [text[:200] for text in self._filled[:: len(self._filled) // _SAMPLE + 1]]
        return 2 * sum(bool(test(text)) for text in sample) > len(sample)

    @cached_property
    def _filled(self) -> list[str]:
        return list(filter(set(self.values).__contains__, self.cells))

    @cached_property
    def has_dates(self) -> bool:
        return self.mostly(is_date)

    @cached_property
    def has_instants(self) -> bool:
        """Whether it has dates or Unix times."""
        return self.has_dates or self.mostly(UNIX_TIME.fullmatch)

    @cached_property
    def has_numbers(self) -> bool:
        return self.mostly(_NUMBER.fullmatch)

    @property
    def has_names(self) -> bool:
        """Whether it has anything but dates, Unix times and amounts. Whole numbers can be names."""
        return (
            self.mostly(lambda text: text.isdigit() or not re.fullmatch(r"[-+]?\d*[.,:]\d+(:\d+)?", text))
            and not self.has_instants
        )

    def numbers_the_rows(self) -> bool:
        """Return whether three or more whole numbers count up by one, in whatever order the rows are."""
        if len(self.cells) < 3 or not all(text.isdecimal() and len(text) < 18 for text in self.cells):
            return False
        numbers = set(map(int, self.cells))
        return len(numbers) == len(self.cells) == max(numbers) - min(numbers) + 1

    def groups_rows_like(self, other: "Column") -> bool:
        """Return whether the two columns are different names for the same things."""
        return len(set(self.cells)) == len(set(other.cells)) == len(set(zip(self.cells, other.cells, strict=True)))
