"""A network as the kernels of the survival study see it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.kernels.compile import Record
from netfate.network.model import Network


@dataclass
class Wiring(Record):
    """Most servers of a large network are stubs. They are only counted, so that the rest fits in the cache.

    The vertices are the gateways, then the other nodes that are not stubs, and then the plugs. A plug is one port of a
    server that has several and forwards nothing: each joins a component by itself, and so bridges no two.
    """

    ends: Ints
    first: Ints
    ports: Ints
    is_server: Bools
    forwards: Bools
    vertex_of: Ints
    """For each node; -1 for a stub."""
    node_of: Ints
    joins: Ints
    """The two vertices of each link. In place of a stub, the second is the complement of its node."""
    gateways: int
    plugs: Ints
    """The first plug of each server that has them, and then the number of vertices."""
    capacity: Floats
    """By node and resource."""

    @classmethod
    def of(cls, network: Network, capacity: Floats) -> Self:
        ends, (first, ports) = network.ends, network.adjacency
        is_stub = network.is_stub.copy()
        is_stub[ends[is_stub[ends].all(axis=1), 0]] = False
        nodes = np.concatenate([np.flatnonzero(network.is_gateway), np.flatnonzero(~network.is_gateway & ~is_stub)])
        vertex_of = np.full(network.node_count, -1, np.int32)
        vertex_of[nodes] = np.arange(len(nodes))
        joins = np.where(is_stub[ends], ~ends, vertex_of[ends]).astype(np.int32)
        plugged = ~network.forwards & ~is_stub
        plug_ports = ports[np.repeat(plugged, np.diff(first))]
        joins.ravel()[plug_ports] = len(nodes) + np.arange(len(plug_ports))
        return cls(
            ends=np.array(ends, np.int32),
            first=first.astype(np.int32),
            ports=ports.astype(np.int32),
            is_server=network.is_server.copy(),
            forwards=network.forwards.copy(),
            vertex_of=vertex_of,
            node_of=np.concatenate([nodes, ends.ravel()[plug_ports]]).astype(np.int32),
            joins=np.ascontiguousarray(np.sort(joins, axis=1)[:, ::-1]),
            gateways=int(network.is_gateway.sum()),
            plugs=len(nodes) + np.concatenate([[0], np.cumsum(np.diff(first)[plugged])]).astype(np.int64),
            capacity=np.array(capacity, float, order="C"),
        )
