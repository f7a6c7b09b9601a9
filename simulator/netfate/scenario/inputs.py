"""The content of a scenario's input files, whether it comes from the disk or from the copies that were saved."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path, PureWindowsPath
from typing import Any

from netfate.diagnostics import warn
from netfate.errors import InputError
from netfate.files.text import UserFile
from netfate.scenario.copies import INPUTS_KEY, SavedFile, file_name
from netfate.scenario.files import map_files

_FOLDERS_ABOVE = 3
"""How far above a result its project's folder may be, as for `results/NAME/earlier-1`."""


class InputFiles:
    """The files of a scenario, each read once. What is studied, digested and saved is therefore the same.

    A path stays the name of its file, also after the file has moved or changed.
    """

    def __init__(self, paths: Iterable[str], saved: Mapping[str, SavedFile], folder: Path | None = None) -> None:
        """Take each file as it was `saved`, or else as it is. `folder` holds the result that saved them."""
        self.lost: dict[str, str] = {}
        """For each saved file whose content cannot be had, a sentence that says why."""
        self.notes: list[str] = []
        """A sentence for each file that has changed, and whose saved content is used."""
        self._contents: dict[str, bytes] = {}
        self._copies: dict[str, SavedFile] = {}
        self._unpacked: dict[str, str] = {}
        for path in paths:
            if path in saved:
                self._recover(path, saved[path], folder)
            else:
                self.read_as_it_is(path)

    def read_as_it_is(self, path: str) -> None:
        with suppress(InputError):  # The file's reader will say what is wrong, and where.
            self._contents[path] = UserFile(Path(path)).raw

    def _recover(self, path: str, saved: SavedFile, folder: Path | None) -> None:
        """Take the file's copy, or else a file with its digest."""
        nearby = {place: content for place in _places(path, folder) if (content := _content_of(place)) is not None}
        same = next((content for content in nearby.values() if saved.matches(content)), None)
        is_changed = not saved.matches(nearby[path]) if path in nearby else bool(nearby) and same is None
        change = f"{next(iter(nearby), path)} has changed since the result was made."
        if (content := saved.content()) is not None:
            self._contents[path], self._copies[path] = content, saved
        elif same is not None:
            self._contents[path] = same
        else:
            copy = "Its saved copy is damaged." if saved.gzip else "The result has no copy of it."
            self.lost[path] = f"{change if is_changed else f'{path} is gone.'} {copy}"
            return
        if is_changed:
            self.notes.append(f"{change} netfate uses the file as it was then, and not as it is now.")

    @property
    def digests(self) -> dict[str, str]:
        """The SHA-256 digest of each file, by its path."""
        return {path: sha256(content).hexdigest() for path, content in self._contents.items()}

    def copies_of(self, paths: Iterable[str]) -> dict[str, Any]:
        """Return the key with which a written scenario carries these files. Without files, return no key."""
        block = {}
        for path in filter(self._contents.__contains__, paths):
            if path not in self._copies:
                self._copies[path] = SavedFile.of(self._contents[path])
            if not self._copies[path].gzip:
                warn(f"{file_name(path)} is too large to be saved with the result. Keep it beside result.json.")
            block[path] = self._copies[path]._asdict()
        return {INPUTS_KEY: block} if block else {}

    def readable(self, scenario: dict[str, Any]) -> dict[str, Any]:
        """Return a scenario's data with the paths at which the readers find the files' content."""
        return map_files(scenario, self.place_of)

    def place_of(self, path: str) -> str:
        """Return the path itself if the file there has the content, and otherwise that of a temporary copy."""
        if path not in self._contents:
            if path in self.lost:
                raise InputError(f"{self.lost[path]} Put the file as it was beside the result.")
            return path
        if _content_of(path) == self._contents[path]:
            return path
        if not os.path.exists(self._unpacked.get(path, "")):
            self._unpacked[path] = self._unpack(path)
        return self._unpacked[path]

    def _unpack(self, path: str) -> str:
        """Write a file to a new private folder. Of its path, only the name is used: it tells the file's format."""
        folder, name = tempfile.mkdtemp(prefix="netfate-"), file_name(path).replace("\0", "").replace(":", "")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        copy = Path(folder, name if name.strip(". ") else "file")
        copy.write_bytes(self._contents[path])
        return str(copy)

    def named(self, scenario: dict[str, Any]) -> dict[str, Any]:
        """Undo `readable`."""
        paths = {copy: path for path, copy in self._unpacked.items()}
        return map_files(scenario, lambda place: paths.get(place, place))

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Make any `InputError` of the block name the files, and not their temporary copies."""
        try:
            yield
        except InputError as error:
            for path, copy in self._unpacked.items():
                error.message, error.origin = error.message.replace(copy, path), error.origin.replace(copy, path)
            raise


def _places(path: str, folder: Path | None) -> Iterator[str]:
    """Yield a file's old path, and those that it may have if its project has moved together with the result."""
    yield path
    if folder:
        folder, parts = Path(os.path.abspath(folder)), PureWindowsPath(path).parts
        for above in [folder, *folder.parents][: 1 + _FOLDERS_ABOVE]:
            yield from (str(above.joinpath(*parts[start:])) for start in range(1, len(parts)))


def _content_of(path: str) -> bytes | None:
    """Return the bytes of a regular file. A pipe or a device is never opened."""
    with suppress(InputError):
        if os.path.isfile(path):
            return UserFile(Path(path)).raw
    return None
