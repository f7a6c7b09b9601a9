"""Write the tables of `docs/metrics.md` from the declarations of the metrics. `make generated` runs this script."""

from collections.abc import Iterator
from pathlib import Path

from netfate.metric_specs import MetricTable
from netfate.report.metric_catalog import metric_tables

PAGE = Path(__file__).parents[1] / "docs" / "metrics.md"
MARKER = "<!-- `make generated` writes the rest of this page from the specs.py files. -->\n"


def _section(table: MetricTable) -> Iterator[str]:
    yield from ("", f"## {table.title}", "", table.introduction, "")
    yield from ("| name | quantity | labels | definition |", "|---|---|---|---|")
    for spec in table:
        quantity = f"{spec.quantity.name} ({spec.quantity.unit})" if spec.quantity.unit else spec.quantity.name
        labels = ", ".join([*(f"`{label}`" for label in spec.labels), *(f"*`{label}`*" for label in spec.details)])
        definition = spec.definition.replace("|", r"\|")
        yield f"| `{spec.name}` | {quantity} | {labels} | {definition} |"


def page() -> str:
    """Return the page with its introduction as it stands, and with current tables."""
    introduction = PAGE.read_text(encoding="utf-8").partition(MARKER)[0]
    return introduction + MARKER + "".join(f"{line}\n" for table in metric_tables() for line in _section(table))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
