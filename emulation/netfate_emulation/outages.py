"""What each flow loses from one incident to the next, by the simulator and by the probes. Times are seconds."""

from dataclasses import dataclass

import numpy as np

from netfate.arrays import Bools, Floats
from netfate.faults.streams import RandomStreams
from netfate.kernels.ledger import take_log
from netfate.planes.base import PlaneSettings, Run
from netfate.planes.ideal import Ideal
from netfate.planes.routing_graph import RoutingGraph
from netfate.studies.base import Model
from netfate.units import TICKS_PER_SECOND
from netfate_emulation.job import Measurement
from netfate_emulation.script import Script

_IN_FLIGHT = 0.005
"""A probe sent so long before a fault, beyond the links' delays, can still be caught by it."""


@dataclass(frozen=True)
class Simulation:
    """The script is played many times over, since the phases of timers differ from one emulation to the next."""

    model: Model
    routing_graph: RoutingGraph
    script: Script

    def outages(self, plane: PlaneSettings, draw: int) -> Floats:
        """Rows of flow, start and end."""
        ledger, streams = (
            self.model.open_ledger(keeps_log=True),
            RandomStreams(self.model.seed, self.model.runs.start + draw),
        )
        plane.simulate(Run(self.routing_graph, self.script.effective_trace, streams, self.script.horizon, ledger))
        return take_log(ledger) / [1, TICKS_PER_SECOND, TICKS_PER_SECOND]

    @property
    def edges(self) -> Floats:
        """Time 0, each incident, and the end."""
        return np.concatenate([[0], self.script.times, [self.script.horizon]]) / TICKS_PER_SECOND

    def lost(self, outages: Floats) -> Floats:
        """By window and flow. The first window is the time before the first incident."""
        flow, start, end = outages.T
        lost = np.zeros((len(self.model.flows), len(self.edges) - 1))
        np.add.at(lost, flow.astype(int), np.diff(np.clip(self.edges, start[:, None], end[:, None])))
        return lost.T

    def cut_off(self) -> Bools:
        """By window and flow: there is no path."""
        return self.lost(self.outages(Ideal(kind="ideal"), 0)) > 0

    def reliability(self, outages: Floats, timeout: float) -> Floats:
        """By step."""
        _, start, end = outages.T
        steps = self.script.steps[:, None] / TICKS_PER_SECOND
        return 1 - ((start <= steps) & (end > steps + timeout)).sum(axis=1) / len(self.model.flows)


@dataclass(frozen=True)
class Packets:
    measured: Measurement
    interval: float
    duration: float
    path_delay: float

    @property
    def _stands_for(self) -> Floats:
        """Each probe stands for the time until its flow's next."""
        sent = self.measured.sent
        return np.diff(sent, axis=0, append=sent[-1:] + self.interval)

    @property
    def noise_floor(self) -> float:
        """The longest wait between probes before the replay, the most that a flow lost then, and the slowest fault."""
        quiet, gaps = self.measured.sent < 0, self._stands_for
        lost = (gaps * (quiet & ~self.measured.delivered)).sum(axis=0)
        usable = (quiet & self.measured.delivered).any(axis=0)
        slowest = np.diff(self.measured.applied, axis=1).max(initial=0)
        return float(gaps[quiet].max() + lost[usable].max(initial=0) + slowest)

    def lost(self) -> Floats:
        """By window and flow."""
        sent, early = self.measured.sent, _IN_FLIGHT + self.path_delay
        edges = np.concatenate([[-early], self.measured.applied[:, 0] - early])
        rounds, flows = np.nonzero(~self.measured.delivered & (sent >= -early) & (sent < self.duration))
        lost = np.zeros((len(edges), sent.shape[1]))
        np.add.at(
            lost, (np.searchsorted(edges, sent[rounds, flows], "right") - 1, flows), self._stands_for[rounds, flows]
        )
        return lost

    def reliability(self, steps: Floats, timeout: float) -> Floats:
        """By step. A flow whose probes all miss a short time-out is judged by its next."""
        sent, applied, shares = self.measured.sent, self.measured.applied, []
        for step in steps:
            start = max([step, *applied[applied[:, 0] < step + self.interval + _IN_FLIGHT, 1]])
            within = (sent >= start) & (sent <= start + max(timeout, self.interval))
            shares.append((within & self.measured.delivered).any(axis=0).mean())
        return np.array(shares)
