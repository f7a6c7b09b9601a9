"""Numbered UDP probes, in both directions of each flow. A separate process sends and receives them."""

import contextlib
import multiprocessing
import os
import select
import socket
import struct
import time
from array import array
from collections.abc import Mapping, Sequence
from multiprocessing.connection import Connection

import numpy as np

from netfate.arrays import Bools, Floats
from netfate_emulation.testbed.base import Endpoint

PORT = 5001
_PROBE = struct.Struct("!QB")
"""The payload of a probe: its number, and the bit of its direction."""
_FORWARD, _BACKWARD, _BOTH_WAYS = 1, 2, 3
_TOO_LATE = 1.0
"""The seconds after which a probe counts as lost, even if it arrives."""
_IN_FLIGHT = 0.25
"""The seconds for which `losing` takes a missing probe to be still on its way."""
_SO_NO_CHECK, _SO_RCVBUFFORCE = 11, 33


def _open(endpoint: Endpoint) -> socket.socket:
    """Open an endpoint's socket. It sends no checksum, which a virtual interface would leave to hardware."""
    with endpoint.namespace.entered():
        udp_socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp_socket.setsockopt(socket.SOL_SOCKET, _SO_NO_CHECK, 1)
    udp_socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 2**22)
    udp_socket.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, endpoint.interface.encode())
    udp_socket.bind((endpoint.address, PORT))
    udp_socket.setblocking(False)
    return udp_socket


class Prober:
    """The process that probes the flows in turn, evenly spread over the interval.

    A host with several links sends from each of its addresses to each of its peer's. The process rests for at least
    `pause` at a time, and then sends all the probes that have become due in one burst.
    """

    def __init__(
        self, endpoints: Mapping[int, Sequence[Endpoint]], flows: Sequence[Sequence[int]], interval: float, pause: float
    ):
        sockets = {node: [_open(endpoint) for endpoint in at_node] for node, at_node in endpoints.items()}
        self._sockets = {
            udp_socket.fileno(): udp_socket for node_sockets in sockets.values() for udp_socket in node_sockets
        }
        self._sends = [
            [
                (udp_socket, (peer.address, PORT), direction)
                for direction, (sender, receiver) in ((_FORWARD, ends), (_BACKWARD, ends[::-1]))
                for udp_socket in sockets[sender]
                for peer in endpoints[receiver]
            ]
            for ends in flows
        ]
        self._pause, self._gap = pause, interval / len(flows)
        self._sent, self._arrived = array("d"), bytearray()
        self._pipe, child_pipe = multiprocessing.Pipe()
        multiprocessing.get_context("fork").Process(target=self._probe, args=(child_pipe,), daemon=True).start()

    def start(self) -> None:
        self._pipe.send(None)

    def losing(self, seconds: float) -> Bools:
        """Wait for this many seconds, and return whether each flow lost a probe in that time."""
        time.sleep(seconds + _IN_FLIGHT)
        self._pipe.send(seconds + _IN_FLIGHT)
        sent, delivered = self._pipe.recv()
        return (~delivered & (sent < time.monotonic() - _IN_FLIGHT)).any(axis=0)

    def stop(self) -> tuple[Floats, Bools]:
        """Return when each probe was sent, and whether it arrived both ways. Both have the shape (rounds, flows)."""
        self._pipe.send(time.monotonic())
        return self._pipe.recv()

    def _probe(self, pipe: Connection) -> None:
        """Send and receive probes for ever, and answer the requests that come through the pipe."""
        pipe.recv()
        with contextlib.suppress(OSError):
            os.nice(-10)
        poller, flows = select.epoll(), len(self._sends)
        for number in (*self._sockets, pipe.fileno()):
            poller.register(number, select.EPOLLIN)
        due = time.monotonic()
        while True:
            while (now := time.monotonic()) >= due:
                self._send(now)
                due = max(due + self._gap, now - self._pause - self._gap * flows)
            for number, _ in poller.poll(0):
                if number in self._sockets:
                    self._receive(self._sockets[number])
                else:
                    pipe.send(self._recent(pipe.recv()))
            time.sleep(max(due - time.monotonic(), self._pause))

    def _send(self, now: float) -> None:
        number = len(self._sent)
        self._sent.append(now)
        self._arrived.append(0)
        for udp_socket, destination, direction in self._sends[number % len(self._sends)]:
            try:  # noqa: SIM105
                udp_socket.sendto(_PROBE.pack(number, direction), destination)
            except OSError:  # no route, or a muted link
                pass

    def _receive(self, udp_socket: socket.socket) -> None:
        oldest = time.monotonic() - _TOO_LATE
        with contextlib.suppress(OSError):
            while True:
                number, direction = _PROBE.unpack(udp_socket.recv(_PROBE.size))
                if self._sent[number] > oldest:
                    self._arrived[number] |= direction

    def _recent(self, seconds: float) -> tuple[Floats, Bools]:
        """Return the times and the outcomes of the full rounds that began within the last `seconds`."""
        flows = len(self._sends)
        in_full_rounds = len(self._sent) // flows * flows
        sent = np.array(self._sent[:in_full_rounds]).reshape(-1, flows)
        delivered = np.array(self._arrived[:in_full_rounds]).reshape(-1, flows) == _BOTH_WAYS
        recent = sent[:, 0] >= time.monotonic() - seconds
        return sent[recent], delivered[recent]
