"""The report of a survival study."""

from collections.abc import Iterable, Sequence

from netfate.report.base import Chart, Headline, StudyReport
from netfate.report.summary import Summary
from netfate.report.survival import sweep, text
from netfate.report.variants import SweepVariant
from netfate.result import ResultData


class SurvivalReport(StudyReport):
    """The report of a survival study. A single result is charted as a sweep of one variant."""

    charts_any_sweep = True

    def summarise(self, result: ResultData) -> Summary:
        return text.summarise(result)

    def headline(self, result: ResultData) -> Headline:
        return text.headline(result)

    def summarise_sweep(self, summary: Summary, variants: Sequence[SweepVariant]) -> Summary:
        return sweep.summarise(summary, variants)

    def charts(self, result: ResultData) -> Iterable[Chart]:
        return self.sweep_charts([SweepVariant({}, result)])

    def sweep_charts(self, variants: Sequence[SweepVariant]) -> Iterable[Chart]:
        from netfate.report.survival.charts import charts

        return charts(variants)
