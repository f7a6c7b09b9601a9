"""What each kind of result provides for its report. The kinds are listed in `registry.py`.

The text of a report must not need Matplotlib, which is slow to load. So a report imports its charts inside the methods
that return them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from netfate.network.model import Network
from netfate.report.summary import Summary
from netfate.report.variants import SweepVariant
from netfate.result import Metric, ResultData

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Headline = dict[str, dict[str, Metric]]
"""The metrics that the variants of a sweep are compared by: by the title of a table or chart, and by its column."""


class Chart(NamedTuple):
    title: str
    caption: str
    draw: Callable[["Figure"], None]


class ExtraFile(NamedTuple):
    """A file that is saved beside the report."""

    name: str
    title: str
    """The words before its path on the terminal."""
    text_of: Callable[[ResultData], str]
    """Returns the file's text, or an empty string if this result has no such file."""


class Report(ABC):
    """The text, the charts and the extra files of one kind of result."""

    command: ClassVar[str | None] = None
    """The command that repeats the result from its scenario. It is None if the result has no scenario."""
    extra_files: ClassVar[tuple[ExtraFile, ...]] = ()

    @abstractmethod
    def summarise(self, result: ResultData) -> Summary:
        """Return the result in sentences and tables."""

    def options(self, result: ResultData) -> str:
        """Return the options that `command` needs to repeat the result."""
        return ""

    def charts(self, result: ResultData) -> Iterable[Chart]:
        """Return the charts that follow the tables."""
        return ()

    def network_map(self, result: ResultData, network: Network) -> Chart:
        """Return the picture of the network, if the result has a scenario."""
        from netfate.report.network_map import map_chart

        return map_chart(network)

    def page_section(self, result: ResultData, network: Network) -> str:
        """Return HTML that follows the charts, made by `page.render_template` so that users' text is escaped."""
        return ""


class CommandReport(Report):
    """The report of a command other than `run`."""

    @abstractmethod
    def recognises(self, result: ResultData) -> bool:
        """Return whether the result is of this kind. Format 1 of `result.json` does not name the command."""


class StudyReport(Report):
    """The report of one kind of study, by itself and as the variants of a sweep."""

    command = "run"
    charts_any_sweep: ClassVar[bool] = False
    """Whether `sweep_charts` sets the variants side by side, so that the headline is charted only against a number."""

    @abstractmethod
    def headline(self, result: ResultData) -> Headline:
        """Return the main metrics. A sweep tabulates them, and charts them against the swept value."""

    def summarise_sweep(self, summary: Summary, variants: Sequence[SweepVariant]) -> Summary:
        """Improve the general summary of a sweep whose variants are all of this kind."""
        return summary

    def sweep_charts(self, variants: Sequence[SweepVariant]) -> Iterable[Chart]:
        """Return further charts of a sweep whose variants are all of this kind."""
        return ()
