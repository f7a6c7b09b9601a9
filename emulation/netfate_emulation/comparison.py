"""The comparison of the simulated outages with the emulated outages, and its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netfate.arrays import Bools, Floats
from netfate.result import Label, Metric
from netfate_emulation.script import Incident

MIN_AGREEMENT, RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 0.99, 0.1, 0.025
FINDINGS = ("agrees", "undecided", "disagrees")
"""The possible verdicts, from the best to the worst."""


def simulated(name: str, draws: Floats, **labels: Label) -> Metric:
    """Return the mean of the draws, with the range in which 95% of them lie. One emulation is like one more draw."""
    mean = float(draws.mean()) if np.ptp(draws) else float(draws[0])
    low, high = np.quantile(draws, [0.025, 0.975]).tolist()
    low, high = (min(low, mean), max(high, mean)) if np.ptp(draws) else (None, None)
    return Metric(name, labels | {"source": "simulated"}, mean, low, high, method="simulated")


def emulated(name: str, value: float, **labels: Label) -> Metric:
    """Return the row of a value that the probes measured."""
    return Metric(name, labels | {"source": "emulated"}, float(value), method="emulated")


@dataclass(frozen=True)
class Comparison:
    """The outages of one plane on both sides. All times are in seconds."""

    plane: str
    incidents: Sequence[Incident]
    flows: Sequence[str]
    simulation: Floats
    """The simulated outages, with the shape (draws, incidents, flows)."""
    packets: Floats
    """The measured outages, with the shape (incidents, flows)."""
    cut_off: Bools
    """Whether the flow has no path after the incident, with the shape (incidents, flows)."""
    noise_floor: float
    hashes_per_timing: int = 1
    """So many consecutive draws differ only in their hashes. The probes measure the mean over hashes."""

    @cached_property
    def _timings(self) -> Floats:
        """The simulated outages as the probes would measure them, with the shape (timings, incidents, flows)."""
        return self.simulation.reshape(-1, self.hashes_per_timing, *self.packets.shape).mean(axis=1)

    @cached_property
    def rerouted(self) -> Bools:
        """Whether each flow-incident has a path, and yet a simulated outage or a measured outage above the noise."""
        return ~self.cut_off & ((self.simulation > 0).any(axis=0) | (self.packets > self.noise_floor))

    @cached_property
    def hits(self) -> dict[str, Bools]:
        """A mask of flow-incidents for each side that finds the flow hit: both, neither, or only one.

        An outage that neither side puts above the noise floor is not judged, and is in none of the masks.
        """
        shortest, longest, floor = self._timings.min(axis=0), self._timings.max(axis=0), self.noise_floor
        has_loss, above_noise = self.packets > 0, self.packets > floor
        return {
            "both": (above_noise & (longest > 0)) | (has_loss & (shortest > floor)),
            "neither": ~has_loss & (shortest == 0),
            "simulated": ~has_loss & (shortest > floor),
            "emulated": above_noise & (longest == 0),
        }

    def of_kind(self, kind: str) -> Bools:
        """Return whether each incident is of this kind, with the shape (incidents, 1)."""
        return np.array([incident.kind == kind for incident in self.incidents], bool)[:, None]

    def metrics(self) -> Iterator[Metric]:
        """Yield the agreement and the verdict, in all and for each kind of incident, and then the single outages."""
        plane, findings = self.plane, ["agrees"]
        yield Metric("noise_floor", {"plane": plane}, self.noise_floor, method="emulated")
        yield from (agreement := list(self._agreement(np.True_)))
        if any(metric.name == "hit_agreement" and metric.value < MIN_AGREEMENT for metric in agreement):
            findings.append("disagrees")
        for kind in dict.fromkeys(incident.kind for incident in self.incidents):
            yield from self._agreement(self.of_kind(kind), kind=kind)
            if (rerouted := self.rerouted & self.of_kind(kind)).any():
                simulated_mean = simulated(
                    "mean_outage", self._timings[:, rerouted].mean(axis=1), plane=plane, kind=kind
                )
                emulated_mean = emulated("mean_outage", self.packets[rerouted].mean(), plane=plane, kind=kind)
                tolerance = max(RELATIVE_TOLERANCE * emulated_mean.value, ABSOLUTE_TOLERANCE)
                findings.append(_finding(simulated_mean, emulated_mean.value, tolerance))
                yield from (simulated_mean, emulated_mean)
                yield Metric("tolerance", {"plane": plane, "kind": kind}, tolerance)
                yield self._verdict(findings[-1], kind=kind)
        yield self._verdict(max(findings, key=FINDINGS.index))
        yield from self._outages()

    def _verdict(self, finding: str, **labels: Label) -> Metric:
        return Metric(
            "verdict",
            {"plane": self.plane, **labels, "finding": finding},
            int(finding != "disagrees"),
            method="emulated",
        )

    def _agreement(self, among: Bools | np.bool_, **labels: Label) -> Iterator[Metric]:
        """Yield the counts of these flow-incidents by who finds them hit, and the share on which both sides agree."""
        counts = {category: int((hit & among).sum()) for category, hit in self.hits.items()}
        for category, count in counts.items():
            yield Metric("flow_incidents", {"plane": self.plane, **labels, "hit": category}, count, method="emulated")
        if judged := sum(counts.values()):
            share = (counts["both"] + counts["neither"]) / judged
            yield Metric("hit_agreement", {"plane": self.plane, **labels}, share, method="emulated")

    def _outages(self) -> Iterator[Metric]:
        """Yield each incident's mean outage over its rerouted flows, and the outage of each of those flows.

        A flow that has no path is listed too if its probes are all delivered.
        """
        for index, incident in enumerate(self.incidents):
            labels: dict[str, Label] = {"plane": self.plane, "incident": incident.number}
            yield Metric("flows_cut_off", labels, int(self.cut_off[index].sum()))
            if (rerouted := self.rerouted[index]).any():
                yield simulated("outage", self._timings[:, index, rerouted].mean(axis=1), **labels)
                yield emulated("outage", self.packets[index, rerouted].mean(), **labels)
            for flow in np.flatnonzero(rerouted | self.hits["simulated"][index]).tolist():
                yield simulated("outage", self._timings[:, index, flow], **labels, flow=self.flows[flow])
                yield emulated("outage", self.packets[index, flow], **labels, flow=self.flows[flow])


def _finding(simulated_mean: Metric, emulated_mean: float, tolerance: float) -> str:
    """Judge a mean outage. If it is beyond the tolerance but within the range of the draws, it is undecided."""
    if abs(simulated_mean.value - emulated_mean) <= tolerance:
        return "agrees"
    low, high = simulated_mean.low, simulated_mean.high
    return "undecided" if low is not None and high is not None and low <= emulated_mean <= high else "disagrees"
