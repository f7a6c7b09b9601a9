"""Finding rows in a result. Rows are found by their names and labels, and never by their order."""

from dataclasses import replace

from netfate.result import Label, Metric, ResultData


def find(result: ResultData, name: str, **labels: Label) -> Metric | None:
    """Return the row that has exactly these labels, if there is one."""
    return next((metric for metric in result.metrics if metric.name == name and metric.labels == labels), None)


def named(result: ResultData, name: str) -> list[Metric]:
    """Return all the rows of a metric."""
    return [metric for metric in result.metrics if metric.name == name]


def series(result: ResultData, name: str, along: str, **labels: Label) -> dict[Label, Metric]:
    """Return the rows that have these labels and the label `along`, by its value. Numeric values are in order."""
    rows = {
        metric.labels[along]: metric
        for metric in named(result, name)
        if along in metric.labels and metric.labels == {**labels, along: metric.labels[along]}
    }
    return rows if any(isinstance(value, str) for value in rows) else dict(sorted(rows.items()))


def has_intervals(result: ResultData) -> bool:
    return result.scenario.get("runs") != 1 and any(metric.low is not None for metric in result.metrics)


def negated(metric: Metric) -> Metric:
    low, high = (None if end is None else 0 - end for end in (metric.high, metric.low))  # 0 - x is never -0.0
    return replace(metric, value=0 - metric.value, low=low, high=high)


def difference(
    result: ResultData, name: str, first: str, second: str, label: str = "plane", /, **labels: Label
) -> Metric | None:
    """Return a paired difference as `first` minus `second`, whichever way round the result holds it.

    The two are values of `label`, and the result names the subtracted one under `versus`.
    """
    other_way = find(result, name, **{label: second}, versus=first, **labels)
    return negated(other_way) if other_way else find(result, name, **{label: first}, versus=second, **labels)


def is_clear(gap: Metric) -> bool:
    """Return whether a difference is above 0, and its whole interval too."""
    return gap.value > 0 and (gap.low is None or gap.low > 0)
