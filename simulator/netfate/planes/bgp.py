"""eBGP on every link, as in RFC 7938.

A port is up while its router holds the session to be established. Detection and reconnection are SimPy processes, and
`kernels.bgp` simulates the messages on the same clock.
"""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from netfate.arrays import Bools
from netfate.diagnostics import warn
from netfate.errors import InputError, plural, under
from netfate.faults.trace import UP
from netfate.kernels import bgp
from netfate.kernels.tables import NO_STAMP, install_row
from netfate.kernels.trees import NO_LINK
from netfate.network.elements import Elements
from netfate.network.flows import Flows
from netfate.network.model import Network
from netfate.planes.as_numbers import ByAttribute, Numbering, as_numbers, resolve
from netfate.planes.base import Run, StateChange
from netfate.planes.bgp_routes import StableRoutes
from netfate.planes.detection import DETECT_MULTIPLIER, DetectingPlane, Keepalive, Protocol, Routing
from netfate.planes.routing_graph import RoutingGraph, check_cells
from netfate.planes.tcp import MAX_RTO, MIN_RTO, SYN_TIMES
from netfate.settings import Duration, Flag, Period, default
from netfate.units import DURATION, ticks

MAX_RIB_ENTRIES = 250_000_000
"""The limit on the number of destinations times the number of ends of sessions."""
_DEFAULT_KEEPALIVE = 60
_KEEPALIVES_PER_HOLD = 3
_HANDSHAKE_TRIPS = 5
"""The one-way trips that open a session: two of TCP's handshake, an OPEN each way, and the last KEEPALIVE."""
_START_TIMER = 1
"""The seconds from FRR's start, or the end of a session, to its first attempt. It doubles if BFD ends the session."""
_ARP_TIMES = (0, 1, 2)
"""The seconds into an attempt at which Linux asks for a neighbour's address that it has forgotten."""
_ARP_LIFETIME = 30
"""The mean seconds for which Linux goes on using the address of a neighbour that has fallen silent."""
_TYPICAL_HOPS = 5
"""The length of the AS path for which `recovery_time` allows."""


