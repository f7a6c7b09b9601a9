"""The number of disjoint paths from a node to the gateways, by the Edmonds-Karp algorithm for maximum flows.

By Menger's theorem, this number is also the size of a smallest cut. To limit the paths through a node, the node is
split into two vertices: its entrance, 2 * node, and its exit, 2 * node + 1. There are two kinds of arc:

- Arc `node` leads from the node's entrance to its exit.
- Arc `nodes + port` leads from the exit of the port's node, over the link, to the entrance of the peer.

A port is numbered 2 * link + end, so `port ^ 1` is the port at the other end. `~arc` stands for the reverse of an arc,
which cancels flow. The elements are numbered with the nodes first, and then the links.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.network.model import Network

REMOVED, CUTTABLE, UNCUTTABLE = 0, 1, 2**30
"""The capacities that an element can have."""

SEARCHES, PORTS_SCANNED = 0, 1
"""The entries of `ResidualGraph.work`."""

_NO_PATH = -1


@dataclass
class ResidualGraph(Record):
    """A flow network with its present flow, and the scratch arrays of its breadth-first search.

    The integer arrays are int32, except `work`.
    """

    node_of_port: Ints
    indptr: Ints
    """The CSR index into `ports`: node n has `ports[indptr[n] : indptr[n + 1]]`."""
    ports: Ints
    forwards: Bools
    """Whether a path may enter each node."""
    capacity: Ints
    """The number of paths that may use each element: `REMOVED`, `CUTTABLE` or `UNCUTTABLE`."""
    is_sink: Bools
    """Whether a path may end at each vertex. At first the sinks are the exits of the gateways."""
    flow: Ints
    """The number of paths on each arc. It is 0 between calls."""
    visited_in: Ints
    """The number of the latest search that reached each vertex."""
    previous_vertex: Ints
    """The vertex from which that search reached each vertex."""
    previous_arc: Ints
    """The arc, or reverse arc, by which that search reached each vertex."""
    queue: Ints
    work: Ints
    """The numbers of searches made and of ports scanned so far: int64, shape (2,)."""

    @classmethod
    def of(cls, network: Network, cuttable: Ints) -> Self:
        """Build the graph in which only the `cuttable` elements limit the number of paths."""
        nodes, (indptr, ports) = network.node_count, network.adjacency
        capacity = np.full(nodes + network.link_count, UNCUTTABLE, np.int32)
        capacity[cuttable] = CUTTABLE
        is_sink = np.zeros(2 * nodes, bool)
        is_sink[1::2] = network.is_gateway
        return cls(
            node_of_port=np.array(network.ends.ravel(), np.int32),
            indptr=indptr.astype(np.int32),
            ports=ports.astype(np.int32),
            forwards=network.forwards.copy(),
            capacity=capacity,
            is_sink=is_sink,
            flow=np.zeros(nodes + len(ports), np.int32),
            visited_in=np.zeros(2 * nodes, np.int32),
            previous_vertex=np.zeros(2 * nodes, np.int32),
            previous_arc=np.zeros(2 * nodes, np.int32),
            queue=np.zeros(2 * nodes, np.int32),
            work=np.zeros(2, np.int64),
        )

    def add_sink(self, node: int) -> None:
        """Let paths end at the entrance of a node."""
        self.is_sink[2 * node] = True


@kernel
def disjoint_paths(graph: ResidualGraph, node: int, enough: int, max_ports_scanned: int) -> int:
    """Count the paths from a node to the sinks that share no cuttable element, up to `enough`.

    A path without any cuttable element counts as `enough`. The count also stops, and is then too low, once the graph
    has scanned more than `max_ports_scanned` ports in all.
    """
    paths, used_arcs = 0, [0]  # The 0 only tells Numba the type of the list.
    while paths < enough and graph.work[PORTS_SCANNED] <= max_ports_scanned:
        vertex, is_limited = _find_augmenting_path(graph, node), False
        if vertex == _NO_PATH:
            break
        while vertex != 2 * node:
            arc = wide(graph.previous_arc[vertex])
            is_limited |= arc < 0 or graph.capacity[_element_of(graph, arc)] == CUTTABLE
            used_arcs.append(max(arc, ~arc))
            graph.flow[used_arcs[-1]] += 1 if arc >= 0 else -1
            vertex = graph.previous_vertex[vertex]
        paths = paths + 1 if is_limited else enough
    for arc in used_arcs:
        graph.flow[arc] = 0
    return paths


@kernel
def cuttable_on_a_path(graph: ResidualGraph, node: int) -> Ints:
    """Return the cuttable elements on one shortest path from a node to a sink."""
    elements, vertex = [], _find_augmenting_path(graph, node)
    while vertex != _NO_PATH and vertex != 2 * node:
        element = _element_of(graph, graph.previous_arc[vertex])
        if graph.capacity[element] == CUTTABLE:
            elements.append(element)
        vertex = graph.previous_vertex[vertex]
    return np.array(elements)


@kernel
def _element_of(graph: ResidualGraph, arc: int) -> int:
    nodes = len(graph.forwards)
    return arc if arc < nodes else nodes + (arc - nodes) // 2


@kernel
def _find_augmenting_path(graph: ResidualGraph, start: int) -> int:
    """Search breadth-first from the entrance of a node, and return the nearest sink that can take one more path.

    Return `_NO_PATH` if there is none. `previous_vertex` and `previous_arc` lead back from the sink to the start.
    """
    node_of_port, indptr, ports, forwards = graph.node_of_port, graph.indptr, graph.ports, graph.forwards
    capacity, flow, is_sink, work = graph.capacity, graph.flow, graph.is_sink, graph.work
    visited_in, previous_vertex, previous_arc = graph.visited_in, graph.previous_vertex, graph.previous_arc
    queue, nodes = graph.queue, len(forwards)
    work[SEARCHES] += 1
    queue[0], visited_in[2 * start] = 2 * start, work[SEARCHES]
    head, size = 0, 1
    while head < size:
        vertex = queue[head]
        head += 1
        node, is_exit = vertex // 2, vertex % 2 == 1
        work[PORTS_SCANNED] += indptr[node + 1] - indptr[node] + 1
        for slot in range(indptr[node] - 1, indptr[node + 1]):
            if slot < indptr[node]:  # This extra slot is the arc inside the node, forwards or in reverse.
                target, arc = vertex ^ 1, ~node if is_exit else node
                has_room = flow[node] > 0 if is_exit else flow[node] < capacity[node]
            elif is_exit:  # Go forwards over a link.
                port = ports[slot]
                target, arc = 2 * node_of_port[port ^ 1], nodes + port
                has_room = forwards[node_of_port[port ^ 1]] and flow[arc] < capacity[nodes + port // 2]
            else:  # Go back along a link by which flow enters the node.
                port = ports[slot] ^ 1
                target, arc = 2 * node_of_port[port] + 1, ~(nodes + port)
                has_room = flow[nodes + port] > 0
            if has_room and visited_in[target] != work[SEARCHES]:
                visited_in[target], previous_vertex[target], previous_arc[target] = work[SEARCHES], vertex, arc
                queue[size] = target
                size += 1
                if is_sink[target]:
                    return target
    return _NO_PATH
