"""Bad input, and how to say where it is and what was probably meant."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice

Key = str | int


class InputError(ValueError):
    """Something that the user gave cannot be used. The text of the error names the file, the place and the cause.

    Attributes
    ----------
    message : str
        The cause, and what to do about it.
    where : tuple of str and int
        The path of keys to the value in the scenario.
    origin : str
        The file and line, or the option. It is empty for a scenario that was given as a dict.

    Examples
    --------
    >>> import netfate
    >>> try:
    ...     netfate.Scenario({"topology": {"links": ["a--b"]}, "study": {"kind": "timeline", "horizon": 30}})
    ... except netfate.InputError as error:
    ...     print(error)
    study.horizon: 30 has no unit. Write 30h for hours, or 30s for seconds.
    """

    def __init__(self, message: str, *where: Key, origin: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.where = where
        self.origin = origin

    def __str__(self) -> str:
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.where).removeprefix(".")
        return ": ".join(part for part in (self.origin, path, self.message) if part)


class EmulationError(RuntimeError):
    """The machine, or a program on it, did not do what an emulation needs.

    Examples
    --------
    >>> import netfate
    >>> issubclass(netfate.EmulationError, RuntimeError)
    True
    """


@contextmanager
def under(*keys: Key) -> Iterator[None]:
    """Place any `InputError` raised inside below these scenario keys."""
    try:
        yield
    except InputError as error:
        if not error.origin:
            error.where = (*keys, *error.where)
        raise


def listing(names: Iterable[str], limit: int = 12) -> str:
    """Join the first few names with commas, and say if there are more."""
    shown = list(islice(names, limit + 1))
    return ", ".join(shown[:limit]) + (" and more" if len(shown) > limit else "")


def nearest(word: object, choices: Iterable[str]) -> str | None:
    """Return the choice that was probably meant, if any is close."""
    known = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(word).lower(), known, n=1, cutoff=0.7)
    return known[close[0]] if close else None


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or else the first few choices."""
    known = {choice.lower(): choice for choice in choices}.values()
    if meant := nearest(word, known):
        return f"Did you mean {meant}?"
    return f"Choose from: {listing(known, 20)}." if known else "There is none to choose from."


def plural(count: int, noun: str) -> str:
    """Write a count with its noun, as in `1 link`, `1,200 links`, `2 switches`."""
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("ch") else "s")


def printable(text: str) -> str:
    """Spell out the control characters of a text, so that a name cannot act on a terminal or break a figure."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def tidy(text: str) -> str:
    """Remove what cannot be seen in a name or a cell: spaces at its ends, and differences in how accents are coded."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\u200e\u200f]", "", text).replace("\xa0", " ")).strip()
