"""The ways in which other programs write speeds, lengths and durations. A scenario accepts none of them."""

import re
from decimal import Decimal

from netfate.errors import InputError
from netfate.units import CAPACITY, DAY, DURATION, LENGTH, Measure

OTHER_UNITS: dict[str, tuple[Measure, Decimal, str]] = {
    word: (measure, Decimal(size), symbol)
    for measure, size, symbol, words in (
        (LENGTH, "0.3048", "m", "ft foot feet '"),
        (LENGTH, "0.0254", "m", 'in inch inches "'),
        (LENGTH, "0.9144", "m", "yd yard yards"),
        (LENGTH, "0.01", "m", "cm centimeter centimeters centimetre centimetres"),
        (DURATION, "7", "d", "w wk wks week weeks"),
        (DURATION, "30", "d", "mo month months"),
        *((CAPACITY, "1", f"{x}bps", f"{x} {x}b {x}be {x}e {x}bit {x}bits {x}b/s {x}bits/s") for x in "kmgt"),
        (CAPACITY, "1", "Gbps", "gig gige"),
    )
    for word in words.split()
}
"""For the spelling of a unit in lower case: its measure, and its size as a multiple of a unit that the measure has."""

_ETHERNET = re.compile(r"(\d{1,4}(?:\.\d)?)(g?)base-?[a-z][\w /()+-]{0,30}", re.IGNORECASE)
_TERM = re.compile(r"(\d{1,9}(?:\.\d{1,9})?) ?([a-zA-Z]{1,7})\.?(?:,? (?:and )?)?")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")


def in_unit(digits: str, unit: str, measure: Measure) -> float:
    """Return the value of a number in any spelling of a unit."""
    if (other := OTHER_UNITS.get(unit.lower())) and other[0] is measure:
        return measure.parse(f"{Decimal(digits) * other[1]}{other[2]}")
    return measure.parse(digits + unit)


def ethernet_speed(text: str) -> float | None:
    """Return the bits a second of a name such as 1000BASE-T or 10GBASE-LR, or None for any other text."""
    match = _ETHERNET.fullmatch(text)
    return float(match[1]) * (1e9 if match[2] else 1e6) if match else None


def clock_duration(text: str, unit: str | None) -> float | None:
    """Return the seconds in h:mm or h:mm:ss, or None for any other text. `unit` is that of the column."""
    if not (clock := _CLOCK.fullmatch(text)):
        return None
    if not clock[3] and unit in ("min", "s"):
        raise InputError(f"{text} may be hours and minutes, or minutes and seconds. Write h:mm:ss.")
    return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)


def compound_duration(text: str) -> float | None:
    """Return the seconds in a text such as `3h 10m`, `1 day, 2:03:04` or `PT3H10M`, or None for any other text.

    The unit `m` is minutes. Before weeks or days it is months, of 30 days as in Zabbix.
    """
    rest, terms = re.sub(r"^P(?=[\dT])|(?<=[PYMWD])T(?=\d)", "", text[:100], flags=re.IGNORECASE), []
    while term := _TERM.match(rest):
        terms.append((term[1], term[2]))
        rest = rest[term.end() :]
    clock = clock_duration(rest, None) if rest else 0
    if (
        not terms
        or clock is None
        or (
            len(terms) == 1
            and not rest
            and terms[0][0] + terms[0][1] == text.replace(" ", "")
            and terms[0][1].lower() != "m"
        )
    ):
        return None
    if terms == [(terms[0][0], "M")] and float(terms[0][0]) <= 12 and "T" not in text:
        raise InputError(f"{text} may be months or minutes. Write {terms[0][0]}mo or {terms[0][0]}min.")
    total, later = clock, 0.0
    for digits, unit in reversed(terms):
        if unit.lower() == "m":
            is_month = later >= DAY or (unit == "M" and later >= 3600)
            unit = "mo" if is_month else "min"
        later = in_unit("1", unit, DURATION)
        total += in_unit(digits, unit, DURATION)
    return total
