"""When the network between two of a job's servers carries nothing."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np

from netfate.arrays import Ints
from netfate.faults.model import FaultModel
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import Trace
from netfate.kernels.ledger import take_log
from netfate.network.flows import Flows
from netfate.planes.base import PlaneSettings, Run
from netfate.planes.routing_graph import RoutingGraph
from netfate.studies.base import Model
from netfate.studies.workload.job import Job

Spans = list[tuple[float, float]]


def can_hold_up(faults: FaultModel) -> bool:
    """Whether a link can fail, or a node that forwards."""
    elements, fallible = faults.elements, faults.fallible
    is_link = (fallible >= elements.links.start) & (fallible < elements.links.stop)
    return bool(is_link.any() or elements.network.forwards[fallible[fallible < elements.nodes.stop]].any())


class Paths:
    """A flow for every two servers that have a path."""

    def __init__(self, model: Model, job: Job) -> None:
        self.job, pairs = job, np.argwhere(np.triu(job.joined, 1))
        self.flow_of: Ints = np.zeros(job.joined.shape, int)
        self.flow_of[tuple(pairs.T)] = self.flow_of.T[tuple(pairs.T)] = np.arange(len(pairs))
        self.model = replace(model, flows=Flows(job.nodes[pairs]))
        self.routing_graph = RoutingGraph(model.elements, self.model.flows)


class Waits:
    """Those of one run under one plane, which is played only once a batch is sent."""

    def __init__(self, paths: Paths, plane: PlaneSettings, trace: Trace, streams: RandomStreams, horizon: int) -> None:
        self._paths, self._plane, self._trace, self._draws, self._horizon = paths, plane, trace, streams, horizon

    @cached_property
    def _outages(self) -> dict[int, Spans]:
        """A server that forwards nothing fails without the network's noticing, so that its batches go on."""
        paths, trace, network = self._paths, self._trace, self._paths.routing_graph.network
        effective_trace = trace[
            ~np.isin(trace.element, paths.job.nodes[~network.forwards[paths.job.nodes]])
        ].spread_to_links(network)
        ledger, outages = paths.model.open_ledger(keeps_log=True), defaultdict(list)
        self._plane.simulate(Run(paths.routing_graph, effective_trace, self._draws, self._horizon, ledger))
        for flow, start, end in take_log(ledger).tolist():
            outages[flow].append((start, end if end < self._horizon else math.inf))
        return outages

    def _down(self, server: int) -> Spans:
        own = self._trace[self._trace.element == self._paths.job.nodes[server]]
        times = [*own.time[own.step != 0].tolist(), math.inf]
        return list(zip(times[::2], times[1::2], strict=False))

    def arrival(self, sender: int, receiver: int, now: float, takes: float) -> float:
        """A batch stands still during an outage. But it does not wait for a dead receiver, or a dead sender's links."""
        outages = self._outages[int(self._paths.flow_of[sender, receiver])]
        if outages:
            outages = _without(outages, self._down(receiver))
            if self._paths.routing_graph.network.forwards[self._paths.job.nodes[sender]]:
                outages = _without(outages, self._down(sender), spares_older=True)
        for start, end in outages:
            if start > now and start >= now + takes:
                break
            if end > now:
                now, takes = end, takes - max(start - now, 0)
        return now + takes


def _without(spans: Spans, holes: Spans, spares_older: bool = False) -> Spans:
    """An outage that is older than a hole has another cause, and may be spared."""
    for opens, closes in holes:
        left: Spans = []
        for start, end in spans:
            left += (
                [(start, end)]
                if spares_older and start < opens
                else [(start, min(end, opens)), (max(start, closes), end)]
            )
        spans = [(start, end) for start, end in left if start < end]
    return spans