class Bgp(Routing):
    """Every router tells its neighbours its best AS path to each destination, and takes the shortest that it hears."""

    model_config = ConfigDict(serialize_by_alias=True)

    kind: Literal["bgp"]
    keepalive_time: Period | None = Field(None, alias="keepalive")
    """The interval of KEEPALIVE messages. The default is 60 s, or a third of the hold time if that is less."""
    hold: Period | None = None
    """The silence after which a session is closed. The default is three keepalive intervals."""
    connect_retry: Period = default("120s")
    """The interval at which each end tries to open a session that a silent failure has closed."""
    coalesce_time: Duration = default("1s")
    """The time from the opening of a session until the routers send each other their tables."""
    coalesce_step: Duration = default("0s")
    """What each neighbour of a router adds to `coalesce_time`. As in FRR, a new session's neighbour counts twice."""
    batch_time: Duration = default("50ms")
    """The time for which a router gathers changes, before it selects its best paths and advertises them."""
    advertisement_interval: Duration = default("0s")
    """The minimum time between two UPDATE messages to one neighbour. It delays withdrawals too."""
    multipath: Flag = True
    """Whether traffic is hashed over all AS paths of equal length, and leaves a failed one without a new selection."""
    as_numbers: Numbering = "auto"
    """Which routers share an AS: clos, per-node or {by: ATTRIBUTE}. auto is clos in a Clos fabric, else per-node."""

    @model_validator(mode="after")
    def _check_timers(self) -> Self:
        if self.hold_time <= self.keepalive_interval:
            interval = DURATION.write(self.keepalive_interval)
            raise InputError(f"hold must be longer than keepalive, which is {interval}.", "hold")
        if not ticks(self.keepalive_interval):
            raise InputError("this leaves no time for three keepalives.", "hold")
        if self.bfd and DETECT_MULTIPLIER * self.bfd >= self.hold_time:
            raise InputError("three missed BFD packets must take less than the hold time.", "bfd")
        return self

    @property
    def keepalive_interval(self) -> float:
        """The interval of KEEPALIVE messages in seconds, with its default filled in."""
        return self.keepalive_time or min(_DEFAULT_KEEPALIVE, (self.hold or np.inf) / _KEEPALIVES_PER_HOLD)

    @property
    def hold_time(self) -> float:
        """The hold time in seconds, with its default filled in."""
        return self.hold or _KEEPALIVES_PER_HOLD * self.keepalive_interval

    @property
    def keepalive(self) -> Keepalive:
        return super().keepalive or Keepalive(ticks(self.keepalive_interval), ticks(self.hold_time))

    @property
    def has_backups(self) -> bool:
        return self.multipath

    @property
    def recovery_time(self) -> float:
        reconnection = min(2 * max(self.bfd, 1), self.connect_retry) if self.bfd else self.connect_retry
        spreading = _TYPICAL_HOPS * (self.batch_time + self.compute_time + self.advertisement_interval)
        return self.reaction_time + reconnection + self.coalesce_time + spreading

    def leaves_to_chance(self, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
        return silent_faults or (self.multipath and StableRoutes.of(routing_graph, self.as_numbers).has_equal_paths)

    def for_network(self, network: Network) -> Self:
        with under("as_numbers"):
            numbering = resolve(self.as_numbers, network)
            as_numbers(numbering, network)
        timers = {"keepalive_time": self.keepalive_interval, "hold": self.hold_time}
        return self.model_copy(update={**timers, "as_numbers": numbering})

    def for_flows(self, elements: Elements, flows: Flows) -> Self:
        """Under `auto`, share no AS numbers if that would keep some flow from ever being delivered."""
        if self.as_numbers != "auto" or not len(flows) or resolve("auto", elements.network) != "clos":
            return self
        routing_graph = RoutingGraph(elements, flows)
        _check_size(routing_graph)
        if not (lost := _never_delivered(routing_graph, "clos")):
            return self
        warn(f"Each BGP router gets an AS of its own. With the shared numbers of RFC 7938, {lost}.")
        return self.model_copy(update={"as_numbers": "per-node"})

    def check(self, routing_graph: RoutingGraph, silent_faults: bool) -> None:
        network = routing_graph.network
        _check_size(routing_graph)
        if lost := _never_delivered(routing_graph, self.as_numbers):
            raise InputError(
                f"{lost}, because routers that share an AS reject each other's paths. "
                "List only flows between leaves or servers, or write as_numbers: per-node.",
                "as_numbers",
            )
        if len(np.unique(network.cost[~network.is_stub[network.ends].any(axis=1)])) > 1:
            warn("BGP ignores the links' costs, which differ here. It takes the paths with the fewest hops.")
        routing_graph.warn_of_unknown_delays()

    def link_up_time(self, plane: DetectingPlane, link: int, carrier_returned: bool) -> int:
        """Return when a new session is open, and its routers send their tables.

        A running router connects at once when its carrier returns, or when BFD comes up. Otherwise the session waits
        for the next attempt of either end.
        """
        ports, network = (2 * link, 2 * link + 1), plane.routing_graph.network
        if carrier_returned and not all(map(plane.was_just_repaired, network.ends[link])):
            attempt = plane.now + ticks(self.carrier_delay)
        else:
            attempt = min(self._next_attempt(plane, port) for port in ports)
            if self.bfd:
                attempt = min(attempt, super().link_up_time(plane, link, carrier_returned))
        neighbours = max(
            int(plane.takes_part[plane.owner[network.ports(node) ^ 1]].sum()) for node in network.ends[link]
        )
        coalescing = self.coalesce_time + self.coalesce_step * (neighbours + 1)
        return attempt + _HANDSHAKE_TRIPS * int(plane.routing_graph.delays[link]) + ticks(coalescing)

    def _next_attempt(self, plane: DetectingPlane, port: int) -> int:
        """Return when a router next sends a SYN, on a link that has been silent.

        Its attempts count from its start, or from the end of its session. TCP repeats the SYN of each attempt, but
        gives up early once ARP has forgotten the neighbour.
        """
        now, retry = plane.now, ticks(self.connect_retry)
        if plane.was_just_repaired(plane.owner[port]) or plane.port_up[port]:
            return now + ticks(_START_TIMER)
        if (closed := plane.down_since.get(port)) is None:
            return plane.next_packet(port, retry)
        first = closed + ticks(_START_TIMER * (2 if self.bfd else 1))
        if now <= first:
            return first
        began, knows_address = now - (now - first) % retry, now - closed + self.keepalive.timeout < ticks(_ARP_LIFETIME)
        repeats = (began + ticks(offset) for offset in (SYN_TIMES if knows_address else _ARP_TIMES))
        return min(time for time in (*repeats, began + retry) if time >= now)

    def simulate(self, run: Run) -> None:
        plane = DetectingPlane(run, self, has_backups=self.has_backups)
        plane.play(BgpRouters(plane, self, plane.takes_part))


def _check_size(routing_graph: RoutingGraph) -> None:
    network, destinations = routing_graph.network, len(routing_graph.destinations)
    check_cells(network.node_count, destinations, "Take fewer flows.")
    if 2 * (sessions := int((~network.is_stub[network.ends].any(axis=1)).sum())) * destinations > MAX_RIB_ENTRIES:
        raise InputError(
            f"the paths to {destinations:,} destinations at both ends of {sessions:,} BGP sessions are more than "
            f"the limit of {MAX_RIB_ENTRIES:,}. Take fewer flows, as in flows: {{sample: 100}}, or use kind: fixed."
        )


def _never_delivered(routing_graph: RoutingGraph, numbering: str | ByAttribute) -> str | None:
    """Describe the flows that have a path, but that BGP does not deliver even while nothing is down."""
    network, ends = routing_graph.network, routing_graph.flows.ends
    routes, columns = StableRoutes.of(routing_graph, numbering), np.searchsorted(routing_graph.destinations, ends)
    routers = np.where(routes.peering.origin[columns] >= 0, routes.peering.origin[columns], ends)
    has_transit = network.forwards[routers] | (routers == ends)
    if not len(lost := ends[(routes.lacks_route[routers, columns[:, ::-1]] & has_transit).any(axis=1)]):
        return None
    return (
        f"BGP would never deliver {plural(len(lost), 'flow')}, such as {'--'.join(network.names[n] for n in lost[0])}"
    )


class BgpRouters(Protocol):
    """The BGP protocol of one run. All nodes but the stubs speak it, and those in `installs` forward by it."""

    def __init__(self, plane: DetectingPlane, settings: Bgp, installs: Bools) -> None:
        self.plane, routing_graph = plane, plane.routing_graph
        salt = plane.draw_residues("ECMP hash", routing_graph.node_keys[routing_graph.destinations])
        self.speakers = bgp.Speakers.converged(
            StableRoutes.of(routing_graph, settings.as_numbers).ribs(plane.port_up),
            plane.tables,
            bgp.Timers(
                batch=ticks(settings.batch_time),
                compute=ticks(settings.compute_time),
                selection_to_table=ticks(settings.compute_time + settings.install_time),
                advertisement_interval=ticks(settings.advertisement_interval),
                first_retransmission=ticks(MIN_RTO),
                longest_retransmission=ticks(MAX_RTO),
            ),
            bgp.Hashing(
                multipath=settings.multipath,
                link_hash=routing_graph.link_hashes,
                salt=salt,
            ),
            installs=installs,
            delay=routing_graph.delays,
            working=plane.working,
            port_up=plane.port_up,
        )
        self._install_first_tables(installs)
        plane.set_rule_time(installs, settings.rule_time)

    def _install_first_tables(self, installs: Bools) -> None:
        """Give the routers their tables at time 0.

        The data plane starts from tables that deliver all that the intact network can. So a column in which BGP does
        the same is written in place, which is far quicker than an update for each rule.
        """
        plane, tables = self.plane, self.plane.tables
        primary, backup = np.full((2, *tables.fib.shape), NO_LINK, np.int32)
        bgp.fill_tables(self.speakers, primary, backup)
        if (installs == plane.takes_part).all():
            lacks_rule = (primary == NO_LINK) & (plane.routing_graph.intact.via != NO_LINK)
            is_complete = ~lacks_rule[installs].any(axis=0)
            in_place = installs[:, None] & is_complete
            for table in (tables.fib, tables.pending_fib, *[tables.primary] * tables.has_backups):
                np.copyto(table, primary, where=in_place)
            for table in (tables.backup, tables.pending_backup) * tables.has_backups:
                np.copyto(table, backup, where=in_place)
            if is_complete.all():
                return
        for router in np.flatnonzero(installs).tolist():
            install_row(tables, router, primary[router], backup[router], NO_STAMP, 0, plane.initial_cause)

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        bgp.set_port(self.speakers, port, up, self.plane.now, cause)

    def react(self, changes: Sequence[StateChange]) -> None:
        for change in changes:
            if change.previous == UP and change.element in self.plane.elements.nodes:
                bgp.crash(self.speakers, change.element)

    def drain_changed(self, elements: Sequence[int], cause: int) -> None:
        for element in elements:
            bgp.set_drained(self.speakers, element, bool(self.plane.drained[element]), self.plane.now, cause)

    def catch_up(self, until: int) -> None:
        bgp.advance(self.speakers, until)
