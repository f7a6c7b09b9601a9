"""Sequential sampling: adding runs until the confidence intervals are as narrow as the scenario asks."""

import math
from collections.abc import Callable, Collection

from netfate.diagnostics import collect_warnings, warn
from netfate.metric_specs import COUNT, SHARE, MetricSpec, MetricTable
from netfate.progress import Stage
from netfate.result import Metric
from netfate.runner.more_runs import about, warn_of_more_runs

_FIRST_RUNS = 100
_MIN_GROWTH, _MAX_GROWTH = 1.25, 10
_MARGIN = 1.1
"""The factor by which a step aims above the number of runs that the present interval predicts."""
_UNMEASURED = 10
"""A relative error from which a figure counts as not measured at all."""

PRECISION_METRICS = MetricTable(
    "Precision",
    "Any study with a top-level `precision` adds this metric.",
    [MetricSpec("runs", COUNT, "The number of runs that were done.")],
)


def relative_error(metric: Metric, spec: MetricSpec) -> float:
    """Return the wider side of the interval over the value. For a share p, it is over the smaller of p and 1 - p."""
    if metric.low is None or metric.low == metric.high:
        return 0.0
    size = min(metric.value, 1 - metric.value) if spec.quantity == SHARE else abs(metric.value)
    high = math.inf if metric.high is None else metric.high
    return max(metric.value - metric.low, high - metric.value) / size if size > 0 else math.inf


def is_immaterial(difference: Metric, total: float, precision: float) -> bool:
    """Return whether the whole interval of a difference is within `precision` of the total that it is a part of."""
    ends = (difference.value if end is None else end for end in (difference.low, difference.high))
    return max(map(abs, ends)) <= precision * total


def difference_error(difference: Metric, total: float, precision: float) -> float:
    """Return the error of a difference, on a scale on which `precision` is enough.

    A difference is settled if it has the precision itself, or if it is too small to matter. The nearer goal counts.
    """
    if difference.low is None or difference.high is None or is_immaterial(difference, total, precision):
        return 0.0
    margin = max(difference.value - difference.low, difference.high - difference.value)
    size = max(abs(difference.value), total - abs(difference.value) / precision)
    return margin / size if size else math.inf


def until_precise(
    answer: Callable[[int], list[Metric]],
    judged: Collection[MetricSpec],
    precision: float,
    max_runs: int,
    further_errors: Callable[[list[Metric]], list[tuple[float, str]]],
) -> tuple[int, list[Metric]]:
    """Call `answer` with more and more runs, and return the last number of runs with its metrics.

    It stops when every row of the judged metrics, details aside, and each of the further errors has the precision.
    Only the warnings of the last answer are given. The steps depend on the results alone, so the same scenario always
    stops at the same number.
    """
    specs, runs = {spec.name: spec for spec in judged}, min(_FIRST_RUNS, max_runs)
    outlook = "the first runs towards the precision"
    while True:
        with collect_warnings() as warnings, Stage(outlook):
            metrics = answer(runs)
        errors = [
            (relative_error(metric, spec), metric.name)
            for metric in metrics
            if (spec := specs.get(metric.name)) and not spec.is_detail(metric)
        ]
        worst, name = max(errors + further_errors(metrics), key=lambda error: error[0], default=(0.0, ""))
        if worst <= precision or runs == max_runs:
            break
        growth = _MARGIN * (min(worst, _UNMEASURED) / precision) ** 2
        needed = min(math.ceil(runs * growth), max_runs)
        outlook = f"the precision may need {about(needed)} runs" if worst < _UNMEASURED else "seeking the precision"
        runs = min(math.ceil(runs * min(max(growth, _MIN_GROWTH), _MAX_GROWTH) / 10) * 10, max_runs)
    warn(*warnings)
    if worst > precision:
        start = f"After {max_runs:,} runs, which is the cap, {name}"
        if worst < _UNMEASURED:
            lacking = max_runs * ((worst / precision) ** 2 - 1)
            warn_of_more_runs(f"{start} is only within {worst:.1%}.", lacking, "reach the precision")
        else:
            warn_of_more_runs(f"{start} could not be measured.", 9 * max_runs, "make its bound ten times smaller")
    return runs, metrics
