"""What goes into the sandbox, and what comes out of it. Times are seconds from the start of the replay."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from netfate.arrays import Bools, Floats, Ints
from netfate.network.elements import Elements
from netfate.network.flows import Flows
from netfate.planes.base import PlaneSettings


class StateChange(NamedTuple):
    """An incident, as the testbed applies it."""

    time: float
    state: Ints
    """The state of every element from then on. A link has the worst of its state and the states of its ends."""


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
    """The folder for captured packets, if they are wanted."""


@dataclass(frozen=True)
class Measurement:
    """What the probes of a replay showed. The quiet time before the replay has times below 0."""

    sent: Floats
    """When each probe was sent, with the shape (rounds, flows)."""
    delivered: Bools
    """Whether each probe was delivered in both directions, with the shape (rounds, flows)."""
    applied: Floats
    """When the testbed began and finished each state change, with the shape (state changes, 2)."""
    versions: dict[str, str]
    """The version of each program that was used."""
