"""SDN and fast failover: OpenFlow switches, and one process of the controller app for each controller."""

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
from netfate_emulation.testbed.base import address, interface, mac
from netfate_emulation.testbed.channels import LOOPBACK, Channels, port_of
from netfate_emulation.testbed.linux import WORK, Daemon, run
from netfate_emulation.testbed.routes import Routes
from netfate_emulation.testbed.switched import BRIDGE, Switched

_BFD_COMES_UP = 3
_RESTART_AFTER = 0.2
_LEAST_DELAY = 200
"""Ticks. A channel takes about as long by itself."""


class OpenFlow(Switched):
    """Control goes over loopback. If it is to be in-band, a channel is cut while the network has no path for it."""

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

    def start(self) -> None:
        """Whatever has failed before the replay, the controllers have routed around it."""
        pairs = self.pairs = [(box, number) for box in self.boxes for number in range(len(self.controllers))]
        delays = {pair: int(self.paths.distance[pair]) for pair in pairs}
        self.channels = Channels(
            {box: self.namespaces[box] for box in self.boxes},
            {pair: delay / TICKS_PER_SECOND * (_LEAST_DELAY < delay < INFINITY) for pair, delay in delays.items()},
        )
        for number in range(len(self.controllers)):
            self._boot(number)
        self.channels.keep_open(pairs)
        self.for_each_box(lambda box: self.configure(box, self._settings(box)))
        first = self.daemons["controller-1"]
        first.wait_for(lambda: first.log.read_text().count("connected") >= len(self.boxes))
        time.sleep(_BFD_COMES_UP if self.plane.keepalive else 0.5)
        if (self.job.initial != UP).any():
            links_alone, links = np.full_like(self.state, UP), self.job.elements.links
            links_alone[links] = self.job.initial[links]
            self._change_without_cutting_control(links_alone)
            self.change_to(self.job.initial)
            time.sleep(2 * self.plane.failover)

    def power(self, box: int, on: bool) -> None:
        if not on:
            for command in ("del-flows", "del-groups"):
                run("ovs-ofctl", "-O", "OpenFlow13", command, f"unix:{self.folder(box)}/{BRIDGE}.mgmt")

    def links_changed(self, repaired: Sequence[int]) -> None:
        """A controller that fails is killed. Its successor starts at once, out of reach until the repair."""
        if not self.pairs:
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
                (box, number)
                for box, number in self.pairs
                if working[box] and self.is_up[number]
                if not in_band or (working[self.sites[number]] and self.paths.distance[box, number] < INFINITY)
            }
        )

    def versions(self) -> dict[str, str]:
        name, version = run(*self.job.controller_command, "--version").split()
        return super().versions() | {name: version}

    def _change_without_cutting_control(self, state: Ints) -> None:
        pairs, self.pairs = self.pairs, []
        self.change_to(state)
        time.sleep(1 + (self.plane.keepalive.timeout / TICKS_PER_SECOND if self.plane.keepalive else 0))
        self.pairs = pairs

    def _settings(self, box: int) -> list[Sequence[object]]:
        """The longest wait between attempts to connect is twice `reconnect`, which stands for its mean."""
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
                ("set", "Interface", interface(p), *bfd) for p in self.ports(box) if self.owner[p ^ 1] in self.boxes
            ]
        return commands

    def _boot(self, number: int) -> None:
        """The app is told the wiring and the addresses, and nothing of the faults."""
        switches = {}
        for box in self.boxes:
            ports = self.ports(box)
            switches[box] = {
                "ports": ports,
                "trunks": [port for port in ports if self.owner[port ^ 1] in self.boxes],
                "own": [self.addresses[box], len(ports) + 1] if box in self.probe_ports else None,
            }
        settings = {
            "rank": number,
            "rivals": len(self.controllers) > 1,
            "port": port_of(number),
            "routes": str(WORK / "routes"),
            "protect": self.plane.has_backups,
            "failover": self.plane.failover,
            "lldp": getattr(self.plane, "lldp", None),
            "bfd": bool(self.plane.bfd),
            "switches": switches,
            "macs": {self.addresses[node]: mac(ports[0]) for node, (_, ports) in self.hosts.items()},
        }
        (path := WORK / f"controller-{number + 1}.json").write_text(json.dumps(settings))
        daemon = Daemon(f"controller-{number + 1}", *self.job.controller_command, path)
        daemon.wait_for(lambda: f":{settings['port']:04X} " in Path("/proc/net/tcp").read_text())
        self.daemons[daemon.name] = daemon
