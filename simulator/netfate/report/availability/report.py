"""The report of an availability study."""

from collections.abc import Iterable

from netfate.network.model import Network
from netfate.report.availability import text
from netfate.report.availability.design import improved_scenario
from netfate.report.base import Chart, ExtraFile, Headline, StudyReport
from netfate.report.summary import Summary
from netfate.result import ResultData


class AvailabilityReport(StudyReport):
    """The text, the charts and the improved scenario of an availability study."""

    extra_files = (ExtraFile("improved.yaml", "Improved scenario", improved_scenario),)

    def summarise(self, result: ResultData) -> Summary:
        return text.summarise(result)

    def headline(self, result: ResultData) -> Headline:
        return text.headline(result)

    def charts(self, result: ResultData) -> Iterable[Chart]:
        from netfate.report.availability.charts import charts

        return charts(result)

    def network_map(self, result: ResultData, network: Network) -> Chart:
        from netfate.report.availability.charts import network_map

        return network_map(result, network)
