"""One run of a timeline: one fault trace, met by every plane."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from netfate.arrays import Floats
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE, Trace
from netfate.kernels.ledger import PARTITION, Ledger
from netfate.planes.base import PlaneSettings, Run
from netfate.planes.ideal import Ideal
from netfate.planes.routing_graph import RoutingGraph
from netfate.studies.base import Model
from netfate.studies.timeline.unattended import Unattended
from netfate.studies.uptime import Reach, ServiceWatch, has_asr
from netfate.units import TICKS_PER_SECOND, ticks

THRESHOLDS = (0.01, 0.05, 0.2, 1, 4, 10, 60, 600, 3600, 36_000, 86_400)
"""Seconds: outages longer than each are counted."""

Outcome = dict[tuple[str, str], Floats]
"""A run's figures by plane and name; the plane is empty for those that do not depend on one. Times are seconds."""


@dataclass(frozen=True)
class Frame:
    """The times of a run, in ticks, and its target."""

    horizon: int
    period: int
    target: float | None

    @property
    def periods(self) -> int:
        return 0 if self.target is None else self.horizon // self.period

    @property
    def budget(self) -> int:
        """The most that can be lost in a period without missing the target."""
        return round((1 - (self.target or 0)) * self.period)


class OneRun:
    def __init__(self, model: Model, frame: Frame) -> None:
        self.model, self.frame = model, frame
        self.routing_graph = RoutingGraph(model.elements, model.flows)
        network = self.routing_graph.network
        gateways = np.flatnonzero(network.is_gateway).tolist()
        self.access = Reach(self.routing_graph, [gateways], network.is_server) if has_asr(network) else None
        self.service, self.unattended = ServiceWatch(self.routing_graph), Unattended(self.routing_graph, frame.horizon)

    def __call__(self, run: int) -> Outcome:
        streams = RandomStreams(self.model.seed, run)
        return self._play(self.model.faults.trace(streams, self.frame.horizon), streams, self.model.planes)

    def worst_case(self) -> Outcome:
        """What an ideal plane, named `ideal`, loses if everything that can fail is down throughout."""
        trace = self.model.faults.worst_case(self.frame.horizon)
        return self._play(trace, RandomStreams(self.model.seed, 0), {"ideal": Ideal(kind="ideal")})

    def _play(self, trace: Trace, streams: RandomStreams, planes: Mapping[str, PlaneSettings]) -> Outcome:
        effective_trace = trace.spread_to_links(self.routing_graph.network)
        figures = {"": self._physical(trace, effective_trace)}
        for name, plane in planes.items() if len(self.model.flows) else ():
            ledger = self._open_ledger()
            plane.simulate(Run(self.routing_graph, effective_trace, streams, self.frame.horizon, ledger))
            figures[name] = self._of_plane(ledger) | {"unattended": self.unattended.in_run(plane, effective_trace)}
        return {
            (plane, name): np.atleast_1d(np.asarray(values, float))
            for plane, own in figures.items()
            for name, values in own.items()
        }

    def _open_ledger(self) -> Ledger:
        frame, thresholds = self.frame, [ticks(threshold) for threshold in THRESHOLDS]
        return self.model.open_ledger(
            thresholds=thresholds, periods=frame.periods, period=frame.period, budget=frame.budget
        )

    def _physical(self, trace: Trace, effective_trace: Trace) -> dict[str, ArrayLike]:
        frame, end = self.frame, np.array([self.frame.horizon])
        figures: dict[str, ArrayLike] = {"failures": ((trace.step > 0) & (trace.time != BEFORE)).sum()}
        figures["longest_failure"] = trace.longest_failure(frame.horizon) / TICKS_PER_SECOND
        link_changes = self.routing_graph.link_changes(effective_trace)
        if self.access:
            servers = int(self.routing_graph.network.is_server.sum())
            figures["server_downtime"] = self.access.cut_off(link_changes).area(end) / TICKS_PER_SECOND / servers
        if self.model.service is not None:
            down = self.service.down(self.model.service, trace, link_changes)
            figures["service_downtime"] = down.area(end) / TICKS_PER_SECOND
            figures["service_outages"] = (down.step > 0).sum()
            if frame.periods:
                lost = np.diff(down.area(np.arange(frame.periods + 1) * frame.period))
                figures["service_target_miss"] = (lost > frame.budget).mean()
        return figures

    def _of_plane(self, ledger: Ledger) -> dict[str, ArrayLike]:
        flows, lost = self.model.flows, ledger.lost.astype(float)
        per_flow, by_flow = len(flows) * TICKS_PER_SECOND, lost.sum(axis=1)
        figures: dict[str, ArrayLike] = {
            "downtime": by_flow.sum() / per_flow,
            "by_cause": lost.sum(axis=0) / per_flow,
            "avoidable": np.delete(lost, PARTITION, axis=1).sum() / per_flow,
            "by_flow": by_flow / TICKS_PER_SECOND,
            "by_root_cause": ledger.lost_by_root_cause / per_flow,
            "outages": ledger.outages / len(flows),
            "longest": ledger.longest / TICKS_PER_SECOND,
        }
        if flows.volume is not None:
            figures["traffic_downtime"] = (by_flow * flows.volume).sum() / flows.volume.sum() / TICKS_PER_SECOND
        if self.frame.periods:
            figures["target_miss"] = (ledger.lost_in_period > float(self.frame.budget) * len(flows)).mean()
            figures["flow_target_miss"] = ledger.misses.mean() / self.frame.periods
        return figures
