"""A scenario's text: YAML in and out, changes from the command line, and the line that each key stands on."""

import codecs
import io
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from ruamel.yaml.constructor import DuplicateKeyError, SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from netfate.errors import InputError, Key, suggestion

MOST_VALUES = 20_000_000
"""In a scenario, counting an alias as all that it stands for."""
_NAMED: dict[tuple[Key, ...], str] = {("planes",): "plane", ("workload", "policies"): "policy"}

_FORGOTTEN = object()
"""A value left empty. Unlike `null`, it is not taken to ask for the default."""


class _Constructor(SafeConstructor):
    """Keeps as text what YAML would turn into something else: dates, and numbers such as 007 and 1_1."""

    def construct_nothing(self, node: Any) -> Any:
        return None if node.value else _FORGOTTEN

    def construct_whole_number(self, node: Any) -> Any:
        return node.value if re.fullmatch(r"0\w+|.*_.*", node.value) else self.construct_yaml_int(node)


_Constructor.add_constructor("tag:yaml.org,2002:null", _Constructor.construct_nothing)
_Constructor.add_constructor("tag:yaml.org,2002:int", _Constructor.construct_whole_number)
_Constructor.add_constructor("tag:yaml.org,2002:timestamp", _Constructor.construct_yaml_str)


def _parse(text: str, name: str) -> tuple[Any, Node | None]:
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _Constructor
    try:
        root = yaml.compose(text)
        if root is not None and _count(root, {}) > MOST_VALUES:
            raise InputError(f"its aliases expand to more than the limit of {MOST_VALUES:,} values.", origin=name)
        return (None if root is None else yaml.constructor.construct_document(root)), root
    except InputError:
        raise
    except RecursionError:
        raise InputError("it is nested too deeply, or an alias contains itself.", origin=name) from None
    except MarkedYAMLError as error:
        place = f"{name}:{error.problem_mark.line + 1}" if error.problem_mark else name
        if isinstance(error, DuplicateKeyError):
            raise InputError(f"{str(error.problem).split(' with value')[0]}. Keep one.", origin=place) from None
        start = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
        tabs = " Indent with spaces, not tabs." if "\\t" in str(error.problem) else ""
        raise InputError(f"this is not valid YAML: {error.problem}{start}.{tabs}", origin=place) from None
    except (YAMLError, TypeError, ValueError, KeyError) as error:
        raise InputError(f"this is not valid YAML: {str(error).splitlines()[0]}.", origin=name) from None


def _count(node: Node, known: dict[int, int]) -> int:
    if not isinstance(node, MappingNode | SequenceNode):
        return 1
    if id(node) not in known:
        children = node.value if isinstance(node, SequenceNode) else [part for pair in node.value for part in pair]
        known[id(node)] = 1 + sum(_count(child, known) for child in children)
    return known[id(node)]


def read_text(path: Path) -> str:
    """A file in UTF-8, or in UTF-16 with a byte-order mark."""
    try:
        raw = path.read_bytes()
        return raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.", origin=str(path)) from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError("this is not UTF-8 text. Save the file as UTF-8.", origin=f"{path}:{line}") from None


