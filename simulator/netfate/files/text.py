"""The one place where a user's file is opened and decoded."""

import codecs
import json
import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any

from netfate.diagnostics import warn
from netfate.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_DEPTH = 100
"""The limit on the levels of nesting, in any format."""
MAX_RECORDS = 10_000_000
"""The limit on the rows, objects or links of one file."""

_ZIP_SIGNATURE = b"PK\x03\x04"
"""The first bytes of a zip archive, and so of an xlsx workbook."""
_GZIP_SIGNATURE = b"\x1f\x8b"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_NOT_SPACE = re.compile(r"\S")

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


_has_flags: ContextVar[bool] = ContextVar("has_flags", default=False)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Let the messages of a block name flags. Only `fit` and `inspect` have flags for reading a file."""
    token = _has_flags.set(True)
    try:
        yield
    finally:
        _has_flags.reset(token)


def option(key: str, flag: str = "") -> str:
    """Return the words with which a message names an option for reading a file, as a flag or as a scenario's key."""
    return f"{key} (--{flag or key} on the command line)" if _has_flags.get() else f"{key} (a key next to file)"


def choosing(key: str, flag: str, values: Mapping[str, str]) -> str:
    """Return an option with these values, ready to paste into the command line or into the scenario."""
    if _has_flags.get():
        return " ".join(f"--{flag} {shlex.quote(f'{name}={value}')}" for name, value in values.items())
    return f"{key}: {json.dumps(dict(values), ensure_ascii=False)}"


def setting(key: str, value: bool | str) -> str:
    """Return an option with one value, ready to paste into the command line or into the scenario."""
    if not _has_flags.get():
        return f"{key}: {json.dumps(value, ensure_ascii=False)}"
    return f"--{key} {shlex.quote(value)}" if isinstance(value, str) else f"--{'' if value else 'no-'}{key}"


class UserFile:
    """A file that a user gave. An assumption about it that may be wrong gives a warning."""

    def __init__(self, path: Path, encoding: str | None = None, has_encoding_option: bool = True) -> None:
        self.path, self._encoding = path, encoding
        self._has_encoding_option = has_encoding_option
        """Whether the user can name this file's encoding, so that a message may suggest it."""
        self.notes: list[str] = []
        """Sentences that say how the file was read. Unlike warnings, they describe safe assumptions."""
        self.has_parts = False
        """Whether a reader found several tables, pages or layers, among which the option `sheet` chooses."""

    def error(self, message: str, line: int | None = None) -> InputError:
        """Return an error that names this file, and the line if one is given."""
        return InputError(message, origin=f"{self.path}:{line}" if line else str(self.path))

    def error_at(self, message: str, position: int) -> InputError:
        """Return an error that names the line of the character at `position` in the text."""
        return self.error(message, self.text.count("\n", 0, position) + 1)

    @contextmanager
    def locating_errors(self, line: int | None = None) -> Iterator[None]:
        """Add this file and line to any `InputError` of the block that has no origin yet."""
        try:
            yield
        except InputError as error:
            raise (error if error.origin else self.error(str(error), line)) from None

    def check_count(self, count: int, what: str) -> None:
        """Refuse the file if it has too many records. `what` is their noun in the plural."""
        if count > MAX_RECORDS:
            raise self.error(f"it has {count:,} {what}, and the limit is {MAX_RECORDS:,}.")

    @cached_property
    def raw(self) -> bytes:
        """The bytes of the file. A file that is too large raises `InputError`."""
        try:
            with self.path.open("rb") as file:
                size = self.path.stat().st_size
                # A pipe reports a size of 0, so it is read up to the limit.
                raw = b"" if size > MAX_BYTES else file.read(size + 1 if size else MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            raise self.error(f"cannot be read: {getattr(error, 'strerror', error)}.") from None
        if max(size, len(raw)) > MAX_BYTES:
            raise self.error(f"it is larger than the limit of {MAX_BYTES / 1e6:,.0f} MB.")
        return raw

    @property
    def is_workbook(self) -> bool:
        return self.raw.startswith(_ZIP_SIGNATURE)

    @cached_property
    def text(self) -> str:
        """The decoded text, in which every line ends with a line feed alone."""
        if self.raw.startswith((_GZIP_SIGNATURE, _ZIP_SIGNATURE, _XLS_SIGNATURE)):
            raise self.error("this is an archive or a workbook of a kind not read here. Unpack it, or save it as CSV.")
        text = self._decode().replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise self.error("this is not a text file.")
        return text

    def _decode(self) -> str:
        """Decode the bytes by their byte order mark, or else by the encoding that the user named, or else by a guess.

        The guess is UTF-16 if many bytes are zero. Otherwise the guesses are UTF-8, the encoding of an XML declaration,
        and Windows-1252 with a warning, in this order.
        """
        raw, start = self.raw, self.raw[:400]
        known = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), self._encoding)
        if not known and start.count(0) > len(start) / 4:
            known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", start)
        guesses = ["utf-8", *([declared[1].decode()] if declared else []), "cp1252"]
        error_position = None
        other_way = f", or name its {option('encoding')}" if self._has_encoding_option else ""
        for attempt, name in enumerate([known] if known else guesses, 1):
            try:
                text = raw.decode(name)
            except (LookupError, ValueError) as error:
                error_position = getattr(error, "start", error_position)
                if name == "utf-8" and not known and re.search(rb"\xc3[\x80-\xbf]|\xe2\x80", raw):
                    break  # The file is partly UTF-8, so no code page would read it correctly.
                continue
            if not known and attempt == len(guesses):
                example = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
                warn(
                    f"It is not UTF-8, and is read as Windows-1252, which gives {example and example[0]}. "
                    f"If that is wrong, save it as UTF-8{other_way}."
                )
            return text
        if error_position is None:
            raise self.error(f"{known} is not an encoding. Some are: utf-8, cp1250, cp1251, cp1252, shift-jis.")
        message = f"this is not {known or 'UTF-8'} text. Save it as UTF-8{other_way}."
        raise self.error(message, raw.count(b"\n", 0, error_position) + 1)

    def json(self) -> Any:
        """Parse the text as JSON. If it has several values, as in JSON Lines, return them as a list."""
        text, decoder, values, position = self.text, json.JSONDecoder(object_pairs_hook=self._unique_keys), [], 0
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
    def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        """Build a JSON object, and refuse one that has a key twice."""
        if len(mapping := dict(pairs)) < len(pairs):
            raise ValueError(f"an object has one of these keys twice: {', '.join(mapping)}")
        return mapping
