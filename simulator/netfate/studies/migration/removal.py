"""The link-removal operator: the faults of a run, in steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.faults.model import FaultModel
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import NEVER, UP, DownIntervals, Trace
from netfate.kernels.multipath import link_loads
from netfate.kernels.trees import set_links
from netfate.network.model import Network
from netfate.planes.routing_graph import RoutingGraph

Removal = Literal["lifetimes", "random", "central"]


@dataclass(frozen=True)
class Operator:
    """Times are ticks."""

    steps: int
    interval: int
    horizon: int
    remove: Removal
    spare_host_links: bool

    def removable(self, network: Network) -> Bools:
        at_server = network.is_server[network.ends] & self.spare_host_links
        return ~(at_server[:, 0] | at_server[:, 1])

    def trace(self, faults: FaultModel, routing_graph: RoutingGraph, streams: RandomStreams) -> Trace:
        """Random failures and repairs take effect at the next step. Events and maintenance keep their own times."""
        spared = routing_graph.elements.links.start + np.flatnonzero(~self.removable(routing_graph.network))
        holds = faults.planned(self.horizon) + [self._in_steps(h, spared) for h in faults.drawn(streams, self.horizon)]
        if self.remove != "lifetimes":
            holds.append(self._one_by_one(Trace.of(holds, self.horizon), routing_graph, streams))
        return Trace.of(holds, self.horizon)

    def at_each_step(self, effective_trace: Trace, elements: int) -> Iterator[Bools]:
        """Which elements work after each step. It is the same array every time."""
        working, done = np.ones(elements, bool), 0
        for end in np.searchsorted(
            effective_trace.time, np.arange(1, self.steps + 1) * self.interval, side="right"
        ).tolist():
            for element, state in zip(
                effective_trace.element[done:end].tolist(), effective_trace.state[done:end].tolist(), strict=True
            ):
                working[element] = state == UP
            done = end
            yield working

    def _in_steps(self, holds: DownIntervals, spared: Ints) -> DownIntervals:
        def at_next_step(times: Ints) -> Ints:
            rounded = np.where(times > 0, times + -times % self.interval, times)
            return np.where(times > self.steps * self.interval, NEVER, rounded)

        holds = holds._replace(start=at_next_step(holds.start), end=at_next_step(holds.end))
        kept = (holds.start < holds.end) & ~np.isin(holds.element, spared)
        return DownIntervals._make(column[kept] for column in holds)

    def _one_by_one(self, others: Trace, routing_graph: RoutingGraph, streams: RandomStreams) -> DownIntervals:
        """At each step, one of the links that still work. Lots decide between equally central ones."""
        links, removable = routing_graph.elements.links, self.removable(routing_graph.network)
        left, routes = np.ones(len(links), bool), routing_graph.intact.copy()
        removed, times = [], []
        for step, working in enumerate(
            self.at_each_step(others.spread_to_links(routing_graph.network), len(routing_graph.elements)), 1
        ):
            standing = left & working[links.start : links.stop]
            if not len(choices := np.flatnonzero(standing & removable)):
                continue
            if self.remove == "central":
                set_links(routes, standing)
                loads = link_loads(routes, routing_graph.sends)[0][choices]
                choices = choices[loads >= loads.max() * (1 - 1e-9)]
            link = choices[streams.uniform("removal", routing_graph.link_keys[choices], step).argmin()]
            left[link] = False
            removed.append(links.start + link)
            times.append(step * self.interval)
        return DownIntervals.of(removed, times, NEVER, False, removed)
