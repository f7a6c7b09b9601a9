"""The network in Mininet, and the faults that can be done to it."""

import os
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from ipaddress import IPv4Address
from typing import Any, NamedTuple

import mininet.net
import numpy as np

from netfate.arrays import Ints
from netfate.faults.trace import DOWN, SILENT, UP
from netfate.kernels.multipath import TIE_BITS
from netfate.planes.routing_graph import RoutingGraph
from netfate_emulation.job import Job
from netfate_emulation.testbed.linux import Daemon, Namespace

MOST_COST = 65_535


class Endpoint(NamedTuple):
    """Where a node's probes are sent from and to."""

    namespace: Namespace
    address: str
    interface: str = ""
    """If it must not use any other."""


def interface(port: int) -> str:
    return f"p{port}"


def mac(port: int) -> str:
    return "02:00:" + port.to_bytes(4).hex(":")


def address(number: int) -> str:
    return str(IPv4Address("10.0.0.0") + number)


class Testbed(ABC):
    """A port is numbered as in the simulator: 2 * link + end."""

    pause = 0.0005
    """Seconds between bursts of probes."""

    def __init__(self, job: Job, boxes: Sequence[int]) -> None:
        """The `boxes` run the plane. The other nodes are hosts."""
        self.job, self.routing_graph, self.network = job, RoutingGraph(job.elements, job.flows), job.elements.network
        self.boxes, self.owner = list(boxes), self.network.ends.ravel().tolist()
        Namespace(os.getpid())  # brings up the loopback that controllers listen on
        self.daemons: dict[str, Daemon] = {}
        mininet.net.fixLimits = lambda: None  # it writes settings of the whole machine
        self.net = mininet.net.Mininet(controller=None, build=False)
        self.state = np.full(len(job.elements), UP)
        self._background = ThreadPoolExecutor(len(self.boxes) + 1)
        self.nodes: list[Any] = []
        self.namespaces: list[Namespace] = []

    @abstractmethod
    def endpoints(self) -> dict[int, list[Endpoint]]:
        """Of each node at which a flow ends."""

    @abstractmethod
    def start(self) -> None:
        """Start the plane on the network as it is at first, and return when it should have converged."""

    @abstractmethod
    def power(self, box: int, on: bool) -> None:
        """A box that goes off has been cut off, and now forgets all. One that comes on is about to be connected."""

    def links_changed(self, repaired: Sequence[int]) -> None:  # noqa: B027
        """The links, and so `state`, have just changed."""

    def versions(self) -> dict[str, str]:
        return {"mininet": mininet.net.VERSION}

    def later(self, seconds: float, action: Callable[[], None]) -> Future[None]:
        """Do something beside the replay. Asking for its result waits for it, and raises what it raised."""

        def act() -> None:
            time.sleep(seconds)
            action()

        return self._background.submit(act)

    def add_host(self, name: str) -> tuple[Any, Namespace]:
        host = self.net.addHost(name, ip=None)
        return host, Namespace(host.pid)

    def wire(self) -> None:
        """Link the nodes, each by its ports in order."""
        number = {port: n for node in range(len(self.nodes)) for n, port in enumerate(self.ports(node), 1)}
        own: dict[Namespace, list[str]] = defaultdict(list)
        for link in range(self.network.link_count):
            a, b = 2 * link, 2 * link + 1
            self.join(self.nodes[self.owner[a]], number[a], a, self.nodes[self.owner[b]], number[b], b)
            for port in (a, b):
                own[self.namespace_of(port)].append(interface(port))
        for namespace, interfaces in own.items():
            namespace.allow_muting(interfaces)

    def join(self, first: Any, first_number: int, a: int, second: Any, second_number: int, b: int) -> None:
        names = {"intfName1": interface(a), "intfName2": interface(b), "addr1": mac(a), "addr2": mac(b)}
        self.net.addLink(first, second, port1=first_number, port2=second_number, **names)

    def delay_links(self) -> None:
        """After any switch has taken its ports, since Open vSwitch clears their queues."""
        for port, delay in enumerate(self.routing_graph.delays.repeat(2).tolist()):
            if delay > 1:
                netem = "root", "netem", "limit", 100_000, "delay", f"{delay}us"
                self.namespace_of(port).run("tc", "qdisc", "replace", "dev", interface(port), *netem)

    def ports(self, node: int) -> list[int]:
        return self.network.ports(node).tolist()

    def namespace_of(self, port: int) -> Namespace:
        return self.namespaces[self.owner[port]]

    def whole_costs(self, most: int = MOST_COST) -> Ints:
        """The links' costs as the smallest whole numbers in the same proportion, or as near as `most` allows."""
        costs = self.routing_graph.weights >> TIE_BITS
        costs //= np.gcd.reduce(costs)
        return costs if costs.max() <= most else np.maximum(np.rint(costs * most / costs.max()), 1).astype(np.int64)

    def change_to(self, state: Ints) -> tuple[float, float]:
        """Bring every element to this state, and return when the links began to change and when they had."""
        before, self.state, links = self.state, state, self.job.elements.links
        for box in self.boxes:
            if before[box] != UP and state[box] == UP:
                self.power(box, True)
        was, now, began = before[links.start : links.stop], state[links.start : links.stop], time.monotonic()
        for link in np.flatnonzero((was != SILENT) & (now == SILENT)).tolist():
            self._mute(link, True)
        ends = [self._box_ports(link) for link in np.flatnonzero((was == DOWN) != (now == DOWN)).tolist()]
        for port in [own[0] for own in ends] + [port for own in ends for port in own[1:]]:
            self.namespace_of(port).set_up(interface(port), now[port // 2] != DOWN)
        for link in np.flatnonzero((was == SILENT) & (now != SILENT)).tolist():
            self._mute(link, False)
        done = time.monotonic()
        self.links_changed(np.flatnonzero((was == DOWN) & (now != DOWN)).tolist())
        for box in self.boxes:
            if before[box] == UP and state[box] != UP:
                self.power(box, False)
        return began, done

    def capture(self) -> None:
        """One file for each box, named after its number."""
        for box in self.boxes:
            name = f"node-{box + 1}"
            with self.namespaces[box].entered():
                daemon = Daemon(f"tcpdump-{name}", "tcpdump", "-i", "any", "-U", "-Z", "root", "-w", f"{name}.pcap")
            daemon.wait_for(lambda own=daemon: "listening" in own.log.read_text())  # type: ignore[misc]
            self.daemons[daemon.name] = daemon

    def check(self) -> None:
        """A daemon that has died has made the measurement worthless."""
        for daemon in list(self.daemons.values()):
            daemon.check()

    def finish(self) -> None:
        self.check()
        for daemon in list(self.daemons.values()):
            if daemon.name.startswith("tcpdump"):
                daemon.process.terminate()
                daemon.process.wait()

    def _box_ports(self, link: int) -> list[int]:
        """A host's own end stays up, and keeps its addresses. It loses its carrier with the other."""
        return [port for port in (2 * link, 2 * link + 1) if self.owner[port] in self.boxes] or [2 * link]

    def _mute(self, link: int, muted: bool) -> None:
        for port in (2 * link, 2 * link + 1):
            self.namespace_of(port).set_muted(interface(port), muted)
