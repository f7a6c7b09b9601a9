"""As many runs as a precision takes."""

import math
from collections.abc import Callable, Collection

from netfate.result import Metric

_AT_FIRST = 100

Answer = tuple[list[Metric], list[str]]


def _spread(metric: Metric) -> float:
    """The wider side of its interval, over its value; for a share, over its distance from the nearer of 0 and 1."""
    if metric.low is None or metric.low == metric.high:
        return 0.0
    size = metric.value if metric.unit or metric.name == "nmttf" else min(metric.value, 1 - metric.value)
    return max(metric.value - metric.low, (metric.high or math.inf) - metric.value) / size if size > 0 else math.inf


def until_precise(
    answer: Callable[[int], Answer], names: Collection[str], precision: float, most: int
) -> tuple[int, Answer]:
    """The number of runs, and their answer. The steps depend on the results alone, and so repeat."""
    runs = min(_AT_FIRST, most)
    while True:
        metrics, warnings = answer(runs)
        judged = [
            own for own in metrics if own.name in names and not own.labels.keys() & {"cause", "step", "fraction", "at"}
        ]
        worst = max(map(_spread, judged), default=0)
        if worst <= precision:
            return runs, (metrics, warnings)
        if runs == most:
            name = max(judged, key=_spread).name
            reached = f"is only within {worst:.1%}" if worst < 10 else "could not be measured"
            return runs, (metrics, [*warnings, f"After {most:,} runs, which is the cap, {name} {reached}. Raise runs."])
        runs = min(math.ceil(runs * min(max(1.1 * (min(worst, 10) / precision) ** 2, 1.25), 10) / 10) * 10, most)
