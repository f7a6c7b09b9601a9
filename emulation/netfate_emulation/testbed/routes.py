"""The simulator's route computation, served to the controller app, which may run in a Python without netfate.

A request is a line of JSON with the links that are down, and whether backups are wanted. The answer has, by switch,
`rules` from each destination's address to [port, backup port, tag], and `tags`, from each tag to [port, is last].
"""

import json
import multiprocessing
import socketserver
from collections import defaultdict
from collections.abc import Callable, Mapping
from hashlib import blake2b
from pathlib import Path
from typing import Any

import numpy as np

from netfate.arrays import Bools
from netfate.kernels.detours import find_detours
from netfate.kernels.multipath import prefer_disjoint_paths
from netfate.kernels.trees import NO_LINK, set_links
from netfate.planes.aggregation import leading_ports
from netfate.planes.routing_graph import RoutingGraph


class Routes:
    """The route server. The ports in its answers have the numbers that OpenFlow gives them on their switch."""

    def __init__(
        self,
        routing_graph: RoutingGraph,
        addresses: Mapping[int, str],
        ports: Callable[[int], list[int]],
        disjoint: bool,
    ) -> None:
        network = routing_graph.network
        self.routing_graph, self.disjoint, self.trees = routing_graph, disjoint, routing_graph.intact.copy()
        self.addresses = [addresses[node] for node in routing_graph.destinations.tolist()]
        self.is_switch, self.ends = ~network.is_stub, network.ends.tolist()
        self.switches = np.flatnonzero(self.is_switch).tolist()
        self.number = {
            (node, port // 2): number for node in self.switches for number, port in enumerate(ports(node), 1)
        }
        self.is_routed = leading_ports(routing_graph)[::2] // 2 == np.arange(network.link_count)
        """Whether each link is one for the switches. Of a bundle, only the leader is."""

    def serve(self, path: Path) -> None:
        """Answer requests on a Unix socket, from a separate process that is ready when this method returns."""
        answer = self.answer
        answer({"down": [], "protect": True})

        class Handler(socketserver.StreamRequestHandler):
            def handle(self) -> None:
                for line in self.rfile:
                    self.wfile.write(json.dumps(answer(json.loads(line))).encode() + b"\n")

        class Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
            max_children = 1000

        multiprocessing.get_context("fork").Process(
            target=Server(str(path), Handler).serve_forever, daemon=True
        ).start()

    def answer(self, request: Mapping[str, Any]) -> dict[int, Any]:
        """Return each switch's rules and tags for the network without the links that are down."""
        view = self.is_routed.copy()
        view[request["down"]] = False
        set_links(self.trees, view)
        table = self.trees.via.copy()
        if self.disjoint:
            prefer_disjoint_paths(self.trees, self.routing_graph.intact, table)
        tables: dict[int, Any] = defaultdict(lambda: {"rules": {}, "tags": {}})
        for node in self.switches:
            rules = tables[node]["rules"]
            for destination, link in zip(self.addresses, table[node].tolist(), strict=True):
                if link != NO_LINK:
                    rules[destination] = [self.number[node, link], None, None]
        if request["protect"]:
            self._add_detours(tables, view)
        return tables

    def _add_detours(self, tables: dict[int, Any], view: Bools) -> None:
        """Add a backup port and a tag to each rule that has a detour, and the tag's rules along that detour."""
        for port in np.flatnonzero(
            (view & self.is_switch[self.routing_graph.network.ends].all(axis=1)).repeat(2)
        ).tolist():
            node = self.ends[port // 2][port % 2]
            lengths, paths = find_detours(self.trees, self.is_switch, port)
            for column in np.flatnonzero(lengths > 0).tolist():
                links, hop = paths[column, : lengths[column]].tolist(), node
                tag = "06:" + blake2b(repr((node, links)).encode(), digest_size=5).digest().hex(":")
                tables[node]["rules"][self.addresses[column]][1:] = (
                    self.number[node, links[0]],
                    tag if links[1:] else None,
                )
                for step in range(1, len(links)):
                    hop = sum(self.ends[links[step - 1]]) - hop
                    tables[hop]["tags"][tag] = [self.number[hop, links[step]], step == len(links) - 1]
