"""The keys of a scenario that name files."""

import os
from collections.abc import Callable, Container, Mapping
from typing import Any

from netfate.scenario.document import Document, path_of

_BLOCKS_WITH_FILES = ("topology", "service", "study", "log", "sweep")
_FILE_KEYS = ("file", "node_file")
_KEYS_OF_NAMES = (
    *("attributes", "columns", "skip", "units"),
    *("nodes", "routes", "select", "links", "servers", "switches", "gateways"),
)
"""Below these keys, `file` would be a name that the user chose, and not a path."""


def map_files(value: Any, change: Callable[[str], str], key: str = "") -> Any:
    """Return a scenario's data with `change` applied to the path of each file. `key` is the key above the value."""
    if isinstance(value, list) and key not in _KEYS_OF_NAMES:
        return [map_files(entry, change, key) for entry in value]
    if isinstance(value, dict) and key not in _KEYS_OF_NAMES:
        inner = (name for name in value if key or str(name).lower() in _BLOCKS_WITH_FILES)
        return value | {name: map_files(value[name], change, path_of(str(name).lower())[-1]) for name in inner}
    return change(value) if isinstance(value, str) and key in _FILE_KEYS else value


def files_of(scenario: Mapping[str, Any]) -> list[str]:
    """Return the path of each file that a scenario names, those in a sweep too."""
    paths: dict[str, str] = {}
    map_files(dict(scenario), lambda path: paths.setdefault(path, path))
    return list(paths)


def absolute(path: str, document: Document) -> str:
    """Resolve a path against the folder of the scenario."""
    return os.path.abspath(os.path.join(document.path.parent if document.path else "", os.path.expanduser(path)))


def make_paths_absolute(document: Document, saved: Container[str]) -> None:
    """Resolve the path of each file. A path that was `saved` stays, since it may be one of another operating system."""
    document.data = map_files(document.data, lambda path: path if path in saved else absolute(path, document))
