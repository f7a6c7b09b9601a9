"""Search for names by the regular expressions of a file, within a limit on the work."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Annotated

from pydantic import StringConstraints, TypeAdapter

from netfate.errors import InputError

MAX_STEPS = 5_000_000
"""The limit on the elements that a file's templates make, and the names that its patterns test, together."""
MAX_NAME = 500
"""The limit on the characters of a pattern, and of a name that a template makes."""
_STEPS_TO_COMPILE = 100
_LITERAL = re.compile(r"[^\\.^$*+?{}\[\]|()]*")


class Budget:
    """The work that is left for one file. A few lines of templates can stand for any number of elements."""

    def __init__(self) -> None:
        self._left = MAX_STEPS

    def spend(self, steps: int) -> None:
        self._left -= steps
        if self._left < 0:
            raise InputError(f"its ranges, templates and patterns expand past the limit of {MAX_STEPS:,} steps.")


def short(text: str) -> str:
    """Return a name or a pattern, and refuse one that is too long."""
    if len(text) > MAX_NAME:
        raise InputError(f"{text[:30]}... is longer than the limit of {MAX_NAME} characters.")
    return text


@lru_cache(256)
def matcher(pattern: str) -> Callable[[str], bool]:
    """Return a test of whether a text starts with a match.

    It uses pydantic's engine, which takes linear time. Python's own can take exponential time.
    """
    constraint = StringConstraints(pattern=f"^(?:{short(pattern)})")
    try:
        return TypeAdapter(Annotated[str, constraint]).validator.isinstance_python
    except Exception:  # pydantic does not export the class of this error.
        raise InputError(
            f"{pattern} is not a regular expression that netfate reads. It does not read lookarounds or backreferences."
        ) from None


class NameIndex:
    """Names, sorted so that a pattern is tested only against those that start as it does."""

    def __init__(self, names: Iterable[str], budget: Budget) -> None:
        self._order = {name: index for index, name in enumerate(names)}
        self._sorted, self._budget = sorted(self._order), budget
        self._found: dict[str, list[str]] = {}

    def matching(self, pattern: str) -> list[str]:
        """Return the names that start with a match, in their first order."""
        if pattern not in self._found:
            self._found[pattern] = sorted(self._search(pattern), key=self._order.__getitem__)
        self._budget.spend(1 + len(self._found[pattern]))
        return self._found[pattern]

    def _search(self, pattern: str) -> list[str]:
        body = pattern.removeprefix("^")
        prefix = _LITERAL.findall(body)[0]
        rest = body[len(prefix) :]
        if rest == "$":
            return [prefix] if prefix in self._order else []
        if "|" in rest:
            prefix = ""
        elif rest.startswith(("*", "?", "{")):
            prefix = prefix[:-1]
        names = self._sorted[bisect_left(self._sorted, prefix) : bisect_left(self._sorted, prefix + "\U0010ffff")]
        if not rest:
            return names
        self._budget.spend(_STEPS_TO_COMPILE + len(names))
        return list(filter(matcher(pattern), names))
