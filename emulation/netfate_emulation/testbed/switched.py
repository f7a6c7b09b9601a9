"""What the testbeds with Open vSwitch bridges share. The bridges run in user space."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from mininet.node import Switch

from netfate_emulation.job import Job
from netfate_emulation.testbed import ovs
from netfate_emulation.testbed.base import Testbed
from netfate_emulation.testbed.linux import WORK, Daemon, Namespace, address, interface, mac, run
from netfate_emulation.testbed.ovs import BRIDGE, Commands
from netfate_emulation.testbed.prober import Endpoint


class Switched(Testbed):
    """Switches that each have a separate namespace and daemons. One daemon for all would stall them all at each fault.

    A switch at which a flow ends gets a probe host, whose ports are numbered after those of the links.
    """

    def __init__(self, job: Job, devices: Sequence[int]) -> None:
        super().__init__(job, devices)
        for node in range(self.network.node_count):
            if node in self.devices:
                mininet_node = self.net.addSwitch(f"s{node + 1}", Switch, inNamespace=True)
                namespace = Namespace(mininet_node.pid)
            else:
                mininet_node, namespace = self.add_host(f"h{node + 1}")
            self.nodes.append(mininet_node)
            self.namespaces.append(namespace)
        self.hosts: dict[int, tuple[Namespace, list[int]]] = {}
        """For each end of a flow, the namespace and the ports of its host."""
        self.probe_ports: dict[int, int] = {}
        self._probe_links: dict[int, tuple[Any, Namespace]] = {}
        for node in sorted(set(job.flows.ends.ravel().tolist())):
            is_device = node in self.devices
            self.hosts[node] = self._add_probe_host(node) if is_device else (self.namespaces[node], self.ports(node))
        self.wire(self._probe_links)
        self.for_each_device(self._start_switch)
        self._address_hosts()

    def endpoints(self) -> dict[int, list[Endpoint]]:
        return {
            node: [Endpoint(namespace, address(port + 1), interface(port)) for port in ports]
            for node, (namespace, ports) in self.hosts.items()
        }

    def versions(self) -> dict[str, str]:
        return super().versions() | {"openvswitch": run("ovs-vswitchd", "--version").splitlines()[0].split()[-1]}

    def folder(self, device: int) -> Path:
        return WORK / f"switch-{device + 1}"

    def all_ports(self, device: int) -> list[int]:
        """Return a switch's ports, with the port to its probe host last."""
        return [*self.ports(device), self.probe_ports[device]] if device in self.probe_ports else self.ports(device)

    def for_each_device(self, action: Callable[[int], None]) -> None:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(action, self.devices))

    def configure(self, device: int, commands: Commands, *options: str) -> None:
        """Run commands of ovs-vsctl on a switch, in one transaction."""
        ovs.configure(self.folder(device), commands, *options)

    def start_daemon(self, device: int) -> Daemon:
        """Start a switch's ovs-vswitchd, which takes its settings from the switch's database."""
        daemon = ovs.start_vswitchd(self.folder(device), device + 1, self.namespaces[device])
        self.daemons[daemon.name] = daemon
        return daemon

    def _start_switch(self, device: int) -> None:
        """Start a switch's database and daemon, and give it a bridge that forwards nothing yet."""
        database = ovs.start_database(self.folder(device), device + 1)
        self.daemons[database.name] = database
        self.start_daemon(device)
        commands = ovs.new_bridge(device + 1)
        for number, port in enumerate(map(interface, self.all_ports(device)), 1):
            commands += [("add-port", BRIDGE, port), ("set", "Interface", port, f"ofport_request={number}")]
        self.configure(device, commands)

    def _add_probe_host(self, node: int) -> tuple[Namespace, list[int]]:
        """Attach a host to a switch, and return the host's namespace and ports."""
        host, namespace = self.add_host(f"h{node + 1}")
        port = self.probe_ports[node] = 2 * (self.network.link_count + len(self.probe_ports))
        self._probe_links |= {port: (self.nodes[node], self.namespaces[node]), port + 1: (host, namespace)}
        return namespace, [port + 1]

    def _address_hosts(self) -> None:
        """Give every host its addresses and those of all other hosts, so that no ARP exchange adds to an outage."""
        host_ports = [port for _, ports in self.hosts.values() for port in ports]
        for namespace, ports in self.hosts.values():
            lines = [f"address add {address(port + 1)}/8 dev {interface(port)}" for port in ports]
            for port in ports:
                lines += [
                    f"neighbour add {address(other_port + 1)} lladdr {mac(other_port)} dev {interface(port)}"
                    for other_port in host_ports
                ]
            namespace.run("ip", "-batch", "-", lines=lines)
