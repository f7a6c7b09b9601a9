"""The Rapid Spanning Tree Protocol of IEEE 802.1D-2004."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from netfate.planes.bridges import Bpdu, Bridge, Hellos, Lan, Port, SpanningTree, Timer, Vector
from netfate.planes.ports import MISSES, DetectingPlane
from netfate.settings import Duration, default
from netfate.units import TICKS_PER_SECOND, ticks

HOLD_COUNT = 6
"""A port may send so many BPDUs in a burst, and then one a second."""


class Rstp(SpanningTree):
    """Every bridge sends hellos, and believes worse news at once. Ports open by a handshake."""

    kind: Literal["rstp"]
    carrier_jitter: Duration = default("3ms")
    """Each end of a link between bridges comes up later by up to so much. A proposal that finds it down is lost."""

    @property
    def deepest(self) -> int:
        return ticks(self.max_age) // ticks(self.age_increment)

    @property
    def recovery_time(self) -> float:
        return self.carrier_delay + MISSES * self.hello

    def lateness(self, plane: DetectingPlane, port: int) -> int:
        link, network = port // 2, plane.routing_graph.network
        if not network.forwards[network.ends[link]].all():
            return 0
        chance = plane.run.streams.uniform(
            "carrier jitter", plane.routing_graph.link_keys[[link]], 2 * plane.now + port % 2
        )
        return int(chance[0] * ticks(self.carrier_jitter))

    def bridge(self, lan: Lan, rank: int, node: int) -> Bridge:
        return RstpBridge(lan, rank, node)


@dataclass(slots=True)
class Handshake:
    """What RSTP keeps for a port."""

    held_back: Timer
    offered: Vector | None = None
    """What it last claimed as a designated port."""
    agreed: bool = True
    """The other end has agreed that this port may forward."""
    agrees: bool = True
    """This port has agreed to the other end's claim."""
    owes_agreement: bool = False
    recently_root_until: int = 0
    sent: int = 0
    counted_at: int = 0


class RstpBridge(Bridge):
    def __init__(self, lan: Lan, rank: int, node: int) -> None:
        super().__init__(lan, rank, node)
        self.handshakes: dict[Port, Handshake] = defaultdict(lambda: Handshake(Timer(lan)))
        self.tick_phase = int(lan.node_phases[node] * TICKS_PER_SECOND)

    def receive(self, port: Port, bpdu: Bpdu, is_hello: bool) -> None:
        own = self.handshakes[port]
        if not bpdu.designated:
            if port.designated and bpdu.vector > self.offer(port):
                own.agreed = bpdu.agreement
                self.reconfigure()
        elif port.designated and bpdu.vector > self.offer(port):
            if bpdu.forwarding:  # a dispute: the other end forwards, and has evidently not heard us
                own.agreed = False
                port.block()
                self.reconfigure()
        elif self.lifetime(bpdu):
            own.agrees = own.agrees and port.heard is not None and bpdu.vector <= port.heard.vector
            port.record(bpdu)
            self.reconfigure(proposal_at=None if bpdu.forwarding else port)
        elif port.heard:
            port.forget()
            self.reconfigure()

    def reconfigure(self, proposal_at: Port | None = None) -> None:
        if self.root_port:
            self.handshakes[self.root_port].recently_root_until = self.lan.now + self.lan.forward_delay
        self.choose_roles()
        for port in self.ports:
            self._take_role(port)
        if self.root_port and not self.root_port.forwarding:
            self._reroot(self.root_port)
        if proposal_at and proposal_at.heard:
            self._answer_proposal(proposal_at)
        in_step = all(self._is_synced(port) for port in self.ports)
        for port in self.ports:
            own = self.handshakes[port]
            if port.heard and in_step and not own.agrees:
                own.agrees = own.owes_agreement = True
            if port.designated and own.agreed:
                port.open()
            elif port.designated:
                port.open_slowly(self.lan.hello)
            self._transmit(port)
            port.listen()

    def opened(self, port: Port) -> None:
        self.handshakes[port].agreed = True
        self.reconfigure()

    def _take_role(self, port: Port) -> None:
        """An agreement holds only for the claim that it answered, or a better one."""
        own, offer = self.handshakes[port], self.offer(port) if port.designated else None
        own.agreed = own.agreed and offer is not None and own.offered is not None and offer <= own.offered
        own.offered = offer
        if not port.heard:
            own.agrees = own.owes_agreement = False
        elif port is not self.root_port:
            port.block()
        if self._is_synced(port):
            own.recently_root_until = 0

    def _reroot(self, root_port: Port) -> None:
        """A new root port forwards at once, after any port that was the root port just now has stopped."""
        for port in self.ports:
            if port.designated and self.handshakes[port].recently_root_until > self.lan.now:
                port.block()
        root_port.open()

    def _answer_proposal(self, port: Port) -> None:
        """Before it agrees, the bridge blocks its own designated ports that have no agreement. They propose in turn."""
        own = self.handshakes[port]
        if not own.agrees:
            for other in self.ports:
                if not self._is_synced(other):
                    other.block()
        own.agrees = own.owes_agreement = True

    def _is_synced(self, port: Port) -> bool:
        return not (port.designated and port.forwarding) or self.handshakes[port].agreed

    def _transmit(self, port: Port) -> None:
        """A designated port that does not forward is proposing to."""
        own, now = self.handshakes[port], self.lan.now
        if not port.designated:
            port.repeat(None)
        bpdu = self._bpdu(port)
        if not (own.owes_agreement or (port.designated and (not port.outgoing or port.outgoing.bpdu != bpdu))):
            return
        second = (now - self.tick_phase) // TICKS_PER_SECOND
        own.sent, own.counted_at = max(own.sent - max(second - own.counted_at, 0), 0), second
        if own.sent >= HOLD_COUNT:
            return own.held_back.set((second + 1) * TICKS_PER_SECOND + self.tick_phase, self.reconfigure)
        own.sent += 1
        own.owes_agreement = False
        port.send(bpdu)
        port.repeat(self.hellos_of(port))

    def _bpdu(self, port: Port) -> Bpdu:
        heard = self.root_port and self.root_port.heard
        age = heard.age + self.lan.age_increment if heard else 0
        return Bpdu(self.offer(port), age, port.designated, port.forwarding, agreement=not port.designated)

    def hellos_of(self, port: Port) -> Hellos | None:
        if not port.designated:
            return None
        self.handshakes[port].offered = self.offer(port)
        return Hellos(self._bpdu(port), int(self.lan.port_phases[port.number] * self.lan.hello))

    def lifetime(self, bpdu: Bpdu) -> int:
        return MISSES * self.lan.hello if bpdu.age + self.lan.age_increment <= self.lan.max_age else 0

    def on_its_clock(self, due: int) -> int:
        """Timers count whole seconds, and so run out up to one early."""
        return due - (due - self.tick_phase) % min(TICKS_PER_SECOND, self.lan.hello)

    def only_refreshes(self, port: Port, bpdu: Bpdu) -> bool:
        return port.heard is not None and bpdu.forwarding and bpdu[:2] == port.heard[:2]

    def heeds(self, port: Port, bpdu: Bpdu) -> bool:
        if port.designated:
            return bpdu.forwarding if bpdu.vector > self.offer(port) else self.lifetime(bpdu) > 0
        return True
