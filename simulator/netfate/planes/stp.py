"""The Spanning Tree Protocol of IEEE 802.1D-1998."""

from typing import Literal

from netfate.planes.bridges import Bpdu, Bridge, Hellos, Lan, Port, SpanningTree
from netfate.settings import Duration, default
from netfate.units import ticks


class Stp(SpanningTree):
    """The root's hellos pass down the tree. Worse news waits for the old to run out, and ports open slowly."""

    kind: Literal["stp"]
    hold_time: Duration = default("1s")
    """After a hello has broken a loop, the root holds back for so long its word that addresses are stale."""

    @property
    def flush_after_loop(self) -> float:
        return self.hold_time + self.flush_time

    @property
    def ageing(self) -> float:
        """The time that a bridge holds a BPDU counts too."""
        return self.age_increment + self.bpdu_time

    @property
    def deepest(self) -> int:
        return (ticks(self.max_age) - ticks(self.hello) - 1) // ticks(self.ageing) + 1

    @property
    def recovery_time(self) -> float:
        return self.carrier_delay + self.max_age + 2 * self.forward_delay

    def bridge(self, lan: Lan, rank: int, node: int) -> Bridge:
        return StpBridge(lan, rank, node)


class StpBridge(Bridge):
    def __init__(self, lan: Lan, rank: int, node: int) -> None:
        super().__init__(lan, rank, node)
        self.phase = self.own_phase = int(lan.node_phases[node] * lan.hello)
        """Of its hellos, while it takes itself for the root."""

    def receive(self, port: Port, bpdu: Bpdu, is_hello: bool) -> None:
        """Take a claim that is at least as good as the one held, and pass it on. Answer a worse one with our own."""
        if self._supersedes(port, bpdu):
            port.record(bpdu)
            self.reconfigure()
            if port is self.root_port and not is_hello:
                for other in self.ports:
                    self._speak(other)
        else:
            self._speak(port)

    def reconfigure(self) -> None:
        was_root = self.root_port is None
        self.choose_roles()
        if not self.lan.plane.working[self.node]:
            self.phase = self.own_phase
        elif self.root_port is None and not was_root:
            self.phase = self.lan.now % self.lan.hello
        for port in self.ports:
            if port.designated or port is self.root_port:
                port.open_slowly(self.lan.forward_delay)
            else:
                port.block()
            port.repeat(self.hellos_of(port))
            port.listen()

    def hellos_changed(self, port: Port) -> None:
        if port is self.root_port:
            for other in self.ports:
                other.repeat(self.hellos_of(other))

    def hellos_of(self, port: Port) -> Hellos | None:
        """The root sends hellos. Any other bridge only passes on those that it takes from its root port."""
        if not port.designated:
            return None
        if self.root_port is None:
            return Hellos(Bpdu(self.offer(port), 0), self.phase)
        hellos, heard = self.root_port.arriving, self.root_port.heard
        if hellos and heard and hellos.bpdu.vector == heard.vector:
            bpdu = Bpdu(self.offer(port), hellos.bpdu.age + self.lan.age_increment)
            return Hellos(bpdu, hellos.phase) if self.lifetime(bpdu) > 0 else None
        return None

    def lifetime(self, bpdu: Bpdu) -> int:
        return self.lan.max_age - bpdu.age

    def only_refreshes(self, port: Port, bpdu: Bpdu) -> bool:
        return port.heard is not None and bpdu.vector == port.heard.vector and self.lifetime(bpdu) >= self.lan.hello

    def heeds(self, port: Port, bpdu: Bpdu) -> bool:
        return port.designated or self._supersedes(port, bpdu)

    def _supersedes(self, port: Port, bpdu: Bpdu) -> bool:
        return bpdu.vector <= (port.heard.vector if port.heard else self.offer(port))

    def _speak(self, port: Port) -> None:
        """A designated port sends one BPDU, as old as what the bridge has from the root."""
        if not port.designated:
            return
        age = 0
        if root_port := self.root_port:
            root_port.catch_up()
            assert root_port.heard
            age = root_port.heard.age + self.lan.now - root_port.heard_at + self.lan.age_increment
        if age < self.lan.max_age:
            port.send(Bpdu(self.offer(port), age))
