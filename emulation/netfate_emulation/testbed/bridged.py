"""The testbed for STP and RSTP: Open vSwitch bridges without a controller."""

import re
import time
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.sparse.csgraph import shortest_path

from netfate.errors import EmulationError
from netfate.faults.trace import SILENT, UP
from netfate.planes.bridges import SpanningTree
from netfate.units import readable_duration
from netfate_emulation.bpdus import bridge_address
from netfate_emulation.costs import whole_costs
from netfate_emulation.job import Job
from netfate_emulation.testbed.linux import interface, run
from netfate_emulation.testbed.ovs import BRIDGE
from netfate_emulation.testbed.switched import Switched

_RSTP_SETTLES = 7
"""The seconds that RSTP gets to converge at the start."""
_STAGGER = 0.1
"""In a short replay, the seconds by which a bridge starts earlier for each hop from the root."""
_TOO_SHORT_TO_AVERAGE = 30
"""A replay of at most this many seconds is a short one."""
_HAS_STARTED = "ovs-vswitchd (Open vSwitch)"
"""What the daemon logs when it has taken its settings."""


class Bridged(Switched):
    """Bridges that run a spanning tree protocol. `devices` has them in the order of their priority."""

    def __init__(self, job: Job) -> None:
        assert isinstance(job.plane, SpanningTree)
        self.plane, self.kind = job.plane, job.plane.kind
        if self.kind == "stp":
            # Open vSwitch rounds STP's clock up whenever a packet wakes it, by 30% under a steady stream of them.
            self.pause = job.probe_interval / 2
        self._unplugged: dict[int, list[int]] = {}
        """For each bridge that is off, the ports that have been taken down although their links have a carrier."""
        super().__init__(job, job.plane.ranking(job.elements.network))

    def start(self) -> None:
        """Start the protocol, and only then let the bridges forward, since packets would otherwise loop."""
        self.for_each_device(lambda device: self.configure(device, self._settings(device)))
        enable = "set", "Bridge", BRIDGE, f"{self.kind}_enable=true"
        starts = zip(self.devices, self._starts(), strict=True)
        for started in [self.later(wait, partial(self.configure, device, [enable])) for device, wait in starts]:
            started.result()
        self.for_each_device(lambda device: self.configure(device, [("set-fail-mode", BRIDGE, "standalone")]))
        if self.kind == "stp":
            self._check_timers(self.devices[0])
        else:
            shown = "".join(self._show(device) for device in self.devices)
            self.port_order = [int(port) for port in re.findall(r"^\s*p(\d+)\s", shown, re.MULTILINE)]
        self.change_to(self.job.initial)
        time.sleep(2 * self.plane.forward_delay + 2 * self.plane.hello if self.kind == "stp" else _RSTP_SETTLES)

    def power(self, device: int, on: bool) -> None:
        """Kill or start the bridge's daemon. It must not meet a port that is up before the port's link works."""
        if on:
            daemon = self.start_daemon(device)
            daemon.wait_for(lambda: _HAS_STARTED in daemon.log.read_text())
            return
        self.daemons.pop(f"ovs-vswitchd-{device + 1}").kill()
        links = self.state[self.job.elements.links]
        ports = self.all_ports(device)
        self._unplugged[device] = [port for port in ports if port >= len(self.owner) or links[port // 2] == SILENT]
        for port in self._unplugged[device]:
            self.namespaces[device].set_up(interface(port), False)

    def links_changed(self) -> None:
        for device in [device for device in self._unplugged if self.state[device] == UP]:
            for port in self._unplugged.pop(device):
                self.namespaces[device].set_up(interface(port), True)

    def adjustments(self) -> Iterator[str]:
        yield from super().adjustments()
        if self.kind == "rstp":
            yield (
                "Open vSwitch caches no flows (flow-limit=0). A cached flow can teach a bridge an address again just "
                "after a flush, which loses that flow's packets for about 0.5 s more. The model has no such cache."
            )
        else:
            yield (
                f"The probes are sent in bursts, {readable_duration(self.pause)} apart. Under a steady stream of "
                "packets, the STP timers of Open vSwitch's user-space bridges run up to 30% fast."
            )
        if self._staggers:
            yield "The bridges' starts are timed so that no time-out is cut short by RSTP's counting in whole seconds."
        if self.kind == "stp" and self.plane.edge_ports and not self.network.forwards.all():
            yield "Open vSwitch's STP has no edge ports, so STP is turned off on the ports to servers."
        if any(len(ports) > 1 for _, ports in self.hosts.values()):
            yield "A server with several links sends its probes on all of them."

    def _show(self, device: int) -> str:
        """Return what a bridge says of its spanning tree."""
        pid = self.daemons[f"ovs-vswitchd-{device + 1}"].process.pid
        return run("ovs-appctl", "-t", self.folder(device) / f"ovs-vswitchd.{pid}.ctl", f"{self.kind}/show")

    def _check_timers(self, device: int) -> None:
        """Raise an error unless a bridge uses the plane's timers. Open vSwitch clamps them silently."""
        shown, plane = self._show(device), self.plane
        for key, value in (("hello-time", plane.hello), ("max-age", plane.max_age), ("fwd-delay", plane.forward_delay)):
            if not re.search(rf"stp-{key}\s+{int(value)}s", shown):
                raise EmulationError(f"Open vSwitch did not take {value:g} s as its stp-{key}. It says:\n{shown}")

    def _starts(self) -> list[float]:
        """Return the delay before each bridge is switched on, in seconds.

        RSTP counts whole seconds from that moment, which shortens a time-out by up to one second. A long replay
        averages over random starts. A short replay cannot, and gets the worst case: each bridge counts a second just
        before the hello arrives from the side of the root.
        """
        if not self._staggers:
            return np.random.default_rng().random(len(self.devices)).tolist()
        root = self.devices[0]
        depth = shortest_path(self.network.matrix(), directed=False, unweighted=True, indices=root)[self.devices]
        return (-np.nan_to_num(depth, posinf=0) * _STAGGER % 1).tolist()

    @property
    def _staggers(self) -> bool:
        return self.kind == "rstp" and not self.plane.preset and self.job.duration <= _TOO_SHORT_TO_AVERAGE

    def _settings(self, device: int) -> Iterator[Sequence[object]]:
        """Yield the ovs-vsctl commands for a bridge. Bridges rank by their addresses, and ports by their numbers."""
        kind, plane, costs = self.kind, self.plane, whole_costs(self.routing_graph)
        options: dict[str, object] = {"max-age": int(plane.max_age), "forward-delay": int(plane.forward_delay)}
        options["system-id" if kind == "stp" else "address"] = f'"{bridge_address(self.devices.index(device))}"'
        if kind == "stp":
            options["hello-time"] = int(1000 * plane.hello)  # its manual says seconds, and it reads milliseconds
        yield "set", "Bridge", BRIDGE, *(f"other_config:{kind}-{key}={value}" for key, value in options.items())
        if kind == "rstp":
            yield "set", "Open_vSwitch", ".", "other_config:flow-limit=0"
        for number, port in enumerate(self.all_ports(device), 1):
            if port < len(self.owner) and (self.owner[port ^ 1] in self.devices or not plane.edge_ports):
                options = {"port-num": number, "path-cost": costs[port // 2]}
            elif kind == "rstp":
                options = {"port-num": number, "port-admin-edge": "true"}
            else:
                options = {"enable": "false"}
            yield (
                "set",
                "Port",
                interface(port),
                *(f"other_config:{kind}-{key}={value}" for key, value in options.items()),
            )
