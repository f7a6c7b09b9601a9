"""The testbed for SDN and fast failover: OpenFlow switches, and one process of the app for each controller."""

import contextlib
import json
import os
import signal
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from netfate.arrays import Ints
from netfate.faults.trace import DOWN, SILENT, UP
from netfate.kernels.heap import INFINITY
from netfate.kernels.trees import Trees, set_links
from netfate.planes.sdn import Centralised
from netfate.units import TICKS_PER_SECOND
from netfate_emulation.job import Job
from netfate_emulation.testbed.channels import LOOPBACK, Channel, Channels, port_of
from netfate_emulation.testbed.linux import WORK, Daemon, address, interface, mac, run
from netfate_emulation.testbed.ovs import BRIDGE
from netfate_emulation.testbed.routes import Routes
from netfate_emulation.testbed.switched import Switched

_BFD_COMES_UP = 3
"""The seconds that BFD sessions get to come up."""
_RESTART_AFTER = 0.2
"""The seconds from a controller's failure until its next process is started."""
_MIN_DELAY = 0.0005
"""A control channel is delayed only by more seconds than this, since it takes about as long by itself."""
_HANDSHAKE_TRIPS, _GATHER = 8, 0.05
"""The app waits for switches that return together for so many trips of the longest channel, plus these seconds."""


