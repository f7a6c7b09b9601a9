"""The testbed for SDN and fast failover: OpenFlow switches, and one process of the app for each controller."""

import contextlib
import json
import os
import time
from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path

import numpy as np

from netfate.arrays import Ints
from netfate.faults.trace import UP
from netfate.kernels.heap import INFINITY
from netfate.kernels.trees import Trees, set_links
from netfate.planes.sdn import Centralised
from netfate.units import TICKS_PER_SECOND
from netfate_emulation.job import Job
from netfate_emulation.testbed.channels import LOOPBACK, Channels, port_of
from netfate_emulation.testbed.linux import WORK, Daemon, address, interface, mac, run
from netfate_emulation.testbed.routes import Routes
from netfate_emulation.testbed.switched import BRIDGE, Switched

_BFD_COMES_UP = 3
"""The seconds that BFD sessions get to come up."""
_RESTART_AFTER = 0.2
"""The seconds from a controller's failure until its next process is started."""
_MIN_DELAY = 200
"""A control channel is delayed only by more ticks than this, since it takes about as long by itself."""


class OpenFlow(Switched):
    """Switches whose control channels go over loopback. An in-band channel is cut while it has no path."""

    def __init__(self, job: Job) -> None:
        assert isinstance(job.plane, Centralised)
        super().__init__(job, np.flatnonzero(~job.elements.network.is_stub).tolist())
        with contextlib.suppress(OSError):
            os.nice(-10)  # real controllers do not share their processor with the switches
        self.plane = job.plane
        self.controllers = [job.elements.one(name) for name in self.plane.sites()]
        self.sites = [self.network.node(site) for site in self.plane.sites().values()]
        self.paths = Trees.grow(self.routing_graph.graph, self.routing_graph.delays, [[site] for site in self.sites])
        self.addresses = {node: address(2**23 + node) for node in self.routing_graph.destinations.tolist()}
        self.addresses |= {node: address(ports[0] + 1) for node, (_, ports) in self.hosts.items()}
        Routes(self.routing_graph, self.addresses, getattr(self.plane, "disjoint", False)).serve(WORK / "routes")
        self.is_up = [True] * len(self.controllers)
        self.restarts: dict[int, Future[None]] = {}
        self.starting: list[int] = []
        """The switches that have been switched on, and get their controllers once their channels are open."""

    def start(self) -> None:
        """Start the controllers, and let them route around whatever has failed before the replay."""
        all_channels = self.all_channels = [
            (device, number) for device in self.devices for number in range(len(self.controllers))
        ]
        delays = {channel: int(self.paths.distance[channel]) for channel in all_channels}
        self.channels = Channels(
            {device: self.namespaces[device] for device in self.devices},
            {channel: delay / TICKS_PER_SECOND * (_MIN_DELAY < delay < INFINITY) for channel, delay in delays.items()},
        )
        for number in range(len(self.controllers)):
            self._boot(number)
        self.channels.keep_open(all_channels)
        self.for_each_device(lambda device: self.configure(device, self._settings(device)))
        self._wait_until_connected()
        time.sleep(_BFD_COMES_UP if self.plane.keepalive else 0.5)
        if (self.job.initial != UP).any():
            links_alone, links = np.full_like(self.state, UP), self.job.elements.links
            links_alone[links] = self.job.initial[links]
            self._change_without_cutting_control(links_alone)
            self.change_to(self.job.initial)
            time.sleep(2 * self.plane.failover)

    def power(self, device: int, on: bool) -> None:
        """A switch that is off has no controllers. So it starts without a back-off, as a new daemon would."""
        if on:
            return self.starting.append(device)
        for command in ("del-flows", "del-groups"):
            run("ovs-ofctl", "-O", "OpenFlow13", command, f"unix:{self.folder(device)}/{BRIDGE}.mgmt")
        self.configure(device, [("del-controller", BRIDGE)])

    def links_changed(self) -> None:
        """Kill the controllers that have failed, and open exactly the channels that work.

        A failed controller's next process starts soon afterwards, but no switch can reach it until the repair.
        """
        if not self.all_channels:
            return
        working, in_band = self.state == UP, self.plane.control == "in-band"
        set_links(self.paths, working[self.job.elements.links])
        for number, element in enumerate(self.controllers):
            if self.is_up[number] and not working[element]:
                self.daemons.pop(f"controller-{number + 1}").kill()
                self.restarts[number] = self.later(_RESTART_AFTER, partial(self._boot, number))
            elif working[element] and not self.is_up[number]:
                self.restarts[number].result()
            self.is_up[number] = bool(working[element])
        self.channels.keep_open(
            {
                (device, number)
                for device, number in self.all_channels
                if working[device] and self.is_up[number]
                if not in_band or (working[self.sites[number]] and self.paths.distance[device, number] < INFINITY)
            }
        )
        while self.starting:
            device = self.starting.pop()
            self.configure(device, self._settings(device))

    def versions(self) -> dict[str, str]:
        name, version = run(*self.job.controller_command, "--version").split()
        return super().versions() | {name: version}

    def _change_without_cutting_control(self, state: Ints) -> None:
        """Apply a state while all control channels stay open, and wait until the controllers have reacted."""
        all_channels, self.all_channels = self.all_channels, []
        self.change_to(state)
        time.sleep(1 + (self.plane.keepalive.timeout / TICKS_PER_SECOND if self.plane.keepalive else 0))
        self.all_channels = all_channels

    def _settings(self, device: int) -> list[Sequence[object]]:
        """Return the ovs-vsctl commands for a switch. `reconnect` is a mean wait, so the longest is twice that."""
        commands: list[Sequence[object]] = []
        names = [f"@c{number}" for number in range(len(self.controllers))]
        for number, name in enumerate(names):
            target = f'target="tcp:{LOOPBACK}:{port_of(number)}"'
            backoff = f"max_backoff={max(round(2000 * self.plane.reconnect), 1000)}"
            commands.append((f"--id={name}", "create", "Controller", target, backoff, "connection_mode=out-of-band"))
        commands.append(("set", "Bridge", BRIDGE, f"controller=[{','.join(names)}]"))
        if self.plane.bfd:
            interval = round(1000 * self.plane.bfd)
            bfd = "bfd:enable=true", f"bfd:min_rx={interval}", f"bfd:min_tx={interval}"
            commands += [
                ("set", "Interface", interface(port), *bfd)
                for port in self.ports(device)
                if self.owner[port ^ 1] in self.devices
            ]
        return commands

    def _wait_until_connected(self) -> None:
        primary = self.daemons["controller-1"]
        primary.wait_for(lambda: primary.log.read_text().count("connected") >= len(self.devices))

    def _boot(self, number: int) -> None:
        """Start a controller's process. It is told the wiring and the addresses, and nothing of the faults."""
        switches = {}
        for device in self.devices:
            ports = self.ports(device)
            switches[device] = {
                "ports": ports,
                "trunks": [port for port in ports if self.owner[port ^ 1] in self.devices],
                "probe_host": [self.addresses[device], len(ports) + 1] if device in self.probe_ports else None,
            }
        lldp = getattr(self.plane, "lldp", None)
        settings = {
            "rank": number,
            "rivals": len(self.controllers) > 1,
            "port": port_of(number),
            "routes": str(WORK / "routes"),
            "protect": self.plane.has_backups,
            "failover": self.plane.failover,
            "lldp": lldp,
            "lldp_timeout": self.plane.keepalive.timeout / TICKS_PER_SECOND if lldp and self.plane.keepalive else None,
            "bfd": bool(self.plane.bfd),
            "switches": switches,
            "macs": {self.addresses[node]: mac(ports[0]) for node, (_, ports) in self.hosts.items()},
        }
        (path := WORK / f"controller-{number + 1}.json").write_text(json.dumps(settings))
        daemon = Daemon(f"controller-{number + 1}", *self.job.controller_command, path)
        daemon.wait_for(lambda: f":{settings['port']:04X} " in Path("/proc/net/tcp").read_text())
        self.daemons[daemon.name] = daemon
