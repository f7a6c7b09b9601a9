"""What STP and RSTP share: bridges that elect a root, ports with roles, and traffic that keeps to the tree.

A year has millions of hellos, and nearly all of them only restart a timer. So a port tells its peer which BPDU it
repeats and in which phase, and a hello is played only if it will do more than that.
"""

import heapq
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from netfate.arrays import Bools
from netfate.errors import InputError, under
from netfate.faults.trace import NEVER
from netfate.kernels.components import count_components
from netfate.kernels.multipath import TIE_BITS
from netfate.network.model import Network
from netfate.planes.base import Change, Run
from netfate.planes.ports import DetectingPlane, Protocol, Watching
from netfate.planes.routing_graph import RoutingGraph
from netfate.planes.tree_depth import check_depth
from netfate.settings import Duration, Name, Period, default
from netfate.units import DURATION, ticks


class SpanningTree(Watching):
    """The switch listed first is the root, and the next takes over from it."""

    hello: Period = default("2s")
    max_age: Period = default("20s")
    """The age at which what the root has said is no longer believed."""
    forward_delay: Period = default("15s")
    """A port listens for so long, and learns for as long again, before it forwards."""
    age_increment: Period = default("1s")
    """What each bridge adds to the age of a BPDU."""
    bpdu_time: Duration = default("1ms")
    """What a bridge takes to act on a BPDU, on top of the link's delay."""
    flush_time: Duration = default("5ms")
    """From a change of the tree until the bridges have forgotten the addresses that it made stale."""
    roots: list[Name] | None = None
    """Switches that come before the others in the election."""

    @model_validator(mode="after")
    def _hellos_keep_up(self) -> Self:
        if self.max_age < 2 * self.hello or self.max_age < 2 * self.age_increment:
            least = DURATION.write(2 * max(self.hello, self.age_increment))
            raise InputError(f"this must be at least {least}: twice hello, and twice age_increment.", "max_age")
        return self

    @property
    def ageing(self) -> float:
        """By how much a BPDU is older after each bridge."""
        return self.age_increment

    @property
    def flush_after_loop(self) -> float:
        """The flush time of a link that has come back with both ends forwarding, and has taken another's place."""
        return self.flush_time

    @property
    @abstractmethod
    def deepest(self) -> int:
        """How many hops from the root a bridge can be and still believe in it."""

    @abstractmethod
    def bridge(self, lan: "Lan", rank: int, node: int) -> "Bridge": ...

    def leaves_to_chance(self, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
        return True

    def ranking(self, network: Network) -> list[int]:
        """The nodes that are bridges, the best first."""
        chosen = []
        for place, name in enumerate(self.roots or ()):
            with under("roots", place):
                chosen.append(network.node(name))
                if not network.forwards[chosen[-1]]:
                    raise InputError(f"{name} is a server that forwards nothing, and so cannot be the root.")
        others = np.argsort(network.is_server, kind="stable")
        return list(dict.fromkeys([*chosen, *others[network.forwards[others]].tolist()]))

    def check(self, routing_graph: RoutingGraph, silent_faults: bool) -> None:
        routing_graph.warn_of_unknown_delays()
        check_depth(routing_graph, self.ranking(routing_graph.network), self.deepest)

    def simulate(self, run: Run) -> None:
        plane = DetectingPlane(run, self)
        plane.play(Lan(plane, self))


class Vector(NamedTuple):
    """A claim to lead to the root. The lower is the better."""

    root: int
    cost: int
    bridge: int
    port: int


class Bpdu(NamedTuple):
    """The flags are RSTP's."""

    vector: Vector
    age: int
    designated: bool = True
    forwarding: bool = False
    agreement: bool = False


class Hellos(NamedTuple):
    """A BPDU that comes whenever the clock, modulo the hello time, shows the phase."""

    bpdu: Bpdu
    phase: int


class Timer:
    __slots__ = ("_action", "_lan", "_setting", "due")

    def __init__(self, lan: "Lan") -> None:
        self._lan, self.due, self._setting = lan, NEVER, 0
        self._action: Callable[[], None] | None = None

    def set(self, due: int, action: Callable[[], None]) -> None:
        if (due, action) != (self.due, self._action):
            self.due, self._action, self._setting = due, action, self._setting + 1
            self._lan.after(due - self._lan.now, partial(self._ring, self._setting, action))

    def stop(self) -> None:
        self.due, self._setting = NEVER, self._setting + 1

    def _ring(self, setting: int, action: Callable[[], None]) -> None:
        if setting == self._setting:
            self.due = NEVER
            action()


class Port:
    """One end of a link between two bridges. It is designated unless it holds a better claim from the other end."""

    peer: "Port"

    def __init__(self, bridge: "Bridge", number: int, cost: int, delay: int) -> None:
        self.bridge, self.lan, self.number, self.cost, self.delay = bridge, bridge.lan, number, cost, delay
        self.enabled = self.forwarding = bool(self.lan.plane.port_up[number])
        self.link_works = bool(self.lan.plane.working_links[number // 2])
        self.heard: Bpdu | None = None
        self.heard_at = 0
        self.outgoing: Hellos | None = None
        self.incoming: Hellos | None = None
        self.next_hello, self.kept_fresh = 0, False
        self.listening, self.opening = Timer(self.lan), Timer(self.lan)

    @property
    def designated(self) -> bool:
        return self.enabled and self.heard is None

    @property
    def arriving(self) -> Hellos | None:
        return self.incoming if self.enabled and self.link_works else None

    def record(self, bpdu: Bpdu) -> None:
        self.catch_up()
        self.heard, self.heard_at = bpdu, self.lan.now

    def forget(self) -> None:
        self.heard, self.kept_fresh = None, False

    def open(self) -> None:
        self.opening.stop()
        self._forward(True)

    def open_slowly(self, delay: int) -> None:
        """Listen and learn first, for so long each."""
        if not self.forwarding and self.opening.due == NEVER:
            self.opening.set(self.lan.now + 2 * delay, self._opened)

    def block(self) -> None:
        self.opening.stop()
        self._forward(False)

    def send(self, bpdu: Bpdu) -> None:
        self.lan.after(self.delay, partial(self.peer._take, bpdu))

    def repeat(self, hellos: Hellos | None) -> None:
        """Send these from now on. The news of it travels as fast as the first of them."""
        if hellos != self.outgoing:
            self.outgoing = hellos
            self.lan.after(self.delay, partial(self.peer._expect, self.at_peer(hellos)))

    def at_peer(self, hellos: Hellos | None) -> Hellos | None:
        return hellos and Hellos(hellos.bpdu, (hellos.phase + self.delay) % self.lan.hello)

    def catch_up(self) -> None:
        """Allow for the hellos that came before now and were not played."""
        now, hello = self.lan.now, self.lan.hello
        if self.incoming and self.next_hello < now:
            self.next_hello = now + (self.incoming.phase - now) % hello
            if self.kept_fresh:
                self.heard, self.heard_at = self.incoming.bpdu, self.next_hello - hello

    def listen(self) -> None:
        """Wait for the next thing that matters: a hello that is news, or the end of what the port has heard."""
        self.catch_up()
        bridge, hellos = self.bridge, self.arriving
        expiry = bridge.on_its_clock(self.heard_at + bridge.lifetime(self.heard)) if self.heard else NEVER
        bpdu = hellos.bpdu if hellos and self.next_hello <= expiry else None
        self.kept_fresh = bpdu is not None and bridge.only_refreshes(self, bpdu)
        if bpdu and not self.kept_fresh and bridge.heeds(self, bpdu):
            self.listening.set(self.next_hello, self._take_hello)
        elif self.heard and not self.kept_fresh:
            self.listening.set(expiry, self._age_out)
        else:
            self.listening.stop()

    def _expect(self, hellos: Hellos | None) -> None:
        self.catch_up()
        self.incoming = hellos
        if hellos:
            self.next_hello = self.lan.now + (hellos.phase - self.lan.now) % self.lan.hello
        if self.arriving and self.next_hello == self.lan.now:
            self._take_hello()
        self.listen()
        self.bridge.hellos_changed(self)

    def _take_hello(self) -> None:
        assert self.incoming
        self.next_hello += self.lan.hello
        self.bridge.receive(self, self.incoming.bpdu, is_hello=True)
        self.listen()

    def _take(self, bpdu: Bpdu) -> None:
        if self.enabled and self.link_works:
            self.bridge.receive(self, bpdu, is_hello=False)
            self.listen()

    def _age_out(self) -> None:
        self.forget()
        self.bridge.reconfigure()

    def _opened(self) -> None:
        self.open()
        self.bridge.opened(self)

    def _forward(self, forwarding: bool) -> None:
        if forwarding != self.forwarding:
            self.forwarding = forwarding
            self.lan.let_through(self.number, forwarding)


class Bridge(ABC):
    def __init__(self, lan: "Lan", rank: int, node: int) -> None:
        self.lan, self.rank, self.node = lan, rank, node
        self.ports: list[Port] = []
        self.root, self.cost = rank, 0
        self.root_port: Port | None = None

    def offer(self, port: Port) -> Vector:
        return Vector(self.root, self.cost, self.rank, port.number)

    def choose_roles(self) -> None:
        """The root port has the best claim. Any other port is designated, or else an alternate."""
        best, self.root_port = Vector(self.rank, 0, self.rank, 0), None
        for port in self.ports:
            if port.heard:
                root, cost, bridge, number = port.heard.vector
                if (claim := Vector(root, cost + port.cost, bridge, number)) < best:
                    best, self.root_port = claim, port
        self.root, self.cost = best.root, best.cost
        for port in self.ports:
            if port.heard and port is not self.root_port and self.offer(port) < port.heard.vector:
                port.forget()

    @abstractmethod
    def hellos_of(self, port: Port) -> Hellos | None:
        """What a port repeats as things stand, if anything."""

    @abstractmethod
    def lifetime(self, bpdu: Bpdu) -> int:
        """For how long a BPDU is believed after it has come."""

    @abstractmethod
    def only_refreshes(self, port: Port, bpdu: Bpdu) -> bool:
        """Whether each of these hellos would just keep what the port has heard from running out."""

    @abstractmethod
    def heeds(self, port: Port, bpdu: Bpdu) -> bool:
        """Whether `receive` might do anything with a hello."""

    @abstractmethod
    def receive(self, port: Port, bpdu: Bpdu, is_hello: bool) -> None: ...

    @abstractmethod
    def reconfigure(self) -> None:
        """Choose the ports' roles anew, and act on them."""

    def on_its_clock(self, due: int) -> int:
        """When a timer that is due then runs out."""
        return due

    def hellos_changed(self, port: Port) -> None:  # noqa: B027
        """Other hellos will arrive at this port from now on, or none."""

    def opened(self, port: Port) -> None:  # noqa: B027
        """A port has listened and learnt for long enough."""


class Lan(Protocol):
    """The bridges, and the traffic that finds its way over the links on which both ends forward.

    A server that forwards nothing is on an edge port, which forwards whenever it has a carrier.
    """

    def __init__(self, plane: DetectingPlane, settings: SpanningTree) -> None:
        self.plane, self.env, routing_graph = plane, plane.env, plane.routing_graph
        self.hello, self.max_age = ticks(settings.hello), ticks(settings.max_age)
        self.forward_delay, self.age_increment = ticks(settings.forward_delay), ticks(settings.ageing)
        self.carrier_delay, self.flush_time = ticks(settings.carrier_delay), ticks(settings.flush_time)
        self.flush_after_loop, self._looping = ticks(settings.flush_after_loop), np.zeros_like(plane.working_links)
        self.cause = plane.first_cause
        self.port_phases = plane.run.streams.uniform(
            "hello phase", routing_graph.link_keys[:, None], np.arange(2)
        ).ravel()
        self.node_phases = plane.run.streams.uniform("bridge phase", routing_graph.node_keys)
        self.bridges = {
            node: settings.bridge(self, rank, node) for rank, node in enumerate(settings.ranking(routing_graph.network))
        }
        self.ports: dict[int, Port] = {}
        delays = routing_graph.delays + ticks(settings.bpdu_time)
        for link in np.flatnonzero(routing_graph.network.forwards[routing_graph.network.ends].all(axis=1)).tolist():
            for number in (2 * link, 2 * link + 1):
                bridge = self.bridges[plane.owner[number]]
                self.ports[number] = Port(
                    bridge, number, int(routing_graph.weights[link]) >> TIE_BITS, int(delays[link])
                )
                bridge.ports.append(self.ports[number])
            self.ports[2 * link].peer, self.ports[2 * link + 1].peer = self.ports[2 * link + 1], self.ports[2 * link]
        self.lets_through = plane.port_up.copy()
        self._come_to_rest()
        self.tree, self._relearning = self._tree(), Timer(self)
        plane.converge(self.tree, plane.takes_part)

    @property
    def now(self) -> int:
        return int(self.env.now)

    def after(self, delay: int, action: Callable[[], None]) -> None:
        self.env.timeout(delay).callbacks.append(lambda _: action())

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        if port not in self.ports:
            self.lets_through[port] = up
            return self._relearn(cause)
        own = self.ports[port]
        own.enabled = up
        own.forget()
        own.block()
        own.bridge.reconfigure()

    def react(self, changes: Sequence[Change]) -> None:
        links = self.plane.elements.links
        for change in changes:
            if change.element not in links:
                continue
            link, works = change.element - links.start, bool(self.plane.working[change.element])
            closes_loop = works and self._closes_loop(link)
            self._looping[link] = closes_loop and self.lets_through[2 * link : 2 * link + 2].all()
            if not closes_loop:
                self.after(0 if works else self.carrier_delay, partial(self._relearn, change.cause))
            for port in (self.ports[number] for number in (2 * link, 2 * link + 1) if number in self.ports):
                self.cause, port.link_works = change.cause, works
                port.listen()
                port.bridge.hellos_changed(port)

    def let_through(self, port: int, forwarding: bool) -> None:
        self.lets_through[port] = forwarding
        self._looping[port // 2] &= forwarding
        self._relearning.set(self.now, self._relearn)

    def _tree(self) -> Bools:
        return self.lets_through[0::2] & self.lets_through[1::2] & self.plane.working_links

    def _closes_loop(self, link: int) -> bool:
        """Traffic keeps to the addresses that the bridges have learnt, until they hear of the loop and break it."""
        network = self.plane.routing_graph.network
        trunks = self.tree & network.forwards[network.ends].all(axis=1)
        if 2 * link not in self.ports or trunks[link]:
            return False
        parts = count_components(self.plane.tables.ends, network.forwards.copy(), trunks)[0]
        trunks[link] = True
        return parts == count_components(self.plane.tables.ends, network.forwards.copy(), trunks)[0]

    def _relearn(self, cause: int | None = None) -> None:
        """Traffic stops at a blocked port at once. It finds a new way when the stale addresses have been flushed."""
        tree, cause = self._tree(), self.cause if cause is None else cause
        self._use(self.tree & tree, cause)
        if (new := tree & ~self.tree).any():
            wait = self.flush_after_loop if (new & self._looping).any() else self.flush_time
            self.after(wait, lambda: self._use(self._tree() & (self.tree | tree), cause))

    def _use(self, tree: Bools, cause: int) -> None:
        if not np.array_equal(tree, self.tree):
            self.tree, now = tree, np.full(len(self.plane.takes_part), self.now)
            self._looping &= ~tree
            self.plane.install(tree, self.plane.takes_part, now, cause)

    def _come_to_rest(self) -> None:
        """Let each bridge speak once, those with the best claims first."""
        waiting = [(bridge.rank, 0, bridge.rank, node) for node, bridge in self.bridges.items()]
        spoken = set()
        while waiting:
            if (node := heapq.heappop(waiting)[-1]) in spoken:
                continue
            spoken.add(node)
            bridge = self.bridges[node]
            bridge.choose_roles()
            for port in bridge.ports:
                peer, port.outgoing = port.peer, bridge.hellos_of(port)
                port.forwarding = self.lets_through[port.number] = port.designated or port is bridge.root_port
                peer.incoming = port.at_peer(port.outgoing)
                peer.next_hello = peer.incoming.phase if peer.incoming else 0
                if (hellos := peer.arriving) and peer.bridge.node not in spoken and bridge.lifetime(hellos.bpdu) > 0:
                    peer.heard, peer.heard_at = (
                        hellos.bpdu,
                        max(hellos.phase - self.hello, -bridge.lifetime(hellos.bpdu)),
                    )
                    heapq.heappush(waiting, (bridge.root, bridge.cost + peer.cost, peer.bridge.rank, peer.bridge.node))
        for port in self.ports.values():
            port.listen()
