"""The one shape of every result, and its two file formats."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

from netfate.errors import InputError, suggestion
from netfate.version import FIRST_RELEASE

if TYPE_CHECKING:
    import pandas

FORMAT = 1
RESULT_FILE = "result.json"
UNFINISHED_FILE = "unfinished-study.json"
"""A result without metrics, which holds the scenario of an interrupted study."""
Method = Literal["exact", "approximate", "bound", "simulated", "emulated", "fitted"]
Label = str | int | float


@dataclass(frozen=True)
class Metric:
    """One number of a result, with what it measures, how sure it is, and how it was obtained.

    Attributes
    ----------
    name : str
        The name of the metric, such as "downtime".
    labels : dict
        What the number is about, such as {"plane": "sdn"}. A total is the row without the label that splits it.
    value : float
        The number. Times are in seconds.
    low, high : float or None
        The ends of the 95% confidence interval. An end that does not exist is None.
    unit : str
        "s", "1/s" or "hops", or an empty string for a number without a unit.
    method : str
        "exact", "approximate", "bound", "simulated", "emulated" or "fitted".

    Examples
    --------
    >>> import netfate
    >>> result = netfate.run({
    ...     "topology": {"links": ["a--b"]},
    ...     "events": [{"at": "1min", "fail": "a--b"}, {"at": "3min", "repair": "a--b"}],
    ...     "study": {"kind": "timeline", "horizon": "1h"},
    ... })
    >>> failures = result.metric("failures")
    >>> failures.value, failures.low, failures.method
    (1.0, None, 'simulated')
    """

    name: str
    labels: Mapping[str, Label]
    value: float
    low: float | None = None
    high: float | None = None
    unit: str = ""
    method: Method = "exact"


DEFAULTS_KEY = "defaults of netfate"
"""The entry of `versions` in a result that repeats one of the first release."""


class FirstReleaseScenario(dict[str, Any]):
    """The scenario of a result of the first release. Running it uses the methods that this release had."""

    def __or__(self, other: Any) -> Any:
        return FirstReleaseScenario(super().__or__(other))

    def copy(self) -> "FirstReleaseScenario":
        return FirstReleaseScenario(self)


def _has_first_defaults(versions: Any) -> bool:
    return isinstance(versions, dict) and FIRST_RELEASE in (versions.get("netfate"), versions.get(DEFAULTS_KEY))


@dataclass(frozen=True, repr=False)
class ResultData:
    """The data of a result: its metrics and warnings, with the scenario and the versions that gave them."""

    scenario: Mapping[str, Any]
    versions: Mapping[str, str]
    warnings: Sequence[str]
    metrics: Sequence[Metric]

    def metric(self, name: str, **labels: Label) -> Metric:
        """Return the row of a metric that has these labels, and the fewest other labels.

        Parameters
        ----------
        name : str
            The name of the metric.
        **labels
            The labels that the row must have. Without a label that splits a total, the row is the total.

        Returns
        -------
        Metric

        Raises
        ------
        KeyError
            If no row fits, or if several fit equally well. The message lists the choices.

        Examples
        --------
        >>> import netfate
        >>> result = netfate.run({
        ...     "topology": {"links": ["a--b"]},
        ...     "events": [{"at": "1min", "fail": "a--b"}, {"at": "3min", "repair": "a--b"}],
        ...     "study": {"kind": "timeline", "horizon": "1h"},
        ... })
        >>> result.metric("downtime", plane="ideal").value
        120.0
        >>> result.metric("downtime", cause="reconvergence").value
        0.0
        """
        matching = [row for row in self.metrics if row.name == name and labels.items() <= row.labels.items()]
        if not any(row.name == name for row in self.metrics):
            raise KeyError(f"no metric is named {name}. {suggestion(name, (row.name for row in self.metrics))}")
        fewest = min((len(row.labels) for row in matching), default=0)
        matching = [row for row in matching if len(row.labels) == fewest]
        if len(matching) != 1:
            choices = [dict(row.labels) for row in matching or self.metrics if row.name == name][:12]
            raise KeyError(f"{len(matching)} {name} metrics have the labels {labels}. Choose from: {choices}")
        return matching[0]

    def to_frame(self) -> "pandas.DataFrame":
        """Return the metrics as a table.

        Returns
        -------
        pandas.DataFrame
            One row for each metric. The columns are `name`, each label, `value`, `low`, `high`, `unit` and `method`.

        Examples
        --------
        >>> import netfate
        >>> result = netfate.run({
        ...     "topology": {"links": ["a--b"]},
        ...     "events": [{"at": "1min", "fail": "a--b"}, {"at": "3min", "repair": "a--b"}],
        ...     "study": {"kind": "timeline", "horizon": "1h"},
        ... })
        >>> result.to_frame().query("cause == 'partition'")["value"].tolist()
        [120.0]
        """
        import pandas

        header, rows = self._table()
        return pandas.DataFrame(rows, columns=header).astype({"low": float, "high": float})

    def to_csv(self) -> str:
        """Return the table of `to_frame` as CSV. Text that a spreadsheet would take for a formula gets an apostrophe.

        Returns
        -------
        str
            The text of `metrics.csv`.

        Examples
        --------
        >>> import netfate
        >>> result = netfate.run({
        ...     "topology": {"links": ["a--b"]},
        ...     "events": [{"at": "1min", "fail": "a--b"}, {"at": "3min", "repair": "a--b"}],
        ...     "study": {"kind": "timeline", "horizon": "1h"},
        ... })
        >>> result.to_csv().splitlines()[0]
        'name,plane,cause,...,value,low,high,unit,method'
        """
        return csv_text(*self._table())

    def to_json(self) -> str:
        """Return the whole result as JSON.

        Returns
        -------
        str
            The text of `result.json`.

        Examples
        --------
        >>> import netfate
        >>> result = netfate.run({
        ...     "topology": {"links": ["a--b"]},
        ...     "events": [{"at": "1min", "fail": "a--b"}, {"at": "3min", "repair": "a--b"}],
        ...     "study": {"kind": "timeline", "horizon": "1h"},
        ... })
        >>> import json
        >>> list(json.loads(result.to_json()))
        ['format', 'scenario', 'versions', 'warnings', 'metrics']
        """
        return json.dumps({"format": FORMAT, **asdict(self)}, indent=1, allow_nan=False) + "\n"

    @classmethod
    def from_json(cls, text: str, origin: str) -> Self:
        """Read what `to_json` wrote. `origin` names the file in errors."""
        try:
            data = json.loads(text)
            version = data["format"]
            if version != FORMAT:
                raise InputError(
                    f"this result has format {version}, and this netfate reads {FORMAT}. Upgrade netfate.",
                    origin=origin,
                )
            metrics = [Metric(**row) for row in data["metrics"]]
            _check_types(data, metrics)
            scenario = (
                FirstReleaseScenario(data["scenario"]) if _has_first_defaults(data["versions"]) else data["scenario"]
            )
            return cls(scenario, data["versions"], data["warnings"], metrics)
        except (json.JSONDecodeError, RecursionError, KeyError, TypeError) as error:
            raise InputError(f"this is not a netfate result ({error}).", origin=origin) from None

    def _table(self) -> tuple[list[str], list[list[Any]]]:
        keys = list(dict.fromkeys(key for row in self.metrics for key in row.labels))
        rows = [
            [row.name, *map(row.labels.get, keys), row.value, row.low, row.high, row.unit, row.method]
            for row in self.metrics
        ]
        return ["name", *keys, "value", "low", "high", "unit", "method"], rows


def _check_types(data: dict[str, Any], metrics: Iterable[Metric]) -> None:
    """Raise `TypeError` if a part of a saved result is not of its type."""
    for key, kind in (("scenario", dict), ("versions", dict), ("warnings", list)):
        if not isinstance(data[key], kind):
            raise TypeError(f"its key {key} is damaged")
    if not all(isinstance(text, str) for text in (*data["versions"].values(), *data["warnings"])):
        raise TypeError("a version or a warning is not text")
    for row in metrics:
        numbers = (row.value, row.low or 0, row.high or 0)
        if not isinstance(row.labels, dict) or not all(isinstance(number, int | float) for number in numbers):
            raise TypeError(f"a row of {row.name} is damaged")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Write a CSV table. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    out = io.StringIO()
    writer = csv.writer(out)
    for row in (header, *rows):
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
            for cell in row
        )
    return out.getvalue()
