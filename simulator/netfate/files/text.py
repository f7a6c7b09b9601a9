"""The one place where a user's file is opened and decoded."""

import codecs
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from netfate.diagnostics import warn
from netfate.errors import InputError

MOST_BYTES, MOST_DEPTH, MOST_RECORDS = 1_000_000_000, 100, 10_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def option(key: str, flag: str = "") -> str:
    """How a message names what settles a doubt."""
    return f"{key} (--{flag or key} on the command line)"


class UserFile:
    """A file that a user gave. A doubtful assumption about it gives a warning, and a safe one goes into `notes`."""

    def __init__(
        self, path: Path, encoding: str | None = None, most_bytes: int = MOST_BYTES, has_encoding_option: bool = True
    ) -> None:
        self._has_encoding_option = has_encoding_option
        self.path, self._encoding, self._most_bytes = path, encoding, most_bytes
        self.notes: list[str] = []

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(message, origin=f"{self.path}:{line}" if line else str(self.path))

    def error_at(self, message: str, position: int) -> InputError:
        return self.error(message, self.text.count("\n", 0, position) + 1)

    @contextmanager
    def placing(self, line: int | None = None) -> Iterator[None]:
        """Errors that have no place yet get this one."""
        try:
            yield
        except InputError as error:
            raise (error if error.origin else self.error(str(error), line)) from None

    def check_count(self, count: int, what: str) -> None:
        if count > MOST_RECORDS:
            raise self.error(f"it has {count:,} {what}, and the limit is {MOST_RECORDS:,}.")

    @cached_property
    def raw(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                size = self.path.stat().st_size
                raw = b"" if size > self._most_bytes else file.read(size + 1 if size else self._most_bytes + 1)
        except (OSError, ValueError) as error:
            raise self.error(f"cannot be read: {getattr(error, 'strerror', error)}.") from None
        if max(size, len(raw)) > self._most_bytes:
            raise self.error(f"it is larger than the limit of {self._most_bytes / 1e6:,.0f} MB.")
        return raw

    @cached_property
    def text(self) -> str:
        """With plain line feeds."""
        if self.raw.startswith((b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise self.error("this is an archive or a workbook of a kind not read here. Unpack it, or save it as CSV.")
        text = self._decoded().replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise self.error("this is not a text file.")
        return text

    def _decoded(self) -> str:
        raw, start = self.raw, self.raw[:400]
        known = next((name for mark, name in _MARKS if raw.startswith(mark)), self._encoding)
        if not known and start.count(0) > len(start) / 4:
            known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", start)
        guesses = ["utf-8", *([declared[1].decode()] if declared else []), "cp1252"]
        position = None
        for name in [known] if known else guesses:
            try:
                text = raw.decode(name)
            except (LookupError, ValueError) as error:
                position = getattr(error, "start", position)
                if name == "utf-8" and not known and re.search(rb"\xc3[\x80-\xbf]|\xe2\x80", raw):
                    break  # partly UTF-8, which no code page would read rightly
                continue
            if not known and name is guesses[-1]:
                example = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
                other_way = f", or name its {option('encoding')}" if self._has_encoding_option else ""
                warn(
                    f"It is not UTF-8, and is read as Windows-1252, which gives {example and example[0]}. "
                    f"If that is wrong, save it as UTF-8{other_way}."
                )
            return text
        if position is None:
            raise self.error(f"{known} is not an encoding. Some are: utf-8, cp1250, cp1251, cp1252, shift-jis.")
        message = f"this is not {known or 'UTF-8'} text. Save it as UTF-8, or name its {option('encoding')}."
        raise self.error(message, raw.count(b"\n", 0, position) + 1)

    def json(self) -> Any:
        """One value, or one on each line as a list."""
        text, decoder, values, position = self.text, json.JSONDecoder(object_pairs_hook=self._pairs), [], 0
        self.check_count(text.count("{"), "objects")
        try:
            while more := _NOT_SPACE.search(text, position):
                value, position = decoder.raw_decode(text, more.start())
                values.append(value)
        except RecursionError:
            raise self.error("it is nested past the limit.") from None
        except ValueError as error:
            raise self.error(
                f"this is not valid JSON: {getattr(error, 'msg', error)}.", getattr(error, "lineno", None)
            ) from None
        return values[0] if len(values) == 1 else values

    @staticmethod
    def _pairs(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(own := dict(pairs)) < len(pairs):
            raise ValueError(f"an object has one of these keys twice: {', '.join(own)}")
        return own


_NOT_SPACE = re.compile(r"\S")
