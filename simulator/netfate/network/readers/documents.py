"""Access to parsed JSON and YAML of a shape that has not been checked."""

from typing import Any

from netfate.errors import InputError
from netfate.files.yaml import EMPTY_VALUE


def is_blank(value: Any) -> bool:
    return value is None or value is EMPTY_VALUE


def fields(value: Any) -> dict[str, Any]:
    """Return a mapping with its keys in lower case, and without its blank values. Any other value gives no fields."""
    if not isinstance(value, dict):
        return {}
    return {str(key).lower(): item for key, item in value.items() if not is_blank(item)}


def mapping(value: Any, what: str) -> dict[Any, Any]:
    """Return a mapping as it is, and an empty one for a blank value. Refuse any other value, and call it `what`."""
    if not (is_blank(value) or isinstance(value, dict)):
        raise InputError(f"{what} must be a mapping.")
    return {} if is_blank(value) else value


def items(value: Any, what: str) -> list[Any]:
    """Return a list as it is, and an empty one for a blank value. Refuse any other value, and call it `what`."""
    if not (is_blank(value) or isinstance(value, list)):
        raise InputError(f"{what} must be a list.")
    return [] if is_blank(value) else value


def word(value: Any, what: str) -> str:
    """Return a text or a number as text. Refuse any other value, and call it `what`."""
    if not isinstance(value, str | int | float):
        raise InputError(f"{what} is missing." if is_blank(value) else f"{what} must be a text or a number.")
    return str(value).strip()


def is_on(value: Any) -> bool:
    """Return whether a flag is set. The tools read YAML 1.1, in which `yes` and `on` are true."""
    return isinstance(value, str | int) and str(value).lower() in ("true", "yes", "on", "1")


def scalars(data: dict[Any, Any]) -> dict[str, Any]:
    """Return the entries of a mapping whose values are texts or numbers."""
    return {str(key): value for key, value in data.items() if isinstance(value, str | int | float)}
