"""The files that a scenario names."""

import os
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from netfate.errors import InputError
from netfate.files.text import UserFile
from netfate.scenario.document import Document, path_of

_BLOCKS_WITH_FILES = ("topology", "service", "study", "log", "sweep")
_FILE_KEYS = ("file", "node_file")
_KEYS_OF_NAMES = ("attributes", "columns", "nodes", "routes", "select", "links", "servers", "switches", "gateways")
"""Below these keys, `file` would be a name that the user chose, and not a path."""


def map_files(value: Any, change: Callable[[str], str], key: str = "") -> Any:
    """Return a scenario's data with `change` applied to the path of each file. `key` is the key above the value."""
    if isinstance(value, list) and key not in _KEYS_OF_NAMES:
        return [map_files(entry, change, key) for entry in value]
    if isinstance(value, dict) and key not in _KEYS_OF_NAMES:
        inner = (name for name in value if key or name in _BLOCKS_WITH_FILES)
        return value | {name: map_files(value[name], change, path_of(str(name).lower())[-1]) for name in inner}
    return change(value) if isinstance(value, str) and key in _FILE_KEYS else value


def make_paths_absolute(document: Document) -> None:
    """Resolve the path of each file, those in a sweep too, against the folder of the scenario."""
    folder = document.path.parent if document.path else Path()
    document.data = map_files(document.data, lambda file: os.path.abspath(folder / os.path.expanduser(file)))


def file_digests(document: Document) -> dict[str, str]:
    """Return the SHA-256 digest of each file, by its path."""
    digests = {}

    def note(path: str) -> str:
        with suppress(InputError):  # The file's reader will say what is wrong, and where.
            digests[path] = sha256(UserFile(Path(path)).raw).hexdigest()
        return path

    map_files(document.data, note)
    return digests
