"""The one shape of every result, and its two file formats."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

from netfate.errors import InputError, suggestion

if TYPE_CHECKING:
    import pandas

FORMAT = 1
RESULT_FILE = "result.json"
Method = Literal["exact", "approximate", "bound", "simulated", "emulated", "fitted"]
Label = str | int | float


@dataclass(frozen=True)
class Metric:
    """One number, with what it is of, how sure it is, and how it was obtained.

    `low` and `high` are a 95% interval; an end that does not exist is None. Times are in seconds.
    """

    name: str
    labels: Mapping[str, Label]
    value: float
    low: float | None = None
    high: float | None = None
    unit: str = ""
    method: Method = "exact"


@dataclass(frozen=True, repr=False)
class ResultData:
    """Metrics, with the scenario and the versions that gave them."""

    scenario: Mapping[str, Any]
    versions: Mapping[str, str]
    warnings: Sequence[str]
    metrics: Sequence[Metric]

    def metric(self, name: str, **labels: Label) -> Metric:
        """The metric with this name that has these labels and the fewest others."""
        found = [m for m in self.metrics if m.name == name and labels.items() <= m.labels.items()]
        if not any(m.name == name for m in self.metrics):
            raise KeyError(f"no metric is named {name}. {suggestion(name, (m.name for m in self.metrics))}")
        fewest = min((len(m.labels) for m in found), default=0)
        found = [m for m in found if len(m.labels) == fewest]
        if len(found) != 1:
            choices = [dict(m.labels) for m in found or self.metrics if m.name == name][:12]
            raise KeyError(f"{len(found)} {name} metrics have the labels {labels}. Choose from: {choices}")
        return found[0]

    def to_frame(self) -> "pandas.DataFrame":
        """The metrics as a pandas table, with one column for each label."""
        import pandas

        header, rows = self._table()
        return pandas.DataFrame(rows, columns=header).astype({"low": float, "high": float})

    def to_csv(self) -> str:
        """The text of `metrics.csv`."""
        return csv_text(*self._table())

    def to_json(self) -> str:
        """The text of `result.json`."""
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
            return cls(data["scenario"], data["versions"], data["warnings"], metrics)
        except (json.JSONDecodeError, KeyError, TypeError) as error:
            raise InputError(f"this is not a netfate result ({error}).", origin=origin) from None

    def _table(self) -> tuple[list[str], list[list[Any]]]:
        keys = list(dict.fromkeys(key for m in self.metrics for key in m.labels))
        rows = [[m.name, *map(m.labels.get, keys), m.value, m.low, m.high, m.unit, m.method] for m in self.metrics]
        return ["name", *keys, "value", "low", "high", "unit", "method"], rows


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A CSV table. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    out = io.StringIO()
    writer = csv.writer(out)
    for row in (header, *rows):
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
            for cell in row
        )
    return out.getvalue()
