"""A result in words and tables, before it is laid out for a terminal or a page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from netfate.metric_specs import NINES, SHARE
from netfate.report.metric_catalog import spec_of
from netfate.result import Metric

_NEGLIGIBLE = 1000
"""The lower end of an interval is shown as 0 if the value is this many times as large."""


class Cell(NamedTuple):
    value: str
    interval: str = ""


class Row(NamedTuple):
    label: str
    cells: list[Cell]
    is_part: bool = False
    """Whether the row is indented, as a part of the nearest row above it that is not."""


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[Row]
    note: str = ""

    def in_strips(self, width: int) -> Iterator["Table"]:
        """Cut the table into tables of at most `width` columns."""
        for start in range(0, len(self.columns), width):
            rows = [row._replace(cells=row.cells[start : start + width]) for row in self.rows]
            yield replace(self, columns=self.columns[start : start + width], rows=rows)


@dataclass(frozen=True, kw_only=True)
class Summary:
    title: str
    ranking: str = ""
    """A sentence that ranks many planes. It opens the answer."""
    sentences: list[str]
    """The answer, with the main finding first. A sweep quotes the first sentence of each variant."""
    basis: str
    """What the answer rests on, such as the number of runs."""
    decision: list[str] = field(default_factory=list)
    """What follows from the answer, as a list of points."""
    tables: list[Table]
    winner: str | None = None
    """The plane that clearly loses less than each of the others, if one does."""
    details: list[Table] = field(default_factory=list)
    """Tables that only the page shows."""
    to_paste: str = ""
    """YAML to paste into a scenario."""
    to_paste_note: str = ""
    variants: dict[str, "Summary"] = field(default_factory=dict)
    """The variants of a sweep by name, which only the page shows."""
    assumptions: Sequence[str]

    @property
    def answer(self) -> str:
        return " ".join(filter(None, [self.ranking, *self.sentences]))


def _is_lower_bound(metric: Metric) -> bool:
    """Return whether the runs saw no loss, so that a share or its nines are known only to be above some value."""
    if metric.method != "bound" or metric.low is None:
        return False
    quantity = spec_of(metric).quantity
    return quantity == NINES or (quantity == SHARE and metric.value == metric.high == 1)


def _is_unseen(metric: Metric) -> bool:
    return metric.method == "bound" and metric.value == 0 and not metric.low


def shows_two_ends(metric: Metric) -> bool:
    """Return whether the metric's cell has an interval with two ends, and not a one-sided bound or nothing."""
    return None not in (metric.low, metric.high) and not (_is_lower_bound(metric) or _is_unseen(metric))


def cell(metric: Metric | None) -> Cell:
    """Write a metric in its declared format. What the runs never saw is shown as its bound, and not as a number."""
    if metric is None:
        return Cell("-")
    write, low, high = partial(spec_of(metric).write, metric=metric), metric.low, metric.high
    if low is not None and _is_lower_bound(metric):
        return Cell(f"at least {write(low)}", "a bound: too few runs")
    if _is_unseen(metric):
        return Cell("none seen", "" if high is None else f"at most {write(high)}")
    if low is None:
        return Cell(write(metric.value))
    if 0 < low < metric.value / _NEGLIGIBLE:
        low = 0
    return Cell(write(metric.value), f"at least {write(low)}" if high is None else f"{write(low)} to {write(high)}")
