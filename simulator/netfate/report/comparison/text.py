"""Two results side by side."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from netfate.errors import plural
from netfate.report.metric_catalog import spec_of
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.result import Metric, ResultData

_MOST_SHOWN, _MOST_ON_PAGE = 16, 400


def side_by_side(results: Mapping[str, ResultData]) -> ResultData:
    """Every metric of both, with the label `result`, and the keys in which their scenarios differ."""
    flat = [dict(_flattened({**own.scenario, "version of": dict(own.versions)})) for own in results.values()]
    keys = dict.fromkeys(key for own in flat for key in own)
    changes = {key: values for key in keys if len(set(values := [own.get(key, "-") for own in flat])) > 1}
    return ResultData(
        {"compare": list(results), "changes": changes},
        {
            name: " and ".join(dict.fromkeys(own.versions.get(name, "none") for own in results.values()))
            for name in next(iter(results.values())).versions
        },
        [f"{name}: {warning}" for name, own in results.items() for warning in own.warnings],
        [replace(m, labels={"result": name, **m.labels}) for name, own in results.items() for m in own.metrics],
    )


def _flattened(value: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, own in value.items():
            yield from _flattened(own, f"{path}.{key}".removeprefix("."))
    elif isinstance(value, list) and any(isinstance(own, dict) for own in value):
        for place, own in enumerate(value):
            yield from _flattened(own, f"{path}[{place}]")
    else:
        yield path, json.dumps(value, ensure_ascii=False).replace('"', "")


def _verdict(one: Metric, other: Metric) -> str:
    if one.value == other.value:
        return "the same"
    (low, high), (other_low, other_high) = (
        (m.value, m.value) if m.low is None else (m.low, float("inf") if m.high is None else m.high)
        for m in (one, other)
    )
    return "higher" if other_low > high else "lower" if other_high < low else "unclear"


def summarise(result: ResultData) -> Summary:
    names, pairs = result.scenario["compare"], dict[tuple[str, str, bool], list[Metric]]()
    for metric in (own for own in result.metrics if spec_of(own).comparable):
        labels = ", ".join(f"{key} {own}" for key, own in metric.labels.items() if key != "result")
        pairs.setdefault((metric.name, labels, not spec_of(metric).is_detail(metric)), []).append(metric)
    rows: dict[bool, list[Row]] = {True: [], False: []}
    for (name, labels, is_main), both in pairs.items():
        if len(both) == 2:
            rows[is_main].append(
                Row(f"{name} ({labels})" if labels else name, [*map(cell, both), Cell(_verdict(*both))])
            )
    every, columns = rows[True] + rows[False], [*names, "the second is"]
    differing = sum(row.cells[-1].value in ("higher", "lower") for row in every)
    changes = [Row(key, [Cell(own[:60]) for own in values]) for key, values in result.scenario["changes"].items()]
    note = "Unclear: the intervals overlap. Runs with one seed are alike, so a real difference can hide there."
    tables = [
        Table("What differs in the scenarios", names, changes[:_MOST_SHOWN]),
        Table("Figures", columns, every[:_MOST_SHOWN], note),
    ]
    details = [
        Table("Further differences", names, changes[_MOST_SHOWN:_MOST_ON_PAGE]),
        Table("Further figures", columns, every[_MOST_SHOWN:_MOST_ON_PAGE]),
    ]
    return Summary(
        title=" against ".join(names),
        sentences=[f"They have {plural(len(every), 'figure')} in common, of which {differing:,} clearly differ."],
        basis=f"The scenarios differ in {plural(len(changes), 'key')}. "
        f"Only one of the two has {len(pairs) - len(every):,} other figures.",
        decision=[],
        tables=[table for table in tables if table.rows],
        details=[table for table in details if table.rows],
        winner=None,
        assumptions=["Figures are matched by name and labels. Each result's own report has its assumptions."],
    )