class OpenFlow(Switched):
    """Switches under controllers. An in-band channel has the delay of its quickest path, and is cut while it has none.

    A cut channel drops its packets if the plane has an inactivity probe. Otherwise it resets its connection at once.
    """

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
        disjoint = getattr(self.plane, "disjoint", False)
        Routes(self.routing_graph, self.addresses, self.ports, disjoint).serve(WORK / "routes")
        self.longest_delay = float(self.paths.distance[self.paths.distance < INFINITY].max()) / TICKS_PER_SECOND
        self.resets = True
        """Whether a failure ends a session at once. That holds for those from before the replay under any plane."""
        self.cuts_control = False
        """Whether failures reach the channels and the controllers yet."""
        self.restarts: dict[int, Future[None]] = {}
        """The controllers that have crashed, and the start of their next process."""
        self.starting: list[int] = []
        """The switches that have been switched on, and whose daemons are held until their links are back."""

    def start(self) -> None:
        """Start the controllers, and let them route around whatever has failed before the replay."""
        self.channels = Channels({device: self.namespaces[device] for device in self.devices})
        for number in range(len(self.controllers)):
            self._boot(number)
        self.channels.change(self._delays())
        self.for_each_device(lambda device: self.configure(device, self._settings(device)))
        self._wait_until_connected()
        time.sleep(_BFD_COMES_UP if self.plane.bfd else 0.5)
        if (self.job.initial != UP).any():
            links_alone, links = np.full_like(self.state, UP), self.job.elements.links
            links_alone[links] = self.job.initial[links]
            self._change_without_cutting_control(links_alone)
            self.cuts_control = True
            self.change_to(self.job.initial)
            time.sleep(2 * self.plane.failover)
        self.cuts_control, self.resets = True, not self.plane.inactivity_probe
        self.links_changed()

    def power(self, device: int, on: bool) -> None:
        """Freeze a switch, or let it start as a new daemon would: with no rules, no BFD sessions and no back-off."""
        process = self.daemons[f"ovs-vswitchd-{device + 1}"].process
        if on:
            process.send_signal(signal.SIGCONT)
            no_bfd = [("clear", "Interface", interface(port), "bfd") for port in self._trunks(device)]
            self.configure(device, [("del-controller", BRIDGE), *no_bfd])  # the last controller takes the rules along
        process.send_signal(signal.SIGSTOP)
        if on:
            self.configure(device, self._settings(device), "--no-wait")
            self.starting.append(device)

    def links_changed(self) -> None:
        """Bring the channels, the controllers and the switches that are starting to the present state."""
        if not self.cuts_control:
            return
        working, states = self.state == UP, self.state[self.controllers].tolist()
        for number in [number for number in self.restarts if states[number] == UP]:
            self.restarts.pop(number).result()
        if self.plane.control == "in-band":
            set_links(self.paths, working[self.job.elements.links])
        reachable = {
            (device, number): delay
            for (device, number), delay in self._delays().items()
            if working[device] and states[number] != SILENT
            if self.plane.control != "in-band" or working[self.sites[number]]
        }
        refusing = {channel for channel in reachable if states[channel[1]] == DOWN}
        if self.resets:
            refusing |= set(product(self.devices, range(len(states)))) - reachable.keys()
        self.channels.change(reachable, refusing)
        for number, state in enumerate(states):
            self._set_controller(number, state)
        while self.starting:
            self.daemons[f"ovs-vswitchd-{self.starting.pop() + 1}"].process.send_signal(signal.SIGCONT)

    def heard(self) -> Sequence[tuple[float, int]]:
        return self.channels.heard

    def adjustments(self) -> Iterator[str]:
        yield from super().adjustments()
        plane = self.plane
        yield "The controller runs netfate's own app, which knows the topology and takes its routes from the simulator."
        if plane.preset:
            yield f"The preset {plane.preset} gives only timers: neither ONOS nor os-ken's topology application runs."
        if getattr(plane, "lldp", None):
            yield "The app probes all links together, and gives a link up after exactly lldp_timeout."
        yield "Control packets do not cross the links. " + (
            "They get the delay of the quickest working path at once, and are cut off while there is none."
            if plane.control == "in-band"
            else "They get the delay of the quickest path in the intact network."
        )
        if plane.inactivity_probe:
            yield "A control connection that a switch has closed stops retransmitting at once, and not after 100 s."
        else:
            yield "A control connection is reset as soon as it has no path, or its controller fails in any way."
        if len(self.controllers) > 1:
            yield "A standby takes over when it has heard no heartbeat of a better controller for the failover time."
        yield "A switch that restarts keeps its process, but not its rules, BFD sessions or control connections."

    def versions(self) -> dict[str, str]:
        name, version = run(*self.job.controller_command, "--version").split()
        return super().versions() | {name: version}

    def _wait_until_connected(self) -> None:
        primary = self.daemons["controller-1"]
        primary.wait_for(lambda: primary.log.read_text().count("connected") >= len(self.devices))

    def _change_without_cutting_control(self, state: Ints) -> None:
        """Apply a state while all control channels stay open, and wait until the controllers have reacted."""
        self.change_to(state)
        time.sleep(1 + (self.plane.keepalive.timeout / TICKS_PER_SECOND if self.plane.keepalive else 0))

    def _delays(self) -> dict[Channel, float]:
        """Return the delay, in seconds, of each channel that has a path. Out of band, all have one."""
        delays = {}
        for channel in product(self.devices, range(len(self.controllers))):
            if (distance := int(self.paths.distance[channel])) < INFINITY or self.plane.control != "in-band":
                delay = distance / TICKS_PER_SECOND if distance < INFINITY else self.longest_delay
                delays[channel] = delay * (delay > _MIN_DELAY)
        return delays

    def _set_controller(self, number: int, state: int) -> None:
        """Crash a controller, hang it or let it run. After a crash its next process waits, out of reach."""
        if number in self.restarts:
            return
        if state == DOWN or (state == SILENT and not self.plane.inactivity_probe):
            self._kill(number)
            self.restarts[number] = self.later(_RESTART_AFTER, partial(self._boot, number))
        elif daemon := self.daemons.get(f"controller-{number + 1}"):
            daemon.process.send_signal(signal.SIGCONT if state == UP else signal.SIGSTOP)

    def _kill(self, number: int) -> None:
        self.daemons.pop(f"controller-{number + 1}").kill()

    def _trunks(self, device: int) -> list[int]:
        """Return the ports of a switch that lead to other switches."""
        return [port for port in self.ports(device) if self.owner[port ^ 1] in self.devices]

    def _settings(self, device: int) -> list[Sequence[object]]:
        """Return the ovs-vsctl commands for a switch. `reconnect` is a mean wait, so the longest is twice that."""
        commands: list[Sequence[object]] = []
        names = [f"@c{number}" for number in range(len(self.controllers))]
        for number, name in enumerate(names):
            target = f'target="tcp:{LOOPBACK}:{port_of(number)}"'
            timers = [f"max_backoff={max(round(2000 * self.plane.reconnect), 1000)}"]
            if self.plane.inactivity_probe:
                timers.append(f"inactivity_probe={round(1000 * self.plane.inactivity_probe)}")
            commands.append((f"--id={name}", "create", "Controller", target, *timers, "connection_mode=out-of-band"))
        commands.append(("set", "Bridge", BRIDGE, f"controller=[{','.join(names)}]"))
        if self.plane.bfd:
            interval = round(1000 * self.plane.bfd)
            bfd = "bfd:enable=true", f"bfd:min_rx={interval}", f"bfd:min_tx={interval}"
            commands += [("set", "Interface", interface(port), *bfd) for port in self._trunks(device)]
        return commands

    def _boot(self, number: int) -> None:
        """Start a controller's process. It is told the wiring and the addresses, and nothing of the faults."""
        switches = {}
        for device in self.devices:
            ports = self.ports(device)
            switches[device] = {
                "ports": ports,
                "trunks": self._trunks(device),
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
            "probe": self.plane.inactivity_probe,
            "gather": None if self.plane.inactivity_probe else _HANDSHAKE_TRIPS * self.longest_delay + _GATHER,
            "switches": switches,
            "macs": {self.addresses[node]: mac(ports[0]) for node, (_, ports) in self.hosts.items()},
        }
        (path := WORK / f"controller-{number + 1}.json").write_text(json.dumps(settings))
        daemon = Daemon(f"controller-{number + 1}", *self.job.controller_command, path)
        daemon.wait_for(lambda: f":{settings['port']:04X} " in Path("/proc/net/tcp").read_text())
        self.daemons[daemon.name] = daemon
