"""Link delay in user space, for a kernel without netem."""

import heapq
import select
import socket
import time
from array import array
from collections.abc import Mapping
from itertools import count
from multiprocessing.connection import Connection

import numpy as np

from netfate_emulation.job import DelayError
from netfate_emulation.limits import MIN_LINK_DELAY
from netfate_emulation.testbed.sockets import be_punctual, in_own_process, waiting_frames

_TICK = 2 * MIN_LINK_DELAY
"""The seconds between two rounds of the relay. A frame leaves in the round that is nearest to its time."""
_FRAMES_PER_ROUND, _MAX_WAITING = 200, 100_000
"""The limits that keep a broadcast storm from taking the whole processor, and all memory."""
_MAX_SAMPLES = 20_000_000


class Relay:
    """A process that holds each frame for its link's delay, counted from the kernel's time stamp of its arrival."""

    def __init__(self, receiver: socket.socket, onward: Mapping[str, tuple[socket.socket, float]]) -> None:
        """`onward` has, for each interface that `receiver` listens to, the socket of the far end and the delay."""
        self._receiver, self._onward = receiver, onward
        self._pipe = in_own_process(self._relay)

    def take_error(self) -> DelayError:
        """Return how well the delays were kept since the last call."""
        self._pipe.send(None)
        if not len(errors := np.frombuffer(self._pipe.recv_bytes(), np.float32)):
            return DelayError(0, 0)
        return DelayError(float(errors.mean()), float(np.quantile(np.abs(errors), 0.999)))

    def _relay(self, pipe: Connection) -> None:
        be_punctual(2)
        waiting: list[tuple[float, int, socket.socket, bytes]] = []
        numbers, errors, requests = count(), array("f"), [pipe.fileno()]
        while True:
            for arrival, interface, data in waiting_frames(self._receiver, _FRAMES_PER_ROUND):
                if interface in self._onward and len(waiting) < _MAX_WAITING:
                    sender, delay = self._onward[interface]
                    heapq.heappush(waiting, (arrival + delay, next(numbers), sender, data))
            while waiting and (error := time.monotonic() - waiting[0][0]) > -_TICK / 2:
                _, _, sender, data = heapq.heappop(waiting)
                if len(errors) < _MAX_SAMPLES:
                    errors.append(error)
                try:  # noqa: SIM105
                    sender.send(data)
                except OSError:  # The link has failed.
                    pass
            if select.select(requests, [], [], _TICK)[0]:
                pipe.recv()
                pipe.send_bytes(errors.tobytes())
                del errors[:]
