"""What the result of a sweep says, whatever its studies are."""

from collections import Counter
from collections.abc import Iterator, Sequence

from netfate.errors import plural
from netfate.report.base import Headline
from netfate.report.lookup import find, has_intervals
from netfate.report.planes import planes_of, rivals_of
from netfate.report.summary import Row, Summary, Table, cell
from netfate.report.variants import SweepVariant
from netfate.report.wording import joined
from netfate.result import ResultData

_MAX_DESCRIBED, _MAX_LISTED_RUNS = 24, 8


def summarise(
    result: ResultData, variants: Sequence[SweepVariant], summaries: Sequence[Summary], headlines: Sequence[Headline]
) -> Summary:
    """Summarise a sweep from the summary and the headline of each variant."""
    described = list(zip(variants, summaries, strict=True))[:_MAX_DESCRIBED]
    wins = Counter(summary.winner for summary in summaries if summary.winner).most_common()
    bases = {summary.basis for summary in summaries}
    decision = [f"{variant.name}: {summary.sentences[0]}" for variant, summary in described]
    if len(described) < len(variants):
        decision.append(f"These are the first {len(described)} variants. The tables have them all.")
    won = [variant.result for variant, summary in zip(variants, summaries, strict=True) if summary.winner]
    aside = "" if all(rivals_of(data) == planes_of(data) for data in won) else ", apart from ideal planes"
    return Summary(
        title=result.scenario.get("title", "Sweep"),
        sentences=[
            f"{plural(len(variants), 'variant')}, over {' and '.join(result.scenario['sweep'])}.",
            *(f"In {count} of them, {plane} clearly loses least{aside}." for plane, count in wins),
        ],
        basis=f"For each: {bases.pop()}" if len(bases) == 1 else _differing_runs(variants),
        decision=decision,
        tables=list(_tables(variants, headlines)),
        assumptions=list(dict.fromkeys(assumption for summary in summaries for assumption in summary.assumptions)),
        variants={variant.name: summary for variant, summary in described},
    )


def _differing_runs(variants: Sequence[SweepVariant]) -> str:
    """Say how many runs `precision` gave the variants, if it gave them different numbers."""
    runs = [int(done.value) for variant in variants if (done := find(variant.result, "runs"))]
    if len(runs) < len(variants) or len(set(runs)) == 1:
        return ""
    if len(runs) <= _MAX_LISTED_RUNS:
        counts = joined([f"{count:,} runs for {variant.name}" for count, variant in zip(runs, variants, strict=True)])
    else:
        counts = f"{min(runs):,} to {max(runs):,} runs for a variant"
    is_estimated = any(has_intervals(variant.result) for variant in variants)
    return f"{counts}.{' Under each figure is its 95% interval.' if is_estimated else ''}"


def _tables(variants: Sequence[SweepVariant], headlines: Sequence[Headline]) -> Iterator[Table]:
    for title in dict.fromkeys(title for headline in headlines for title in headline):
        rows = {
            variant.name: headline[title]
            for variant, headline in zip(variants, headlines, strict=True)
            if title in headline
        }
        columns = list(dict.fromkeys(column for metrics in rows.values() for column in metrics))
        body = [Row(name, [cell(metrics.get(column)) for column in columns]) for name, metrics in rows.items()]
        yield Table(title.capitalize(), columns, body)
