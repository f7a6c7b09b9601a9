"""The attributes of nodes and links that have a meaning to netfate, and how their values are read."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from netfate.diagnostics import warn
from netfate.errors import InputError, tidy
from netfate.files.text import option
from netfate.network.model import Coordinates
from netfate.units import CAPACITY, DURATION, LENGTH, Measure, parse_share

Attributes = dict[Any, Any]
"""The attributes of one node or link, as its file or graph has them."""

AXES: dict[Coordinates, list[tuple[str, str]]] = {
    "degrees": [("lon", "lat"), ("longitude", "latitude")],
    "km": [("x_km", "y_km")],
    "drawing": [("x", "y")],
}
"""For each kind of coordinates, the pairs of attributes that can hold them. netfate writes the first pair."""


class Quantity(NamedTuple):
    """How an attribute with a unit, such as a link's length, may be written."""

    measure: Measure
    default_unit: str | None
    """The unit that is assumed for a bare number, or None if a bare number is refused."""
    keys: dict[str, str]
    """The unit of each attribute whose name implies one. The first has netfate's base unit."""

    @property
    def key(self) -> str:
        """The attribute that holds the quantity in netfate's base unit."""
        return next(iter(self.keys))


QUANTITIES = {
    "length": Quantity(LENGTH, "km", {"length_km": "km", "length_m": "m", "dist": "km"}),
    "delay": Quantity(DURATION, "ms", {"delay_s": "s", "delay_ms": "ms", "delay_us": "us"}),
    "capacity": Quantity(CAPACITY, "bps", {"capacity_bps": "bps", "linkspeedraw": "bps"}),
} | {
    name: Quantity(DURATION, None, {f"{name}_{unit}": unit for unit in ("s", "min", "h", "d", "y")})
    for name in ("mttf", "mttr")
}

_COMMON_KEYS = {"kind", "name", "disc", "attributes", "probability", "risk_group", "srlg", "mttf", "mttr"}
_COMMON_KEYS |= {*QUANTITIES["mttf"].keys, *QUANTITIES["mttr"].keys}
NODE_KEYS = (
    _COMMON_KEYS
    | {"gateway", "forwards", "server", "pos"}
    | {axis for pairs in AXES.values() for pair in pairs for axis in pair}
)
"""The attributes of a node that are reserved, and so are not kept as plain attributes."""
LINK_KEYS = (
    _COMMON_KEYS | {"cost", "ends"} | {key for name, quantity in QUANTITIES.items() for key in (name, *quantity.keys)}
)
"""The attributes of a link that are reserved, and so are not kept as plain attributes."""


def unit_option(name: str) -> str:
    """Return the words with which a message names the option that gives a quantity's unit."""
    return option("units", f"unit {name}=UNIT")


def as_number(value: Any, key: str) -> float:
    """Convert a value to a finite float, or raise an `InputError` that calls the value `key`."""
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{key} is {value!r}, which is not a number.")


def axes_of(positions: Sequence[Sequence[float]]) -> tuple[str, str]:
    """Guess which two attributes these positions belong in.

    They are the x and y of a drawing if all are whole numbers, or if any is off the globe. Otherwise they are degrees.
    """
    are_pixels = all(value == int(value) for position in positions for value in position)
    return ("x", "y") if are_pixels or any(abs(x) > 360 or abs(y) > 90 for x, y in positions) else ("lon", "lat")


def clean_name(value: Any) -> str:
    """Convert a value to a name that is valid Unicode and has no invisible characters at its ends."""
    return tidy(str(value).encode(errors="replace").decode())


def with_lower_keys(data: Attributes) -> Attributes:
    """Return the attributes with their keys in lower case, and without those that are None or empty."""
    return {
        str(key).strip().lower(): value
        for key, value in data.items()
        if value is not None and not (isinstance(value, str) and not value)
    }


def plain_attributes(data: Attributes, reserved: set[str]) -> dict[str, Any]:
    """Return the attributes that are not reserved, and whose values are texts or finite numbers."""
    plain = ((str(key), value.item() if isinstance(value, np.generic) else value) for key, value in data.items())
    return {
        key: clean_name(value) if isinstance(value, str) else value
        for key, value in plain
        if key.strip().lower() not in reserved
        and (isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)))
    }


def _is_true(value: Any) -> bool:
    return str(value).strip().lower() in ("true", "yes", "y", "x", "1", "1.0", "wahr")


def position_in(data: Attributes, coordinates: Coordinates) -> tuple[Any, Any] | None:
    """Return a node's two coordinates of this kind, unchecked, or None if it does not have both."""
    for x, y in AXES[coordinates]:
        if x in data and y in data:
            return data[x], data[y]
    pos: Any = data.get("pos")
    if coordinates == "drawing" and isinstance(pos, tuple | list | np.ndarray) and len(pos) == 2:
        return pos[0], pos[1]
    return None


