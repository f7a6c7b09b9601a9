"""Failures that come while no controller works.

They are rare, and wait for a repair where all others wait milliseconds. So runs can miss them, and most of a plane's
loss with them. The gaps in control are seen much more often, and say how much can have been missed.
"""

from functools import cached_property

import numpy as np

from netfate.arrays import Floats
from netfate.faults.trace import Trace
from netfate.kernels.multipath import link_loads
from netfate.network.service import AtLeast
from netfate.planes.base import PlaneSettings
from netfate.planes.routing_graph import RoutingGraph
from netfate.runner.intervals import FEW_RUNS
from netfate.runner.tally import Sample
from netfate.studies.uptime import ServiceWatch
from netfate.units import TICKS_PER_SECOND


class Unattended:
    def __init__(self, routing_graph: RoutingGraph, horizon: int) -> None:
        self.routing_graph, self.horizon, self.watch = routing_graph, horizon, ServiceWatch(routing_graph)

    def in_run(self, plane: PlaneSettings, effective_trace: Trace) -> Floats:
        """Whether a link failed during a gap, and the seconds that the average flow stood to lose in the gaps."""
        elements, needs = self.routing_graph.elements, plane.needs_to_reroute()
        ways = [[elements.one(name) for name in names] for names in needs]
        if not ways or not len(own := effective_trace[np.isin(effective_trace.element, ways)]):
            return np.zeros(2)
        any_way = AtLeast(1, tuple(AtLeast(len(way), tuple(way)) for way in ways))
        edges = self.watch.down(any_way, own, np.empty((0, 4), int)).time
        starts, ends = edges[0::2], np.append(edges, self.horizon)[1::2]
        links = effective_trace.among(elements.links)
        failures = links.time[(links.step > 0) & ~np.isin(links.time, own.time) & (links.time >= 0)]
        hit = (np.searchsorted(failures, ends) > np.searchsorted(failures, starts)).any()
        waiting = len(failures) / self.horizon * float(((ends - starts).astype(float) ** 2).sum()) / 2
        return np.array([hit, waiting * self._busiest_share / TICKS_PER_SECOND])

    @cached_property
    def _busiest_share(self) -> float:
        """Of the flows, on any one link."""
        return (
            float(link_loads(self.routing_graph.intact, self.routing_graph.sends)[0].max(initial=0))
            / 2
            / len(self.routing_graph.flows)
        )


def allowance(hit: Sample, at_stake: Sample) -> float:
    """What to add to the upper end of a loss, if too few runs had such a failure to measure it."""
    return at_stake.mean if hit.mean * hit.runs < FEW_RUNS - 0.5 and not hit.least else 0.0
