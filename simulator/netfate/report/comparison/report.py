"""The report of a comparison of two results."""

from netfate.report.base import CommandReport
from netfate.report.comparison import text
from netfate.report.summary import Summary
from netfate.result import ResultData


class ComparisonReport(CommandReport):
    def recognises(self, result: ResultData) -> bool:
        return "compare" in result.scenario

    def summarise(self, result: ResultData) -> Summary:
        return text.summarise(result)
