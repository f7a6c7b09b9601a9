"""Software-defined networking: switches report to a controller, which computes routes and installs them."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, model_validator

from netfate.arrays import Bools, Ints
from netfate.diagnostics import warn
from netfate.errors import InputError, under
from netfate.network.model import Network
from netfate.planes.base import Run
from netfate.planes.control import Control, ControlParameters
from netfate.planes.detection import BFD_DOWN_INTERVAL, DetectingPlane, Interval, Keepalive, Routing
from netfate.planes.routing_graph import RoutingGraph
from netfate.planes.sessions import SessionParameters
from netfate.planes.tcp import MIN_RTO
from netfate.settings import Count, Duration, Flag, Name, Period, default, read_by
from netfate.units import DURATION, ticks

_Sites = Annotated[dict[Name, Name], Field(min_length=1)]
_MAX_SAMPLE_NODES, _MAX_SAMPLE_CELLS = 256, 2**24
"""The limits on the sample from which centrality is estimated: its nodes, and its nodes times all nodes."""
_MAX_BFD_JITTER = 0.25
"""The largest share of its interval by which a BFD packet is early."""
_BFD_START_DELAY = 0.1
"""Open vSwitch's monitor thread sleeps for these seconds, and so starts about half of the new BFD sessions late."""


def _read_controllers(value: Any) -> Any:
    """Read the key `controllers`, which is a number or a mapping from controllers to their switches."""
    if isinstance(value, list | str):
        raise InputError("give each controller a name and a switch, as in {c1: s1}, or give their number.")
    return TypeAdapter(_Sites if isinstance(value, Mapping) else Count).validate_python(value)


