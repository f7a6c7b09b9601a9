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
        self._onward: dict[int, list[int]] = {}
        for port in trunks:
            self._onward.setdefault(int(plane.owner[port]), []).append(port)

    def flush(self, port: int) -> None:
        """Forget the addresses of a port that has stopped forwarding."""
        row = self._links[self._plane.owner[port]]
        row[row == port // 2] = NO_LINK

    def reroute(self, before: Bools, tree: Bools, cause: int) -> None:
        """Route over the links of `tree`. A bridge that knows an address on another link waits for the news."""
        plane = self._plane
        set_links(plane.routes, tree)
        routes, now = plane.routes.via, np.full(len(plane.takes_part), plane.now)
        if opened := [link for link in np.flatnonzero(tree & ~before).tolist() if 2 * link in self._trunks]:
            is_stale = (self._links != routes) & (self._links != NO_LINK)
            install_table(plane.tables, np.where(is_stale, np.int32(NO_LINK), routes), plane.takes_part, now, cause)
            now = now + self._news_delays(opened, tree)
        install_table(plane.tables, routes, plane.takes_part, now, cause)
        np.copyto(self._links, routes, where=routes != NO_LINK)

    def _news_delays(self, opened: list[int], tree: Bools) -> Ints:
        """Return the ticks that BPDUs take along the tree, from the nearest of the opened links to each bridge."""
        owner = self._plane.owner
        delays = {int(owner[port]): 0 for link in opened for port in (2 * link, 2 * link + 1)}
        for node in (reached := list(delays)):
            for port in self._onward[node]:
                peer, delay = int(owner[port ^ 1]), delays[node] + self._trunks[port].delay
                if tree[port // 2] and delay < delays.get(peer, delay + 1):
                    delays[peer] = delay
                    reached.append(peer)
        by_node = np.zeros(len(self._plane.takes_part), np.int64)
        by_node[list(delays)] = list(delays.values())
        return by_node
