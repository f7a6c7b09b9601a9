"""The Rapid Spanning Tree Protocol of IEEE 802.1D-2004."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from netfate.planes.base import Run
from netfate.planes.bridges import Bpdu, Bridge, Hellos, Lan, Port, PriorityVector, SpanningTree
from netfate.planes.detection import DETECT_MULTIPLIER, DetectingPlane
from netfate.planes.rstp_lan import ClockedLan
from netfate.planes.rstp_machines import EDGE_DELAY, HOLD_COUNT
from netfate.planes.tree_traffic import Timer
from netfate.settings import Duration, default
from netfate.units import TICKS_PER_SECOND, ticks


class Rstp(SpanningTree):
    """Every bridge sends hellos, and accepts a worse BPDU at once.

    Ports open by a handshake of proposal and agreement.
    """

    kind: Literal["rstp"]
    carrier_jitter: Duration = default("3ms")
    """The maximum random delay with which each end of a link between bridges comes up.

    A proposal is lost if it arrives at an end that is still down.
    """
    variant: Literal["standard", "ovs"] = "standard"
    """Whose rules the bridges follow: those of the standard, or the state machines of Open vSwitch."""

    @property
    def max_depth(self) -> int:
        return ticks(self.max_age) // ticks(self.age_increment)

    @property
    def recovery_time(self) -> float:
        return self.carrier_delay + max(DETECT_MULTIPLIER * self.hello, 0 if self.edge_ports else EDGE_DELAY)

    def link_up_jitter(self, plane: DetectingPlane, port: int) -> int:
        link, network = port // 2, plane.routing_graph.network
        if not network.forwards[network.ends[link]].all():
            return 0
        fraction = plane.run.streams.uniform(
            "carrier jitter", plane.routing_graph.link_keys[[link]], 2 * plane.now + port % 2
        )
        return int(fraction[0] * ticks(self.carrier_jitter))

    def bridge(self, lan: Lan, rank: int, node: int) -> Bridge:
        return RstpBridge(lan, rank, node)

    def simulate(self, run: Run) -> None:
        plane = DetectingPlane(run, self)
        plane.play(ClockedLan(plane, self) if self.variant == "ovs" else Lan(plane, self))


@dataclass(slots=True)
class Handshake:
    """The state that RSTP keeps for a port."""

    hold_timer: Timer
    """The timer that sends a BPDU which the hold count has delayed."""
    advertised: PriorityVector | None = None
    """The priority vector that the port last had as a designated port."""
    agreed: bool = True
    """Whether the other end has agreed that this port may forward."""
    agrees: bool = True
    """Whether this port has agreed to the other end's priority vector."""
    owes_agreement: bool = False
    """Whether that agreement has still to be sent."""
    recently_root_until: int = 0
    """The time until which the port counts as a recent root port."""
    sent: int = 0
    """The number of BPDUs that count against `HOLD_COUNT`, as of the second `counted_at`. It falls by one a second."""
    counted_at: int = 0


