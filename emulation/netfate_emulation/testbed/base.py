"""The network in Mininet, and the faults that can be applied to it."""

import os
import shutil
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import mininet.net
import numpy as np

from netfate.arrays import Ints
from netfate.errors import EmulationError
from netfate.faults.trace import DOWN, SILENT, UP
from netfate.planes.aggregation import leading_ports
from netfate.planes.detection import DetectionSettings
from netfate.planes.routing_graph import RoutingGraph
from netfate.units import TICKS_PER_SECOND
from netfate_emulation.job import Job, StateChange
from netfate_emulation.testbed import bonds
from netfate_emulation.testbed.linux import WORK, Daemon, Namespace, interface, run
from netfate_emulation.testbed.prober import Endpoint
from netfate_emulation.testbed.wires import Wires


class Testbed(ABC):
    """An emulated network under one kind of plane. A port is numbered as in the simulator: 2 * link + end."""

    pause = 0.0005
    """The shortest time between two bursts of probes, in seconds."""
    carrier_skew = 0.0
    """The seconds by which the carrier returns later at one end of a link. A device that starts has the earlier end."""
    port_order: Sequence[int] = ()
    """What `Measurement.port_order` gets."""

    def __init__(self, job: Job, devices: Sequence[int]) -> None:
        """Prepare an empty network. The `devices` are the nodes that run the plane, and all others are hosts."""
        self.job, self.routing_graph, self.network = job, RoutingGraph(job.elements, job.flows), job.elements.network
        self.devices, self.owner = list(devices), self.network.ends.ravel().tolist()
        Namespace(os.getpid())  # brings up the loopback that controllers listen on
        self.daemons: dict[str, Daemon] = {}
        mininet.net.fixLimits = lambda: None  # it writes settings of the whole machine
        mininet.net.ensureRoot = lambda: None  # the capabilities in a user namespace are enough
        self.net = mininet.net.Mininet(controller=None, build=False)
        self.state = np.full(len(job.elements), UP)
        self.drained = np.zeros(job.elements.links.stop, bool)
        self._background = ThreadPoolExecutor(len(self.devices) + 1)
        self.nodes: list[Any] = []
        self.namespaces: list[Namespace] = []
        self.leading_port = leading_ports(self.routing_graph)
        self.cards: list[bonds.LineCard] = []

    @abstractmethod
    def endpoints(self) -> dict[int, list[Endpoint]]:
        """Return the endpoints of each node at which a flow ends."""

    @abstractmethod
    def start(self) -> None:
        """Start the plane on the network in its initial state, and return when it should have converged."""

    @abstractmethod
    def power(self, device: int, on: bool) -> None:
        """Switch a device off or on. It goes off after its links, and loses its state. It comes on before them."""

    def carrier_returns(self, links: Sequence[int]) -> None:  # noqa: B027
        """Prepare for these links to get their carrier back."""

    def links_changed(self) -> None:  # noqa: B027
        """React to a change of `state` that has just been applied."""

    def drain_changed(self, elements: Sequence[int]) -> None:
        """Begin or end the drains of these nodes and links, as `drained` shows."""
        raise NotImplementedError

    def adjustments(self) -> Iterator[str]:
        """Yield a sentence for each thing that is set up unlike the stock programs, or to match the model."""
        if self.job.spread:
            yield "Paths are hashed, so the probes change their UDP port. Each flow's outage is the mean over hashes."
        yield from bonds.ADJUSTMENTS if self.cards else ()

    def heard(self) -> Sequence[tuple[float, int]]:
        """Return when a message of a controller reached a switch, on the monotonic clock, and that switch's node."""
        return ()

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

    def wire(self, further_ports: Mapping[int, tuple[Any, Namespace]] = {}) -> None:
        """Create all the links. `further_ports` has the node and the namespace of each port beyond the network's."""
        places = {port: (self.nodes[node], self.namespaces[node]) for port, node in enumerate(self.owner)}
        places |= further_ports
        for node, of_node in bonds.bonds_by_node(self.leading_port.tolist(), self.owner).items():
            self.cards.append(card := bonds.LineCard(node, *self.add_host(f"card{node + 1}"), of_node))
            places |= dict.fromkeys(card.members, (card.host, card.namespace))
        delays = dict(enumerate((self.routing_graph.delays.repeat(2) / TICKS_PER_SECOND).tolist()))
        self.wires = Wires(self.net, {port: node for port, (node, _) in places.items()}, delays, _has_netem())
        for port, (_, namespace) in places.items():
            namespace.compute_checksums(interface(port))
        self._start_cards()

    def _start_cards(self) -> None:
        """Start LACP. A member that is silent from the start is so already, or LACP would take minutes to remove it."""
        links = self.job.elements.links
        silent = {
            port // 2 for card in self.cards for port in card.members if self.job.initial[links[port // 2]] == SILENT
        }
        self.wires.change(dict.fromkeys(silent, (UP, SILENT)), ())
        self.state[[links[link] for link in silent]] = SILENT
        for card in self.cards:
            assert isinstance(self.job.plane, DetectionSettings)
            card.start(self.nodes[card.node].pid, self.namespaces[card.node], self.job.plane.lacp)
            self.daemons |= {daemon.name: daemon for daemon in card.daemons}
        for card in self.cards:
            card.wait_for_partners(silent)

    def ports(self, node: int) -> list[int]:
        """Return a node's ports. A bundle has only that of its leader."""
        return [port for port in self.network.ports(node).tolist() if self.leading_port[port] == port]

    def change_to(self, state: Ints) -> tuple[float, float]:
        """Bring every element to this state. Return when that began to take effect, and when it was complete."""
        before, self.state, links = self.state, state, self.job.elements.links
        for card in self.cards:
            if before[card.node] != UP and state[card.node] == UP:
                card.forget()
        for device in (starting := [node for node in self.devices if before[node] != UP and state[node] == UP]):
            self.power(device, True)
        changed = np.flatnonzero(before[links] != state[links]).tolist()
        changes = {link: (int(before[links[link]]), int(state[links[link]])) for link in changed}
        trunks = (link for link in changed if not self.network.is_stub[self.network.ends[link]].any())
        late_ports = {2 * link + (self.owner[2 * link + 1] not in starting) for link in trunks}
        self.carrier_returns([link for link, (old, _) in changes.items() if old == DOWN])
        times = self.wires.change(changes, late_ports if self.carrier_skew else ())
        for card in self.cards:
            if (before[card.node] == UP) != (state[card.node] == UP):
                card.power(state[card.node] == UP)
        self.links_changed()
        self.wires.finish(self.carrier_skew)
        for device in self.devices:
            if before[device] == UP and state[device] != UP:
                self.power(device, False)
        return times

    def apply(self, change: StateChange) -> tuple[float, float]:
        """Apply an incident. Return when it began to take effect, and when it was complete."""
        times = self.change_to(change.state)
        if len(elements := np.flatnonzero(self.drained != change.drained)):
            self.drained = change.drained
            self.drain_changed(elements.tolist())
        return times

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
        """Check the daemons once more, close the captures, and put the daemons' logs beside them."""
        self.check()
        for daemon in list(self.daemons.values()):
            if daemon.name.startswith("tcpdump"):
                daemon.process.terminate()
                daemon.process.wait()
        for log in WORK.glob("*.log") if self.job.captures else ():
            if not log.name.startswith("tcpdump"):
                shutil.copyfile(log, log.name)


def _has_netem() -> bool:
    """Return whether the kernel can delay packets by itself. The test is made on the sandbox's own loopback."""
    try:
        run("tc", "qdisc", "add", "dev", "lo", "root", "netem")
    except EmulationError:
        return False
    run("tc", "qdisc", "del", "dev", "lo", "root")
    return True
