"""Reading and writing of YAML 1.2. Tags cannot create Python objects."""

import io
import os
import re
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from ruamel.yaml import YAML
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.constructor import DuplicateKeyError, SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from netfate.errors import InputError
from netfate.files.text import MAX_DEPTH, UserFile

MAX_CHARACTERS = 50_000_000
MAX_VALUES = 20_000_000
"""The limit on the values of a document. An alias counts as all the values that it stands for."""
_CHARACTERS_OF_A_VALUE = 100
"""A long text counts as one value for each so many characters."""
EMPTY_VALUE = object()
"""The marker of a value that was left empty. Unlike `null`, it does not ask for the default."""


class _Constructor(SafeConstructor):
    """A constructor that keeps dates, and numbers such as 007 and 1_1, as text."""

    def construct_nothing(self, node: Any) -> Any:
        return None if node.value else EMPTY_VALUE

    def construct_whole_number(self, node: Any) -> Any:
        return node.value if re.fullmatch(r"0\w+|.*_.*", node.value) else self.construct_yaml_int(node)


_Constructor.add_constructor("tag:yaml.org,2002:null", _Constructor.construct_nothing)
_Constructor.add_constructor("tag:yaml.org,2002:int", _Constructor.construct_whole_number)
_Constructor.add_constructor("tag:yaml.org,2002:timestamp", _Constructor.construct_yaml_str)


def parse_yaml(text: str, name: str) -> tuple[Any, Node | None]:
    """Return the data of a text, and its root node, which knows the lines. Errors name the file as `name`."""
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor, yaml.max_depth = _Constructor, MAX_DEPTH
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"it is larger than the limit of {MAX_CHARACTERS / 1e6:.0f} MB for YAML.", origin=name)
    try:
        root = yaml.compose(text)
        if root is not None and _measure(root, {})[0] > MAX_VALUES:
            raise InputError(f"its aliases expand to more than the limit of {MAX_VALUES:,} values.", origin=name)
        return (None if root is None else yaml.constructor.construct_document(root)), root
    except InputError:
        raise
    except (RecursionError, MaxDepthExceededError):
        message = f"it is nested too deeply, past the limit of {MAX_DEPTH} levels, or an alias contains itself."
        raise InputError(message, origin=name) from None
    except MarkedYAMLError as error:
        origin = f"{name}:{error.problem_mark.line + 1}" if error.problem_mark else name
        if isinstance(error, DuplicateKeyError):
            # The library gives the key only inside its message, and goes on to quote both values.
            problem = str(error.problem).partition(" with value")[0]
            raise InputError(f"{problem}. Keep one.", origin=origin) from None
        start = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
        tabs = " Indent with spaces, not tabs." if "\\t" in str(error.problem) else ""
        raise InputError(f"this is not valid YAML: {error.problem}{start}.{tabs}", origin=origin) from None
    except (YAMLError, TypeError, ValueError, LookupError, AssertionError, OverflowError) as error:
        raise InputError(f"this is not valid YAML: {str(error).partition(chr(10))[0]}.", origin=name) from None


_documents: WeakKeyDictionary[UserFile, Any] = WeakKeyDictionary()


def read_yaml(file: UserFile) -> Any:
    """Return the data of a file. Parsing is slow, so it is done once, and callers must not change the data."""
    if file not in _documents:
        _documents[file] = parse_yaml(file.text, str(file.path))[0]
    return _documents[file]


def _measure(node: Node, known: dict[int, tuple[int, int]]) -> tuple[int, int]:
    """Return the number of values in a node, and its depth, with its aliases expanded. `known` memoises them by id."""
    if not isinstance(node, MappingNode | SequenceNode):
        return 1 + len(node.value) // _CHARACTERS_OF_A_VALUE, 0
    if id(node) not in known:
        children = node.value if isinstance(node, SequenceNode) else [part for pair in node.value for part in pair]
        sizes = [_measure(child, known) for child in children]
        known[id(node)] = 1 + sum(count for count, _ in sizes), 1 + max((depth for _, depth in sizes), default=0)
        if known[id(node)][1] > MAX_DEPTH:
            raise RecursionError
    return known[id(node)]


def plain(value: Any) -> Any:
    """Return a deep copy in which mappings, sequences, paths and NumPy values have the types that YAML would give.

    No list or mapping occurs twice in the copy, so changing one key never changes another.
    """
    if isinstance(value, Mapping):
        return {plain(key) if isinstance(key, np.generic) else key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def write_yaml(data: Any) -> str:
    """Return data as YAML text, with its keys in their given order."""
    yaml, out = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = None, 120
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(plain(data), out)
    return out.getvalue()
