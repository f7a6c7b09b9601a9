"""What the comparison of two results says."""

import math

from netfate.errors import plural
from netfate.report.metric_catalog import spec_of
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.result import Label, Metric, ResultData

_MAX_ON_TERMINAL, _MAX_ON_PAGE, _MAX_VALUE_LENGTH = 16, 400, 60
_VERDICTS = {1: "higher", -1: "lower", 0: "unclear"}
_NOTE = "Unclear: the intervals overlap. Runs with one seed are alike, so a real difference can hide there."


def summarise(result: ResultData) -> Summary:
    names = result.scenario["compare"]
    by_title = _by_title(result)
    pairs = {title: (rows[names[0]], rows[names[1]]) for title, rows in by_title.items() if len(rows) == len(names)}
    details_last = sorted(pairs.items(), key=lambda item: spec_of(item[1][0]).is_detail(item[1][0]))
    rows = [Row(title, [cell(first), cell(second), _verdict(first, second)]) for title, (first, second) in details_last]
    differing = sum(_clear_sign(*pair) != 0 for pair in pairs.values())
    changes = [
        Row(key, [Cell(value[:_MAX_VALUE_LENGTH]) for value in values])
        for key, values in result.scenario["changes"].items()
    ]
    columns = [*names, "the second is"]
    tables = [
        Table("What differs in the scenarios", names, changes[:_MAX_ON_TERMINAL]),
        Table("Figures", columns, rows[:_MAX_ON_TERMINAL], _NOTE),
    ]
    details = [
        Table("Further differences", names, changes[_MAX_ON_TERMINAL:_MAX_ON_PAGE]),
        Table("Further figures", columns, rows[_MAX_ON_TERMINAL:_MAX_ON_PAGE]),
    ]
    return Summary(
        title=" against ".join(names),
        sentences=[f"They have {plural(len(rows), 'figure')} in common, of which {differing:,} clearly differ."],
        basis=f"The scenarios differ in {plural(len(changes), 'key')}. "
        f"Only one of the two has {len(by_title) - len(rows):,} other figures.",
        tables=[table for table in tables if table.rows],
        details=[table for table in details if table.rows],
        assumptions=["Figures are matched by name and labels. Each result's own report has its assumptions."],
    )


def _by_title(result: ResultData) -> dict[str, dict[Label, Metric]]:
    """Group the comparable rows by their name and labels, and then by the result that they came from."""
    groups: dict[str, dict[Label, Metric]] = {}
    for metric in result.metrics:
        if spec_of(metric).comparable:
            labels = ", ".join(f"{key} {value}" for key, value in metric.labels.items() if key != "result")
            groups.setdefault(f"{metric.name} ({labels})" if labels else metric.name, {})[metric.labels["result"]] = (
                metric
            )
    return groups


def _range(metric: Metric) -> tuple[float, float]:
    if metric.low is None:
        return metric.value, metric.value
    return metric.low, math.inf if metric.high is None else metric.high


def _clear_sign(first: Metric, second: Metric) -> int:
    """Return 1 if the second interval lies above the first, -1 if it lies below, and 0 if the two overlap."""
    (first_low, first_high), (second_low, second_high) = _range(first), _range(second)
    return (second_low > first_high) - (second_high < first_low)


def _verdict(first: Metric, second: Metric) -> Cell:
    return Cell("the same" if first.value == second.value else _VERDICTS[_clear_sign(first, second)])
