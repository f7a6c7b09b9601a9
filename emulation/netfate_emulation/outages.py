"""The time that each flow loses from one incident to the next, by the simulator and by the probes.

All times are in seconds. The incidents divide a replay into windows, and window 0 comes before the first incident.
"""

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
"""A probe that is sent this long before a fault, beyond the links' delays, can still be lost to it."""


@dataclass(frozen=True)
class Simulation:
    """The simulator's side of a replay. It is drawn many times, since the phases of the real timers are unknown."""

    model: Model
    routing_graph: RoutingGraph
    script: Script

    def outages(self, plane: PlaneSettings, draw: int) -> Floats:
        """Simulate one draw, and return a row of flow, start and end for each outage."""
        ledger, streams = (
            self.model.open_ledger(keeps_log=True),
            RandomStreams(self.model.seed, self.model.runs.start + draw),
        )
        plane.simulate(Run(self.routing_graph, self.script.effective_trace, streams, self.script.horizon, ledger))
        return take_log(ledger) / [1, TICKS_PER_SECOND, TICKS_PER_SECOND]

    @property
    def edges(self) -> Floats:
        """The edges of the windows: time 0, the time of each incident, and the end."""
        return np.concatenate([[0], self.script.times, [self.script.horizon]]) / TICKS_PER_SECOND

    def lost(self, outages: Floats) -> Floats:
        """Return the time lost in these outages, with the shape (windows, flows)."""
        flow, start, end = outages.T
        lost = np.zeros((len(self.model.flows), len(self.edges) - 1))
        np.add.at(lost, flow.astype(int), np.diff(np.clip(self.edges, start[:, None], end[:, None])))
        return lost.T

    def cut_off(self) -> Bools:
        """Return whether a flow has no path, with the shape (windows, flows)."""
        return self.lost(self.outages(Ideal(kind="ideal"), 0)) > 0

    def reliability(self, outages: Floats, timeout: float) -> Floats:
        """Return, for each step of a migration study, the share of flows that work within the time-out."""
        _, start, end = outages.T
        steps = self.script.steps[:, None] / TICKS_PER_SECOND
        return 1 - ((start <= steps) & (end > steps + timeout)).sum(axis=1) / len(self.model.flows)


@dataclass(frozen=True)
class Packets:
    """The emulation's side of a replay: outages from lost probes."""

    measured: Measurement
    interval: float
    """The time between two probes of one flow."""
    duration: float
    path_delay: float
    """An upper bound on the delay of any path."""

    @property
    def _probe_spans(self) -> Floats:
        """The time that each probe stands for, which lasts until its flow's next probe."""
        sent = self.measured.sent
        return np.diff(sent, axis=0, append=sent[-1:] + self.interval)

    @property
    def noise_floor(self) -> float:
        """The shortest outage that can be told from noise.

        It is the sum of the longest gap between probes before the replay, the most that a flow lost in that time, and
        the longest time that a state change took to apply.
        """
        quiet, gaps = self.measured.sent < 0, self._probe_spans
        lost = (gaps * (quiet & ~self.measured.delivered)).sum(axis=0)
        usable = (quiet & self.measured.delivered).any(axis=0)
        slowest_change = np.diff(self.measured.applied, axis=1).max(initial=0)
        return float(gaps[quiet].max() + lost[usable].max(initial=0) + slowest_change)

    def lost(self) -> Floats:
        """Return the time that the lost probes stand for, with the shape (windows, flows)."""
        sent, early = self.measured.sent, _IN_FLIGHT + self.path_delay
        edges = np.concatenate([[-early], self.measured.applied[:, 0] - early])
        rounds, flows = np.nonzero(~self.measured.delivered & (sent >= -early) & (sent < self.duration))
        lost = np.zeros((len(edges), sent.shape[1]))
        np.add.at(
            lost, (np.searchsorted(edges, sent[rounds, flows], "right") - 1, flows), self._probe_spans[rounds, flows]
        )
        return lost

    def reliability(self, steps: Floats, timeout: float) -> Floats:
        """Return, for each step of a migration study, the share of flows with a probe delivered within the time-out.

        A time-out that is shorter than the probe interval is extended to that interval.
        """
        sent, applied, shares = self.measured.sent, self.measured.applied, []
        for step in steps:
            start = max([step, *applied[applied[:, 0] < step + self.interval + _IN_FLIGHT, 1]])
            within = (sent >= start) & (sent <= start + max(timeout, self.interval))
            shares.append((within & self.measured.delivered).any(axis=0).mean())
        return np.array(shares)
