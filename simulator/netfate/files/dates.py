"""Parsing of dates and times as people write them, into seconds since 1970."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal, cast
from zoneinfo import ZoneInfo

from netfate.errors import InputError
from netfate.files.columns import COMPACT_DATE, UNIX_TIME
from netfate.files.text import option

Order = Literal["dmy", "mdy", "ymd"]

_NUMERIC_DATE = re.compile(r"(?:[A-Za-z]{3,9},? )?(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})(?!\d)\.?(.*)")
"""A date in digits, after an optional weekday. The groups are: number, separator, number, number, remaining text."""
_NAME_BESIDE_OFFSET = re.compile(
    r"(?P<clock>\d[:.]\d\d(?: ?[AP]M)? ?)(?:[A-Z]{3,5} ?)?\(?(?P<offset>[-+]\d\d?(?::?\d\d)?)\b\)?(?: "
    r"?[(\[]?[A-Z][A-Z /_]*[)\]]?$)?",
    re.IGNORECASE,
)
"""The name of a zone before or after its offset. The offset counts, and dateutil would reverse its sign."""
_UTC_OFFSETS = {
    "UTC": 0,
    "GMT": 0,
    "Z": 0,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "JST": 9,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
"""The offset of each zone, in hours east of UTC. Ambiguous abbreviations, such as CST, IST and BST, are left out."""
ZONE_NAMES = tuple(name for name in _UTC_OFFSETS if name != "Z")


def _zone(name: str) -> tzinfo:
    """Return the time zone that an offset, such as +02:00, or an IANA name, such as Europe/Berlin, stands for."""
    if offset := re.fullmatch(r"(?:UTC|GMT)?([-+])([01]?\d):?([0-5]\d)?", name):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"{name} is not a time zone. Write one such as Europe/Berlin, UTC or +02:00.") from None


def _with_colons(clock: re.Match[str]) -> str:
    """Rewrite a time of day such as 14.30 as 14:30."""
    return clock[0].replace(".", ":")


class Dates:
    """A parser for the dates of one file.

    Unless `order` is given, all the `texts` together decide whether the day or the month comes first. `zone` applies to
    the times that name no zone, and is UTC by default.
    """

    def __init__(self, texts: Iterable[str], order: Order | None, zone: str | None) -> None:
        self._zone = _zone(zone) if zone else None
        self.has_zones: set[bool] = set()
        """Whether the times parsed so far had a zone, as a set of answers. It stays empty if `zone` is given."""
        self._orders: set[str] = {order} if order else {"dmy", "mdy"}
        matches = () if order else filter(None, map(_NUMERIC_DATE.fullmatch, set(texts)))
        dates = [match.groups()[:4] for match in matches]
        self._year_may_lead = bool(dates) and all(
            separator != "." and int(second) <= 12 and len(third) <= 2 for _, separator, second, third in dates
        )
        for first, separator, second, _ in dates:
            if len(first) <= 2:
                if int(first) > 12 or separator == ".":
                    self._orders.discard("mdy")
                if int(second) > 12:
                    self._orders.discard("dmy")

    @property
    def order(self) -> Order | None:
        """The order of day and month, if the dates or the user have settled it."""
        return cast(Order, next(iter(self._orders))) if len(self._orders) == 1 else None

    def seconds(self, text: str) -> float:
        """Return the instant that a text names, in seconds since 1970."""
        if (unix := UNIX_TIME.fullmatch(text)) and not COMPACT_DATE.fullmatch(text):
            return float(text.replace(",", ".")) / (1000 if unix["ms"] else 1)
        try:
            moment = self._parse(text)
            if not self._zone:
                self.has_zones.add(moment.tzinfo is not None)
            if len(self.has_zones) > 1:
                raise InputError(
                    f"some times have a zone and others none. Give that of the others as {option('timezone')}."
                )
            return (moment if moment.tzinfo else moment.replace(tzinfo=self._zone or UTC)).timestamp()
        except InputError:
            raise
        except (ValueError, ArithmeticError):
            raise InputError(f"{text!r} is not a date and time. Write one such as 2025-04-03 14:30.") from None

    def _parse(self, text: str) -> datetime:
        """Parse a text as ISO 8601, or else with dateutil. Raise `ValueError` if its date is incomplete."""
        text = _NAME_BESIDE_OFFSET.sub(r"\g<clock>\g<offset>", text[:100])
        if match := _NUMERIC_DATE.fullmatch(text):
            text = self._year_first(match) + re.sub(r"^\W{1,2}\d\d?(\.\d\d)+", _with_colons, match[5])
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            from dateutil import parser
        # dateutil fills a missing year, month or day from the default. Two different defaults reveal that.
        one, other = (parser.parse(text, default=datetime(n, n, n), tzinfos=self._named_zone) for n in (4, 8))
        if one != other:
            raise ValueError
        return one

    def _named_zone(self, name: str | None, offset: int | None) -> tzinfo | None:
        """Return the zone of an abbreviation or an offset in seconds that dateutil found, or None if it is unknown."""
        if offset is None and name and name not in _UTC_OFFSETS and not self._zone:
            raise InputError(f"{name} does not say which time zone it is. Give it as {option('timezone')}.")
        if offset is None and name not in _UTC_OFFSETS:
            return None
        return timezone(timedelta(seconds=3600 * _UTC_OFFSETS[name or ""] if offset is None else offset))

    def _year_first(self, match: re.Match[str]) -> str:
        """Rewrite a date in digits as YYYY-MM-DD. Raise `InputError` if the order of its numbers is ambiguous."""
        first, separator, second, third = match.groups()[:4]
        written = separator.join((first, second, third))
        if len(first) > 2 or self._orders == {"ymd"}:
            year, month, day = first, second, third
        elif self._year_may_lead:
            raise InputError(f"in {written}, the year may be first or last. Give {option('dates')}.")
        elif not self._orders:
            raise InputError("some dates have the day first, and others the month. Write them all one way.")
        elif len(self._orders) > 1 and int(first) != int(second):
            raise InputError(f"in {written}, the day or the month may be first. Give {option('dates')} as dmy or mdy.")
        else:
            year, month, day = (third, second, first) if "dmy" in self._orders else (third, first, second)
        century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
        return f"{century + int(year):04}-{int(month):02}-{int(day):02}"