class RstpBridge(Bridge):
    """A bridge that runs RSTP."""

    def __init__(self, lan: Lan, rank: int, node: int) -> None:
        super().__init__(lan, rank, node)
        self.handshakes: dict[Port, Handshake] = defaultdict(lambda: Handshake(Timer(lan)))
        self.tick_phase = int(lan.node_phases[node] * TICKS_PER_SECOND)
        """The phase of the clock that counts the bridge's whole seconds."""

    def receive(self, port: Port, bpdu: Bpdu, is_hello: bool) -> None:
        handshake = self.handshakes[port]
        if not bpdu.designated:
            if port.designated and bpdu.vector > self.designated_vector(port):
                handshake.agreed = bpdu.agreement
                self.reconfigure()
        elif port.designated and bpdu.vector > self.designated_vector(port):
            if bpdu.forwarding:  # a dispute: the other end forwards, and so has not received this port's BPDUs
                handshake.agreed = False
                port.block()
                self.reconfigure()
        elif self.lifetime(bpdu):
            handshake.agrees = handshake.agrees and port.stored is not None and bpdu.vector <= port.stored.vector
            port.record(bpdu)
            self.reconfigure(proposal_at=None if bpdu.forwarding else port)
        elif port.stored:
            port.forget()
            self.reconfigure()

    def reconfigure(self, proposal_at: Port | None = None) -> None:
        """Choose the ports' roles again and act on them. `proposal_at` is a port that has just received a proposal."""
        if self.root_port:
            self.handshakes[self.root_port].recently_root_until = self.lan.now + self.lan.forward_delay
        self.choose_roles()
        for port in self.ports:
            self._take_role(port)
        if self.root_port and not self.root_port.forwarding:
            self._reroot(self.root_port)
        if proposal_at and proposal_at.stored:
            self._answer_proposal(proposal_at)
        all_synced = all(self._is_synced(port) for port in self.ports)
        for port in self.ports:
            handshake = self.handshakes[port]
            if port.stored and all_synced and not handshake.agrees:
                handshake.agrees = handshake.owes_agreement = True
            if port.designated and handshake.agreed:
                port.open()
            elif port.designated:
                port.open_after_learning(self.lan.hello)
            self._transmit(port)
            port.schedule_next_event()

    def opened(self, port: Port) -> None:
        self.handshakes[port].agreed = True
        self.reconfigure()

    def _take_role(self, port: Port) -> None:
        """Fit a port's handshake to its role.

        An agreement holds only for the vector that it answered, or a better one.
        """
        handshake, vector = self.handshakes[port], self.designated_vector(port) if port.designated else None
        handshake.agreed = (
            handshake.agreed
            and vector is not None
            and handshake.advertised is not None
            and vector <= handshake.advertised
        )
        handshake.advertised = vector
        if not port.stored:
            handshake.agrees = handshake.owes_agreement = False
        elif port is not self.root_port:
            port.block()
        if self._is_synced(port):
            handshake.recently_root_until = 0

    def _reroot(self, root_port: Port) -> None:
        """Open a new root port at once, after blocking any designated port that was recently the root port."""
        for port in self.ports:
            if port.designated and self.handshakes[port].recently_root_until > self.lan.now:
                port.block()
        root_port.open()

    def _answer_proposal(self, port: Port) -> None:
        """Agree to a proposal, after blocking the designated ports that have no agreement. Those propose in turn."""
        handshake = self.handshakes[port]
        if not handshake.agrees:
            for other in self.ports:
                if not self._is_synced(other):
                    other.block()
        handshake.agrees = handshake.owes_agreement = True

    def _is_synced(self, port: Port) -> bool:
        """Return whether a port is safe from loops: it is not a forwarding designated port, or it has an agreement."""
        return not (port.designated and port.forwarding) or self.handshakes[port].agreed

    def _transmit(self, port: Port) -> None:
        """Send a port's BPDU if it has changed or an agreement is owed, as soon as the hold count allows.

        The BPDU of a designated port that does not forward is a proposal.
        """
        handshake, now = self.handshakes[port], self.lan.now
        if not port.designated:
            port.repeat(None)
        bpdu = self._bpdu(port)
        if not (handshake.owes_agreement or (port.designated and (not port.outgoing or port.outgoing.bpdu != bpdu))):
            return
        second = (now - self.tick_phase) // TICKS_PER_SECOND
        handshake.sent, handshake.counted_at = max(handshake.sent - max(second - handshake.counted_at, 0), 0), second
        if handshake.sent >= HOLD_COUNT:
            return handshake.hold_timer.set((second + 1) * TICKS_PER_SECOND + self.tick_phase, self.reconfigure)
        handshake.sent += 1
        handshake.owes_agreement = False
        port.send(bpdu)
        port.repeat(self.hellos_of(port))

    def _bpdu(self, port: Port) -> Bpdu:
        stored = self.root_port and self.root_port.stored
        age = stored.age + self.lan.age_increment if stored else 0
        return Bpdu(self.designated_vector(port), age, port.designated, port.forwarding, agreement=not port.designated)

    def hellos_of(self, port: Port) -> Hellos | None:
        if not port.designated:
            return None
        self.handshakes[port].advertised = self.designated_vector(port)
        return Hellos(self._bpdu(port), self.lan.port_phases[port.number])

    def lifetime(self, bpdu: Bpdu) -> int:
        return DETECT_MULTIPLIER * self.lan.hello if bpdu.age + self.lan.age_increment <= self.lan.max_age else 0

    def server_port_opens(self) -> int:
        return self.expiry_time(self.lan.now + ticks(EDGE_DELAY))

    def set_phase(self, time: int) -> None:
        self.tick_phase = time % TICKS_PER_SECOND

    def expiry_time(self, due: int) -> int:
        """Return the time at which a timer expires.

        Timers count whole seconds, so they expire up to one second early.
        """
        return due - (due - self.tick_phase) % min(TICKS_PER_SECOND, self.lan.hello)

    def only_refreshes(self, port: Port, bpdu: Bpdu) -> bool:
        return (
            port.stored is not None
            and bpdu.forwarding
            and (bpdu.vector, bpdu.age) == (port.stored.vector, port.stored.age)
        )

    def reacts_to(self, port: Port, bpdu: Bpdu) -> bool:
        if port.designated:
            return bpdu.forwarding if bpdu.vector > self.designated_vector(port) else self.lifetime(bpdu) > 0
        return True
