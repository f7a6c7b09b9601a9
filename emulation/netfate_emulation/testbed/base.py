"""The network in Mininet, and the faults that can be applied to it."""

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

MAX_COST = 65_535
"""The highest cost that a port can have under STP and OSPF."""


class Endpoint(NamedTuple):
    """An address at which a node sends and receives probes."""

    namespace: Namespace
    address: str
    interface: str = ""
    """The only interface that the probes may use, or an empty string for any."""


def interface(port: int) -> str:
    """Return the name of a port's interface."""
    return f"p{port}"


def mac(port: int) -> str:
    """Return the Ethernet address of a port."""
    return "02:00:" + port.to_bytes(4).hex(":")


def address(number: int) -> str:
    """Return the IPv4 address with this number in 10.0.0.0/8."""
    return str(IPv4Address("10.0.0.0") + number)


class Testbed(ABC):
    """An emulated network under one kind of plane. A port is numbered as in the simulator: 2 * link + end."""

    pause = 0.0005
    """The shortest time between two bursts of probes, in seconds."""

    def __init__(self, job: Job, devices: Sequence[int]) -> None:
        """Prepare an empty network. The `devices` are the nodes that run the plane, and all others are hosts."""
        self.job, self.routing_graph, self.network = job, RoutingGraph(job.elements, job.flows), job.elements.network
        self.devices, self.owner = list(devices), self.network.ends.ravel().tolist()
        Namespace(os.getpid())  # brings up the loopback that controllers listen on
        self.daemons: dict[str, Daemon] = {}
        mininet.net.fixLimits = lambda: None  # it writes settings of the whole machine
        self.net = mininet.net.Mininet(controller=None, build=False)
        self.state = np.full(len(job.elements), UP)
        self._background = ThreadPoolExecutor(len(self.devices) + 1)
        self.nodes: list[Any] = []
        self.namespaces: list[Namespace] = []

    @abstractmethod
    def endpoints(self) -> dict[int, list[Endpoint]]:
        """Return the endpoints of each node at which a flow ends."""

    @abstractmethod
    def start(self) -> None:
        """Start the plane on the network in its initial state, and return when it should have converged."""

    @abstractmethod
    def power(self, device: int, on: bool) -> None:
        """Switch a device off or on. It goes off after its links, and loses its state. It comes on before them."""

    def links_changed(self, repaired: Sequence[int]) -> None:  # noqa: B027
        """React to a change of `state` that has just been applied. The `repaired` links have their carrier back."""

    def versions(self) -> dict[str, str]:
        """Return the version of each program that the testbed uses."""
        return {"mininet": mininet.net.VERSION}

    def later(self, seconds: float, action: Callable[[], None]) -> Future[None]:
        """Run an action in the background after a delay. The future's result waits for it, and raises its error."""

        def act() -> None:
            time.sleep(seconds)
            action()

        return self._background.submit(act)

    def add_host(self, name: str) -> tuple[Any, Namespace]:
        host = self.net.addHost(name, ip=None)
        return host, Namespace(host.pid)

    def wire(self) -> None:
        """Create all the links. Each node's ports get their local numbers in order, from 1."""
        number = {
            port: port_number for node in range(len(self.nodes)) for port_number, port in enumerate(self.ports(node), 1)
        }
        by_namespace: dict[Namespace, list[str]] = defaultdict(list)
        for link in range(self.network.link_count):
            port_a, port_b = 2 * link, 2 * link + 1
            node_a, node_b = self.nodes[self.owner[port_a]], self.nodes[self.owner[port_b]]
            self.join(node_a, number[port_a], port_a, node_b, number[port_b], port_b)
            for port in (port_a, port_b):
                by_namespace[self.namespace_of(port)].append(interface(port))
        for namespace, interfaces in by_namespace.items():
            namespace.allow_muting(interfaces)

    def join(self, node_a: Any, number_a: int, port_a: int, node_b: Any, number_b: int, port_b: int) -> None:
        """Link two Mininet nodes. Each end has a number on its node, and a port that names its interface."""
        names = {
            "intfName1": interface(port_a),
            "intfName2": interface(port_b),
            "addr1": mac(port_a),
            "addr2": mac(port_b),
        }
        self.net.addLink(node_a, node_b, port1=number_a, port2=number_b, **names)

    def delay_links(self) -> None:
        """Give the links their delays. Call this after the switches start, since Open vSwitch clears ports' queues."""
        for port, delay in enumerate(self.routing_graph.delays.repeat(2).tolist()):
            if delay > 1:
                netem = "root", "netem", "limit", 100_000, "delay", f"{delay}us"
                self.namespace_of(port).run("tc", "qdisc", "replace", "dev", interface(port), *netem)

    def ports(self, node: int) -> list[int]:
        return self.network.ports(node).tolist()

    def namespace_of(self, port: int) -> Namespace:
        return self.namespaces[self.owner[port]]

    def whole_costs(self, max_cost: int = MAX_COST) -> Ints:
        """Return the links' costs as the smallest integers in the same proportion, or as near as `max_cost` allows."""
        costs = self.routing_graph.weights >> TIE_BITS
        costs //= np.gcd.reduce(costs)
        if costs.max() <= max_cost:
            return costs
        return np.maximum(np.rint(costs * max_cost / costs.max()), 1).astype(np.int64)

    def change_to(self, state: Ints) -> tuple[float, float]:
        """Bring every element to this state. Return the times at which the links began and finished changing."""
        before, self.state, links = self.state, state, self.job.elements.links
        for device in self.devices:
            if before[device] != UP and state[device] == UP:
                self.power(device, True)
        old_links, new_links = before[links.start : links.stop], state[links.start : links.stop]
        began = time.monotonic()
        for link in np.flatnonzero((old_links != SILENT) & (new_links == SILENT)).tolist():
            self._mute(link, True)
        ends = [
            self._device_ports(link) for link in np.flatnonzero((old_links == DOWN) != (new_links == DOWN)).tolist()
        ]
        for port in [ports[0] for ports in ends] + [port for ports in ends for port in ports[1:]]:
            self.namespace_of(port).set_up(interface(port), new_links[port // 2] != DOWN)
        for link in np.flatnonzero((old_links == SILENT) & (new_links != SILENT)).tolist():
            self._mute(link, False)
        done = time.monotonic()
        self.links_changed(np.flatnonzero((old_links == DOWN) & (new_links != DOWN)).tolist())
        for device in self.devices:
            if before[device] == UP and state[device] != UP:
                self.power(device, False)
        return began, done

    def capture(self) -> None:
        """Start capturing packets, into one file for each device. The file is named after the device's number."""
        for device in self.devices:
            name = f"node-{device + 1}"
            with self.namespaces[device].entered():
                daemon = Daemon(f"tcpdump-{name}", "tcpdump", "-i", "any", "-U", "-Z", "root", "-w", f"{name}.pcap")
            daemon.wait_for(lambda tcpdump=daemon: "listening" in tcpdump.log.read_text())  # type: ignore[misc]
            self.daemons[daemon.name] = daemon

    def check(self) -> None:
        """Raise an error if a daemon has died, since the measurement is then worthless."""
        for daemon in list(self.daemons.values()):
            daemon.check()

    def finish(self) -> None:
        """Check the daemons once more, and close the captures."""
        self.check()
        for daemon in list(self.daemons.values()):
            if daemon.name.startswith("tcpdump"):
                daemon.process.terminate()
                daemon.process.wait()

    def _device_ports(self, link: int) -> list[int]:
        """Return the ports to take down for a link. A host's end stays up, so that it keeps its addresses."""
        return [port for port in (2 * link, 2 * link + 1) if self.owner[port] in self.devices] or [2 * link]

    def _mute(self, link: int, muted: bool) -> None:
        """Start or end a silent failure, in which both ends drop all that they send."""
        for port in (2 * link, 2 * link + 1):
            self.namespace_of(port).set_muted(interface(port), muted)
