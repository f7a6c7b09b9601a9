"""Reading the phases of the real timers from the frames that crossed the links."""

from collections import defaultdict

from netfate.arrays import Ints
from netfate.planes.base import PlaneSettings
from netfate.planes.observed import ANY_BPDU, BPDU, CSNP, HELLO, KEEPALIVE, LACP, SECOND, SESSION, ObservedTimers
from netfate.units import TICKS_PER_SECOND
from netfate_emulation import bpdus
from netfate_emulation.job import Measurement

_IPV4, _LLDP, _LACP, _LONGEST_LENGTH = 0x0800, 0x88CC, 0x8809, 1500
_TCP, _UDP, _OSPF = 6, 17, 89
_BFD_PORT, _BGP_PORT = 3784, 179
_OSPF_HELLO, _ISIS_PDUS = 1, {17: "hello", 25: "csnp"}
_ISIS_START = bytes.fromhex("fefe0383")
"""The LLC header of IS-IS, and the first byte of its PDU."""
_KEEPALIVES = {"ospf": "hello", "isis": "hello", "bgp": "bgp", "sdn": "lldp"}
"""For each kind of plane, the packets that detect a silent failure if there is no BFD."""


def observed_timers(measured: Measurement, plane: PlaneSettings, delays: Ints) -> ObservedTimers:
    """Return when each periodic packet reached the far end of its link, or would have. `delays` are in ticks."""
    keepalive = "bfd" if getattr(plane, "bfd", None) else _KEEPALIVES.get(plane.kind)
    timers = {"hello": [HELLO], "csnp": [CSNP], "lacp": [LACP]}
    if keepalive:
        timers.setdefault(keepalive, []).append(KEEPALIVE)
    arrivals = defaultdict(list)
    for time, port, data in measured.frames:
        for timer in timers.get(kind_of(data), ()) if port < 2 * len(delays) else ():
            arrivals[timer, port ^ 1].append(round(time * TICKS_PER_SECOND) + int(delays[port // 2]))
    for time, switch in sorted(measured.heard):
        arrivals[SESSION, switch].append(round(time * TICKS_PER_SECOND))
    for sent in bpdus.read(measured.frames):
        if sent.is_hello:
            arrivals[SECOND, sent.bpdu.vector.bridge].append(sent.time)
        for timer in (ANY_BPDU, BPDU)[: 1 + sent.is_hello] if sent.port < 2 * len(delays) else ():
            arrivals[timer, sent.port ^ 1].append(sent.time + int(delays[sent.port // 2]))
    wall, monotonic = (round(-clock % 1 * TICKS_PER_SECOND) for clock in measured.clocks)
    return ObservedTimers(dict(arrivals), (wall, monotonic), measured.port_order)


def kind_of(frame: bytes) -> str:
    """Return `hello`, `csnp`, `bfd`, `lldp`, `lacp`, `bgp` for any BGP message, or nothing."""
    frame = frame.ljust(128, b"\0")
    ethertype, packet = int.from_bytes(frame[12:14]), frame[14:]
    if ethertype in (_LLDP, _LACP):
        return "lldp" if ethertype == _LLDP else "lacp"
    if ethertype <= _LONGEST_LENGTH:
        return _ISIS_PDUS.get(packet[7] & 0x1F, "") if packet.startswith(_ISIS_START) else ""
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
        return "bgp" if int.from_bytes(packet[2:4]) > header + 4 * (payload[12] >> 4) else ""
    return ""
