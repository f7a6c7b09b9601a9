"""What the result of a sweep says, whatever its studies are."""

from collections import Counter
from collections.abc import Iterator, Sequence

from netfate.errors import plural
from netfate.report.base import Headline
from netfate.report.summary import Row, Summary, Table, cell
from netfate.report.variants import SweepVariant
from netfate.result import ResultData

_MAX_DESCRIBED = 24


def summarise(
    result: ResultData, variants: Sequence[SweepVariant], summaries: Sequence[Summary], headlines: Sequence[Headline]
) -> Summary:
    """Summarise a sweep from the summary and the headline of each variant."""
    described = list(zip(variants, summaries, strict=True))[:_MAX_DESCRIBED]
    wins = Counter(summary.winner for summary in summaries if summary.winner).most_common()
    bases = {summary.basis for summary in summaries}
    return Summary(
        title=result.scenario.get("title", "Sweep"),
        sentences=[
            f"{plural(len(variants), 'variant')}, over {' and '.join(result.scenario['sweep'])}.",
            *(f"In {count} of them, {plane} clearly loses least." for plane, count in wins),
        ],
        basis=f"For each: {bases.pop()}" if len(bases) == 1 else "",
        decision=[f"{variant.name}: {summary.sentences[0]}" for variant, summary in described],
        tables=list(_tables(variants, headlines)),
        assumptions=list(dict.fromkeys(assumption for summary in summaries for assumption in summary.assumptions)),
        variants={variant.name: summary for variant, summary in described},
    )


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
