"""The time that each flow loses from one incident to the next, by the simulator and by the probes.

All times are in seconds. The incidents divide a replay into windows, and window 0 comes before the first incident.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netfate.arrays import Bools, Floats, Ints
from netfate.faults.streams import RandomStreams
from netfate.kernels.ledger import take_log
from netfate.planes.base import PlaneSettings, Run
from netfate.planes.ideal import Ideal
from netfate.planes.observed import ObservedTimers
from netfate.planes.routing_graph import RoutingGraph
from netfate.studies.base import Model
from netfate.units import TICKS_PER_SECOND
from netfate_emulation.job import BACKWARD, FORWARD, Measurement
from netfate_emulation.script import Script

_IN_FLIGHT = 0.005
"""A probe that is sent this long before a fault, beyond the links' delays, can still be lost to it."""
_LOOK_BACK = 3
"""The number of probes before an incident that show whether a flow was down already."""


class _WithOwnHashes(RandomStreams):
    """The random numbers of one run, with the multipath hashes of another."""

    def __init__(self, seed: int, run: int, run_of_hashes: int) -> None:
        super().__init__(seed, run)
        self._hashes = RandomStreams(seed, run_of_hashes)

    def bits(self, purpose: str, keys: Ints, n: ArrayLike = 0) -> Ints:
        return self._hashes.bits(purpose, keys, n) if purpose.endswith(" hash") else super().bits(purpose, keys, n)


@dataclass(frozen=True)
class Simulation:
    """The simulator's side of a replay. It is drawn many times, for what is left to chance."""

    model: Model
    routing_graph: RoutingGraph
    script: Script
    observed_timers: ObservedTimers | None = None
    """The phases of the real timers, once the replay has shown them."""
    hashes_per_timing: int = 1
    """So many consecutive draws differ only in their multipath hashes."""

    def outages(self, plane: PlaneSettings, draw: int) -> Floats:
        """Simulate one draw, and return a row of flow, start and end for each outage."""
        ledger, script, first = self.model.open_ledger(keeps_log=True), self.script, self.model.runs.start
        streams = _WithOwnHashes(self.model.seed, first + draw // self.hashes_per_timing, first + draw)
        run = Run(self.routing_graph, script.effective_trace, streams, script.horizon, ledger, script.drains)
        plane.simulate(replace(run, observed_timers=self.observed_timers))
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

    def travel_times(self) -> Floats:
        """Return the delay from each flow's ends to the place of each incident, with the shape (incidents, flows, 2).

        The place is the nearest node that changes, or the middle of the nearest link that does.
        """
        network, links, halves = self.routing_graph.network, self.script.elements.links, self.routing_graph.delays / 2
        nodes, middles = network.ends.ravel(), np.repeat(links, 2)
        graph = csr_array((halves.repeat(2) / TICKS_PER_SECOND, (nodes, middles)), (links.stop, links.stop))
        times = np.zeros((len(self.script.times), *self.model.flows.ends.shape))
        for index, time in enumerate(self.script.times.tolist()):
            elements = self.script.changed_elements(time)
            if len(places := elements[elements < links.stop]):
                times[index] = dijkstra(graph, False, places, min_only=True)[self.model.flows.ends]
        return np.nan_to_num(times, posinf=0)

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
    travel_times: Floats | None = None
    """The delay from each flow's ends to the place of each incident, with the shape (incidents, flows, 2)."""

    @property
    def _probe_spans(self) -> Floats:
        """The time that each probe stands for, which lasts until its flow's next probe."""
        sent = self.measured.sent
        return np.diff(sent, axis=0, append=sent[-1:] + self.interval)

    @property
    def noise_floor(self) -> float:
        """The shortest outage that can be told from noise.

        It is the sum of the longest gap between probes before the replay, the most that a flow lost in that time, the
        longest time that a state change took to apply, and the jitter of the links' delays.
        """
        quiet, gaps = self.measured.sent < 0, self._probe_spans
        lost = (gaps * (quiet & ~self.measured.delivered)).sum(axis=0)
        usable = (quiet & self.measured.delivered).any(axis=0)
        slowest_change = np.diff(self.measured.applied, axis=1).max(initial=0)
        jitter = self.measured.delay_error.jitter if self.measured.delay_error else 0
        return float(gaps[quiet].max() + lost[usable].max(initial=0) + slowest_change + jitter)

    @property
    def on_its_way(self) -> float:
        """The longest time from the sending of a probe until a fault or a repair can no longer change its fate."""
        return _IN_FLIGHT + self.path_delay

    @property
    def longest_stall(self) -> float:
        """The longest time by which a probe was late during the replay. The daemons were probably held up as long."""
        return float(self._probe_spans[self.measured.sent >= 0].max(initial=self.interval) - self.interval)

    def lost(self) -> Floats:
        """Return the time that the lost probes stand for, with the shape (windows, flows)."""
        windows, flows = len(self.measured.applied) + 1, self.measured.sent.shape[1]
        travel_times = np.zeros((windows, flows, 2))
        if self.travel_times is not None:
            travel_times[1:] = self.travel_times
        spans = self._probe_spans
        return np.transpose([self._lost_by(flow, spans[:, flow], travel_times[:, flow]) for flow in range(flows)])

    def _lost_by(self, flow: int, spans: Floats, travel_times: Floats) -> list[float]:
        """Return one flow's lost time in each window.

        The probes of the two directions are paired by when they pass the place of the incident. If they were paired by
        when they are sent, the delay between the flow's ends would count as a part of each outage.
        """
        sent, arrived, early = self.measured.sent[:, flow], self.measured.arrived[:, flow], self.on_its_way
        starts, rounds = np.concatenate([[0], self.measured.applied[:, 0]]), np.arange(len(sent))
        lags = np.rint((travel_times[:, 0] - travel_times[:, 1]) / self.interval).astype(int).tolist()
        lost_by_lag = {
            lag: (arrived & FORWARD == 0) | (arrived[np.clip(rounds + lag, 0, len(sent) - 1)] & BACKWARD == 0)
            for lag in set(lags)
        }
        edges = []
        follows_closely = [False, False, *(np.diff(starts[1:]) < early + _LOOK_BACK * self.interval)]
        for start, lag, (forward_time, _), is_close in zip(starts, lags, travel_times, follows_closely, strict=False):
            # What is lost just before an incident was on its way to the fault, unless an earlier one explains it.
            before, sure = np.searchsorted(sent, [start - early - _LOOK_BACK * self.interval, start - early])
            was_down = is_close or lost_by_lag[lag][before:sure].any()
            edges.append(int(np.searchsorted(sent, start - forward_time)) if was_down else int(sure))
        edges = np.maximum.accumulate([*edges, int(np.searchsorted(sent, self.duration))]).tolist()
        return [
            float(spans[first:stop] @ lost_by_lag[lag][first:stop])
            for (first, stop), lag in zip(pairwise(edges), lags, strict=True)
        ]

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
