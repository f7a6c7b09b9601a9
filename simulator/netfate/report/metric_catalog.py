"""The declaration of any row of any result.

A row is looked up by its name, since a comparison no longer knows which study each row came from. So two tables that
declare the same name must agree on how it is shown, unless `only_with` tells their rows apart.
"""

from dataclasses import replace
from functools import cache

from netfate.advice.specs import ADVICE_METRICS
from netfate.fitting.specs import FIT_METRICS
from netfate.metric_specs import NUMBER, TIME, MetricSpec, MetricTable
from netfate.network.specs import NETWORK_METRICS
from netfate.report.emulation.specs import EMULATION_METRICS
from netfate.report.user_app.specs import APP_METRICS
from netfate.result import Metric
from netfate.runner.precision import PRECISION_METRICS
from netfate.sensitivity.specs import SENSITIVITY_METRICS
from netfate.studies.registry import STUDIES


def metric_tables() -> tuple[MetricTable, ...]:
    """Return the tables of all the registered studies, and of the commands, in the order of the manual."""
    of_studies = (study.metrics for study in STUDIES.values())
    return (
        *of_studies,
        SENSITIVITY_METRICS,
        ADVICE_METRICS,
        PRECISION_METRICS,
        EMULATION_METRICS,
        APP_METRICS,
        FIT_METRICS,
        NETWORK_METRICS,
    )


def spec_of(metric: Metric) -> MetricSpec:
    """Return the declaration of a row. A row that a later netfate wrote may have none, and is then a plain number."""
    specs = _by_name(metric_tables()).get(metric.name, {})
    if spec := next((specs[label] for label in metric.labels if label in specs), specs.get(None)):
        return spec
    return MetricSpec(metric.name, TIME if metric.unit == TIME.unit else NUMBER, "")


@cache
def _by_name(tables: tuple[MetricTable, ...]) -> dict[str, dict[str | None, MetricSpec]]:
    """Index the declarations by name and by `only_with`, and merge those of one name."""
    index: dict[str, dict[str | None, MetricSpec]] = {}
    for table in tables:
        for spec in table:
            known = index.setdefault(spec.name, {}).get(spec.only_with, spec)
            if (known.quantity, known.format, known.comparable) != (spec.quantity, spec.format, spec.comparable):
                raise ValueError(
                    f"the table {table.title!r} shows the metric {spec.name} differently from another table. "
                    "Choose another name, or set only_with."
                )
            details = tuple(dict.fromkeys([*known.details, *spec.details]))
            index[spec.name][spec.only_with] = replace(known, details=details)
    return index
