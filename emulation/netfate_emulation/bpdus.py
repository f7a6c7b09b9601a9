"""The BPDUs among the frames of a replay."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from netfate.planes.bridges import PriorityVector
from netfate.planes.rstp_machines import ALTERNATE, DESIGNATED, DISABLED, ROOT, RstBpdu
from netfate.units import TICKS_PER_SECOND, ticks
from netfate_emulation.job import Frame

_ALL_BRIDGES = bytes.fromhex("0180c2000000")
_FIELDS = struct.Struct("!20xBB4xII4xI2xB")
"""A BPDU's type, flags, root, cost, sender and whole seconds of age. Of an address, only the last 4 bytes are read."""
_CONFIGURATION, _RAPID = 0, 2
_FLAGS = _PROPOSAL, _AGREEMENT, _LEARNING, _TOPOLOGY_CHANGE = 0x02, 0x40, 0x10, 0x01
_ROLES = DISABLED, ALTERNATE, ROOT, DESIGNATED
_SHORTEST_SILENCE = ticks(0.99)
"""The time before an RSTP hello in which its port sends nothing. Each BPDU restarts a timer of two counted seconds."""


class SentBpdu(NamedTuple):
    """A BPDU as a port sent it, at a time in ticks. Bridges are named by their ranks."""

    time: int
    port: int
    bpdu: RstBpdu
    is_hello: bool
    """Whether a timer has sent it, and not an event. Under STP, the root's timer counts for all BPDUs."""


def bridge_address(rank: int) -> str:
    """Return the address that gives a bridge its rank in the election of the root."""
    return "02:01:" + (rank + 1).to_bytes(4).hex(":")


def read(frames: Iterable[Frame]) -> Iterator[SentBpdu]:
    """Yield the BPDUs that advertise a root."""
    previous: dict[int, SentBpdu] = {}
    for seconds, port, data in frames:
        if not data.startswith(_ALL_BRIDGES) or len(data) < _FIELDS.size:
            continue
        kind, flags, root, cost, sender, age = _FIELDS.unpack_from(data)
        if kind in (_CONFIGURATION, _RAPID):
            time, vector = round(seconds * TICKS_PER_SECOND), PriorityVector(root - 1, cost, sender - 1, port)
            bpdu = RstBpdu(vector, age, _ROLES[flags >> 2 & 3], *(bool(flags & flag) for flag in _FLAGS))
            is_hello = kind == _CONFIGURATION or (port in previous and _is_rapid_hello(time, bpdu, previous[port]))
            previous[port] = SentBpdu(time, port, bpdu, is_hello)
            yield previous[port]


def _is_rapid_hello(time: int, bpdu: RstBpdu, before: SentBpdu) -> bool:
    """Return whether a designated port's BPDU comes after a silence, and has no news."""
    old = before.bpdu
    has_news = bpdu.vector != old.vector or bpdu.topology_change > old.topology_change or bpdu.proposal > old.proposal
    return bpdu.role is old.role is DESIGNATED and not has_news and time - before.time >= _SHORTEST_SILENCE
