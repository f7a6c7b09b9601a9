"""The wires: a namespace through which every link passes, and in which links are cut, delayed and watched.

A link is two virtual cables, one from each port to this namespace. So no fault touches a device's own interface, and
the device sees a true loss of carrier.
"""

import socket
import time
from collections.abc import Collection, Mapping
from multiprocessing.connection import Connection
from typing import Any

import mininet.link

from netfate.faults.trace import DOWN, UP
from netfate_emulation.job import Frame
from netfate_emulation.limits import MIN_LINK_DELAY
from netfate_emulation.testbed import sockets
from netfate_emulation.testbed.linux import MUTED, Namespace, interface, mac
from netfate_emulation.testbed.prober import PORT
from netfate_emulation.testbed.relay import Relay
from netfate_emulation.testbed.sockets import JUMP_IF_EQUAL, LOAD_BYTE, LOAD_HALF, RETURN

_DIRECT, _RELAYED = 10_000, 20_000
"""The index of a wire's end is its port plus one of these.

It must differ from the index of the port's own interface, or Linux reports a change of carrier up to a second late.
"""
_RELAYED_FRAMES = (
    (sockets.LOAD_WORD, 0, 0, sockets.INTERFACE_INDEX),
    (sockets.JUMP_IF_AT_LEAST, 0, 1, _RELAYED),
    (RETURN, 0, 0, 2**16),
    (RETURN, 0, 0, 0),
)
_ALL_BUT_PROBES = (
    *((LOAD_HALF, 0, 0, 12), (JUMP_IF_EQUAL, 0, 4, 0x0800)),  # IPv4
    *((LOAD_BYTE, 0, 0, 23), (JUMP_IF_EQUAL, 0, 2, socket.IPPROTO_UDP)),
    *((LOAD_HALF, 0, 0, 34), (JUMP_IF_EQUAL, 1, 0, PORT)),  # the source port
    (RETURN, 0, 0, 128),
    (RETURN, 0, 0, 0),
)
_MAX_FRAMES, _WATCH_INTERVAL = 2_000_000, 0.02


def _end(port: int) -> str:
    """Return the name of the interface, among the wires, that faces a port."""
    return f"w{port}"


class _Cable(mininet.link.Link):  # type: ignore[misc]
    """A Mininet link whose interfaces exist already."""

    @classmethod
    def makeIntfPair(cls, *arguments: Any, **keywords: Any) -> None:
        pass


class Wires:
    """The links of a network. The two ports of a link are numbered 2 * link and 2 * link + 1."""

    def __init__(self, net: Any, nodes: Mapping[int, Any], delays: Mapping[int, float], has_netem: bool) -> None:
        """Join the ports. `nodes` has the Mininet node of each port, and `delays` the seconds of its link."""
        host = net.addHost("wires", ip=None)
        self.namespace = Namespace(host.pid)
        delays = {port: delay for port, delay in delays.items() if delay >= MIN_LINK_DELAY}
        relayed = {} if has_netem else delays
        lines = [
            f"link add {_end(port)} index {(_RELAYED if port in relayed else _DIRECT) + port} type veth "
            f"peer name {interface(port)} address {mac(port)} netns {node.pid}"
            for port, node in nodes.items()
        ]
        self.namespace.run("ip", "-batch", "-", lines=lines)
        for port, node in nodes.items():
            net.addLink(node, host, cls=_Cable, intfName1=interface(port), intfName2=_end(port), addr1=None, addr2=None)
        # The filter is at the egress, so a frame on its way is lost too, and the watcher still sees what was sent.
        chains = [_chain("egress", port, f"meta oifgroup {MUTED} drop") for port in nodes]
        chains += [_chain("ingress", port, f"fwd to {_end(port ^ 1)}") for port in nodes if port not in relayed]
        self.namespace.run("nft", "-f", "-", lines=["table netdev wires {", *chains, "}"])
        if has_netem and delays:
            queue = "qdisc replace dev {} root netem limit 100000 delay {:.0f}us"
            lines = [queue.format(_end(port), 1e6 * delay) for port, delay in delays.items()]
            self.namespace.run("tc", "-batch", "-", lines=lines)
        with self.namespace.entered():
            self.relay = _relay(relayed) if relayed else None
            self._watched = sockets.listen(_ALL_BUT_PROBES)
        self._watcher = sockets.in_own_process(self._watch)

    def change(self, links: Mapping[int, tuple[int, int]], late: Collection[int], skew: float) -> tuple[float, float]:
        """Take links from one state to another. Return when that began to take effect, and when it was complete.

        A link is muted first, which takes microseconds. So the traffic stops at once on all the links of a switch. If
        the carrier returns at one of the `late` ports, it does so `skew` seconds afterwards.
        """
        ends = [(port, *states) for link, states in links.items() for port in (2 * link, 2 * link + 1)]
        returning_late = [port for port, before, _ in ends if before == DOWN and port in late]
        began = time.monotonic()
        for port, before, after in ends:
            if UP in (before, after):
                self.namespace.set_muted(_end(port), before == UP)
        for port, before, after in ends:
            if DOWN in (before, after) and port not in returning_late:
                self.namespace.set_up(_end(port), after != DOWN)
        complete = time.monotonic()
        if returning_late:
            time.sleep(skew)
            for port in returning_late:
                self.namespace.set_up(_end(port), True)
        return began, complete

    def frames(self) -> list[Frame]:
        """Return the frames that have entered the links so far, without the probes, on the monotonic clock."""
        self._watcher.send(None)
        return sorted(map(Frame._make, self._watcher.recv()))

    def _watch(self, pipe: Connection) -> None:
        frames: list[tuple[float, int, bytes]] = []
        while True:
            is_asked = pipe.poll(_WATCH_INTERVAL)
            for arrival, name, data in sockets.waiting_frames(self._watched, min(_MAX_FRAMES - len(frames), 1000)):
                if name.startswith("w"):
                    frames.append((arrival, int(name[1:]), data))
            if is_asked:
                pipe.recv()
                pipe.send(frames)


def _chain(hook: str, port: int, rule: str) -> str:
    return f"chain {hook}{port} {{ type filter hook {hook} device {_end(port)} priority 0; {rule}; }}"


def _relay(delays: Mapping[int, float]) -> Relay:
    """Start the relay for these ports. The wires' namespace must be the present one."""
    onward = {}
    for port, delay in delays.items():
        sender = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        sender.bind((_end(port ^ 1), 0))
        sender.setblocking(False)
        onward[_end(port)] = sender, delay
    return Relay(sockets.listen(_RELAYED_FRAMES), onward)
