"""Numbered UDP probes, in both directions of each flow. A separate process sends and receives them."""

import contextlib
import select
import socket
import struct
import time
from array import array
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate_emulation.job import BACKWARD, BOTH_WAYS, FORWARD
from netfate_emulation.testbed.linux import Namespace
from netfate_emulation.testbed.sockets import (
    JUMP_IF_EQUAL,
    LOAD_HALF,
    RETURN,
    attach_filter,
    be_punctual,
    enlarge_buffer,
    in_own_process,
)

PORT = 5001
_PROBE = struct.Struct("!QB")
"""The payload of a probe: its number, and the bit of its direction."""
_SPREAD_PORTS = range(10_000, 30_000)
"""The destination ports of probes that are spread over the paths. A raw socket receives them all."""
_SPREAD_RULES = (
    "table ip probes { chain output { type filter hook output priority 0;",
    "icmp type destination-unreachable icmp code port-unreachable drop; }; }",
)
_RAW_PROBES = ((LOAD_HALF, 0, 0, 20), (JUMP_IF_EQUAL, 0, 1, PORT), (RETURN, 0, 0, 64), (RETURN, 0, 0, 0))
"""The filter of that socket, which passes the packets from the source port `PORT`."""
_TOO_LATE = 1.0
"""The seconds after which a probe counts as lost, even if it arrives."""
_IN_FLIGHT = 0.25
"""The seconds for which `losing` takes a missing probe to be still on its way."""


class Endpoint(NamedTuple):
    """An address at which a node sends and receives probes."""

    namespace: Namespace
    address: str
    interface: str = ""
    """The only interface that the probes may use, or an empty string for any."""


def _open(endpoint: Endpoint, kind: int = socket.SOCK_DGRAM) -> socket.socket:
    """Open an endpoint's socket."""
    with endpoint.namespace.entered():
        udp_socket = socket.socket(socket.AF_INET, kind, socket.IPPROTO_UDP)
    if kind == socket.SOCK_RAW:
        attach_filter(udp_socket, _RAW_PROBES)
    enlarge_buffer(udp_socket, 2**22)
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
        self,
        endpoints: Mapping[int, Sequence[Endpoint]],
        flows: Sequence[Sequence[int]],
        interval: float,
        pause: float,
        spread: bool,
    ):
        self._ports = _SPREAD_PORTS if spread else range(PORT, PORT + 1)
        for at_node in endpoints.values() if spread else ():
            at_node[0].namespace.run("nft", "-f", "-", lines=_SPREAD_RULES)
        sockets = {node: [_open(endpoint) for endpoint in at_node] for node, at_node in endpoints.items()}
        receivers = [
            _open(endpoint, socket.SOCK_RAW) if spread else udp_socket
            for node, at_node in endpoints.items()
            for endpoint, udp_socket in zip(at_node, sockets[node], strict=True)
        ]
        self._sockets = {receiver.fileno(): receiver for receiver in receivers}
        self._sends = [
            [
                (udp_socket, peer.address, direction)
                for direction, (sender, receiver) in ((FORWARD, ends), (BACKWARD, ends[::-1]))
                for udp_socket in sockets[sender]
                for peer in endpoints[receiver]
            ]
            for ends in flows
        ]
        self._pause, self._gap = pause, interval / len(flows)
        self._sent, self._arrived = array("d"), bytearray()
        self._pipe = in_own_process(self._probe)

    def start(self) -> None:
        self._pipe.send(None)

    def losing(self, seconds: float) -> Bools:
        """Wait for this many seconds, and return whether each flow lost a probe in that time."""
        time.sleep(seconds + _IN_FLIGHT)
        self._pipe.send(seconds + _IN_FLIGHT)
        sent, arrived = self._pipe.recv()
        return ((arrived != BOTH_WAYS) & (sent < time.monotonic() - _IN_FLIGHT)).any(axis=0)

    def stop(self) -> tuple[Floats, Ints]:
        """Return when each probe was sent, and in which directions it arrived. Both have the shape (rounds, flows)."""
        self._pipe.send(time.monotonic())
        return self._pipe.recv()

    def _probe(self, pipe: Connection) -> None:
        """Send and receive probes for ever, and answer the requests that come through the pipe."""
        pipe.recv()
        be_punctual(1)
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
        port = self._ports[number // len(self._sends) % len(self._ports)]
        for udp_socket, peer, direction in self._sends[number % len(self._sends)]:
            try:  # noqa: SIM105
                udp_socket.sendto(_PROBE.pack(number, direction), (peer, port))
            except OSError:  # no route
                pass

    def _receive(self, udp_socket: socket.socket) -> None:
        oldest = time.monotonic() - _TOO_LATE
        with contextlib.suppress(OSError):
            while True:
                number, direction = _PROBE.unpack(udp_socket.recv(64)[-_PROBE.size :])
                if self._sent[number] > oldest:
                    self._arrived[number] |= direction

    def _recent(self, seconds: float) -> tuple[Floats, Ints]:
        """Return the times and the outcomes of the full rounds that began within the last `seconds`."""
        flows = len(self._sends)
        first = -(-bisect_left(self._sent, time.monotonic() - seconds) // flows)
        rounds = slice(first * flows, len(self._sent) // flows * flows)
        return np.array(self._sent[rounds]).reshape(-1, flows), np.array(self._arrived[rounds]).reshape(-1, flows)
