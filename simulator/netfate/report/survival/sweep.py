"""The summary of a sweep of survival studies, which sets the variants side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from netfate.report.lookup import find
from netfate.report.summary import Row, Summary, Table, cell
from netfate.report.survival import rating
from netfate.report.survival.curves import curves
from netfate.report.survival.text import ASSUMPTIONS, EQUIPMENT_TITLES, RELIABLE_PHASE_TITLES, failing, point_name
from netfate.report.variants import SweepVariant
from netfate.report.wording import basis, joined
from netfate.result import Metric, ResultData

_MAX_NAMED_LEADERS = 3

Columns = dict[str, dict[str, Metric]]
"""The cells of a table, by the heading of the column and then by the name of the variant."""


def summarise(summary: Summary, variants: Sequence[SweepVariant]) -> Summary:
    """Give the general summary of a sweep a table and a sentence for each class of elements that fails."""
    groups: dict[str, dict[str, ResultData]] = {}
    for variant in variants:
        fail = str(variant.labels.get("study.fail", failing(variant.result)))
        groups.setdefault(fail, {})[variant.without("study.fail").name or "the network"] = variant.result
    tables, sentences = [], list[str]()
    for fail, results in groups.items():
        columns = _side_by_side(results)
        rows = [Row(name, [cell(column.get(name)) for column in columns.values()]) for name in results]
        tables.append(Table(f"As {fail} fail", list(columns), rows))
        sentences += _leaders(fail, columns)
    networks = {name: result for results in groups.values() for name, result in results.items()}
    runs = {(variant.result.scenario["runs"], variant.result.scenario["seed"]) for variant in variants}
    return replace(
        summary,
        decision=sentences,
        basis=f"For each: {basis(variants[0].result, 'failures without repair')}" if len(runs) == 1 else "",
        tables=[*rating.table(variants), *tables, _equipment_table(networks)],
        assumptions=ASSUMPTIONS,
    )


def _equipment_table(networks: dict[str, ResultData]) -> Table:
    """Tabulate the equipment of each variant, or in a single row if all the variants have the same."""
    rows = [Row(name, [cell(find(result, key)) for key in EQUIPMENT_TITLES]) for name, result in networks.items()]
    if all(row.cells == rows[0].cells for row in rows):
        rows = [rows[0]._replace(label="the network")]
    return Table("Equipment", list(EQUIPMENT_TITLES.values()), rows)


def _side_by_side(results: dict[str, ResultData]) -> Columns:
    """Return the main metrics of the reliable phase, and of the curves at the latest time and the highest FER."""
    columns: Columns = {}
    for variant, result in results.items():
        for name in ("mttf" if find(result, "mttf") else "nmttf", "critical_fer", "min_cut_size"):
            if metric := find(result, name):
                columns.setdefault(RELIABLE_PHASE_TITLES[name], {})[variant] = metric
        for along in ("time", "fer"):
            for curve, points in curves(result, along).items():
                if curve.metric in ("asr", "path_length", "rcr"):
                    last = max(points)
                    columns.setdefault(f"{curve.title} at {point_name(along, last)}", {})[variant] = points[last]
    return columns


def _leaders(fail: str, columns: Columns) -> Iterator[str]:
    """Say which variants lead in the MTTF and in the ASR. A variant leads if its interval overlaps the best one's."""
    clauses = []
    for title, column in columns.items():
        metrics = list(column.values())
        if len(metrics) < 2 or metrics[0].name not in ("mttf", "nmttf", "asr"):
            continue
        best, worst = max(metrics, key=lambda metric: metric.value), min(metrics, key=lambda metric: metric.value)
        threshold = best.low or best.value
        leaders = [variant for variant, metric in column.items() if (metric.high or metric.value) >= threshold]
        if len(leaders) == len(column):
            clauses.append(f"the runs show no clear difference in the {title}")
        else:
            subject = joined(leaders) if len(leaders) <= _MAX_NAMED_LEADERS else f"{len(leaders)} variants"
            verb = "leads" if len(leaders) == 1 else "lead"
            clauses.append(
                f"{subject} {verb} in the {title}, with {cell(best).value} against the last's {cell(worst).value}"
            )
    if clauses:
        yield f"As {fail} fail, {'; '.join(clauses)}."
