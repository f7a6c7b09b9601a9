"""A scenario in several variants: every combination of the values that `sweep` gives to some keys."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import Any, NamedTuple

from netfate.errors import InputError, under
from netfate.files.yaml import plain
from netfate.result import Label
from netfate.runner.more_runs import MoreRunsWarning
from netfate.scenario.document import Document, path_of

MAX_VARIANTS = 1000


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
    for values in product(*sweep.values()):
        copy = replace(document, data=plain(rest) if sweep else rest, changed=list(document.changed), swept={})
        for key, value in zip(sweep, values, strict=True):
            copy.set(key, value, swept=True)
        yield Variant({key: _label(key, value) for key, value in zip(sweep, values, strict=True)}, copy)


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
