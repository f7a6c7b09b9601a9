"""The Spanning Tree Protocol of IEEE 802.1D-1998."""

from typing import Literal

from netfate.planes.bridges import Bpdu, Bridge, Hellos, Lan, Port, SpanningTree
from netfate.settings import Duration, default
from netfate.units import ticks


class Stp(SpanningTree):
    """The root's hellos pass down the tree.

    A worse BPDU is ignored until the stored one expires, and ports open slowly.
    """

    kind: Literal["stp"]
    hold_time: Duration = default("1s")
    """The time for which the root delays its announcement of a topology change, after a hello has broken a loop."""

    @property
    def flush_after_loop(self) -> float:
        return self.hold_time + self.flush_time

    @property
    def ageing(self) -> float:
        """The seconds by which a BPDU is older after each bridge, including the time for which the bridge holds it."""
        return self.age_increment + self.bpdu_time

    @property
    def max_depth(self) -> int:
        return (ticks(self.max_age) - ticks(self.hello) - 1) // ticks(self.ageing) + 1

    @property
    def recovery_time(self) -> float:
        return self.carrier_delay + self.max_age + 2 * self.forward_delay

    def bridge(self, lan: Lan, rank: int, node: int) -> Bridge:
        return StpBridge(lan, rank, node)


class StpBridge(Bridge):
    """A bridge that runs STP."""

    def __init__(self, lan: Lan, rank: int, node: int) -> None:
        super().__init__(lan, rank, node)
        self.phase = self.initial_phase = int(lan.node_phases[node] * lan.hello)
        """The phase of the hellos that the bridge sends while it holds itself to be the root."""

    def receive(self, port: Port, bpdu: Bpdu, is_hello: bool) -> None:
        """Store and relay a BPDU that is at least as good as the stored one. A designated port answers a worse one."""
        if self._supersedes(port, bpdu):
            port.record(bpdu)
            self.reconfigure()
            if port is self.root_port and not is_hello:
                for other in self.ports:
                    self._send_bpdu(other)
        else:
            self._send_bpdu(port)

    def reconfigure(self) -> None:
        was_root = self.root_port is None
        self.choose_roles()
        if not self.lan.plane.working[self.node]:
            self.phase = self.initial_phase
        elif self.root_port is None and not was_root:
            self.phase = self.lan.now % self.lan.hello
        for port in self.ports:
            if port.designated or port is self.root_port:
                port.open_after_learning(self.lan.forward_delay)
            else:
                port.block()
            port.repeat(self.hellos_of(port))
            port.schedule_next_event()

    def hellos_changed(self, port: Port) -> None:
        if port is self.root_port:
            for other in self.ports:
                other.repeat(self.hellos_of(other))

    def hellos_of(self, port: Port) -> Hellos | None:
        """Return a port's hellos. The root originates them, and other bridges only relay those from their root port."""
        if not port.designated:
            return None
        if self.root_port is None:
            return Hellos(Bpdu(self.designated_vector(port), 0), self.phase)
        hellos, stored = self.root_port.arriving, self.root_port.stored
        if hellos and stored and hellos.bpdu.vector == stored.vector:
            bpdu = Bpdu(self.designated_vector(port), hellos.bpdu.age + self.lan.age_increment)
            return Hellos(bpdu, hellos.phase) if self.lifetime(bpdu) > 0 else None
        return None

    def lifetime(self, bpdu: Bpdu) -> int:
        return self.lan.max_age - bpdu.age

    def server_port_opens(self) -> int:
        return self.lan.now + 2 * self.lan.forward_delay

    def set_phase(self, time: int) -> None:
        self.phase = time % self.lan.hello

    def only_refreshes(self, port: Port, bpdu: Bpdu) -> bool:
        return port.stored is not None and bpdu.vector == port.stored.vector and self.lifetime(bpdu) >= self.lan.hello

    def reacts_to(self, port: Port, bpdu: Bpdu) -> bool:
        return port.designated or self._supersedes(port, bpdu)

    def _supersedes(self, port: Port, bpdu: Bpdu) -> bool:
        """Return whether a BPDU is at least as good as the one that a port stores or advertises."""
        return bpdu.vector <= (port.stored.vector if port.stored else self.designated_vector(port))

    def _send_bpdu(self, port: Port) -> None:
        """Send one BPDU if the port is designated. Its age follows from that of the root port's stored BPDU."""
        if not port.designated:
            return
        age = 0
        if root_port := self.root_port:
            root_port.catch_up()
            assert root_port.stored
            age = root_port.stored.age + self.lan.now - root_port.stored_at + self.lan.age_increment
        if age < self.lan.max_age:
            port.send(Bpdu(self.designated_vector(port), age))
