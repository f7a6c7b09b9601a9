"""The report of an emulation."""

from collections.abc import Iterable

from netfate.network.model import Network
from netfate.report.base import Chart, CommandReport, ExtraFile
from netfate.report.emulation import text
from netfate.report.planes import controller_sites
from netfate.report.summary import Summary
from netfate.result import ResultData


class EmulationReport(CommandReport):
    """The verdict, a scatter plot of the outages, and the calibrated planes."""

    command = "emulate"
    extra_files = (ExtraFile("planes.yaml", "Calibrated planes", text.calibrated_planes),)

    def recognises(self, result: ResultData) -> bool:
        return any(metric.name == "noise_floor" for metric in result.metrics)

    def summarise(self, result: ResultData) -> Summary:
        return text.summarise(result)

    def charts(self, result: ResultData) -> Iterable[Chart]:
        from netfate.report.emulation.charts import charts

        return charts(result)

    def network_map(self, result: ResultData, network: Network) -> Chart:
        from netfate.report.network_map import map_chart

        return map_chart(network, sites=controller_sites(result))
