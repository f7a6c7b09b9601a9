"""The summary of any result."""

from collections import Counter
from dataclasses import replace

from netfate.errors import plural
from netfate.report import (
    advice,
    availability,
    comparison,
    emulation,
    fit,
    migration,
    overlay,
    survival,
    timeline,
    workload,
)
from netfate.report.parts import Part, kinds_of, parts_of
from netfate.report.summary import Row, Summary, Table, cell
from netfate.result import Metric, ResultData

_STUDIES = {
    "timeline": timeline,
    "migration": migration,
    "survival": survival,
    "availability": availability,
    "workload": workload,
    "overlay": overlay,
}
_MOST_TOLD = 24


def summarise(result: ResultData) -> Summary:
    if emulation.is_emulation(result):
        return emulation.summarise(result)
    if "compare" in result.scenario:
        return comparison.summarise(result)
    if fit.is_fit(result):
        return fit.summarise(result)
    if result.scenario.get("sweep"):
        summary = _of_sweep(result, parts := parts_of(result))
        return survival.compare(summary, parts) if kinds_of(parts) == {"survival"} else summary
    summary = _STUDIES[result.scenario["study"]["kind"]].summarise(result)
    if result.scenario["study"]["kind"] not in ("timeline", "migration"):
        return summary
    return replace(
        summary,
        decision=[*summary.decision, *advice.decision(result)],
        tables=[*summary.tables, *advice.tables(result)],
    )


def headline(result: ResultData) -> dict[str, dict[str, Metric]]:
    """What a variant is judged by: for each figure's name, its value under each plane."""
    return _STUDIES[result.scenario["study"]["kind"]].headline(result)


def _of_sweep(result: ResultData, parts: list[Part]) -> Summary:
    summaries = [summarise(part.result) for part in parts]
    rows: dict[str, dict[str, dict[str, Metric]]] = {}
    for part in parts:
        for title, figures in headline(part.result).items():
            rows.setdefault(title, {})[part.name] = figures
    tables = []
    for title, own in rows.items():
        columns = list(dict.fromkeys(column for figures in own.values() for column in figures))
        body = [Row(name, [cell(figures.get(column)) for column in columns]) for name, figures in own.items()]
        tables.append(Table(title.capitalize(), columns, body))
    told = list(zip(parts, summaries, strict=True))[:_MOST_TOLD]
    wins = Counter(summary.winner for summary in summaries if summary.winner).most_common()
    bases = {summary.basis for summary in summaries}
    return Summary(
        title=result.scenario.get("title", "Sweep"),
        sentences=[
            f"{plural(len(parts), 'variant')}, over {' and '.join(result.scenario['sweep'])}.",
            *(f"In {count} of them, {plane} clearly loses least." for plane, count in wins),
        ],
        winner=None,
        basis=f"For each: {bases.pop()}" if len(bases) == 1 else "",
        decision=[
            f"{part.name}: {next(s for s in summary.sentences if not s.startswith('From '))}" for part, summary in told
        ],
        tables=tables,
        assumptions=list(dict.fromkeys(own for summary in summaries for own in summary.assumptions)),
        parts={part.name: summary for part, summary in told},
    )
