"""The testbed for OSPF, IS-IS and BGP: Linux routers that run FRR."""

import signal
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from subprocess import Popen

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netfate.arrays import Ints
from netfate.errors import EmulationError
from netfate.faults.trace import UP
from netfate.kernels.multipath import TIE_BITS
from netfate.planes.detection import Routing
from netfate_emulation import pacing
from netfate_emulation.costs import MAX_COST, whole_costs
from netfate_emulation.job import Job
from netfate_emulation.machine import frr_folder
from netfate_emulation.testbed.base import Testbed
from netfate_emulation.testbed.frr import Router
from netfate_emulation.testbed.linux import interface, run
from netfate_emulation.testbed.prober import Endpoint
from netfate_emulation.testbed.protocols import PROFILES, PROTOCOLS, loopback_address, port_address

_RESTART_AFTER = 0.7
"""The seconds before a failed router's zebra starts again, so that it does not slow the other routers' reaction."""
_HASH_SEED = "ipv4/fib_multipath_hash_seed"
_MAX_START_SECONDS = 60


class Routed(Testbed):
    """Routers with a subnet for each link. A router's probes use its loopback address, and a stub's use its link's."""

    def __init__(self, job: Job) -> None:
        assert isinstance(job.plane, Routing)
        super().__init__(job, np.flatnonzero(~job.elements.network.is_stub).tolist())
        self.plane, self.restarts = job.plane, dict[int, Future[None]]()
        self.carrier_skew = getattr(self.plane, "late_carrier", 0)
        self._paused: list[Popen[bytes]] = []
        self._keeps_asking = self.plane.kind == "bgp" and bool(self.plane.bfd)
        """Whether BFD goes on sending, and so keeps ARP waiting for an answer, while a link has no carrier."""
        for node in range(self.network.node_count):
            host, namespace = self.add_host(f"h{node + 1}")
            self.nodes.append(host)
            self.namespaces.append(namespace)
            namespace.set("ipv4/ip_forward", int(self.network.forwards[node]))
            namespace.set("ipv4/fib_multipath_hash_policy", 1)  # It includes the UDP ports.
            namespace.set(_HASH_SEED, node + 1)
            namespace.set("ipv4/conf/default/ignore_routes_with_linkdown", 1)
        self.wire()
        for node, namespace in enumerate(self.namespaces):
            namespace.run("ip", "-batch", "-", lines=self._addressing(node))
        self.protocol = PROTOCOLS[self.plane.kind](self.plane, self.network, self._costs(), self.ports)
        profile = PROFILES.get(self.plane.preset or "", "traditional")
        self.routers = {node: Router(node + 1, self.namespaces[node], self.daemons, profile) for node in self.devices}

    def endpoints(self) -> dict[int, list[Endpoint]]:
        return {
            node: [
                Endpoint(
                    namespace, loopback_address(node) if node in self.devices else port_address(self.ports(node)[0])
                )
            ]
            for node, namespace in enumerate(self.namespaces)
            if node in self.job.flows.ends
        }

    def start(self) -> None:
        """Start the routers, and wait until they have converged and none of their hold times is running."""
        self.change_to(self.job.initial)
        working = [device for device in self.devices if self.state[device] == UP]
        for device in working:
            self._prepare(device)
        for device in working:
            self._start_protocol(device)
        deadline = time.monotonic() + _MAX_START_SECONDS + 3 * self.plane.recovery_time
        while not all(self._converged(working)):
            self.check()
            if time.monotonic() > deadline:
                raise EmulationError(f"{self.plane.kind} does not converge. The machine may be too busy for it.")
            time.sleep(0.3)
        time.sleep(pacing.hold_time(self.plane))

    def power(self, device: int, on: bool) -> None:
        """Start the protocol's daemon at the last moment, since its timers count from then. Zebra starts earlier."""
        if on:
            self.restarts.pop(device).result()
            if self.plane.kind == "ospf":  # Its first hello must not leave before the links are back.
                self._paused.append(self.daemons[f"zebra-{device + 1}"].process)
                self._paused[-1].send_signal(signal.SIGSTOP)
            return self._start_protocol(device)
        self.routers[device].kill()
        self.restarts[device] = self.later(_RESTART_AFTER, partial(self._prepare, device))

    def carrier_returns(self, links: Sequence[int]) -> None:
        ports = {port for link in links for port in (2 * link, 2 * link + 1)} if self._keeps_asking else set()
        for device in self.devices:
            if lines := [f"neighbour flush dev {interface(port)}" for port in self.ports(device) if port in ports]:
                self.namespaces[device].run("ip", "-batch", "-", lines=lines)

    def links_changed(self) -> None:
        while self._paused:
            self._paused.pop().send_signal(signal.SIGCONT)

    def drain_changed(self, elements: Sequence[int]) -> None:
        for device in self.devices:
            for lines in self._drain_commands(device, elements) if self.state[device] == UP else ():
                self.routers[device].tell(self.protocol.program, ["configure terminal", *lines, "end"])

    def versions(self) -> dict[str, str]:
        return super().versions() | {"frr": run(frr_folder() / "zebra", "--version").split()[2]}

    def adjustments(self) -> Iterator[str]:
        yield from super().adjustments()
        if self.carrier_skew:
            yield (
                f"One end of a link gets its carrier back {1000 * self.carrier_skew:g} ms before the other, as in the "
                "model. Ends that come up within a millisecond can skip the wait for the next hello, by mere luck."
            )
        yield (
            "Zebra installs routes without the kernel's next-hop groups, since FRR 8.4 leaves a repaired link out of a "
            "group that it reuses. The kernel skips a next hop without carrier (ignore_routes_with_linkdown)."
        )
        if self._keeps_asking:
            yield "Unanswered ARP requests are dropped when a carrier returns. Linux would repeat them up to 1 s later."
        if any((change.state[self.devices] != UP).any() for change in self.job.state_changes):
            yield "A repaired router's links return when its daemons have started, and its outage counts from then."
        if not getattr(self.plane, "ecmp", True):
            yield "The links' costs include the simulator's tie-breaks, so that both sides take the same paths."
        if self.job.spread and not Path("/proc/sys/net", _HASH_SEED).exists():
            yield "Before Linux 6.11 all routers hash alike. Some equal-cost paths may carry more than their share."
        yield from self.protocol.adjustments()

    def _addressing(self, node: int) -> Iterator[str]:
        """Yield the commands of `ip` that give a node its addresses."""
        for port in (ports := self.ports(node)):
            yield f"address add {port_address(port)}/30 dev {interface(port)}"
        if node in self.devices:
            yield f"address add {loopback_address(node)}/32 dev lo"
        else:
            yield f"route add default via {port_address(ports[0] ^ 1)}"

    def _costs(self) -> Ints:
        """Return the cost of each port.

        Without ECMP the costs include the simulator's tie-breaks, so that both sides take the same paths. Leaving a
        server that does not forward costs more than any path through switches, and so does a drained link.
        """
        hops, dead_ends = int(self.network.forwards.sum()) + 1, ~self.network.forwards & ~self.network.is_stub
        has_last_resorts = dead_ends.any() or any(change.drained.any() for change in self.job.state_changes)
        max_cost = MAX_COST // (hops + 1) if has_last_resorts else MAX_COST - 1
        costs = whole_costs(self.routing_graph, max_cost - 1)
        if not getattr(self.plane, "ecmp", True):
            scale = max_cost // (int(costs.max()) + 1)
            ties = self.routing_graph.weights % 2**TIE_BITS
            costs = costs * scale + np.rint(ties / max(ties.max(), 1) * (scale // (hops + 1))).astype(np.int64)
        return costs.repeat(2) + dead_ends[self.owner] * (MAX_COST - 1 - max_cost)

    def _prepare(self, device: int) -> None:
        """Start a router's zebra and bfdd, with no routes and no state."""
        router = self.routers[device]
        router.wipe()
        router.start("zebra", ["no zebra nexthop kernel enable"])
        if self.plane.bfd:
            intervals = (f"{name}-interval {1000 * self.plane.bfd:.0f}" for name in ("receive", "transmit"))
            router.start("bfdd", ["bfd", "profile links", *intervals, "exit", "exit"])

    def _start_protocol(self, device: int) -> None:
        """Start a router's routing daemon, with the drains that are in force."""
        lines = list(self.protocol.configuration(device))
        for drain in self._drain_commands(device, np.flatnonzero(self.drained).tolist()):
            lines += drain
        self.routers[device].start(self.protocol.program, lines)

    def _drain_commands(self, device: int, elements: Sequence[int]) -> Iterator[list[str]]:
        """Yield the lines that tell a router of the drains of these elements, as far as they concern it."""
        if device in elements:
            yield self.protocol.drain_node(device, self.drained[device])
        for port in filter(self.protocol.is_trunk, self.ports(device)):
            if (link := self.job.elements.links[port // 2]) in elements:
                yield self.protocol.drain_port(port, self.drained[link])

    def _converged(self, devices: Sequence[int]) -> Iterator[bool]:
        """Yield whether each of these routers has converged."""
        network, protocol = self.network, self.protocol
        is_trunk = (self.state[self.job.elements.links] == UP) & ~network.is_stub[network.ends].any(axis=1)
        trunks = network.ends[np.unique(self.leading_port[::2][is_trunk] // 2)]
        part = connected_components(coo_array((np.ones(len(trunks)), trunks.T), (network.node_count,) * 2), False)[1]
        for device in devices:
            status = self.routers[device].tell(protocol.program, [protocol.status_command])
            yield protocol.has_converged(status, (trunks == device).sum(), (part[trunks] == part[device]).sum())
