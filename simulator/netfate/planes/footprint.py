"""The memory that it takes to simulate planes in one run. The bytes for each thing are measured.

A cell is a pair of a node and a destination.
"""

from collections.abc import Collection

import numpy as np

from netfate.faults.trace_size import TraceSize
from netfate.memory import Need
from netfate.network.service import Connected, Requirement, roots_of, walk
from netfate.planes.base import PlaneSettings
from netfate.planes.bgp import Bgp
from netfate.planes.bridges import SpanningTree
from netfate.planes.failover import FastFailover
from netfate.planes.hybrid import Hybrid
from netfate.planes.link_state import LinkState
from netfate.planes.routing_graph import RoutingGraph
from netfate.planes.rstp import Rstp

_PER_CELL, _PER_CELL_OF_TABLES, _PER_CELL_OF_BACKUPS, _PER_CELL_OF_TREES = 35, 36, 40, 40
_PER_CELL_OF_BGP, _PER_RIB_ENTRY = 95, 14
_PER_FLOW, _PER_FLOW_AND_PLANE = 120, 80
_PER_ELEMENT, _PER_ELEMENT_AND_PLANE, _PER_ELEMENT_OF_MODEL = 150, 50, 300
_PER_TRUNK, _PER_BRIDGED_TRUNK, _PER_TRUNK_OF_MACHINES = 700, 2000, 13_000
_PER_LSA_ENTRY, _PER_DETOUR = 24, 48
"""LSAs and detours are kept to the end of the run, in arrays that grow by doubling."""


def simulation_needs(
    routing_graph: RoutingGraph,
    planes: Collection[PlaneSettings],
    size: TraceSize,
    service: Requirement | None = None,
    further_bytes: float = 0,
    length_key: str = "horizon",
) -> list[Need]:
    """Return the needs of a process that simulates the planes one after another, and watches a service.

    `further_bytes` and `length_key` are those of `TraceSize.need`.
    """
    network, flows, elements = routing_graph.network, len(routing_graph.flows), len(routing_graph.elements)
    planes = planes if flows else ()
    history = max((_history_bytes(plane, routing_graph, size) for plane in planes), default=0)
    per_element = _PER_ELEMENT + _PER_ELEMENT_AND_PLANE * len(planes)
    needs = [
        size.need(history + further_bytes, length_key),
        Need(elements * per_element, f"{elements:,} elements", "Take a smaller network.", ("topology",)),
    ]
    if flows:
        destinations = len(routing_graph.destinations)
        tables = max(_table_bytes(plane, routing_graph) for plane in planes)
        tables += network.node_count * destinations * _PER_CELL
        what = f"{flows:,} flows, and the routes from {network.node_count:,} nodes to {destinations:,} destinations"
        accounts = flows * (_PER_FLOW + _PER_FLOW_AND_PLANE * len(planes))
        needs.append(Need(tables + accounts, what, "Take fewer flows, as in flows: {sample: 100}.", ("flows",)))
        routers = int((~network.is_stub).sum())
        state = max(_protocol_bytes(plane, routing_graph) for plane in planes)
        way_out = "Use kind: fixed, which keeps no such state."
        needs.append(Need(state, f"the protocol's state in {routers:,} switches", way_out, ("planes",)))
    if service is not None:
        trees = sum(len(roots_of(network, part.nodes)) for part in walk(service) if isinstance(part, Connected))
        what = f"the paths from {network.node_count:,} nodes to {trees:,} of the service's nodes"
        needs.append(Need(network.node_count * trees * _PER_CELL_OF_TREES, what, "Connect fewer nodes.", ("service",)))
    return needs


def model_bytes(routing_graph: RoutingGraph) -> float:
    """Return the size of the network, the names and the flows, of which each worker has a copy."""
    return len(routing_graph.elements) * _PER_ELEMENT_OF_MODEL + routing_graph.flows.ends.nbytes


def _protocols(plane: PlaneSettings) -> list[PlaneSettings]:
    return [plane.legacy, plane.sdn] if isinstance(plane, Hybrid) else [plane]


def _table_bytes(plane: PlaneSettings, routing_graph: RoutingGraph) -> float:
    """Return the size of the plane's own routes, tables and backups."""
    if plane.is_ideal:
        return 0
    with_backups = sum(isinstance(protocol, LinkState | FastFailover) for protocol in _protocols(plane))
    cells = routing_graph.network.node_count * len(routing_graph.destinations)
    size = cells * (_PER_CELL_OF_TABLES + _PER_CELL_OF_BACKUPS * with_backups)
    if isinstance(_protocols(plane)[0], Bgp):
        sessions = int((~routing_graph.network.is_stub[routing_graph.network.ends]).all(axis=1).sum())
        size += cells * _PER_CELL_OF_BGP + 2 * sessions * len(routing_graph.destinations) * _PER_RIB_ENTRY
    return size


def _protocol_bytes(plane: PlaneSettings, routing_graph: RoutingGraph) -> float:
    """Return the size of the state that does not depend on the flows."""
    if plane.is_ideal or plane.kind == "fixed":
        return 0
    network = routing_graph.network
    routers, trunks = int((~network.is_stub).sum()), network.link_count - int(network.is_stub.sum())
    size = trunks * (_PER_BRIDGED_TRUNK if isinstance(plane, SpanningTree) else _PER_TRUNK)
    if isinstance(plane, Rstp) and plane.variant == "ovs":
        size = trunks * _PER_TRUNK_OF_MACHINES
    if isinstance(legacy := _protocols(plane)[0], LinkState):
        lsdb, views = (
            8 * routers * (1 + bool(legacy.min_arrival)),
            network.link_count * (1 + (legacy.lfa or legacy.ti_lfa)),
        )
        size += routers * (lsdb + views + legacy.uses_lfa * network.node_count * _PER_CELL_OF_TREES)
    return size


def _history_bytes(plane: PlaneSettings, routing_graph: RoutingGraph, size: TraceSize) -> float:
    """Return the size of what the plane keeps of each fault until the run ends."""
    if plane.is_ideal:
        return 0
    network, links = routing_graph.network, routing_graph.elements.links
    failures = size.failures[links.start : links.stop] + size.failures[network.ends].sum(axis=1)
    is_router, degree = ~network.is_stub[network.ends], np.diff(network.adjacency[0])[network.ends]
    total = 0.0
    for protocol in _protocols(plane):
        if isinstance(protocol, LinkState):  # A failure and its repair each make an LSA, with all ports, at both ends.
            total += 2 * float((failures[:, None] * is_router * (degree + 3)).sum()) * _PER_LSA_ENTRY
        if isinstance(protocol, FastFailover) or (isinstance(protocol, LinkState) and protocol.ti_lfa):
            # Each end gets a detour for the destinations behind the port.
            detours = (len(routing_graph.destinations) / degree).sum(axis=1) * is_router.all(axis=1)
            total += float((failures * detours).sum()) * _PER_DETOUR
    return total
