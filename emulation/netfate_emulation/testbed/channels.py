"""The control channels: one for each switch and controller, which a fault can cut.

The IP packets of a channel pass through this process, between two TUN interfaces. So a switch and its controller share
one TCP connection, with its true handshake, round trip and retransmissions.
"""

import asyncio
import contextlib
import fcntl
import os
import socket
import struct
import threading
from collections import defaultdict
from collections.abc import Collection, Mapping
from ipaddress import IPv4Address

from netfate_emulation.testbed.linux import Namespace

LOOPBACK = "127.0.0.1"
"""The address of all the controllers."""
Channel = tuple[int, int]
"""A switch's node, and a controller's number."""

_SWITCHES = IPv4Address("198.18.0.0")
"""A switch has this address plus its node."""
_FIRST_PORT, _TUN, _MTU = 6653, "control", 65_000
_TUNSETIFF, _TUN_WITHOUT_HEADER = 0x400454CA, 0x1001
_HEADERS = struct.Struct("!BxH4xBBH4s4sHHIIBB6x")
"""The headers of IPv4 and TCP without options, of which `_reset` names the fields."""
_IPV4, _SYN, _RST, _ACK = 0x45, 0x02, 0x04, 0x10


def port_of(controller: int) -> int:
    """Return the TCP port on which a controller listens."""
    return _FIRST_PORT + controller


class Channels:
    """The channels of these switches. All are cut at first."""

    def __init__(self, switches: Mapping[int, Namespace]) -> None:
        self.heard: list[tuple[float, int]] = []
        """When data from a controller reached a switch, on the monotonic clock, and which switch it was."""
        self._delays: Mapping[Channel, float] = {}
        self._refusing: Collection[Channel] = ()
        self._latest: dict[tuple[Channel, int], bytes] = {}
        """The last packet of each channel from each interface."""
        self._due: dict[tuple[Channel, int], float] = defaultdict(float)
        self._loop = asyncio.new_event_loop()
        self._controllers = self._open(Namespace(os.getpid()), f"route add {_SWITCHES}/16 dev {_TUN}")
        self._switches = {}
        for switch, namespace in switches.items():
            # A connection that the switch has closed would go on sending for 100 s, into a shortened replay's repair.
            namespace.set("ipv4/tcp_orphan_retries", 1)
            addressing = f"address add {_SWITCHES + switch} dev {_TUN}", f"route add {LOOPBACK} dev {_TUN}"
            self._switches[switch] = self._open(namespace, "address flush dev lo", *addressing)
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def change(self, delays: Mapping[Channel, float], refusing: Collection[Channel] = ()) -> None:
        """Give these channels their delays in seconds, and let all others drop their packets.

        A `refusing` channel instead resets its connection at both ends, and refuses new ones.
        """
        asyncio.run_coroutine_threadsafe(self._change(delays, refusing), self._loop).result()

    def reset(self, channel: Channel) -> None:
        """Reset a channel's connection at both ends."""
        asyncio.run_coroutine_threadsafe(self._reset([channel]), self._loop).result()

    async def _change(self, delays: Mapping[Channel, float], refusing: Collection[Channel]) -> None:
        self._delays, self._refusing = delays, refusing
        await self._reset(refusing)

    async def _reset(self, channels: Collection[Channel]) -> None:
        for channel, tun in [key for key in self._latest if key[0] in channels]:
            self._send(channel, tun, _reset(self._latest.pop((channel, tun))))

    def _open(self, namespace: Namespace, *addressing: str) -> int:
        """Add a TUN interface to a namespace, run these commands of `ip`, and return the interface's file."""
        with namespace.entered():
            tun = os.open("/dev/net/tun", os.O_RDWR)
            fcntl.ioctl(tun, _TUNSETIFF, struct.pack("16sH22x", _TUN.encode(), _TUN_WITHOUT_HEADER))
        namespace.set(f"ipv4/conf/{_TUN}/route_localnet", 1)
        namespace.run("ip", "-batch", "-", lines=[f"link set {_TUN} up mtu {_MTU}", *addressing])
        self._loop.add_reader(tun, self._receive, tun)
        return tun

    def _receive(self, tun: int) -> None:
        packet = os.read(tun, _MTU)
        if packet[0] != _IPV4 or packet[9] != socket.IPPROTO_TCP:
            return
        source, destination, source_port, destination_port = struct.unpack_from("!IIHH", packet, 12)
        is_from_switch = tun != self._controllers
        switch, port = (source, destination_port) if is_from_switch else (destination, source_port)
        channel = switch - int(_SWITCHES), port - _FIRST_PORT
        is_reset = packet[33] & _RST
        if channel in self._refusing:
            if not is_reset:
                self._send(channel, tun, _reset(packet))
            return
        if not is_reset:
            self._latest[channel, tun] = packet
        if channel in self._delays:
            self._send(channel, self._controllers if is_from_switch else self._switches[channel[0]], packet)

    def _send(self, channel: Channel, tun: int, packet: bytes) -> None:
        """Deliver a packet after the channel's delay. It overtakes none if that delay has just become shorter."""
        due = self._loop.time() + self._delays.get(channel, 0)
        self._due[channel, tun] = due = max(due, self._due[channel, tun] + 1e-6)
        self._loop.call_at(due, _write, tun, packet)
        if tun != self._controllers and len(packet) > 20 + 4 * (packet[32] >> 4):
            self.heard.append((due, channel[0]))


def _write(tun: int, packet: bytes) -> None:
    with contextlib.suppress(OSError):
        os.write(tun, packet)


def _reset(packet: bytes) -> bytes:
    """Return the answer that a closed TCP port gives to a packet."""
    *_, source, destination, source_port, destination_port, sequence, acknowledged, _, flags = _HEADERS.unpack_from(
        packet
    )
    numbers = (acknowledged, 0) if flags & _ACK else (0, (sequence + bool(flags & _SYN)) % 2**32)
    ip = _IPV4, _HEADERS.size, 64, socket.IPPROTO_TCP, 0, destination, source
    tcp = destination_port, source_port, *numbers, 5 << 4, _RST if flags & _ACK else _RST | _ACK
    reset = bytearray(_HEADERS.pack(*ip, *tcp))
    reset[10:12] = _checksum(reset[:20])
    reset[36:38] = _checksum(struct.pack("!HH", socket.IPPROTO_TCP, 20) + reset[12:])
    return bytes(reset)


def _checksum(data: bytes | bytearray) -> bytes:
    """Return the Internet checksum of an even number of bytes."""
    return (-int.from_bytes(data) % 0xFFFF).to_bytes(2)