@lru_cache(4096)
def _parse_quantity(name: str, text: str) -> float:
    return QUANTITIES[name].measure.parse(text)


class AttributeReader:
    """A reader that checks the reserved attributes, and turns them into the properties that a `Builder` takes.

    Its methods take attributes whose keys are in lower case.
    """

    def __init__(self, units: Mapping[str, str]) -> None:
        self._units = units
        self._without_unit: set[str] = set()
        """The quantities for which a default unit was assumed."""
        self._has_weights = False

    def warn_of_assumptions(self) -> None:
        """Warn once of each assumption that was made, however many links needed it."""
        for name in sorted(self._without_unit):
            unit = QUANTITIES[name].default_unit
            warn(f"Link {name} has no unit and is read as {unit}. To be sure, give {unit_option(name)}.")
        if self._has_weights:
            warn("Link weight is read as the routing cost. To be sure, call it cost.")

    def _quantity(self, name: str, data: Attributes) -> float | None:
        """Return a quantity in its base unit, or None if no attribute gives it."""
        quantity = QUANTITIES[name]
        for key, unit in quantity.keys.items():
            if key in data:
                number = as_number(data[key], key)
                if key == quantity.key and 0 <= number <= 1e30:  # It needs no conversion, and is in range.
                    return number
                return _parse_quantity(name, f"{number!r}{unit}")
        if name not in data:
            return None
        if (text := str(data[name]).strip())[-1:].isdigit():
            if name not in self._units:
                if not quantity.default_unit:
                    raise InputError(
                        f"{name} is {text}, without a unit. Call it {name}_h for hours, or give {unit_option(name)}."
                    )
                self._without_unit.add(name)
            text += self._units.get(name) or quantity.default_unit or ""
        return _parse_quantity(name, text)

    def _failures(self, data: Attributes) -> dict[str, Any]:
        """Return the MTTF, MTTR, probability and risk groups. They remain attributes, in one standard spelling."""
        if _COMMON_KEYS.isdisjoint(data):
            return {}
        failures: dict[str, Any] = {}
        for name in ("mttf", "mttr"):
            if (seconds := self._quantity(name, data)) is not None:
                if seconds < 1e-6:
                    raise InputError(f"{name} is 0. Leave it empty if it is not known.")
                failures[name] = DURATION.write(seconds)
        if "probability" in data:
            failures["probability"] = parse_share(data["probability"])
        groups = data.get("risk_group", data.get("srlg", ""))
        groups = map(clean_name, groups if isinstance(groups, list) else re.split("[;,|]", str(groups)))
        return failures | {"risk_group": "; ".join(filter(None, groups)) or None}

    def node(self, data: Attributes, coordinates: Coordinates) -> dict[str, Any]:
        """Return a node's roles, position and failure attributes."""
        kind = str(data.get("kind", "")).strip().lower()
        properties = self._failures(data) | {
            "server": kind in ("server", "host") or _is_true(data.get("server")),
            "gateway": kind == "gateway" or _is_true(data.get("gateway")),
            "forwards": _is_true(data.get("forwards")),
        }
        if properties["server"] and properties["gateway"]:
            raise InputError("it is both a server and a gateway. A gateway is a switch.")
        if kind not in ("", "server", "host", "switch", "gateway"):
            properties["type"] = clean_name(data["kind"])
        if position := position_in(data, coordinates):
            x, y = (as_number(value, "a coordinate") for value in position)
            if coordinates == "degrees" and (abs(x) > 360 or abs(y) > 90):
                raise InputError(
                    f"longitude {x}, latitude {y} is not on the globe. Call the two x_km and y_km, or x and y."
                )
            if max(abs(x), abs(y)) > 1e12:
                raise InputError(f"{x}, {y} is too far out for a place.")
            properties.update(x=x, y=y)
        return properties

    def link(self, data: Attributes) -> dict[str, Any]:
        """Return a link's name, quantities, cost and failure attributes."""
        if not data:
            return {}
        properties = self._failures(data) | {"name": clean_name(data.get("name", "")) or None}
        properties |= {name: self._quantity(name, data) for name in ("length", "delay", "capacity")}
        if key := next((key for key in ("cost", "weight") if key in data), None):
            properties["cost"] = cost = as_number(data[key], key)
            if not 0 < cost < 1e30:
                raise InputError(f"{key} is {data[key]}, but a routing cost must be more than 0.")
            if key == "weight":
                self._has_weights = True
        return properties
