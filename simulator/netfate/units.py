"""Quantities as people write and read them. Inside netfate they are seconds, kilometres and bits a second."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

from netfate.errors import InputError

DAY = 86_400
YEAR = 365 * DAY
TICKS_PER_SECOND = 1_000_000
"""Simulated clocks count whole microseconds, so that simultaneous events are exactly simultaneous."""
LONGEST = 1000 * YEAR
"""The longest stretch of simulated time; sums of ticks then stay far inside 64 bits."""

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d\s.,]*)")


@dataclass(frozen=True)
class Measure:
    """One kind of quantity: its units, largest first, each with its size and its other spellings."""

    name: str
    units: dict[str, tuple[str, str]]
    advice: str

    def parse(self, written: object) -> float:
        """Return the value of a text such as `12 hours`. Only 0 may come without a unit."""
        match = _QUANTITY.fullmatch(str(written).strip())
        if not match:
            raise InputError(f"{written!r} is not a {self.name}. {self.advice.format(10)}")
        number, unit = Decimal(match[1]), match[2].lower()
        if number < 0:
            raise InputError(f"{written} is negative. A {self.name} is 0 or more.")
        if not unit:
            if number:
                raise InputError(f"{written} has no unit. {self.advice.format(match[1])}")
            return 0.0
        for symbol, (size, spellings) in self.units.items():
            if unit in (symbol.lower(), *spellings.split()):
                value = float(number * Decimal(size))
                if value > 1e30:
                    raise InputError(f"{written} is too large for a {self.name}.")
                return value
        raise InputError(f"{match[2]} is not a unit of {self.name}. Use one of: {', '.join(self.units)}.")

    def write(self, value: float) -> str:
        """Return a short text that `parse` reads back as exactly this value."""
        exact = Decimal(repr(float(value)))
        for symbol, (size, _) in self.units.items():
            if exact >= Decimal(size) and exact % Decimal(size) == 0:
                return f"{exact // Decimal(size):f}{symbol}"
        base = next(symbol for symbol, (size, _) in self.units.items() if size == "1")
        return f"{exact.normalize():f}{base}"


DURATION = Measure(
    "duration",
    {
        "y": (str(YEAR), "yr yrs year years"),
        "d": (str(DAY), "day days"),
        "h": ("3600", "hr hrs hour hours"),
        "min": ("60", "mins minute minutes"),
        "s": ("1", "sec secs second seconds"),
        "ms": ("1e-3", "msec millisecond milliseconds"),
        "us": ("1e-6", "\N{MICRO SIGN}s \N{GREEK SMALL LETTER MU}s usec microsecond microseconds"),
    },
    "Write {0}h for hours, or {0}s for seconds.",
)
LENGTH = Measure(
    "length",
    {
        "km": ("1", "kilometre kilometres kilometer kilometers"),
        "m": ("1e-3", "metre metres meter meters"),
        "mi": ("1.609344", "mile miles"),
    },
    "Write {0}km for kilometres, or {0}m for metres.",
)
CAPACITY = Measure(
    "capacity",
    {
        "Tbps": ("1e12", "tbit/s"),
        "Gbps": ("1e9", "gbit/s"),
        "Mbps": ("1e6", "mbit/s"),
        "kbps": ("1e3", "kbit/s"),
        "bps": ("1", "bit/s"),
    },
    "Write {0}Gbps or {0}Mbps.",
)
SIZE = Measure(
    "size",
    {"GB": ("1e9", "gigabytes"), "MB": ("1e6", "megabytes"), "kB": ("1e3", "kilobytes"), "B": ("1", "bytes")},
    "Write {0}GB or {0}MB.",
)


def parse_share(written: object) -> float:
    """Read a number from 0 to 1, which may be written as a percentage."""
    match = _QUANTITY.fullmatch(str(written).strip())
    if not match or match[2] not in ("", "%"):
        raise InputError(f"{written!r} is not a share. Write a number from 0 to 1, or a percentage such as 5%.")
    value = float(Decimal(match[1]) / (100 if match[2] else 1))
    if not 0 <= value <= 1:
        hint = f" Write {match[1]}% for a percentage." if 1 < value <= 100 and not match[2] else ""
        raise InputError(f"{written} is not between 0 and 1.{hint}")
    return value


def ticks(seconds: float) -> int:
    """Convert seconds to ticks of the simulated clock. A time beyond the longest run is capped and never reached."""
    return round(min(seconds, 2 * LONGEST) * TICKS_PER_SECOND)


def figures(value: float, digits: int = 3) -> str:
    """Write a number with `digits` significant digits, in plain notation where that is readable."""
    if value == 0:
        return "0"
    if abs(value) < 1e-4:
        return f"{value:.{digits - 1}e}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}")))))
    return f"{value:,.{decimals}f}"


def readable_duration(seconds: float) -> str:
    """Write a duration with three significant digits, in the unit that suits it."""
    long = ("y", YEAR, 2), ("d", DAY, 3), ("h", 3600, 2), ("min", 60, 2)
    for symbol, size, min_count in (*long, ("s", 1, 1), ("ms", 1e-3, 1), ("us", 1e-6, 0)):
        if abs(seconds) > 0 and abs(seconds) >= min_count * size:
            return f"{figures(seconds / size)} {symbol}"
    return "0 s"


def exact_seconds(clock: int) -> str:
    """Write a time of the simulated clock in seconds, with all its digits."""
    return f"{(Decimal(clock) / TICKS_PER_SECOND).normalize():f}s"
