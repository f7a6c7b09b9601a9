"""The state machines of an RSTP bridge (IEEE 802.1D-2004, clause 17), as Open vSwitch 3.1 runs them.

After each event the machines take turns, one step each, until all of them rest. So one event can cause several BPDUs,
which all count against the hold count. Each machine is a generator, which yields after each step.
Timers count the bridge's ticks, which come once a second. The variables have the names of the standard.
"""

from collections.abc import Callable, Iterator, Mapping
from enum import Enum, auto
from typing import NamedTuple, Protocol

from netfate.planes.bridges import PriorityVector, SpanningTree
from netfate.planes.detection import DETECT_MULTIPLIER
from netfate.units import ticks

HOLD_COUNT = 6
"""The transmit hold count: a port may send so many BPDUs in a burst, and then one a second."""
EDGE_DELAY = 3
"""The seconds after which a port whose proposal has met no BPDU takes itself for an edge port."""

Machine = Iterator[int]
"""A machine yields the number of rounds that must still follow."""
RESTS, BUSY = 0, 2
"""A busy machine needs a round for its next step, and one more in which the other machines see what it did."""


class Role(Enum):
    DISABLED, ROOT, DESIGNATED, ALTERNATE = auto(), auto(), auto(), auto()


class Info(Enum):
    """The origin of the priority vector that a port holds."""

    NONE, AGED, MINE, RECEIVED = auto(), auto(), auto(), auto()


DISABLED, ROOT, DESIGNATED, ALTERNATE = Role
NONE, AGED, MINE, RECEIVED = Info
_PLACE_IN_TREE = "enabled", "info", "role", "selected_role", "learning", "forwarding"
_FIXED = {"bridge", "times", "number", "cost", "vector", "age"}


