"""The structured parts of an emulation's result, as typed records. Reading does not depend on the order of the rows."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from netfate.result import Label, Metric


@dataclass(frozen=True)
class ReplayedIncident:
    """An incident that was replayed under one plane."""

    plane: str
    number: int
    """Its number among all the incidents of the run, from 1."""
    kind: str
    """`carrier`, `silent`, `repair` or `drain`."""
    change: str
    """What fails and what is repaired, for people to read."""
    run_time: float
    """Its time in the original run, in seconds."""
    replay_time: float
    """Its time in the replay, in seconds."""

    def to_metrics(self) -> list[Metric]:
        labels: dict[str, Label] = {
            "plane": self.plane,
            "incident": self.number,
            "kind": self.kind,
            "change": self.change,
        }
        return [
            Metric("incident_time", labels | {"clock": "run"}, self.run_time),
            Metric("incident_time", labels | {"clock": "replay"}, self.replay_time),
        ]

    @classmethod
    def from_metrics(cls, metrics: Iterable[Metric], plane: str) -> list[Self]:
        """Return a plane's incidents, in the order of their numbers."""
        times: dict[tuple[int, str, str], dict[Label, float]] = defaultdict(dict)
        for metric in metrics:
            labels = metric.labels
            if metric.name == "incident_time" and labels["plane"] == plane:
                incident = int(labels["incident"]), str(labels["kind"]), str(labels["change"])
                times[incident][labels["clock"]] = metric.value
        return [cls(plane, *incident, clocks["run"], clocks["replay"]) for incident, clocks in sorted(times.items())]


@dataclass(frozen=True)
class FlowOutage:
    """The two rows of one flow's outage in one incident."""

    incident: int
    flow: str
    simulated: Metric
    emulated: Metric

    @property
    def error(self) -> float:
        """The absolute difference between the two outages, in seconds."""
        return abs(self.simulated.value - self.emulated.value)

    @classmethod
    def from_metrics(cls, metrics: Iterable[Metric], plane: str) -> list[Self]:
        """Pair a plane's rows by their labels, and return the pairs in the order of the incidents."""
        # A list for each source, since two flows have the same label if the names of their nodes join alike.
        rows: dict[tuple[int, str], dict[Label, list[Metric]]] = defaultdict(lambda: defaultdict(list))
        for metric in metrics:
            labels = metric.labels
            if metric.name == "outage" and "flow" in labels and labels["plane"] == plane:
                rows[int(labels["incident"]), str(labels["flow"])][labels["source"]].append(metric)
        outages = [
            cls(incident, flow, simulated, emulated)
            for (incident, flow), by_source in rows.items()
            for simulated, emulated in zip(by_source["simulated"], by_source["emulated"], strict=True)
        ]
        return sorted(outages, key=lambda outage: outage.incident)
