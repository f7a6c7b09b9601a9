"""The report of an overlay study."""

from netfate.network.model import Network
from netfate.report.base import Chart, ExtraFile, Headline, StudyReport
from netfate.report.overlay import text
from netfate.report.overlay.routed import routed_scenario
from netfate.report.summary import Summary
from netfate.result import ResultData


class OverlayReport(StudyReport):
    """The summary, the map of both layers, and a scenario with the routes."""

    extra_files = (ExtraFile("routed.yaml", "Timeline with these routes", routed_scenario),)

    def summarise(self, result: ResultData) -> Summary:
        return text.summarise(result)

    def headline(self, result: ResultData) -> Headline:
        return text.headline(result)

    def network_map(self, result: ResultData, network: Network) -> Chart:
        from netfate.report.overlay.charts import network_map

        return network_map(result, network)
