"""The report of an emulation of the user's own app."""

from collections.abc import Iterable

from netfate.errors import plural
from netfate.network.model import Network
from netfate.report.base import Chart, CommandReport, ExtraFile
from netfate.report.planes import controller_sites
from netfate.report.summary import Summary
from netfate.report.user_app import text
from netfate.report.user_app.records import log_of
from netfate.result import ResultData


class UserAppReport(CommandReport):
    """The outages under the app beside those under the planes, and the app's log."""

    command = "emulate"
    extra_files = (ExtraFile("app.log", "The app's log", text.log_text),)

    def recognises(self, result: ResultData) -> bool:
        return any(metric.name == "warm_up" and "app" in metric.labels for metric in result.metrics)

    def options(self, result: ResultData) -> str:
        return str(result.metric("warm_up").labels["options"])

    def summarise(self, result: ResultData) -> Summary:
        return text.summarise(result)

    def charts(self, result: ResultData) -> Iterable[Chart]:
        from netfate.report.user_app.charts import charts

        return charts(result)

    def network_map(self, result: ResultData, network: Network) -> Chart:
        from netfate.report.network_map import map_chart

        return map_chart(network, sites=controller_sites(result))

    def page_section(self, result: ResultData, network: Network) -> str:
        from netfate.report.page import render_template

        return render_template("user_app/log.html", sections=log_of(result), plural=plural)