def plain(value: Any) -> Any:
    """A copy made only of what YAML would give, and in which no two places share a list or a mapping."""
    if isinstance(value, Mapping):
        return {plain(key) if isinstance(key, np.generic) else key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def refuse_empty_values(value: Any, *where: Key) -> None:
    if value is _FORGOTTEN:
        raise InputError("this key has no value. Give it one, or remove it.", *where)
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        refuse_empty_values(item, *where, key)


def read_assignment(text: str) -> tuple[str, Any]:
    """The key and the value of `KEY=VALUE`, where the value is YAML."""
    key, equals, value = text.partition("=")
    if not (equals and key.strip() and value.strip()):
        raise InputError("write KEY=VALUE, such as study.horizon=30d.", origin=f"--set {text}")
    return key.strip(), _parse(value, f"--set {key}")[0]


def write_yaml(data: Any) -> str:
    yaml, out = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = None, 120
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(plain(data), out)
    return out.getvalue()


def path_of(dotted: str) -> list[str]:
    """The parts of a key such as `failures[0].mttf`. What follows `sweep.` is a single one."""
    if dotted.startswith("sweep."):
        return dotted.split(".", 1)
    return re.sub(r"\[(\d+)\]", r".\1", dotted).split(".")


@dataclass
class Document:
    """A scenario's data, and where each part of it came from."""

    data: dict[Any, Any]
    path: Path | None = None
    root: Node | None = None
    changed: list[tuple[Key, ...]] = field(default_factory=list)
    swept: dict[tuple[Key, ...], str] = field(default_factory=dict)
    """The keys that a sweep has set, and how it spells them."""

    @classmethod
    def parse(cls, text: str, path: Path) -> "Document":
        data, root = _parse(text, str(path))
        if not isinstance(data, dict):
            raise InputError(
                "this is not a scenario, which has keys such as topology and study. "
                "`netfate examples` lists some to start from.",
                origin=str(path),
            )
        return cls(plain(data), path, root)

    def set(self, dotted: str, value: Any, swept: bool = False) -> None:
        """Set a key such as `planes.sdn.bfd` or `failures[0].mttf`, making any mapping on the way. None removes it."""
        keys: list[Key] = []
        holder: Any = self.data
        *parents, last = path_of(dotted)
        new: list[tuple[Key, ...]] = []
        origin = f"{self.locate(('sweep', dotted)) or 'sweep'}: " * swept + f"cannot set {dotted}"
        for depth, word in enumerate([*parents, last]):
            if isinstance(holder, list) and word.isdecimal() and int(word) < len(holder):
                key: Key = int(word)
            elif isinstance(holder, dict):
                key = next((known for known in holder if str(known) == word), word)
            else:
                has = f"a list of {len(holder)}: name an entry, from [0] on" if isinstance(holder, list) else holder
                raise InputError(f"there is no {word} here, only {has}.", *keys, origin=origin)
            keys.append(key)
            if depth == len(parents) and value is None and isinstance(holder, dict):
                holder.pop(key, None)
            elif depth == len(parents):
                holder[key] = plain(value)
            else:
                if (noun := _NAMED.get(tuple(keys[:-1]))) and isinstance(holder, dict):
                    if isinstance(holder.get(key), str):
                        holder[key] = {"kind": holder[key]}
                    elif key not in holder and last != "kind":
                        hint = suggestion(word, map(str, holder))
                        raise InputError(f"no {noun} is named {word}. {hint}", *keys[:-1], origin=origin)
                elif keys[0] == "planes" and isinstance(holder, dict) and isinstance(holder.get(key), str):
                    holder[key] = {"kind": holder[key]}
                if isinstance(holder, dict) and key not in holder:
                    new.append(tuple(keys))
                    holder[key] = {}
                holder = holder[key]
        if swept:
            self.swept |= dict.fromkeys([*new, tuple(keys)], dotted)
        else:
            self.changed += [*new, tuple(keys)]

    def locate(self, where: Sequence[Key]) -> str:
        """The file and line of a key, or of the nearest one above it that the file has."""
        for keys, dotted in self.swept.items():
            if tuple(where[: len(keys)]) == keys:
                return self.locate(("sweep", dotted))
        if any(tuple(where[: len(keys)]) == keys for keys in self.changed):
            return f"{self.path or 'scenario'} (as overridden)"
        if self.path is None:
            return ""
        node, line = self.root, None
        for key in where:
            if isinstance(node, SequenceNode) and isinstance(key, int) and key < len(node.value):
                marked = node = node.value[key]
            elif isinstance(node, MappingNode) and (pairs := [p for p in node.value if p[0].value == str(key)]):
                marked, node = pairs[-1]
            else:
                break
            line = marked.start_mark.line + 1
        return f"{self.path}:{line}" if line else str(self.path)
