"""A result in words and tables, before it is laid out for a terminal or a page."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from netfate.result import Metric
from netfate.units import figures, readable_duration


class Cell(NamedTuple):
    value: str
    interval: str = ""


class Row(NamedTuple):
    label: str
    cells: list[Cell]
    is_part: bool = False
    """It is a part of the nearest row above that is not."""


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[Row]
    note: str = ""

    def in_strips(self, width: int) -> Iterator["Table"]:
        """The table cut into some with at most so many columns."""
        for first in range(0, len(self.columns), width):
            rows = [row._replace(cells=row.cells[first : first + width]) for row in self.rows]
            yield replace(self, columns=self.columns[first : first + width], rows=rows)


@dataclass(frozen=True)
class Summary:
    title: str
    sentences: list[str]
    """The answer, the main thing first."""
    basis: str
    decision: list[str]
    """What follows from it for a choice between planes."""
    tables: list[Table]
    winner: str | None
    """The plane that clearly loses less than each of the others, if one does."""
    details: list[Table] = field(default_factory=list)
    """Tables for the page alone."""
    to_paste: str = ""
    """Calibrated settings, as YAML."""
    parts: dict[str, "Summary"] = field(default_factory=dict)
    """The variants of a sweep, for the page alone."""
    assumptions: Sequence[str] = (
        "A flow is a pair of nodes, and is down while either direction is. Links never fill up.",
        "Failures are independent, except through risk groups and shared repair crews.",
        "The intervals cover chance alone. They do not cover wrong failure rates or timers, and a difference between "
        "planes is only as good as the timers below.",
    )

    @property
    def answer(self) -> str:
        return " ".join(self.sentences)


def percent(share: float, places: int = 2) -> str:
    """With as many places as it takes not to look like 0% or 100%."""
    if not 0 < share < 1:
        return f"{share:.0%}"
    return f"{share:.{min(14, max(places, math.ceil(-math.log10(min(share, 1 - share))) - 2))}%}"


def _spelling(metric: Metric) -> Callable[[float], str]:
    if metric.unit == "s":
        return readable_duration
    if metric.name.endswith(("nines", "path_length")):
        return lambda value: f"{value:.2f}"
    if metric.name.endswith(
        (
            "unavailability",
            "unreliability",
            "birnbaum",
            "worth",
            "cut_set",
            "frequency",
            "disconnected_probability",
            "critical",
        )
    ):
        return lambda value: f"{value:.3e}" if value >= 1e7 else figures(value, 4)
    if metric.name.endswith(("criticality", "vesely")):
        return lambda share: f"{figures(100 * share)}%"
    is_near_one = metric.name in ("sc", "rcr", "all_accessible", "pair_reliability", "disjoint_bound")
    is_near_one |= metric.name in ("service_reliability", "hybrid_reliability", "tasks_served", "deadline_met")
    is_near_one |= metric.name.endswith(("_probability", "survivable_bound", "with_added_link", "tree_ratio"))
    if metric.name in ("served_difference", "deadline_difference", "unfinished"):
        return lambda share: f"{figures(100 * share)}%"
    if (
        is_near_one
        or metric.name.endswith(("availability", "asr"))
        or ("time" in metric.labels and metric.name == "reliability")
    ):
        least = metric.value if metric.low is None else metric.low
        places = max(2, math.ceil(-math.log10(1 - least))) if least < 1 else 2
        return lambda share: percent(share, places)
    if metric.name.startswith(("late", "unreachable", "reliability_difference", "critical_fer", "approx_error")):
        return lambda share: f"{figures(100 * share)}%"
    if metric.name.endswith("p_value"):
        return lambda p: figures(p, 2)
    if metric.name.endswith(("miss", "reliability", "reliability_within", "ppopl", "npidr", "failed_links")):
        return lambda share: percent(share, 1)
    return lambda count: f"{count:,.0f}" if count == int(count) else figures(count)


def cell(metric: Metric | None) -> Cell:
    """A metric as people read it. What the runs never saw is shown as its bound, not as a number."""
    if metric is None:
        return Cell("-")
    spell, low, high = _spelling(metric), metric.low, metric.high
    if metric.method == "bound":
        if low is not None and (metric.name.endswith("nines") or (metric.value == high == 1 and not metric.unit)):
            return Cell(f"at least {spell(low)}", "a bound: too few runs")
        if metric.value == 0 and not low:
            return Cell("none seen", "" if high is None else f"at most {spell(high)}")
    if low is None:
        return Cell(spell(metric.value))
    if 0 < low < metric.value / 1000:
        low = 0
    return Cell(spell(metric.value), f"at least {spell(low)}" if high is None else f"{spell(low)} to {spell(high)}")
