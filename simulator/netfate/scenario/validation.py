"""Pydantic's validation errors, reworded for the user."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from netfate.errors import InputError, suggestion

_EXPECTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "string_type": "text",
    "list_type": "a list, written [a, b] or with a dash before each entry",
    "dict_type": "names with values, written {name: value}",
}
_LIMITS = {"gt": "more than", "ge": "at least", "le": "at most"}
_MISSING = {"study": " Add one, such as study: {kind: timeline, horizon: 1y}."}


def to_input_error(error: ValidationError) -> InputError:
    """Return the first validation error as an `InputError`, with the path of its key."""
    details = error.errors()[0]
    where = [key for key in details["loc"] if key != "[key]"]
    if isinstance(cause := details.get("ctx", {}).get("error"), InputError):
        return InputError(cause.message, *where, *cause.where)
    if "attributes" in where[:-2]:
        return InputError("an attribute holds text, a number, true or false.", *where[:-1])
    return InputError(_message(details), *where)


def _message(details: ErrorDetails) -> str:
    kind, given, context = details["type"], details["input"], details.get("ctx", {})
    if kind == "missing":
        return "this key is missing." + _MISSING.get(str(details["loc"][-1]), " Add it.")
    if given is None:
        return "this key has no value. Give it one, or remove it."
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}, not {given!r}."
    if kind == "literal_error":
        return f"{given} is not known. {suggestion(given, context['expected'].split(chr(39))[1::2])}"
    if kind == "too_short":
        return "this cannot be empty."
    for key, words in _LIMITS.items():
        if key in context:
            return f"this must be {words} {context[key]:,}, not {given}."
    return f"{details['msg']}."
