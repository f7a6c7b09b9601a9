"""The testbed for OSPF: Linux routers that run FRR."""

import shutil
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path

import numpy as np

from netfate.arrays import Ints
from netfate.errors import EmulationError
from netfate.kernels.multipath import TIE_BITS
from netfate.planes.ospf import Ospf
from netfate_emulation.job import Job
from netfate_emulation.machine import frr_folder
from netfate_emulation.testbed.base import MAX_COST, Endpoint, Testbed, address, interface, mac
from netfate_emulation.testbed.linux import WORK, Daemon, run

_RESTART_AFTER = 0.5
"""The seconds before a failed router's daemons start again, so that they do not slow the other routers' reaction."""


def _loopback_address(node: int) -> str:
    return address(2**23 + node)


def _port_address(port: int) -> str:
    return address(4 * (port // 2) + 1 + port % 2)


class Routed(Testbed):
    """Routers with a subnet for each link. A router's probes use its loopback address, and a stub's use its link's."""

    def __init__(self, job: Job) -> None:
        assert isinstance(job.plane, Ospf)
        super().__init__(job, np.flatnonzero(~job.elements.network.is_stub).tolist())
        self.plane, self.restarts = job.plane, dict[int, Future[None]]()
        for node in range(self.network.node_count):
            host, namespace = self.add_host(f"h{node + 1}")
            self.nodes.append(host)
            self.namespaces.append(namespace)
            namespace.set("ipv4/ip_forward", int(self.network.forwards[node]))
        self.wire()
        self.delay_links()
        for node, namespace in enumerate(self.namespaces):
            ports = self.ports(node)
            lines = [f"address add {_port_address(port)}/30 dev {interface(port)}" for port in ports]
            if node in self.devices:
                lines.append(f"address add {_loopback_address(node)}/32 dev lo")
            else:
                lines.append(f"route add default via {_port_address(ports[0] ^ 1)}")
            namespace.run("ip", "-batch", "-", lines=[*lines, *map(self._neighbour, ports)])
        self.costs = self._costs()

    def endpoints(self) -> dict[int, list[Endpoint]]:
        return {
            node: [
                Endpoint(
                    namespace, _loopback_address(node) if node in self.devices else _port_address(self.ports(node)[0])
                )
            ]
            for node, namespace in enumerate(self.namespaces)
            if node in self.job.flows.ends
        }

    def start(self) -> None:
        """Start the routers, and wait until their tables have been stable for longer than an adjacency takes."""
        self.change_to(self.job.initial)
        for restart in self.restarts.values():
            restart.result()
        for device in self.devices:
            if device not in self.restarts:
                self._boot(device)
        began = since = time.monotonic()
        tables: list[str] = []
        while time.monotonic() - since < max(2 * self.plane.hello, 5) + 1:
            time.sleep(0.25)
            now = [Path(f"/proc/{self.nodes[device].pid}/net/route").read_text() for device in self.devices]
            since, tables = since if now == tables else time.monotonic(), now
            if since - began > 60 + 4 * self.plane.hello:
                raise EmulationError("OSPF does not converge. The machine may be too busy for so many routers.")

    def power(self, device: int, on: bool) -> None:
        """Restart the daemons while the router is still cut off, since booting takes no time in the model."""
        if on:
            return self.restarts[device].result()
        for name in ("ospfd", "bfdd", "zebra"):
            if daemon := self.daemons.pop(f"{name}-{device + 1}", None):
                daemon.process.kill()
        self.restarts[device] = self.later(_RESTART_AFTER, partial(self._boot, device))

    def links_changed(self, repaired: Sequence[int]) -> None:
        """Restore the neighbour entries of the repaired links, which an interface loses when it goes down."""
        for port in (port for link in repaired for port in (2 * link, 2 * link + 1)):
            self.namespace_of(port).run("ip", *self._neighbour(port).split())

    def versions(self) -> dict[str, str]:
        return super().versions() | {"frr": run(frr_folder() / "ospfd", "--version").split()[2]}

    def _neighbour(self, port: int) -> str:
        return f"neighbour replace {_port_address(port ^ 1)} lladdr {mac(port ^ 1)} dev {interface(port)} nud permanent"

    def _costs(self) -> Ints:
        """Return the OSPF cost of each port.

        Without ECMP the costs include the simulator's tie-breaks, so that both sides take the same paths. Leaving a
        server that does not forward costs more than any path through switches.
        """
        hops, dead_ends = int(self.network.forwards.sum()) + 1, ~self.network.forwards & ~self.network.is_stub
        max_cost = MAX_COST // (hops + 1) if dead_ends.any() else MAX_COST - 1
        costs = self.whole_costs(max_cost - 1)
        if not self.plane.ecmp:
            scale = max_cost // (int(costs.max()) + 1)
            ties = self.routing_graph.weights % 2**TIE_BITS
            costs = costs * scale + np.rint(ties / max(ties.max(), 1) * (scale // (hops + 1))).astype(np.int64)
        return costs.repeat(2) + dead_ends[self.owner] * (MAX_COST - 1 - max_cost)

    def _boot(self, device: int) -> None:
        """Start a router's daemons with no routes and no state."""
        folder = WORK / f"router-{device + 1}"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        shutil.chown(folder, "frr", "frr")
        self.namespaces[device].run("ip", "route", "flush", "protocol", "ospf")
        settings = {
            "zebra": ["no zebra nexthop kernel enable"],
            **({"bfdd": self._bfd()} if self.plane.bfd else {}),
            "ospfd": list(self._ospf(device)),
        }
        for name, lines in settings.items():
            (folder / f"{name}.conf").write_text("\n".join(["log stdout warnings", *lines, ""]))
            files = "-f", folder / f"{name}.conf", "-i", folder / f"{name}.pid", "-z", folder / "zserv.api"
            bfd_options = ["--bfdctl", folder / "bfdd.sock"] if name == "bfdd" else []
            with self.namespaces[device].entered():
                daemon = Daemon(
                    f"{name}-{device + 1}", frr_folder() / name, *files, "--vty_socket", folder, "-P", 0, *bfd_options
                )
            self.daemons[daemon.name] = daemon
            daemon.wait_for((folder / f"{name}.vty").exists)

    def _bfd(self) -> list[str]:
        """Return the lines of bfdd's configuration."""
        interval = round(1000 * (self.plane.bfd or 0))
        return ["bfd", "profile links", f"receive-interval {interval}", f"transmit-interval {interval}", "exit", "exit"]

    def _ospf(self, device: int) -> Iterator[str]:
        """Yield the lines of ospfd's configuration. As in the model, LSAs are sent and accepted with no rate limit."""
        plane = self.plane
        yield from ("interface lo", "ip ospf area 0", "ip ospf passive", "exit")
        for port in self.ports(device):
            yield from (f"interface {interface(port)}", "ip ospf area 0", f"ip ospf cost {self.costs[port]}")
            if self.owner[port ^ 1] not in self.devices:
                yield "ip ospf passive"
            else:
                yield "ip ospf network point-to-point"
                yield from (
                    f"ip ospf hello-interval {plane.hello:.0f}",
                    f"ip ospf dead-interval {plane.dead_interval:.0f}",
                )
                yield from ("ip ospf bfd", "ip ospf bfd profile links") if plane.bfd else ()
            yield "exit"
        throttle = " ".join(f"{1000 * timer:.0f}" for timer in (plane.spf_delay, plane.spf_hold, plane.spf_max_hold))
        yield from ("router ospf", f"ospf router-id {_loopback_address(device)}", f"timers throttle spf {throttle}")
        yield from ("timers throttle lsa all 0", "timers lsa min-arrival 0")
        if not plane.ecmp:
            yield "maximum-paths 1"
