"""The report of a workload study."""

from collections.abc import Iterable

from netfate.report.base import Chart, Headline, StudyReport
from netfate.report.summary import Summary
from netfate.report.workload import text
from netfate.result import ResultData


class WorkloadReport(StudyReport):
    """The report that compares the policies of a job."""

    def summarise(self, result: ResultData) -> Summary:
        return text.summarise(result)

    def headline(self, result: ResultData) -> Headline:
        return text.headline(result)

    def charts(self, result: ResultData) -> Iterable[Chart]:
        from netfate.report.workload.charts import charts

        return charts(result)
