"""The rows of an app's emulation, sorted by the side that they are about."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from netfate.report.emulation.records import ReplayedIncident
from netfate.report.lookup import named
from netfate.report.planes import planes_of
from netfate.result import Metric, ResultData

FlowIncident = tuple[int, str]


@dataclass(frozen=True)
class Side:
    """What the flows did under the app, or under one plane."""

    name: str
    outages: dict[FlowIncident, float]
    still_down: set[FlowIncident]
    never_came_back: dict[str, int]
    """For each such flow, the incident since which it has been down."""
    never_worked: list[str]

    @classmethod
    def of(cls, result: ResultData, name: str) -> Self:
        def rows(metric: str) -> list[Metric]:
            return [row for row in named(result, metric) if row.labels["plane"] == name]

        def key(row: Metric) -> FlowIncident:
            return int(row.labels["incident"]), str(row.labels["flow"])

        return cls(
            name,
            {key(row): row.value for row in rows("outage")},
            set(map(key, rows("still_down"))),
            {str(row.labels["flow"]): int(row.value) for row in rows("never_came_back")},
            [str(row.labels["flow"]) for row in rows("never_worked")],
        )

    @property
    def ended(self) -> dict[FlowIncident, float]:
        """The outages from which the flow came back before the next incident."""
        return {key: outage for key, outage in self.outages.items() if outage and key not in self.still_down}


class LogSection(NamedTuple):
    title: str
    lines: int
    text: str


def sides_of(result: ResultData) -> list[Side]:
    """Return the app's side, and then those of the planes."""
    return [Side.of(result, name) for name in (str(result.metric("warm_up").labels["plane"]), *planes_of(result))]


def incidents_of(result: ResultData) -> list[ReplayedIncident]:
    return ReplayedIncident.from_metrics(result.metrics, planes_of(result)[0])


def log_of(result: ResultData) -> list[LogSection]:
    titles = {incident.number: f"incident {incident.number} ({incident.change})" for incident in incidents_of(result)}
    rows = sorted(named(result, "app_log"), key=lambda row: int(row.labels["incident"]))
    return [
        LogSection(titles.get(int(row.labels["incident"]), "the start"), int(row.value), str(row.labels["text"]))
        for row in rows
    ]
