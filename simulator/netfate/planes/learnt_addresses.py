"""The addresses that bridges have learnt, which stay stale until the news of a topology change arrives."""

from collections.abc import Mapping

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.tables import install_table
from netfate.kernels.trees import NO_LINK, set_links
from netfate.planes.detection import DetectingPlane
from netfate.planes.tree_traffic import Trunk


class LearntAddresses:
    """The link on which each bridge last knew each destination. A bridge that knows none floods, and so delivers."""

    def __init__(self, plane: DetectingPlane, trunks: Mapping[int, Trunk]) -> None:
        """Start from the routes that the plane has now."""
        self._plane, self._trunks, self._links = plane, trunks, plane.routes.via.copy()
        self._opened_last: dict[int, int] = {}
        """For each link, the port that last began to forward. Its bridge announces the topology change."""
        self._in_flight = np.zeros(len(plane.takes_part), np.int64)
        """For each bridge, the delay to the place where its routes last broke."""
        self._onward: dict[int, list[int]] = {}
        for port in trunks:
            self._onward.setdefault(int(plane.owner[port]), []).append(port)

    def port_changed(self, port: int, forwarding: bool) -> None:
        """Note that a port has opened, or else forget the addresses that were learnt on it."""
        if forwarding:
            self._opened_last[port // 2] = port
        else:
            row = self._links[self._plane.owner[port]]
            row[row == port // 2] = NO_LINK

    def reroute(self, before: Bools, tree: Bools, cause: int) -> None:
        """Route over the links of `tree`. A bridge that knows an address on another link waits for the news.

        The packets that it had sent towards the break are lost too. They count as if the wait were that much longer.
        """
        plane, delays = self._plane, self._plane.routing_graph.delays
        had_route = plane.routes.via != NO_LINK
        set_links(plane.routes, tree)
        routes, when = plane.routes.via, np.full(len(plane.takes_part), plane.now)
        if closed := self._trunks_among(before & ~tree):
            ends = {port: int(delays[link]) // 2 for link in closed for port in (2 * link, 2 * link + 1)}
            has_lost_route = (had_route & (routes == NO_LINK)).any(axis=1)
            np.copyto(self._in_flight, self._delays_from(ends, before), where=has_lost_route)
        if opened := self._trunks_among(tree & ~before):
            is_stale = (self._links != routes) & (self._links != NO_LINK)
            install_table(plane.tables, np.where(is_stale, np.int32(NO_LINK), routes), plane.takes_part, when, cause)
            origins = {self._opened_last.get(link, 2 * link): 0 for link in opened}
            when = when + self._delays_from(origins, tree) + self._in_flight
        install_table(plane.tables, routes, plane.takes_part, when, cause)
        np.copyto(self._links, routes, where=routes != NO_LINK)

    def _trunks_among(self, links: Bools) -> list[int]:
        return [link for link in np.flatnonzero(links).tolist() if 2 * link in self._trunks]

    def _delays_from(self, ports: Mapping[int, int], tree: Bools) -> Ints:
        """Return the ticks to each bridge along a tree, from the nearest of these ports, which each add their own."""
        owner = self._plane.owner
        delays = {int(owner[port]): delay for port, delay in ports.items()}
        for node in (reached := list(delays)):
            for port in self._onward[node]:
                peer, delay = int(owner[port ^ 1]), delays[node] + self._trunks[port].delay
                if tree[port // 2] and delay < delays.get(peer, delay + 1):
                    delays[peer] = delay
                    reached.append(peer)
        by_node = np.zeros(len(self._plane.takes_part), np.int64)
        by_node[list(delays)] = list(delays.values())
        return by_node
