"""The BPDUs among the frames of a replay."""

from collections.abc import Iterable, Iterator

from netfate_emulation.job import Frame

_ALL_BRIDGES = bytes.fromhex("0180c2000000")
_TYPE, _FLAGS, _SENDER = 20, 21, slice(38, 42)
"""Where a frame has the type and the flags of its BPDU, and the end of the sending bridge's address."""
_CONFIGURATION, _RAPID = 0, 2
_TOPOLOGY_CHANGE, _DESIGNATED = 0x01, 0x0C
_SHORTEST_SILENCE = 0.99
"""The seconds before an RSTP hello in which its port sends nothing. Each BPDU restarts a timer of two ticks."""


def bridge_address(rank: int) -> str:
    """Return the address that gives a bridge its rank in the election of the root."""
    return "02:01:" + (rank + 1).to_bytes(4).hex(":")


def read(frames: Iterable[Frame]) -> Iterator[tuple[float, int, int, bool]]:
    """Yield each BPDU's time, port and bridge's rank, and whether it is a hello, which a timer has sent.

    A hello of RSTP comes after a silence, and has no news. Under STP, the root's timer causes all BPDUs of a tree.
    """
    previous: dict[int, Frame] = {}
    for frame in frames:
        time, port, data = frame
        if not data.startswith(_ALL_BRIDGES) or data[_TYPE] not in (_CONFIGURATION, _RAPID):
            continue
        before, previous[port] = previous.get(port), frame
        is_hello = data[_TYPE] == _CONFIGURATION or (before is not None and _is_rapid_hello(frame, before))
        yield time, port, int.from_bytes(data[_SENDER]) - 1, is_hello


def _is_rapid_hello(frame: Frame, before: Frame) -> bool:
    flags, old_flags = frame.data[_FLAGS], before.data[_FLAGS]
    has_news = frame.data[_FLAGS + 1 :] != before.data[_FLAGS + 1 :] or flags & ~old_flags & _TOPOLOGY_CHANGE
    is_designated = flags & old_flags & _DESIGNATED == _DESIGNATED
    return is_designated and not has_news and frame.time - before.time >= _SHORTEST_SILENCE