class Centralised(Routing):
    """The settings that all SDN planes share.

    A switch obeys the first listed controller that works and is reachable.
    """

    controllers: Annotated[dict[str, str] | int, read_by(_read_controllers, _Sites, Count)] = 1
    """The switch at which each controller sits, or a number of controllers to put at central switches."""
    control: Literal["in-band", "out-of-band"] = "in-band"
    """Whether control messages cross the network itself, or a copy of it that never fails."""
    message_time: Duration = default("100us")
    """The time that a controller takes to read one report. Other reports wait in a queue."""
    reconnect: Duration = default("4s")
    """The mean time that a switch takes to connect after a long break: half the longest wait between its attempts."""
    failover: Duration = default("1s")
    """The time that a switch takes to change to another controller."""
    inactivity_probe: Interval = None
    """The silence after which a switch sends an echo request. It ends the session if no reply comes in as long again.

    Without it, a session ends as soon as it has no path, or its controller fails in any way.
    """
    control_recovery: Interval = None
    """The time that in-band control takes to find a new path. Without it, messages take any working path at once."""
    losses: ClassVar[tuple[str, ...]] = ("partition", "reconvergence", "control")
    has_backups: ClassVar[bool] = False
    detectors: ClassVar[str] = "bfd"
    """The keys that can detect a silent failure, as a warning names them."""

    @property
    def recovery_time(self) -> float:
        probe = 2 * max(self.keepalive.interval / ticks(1), 1) if self.keepalive else 0
        recovery = self.control_recovery if self.control_recovery and self.control == "in-band" else 0
        # TCP doubles its wait, so a retransmission can come as long after a break as the break has lasted.
        longest_break = 2 * (self.inactivity_probe or 0) or recovery
        retransmission = longest_break and longest_break + MIN_RTO
        return self.reaction_time + recovery + max(self.reconnect, self.failover, retransmission) + probe

    @property
    def idle_time(self) -> float:
        """The most seconds for which a switch with an inactivity probe hears nothing while all works."""
        return self.inactivity_probe or 0

    @property
    def control_parameters(self) -> ControlParameters:
        timers = self.reconnect, self.failover, self.inactivity_probe or 0, self.control_recovery or 0, self.idle_time
        discovery = self.keepalive.timeout if self.keepalive and self.inactivity_probe and not self.bfd else 0
        sessions = SessionParameters(self.sites(), self.control == "in-band", *map(ticks, timers))._replace(
            discovery=discovery
        )
        times = self.message_time, self.compute_time, self.install_time
        return ControlParameters(sessions, self.rule_time, *map(ticks, times))

    def link_up_time(self, plane: DetectingPlane, link: int, carrier_returned: bool) -> int:
        """Allow for a switch that has just started: its links get their first LLDP probe or BFD packet at once."""
        has_restarted = plane.has_just_restarted(link)
        if self.bfd and has_restarted:
            return max(self._bfd_after_restart(plane, link).values())
        return super().link_up_time(plane, link, carrier_returned or has_restarted)

    def port_up_time(self, plane: DetectingPlane, port: int, link_up_time: int) -> int:
        """The end that sent the first BFD packet comes up with the answer, before the other end.

        Without a restart, that matters only if the other end's report of the failure is held up in a lasting session.
        """
        if self.bfd and plane.has_just_restarted(port // 2):
            return self._bfd_after_restart(plane, port // 2)[port]
        if not (self.bfd and self.inactivity_probe):
            return link_up_time
        answer, sent = (plane.next_packet(end, self.slow_bfd_interval) for end in (port, port ^ 1))
        return min(answer, link_up_time) if sent < answer else link_up_time

    def _bfd_after_restart(self, plane: DetectingPlane, link: int) -> dict[int, int]:
        """Return when each port of a link comes up under BFD, if one of its switches has just started.

        The switch is in use with its first link, so it matters that jitter brings some packets early.
        """
        key, streams, delay = plane.routing_graph.link_keys[link], plane.run.streams, plane.routing_graph.delays[link]
        is_late = streams.one("BFD start", key, plane.now) < 0.5
        first = plane.now + ticks(self.carrier_delay + is_late * _BFD_START_DELAY) + int(delay)
        share = 1 - _MAX_BFD_JITTER * streams.one("BFD jitter", key, plane.now)
        second = first + ticks(max(self.bfd or 0, BFD_DOWN_INTERVAL) * share)
        started = [port for port in (2 * link, 2 * link + 1) if plane.was_just_repaired(int(plane.owner[port]))]
        if len(started) == 2:
            return dict.fromkeys(started, second)
        port, from_neighbour = started[0], plane.next_packet(started[0], self.slow_bfd_interval)
        if from_neighbour < first:
            return {port ^ 1: first, port: from_neighbour + self.slow_bfd_interval}
        return {port: from_neighbour, port ^ 1: max(second, from_neighbour)}

    def leaves_to_chance(self, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
        return bool(self.bfd or self.inactivity_probe) or super().leaves_to_chance(routing_graph, silent_faults)

    def for_network(self, network: Network) -> Self:
        if isinstance(self.controllers, int):
            if self.controllers > network.node_count:
                raise InputError(f"there are only {network.node_count:,} nodes to put them at.", "controllers")
            names = ["controller", *(f"controller{number}" for number in range(2, self.controllers + 1))]
            sites = (network.names[node] for node in by_centrality(network))
            return self.model_copy(update={"controllers": dict(zip(names, sites, strict=False))})
        for name, site in self.controllers.items():
            with under("controllers", name):
                network.node(site)
        return self

    def sites(self) -> Mapping[str, str]:
        assert not isinstance(self.controllers, int)
        return self.controllers

    def needs_to_reroute(self) -> list[list[str]]:
        return [] if self.has_backups else self.needs_for_control()

    def needs_for_control(self) -> list[list[str]]:
        return [[name, site] if self.control == "in-band" else [name] for name, site in self.sites().items()]

    def with_sites(self, sites: Mapping[str, str]) -> Self:
        return self.model_copy(update={"controllers": dict(sites)})

    def check(self, routing_graph: RoutingGraph, silent_faults: bool) -> None:
        routing_graph.warn_of_unknown_delays()
        if silent_faults and not self.keepalive:
            warn(f"An SDN switch without {self.detectors} never notices a silent failure, and waits for its repair.")

    @abstractmethod
    def take_control(self, plane: DetectingPlane, switches: Bools) -> Control:
        """Create the protocol that puts these switches under the controllers."""

    def simulate(self, run: Run) -> None:
        plane = DetectingPlane(run, self, has_backups=self.has_backups)
        plane.play(self.take_control(plane, plane.takes_part))


class Sdn(Centralised):
    """A central controller repairs the routes after each failure."""

    kind: Literal["sdn"]
    lldp: Interval = None
    """The interval at which LLDP probes the links, in place of BFD."""
    lldp_timeout: Period | None = None
    """The time without a probe after which a link is declared down. The default is three `lldp` intervals."""
    disjoint: Flag = False
    """Whether to take, among equally short new paths, the one that shares the fewest links with the usual path."""
    detectors: ClassVar[str] = "bfd or lldp"

    @model_validator(mode="after")
    def _check_keepalive(self) -> Self:
        self.at_most_one("bfd", "lldp")
        if self.lldp_timeout and not self.lldp:
            raise InputError("there are no probes to wait for. Give their interval as lldp.", "lldp_timeout")
        if self.lldp_timeout and self.lldp and self.lldp_timeout <= self.lldp:
            raise InputError(f"this must be longer than lldp, which is {DURATION.write(self.lldp)}.", "lldp_timeout")
        return self

    @property
    def keepalive(self) -> Keepalive | None:
        if self.lldp and self.lldp_timeout:
            return Keepalive(ticks(self.lldp), ticks(self.lldp_timeout))
        return Keepalive.every(self.lldp) if self.lldp else super().keepalive

    @property
    def idle_time(self) -> float:
        """The controller sends the LLDP probes through the sessions, and so keeps them from being idle."""
        return min(super().idle_time, self.lldp or np.inf)

    def take_control(self, plane: DetectingPlane, switches: Bools) -> Control:
        return Control(plane, self.control_parameters, switches, self.disjoint)


def by_centrality(network: Network) -> Ints:
    """Return the nodes in order of closeness centrality, with all switches before the servers.

    A node's closeness is judged by its total hops to all nodes, or to an evenly spaced sample in a large network.
    """
    from scipy.sparse.csgraph import shortest_path

    sample_size = min(_MAX_SAMPLE_NODES, _MAX_SAMPLE_CELLS // network.node_count + 1)
    sample = np.unique(np.linspace(0, network.node_count - 1, sample_size).astype(int))
    hops = shortest_path(network.matrix(), directed=False, unweighted=True, indices=sample)
    return np.lexsort((np.minimum(hops, network.node_count).sum(axis=0), network.is_server))
