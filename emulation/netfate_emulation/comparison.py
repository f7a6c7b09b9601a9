"""Simulated beside emulated, and the verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netfate.arrays import Bools, Floats
from netfate.result import Label, Metric
from netfate_emulation.script import Incident

LEAST_AGREEMENT, RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 0.99, 0.1, 0.025
FINDINGS = ("agrees", "undecided", "disagrees")


def simulated(name: str, draws: Floats, **labels: Label) -> Metric:
    """The mean over the draws, with the range in which 95% of them lie: one emulation is like one more draw."""
    mean = float(draws.mean()) if np.ptp(draws) else float(draws[0])
    low, high = np.quantile(draws, [0.025, 0.975]).tolist()
    low, high = (min(low, mean), max(high, mean)) if np.ptp(draws) else (None, None)
    return Metric(name, labels | {"source": "simulated"}, mean, low, high, method="simulated")


def emulated(name: str, value: float, **labels: Label) -> Metric:
    return Metric(name, labels | {"source": "emulated"}, float(value), method="emulated")


@dataclass(frozen=True)
class Comparison:
    """Seconds lost, by incident and flow. The simulation has a draw before these."""

    plane: str
    incidents: Sequence[Incident]
    flows: Sequence[str]
    simulation: Floats
    packets: Floats
    cut_off: Bools
    noise_floor: float

    @cached_property
    def rerouted(self) -> Bools:
        """Where there is a path, and yet an outage in the simulation or one above the noise in the packets."""
        return ~self.cut_off & ((self.simulation > 0).any(axis=0) | (self.packets > self.noise_floor))

    @cached_property
    def hits(self) -> dict[str, Bools]:
        """Flow-incidents by who finds the flow hit. An outage that neither puts above the noise is not judged."""
        least, most, floor = self.simulation.min(axis=0), self.simulation.max(axis=0), self.noise_floor
        seen, clear = self.packets > 0, self.packets > floor
        return {
            "both": (clear & (most > 0)) | (seen & (least > floor)),
            "neither": ~seen & (least == 0),
            "simulated": ~seen & (least > floor),
            "emulated": clear & (most == 0),
        }

    def of_kind(self, kind: str) -> Bools:
        return np.array([incident.kind == kind for incident in self.incidents], bool)[:, None]

    def metrics(self) -> Iterator[Metric]:
        plane, findings = self.plane, ["agrees"]
        yield Metric("noise_floor", {"plane": plane}, self.noise_floor, method="emulated")
        yield from (agreement := list(self._agreement(np.True_)))
        if any(m.name == "hit_agreement" and m.value < LEAST_AGREEMENT for m in agreement):
            findings.append("disagrees")
        for kind in dict.fromkeys(incident.kind for incident in self.incidents):
            yield from self._agreement(self.of_kind(kind), kind=kind)
            if (chosen := self.rerouted & self.of_kind(kind)).any():
                model = simulated("mean_outage", self.simulation[:, chosen].mean(axis=1), plane=plane, kind=kind)
                real = emulated("mean_outage", self.packets[chosen].mean(), plane=plane, kind=kind)
                tolerance = max(RELATIVE_TOLERANCE * real.value, ABSOLUTE_TOLERANCE)
                findings.append(_finding(model, real.value, tolerance))
                yield from (model, real, Metric("tolerance", {"plane": plane, "kind": kind}, tolerance))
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
        counts = {who: int((hit & among).sum()) for who, hit in self.hits.items()}
        for who, count in counts.items():
            yield Metric("flow_incidents", {"plane": self.plane, **labels, "hit": who}, count, method="emulated")
        if judged := sum(counts.values()):
            share = (counts["both"] + counts["neither"]) / judged
            yield Metric("hit_agreement", {"plane": self.plane, **labels}, share, method="emulated")

    def _outages(self) -> Iterator[Metric]:
        """The mean of each incident's rerouted flows, each of them, and any flow that is delivered without a path."""
        for place, incident in enumerate(self.incidents):
            labels: dict[str, Label] = {"plane": self.plane, "incident": incident.number}
            yield Metric("flows_cut_off", labels, int(self.cut_off[place].sum()))
            if (chosen := self.rerouted[place]).any():
                yield simulated("outage", self.simulation[:, place, chosen].mean(axis=1), **labels)
                yield emulated("outage", self.packets[place, chosen].mean(), **labels)
            for flow in np.flatnonzero(chosen | self.hits["simulated"][place]).tolist():
                yield simulated("outage", self.simulation[:, place, flow], **labels, flow=self.flows[flow])
                yield emulated("outage", self.packets[place, flow], **labels, flow=self.flows[flow])


def _finding(model: Metric, real: float, tolerance: float) -> str:
    """Outside the tolerance, but where chance alone puts some draws, the incidents are too few to tell."""
    if abs(model.value - real) <= tolerance:
        return "agrees"
    return (
        "undecided"
        if model.low is not None and model.high is not None and model.low <= real <= model.high
        else "disagrees"
    )
