"""The parts that STP and RSTP share: bridges that elect a root, and ports with roles.

A year has millions of hellos, and nearly all of them only restart a timer. So a port tells its peer which BPDU it
repeats and in which phase, and a hello is simulated only if it will do more than that. In a run, times are in ticks.
"""

import heapq
from abc import ABC, abstractmethod
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from netfate.errors import InputError, under
from netfate.faults.trace import NEVER
from netfate.network.model import Network
from netfate.planes.base import Run
from netfate.planes.detection import DetectingPlane, DetectionSettings
from netfate.planes.observed import BPDU, SECOND, ObservedTimers
from netfate.planes.routing_graph import RoutingGraph
from netfate.planes.tree_depth import check_depth
from netfate.planes.tree_traffic import Timer, TreeTraffic
from netfate.settings import Duration, Flag, Name, Period, default
from netfate.units import DURATION, ticks


class SpanningTree(DetectionSettings):
    """The settings that STP and RSTP share.

    The switch that is listed first is the root, and the next is its successor.
    """

    hello: Period = default("2s")
    """The interval of hello BPDUs."""
    max_age: Period = default("20s")
    """The age at which the information from the root expires."""
    forward_delay: Period = default("15s")
    """The time for which a port listens, and then again learns, before it forwards."""
    age_increment: Period = default("1s")
    """The time that each bridge adds to the age of a BPDU."""
    bpdu_time: Duration = default("1ms")
    """The time that a bridge takes to act on a BPDU, in addition to the link's delay."""
    flush_time: Duration = default("5ms")
    """The time from a change of the tree until the bridges have flushed the MAC addresses that it made stale."""
    roots: list[Name] | None = None
    """The switches that have priority over the others in the election of the root, the best first."""
    edge_ports: Flag = True
    """Whether the ports to servers are configured as edge ports, which forward as soon as they have a carrier."""
    can_drain: ClassVar[bool] = False

    @model_validator(mode="after")
    def _check_max_age(self) -> Self:
        if self.max_age < 2 * self.hello or self.max_age < 2 * self.age_increment:
            minimum = DURATION.write(2 * max(self.hello, self.age_increment))
            raise InputError(f"this must be at least {minimum}: twice hello, and twice age_increment.", "max_age")
        return self

    @property
    def ageing(self) -> float:
        """The seconds by which a BPDU is older after each bridge."""
        return self.age_increment

    @property
    def flush_after_loop(self) -> float:
        """The flush time, in seconds, when a link that came back with both ends forwarding replaces another link."""
        return self.flush_time

    @property
    @abstractmethod
    def max_depth(self) -> int:
        """The largest number of hops from the root at which a bridge still accepts the root's BPDUs."""

    @abstractmethod
    def bridge(self, lan: "Lan", rank: int, node: int) -> "Bridge":
        """Create the bridge of a node. Its rank is its position in `ranking`."""

    def leaves_to_chance(self, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
        return True

    def ranking(self, network: Network) -> list[int]:
        """Return the nodes that are bridges, in order of priority."""
        chosen = []
        for index, name in enumerate(self.roots or ()):
            with under("roots", index):
                chosen.append(network.node(name))
                if not network.forwards[chosen[-1]]:
                    raise InputError(f"{name} is a server that forwards nothing, and so cannot be the root.")
        others = np.argsort(network.is_server, kind="stable")
        return list(dict.fromkeys([*chosen, *others[network.forwards[others]].tolist()]))

    def check(self, routing_graph: RoutingGraph, silent_faults: bool) -> None:
        routing_graph.warn_of_unknown_delays()
        check_depth(routing_graph, self.ranking(routing_graph.network), self.max_depth)

    def simulate(self, run: Run) -> None:
        plane = DetectingPlane(run, self)
        plane.play(Lan(plane, self))


class PriorityVector(NamedTuple):
    """A port's advertised path to the root. The lower vector is the better. Bridges are identified by their rank."""

    root: int
    cost: int
    bridge: int
    port: int


class Bpdu(NamedTuple):
    """A bridge protocol data unit. Only RSTP uses the three flags."""

    vector: PriorityVector
    age: int
    designated: bool = True
    forwarding: bool = False
    agreement: bool = False


class Hellos(NamedTuple):
    """A periodic BPDU, which is due whenever the time modulo the hello interval equals the phase."""

    bpdu: Bpdu
    phase: int


class Port:
    """One end of a link between two bridges. It is designated unless it stores a better BPDU from the other end."""

    peer: "Port"

    def __init__(self, bridge: "Bridge", number: int, cost: int, delay: int) -> None:
        self.bridge, self.lan, self.number, self.cost, self.delay = bridge, bridge.lan, number, cost, delay
        self.enabled = self.forwarding = bool(self.lan.plane.port_up[number])
        self.link_works = bool(self.lan.plane.working_links[number // 2])
        self.stored: Bpdu | None = None
        """The BPDU from the other end that the port holds, which arrived at `stored_at`."""
        self.stored_at = 0
        self.outgoing: Hellos | None = None
        """The hellos that this port sends."""
        self.incoming: Hellos | None = None
        """The hellos that the other end sends, in the phase in which they are due here."""
        self.next_hello, self.kept_fresh = 0, False
        """The time of the next incoming hello, and whether such hellos only refresh the stored BPDU."""
        self.event_timer, self.forward_timer = Timer(self.lan), Timer(self.lan)

    @property
    def designated(self) -> bool:
        return self.enabled and self.stored is None

    @property
    def arriving(self) -> Hellos | None:
        """The incoming hellos, if they really arrive."""
        return self.incoming if self.enabled and self.link_works else None

    def record(self, bpdu: Bpdu) -> None:
        """Store a BPDU that has just arrived."""
        self.catch_up()
        self.stored, self.stored_at = bpdu, self.lan.now

    def forget(self) -> None:
        """Discard the stored BPDU."""
        self.stored, self.kept_fresh = None, False

    def open(self) -> None:
        """Start forwarding at once."""
        self.forward_timer.stop()
        self._forward(True)

    def open_after_learning(self, delay: int) -> None:
        """Start forwarding after the listening and learning states, which each take `delay`."""
        if not self.forwarding and self.forward_timer.due == NEVER:
            self.forward_timer.set(self.lan.now + 2 * delay, self._opened)

    def block(self) -> None:
        """Stop forwarding, listening or learning."""
        self.forward_timer.stop()
        self._forward(False)

    def send(self, bpdu: Bpdu) -> None:
        """Send a single BPDU to the other end."""
        self.lan.after(self.delay, partial(self.peer._receive, bpdu))

    def repeat(self, hellos: Hellos | None) -> None:
        """Send these hellos from now on, or none. The other end learns of the change after the link's delay."""
        if hellos != self.outgoing:
            self.outgoing = hellos
            self.lan.after(self.delay, partial(self.peer._expect, self.at_peer(hellos)))

    def at_peer(self, hellos: Hellos | None) -> Hellos | None:
        """Return the hellos with the phase in which they arrive at the other end."""
        return hellos and Hellos(hellos.bpdu, (hellos.phase + self.delay) % self.lan.hello)

    def catch_up(self) -> None:
        """Allow for the hellos that arrived before now and were not simulated."""
        now, hello = self.lan.now, self.lan.hello
        if self.incoming and self.next_hello < now:
            self.next_hello = now + (self.incoming.phase - now) % hello
            if self.kept_fresh:
                self.stored, self.stored_at = self.incoming.bpdu, self.next_hello - hello

    def shift_hellos(self, phase: int) -> None:
        """Give this port's hellos another phase, as if they had always had it."""
        peer, now = self.peer, self.lan.now
        if self.outgoing and peer.incoming == self.at_peer(self.outgoing):
            peer.catch_up()
            self.outgoing = self.outgoing._replace(phase=phase)
            peer.incoming = self.at_peer(self.outgoing)
            peer.next_hello = now + (phase + self.delay - now) % self.lan.hello
            if peer.kept_fresh:
                peer.stored_at = peer.next_hello - self.lan.hello

    def schedule_next_event(self) -> None:
        """Set the timer for the next hello that changes something, or else for the expiry of the stored BPDU."""
        self.catch_up()
        bridge, hellos = self.bridge, self.arriving
        expiry = bridge.expiry_time(self.stored_at + bridge.lifetime(self.stored)) if self.stored else NEVER
        bpdu = hellos.bpdu if hellos and self.next_hello <= expiry else None
        self.kept_fresh = bpdu is not None and bridge.only_refreshes(self, bpdu)
        if bpdu and not self.kept_fresh and bridge.reacts_to(self, bpdu):
            self.event_timer.set(self.next_hello, self._receive_hello)
        elif self.stored and not self.kept_fresh:
            self.event_timer.set(expiry, self._age_out)
        else:
            self.event_timer.stop()

    def _expect(self, hellos: Hellos | None) -> None:
        """Learn that the other end sends these hellos from now on, or none."""
        self.catch_up()
        self.incoming = hellos
        if hellos:
            self.next_hello = self.lan.now + (hellos.phase - self.lan.now) % self.lan.hello
        if self.arriving and self.next_hello == self.lan.now:
            self._receive_hello()
        self.schedule_next_event()
        self.bridge.hellos_changed(self)

    def _receive_hello(self) -> None:
        assert self.incoming
        self.next_hello += self.lan.hello
        self.bridge.receive(self, self.incoming.bpdu, is_hello=True)
        self.schedule_next_event()

    def _receive(self, bpdu: Bpdu) -> None:
        if self.enabled and self.link_works:
            self.bridge.receive(self, bpdu, is_hello=False)
            self.schedule_next_event()

    def _age_out(self) -> None:
        self.forget()
        self.bridge.reconfigure()

    def _opened(self) -> None:
        self.open()
        self.bridge.opened(self)

    def _forward(self, forwarding: bool) -> None:
        if forwarding != self.forwarding:
            self.forwarding = forwarding
            self.lan.set_forwarding(self.number, forwarding)


class Bridge(ABC):
    """The part of a bridge that is the same in STP and RSTP.

    `root` is the rank of the bridge that it holds to be root.
    """

    def __init__(self, lan: "Lan", rank: int, node: int) -> None:
        self.lan, self.rank, self.node = lan, rank, node
        self.ports: list[Port] = []
        self.root, self.cost = rank, 0
        self.root_port: Port | None = None

    def designated_vector(self, port: Port) -> PriorityVector:
        """Return the priority vector that a port advertises while it is designated."""
        return PriorityVector(self.root, self.cost, self.rank, port.number)

    def choose_roles(self) -> None:
        """Make the port with the best path the root port. Every other port is designated, or else an alternate."""
        best, self.root_port = PriorityVector(self.rank, 0, self.rank, 0), None
        for port in self.ports:
            if port.stored:
                root, cost, bridge, number = port.stored.vector
                if (vector := PriorityVector(root, cost + port.cost, bridge, number)) < best:
                    best, self.root_port = vector, port
        self.root, self.cost = best.root, best.cost
        for port in self.ports:
            if port.stored and port is not self.root_port and self.designated_vector(port) < port.stored.vector:
                port.forget()

    @abstractmethod
    def hellos_of(self, port: Port) -> Hellos | None:
        """Return the hellos that a port should send in its present role, if any."""

    @abstractmethod
    def lifetime(self, bpdu: Bpdu) -> int:
        """Return the time for which a BPDU stays valid after it has arrived."""

    @abstractmethod
    def only_refreshes(self, port: Port, bpdu: Bpdu) -> bool:
        """Return whether each hello with this BPDU would only keep the port's stored BPDU from expiring."""

    @abstractmethod
    def reacts_to(self, port: Port, bpdu: Bpdu) -> bool:
        """Return whether `receive` might do anything with this hello."""

    @abstractmethod
    def receive(self, port: Port, bpdu: Bpdu, is_hello: bool) -> None:
        """Process a BPDU that has arrived at a port."""

    @abstractmethod
    def reconfigure(self) -> None:
        """Choose the ports' roles again, and act on them."""

    @abstractmethod
    def server_port_opens(self) -> int:
        """Return the time at which a port forwards that comes up now, gets no BPDU, and is not set as an edge port."""

    @abstractmethod
    def set_phase(self, time: int) -> None:
        """Set the bridge's own timer by a time at which the bridge sent a hello."""

    def expiry_time(self, due: int) -> int:
        """Return the time at which a timer really expires, given the time at which it is due."""
        return due

    def hellos_changed(self, port: Port) -> None:  # noqa: B027
        """React to a change of the hellos that arrive at a port."""

    def opened(self, port: Port) -> None:  # noqa: B027
        """React to a port that has finished listening and learning."""


class Lan(TreeTraffic):
    """The bridges of one run."""

    def __init__(self, plane: DetectingPlane, settings: SpanningTree) -> None:
        super().__init__(plane, settings)
        self.hello, self.max_age = ticks(settings.hello), ticks(settings.max_age)
        self.forward_delay, self.age_increment = ticks(settings.forward_delay), ticks(settings.ageing)
        fractions = plane.run.streams.uniform("hello phase", plane.routing_graph.link_keys[:, None], np.arange(2))
        self.port_phases: list[int] = (fractions.ravel() * self.hello).astype(np.int64).tolist()
        """The phase of each port's hellos under RSTP."""
        self.bridges = {node: settings.bridge(self, rank, node) for rank, node in enumerate(self.ranking)}
        self.ports = {
            number: Port(self.bridges[plane.owner[number]], number, *trunk) for number, trunk in self.trunks.items()
        }
        """The ports of the links between two bridges, by number. Edge ports are not among them."""
        for number, port in self.ports.items():
            port.peer = self.ports[number ^ 1]
            port.bridge.ports.append(port)
        self._last_incident = -NEVER
        self._converge()
        self.start_traffic()

    def trunk_changed(self, port: int, up: bool) -> None:
        bridge_port = self.ports[port]
        bridge_port.enabled = up
        bridge_port.forget()
        bridge_port.block()
        bridge_port.bridge.reconfigure()

    def link_changed(self, link: int, works: bool) -> None:
        for port in (self.ports[2 * link], self.ports[2 * link + 1]):
            port.link_works = works
            port.schedule_next_event()
            port.bridge.hellos_changed(port)

    def follow(self, observed: ObservedTimers) -> None:
        """Take only the phases that were observed since the last incident, which may have restarted the timers."""
        now, delays = self.now, self.plane.routing_graph.delays
        for bridge in self.bridges.values():
            if (last := observed.last_before(SECOND, bridge.rank, now)) is not None and last > self._last_incident:
                bridge.set_phase(last)
        for number, port in self.ports.items():
            if (last := observed.last_before(BPDU, number ^ 1, now)) is not None and last > self._last_incident:
                self.port_phases[number] = (last - int(delays[number // 2])) % self.hello
                port.shift_hellos(self.port_phases[number])
        for port in self.ports.values():
            port.schedule_next_event()
        self._last_incident = now

    def server_port_opens(self, node: int) -> int:
        return self.bridges[node].server_port_opens()

    def _converge(self) -> None:
        """Set up the converged state of time 0. As in Dijkstra's algorithm, each bridge sends once, the best first."""
        waiting = [(bridge.rank, 0, bridge.rank, node) for node, bridge in self.bridges.items()]
        visited = set()
        while waiting:
            if (node := heapq.heappop(waiting)[-1]) in visited:
                continue
            visited.add(node)
            bridge = self.bridges[node]
            bridge.choose_roles()
            for port in bridge.ports:
                peer, port.outgoing = port.peer, bridge.hellos_of(port)
                port.forwarding = self.port_forwards[port.number] = port.designated or port is bridge.root_port
                peer.incoming = port.at_peer(port.outgoing)
                peer.next_hello = peer.incoming.phase if peer.incoming else 0
                if (hellos := peer.arriving) and peer.bridge.node not in visited and bridge.lifetime(hellos.bpdu) > 0:
                    peer.stored, peer.stored_at = (
                        hellos.bpdu,
                        max(hellos.phase - self.hello, -bridge.lifetime(hellos.bpdu)),
                    )
                    heapq.heappush(waiting, (bridge.root, bridge.cost + peer.cost, peer.bridge.rank, peer.bridge.node))
        for port in self.ports.values():
            port.schedule_next_event()
