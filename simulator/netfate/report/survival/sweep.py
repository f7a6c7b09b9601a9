"""The summary of a sweep of survival studies, which sets the variants side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from netfate.report.lookup import find
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.report.survival import rating
from netfate.report.survival.curves import ASR, curves
from netfate.report.survival.shares import is_as_asked, real_percent
from netfate.report.survival.text import EQUIPMENT_TITLES, RELIABLE_PHASE_TITLES, failing, point_name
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
        cells = {title: {name: cell(row) for name, row in column.items()} for title, column in columns.items()}
        cells |= _shares_down(results)
        rows = [Row(name, [column.get(name, cell(None)) for column in cells.values()]) for name in results]
        tables.append(Table(f"As {fail} fail", list(cells), rows))
        sentences += _leaders(fail, columns, results)
    networks = {name: result for results in groups.values() for name, result in results.items()}
    bases = {basis(variant.result, "failures without repair") for variant in variants}
    return replace(
        summary,
        decision=sentences,
        basis=f"For each: {bases.pop()}" if len(bases) == 1 else summary.basis,
        tables=[*rating.table(variants), *tables, _equipment_table(networks)],
    )


def _shares_down(results: dict[str, ResultData]) -> dict[str, dict[str, Cell]]:
    """Return a column with the shares that are really down at each highest FER, unless they all equal it."""
    by_fer: dict[float, dict[str, ResultData]] = {}
    for variant, result in results.items():
        if by_curve := curves(result, "fer"):
            by_fer.setdefault(max(by_curve[ASR]), {})[variant] = result
    return {
        f"really down at {point_name('fer', fer)}": {name: Cell(real_percent(at, fer)) for name, at in group.items()}
        for fer, group in by_fer.items()
        if not all(is_as_asked(result, fer) for result in group.values())
    }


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


def _leaders(fail: str, columns: Columns, results: dict[str, ResultData]) -> Iterator[str]:
    """Say which variants lead in the MTTF and in the ASR."""
    clauses = [
        _lead(title, column, results)
        for title, column in columns.items()
        if len(column) > 1 and next(iter(column.values())).name in ("mttf", "nmttf", "asr")
    ]
    if clauses:
        yield f"As {fail} fail, {'; '.join(clauses)}."


def _lead(title: str, column: dict[str, Metric], results: dict[str, ResultData]) -> str:
    """Say which variants lead in one column. A variant leads if its interval overlaps the best one's."""

    def figure(variant: str) -> str:
        metric, result = column[variant], results[variant]
        value = cell(metric).value if metric.value else "0"
        if "fer" in metric.labels and not is_as_asked(result, fer := float(metric.labels["fer"])):
            return f"{value} ({real_percent(result, fer)} really down)"
        return value

    ranking = sorted(column, key=lambda variant: -column[variant].value)
    best = column[ranking[0]]
    threshold = best.value if best.low is None else best.low
    leaders = [variant for variant, metric in column.items() if (metric.high or metric.value) >= threshold]
    among = "" if len(column) == len(results) else f"among the {len(column)} variants that have this figure, "
    if len(leaders) == len(column):
        return f"{among}the runs show no clear difference in the {title}"
    last = next(variant for variant in reversed(ranking) if variant not in leaders)
    subject = joined(leaders) if len(leaders) <= _MAX_NAMED_LEADERS else f"{len(leaders)} variants"
    verb, most = ("leads", "") if len(leaders) == 1 else ("lead", "up to ")
    return f"{among}{subject} {verb} in the {title}, with {most}{figure(ranking[0])} against {figure(last)} for {last}"