class Times(NamedTuple):
    """The settings of a bridge's timers, in whole seconds."""

    hello: int
    max_age: int
    forward_delay: int
    max_hops: int
    """The age at which a BPDU is too old. Its age counts the bridges that it has passed."""
    second: int
    """The ticks between two counts of the timers. They are stretched if `hello` is not a whole number of seconds."""

    @classmethod
    def of(cls, settings: SpanningTree) -> "Times":
        hello = max(round(settings.hello), 1)
        second = ticks(settings.hello) // hello
        max_age, forward_delay = (-(-ticks(time) // second) for time in (settings.max_age, settings.forward_delay))
        return cls(hello, max_age, forward_delay, settings.max_depth, second)


class RstBpdu(NamedTuple):
    """The BPDU of RSTP, with all its flags."""

    vector: PriorityVector
    age: int
    role: Role
    proposal: bool
    agreement: bool
    learning: bool
    topology_change: bool


class Hardware(Protocol):
    """What the machines act on."""

    def send(self, port: int, bpdu: RstBpdu) -> None:
        """Send a BPDU from a port."""

    def set_forwarding(self, port: int, forwarding: bool) -> None:
        """Set whether a port forwards."""


class BridgeMachines:
    """A bridge that has just started. `ports` gives the cost of each of its links to other bridges, by port number.

    The ports take their turns in that order.
    """

    def __init__(self, hardware: Hardware, times: Times, rank: int, ports: dict[int, int]) -> None:
        self.hardware, self.times, self.rank = hardware, times, rank
        self.root, self.cost, self.age = rank, 0, 0
        self.reselect = self.is_stalled = False
        """Whether roles must be selected again, and whether the machines may have stopped with work left to do."""
        self.ports = {number: PortMachines(self, number, cost) for number, cost in ports.items()}
        self._machines = [self._role_selection(), *(each for port in self.ports.values() for each in port.machines())]

    def run(self) -> None:
        """Let the machines take turns until they all rest."""
        self.is_stalled, rounds = False, 1
        while rounds:
            rounds = max(rounds - 1, *map(next, self._machines))

    def tick(self) -> None:
        """Count a second on all timers."""
        if True in [port.tick() for port in self.ports.values()] or self.is_stalled:
            self.run()

    def _role_selection(self) -> Machine:
        while True:
            if self.reselect:
                yield BUSY
                self.reselect = False
                self._select_roles()
            yield RESTS

    def _select_roles(self) -> None:
        best, root_port = PriorityVector(self.rank, 0, self.rank, 0), None
        for port in self.ports.values():
            if port.info is RECEIVED:
                root, cost, bridge, number = port.vector
                if (vector := PriorityVector(root, cost + port.cost, bridge, number)) < best:
                    best, root_port = vector, port
        self.root, self.cost = best.root, best.cost
        self.age = root_port.age + 1 if root_port else 0
        for port in self.ports.values():
            port.selected, offered = True, port.designated_vector
            if port.info is NONE:
                port.selected_role = DISABLED
            elif port is root_port or (port.info is RECEIVED and port.vector < offered):
                port.selected_role, port.update_info = ROOT if port is root_port else ALTERNATE, False
            else:
                port.selected_role = DESIGNATED
                port.update_info |= port.info is not MINE or port.vector != offered


class PortMachines:
    """The variables and the machines of one port."""

    def __init__(self, bridge: BridgeMachines, number: int, cost: int) -> None:
        self.bridge, self.times, self.number, self.cost = bridge, bridge.times, number, cost
        self.enabled = self.is_edge = False
        self.received: RstBpdu | None = None
        self.info, self.vector, self.age = NONE, self.designated_vector, 0
        self.role = self.selected_role = DISABLED
        self.selected = self.synced = self.new_info = True
        self.update_info = self.sync = self.re_root = self.disputed = False
        self.proposing = self.proposed = self.agree = self.agreed = False
        self.learn = self.learning = self.forward = self.forwarding = False
        self.tc_active = self.tc_received = self.tc_propagate = False
        self.hello_when = self.received_info_while = self.recent_root_while = self.tc_while = self.tx_count = 0
        self.forward_delay_while, self.edge_delay_while = self.times.max_age, EDGE_DELAY

    @property
    def designated_vector(self) -> PriorityVector:
        return PriorityVector(self.bridge.root, self.bridge.cost, self.bridge.rank, self.number)

    @property
    def variables(self) -> tuple[object, ...]:
        """All that decides what the port will do while its machines rest."""
        return (*vars(self).values(), self.bridge.root, self.bridge.cost, self.bridge.age, self.bridge.is_stalled)

    def take_over(self, variables: Mapping[str, object]) -> None:
        """Take the flags and timers of another port, if that has the same place in the tree. The tree is not taken."""
        own = vars(self)
        if all(own[name] == variables[name] for name in _PLACE_IN_TREE):
            own.update({name: value for name, value in variables.items() if name not in _FIXED})

    def machines(self) -> list[Machine]:
        return [self._information(), self._role(), self._state(), self._topology_change(), self._transmission()]

    def enable(self, enabled: bool) -> None:
        """React to the loss or the return of the carrier."""
        self.enabled, self.is_edge, self.edge_delay_while = enabled, False, EDGE_DELAY
        self.bridge.run()

    def receive(self, bpdu: RstBpdu) -> None:
        if not self.enabled:
            return
        self.edge_delay_while = EDGE_DELAY
        is_news = bpdu.topology_change or bpdu.proposal > self.proposed or bpdu.agreement != self.agreed
        is_same = self.info is RECEIVED and bpdu[:3] == (self.vector, self.age, DESIGNATED)
        if is_same and not is_news and not self.bridge.is_stalled:
            self.received_info_while = DETECT_MULTIPLIER * self.times.hello
        else:
            self.received = bpdu
            self.bridge.run()

    def tick(self) -> bool:
        """Count a second, and send a hello if it is due. Return whether the machines may have anything else to do."""
        is_due = self.new_info and self.enabled
        if self.received_info_while:
            self.received_info_while -= 1
            is_due |= not self.received_info_while
        if self.recent_root_while and self.role is DESIGNATED:
            self.recent_root_while -= 1
            is_due = True
        if self.forward_delay_while and self.role in (ROOT, DESIGNATED):
            self.forward_delay_while -= 1
            is_due = True
        if self.edge_delay_while:
            self.edge_delay_while -= self.enabled
            if self.proposing and not self.edge_delay_while:
                self.is_edge = is_due = True
        self.tc_while -= self.tc_while > 0
        self.tx_count -= self.tx_count > 0
        self.hello_when -= self.hello_when > 0
        return is_due or (self.enabled and not self.hello_when)

    def _information(self) -> Machine:
        """Keep the port's priority vector: take it from a BPDU or from the bridge, or let it expire."""
        while True:
            if not self.enabled and self.info is not NONE:
                yield BUSY
                self.proposing = self.proposed = self.agree = self.agreed = False
                self.received_info_while = 0
                self._hold(NONE)
            elif bpdu := self.received:
                yield BUSY
                self.received, self.is_edge = None, False
                yield BUSY
                yield BUSY
                self._record(bpdu)
                yield BUSY
            elif self.selected and self.update_info:
                yield BUSY
                # Open vSwitch keeps an agreement even if the new vector is worse. The standard does not.
                self.agreed &= self.info is MINE
                self.synced &= self.agreed
                self.proposing = self.proposed = self.update_info = False
                self.info, self.vector, self.new_info = MINE, self.designated_vector, True
                yield BUSY
            elif (self.info is NONE and self.enabled) or (
                self.info is RECEIVED and not self.received_info_while and not self.update_info
            ):
                yield BUSY
                self._hold(AGED)
            else:
                yield RESTS

    def _hold(self, info: Info) -> None:
        """Note that the port's priority vector has changed, so that the roles must be selected again."""
        self.info, self.selected, self.bridge.reselect = info, False, True

    def _record(self, bpdu: RstBpdu) -> None:
        is_superior = bpdu.vector < self.vector or (self.info is RECEIVED and bpdu.vector != self.vector)
        if bpdu.role is not DESIGNATED:
            if is_superior:
                return
        elif not is_superior and bpdu.vector != self.vector:
            if bpdu.learning:
                self.disputed, self.agreed = True, False
            return
        else:
            if is_superior or bpdu.age != self.age:
                self._replace_vector(bpdu)
            self.proposed |= bpdu.proposal
            self.received_info_while = DETECT_MULTIPLIER * self.times.hello * (bpdu.age < self.times.max_hops)
        self.agreed = bpdu.agreement
        self.proposing &= not bpdu.agreement
        self.tc_received |= bpdu.topology_change

    def _replace_vector(self, bpdu: RstBpdu) -> None:
        if bpdu.learning:
            for port in self.bridge.ports.values():
                port.agreed = False
        self.agree &= self.info is RECEIVED
        self.synced &= bpdu.agreement
        self.vector, self.age, self.proposing = bpdu.vector, bpdu.age, False
        self._hold(RECEIVED)

    def _role(self) -> Machine:
        """Take the selected role, and then the steps that lead to that role's state."""
        while True:
            if not self.selected or self.update_info:
                yield RESTS
            elif self.role is not self.selected_role:
                role = self.selected_role
                yield BUSY
                self.role = role
                if role is ROOT:
                    self.recent_root_while = self.times.forward_delay
                elif role is not DESIGNATED:
                    self.learn = self.forward = False
            elif self.role is ALTERNATE:
                yield from self._alternate()
            elif step := _NEXT_STEP[self.role](self):
                yield BUSY
                step()
                yield BUSY
            else:
                yield RESTS

    def _alternate(self) -> Machine:
        """Wait until the port discards, and keep it at rest. In Open vSwitch an alternate port never agrees.

        Nor does it ask for a round in which the others see that it has blocked. So a new root port whose turn comes
        earlier stays closed until the bridge's next tick or BPDU.
        """
        if self.learning:
            yield RESTS
            return
        yield BUSY - 1
        self.bridge.is_stalled = True
        self._rest()
        while self.selected_role is ALTERNATE and self.selected:
            yield RESTS
            self.sync = self.re_root = False
            self.synced = True

    def _root_step(self) -> Callable[[], None] | None:
        ports = self.bridge.ports.values()
        if self.re_root and self.forward:
            return self._retire
        if not self.forward and not (
            self.forward_delay_while and any(port.recent_root_while for port in ports if port is not self)
        ):
            return self._open
        if self.proposed:
            return self._agree if self.agree else self._sync_bridge
        if not self.agree and all(
            port.selected and port.role is port.selected_role and (port.synced or port is self) for port in ports
        ):
            return self._agree
        return None if self.forward or self.re_root else self._re_root_bridge

    def _designated_step(self) -> Callable[[], None] | None:
        was_root = self.re_root and self.recent_root_while
        if self.learn and not self.is_edge and (was_root or self.disputed or (self.sync and not self.synced)):
            return self._discard
        if not self.forward:
            may_open = self.agreed or self.is_edge
            if (may_open or not self.forward_delay_while) and not was_root and not self.sync:
                return self._open
            if not may_open and not self.proposing:
                return self._propose
        if self.sync if self.synced else (self.agreed or self.is_edge or not self.learning):
            return self._be_synced
        return self._retire if self.re_root and not was_root else None

    def _disabled_step(self) -> Callable[[], None] | None:
        is_at_rest = self.synced and self.forward_delay_while == self.times.max_age
        if self.learning or (is_at_rest and not (self.sync or self.re_root or self.recent_root_while)):
            return None
        return self._rest

    def _rest(self) -> None:
        self._be_synced()
        self.re_root = False
        self.forward_delay_while = self.times.max_age if self.role is DISABLED else self.times.forward_delay

    def _open(self) -> None:
        """Go on from discarding to learning, or from learning to forwarding."""
        self.learn, self.forward = True, self.learn
        self.forward_delay_while = 0 if self.forward else self.times.hello
        self.agreed |= self.forward and self.role is DESIGNATED

    def _discard(self) -> None:
        self.learn = self.forward = self.disputed = False
        self.forward_delay_while = self.times.hello

    def _propose(self) -> None:
        self.proposing = self.new_info = True
        self.edge_delay_while = EDGE_DELAY

    def _agree(self) -> None:
        self.proposed = self.sync = False
        self.agree = self.new_info = True

    def _be_synced(self) -> None:
        self.recent_root_while, self.synced, self.sync = 0, True, False

    def _retire(self) -> None:
        self.re_root = False

    def _sync_bridge(self) -> None:
        self.proposed = False
        for port in self.bridge.ports.values():
            port.sync = True

    def _re_root_bridge(self) -> None:
        for port in self.bridge.ports.values():
            port.re_root = True

    def _state(self) -> Machine:
        """Make the port discard, learn or forward, as its role asks."""
        while True:
            if self.learning is self.learn and self.forwarding is self.forward:
                yield RESTS
            else:
                learning = self.learn and not self.forwarding
                forwarding = learning and self.learning
                yield BUSY
                self.learning, self.forwarding = learning, forwarding
                self.bridge.hardware.set_forwarding(self.number, forwarding)

    def _topology_change(self) -> Machine:
        """Announce that the port has begun to forward, and pass on such announcements from other ports."""
        while True:
            in_tree = (self.role is DESIGNATED or self.role is ROOT) and not self.is_edge
            if not self.tc_active:
                self.tc_received = self.tc_propagate = False
                if in_tree and self.forward:
                    yield BUSY
                    self.tc_active = self.new_info = True
                    self._announce_change()
                    self._propagate_change()
                else:
                    if not self.learning and self.role is not DESIGNATED and self.role is not ROOT:
                        self.tc_while = 0
                    yield RESTS
            elif not in_tree:
                yield BUSY
                self.tc_active = False
            elif self.tc_received:
                yield BUSY
                self.tc_received = False
                self._propagate_change()
                yield BUSY
            elif self.tc_propagate:
                yield BUSY
                self.tc_propagate = False
                self._announce_change()
                yield BUSY
            else:
                yield RESTS

    def _announce_change(self) -> None:
        """Flag the port's BPDUs. If they already have the flag, the neighbour learns of it only by the next hello."""
        if not self.tc_while:
            self.tc_while, self.new_info = self.times.hello + 1, True

    def _propagate_change(self) -> None:
        for port in self.bridge.ports.values():
            port.tc_propagate |= port is not self

    def _transmission(self) -> Machine:
        """Send a BPDU when there is news or a hello is due, if the hold count allows. Each restarts the hello timer."""
        while True:
            if (
                (self.hello_when and not self.new_info)
                or self.role is DISABLED
                or not self.selected
                or self.update_info
            ):
                yield RESTS
            elif not self.hello_when:
                yield BUSY
                self.new_info |= self.role is DESIGNATED or (self.role is ROOT and self.tc_while > 0)
                self.hello_when = self.times.hello
                yield BUSY
            elif self.tx_count < HOLD_COUNT:
                yield BUSY
                flags = self.proposing, self.agree, self.learning, self.tc_while > 0
                bpdu = RstBpdu(self.designated_vector, self.bridge.age, self.role, *flags)
                self.bridge.hardware.send(self.number, bpdu)
                self.new_info, self.tx_count, self.hello_when = False, self.tx_count + 1, self.times.hello
                yield BUSY
            else:
                yield RESTS


_NEXT_STEP = {
    ROOT: PortMachines._root_step,
    DESIGNATED: PortMachines._designated_step,
    DISABLED: PortMachines._disabled_step,
}
