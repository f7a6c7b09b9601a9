"""Applying `precision` to the differences between planes."""

from collections.abc import Sequence

from netfate.result import Metric
from netfate.runner.precision import difference_error


def difference_errors(metrics: Sequence[Metric], rivals: Sequence[str], precision: float) -> list[tuple[float, str]]:
    """Return the relative error of the difference between the best of the rival planes and each of the others."""
    totals = {row.labels["plane"]: row.value for row in metrics if row.name == "downtime" and "cause" not in row.labels}
    if not totals:
        return []
    best = min(rivals, key=totals.__getitem__)
    return [
        (difference_error(row, totals[best], precision), row.name)
        for row in metrics
        if row.name == "downtime_difference" and best in (pair := {row.labels["plane"], row.labels["versus"]})
        if pair <= set(rivals)
    ]
