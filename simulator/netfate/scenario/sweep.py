"""A scenario in several variants: every combination of the values that `sweep` gives to some keys."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import Any, NamedTuple

from netfate.errors import InputError, under
from netfate.files.yaml import plain
from netfate.network.model import Network
from netfate.network.source import Source
from netfate.result import Label, Metric
from netfate.runner.more_runs import MoreRunsWarning
from netfate.scenario.document import Document, path_of

MAX_VARIANTS = 1000


class LatestNetwork:
    """The network that was last built for a sweep. The next variant often has the same."""

    def __init__(self) -> None:
        self._built: tuple[Source, Network] | None = None

    def of(self, topology: Source) -> Network:
        if self._built is None or self._built[0] != topology:
            self._built = None  # The old network is freed before the new one is built.
            self._built = topology, topology.build()
        return self._built[1]


@dataclass
class SweptDocument(Document):
    """The document of one variant of a sweep. It shares the blocks that are not swept with the other variants."""

    latest_network: LatestNetwork = field(default_factory=LatestNetwork, compare=False)


class Variant(NamedTuple):
    labels: dict[str, Label]
    document: Document

    @property
    def name(self) -> str:
        return ", ".join(f"{key}={label}" for key, label in self.labels.items())


def variants(document: Document) -> Iterator[Variant]:
    """Yield the variants of a scenario. Without a sweep there is one variant, which has no labels."""
    with under("sweep"):
        sweep = _checked(document.data.get("sweep"))
    rest = {key: value for key, value in document.data.items() if key != "sweep"}
    if not sweep:
        yield Variant({}, replace(document, data=rest, changed=list(document.changed), swept={}))
        return
    rest, swept_blocks, latest_network = plain(rest), {_words(key)[0] for key in sweep}, LatestNetwork()
    for values in product(*sweep.values()):
        data = {key: plain(block) if str(key).lower() in swept_blocks else block for key, block in rest.items()}
        own: dict[str, Any] = {"data": data, "changed": list(document.changed), "swept": {}}
        copy = SweptDocument(**vars(document) | own, latest_network=latest_network)
        for key, value in zip(sweep, values, strict=True):
            copy.set(key, value, swept=True)
        yield Variant({key: _label(key, value) for key, value in zip(sweep, values, strict=True)}, copy)


def override(document: Document, overrides: Mapping[str, Any]) -> None:
    """Set keys by their paths, so that every variant has their values.

    A key that is set is no longer swept. A key inside a swept block is set in each of that block's values.
    """
    for key, value in overrides.items():
        if _swept_block_of(document, key) is None:
            document.set(key, value)
        if isinstance(sweep := document.data.get("sweep"), dict):
            document.data["sweep"] = {
                swept: values for swept, values in sweep.items() if not _decides(key, value, str(swept))
            }
    for key, value in overrides.items():
        if (block := _swept_block_of(document, key)) is not None:
            sweep = document.data["sweep"]
            sweep[block] = [_with_key(document, block, entry, key, value) for entry in sweep[block]]


def _words(dotted: str) -> list[str]:
    return path_of(dotted.lower())


def _swept_block_of(document: Document, key: str) -> str | None:
    """Return the swept key below which a key lies, if there is one."""
    sweep, path = document.data.get("sweep"), _words(key)
    for swept, values in sweep.items() if isinstance(sweep, dict) else ():
        if isinstance(swept, str) and isinstance(values, list) and _words(swept) == path[:-1][: len(_words(swept))]:
            return swept
    return None


def _decides(key: str, value: Any, swept: str) -> bool:
    """Return whether setting a key gives the swept key a value, or removes a block that holds the swept key."""
    path, swept_path = _words(key), _words(swept)
    if swept_path[: len(path)] != path:
        return False
    for word in swept_path[len(path) :] if value is not None else ():
        entries = dict(enumerate(value)) if isinstance(value, list) else value if isinstance(value, Mapping) else {}
        if (value := {str(name).lower(): entry for name, entry in entries.items()}.get(word)) is None:
            return False
    return True


def _with_key(document: Document, block: str, entry: Any, key: str, value: Any) -> Any:
    """Return one value of a swept block, with a key inside it set."""
    trial = Document(plain({name: given for name, given in document.data.items() if name != "sweep"}), document.path)
    trial.set(block, entry, swept=True)
    trial.set(key, value)
    return trial.get(block)


def labelled(row: Metric, variant: Variant) -> Metric:
    """Return a row with its variant's labels. A key that the row already has as a label gets the prefix `sweep.`."""
    labels = {f"sweep.{key}" if key in row.labels else key: label for key, label in variant.labels.items()}
    return replace(row, labels=labels | dict(row.labels))


def without_variant(row: Metric, keys: Sequence[str]) -> tuple[tuple[Label, ...], Metric]:
    """Undo `labelled`: return the labels of the swept keys, and the row without them."""
    labels = dict(row.labels)
    of_variant = tuple(labels.pop(f"sweep.{key}" if f"sweep.{key}" in labels else key) for key in keys)
    return of_variant, replace(row, labels=labels)


def merge_warnings(variants: Sequence[Variant], warnings: Sequence[Sequence[str]]) -> list[str]:
    """Merge the warnings of each variant. A warning is listed once, and names its variants unless all have it."""
    about: dict[str, dict[str, None]] = {}
    for variant, of_variant in zip(variants, warnings, strict=True):
        for warning in of_variant:
            about.setdefault(warning, {})[variant.name] = None
    return [
        warning if len(names) == len(variants) else _reworded(warning, f"With {'; '.join(names)}: {warning}")
        for warning, names in about.items()
    ]


def _reworded(warning: str, text: str) -> str:
    return MoreRunsWarning.of(text, warning.more_runs) if isinstance(warning, MoreRunsWarning) else text


def _label(key: str, value: Any) -> Label:
    if key == "topology" and isinstance(value, dict):
        value = value.get("name", value)
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        return value
    return json.dumps(value, ensure_ascii=False, default=str).replace('"', "")


def _checked(sweep: Any) -> Mapping[str, list[Any]]:
    if sweep is None:
        return {}
    if not isinstance(sweep, dict):
        raise InputError("give keys with lists of values, as in sweep: {topology.ports: [4, 8]}.")
    for key, values in sweep.items():
        if not isinstance(key, str) or path_of(key)[0] in ("sweep", "format"):
            raise InputError("this key cannot be swept.", str(key))
        if not isinstance(values, list) or not values:
            raise InputError("list the values to try, as in topology.ports: [4, 8].", key)
        if len({_label(key, value) for value in values}) < len(values):
            raise InputError("a value is listed twice.", key)
    for first, second in combinations(sweep, 2):
        if all(a == b for a, b in zip(path_of(first), path_of(second), strict=False)):
            raise InputError(f"this overlaps with {first}. Sweep only one of them.", second)
    if (count := math.prod(map(len, sweep.values()))) > MAX_VARIANTS:
        raise InputError(f"{count:,} combinations are more than the limit of {MAX_VARIANTS:,}.")
    return sweep
