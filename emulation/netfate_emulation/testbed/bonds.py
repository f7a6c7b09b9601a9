"""Bundles: bonds of Open vSwitch with LACP, on a line card in front of each node that has any.

The members end at the line card. The node itself has one interface for the bundle, which is named after the port of
its leader. So every plane sees one link. That interface has a carrier while LACP has a member in use.
"""

import socket
import struct
import threading
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from netfate_emulation.testbed import ovs
from netfate_emulation.testbed.linux import WORK, Namespace, interface, mac, run
from netfate_emulation.testbed.ovs import BRIDGE

ADJUSTMENTS = (
    "Each bundle ends at a bond of Open vSwitch in front of its node. The testbed takes the node's carrier away while "
    "LACP has no member in use.",
    "A bond picks its member with the OpenFlow action bundle(hrw), since its own hash would not return traffic to a "
    "repaired member.",
)
_FIRST_INDEX = 30_000
"""Added to a port for the index of the card's end of a cable. With equal indices, Linux reports the carrier late."""
_HEADER, _PORT_STATUS = struct.Struct("!BBHI"), struct.Struct("!8xI32xI")
"""OpenFlow's header, and the number and the state of the port in a port-status message."""
_VERSION, _HELLO, _SET_CONFIG, _PORT_STATUS_TYPE, _LIVE = 4, 0, 9, 12, 4
_GREETING = _HEADER.pack(_VERSION, _HELLO, 8, 0) + _HEADER.pack(_VERSION, _SET_CONFIG, 12, 0) + b"\0\0\0\x80"
"""A management connection gets port-status messages once it has set a length for missed packets."""


def _inner(port: int) -> str:
    """Return the name of the interface of a line card that faces its node."""
    return f"n{port}"


def bonds_by_node(leading_port: Sequence[int], owner: Sequence[int]) -> dict[int, dict[int, list[int]]]:
    """Return the ports of each bundle's members, by their node and by the port of their leader."""
    members = defaultdict(list)
    for port, leader in enumerate(leading_port):
        members[leader].append(port)
    bonds: dict[int, dict[int, list[int]]] = defaultdict(dict)
    for leader, ports in members.items():
        if len(ports) > 1:
            bonds[owner[leader]][leader] = ports
    return bonds


class LineCard:
    """The bonds of one node. `bonds` has the ports of the members, by the port of their leader."""

    def __init__(self, node: int, host: Any, namespace: Namespace, bonds: Mapping[int, Sequence[int]]) -> None:
        self.node, self.host, self.namespace, self.bonds = node, host, namespace, bonds
        self.members = [port for ports in bonds.values() for port in ports]
        self._number = {port: number for number, port in enumerate(self.members, 1)}
        self._folder = WORK / f"card-{node + 1}"
        self._in_use: set[int] = set()

    def start(self, pid: int, namespace: Namespace, lacp: float) -> None:
        """Join the card to the node with this process and namespace, and start LACP on the members, which exist."""
        cable = "link add {} index {} type veth peer name {} address {} netns {}"
        cables = [
            cable.format(_inner(port), _FIRST_INDEX + port, interface(port), mac(port), pid) for port in self.bonds
        ]
        self.namespace.run("ip", "-batch", "-", lines=cables)
        for port in self.bonds:
            namespace.compute_checksums(interface(port))
            namespace.set_up(interface(port), True)
        folder, label = self._folder, self._folder.name
        self.daemons = ovs.start_database(folder, label), ovs.start_vswitchd(folder, label, self.namespace)
        ovs.configure(folder, ovs.new_bridge(self.node + 1))
        monitor = socket.socket(socket.AF_UNIX)
        monitor.connect(str(folder / f"{BRIDGE}.mgmt"))
        monitor.sendall(_GREETING)
        threading.Thread(target=self._follow, args=(monitor,), daemon=True).start()
        ovs.configure(folder, self._settings(lacp))
        run("ovs-ofctl", "-O", "OpenFlow13", "add-flows", f"unix:{folder}/{BRIDGE}.mgmt", "-", lines=self._rules())

    def wait_for_partners(self, silent_links: Collection[int]) -> None:
        """Wait until LACP has put all members in use, but for those on these links."""
        expected = {port for port in self.members if port // 2 not in silent_links}
        self.daemons[-1].wait_for(lambda: expected <= self._in_use)

    def forget(self) -> None:
        """Give the bonds a new state of LACP, as a node that restarts has. The members must be switched off."""
        for mode in ("off", "active"):
            ovs.configure(self._folder, [("set", "Port", f"bond{leader}", f"lacp={mode}") for leader in self.bonds])

    def power(self, on: bool) -> None:
        """Switch the members off or on with the node. After a silent failure, their links have had a carrier."""
        for port in self.members:
            self.namespace.set_up(interface(port), on)

    def _inner_number(self, leader: int) -> int:
        return len(self.members) + self._number[leader]

    def _settings(self, lacp: float) -> Iterator[Sequence[object]]:
        """Yield the ovs-vsctl commands. No flow is cached, since each round of probes has another hash."""
        yield "set", "Open_vSwitch", ".", "other_config:flow-limit=0"
        options = "lacp=active", f"other_config:lacp-time={'fast' if lacp == 1 else 'slow'}"
        system = f'other_config:lacp-system-id="02:02:{(self.node + 1).to_bytes(4).hex(":")}"'
        for leader, ports in self.bonds.items():
            yield "add-bond", BRIDGE, f"bond{leader}", *map(interface, ports), *options, system
            yield "add-port", BRIDGE, _inner(leader)
            yield "set", "Interface", _inner(leader), f"ofport_request={self._inner_number(leader)}"
            yield from (("set", "Interface", interface(port), f"ofport_request={self._number[port]}") for port in ports)

    def _rules(self) -> Iterator[str]:
        """Yield the OpenFlow rules. Each end of a bundle has its own basis for the hash."""
        for leader, ports in self.bonds.items():
            inner, numbers = self._inner_number(leader), [self._number[port] for port in ports]
            members = ",".join(map(str, numbers))
            yield f"in_port={inner},actions=bundle(symmetric_l3l4+udp,{leader + 1},hrw,ofport,members:{members})"
            yield from (f"in_port={number},actions=output:{inner}" for number in numbers)

    def _follow(self, monitor: socket.socket) -> None:
        """Follow which members are in use, and give the node a carrier on each bundle that has one."""
        messages = monitor.makefile("rb")
        while header := messages.read(_HEADER.size):
            _, kind, length, _ = _HEADER.unpack(header)
            body = messages.read(length - _HEADER.size)
            if kind == _PORT_STATUS_TYPE and (status := _PORT_STATUS.unpack_from(body))[0] <= len(self.members):
                port = self.members[status[0] - 1]
                (self._in_use.add if status[1] & _LIVE else self._in_use.discard)(port)
                leader = next(leader for leader, ports in self.bonds.items() if port in ports)
                self.namespace.set_up(_inner(leader), not self._in_use.isdisjoint(self.bonds[leader]))
