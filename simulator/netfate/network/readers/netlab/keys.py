"""netlab's dotted keys, in which `a.b: 1` stands for `a: {b: 1}`."""

from collections.abc import Callable
from typing import Any

from netfate.network.readers.documents import is_blank


def undotted(value: Any, spell: Callable[[str], str] = str) -> dict[str, Any]:
    """Return a mapping whose own keys have no dots, though those of its values may. Any other value has no keys."""
    result: dict[str, Any] = {}
    for key, item in value.items() if isinstance(value, dict) else ():
        first, dot, rest = str(key).partition(".")
        head = spell(first)
        if dot or isinstance(item, dict):
            if not isinstance(result.get(head), dict):
                result[head] = {}
            result[head].update({rest: item} if dot else item)
        elif not (is_blank(item) and head in result):
            result[head] = item
    return result


def settings(value: Any) -> dict[str, Any]:
    """Return a mapping whose own keys have no dots, and are in lower case."""
    return undotted(value, str.lower)


def setting(value: Any, *path: str) -> Any:
    """Return the value at a path of keys, or None if there is none."""
    for key in path:
        value = settings(value).get(key)
    return None if is_blank(value) else value


def as_list(value: Any) -> list[Any]:
    """Return a list as it is. netlab also takes a single value for a list of one."""
    return value if isinstance(value, list) else [] if is_blank(value) else [value]
