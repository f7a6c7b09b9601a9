"""One result as people see it: its summary, its charts and its extra files, whatever its kind."""

from collections.abc import Callable, Iterator
from functools import cached_property

from netfate.network.model import Network
from netfate.report.base import Chart, ExtraFile, Report
from netfate.report.registry import COMMAND_REPORTS, study_report
from netfate.report.summary import Summary
from netfate.report.sweep.report import SweepReport
from netfate.result import ResultData


class Presentation:
    """A result with the report of its kind. `find_network` is called only when the network is to be drawn."""

    def __init__(self, result: ResultData, find_network: Callable[[], Network | None]) -> None:
        self.result, self.report, self._find_network = result, _report_of(result), find_network

    @cached_property
    def summary(self) -> Summary:
        return self.report.summarise(self.result)

    @cached_property
    def network(self) -> Network | None:
        """The network of the result's scenario. It is None without a scenario, or if its file cannot be read."""
        return self._find_network() if self.report.command else None

    def network_map(self) -> Chart | None:
        return self.report.network_map(self.result, self.network) if self.network and self.network.node_count else None

    def charts(self) -> list[Chart]:
        return list(self.report.charts(self.result))

    def page_section(self) -> str:
        return self.report.page_section(self.result, self.network) if self.network and self.network.node_count else ""

    def extra_files(self) -> Iterator[tuple[ExtraFile, str]]:
        """Yield each extra file that this result has, with its text."""
        for file in self.report.extra_files:
            if text := file.text_of(self.result):
                yield file, text


def _report_of(result: ResultData) -> Report:
    for report in COMMAND_REPORTS:
        if report.recognises(result):
            return report
    return SweepReport(result) if result.scenario.get("sweep") else study_report(result)
