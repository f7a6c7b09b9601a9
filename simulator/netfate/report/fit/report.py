"""The report of a fit."""

from collections.abc import Iterable

from netfate.report.base import Chart, CommandReport, ExtraFile
from netfate.report.fit import text
from netfate.report.fit.block import failures_block
from netfate.report.summary import Summary
from netfate.result import ResultData


class FitReport(CommandReport):
    """The report of `netfate fit`."""

    extra_files = (ExtraFile("failures.yaml", "The block to paste", failures_block),)

    def recognises(self, result: ResultData) -> bool:
        return "fit" in result.scenario

    def summarise(self, result: ResultData) -> Summary:
        return text.summarise(result)

    def charts(self, result: ResultData) -> Iterable[Chart]:
        from netfate.report.fit.charts import charts

        return charts(result)
