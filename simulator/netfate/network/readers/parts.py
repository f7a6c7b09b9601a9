"""The choice of one part of a file, such as a page or a layer, with the option `sheet`."""

from collections.abc import Mapping, Sequence

from netfate.errors import InputError, listing, suggestion
from netfate.files.text import option


def named_part(noun: str, names: Sequence[str], sheet: str) -> int:
    """Return the index of the part that has this name, or else this number, counted from 1."""
    matches = [index for index, name in enumerate(names) if name.strip() == sheet.strip()]
    if len(matches) > 1:
        numbers = listing(str(index + 1) for index in matches)
        raise InputError(f"several {noun}s are named {sheet}. Choose one by its number: {numbers}.")
    if not (matches := matches or [index for index in range(len(names)) if str(index + 1) == sheet]):
        choices = (name or str(number) for number, name in enumerate(names, 1))
        raise InputError(f"no {noun} is named {sheet}. {suggestion(sheet, choices)}")
    return matches[0]


def refuse_several(noun: str, names: Sequence[str], sizes: Mapping[int, str]) -> InputError:
    """Return the error for a file in which several parts could be the network. `sizes` describes each of those."""
    parts = listing(f"{names[index] or index + 1} ({size})" for index, size in sizes.items())
    return InputError(f"several {noun}s have a network: {parts}. Choose one with {option('sheet')}.")
