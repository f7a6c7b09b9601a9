"""The report of a sweep, which is put together from the reports of its variants."""

from collections.abc import Iterator

from netfate.network.model import Network
from netfate.report.base import Chart, Report
from netfate.report.registry import study_report
from netfate.report.summary import Summary
from netfate.report.sweep import text
from netfate.report.variants import split_sweep
from netfate.result import ResultData


class SweepReport(Report):
    """The report of one sweep. It splits the result into its variants once."""

    command = "run"

    def __init__(self, result: ResultData) -> None:
        self._variants = split_sweep(result)
        self._reports = [study_report(variant.result) for variant in self._variants]
        self._headlines = [study_report(variant.result).headline(variant.result) for variant in self._variants]
        self._kinds = list(dict.fromkeys(self._reports))

    def summarise(self, result: ResultData) -> Summary:
        variants = self._variants
        summaries = [report.summarise(variant.result) for report, variant in zip(self._reports, variants, strict=True)]
        summary = text.summarise(result, variants, summaries, self._headlines)
        return self._kinds[0].summarise_sweep(summary, variants) if len(self._kinds) == 1 else summary

    def network_map(self, result: ResultData, network: Network) -> Chart:
        first = self._variants[0]
        chart = self._reports[0].network_map(first.result, network)
        return chart._replace(title=f"{chart.title}, with {first.name}")

    def charts(self, result: ResultData) -> Iterator[Chart]:
        from netfate.report.advice.charts import upgrade_charts
        from netfate.report.sweep.charts import headline_charts, numeric_key

        variants = self._variants
        if numeric_key(variants) or not all(report.charts_any_sweep for report in self._kinds):
            yield from headline_charts(variants, self._headlines)
        if len(self._kinds) == 1:
            yield from self._kinds[0].sweep_charts(variants)
        yield from upgrade_charts(variants)
