"""The measures that depend on the faults alone, whatever the plane: the accessible servers, and the service."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.faults.trace import Trace
from netfate.kernels.heap import INFINITY
from netfate.kernels.trees import count_reached
from netfate.network.model import Network
from netfate.network.service import AtLeast, Connected, Requirement, roots_of, walk
from netfate.planes.routing_graph import RoutingGraph, check_cells


class Steps(NamedTuple):
    """A step function: a count that is 0 at first, and changes by `step` at each `time`, in ticks."""

    time: Ints
    step: Ints

    def levels(self) -> tuple[Ints, Ints]:
        """Return the instants at which the count may change, from 0 on, and its value from each instant to the next."""
        time = np.concatenate([[0], np.maximum(self.time, 0)])
        order = np.argsort(time, kind="stable")
        time, level = time[order], np.cumsum(np.concatenate([[0], self.step])[order])
        last = np.append(time[1:] != time[:-1], True)
        return time[last], level[last]

    def above(self, limit: int) -> "Steps":
        """Return the step function that is 1 while the count is above the limit, and 0 otherwise."""
        time, level = self.levels()
        step = np.diff((level > limit).astype(np.int64), prepend=0)
        return Steps(time[step != 0], step[step != 0])

    def area(self, until: Ints) -> Floats:
        """Return the integral of the count from 0 to each of these instants."""
        time, level = self.levels()
        so_far = np.concatenate([[0], np.cumsum(level[:-1] * np.diff(time).astype(float))])
        last = np.searchsorted(time, until, side="right") - 1
        return so_far[last] + level[last] * (until - time[last]).astype(float)


class Reach:
    """Follows how many of the counted nodes are cut off, summed over several sets of roots."""

    def __init__(self, routing_graph: RoutingGraph, roots: Sequence[Sequence[int]], counted: Bools) -> None:
        self._intact, self._counted = routing_graph.trees(roots), counted.copy()
        self._never_reached = int((self._intact.distance[counted] == INFINITY).sum())

    def cut_off(self, link_changes: Ints) -> Steps:
        """Return the count over a run, from the rows of `RoutingGraph.link_changes`."""
        time, links, works, _ = link_changes.T
        reached = count_reached(self._intact.copy(), self._counted, links.copy(), works != 0)
        return Steps(np.append(0, time), np.append(self._never_reached, -reached))


def has_asr(network: Network) -> bool:
    """Return whether the network has servers and gateways, and so an accessible server ratio."""
    return bool(network.is_server.any() and network.is_gateway.any())


def check_service(routing_graph: RoutingGraph, service: Requirement | None) -> None:
    """Refuse a service whose shortest-path trees would not fit in memory."""
    parts = () if service is None else walk(service)
    trees = sum(len(roots_of(routing_graph.network, part.nodes)) for part in parts if isinstance(part, Connected))
    check_cells(routing_graph.network.node_count, trees, "Connect fewer servers.")


class ServiceWatch:
    """Finds the times at which a service is down."""

    def __init__(self, routing_graph: RoutingGraph) -> None:
        self._fabric = routing_graph
        self._reaches: dict[Connected, Reach] = {}

    def down(self, service: Requirement, trace: Trace, link_changes: Ints) -> Steps:
        """Return the step function that is 1 while the service is down."""
        by_element = trace[np.argsort(trace.element, kind="stable")]
        down: dict[Requirement, Steps] = {}
        for part in walk(service):
            if isinstance(part, Connected):
                down[part] = self._reach(part).cut_off(link_changes).above(0)
            elif isinstance(part, AtLeast):
                failed = Steps(*map(np.concatenate, zip(*(down[inner] for inner in part.parts), strict=True)))
                down[part] = failed.above(len(part.parts) - part.count)
            else:
                changes = by_element[slice(*np.searchsorted(by_element.element, [part, part + 1]))]
                down[part] = Steps(changes.time, changes.step)
        return down[service].above(0)

    def _reach(self, part: Connected) -> Reach:
        if part not in self._reaches:
            network = self._fabric.network
            counted = np.isin(np.arange(network.node_count), part.nodes)
            self._reaches[part] = Reach(self._fabric, [[root] for root in roots_of(network, part.nodes)], counted)
        return self._reaches[part]
