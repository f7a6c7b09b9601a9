"""Links that fail during a control gap: a time in which none of a plane's controllers works.

Such a failure is rare, and its flows wait for a repair where all others wait for milliseconds. So the runs can miss
these failures, and most of a plane's downtime with them. The gaps themselves are seen much more often, and their
lengths say how much downtime can have been missed.
"""

from functools import cached_property

import numpy as np

from netfate.arrays import Floats
from netfate.faults.trace import Trace
from netfate.kernels.multipath import link_loads
from netfate.network.service import AtLeast
from netfate.planes.base import PlaneSettings
from netfate.planes.routing_graph import RoutingGraph
from netfate.reliability.uptime import ServiceWatch
from netfate.runner.intervals import FEW_RUNS
from netfate.runner.tally import Sample
from netfate.units import TICKS_PER_SECOND


class ControlGaps:
    """Finds the control gaps in the runs of one scenario."""

    def __init__(self, routing_graph: RoutingGraph, horizon: int) -> None:
        self._routing_graph, self._horizon, self._watch = routing_graph, horizon, ServiceWatch(routing_graph)

    def in_run(self, plane: PlaneSettings, effective_trace: Trace) -> Floats:
        """Return whether a link failed during a gap, and the expected downtime of the average flow from such failures.

        Links are taken to fail at this run's rate. A failure waits for the rest of its gap, which is half the gap on
        average, and hits as many flows as the busiest link carries. The downtime is in seconds.
        """
        elements = self._routing_graph.elements
        options = [[elements.one(name) for name in names] for names in plane.needs_to_reroute()]
        if not options or not len(control_changes := effective_trace[np.isin(effective_trace.element, options)]):
            return np.zeros(2)
        any_option = AtLeast(1, tuple(AtLeast(len(option), tuple(option)) for option in options))
        edges = self._watch.down(any_option, control_changes, np.empty((0, 4), int)).time
        starts, ends = edges[0::2], np.append(edges, self._horizon)[1::2]
        links = effective_trace.among(elements.links)
        failures = links.time[(links.step > 0) & ~np.isin(links.time, control_changes.time) & (links.time >= 0)]
        failed_in_gap = (np.searchsorted(failures, ends) > np.searchsorted(failures, starts)).any()
        waiting = len(failures) / self._horizon * float(((ends - starts).astype(float) ** 2).sum()) / 2
        return np.array([failed_in_gap, waiting * self._busiest_share / TICKS_PER_SECOND])

    @cached_property
    def _busiest_share(self) -> float:
        """The largest share of the flows that any one link carries."""
        graph = self._routing_graph
        return float(link_loads(graph.intact, graph.sends)[0].max(initial=0)) / 2 / len(graph.flows)


def missed_downtime(failed_in_gap: Sample, expected_downtime: Sample) -> float:
    """Return what to add to the upper end of a downtime, if too few runs had a failure in a gap to measure it."""
    is_rare = failed_in_gap.mean * failed_in_gap.runs < FEW_RUNS - 0.5 and not failed_in_gap.minimum
    return expected_downtime.mean if is_rare else 0.0
