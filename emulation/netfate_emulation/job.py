"""What goes into the sandbox, and what comes out of it. Times are seconds from the start of the replay."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from netfate.arrays import Bools, Floats, Ints
from netfate.network.elements import Elements
from netfate.network.flows import Flows
from netfate.planes.base import PlaneSettings

FORWARD, BACKWARD, BOTH_WAYS = 1, 2, 3
"""The bits that say in which directions of a flow a probe arrived."""


class StateChange(NamedTuple):
    """An incident, as the testbed applies it."""

    time: float
    state: Ints
    """The state of every element from then on. A link has the worst of its state and the states of its ends."""
    drained: Bools
    """Whether each node, and then each link, is drained from then on."""


@dataclass(frozen=True)
class AppJob:
    """The user's own apps, which take the place of netfate's controller."""

    python: str
    framework: str
    """`ryu` or `os_ken`."""
    apps: list[str]
    arguments: list[str]
    folders: list[str]
    """The folders from which the apps may import. They run in the first."""
    incidents: list[str]
    """The name of each incident, for messages."""
    expected: Bools
    """Whether each flow should get through before the replay starts."""
    warm_up: float | None
    """The time that the apps get before the replay. Without it, the replay starts when the expected flows work."""
    patience: float
    """The time that the apps get to listen, to take their switches, or to handle one event."""


class AppPort(NamedTuple):
    """A port as the user's app sees it."""

    switch: str
    datapath: int
    number: int
    peer: str


class AppRecord(NamedTuple):
    """What is known of the user's app after a replay."""

    warm_up: float
    log: list[tuple[int, str]]
    """For the start and for each incident: the number of lines written, and the text that was kept."""
    tracebacks: dict[str, int]
    ports: list[AppPort]
    forwards_lldp: bool


@dataclass(frozen=True)
class Job:
    """The replay of one plane on one network."""

    elements: Elements
    flows: Flows
    plane: PlaneSettings
    initial: Ints
    """The state of every element at the start."""
    state_changes: list[StateChange]
    duration: float
    initially_working: Bools
    """Whether each flow must get through before the replay starts."""
    probe_interval: float
    controller_command: list[str]
    captures: Path | None
    """The folder for captured packets and the daemons' logs, if they are wanted."""
    spread: bool = False
    """Whether paths are hashed. Each round of probes then has another UDP port, and so takes other paths."""
    app: AppJob | None = None


class Frame(NamedTuple):
    """A frame that is not a probe, as it entered its link. A silent failure may have dropped it afterwards."""

    time: float
    port: int
    """The port that sent it."""
    data: bytes
    """Its first bytes, from the Ethernet header on."""


class DelayError(NamedTuple):
    """By how many seconds the relay missed the delays of the links, over all the frames of the replay."""

    mean: float
    jitter: float
    """The largest error in either direction, but for one frame in a thousand."""


@dataclass(frozen=True)
class Measurement:
    """What the probes of a replay showed. The quiet time before the replay has times below 0."""

    sent: Floats
    """When each probe was sent, with the shape (rounds, flows)."""
    arrived: Ints
    """The directions in which each probe arrived, with the shape (rounds, flows)."""
    applied: Floats
    """When each state change began to take effect, and when it was complete, with the shape (state changes, 2)."""
    versions: dict[str, str]
    """The version of each program that was used."""
    frames: Sequence[Frame] = ()
    adjustments: Sequence[str] = ()
    """A sentence for each thing that the testbed set up unlike the stock programs."""
    delay_error: DelayError | None = None
    """It is None if no link was delayed by the relay."""
    heard: Sequence[tuple[float, int]] = ()
    """When a message of a controller reached a switch, and that switch's node."""
    port_order: Sequence[int] = ()
    """The ports of RSTP bridges, in the order in which each bridge serves its own."""
    clocks: tuple[float, float] = (0, 0)
    """What the machine's wall clock and its monotonic clock showed at the start of the replay."""
    app: AppRecord | None = None

    @property
    def delivered(self) -> Bools:
        """Whether each probe arrived in both directions, with the shape (rounds, flows)."""
        return self.arrived == BOTH_WAYS
