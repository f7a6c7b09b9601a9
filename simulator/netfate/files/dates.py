"""Instants as people write them, in seconds since 1970."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

from netfate.errors import InputError
from netfate.files.text import option

Order = Literal["dmy", "mdy", "ymd"]

_NUMERIC = re.compile(r"(?:[A-Za-z]{3,9},? )?(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})(?!\d)\.?(.*)")
_ZONES = {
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
}
_ZONES |= {"JST": 9, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
"""Hours east. Those with several meanings, such as CST, IST and BST, are left out."""


def _zone(name: str) -> tzinfo:
    if offset := re.fullmatch(r"(?:UTC|GMT)?([-+])([01]?\d):?([0-5]\d)?", name):
        return timezone(timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)) * int(offset[1] + "1"))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"{name} is not a time zone. Write one such as Europe/Berlin, UTC or +02:00.") from None


def _with_colons(clock: re.Match[str]) -> str:
    return clock[0].replace(".", ":")


class Dates:
    """The order of day and month is settled by all the texts together."""

    def __init__(self, texts: Iterable[str], order: Order | None, zone: str | None) -> None:
        self._zone = _zone(zone) if zone else None
        self.has_zones: set[bool] = set()
        self._orders: set[str] = {order} if order else {"dmy", "mdy"}
        found = [] if order else list(filter(None, map(_NUMERIC.fullmatch, set(texts))))
        self._year_may_lead = bool(found) and all(m[2] != "." and int(m[3]) <= 12 and len(m[4]) <= 2 for m in found)
        for match in found:
            if len(match[1]) <= 2:
                if int(match[1]) > 12 or match[2] == ".":
                    self._orders.discard("mdy")
                if int(match[3]) > 12:
                    self._orders.discard("dmy")

    def seconds(self, text: str) -> float:
        try:
            moment = self._parsed(text)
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

    def _parsed(self, text: str) -> datetime:
        if match := _NUMERIC.fullmatch(text):
            text = self._year_first(match) + re.sub(r"^\W{1,2}\d\d?(\.\d\d)+", _with_colons, match[5])
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            from dateutil import parser
        text = re.sub(r"(?:UTC|GMT) ?(?=[-+]\d)", "", text[:100])  # the library would turn the sign round
        one, other = (parser.parse(text, default=datetime(n, n, n), tzinfos=self._named) for n in (4, 8))
        if one != other:
            raise ValueError
        return one

    def _named(self, name: str | None, offset: int | None) -> tzinfo | None:
        if offset is None and name and name not in _ZONES and not self._zone:
            raise InputError(f"{name} does not say which time zone it is. Give it as {option('timezone')}.")
        if offset is None and name not in _ZONES:
            return None
        return timezone(timedelta(seconds=3600 * _ZONES[name or ""] if offset is None else offset))

    def _year_first(self, match: re.Match[str]) -> str:
        first, mark, second, third = match.groups()[:4]
        if len(first) > 2 or self._orders == {"ymd"}:
            year, month, day = first, second, third
        elif self._year_may_lead:
            raise InputError(
                f"in {first}{mark}{second}{mark}{third}, the year may be first or last. Give {option('dates')}."
            )
        elif not self._orders:
            raise InputError("some dates have the day first, and others the month. Write them all one way.")
        elif len(self._orders) > 1 and int(first) != int(second):
            raise InputError(
                f"in {first}{mark}{second}{mark}{third}, the day or the month may be first. Give "
                f"{option('dates')} as dmy or mdy."
            )
        else:
            year, month, day = (third, second, first) if "dmy" in self._orders else (third, first, second)
        century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
        return f"{century + int(year):04}-{int(month):02}-{int(day):02}"
