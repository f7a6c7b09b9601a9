"""What a result records of its inputs: a digest of each under `versions`, and a copy of each file in its scenario."""

import base64
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from hashlib import sha256
from importlib.resources import files
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple, Self

from netfate.errors import InputError

INPUTS_KEY = "inputs"
"""The key of a written scenario that holds the copies, by the path that each file had."""
_MAX_BYTES, _MAX_COMPRESSED_BYTES = 250_000_000, 25_000_000
_GZIP = 16 + zlib.MAX_WBITS
_SHORT_DIGEST = 12


class SavedFile(NamedTuple):
    """An input file as it was when a result or a scenario was written."""

    sha256: str
    """The digest of the file, or the start of it."""
    gzip: str = ""
    """The compressed file in Base64. It is empty if the file was too large, or if the first release saved it."""

    @classmethod
    def of(cls, content: bytes) -> Self:
        digest = sha256(content).hexdigest()
        if len(content) > _MAX_BYTES or len(packed := zlib.compress(content, wbits=_GZIP)) > _MAX_COMPRESSED_BYTES:
            return cls(digest)
        return cls(digest, base64.b64encode(packed).decode())

    def matches(self, content: bytes) -> bool:
        return sha256(content).hexdigest().startswith(self.sha256)

    def content(self) -> bytes | None:
        """Return the bytes of the copy, or None if there is no copy or it is damaged."""
        try:
            content = zlib.decompressobj(_GZIP).decompress(base64.b64decode(self.gzip), _MAX_BYTES)
        except (ValueError, zlib.error):
            return None
        return content if self.gzip and self.matches(content) else None


def file_name(path: str) -> str:
    """Return the last part of a path of any operating system."""
    return PureWindowsPath(path).name


def read_copies(block: Any) -> dict[str, SavedFile]:
    """Read the value of the key `inputs`."""
    try:
        copies = {path: SavedFile(**entry) for path, entry in ({} if block is None else block).items()}
        if all(isinstance(text, str) for path, copy in copies.items() for text in (path, *copy)):
            return copies
    except (AttributeError, TypeError):
        pass
    raise InputError("netfate writes this key, with copies of the input files. It is damaged. Remove it.", INPUTS_KEY)


def _version_keys(paths: Collection[str]) -> dict[str, str]:
    """Return the entry of `versions` for each file. It has the file's name, or its path if two files share the name."""
    counts = Counter(map(file_name, paths))
    return {path: f"file {file_name(path) if counts[file_name(path)] == 1 else path}" for path in paths}


def file_versions(digests: Mapping[str, str]) -> dict[str, str]:
    """Return the entries of `versions` for files with these digests."""
    return {key: digests[path][:_SHORT_DIGEST] for path, key in _version_keys(digests).items()}


def files_in_versions(paths: Collection[str], versions: Mapping[str, str]) -> dict[str, SavedFile]:
    """Return what a result's `versions` record of these files."""
    return {path: SavedFile(versions[key]) for path, key in _version_keys(paths).items() if key in versions}


def catalog_versions(names: Iterable[str]) -> dict[str, str]:
    """Return the entries of `versions` for those of these networks that the installed catalog has."""
    paths = {name: Path(str(files("topohub") / "data"), f"{name}.json") for name in names}
    return {
        f"catalog {name}": sha256(path.read_bytes()).hexdigest()[:_SHORT_DIGEST]
        for name, path in paths.items()
        if path.is_file()
    }


def catalog_changes(versions: Mapping[str, str]) -> list[str]:
    """Return a sentence for each network of a result that the installed catalog gives differently."""
    names = [key.removeprefix("catalog ") for key in versions if key.startswith("catalog ")]
    installed = catalog_versions(names)
    return [
        f"The catalog's {name} has changed since the result was made with topohub {versions.get('topohub')}."
        for name in names
        if installed.get(f"catalog {name}") != versions[f"catalog {name}"]
    ]
