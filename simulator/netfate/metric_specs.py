"""The declaration of a metric: its quantity, unit, format, labels and definition.

Each study declares its metrics in a `MetricTable`, in the `specs.py` of its folder. Summaries, charts, `precision`,
`compare` and the manual's page of metrics all read these declarations. Nothing is guessed from a metric's name.
"""

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace

from netfate import formats
from netfate.formats import Format
from netfate.result import Metric


@dataclass(frozen=True)
class Quantity:
    """What kind of number a metric is. A study may define further quantities in its `specs.py`."""

    name: str
    unit: str = ""
    format: Format = formats.plain
    """The format of the metrics that do not choose another."""
    in_percent: bool = False
    """Whether the axis of a chart is marked in percent."""


SHARE = Quantity("share", format=formats.percent_near_one, in_percent=True)
"""A probability or a fraction, from 0 to 1. Its precision is relative to its distance from the nearer end."""
RATIO = Quantity("ratio", format=formats.percent_three_digits, in_percent=True)
"""A fraction that can be below 0 or above 1, such as a difference of shares or a relative error."""
NINES = Quantity("nines", format=formats.two_decimals)
"""The negative decimal logarithm of an unavailability. If no outage was seen, only its lower bound is known."""
TIME = Quantity("time", "s", formats.duration)
FREQUENCY = Quantity("frequency", "1/s", formats.four_digits)
COUNT = Quantity("count")
"""A number of things or events, or the mean of such a number."""
POSITION = Quantity("position")
"""A place in an order, or the number by which something is known."""
FLAG = Quantity("flag")
"""1 for yes, and 0 for no."""
NUMBER = Quantity("number")
"""Any other number without a unit."""


@dataclass(frozen=True)
class MetricSpec:
    """The one declaration of a metric."""

    name: str
    quantity: Quantity
    definition: str
    """What the metric means, in whole sentences of Markdown. The manual prints this text."""
    _: KW_ONLY
    labels: tuple[str, ...] = ()
    """The labels that say whose figure a row is, such as `plane`. A row may have only some of them."""
    details: tuple[str, ...] = ()
    """The labels that break a figure down, such as `cause`. `precision` skips such rows; `compare` lists them last."""
    format: Format | None = None
    """The format, if it is not the usual one of the quantity."""
    comparable: bool = True
    """False if equal labels in two results do not mean the same thing, as with the numbers of incidents."""
    only_with: str | None = None
    """A label that every row has. It tells this metric from a metric of another study that has the same name."""

    def write(self, number: float, metric: Metric) -> str:
        """Write the value of a row, or an end of its interval, for people to read."""
        return (self.format or self.quantity.format)(number, metric)

    def is_detail(self, metric: Metric) -> bool:
        return not metric.labels.keys().isdisjoint(self.details)


class MetricTable:
    """All the metrics that one study or command can give. The title and the introduction go into the manual."""

    def __init__(self, title: str, introduction: str, specs: Iterable[MetricSpec]) -> None:
        self.title, self.introduction = title, introduction
        self._specs: dict[str, MetricSpec] = {}
        for spec in specs:
            if self._specs.setdefault(spec.name, spec) is not spec:
                raise ValueError(f"the table {title!r} declares the metric {spec.name} twice")

    def __iter__(self) -> Iterator[MetricSpec]:
        return iter(self._specs.values())

    def __getitem__(self, name: str) -> MetricSpec:
        if name not in self._specs:
            raise LookupError(f"the table {self.title!r} does not declare the metric {name}")
        return self._specs[name]

    def with_units(self, metrics: Iterable[Metric]) -> list[Metric]:
        """Give each row its declared unit. Every row passes through here on its way into a result.

        An undeclared metric or label is a mistake in the study's code, and raises `LookupError`.
        """
        rows = []
        for metric in metrics:
            spec = self[metric.name]
            if undeclared := metric.labels.keys() - {*spec.labels, *spec.details}:
                raise LookupError(f"the metric {metric.name} does not declare the labels {sorted(undeclared)}")
            rows.append(metric if metric.unit == spec.quantity.unit else replace(metric, unit=spec.quantity.unit))
        return rows
