"""Merging two results into the result of `netfate compare`."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from netfate.result import ResultData


def side_by_side(results: Mapping[str, ResultData]) -> ResultData:
    """Return the rows of the results, each with the label `result`, and the keys in which their scenarios differ."""
    flat = [dict(_flattened({**result.scenario, "version of": dict(result.versions)})) for result in results.values()]
    keys = dict.fromkeys(key for settings in flat for key in settings)
    changes = {key: values for key in keys if len(set(values := [settings.get(key, "-") for settings in flat])) > 1}
    versions = {
        program: " and ".join(dict.fromkeys(result.versions.get(program, "none") for result in results.values()))
        for program in next(iter(results.values())).versions
    }
    warnings = [f"{name}: {warning}" for name, result in results.items() for warning in result.warnings]
    metrics = [
        replace(metric, labels={"result": name, **metric.labels})
        for name, result in results.items()
        for metric in result.metrics
    ]
    return ResultData({"compare": list(results), "changes": changes}, versions, warnings, metrics)


def _flattened(value: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """Yield the path of each key, with its value as text."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flattened(inner, f"{path}.{key}".removeprefix("."))
    elif isinstance(value, list) and any(isinstance(entry, dict) for entry in value):
        for index, entry in enumerate(value):
            yield from _flattened(entry, f"{path}[{index}]")
    else:
        yield path, json.dumps(value, ensure_ascii=False).replace('"', "")
