"""Reading the phases of the real timers from the frames that crossed the links."""

from collections import defaultdict
from collections.abc import Sequence

from netfate.arrays import Ints
from netfate.planes.base import PlaneSettings
from netfate.planes.observed import BPDU, CONNECT, HELLO, KEEPALIVE, SECOND, ObservedTimers
from netfate.units import TICKS_PER_SECOND
from netfate_emulation import bpdus
from netfate_emulation.job import Frame

_IPV4, _LLDP, _LONGEST_LENGTH = 0x0800, 0x88CC, 1500
_TCP, _UDP, _OSPF = 6, 17, 89
_BFD_PORT, _BGP_PORT = 3784, 179
_OSPF_HELLO, _ISIS_HELLO = 1, 17
_ISIS_START = bytes.fromhex("fefe0383")
"""The LLC header of IS-IS, and the first byte of its PDU."""
_SYN, _ACK = 0x02, 0x10
_KEEPALIVES = {"ospf": "hello", "isis": "hello", "bgp": "bgp", "sdn": "lldp"}
"""For each kind of plane, the packets that detect a silent failure if there is no BFD."""


def observed_timers(frames: Sequence[Frame], plane: PlaneSettings, delays: Ints) -> ObservedTimers:
    """Return when each periodic packet reached the far end of its link, or would have. `delays` are in ticks."""
    keepalive = "bfd" if getattr(plane, "bfd", None) else _KEEPALIVES.get(plane.kind)
    timers = {"hello": [HELLO], "syn": [CONNECT]}
    if keepalive:
        timers.setdefault(keepalive, []).append(KEEPALIVE)
    arrivals = defaultdict(list)
    for time, port, data in frames:
        for timer in timers.get(kind_of(data), ()) if port < 2 * len(delays) else ():
            arrivals[timer, port ^ 1].append(round(time * TICKS_PER_SECOND) + int(delays[port // 2]))
    for hello in (sent for sent in bpdus.read(frames) if sent.is_hello):
        arrivals[SECOND, hello.bpdu.vector.bridge].append(hello.time)
        if hello.port < 2 * len(delays):
            arrivals[BPDU, hello.port ^ 1].append(hello.time + int(delays[hello.port // 2]))
    return ObservedTimers(dict(arrivals))


def kind_of(frame: bytes) -> str:
    """Return `hello`, `bfd`, `lldp`, `bgp` for any message of BGP, `syn` for an attempt to connect, or nothing."""
    frame = frame.ljust(128, b"\0")
    ethertype, packet = int.from_bytes(frame[12:14]), frame[14:]
    if ethertype == _LLDP:
        return "lldp"
    if ethertype <= _LONGEST_LENGTH:
        return "hello" if packet.startswith(_ISIS_START) and packet[7] & 0x1F == _ISIS_HELLO else ""
    if ethertype != _IPV4:
        return ""
    protocol, header = packet[9], 4 * (packet[0] & 0x0F)
    payload = packet[header:]
    source, destination = int.from_bytes(payload[:2]), int.from_bytes(payload[2:4])
    if protocol == _OSPF and payload[1] == _OSPF_HELLO:
        return "hello"
    if protocol == _UDP and destination == _BFD_PORT:
        return "bfd"
    if protocol == _TCP and _BGP_PORT in (source, destination):
        if payload[13] & (_SYN | _ACK) == _SYN:
            return "syn"
        return "bgp" if int.from_bytes(packet[2:4]) > header + 4 * (payload[12] >> 4) else ""
    return ""
