"""The traffic of a bridged network, which keeps to the links on which both ends forward. Times are in ticks."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from netfate.arrays import Bools
from netfate.faults.trace import NEVER
from netfate.kernels.components import count_components
from netfate.kernels.multipath import TIE_BITS
from netfate.planes.base import StateChange
from netfate.planes.detection import DetectingPlane, Protocol
from netfate.planes.observed import ObservedTimers
from netfate.units import ticks

if TYPE_CHECKING:
    from netfate.planes.bridges import SpanningTree


class Timer:
    """A timer that can be restarted and stopped. `due` is the time at which it expires, or `NEVER`."""

    __slots__ = ("_action", "_lan", "_version", "due")

    def __init__(self, lan: "TreeTraffic") -> None:
        self._lan, self.due, self._version = lan, NEVER, 0
        self._action: Callable[[], None] | None = None

    def set(self, due: int, action: Callable[[], None]) -> None:
        """Call `action` at the time `due`, in place of whatever was set before."""
        if (due, action) != (self.due, self._action):
            self.due, self._action, self._version = due, action, self._version + 1
            self._lan.after(due - self._lan.now, partial(self._expire, self._version, action))

    def stop(self) -> None:
        self.due, self._version = NEVER, self._version + 1

    def _expire(self, version: int, action: Callable[[], None]) -> None:
        if version == self._version:
            self.due = NEVER
            action()


class Trunk(NamedTuple):
    """A link between two bridges."""

    cost: int
    delay: int
    """The time from sending a BPDU until the other bridge has acted on it."""


class TreeTraffic(Protocol):
    """The traffic of one run. A subclass runs the bridges, and says which ports of the trunks forward.

    A server that forwards nothing sends no BPDU. With `edge_ports`, its port forwards whenever it has a carrier.
    """

    def __init__(self, plane: DetectingPlane, settings: "SpanningTree") -> None:
        self.plane, self.env, routing_graph = plane, plane.env, plane.routing_graph
        self.carrier_delay, self.flush_time = ticks(settings.carrier_delay), ticks(settings.flush_time)
        self.flush_after_loop, self._looping = ticks(settings.flush_after_loop), np.zeros_like(plane.working_links)
        self.cause = plane.initial_cause
        self.ranking = settings.ranking(network := routing_graph.network)
        self.node_phases = plane.run.streams.uniform("bridge phase", routing_graph.node_keys)
        costs, delays = routing_graph.weights >> TIE_BITS, routing_graph.delays + ticks(settings.bpdu_time)
        self.trunks = {
            port: Trunk(int(costs[link]), int(delays[link]))
            for link in np.flatnonzero(network.forwards[network.ends].all(axis=1)).tolist()
            for port in (2 * link, 2 * link + 1)
        }
        """The links between two bridges, by the number of each of their ports."""
        self.edge_ports = settings.edge_ports
        self._opening: dict[int, Timer] = defaultdict(lambda: Timer(self))
        """Without `edge_ports`, the timer that opens each port to a server."""
        self.port_forwards = plane.port_up.copy()
        """For each port, including the edge ports, whether it forwards traffic."""
        self.tree, self._relearning = plane.working_links.copy(), Timer(self)
        """The links that traffic uses now, and the timer that updates them after ports have changed."""

    @abstractmethod
    def trunk_changed(self, port: int, up: bool) -> None:
        """React to a trunk's port that its bridge has just taken up or down."""

    @abstractmethod
    def link_changed(self, link: int, works: bool) -> None:
        """Note whether a trunk carries BPDUs from now on."""

    @abstractmethod
    def follow(self, observed: ObservedTimers) -> None:
        """Set the bridges' timers as they were observed in an emulation, just before the present incident."""

    @abstractmethod
    def server_port_opens(self, node: int) -> int:
        """Return the time at which a port forwards that comes up now, gets no BPDU, and is not set as an edge port."""

    @property
    def now(self) -> int:
        return int(self.env.now)

    def after(self, delay: int, action: Callable[[], None]) -> None:
        """Call `action` after `delay` ticks."""
        self.env.timeout(delay).callbacks.append(lambda _: action())

    def start_traffic(self) -> None:
        """Route the traffic at time 0, once `port_forwards` has the converged state."""
        self.tree = self.open_links()
        self.plane.converge(self.tree, self.plane.takes_part)

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        if port in self.trunks:
            self.trunk_changed(port, up)
        else:
            self._server_port_changed(port, up, cause)

    def react(self, changes: Sequence[StateChange]) -> None:
        if observed := self.plane.run.observed_timers:
            self.follow(observed)
        links = self.plane.elements.links
        for change in changes:
            if change.element not in links:
                continue
            link, works = change.element - links.start, bool(self.plane.working[change.element])
            closes_loop = works and self._closes_loop(link)
            self._looping[link] = closes_loop and self.port_forwards[2 * link : 2 * link + 2].all()
            if not closes_loop:
                self.after(0 if works else self.carrier_delay, partial(self._relearn, change.cause))
            if 2 * link in self.trunks:
                self.cause = change.cause
                self.link_changed(link, works)

    def set_forwarding(self, port: int, forwarding: bool) -> None:
        """Record that a port starts or stops forwarding, and update the traffic's tree later in this instant."""
        self.port_forwards[port] = forwarding
        self._looping[port // 2] &= forwarding
        self._relearning.set(self.now, self._relearn)

    def reroute(self, tree: Bools, cause: int) -> None:
        """Move the traffic from the links of `self.tree` to these, at all bridges at once."""
        self.plane.install(tree, self.plane.takes_part, np.full(len(self.plane.takes_part), self.now), cause)

    def _server_port_changed(self, port: int, up: bool, cause: int) -> None:
        """Open or close one end of a link to a server."""

        def follow_carrier() -> None:
            self.port_forwards[port] = up
            self._relearn(cause)

        if not self.edge_ports and self.plane.routing_graph.network.forwards[node := self.plane.owner[port]]:
            if up:
                return self._opening[port].set(self.server_port_opens(node), follow_carrier)
            self._opening[port].stop()
        follow_carrier()

    def open_links(self) -> Bools:
        """Return a mask of the working links on which both ends forward."""
        return self.port_forwards[0::2] & self.port_forwards[1::2] & self.plane.carrying_links

    def _closes_loop(self, link: int) -> bool:
        """Return whether a link between bridges would close a loop in the tree that traffic uses.

        Traffic then keeps to the learnt addresses, until the bridges detect the loop and break it.
        """
        network = self.plane.routing_graph.network
        trunks = self.tree & network.forwards[network.ends].all(axis=1)
        if 2 * link not in self.trunks or trunks[link]:
            return False
        component_count = count_components(self.plane.tables.ends, network.forwards.copy(), trunks)[0]
        trunks[link] = True
        return component_count == count_components(self.plane.tables.ends, network.forwards.copy(), trunks)[0]

    def _relearn(self, cause: int | None = None) -> None:
        """Take traffic off blocked links at once, and put it on new links after the flush of stale addresses."""
        tree, cause = self.open_links(), self.cause if cause is None else cause
        self._install_tree(self.tree & tree, cause)
        if (new := tree & ~self.tree).any():
            wait = self.flush_after_loop if (new & self._looping).any() else self.flush_time
            self.after(wait, lambda: self._install_tree(self.open_links() & (self.tree | tree), cause))

    def _install_tree(self, tree: Bools, cause: int) -> None:
        """Route all traffic over these links from now on."""
        if not np.array_equal(tree, self.tree):
            self.reroute(tree, cause)
            self.tree = tree
            self._looping &= ~tree
