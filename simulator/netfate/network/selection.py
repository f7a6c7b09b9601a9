"""Selection of elements by class, name, attribute or position."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.diagnostics import warn
from netfate.errors import InputError, listing, nearest, plural, suggestion, under
from netfate.network.elements import Elements
from netfate.network.geometry import distance, distance_to_lines
from netfate.network.inline import Point
from netfate.settings import AS_WRITTEN, Extent, Name, Settings, Value, read_by, read_name

CLASSES = ("links", "switches", "servers", "gateways", "nodes", "controllers", "components")


def _read_centre(written: Any) -> Point | str:
    return Point.model_validate(written) if isinstance(written, Mapping) else read_name(written)


class Disc(Settings):
    """The nodes within a distance of a centre, and the links that pass within that distance."""

    centre: Annotated[Point | str, read_by(_read_centre, Name, Point), AS_WRITTEN]
    """The name of a node, or a pair of coordinates."""
    radius: Extent
    """The distance from the centre, such as 50km."""


class _WithDisc(Settings):
    """A wrapper that puts the key `disc` into the path of a disc's validation errors."""

    disc: Disc


def _read_selector(written: Any) -> Any:
    if isinstance(written, list):
        return [read_name(name) for name in written]
    if not isinstance(written, Mapping):
        return read_name(written)
    for key, wanted in written.items():
        if key == "disc":
            _WithDisc.model_validate({key: wanted})
        elif not all(isinstance(value, Value) for value in (wanted if isinstance(wanted, list) else [wanted])):
            raise InputError("give the attribute's value, or a list of values.", str(key))
    return dict(written)


Selector = Annotated[Any, read_by(_read_selector, Name, list[Name], dict[str, Value | list[Value] | Disc])]


def select(elements: Elements, selector: Selector) -> Ints:
    """Return the elements that a selector matches, each once. Raise `InputError` if it matches none.

    A list gives its elements in the order named. Any other selector gives them in the order of their indices.
    """
    if isinstance(selector, list):
        named: list[int] = []
        for index, name in enumerate(selector):
            with under(index):
                named += (elements.named(name) if name in elements else select(elements, name)).tolist()
        selected: Ints = np.array(list(dict.fromkeys(named)), int)
    elif isinstance(selector, dict):
        selected = _by_attributes(elements, selector)
    elif selector in CLASSES or (selector.lower() in CLASSES and selector not in elements):
        selected = _by_class(elements, selector.lower())
    elif selector not in elements and "--" not in selector:
        closest = None if "*" in selector else nearest(selector, [*CLASSES, *elements.names])
        forms = f"Give a name, attributes such as {{tier: edge}}, or one of: {listing(CLASSES)}."
        raise InputError(f"no element is named {selector}. " + (f"Did you mean {closest}?" if closest else forms))
    else:
        selected = elements.named(selector)
    if not len(selected):
        raise InputError(f"{selector or 'this'} matches nothing in this network.")
    return selected


def select_switches(elements: Elements, selector: Selector) -> list[int]:
    """Return the switches that a selector matches, sorted.

    A selector by attributes may also match other elements, which are dropped. Any other must match only switches.
    """
    selected = select(elements, selector).tolist()
    others = [element for element in selected if element not in elements.nodes or elements.network.is_server[element]]
    if others and (not isinstance(selector, dict) or len(others) == len(selected)):
        raise InputError(f"{elements.names[others[0]]} is a {elements.kinds[others[0]]}, not a switch.")
    return sorted(set(selected) - set(others))


def _by_class(elements: Elements, name: str) -> Ints:
    network = elements.network
    masks = {"switches": ~network.is_server, "servers": network.is_server, "gateways": network.is_gateway}
    if name in masks:
        return np.flatnonzero(masks[name])
    span: range = getattr(elements, name)
    return np.arange(span.start, span.stop)


def _by_attributes(elements: Elements, selector: Mapping[str, Any]) -> Ints:
    """Return the elements that match every key of the selector. A key with a list matches any of its values."""
    chosen = np.full(len(elements), bool(selector))
    for key, wanted in selector.items():
        with under(str(key)):
            if key == "disc":
                chosen &= _in_disc(elements, Disc.model_validate(wanted))
                continue
            texts = [values_in(key, value) for value in elements.attribute(key)]
            present = dict.fromkeys(text for element_texts in texts for text in element_texts)
            accepted = [_text(value) for value in (wanted if isinstance(wanted, list) else [wanted])]
            for text in accepted:
                if text not in present:
                    raise InputError(f"{text} matches nothing: no element has that {key}. {suggestion(text, present)}")
            chosen &= np.array([any(text in accepted for text in element_texts) for element_texts in texts])
    return np.flatnonzero(chosen)


def values_in(key: str, value: Value | None) -> list[str]:
    """Return an attribute's value as a list of texts. Only `risk_group` can give more than one."""
    if value is None:
        return []
    return str(value).split("; ") if key == "risk_group" else [_text(value)]


def _text(value: Value) -> str:
    """Write a value as text for comparison, so that 1, 1.0 and "1" are equal."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _in_disc(elements: Elements, disc: Disc) -> Bools:
    """Return whether each element is a node in the disc, or a link that passes through it."""
    network = elements.network
    if network.coordinates == "drawing":
        raise InputError("a disc needs nodes with coordinates, and this network has none in degrees or kilometres.")
    with under("centre"):
        if isinstance(disc.centre, str):
            centre = network.position[network.node(disc.centre)]
            if np.isnan(centre).any():
                raise InputError(f"{disc.centre} has no coordinates.")
        elif disc.centre.coordinates == network.coordinates:
            centre = np.array(disc.centre.position)
        else:
            raise InputError(
                f"this network is placed by {'x and y' if network.coordinates == 'km' else 'lon and lat'}."
            )
    if unplaced := int(np.isnan(network.position[:, 0]).sum()):
        warn(f"No disc includes the {plural(unplaced, 'node')} without coordinates.")
    a, b = network.position[network.ends[:, 0]], network.position[network.ends[:, 1]]
    inside = np.zeros(len(elements), bool)
    inside[elements.nodes] = distance(centre, network.position, network.coordinates) <= disc.radius
    inside[elements.links] = distance_to_lines(centre, a, b, network.coordinates) <= disc.radius
    return inside
