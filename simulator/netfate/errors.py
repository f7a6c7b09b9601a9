"""Bad input, and how to say where it is and what was probably meant."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice

Key = str | int


class InputError(ValueError):
    """Something that the user gave cannot be used.

    `where` is the path of keys to it in the scenario, and `origin` the file and line, once they are known.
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
    """The machine, or a program on it, did not do what an emulation needs."""


@contextmanager
def under(*keys: Key) -> Iterator[None]:
    """Place any `InputError` raised inside below these scenario keys."""
    try:
        yield
    except InputError as error:
        if not error.origin:
            error.where = (*keys, *error.where)
        raise


def listing(names: Iterable[str], most: int = 12) -> str:
    """The first few names, with commas."""
    shown = list(islice(names, most + 1))
    return ", ".join(shown[:most]) + (" and more" if len(shown) > most else "")


def nearest(word: object, choices: Iterable[str]) -> str | None:
    """The choice that was probably meant, if any is close."""
    known = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(word).lower(), known, n=1, cutoff=0.7)
    return known[close[0]] if close else None


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else the first few."""
    known = {choice.lower(): choice for choice in choices}.values()
    if meant := nearest(word, known):
        return f"Did you mean {meant}?"
    return f"Choose from: {listing(known, 20)}." if known else "There is none to choose from."


def plural(count: int, noun: str) -> str:
    """`1 link`, `1,200 links`, `2 switches`."""
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("ch") else "s")


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a name cannot act on a terminal or break a figure."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def tidy(text: str) -> str:
    """A name or a cell without what cannot be seen: spaces at its ends, and the way in which accents are composed."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\u200e\u200f]", "", text).replace("\xa0", " ")).strip()
