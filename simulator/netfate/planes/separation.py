"""The number of flows without a path, found from the connected components and not from the routes."""

from functools import cached_property

import numpy as np

from netfate.arrays import Ints
from netfate.faults.trace import Trace
from netfate.kernels.separation import count_separated
from netfate.planes.routing_graph import RoutingGraph

_ELEMENTS_PER_TREE = 20
"""A pass over this many nodes and links takes about as long as the smallest repair of one shortest-path tree."""


class Separation:
    """Counts the flows that the ideal plane loses.

    The ideal plane repairs a tree for each destination, which is slow where paths are long, as in a large ring.
    """

    def __init__(self, routing_graph: RoutingGraph) -> None:
        self._routing_graph = routing_graph

    @property
    def is_suitable(self) -> bool:
        """Whether components tell which flows have a path, and are quicker to find than the trees are to repair."""
        network, trees = self._routing_graph.network, len(self._routing_graph.destinations)
        is_quicker = network.node_count + network.link_count <= _ELEMENTS_PER_TREE * trees
        return is_quicker and bool((network.forwards | network.is_stub).all())

    def steps(self, effective_trace: Trace) -> tuple[Ints, Ints]:
        """Return the times at which the number of flows without a path changes, and by how much. It starts from 0."""
        changes = self._routing_graph.link_changes(effective_trace)
        counts = count_separated(self._routing_graph.graph.ends, *self._partners, changes)
        return np.append(0, changes[:, 0]), np.diff(counts, prepend=0)

    @cached_property
    def _partners(self) -> tuple[Ints, Ints]:
        """The other ends of each node's flows, in compressed sparse row form."""
        ends = self._routing_graph.flows.ends.astype(np.int64).ravel()
        indptr = np.append(0, np.cumsum(np.bincount(ends, minlength=self._routing_graph.network.node_count)))
        return indptr, ends[np.argsort(ends, kind="stable") ^ 1]
