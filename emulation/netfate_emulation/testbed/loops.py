"""Finding forwarding loops, by the frames that cross the same link again and again."""

import time
from collections import Counter
from collections.abc import Collection

from netfate_emulation.testbed import sockets
from netfate_emulation.testbed.linux import Namespace, mac

LOOP_SECONDS = 6
"""A loop that lasts this long is taken to stay. A shorter one may be a part of convergence."""
_WINDOW, _MAX_COPIES = 2, 8
"""In a window of so many seconds, only a loop makes so many copies. Probes are numbered, and ARP asks once a second."""
_MAX_FRAMES_PER_LOOK = 1000
_EVERY_FRAME = ((sockets.RETURN, 0, 0, 128),)
_IPV4, _ARP, _LLDP = b"\x08\x00", b"\x08\x06", b"\x88\xcc"


class LoopWatch:
    """Counts the copies of each frame that the switches forward to each other."""

    def __init__(self, wires: Namespace, trunk_ports: Collection[int]) -> None:
        with wires.entered():
            self._frames = sockets.listen(_EVERY_FRAME)
        self._ports = {f"w{port}": port for port in trunk_ports}
        self._owners = {bytes.fromhex(mac(port).replace(":", "")): port for port in trunk_ports}
        self._copies: Counter[tuple[int, bytes]] = Counter()
        self._window_began = self._last_calm = time.monotonic()
        self.forwards_lldp = False
        """Whether a switch has passed on the LLDP frame of another port."""

    def looping_links(self) -> list[int]:
        """Read the new frames, and return the links of a loop that has lasted for `LOOP_SECONDS`."""
        for _, name, data in sockets.waiting_frames(self._frames, _MAX_FRAMES_PER_LOOK):
            if (port := self._ports.get(name)) is not None:
                is_passed_on = data[12:14] == _LLDP and self._owners.get(data[6:12], port) != port
                self.forwards_lldp |= is_passed_on
                if is_passed_on or data[12:14] in (_IPV4, _ARP):
                    self._copies[port, data] += 1
        if (now := time.monotonic()) < self._window_began + _WINDOW:
            return []
        links = sorted({port // 2 for (port, _), copies in self._copies.items() if copies >= _MAX_COPIES})
        self._copies, self._window_began = Counter(), now
        if not links:
            self._last_calm = now
        return links if now - self._last_calm >= LOOP_SECONDS else []
