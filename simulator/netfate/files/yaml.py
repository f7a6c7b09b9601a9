"""YAML 1.2 in and out. It builds no objects."""

import io
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.constructor import DuplicateKeyError, SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from netfate.errors import InputError
from netfate.files.text import MOST_DEPTH

MOST_YAML = 50_000_000
MOST_VALUES = 20_000_000
"""In a scenario, counting an alias as all that it stands for."""
FORGOTTEN = object()
"""A value left empty. Unlike `null`, it is not taken to ask for the default."""


class _Constructor(SafeConstructor):
    """Keeps as text what YAML would turn into something else: dates, and numbers such as 007 and 1_1."""

    def construct_nothing(self, node: Any) -> Any:
        return None if node.value else FORGOTTEN

    def construct_whole_number(self, node: Any) -> Any:
        return node.value if re.fullmatch(r"0\w+|.*_.*", node.value) else self.construct_yaml_int(node)


_Constructor.add_constructor("tag:yaml.org,2002:null", _Constructor.construct_nothing)
_Constructor.add_constructor("tag:yaml.org,2002:int", _Constructor.construct_whole_number)
_Constructor.add_constructor("tag:yaml.org,2002:timestamp", _Constructor.construct_yaml_str)


def parse_yaml(text: str, name: str) -> tuple[Any, Node | None]:
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor, yaml.max_depth = _Constructor, MOST_DEPTH
    if len(text) > MOST_YAML:
        raise InputError(f"it is larger than the limit of {MOST_YAML / 1e6:.0f} MB for YAML.", origin=name)
    try:
        root = yaml.compose(text)
        if root is not None and _count(root, {}) > MOST_VALUES:
            raise InputError(f"its aliases expand to more than the limit of {MOST_VALUES:,} values.", origin=name)
        return (None if root is None else yaml.constructor.construct_document(root)), root
    except InputError:
        raise
    except (RecursionError, MaxDepthExceededError):
        message = f"it is nested too deeply, past the limit of {MOST_DEPTH} levels, or an alias contains itself."
        raise InputError(message, origin=name) from None
    except MarkedYAMLError as error:
        place = f"{name}:{error.problem_mark.line + 1}" if error.problem_mark else name
        if isinstance(error, DuplicateKeyError):
            raise InputError(f"{str(error.problem).split(' with value')[0]}. Keep one.", origin=place) from None
        start = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
        tabs = " Indent with spaces, not tabs." if "\\t" in str(error.problem) else ""
        raise InputError(f"this is not valid YAML: {error.problem}{start}.{tabs}", origin=place) from None
    except (YAMLError, TypeError, ValueError, LookupError, AssertionError, OverflowError) as error:
        raise InputError(f"this is not valid YAML: {str(error).partition(chr(10))[0]}.", origin=name) from None


def _count(node: Node, known: dict[int, int]) -> int:
    if not isinstance(node, MappingNode | SequenceNode):
        return 1
    if id(node) not in known:
        children = node.value if isinstance(node, SequenceNode) else [part for pair in node.value for part in pair]
        known[id(node)] = 1 + sum(_count(child, known) for child in children)
    return known[id(node)]


def plain(value: Any) -> Any:
    """A copy made only of what YAML would give, and in which no two places share a list or a mapping."""
    if isinstance(value, Mapping):
        return {plain(key) if isinstance(key, np.generic) else key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def write_yaml(data: Any) -> str:
    yaml, out = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = None, 120
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(plain(data), out)
    return out.getvalue()
