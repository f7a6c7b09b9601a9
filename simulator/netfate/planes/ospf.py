"""OSPF in one area, on point-to-point links.

Detection and adjacencies are SimPy processes. What an LSA sets off, from flooding to the update of each router's
table, is played by `kernels.linkstate` on the same clock.
"""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from netfate.arrays import Bools, Ints
from netfate.errors import InputError, under
from netfate.kernels import linkstate
from netfate.kernels.multipath import HASH_PRIME, NextHops, link_loads, pick_all
from netfate.kernels.trees import set_links
from netfate.network.model import Network
from netfate.planes.base import Run
from netfate.planes.ports import MISSES, DetectingPlane, Keepalive, Protocol, Routing
from netfate.planes.routing_graph import RoutingGraph, check_cells
from netfate.settings import Duration, Flag, Period, default
from netfate.units import DURATION, ticks

RETRANSMIT = 5
"""Seconds until an LSA that got lost is sent again: RxmtInterval in RFC 2328."""
MOST_ROUTERS = 10_000
MOST_DATABASE_ENTRIES = 1_000_000_000
_EXCHANGE_TRIPS = 4
"""One-way trips in which new neighbours describe their databases to each other."""


class Ospf(Routing):
    """Every router floods what it sees of its links, and computes its own table from what it has heard."""

    kind: Literal["ospf"]
    hello: Period = default("10s")
    dead: Period | None = None
    """Silence after which a neighbour is given up; by default four hellos."""
    flood_time: Duration = default("1ms")
    """What a router takes to pass an LSA on, on top of the link's delay."""
    spf_delay: Duration = default("0s")
    """From the first news after a quiet time until the SPF starts."""
    spf_hold: Duration = default("50ms")
    """The least time between two SPFs. It grows by this much each time that news arrives within it."""
    spf_max_hold: Duration = default("5s")
    spf_jitter: Duration = default("2ms")
    """An SPF starts up to so much later still, at random. That decides whether it catches both LSAs of a repair."""
    ecmp: Flag = True
    """Traffic is hashed over all next hops of equal cost, and leaves a failed one without waiting for an SPF."""
    lfa: Flag = False
    """Each route has a loop-free alternate, where there is one, to use until the SPF is done."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.dead_interval <= self.hello:
            raise InputError(f"dead must be longer than hello, which is {DURATION.write(self.hello)}.", "dead")
        if self.bfd and MISSES * self.bfd >= self.dead_interval:
            raise InputError("three missed BFD packets must take less than the dead interval.", "bfd")
        if self.spf_hold > self.spf_max_hold:
            raise InputError(
                f"this is more than spf_max_hold, which is {DURATION.write(self.spf_max_hold)}.", "spf_hold"
            )
        return self

    @property
    def dead_interval(self) -> float:
        return self.dead or 4 * self.hello

    @property
    def keepalive(self) -> Keepalive:
        return super().keepalive or Keepalive(ticks(self.hello), ticks(self.dead_interval))

    @property
    def has_backups(self) -> bool:
        return self.ecmp or self.lfa

    def leaves_to_chance(self, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
        return silent_faults or (self.ecmp and link_loads(routing_graph.intact, routing_graph.sends)[1])

    @property
    def recovery_time(self) -> float:
        return self.reaction_time + self.hello + self.spf_delay + self.spf_hold

    def for_network(self, network: Network) -> Self:
        return self.model_copy(update={"dead": self.dead_interval})

    def check(self, routing_graph: RoutingGraph, silent_faults: bool) -> None:
        routers, links = int((~routing_graph.network.is_stub).sum()), routing_graph.network.link_count
        if routers > MOST_ROUTERS or routers * links > MOST_DATABASE_ENTRIES:
            raise InputError(
                f"an OSPF area of {routers:,} routers and {links:,} links is past the limit of {MOST_ROUTERS:,} "
                f"routers and {MOST_DATABASE_ENTRIES:,} routers times links. Use kind: fixed."
            )
        if self.lfa:
            with under("lfa"):
                check_cells(routing_graph.network.node_count, routers, "Leave lfa out.")
        routing_graph.warn_of_unknown_delays()

    def back_in_use(self, plane: DetectingPlane, link: int, carrier_returned: bool) -> int:
        """Neighbours are adjacent once a hello has answered a hello, and they have compared databases.

        When a carrier returns, both send a hello at once. These cross, so the answer is a whole interval away.
        """
        if carrier_returned:
            answered = plane.now + ticks(self.carrier_delay) + ticks(self.hello)
        else:
            answered = plane.heard_both_ways(link, ticks(self.hello))
        return answered + _EXCHANGE_TRIPS * (int(plane.routing_graph.delays[link]) + ticks(self.flood_time))

    def simulate(self, run: Run) -> None:
        plane = DetectingPlane(run, self, has_backups=self.has_backups)
        plane.play(Routers(plane, self, plane.takes_part))


class Routers(Protocol):
    """All nodes flood LSAs, and those that `compute` make their tables from them."""

    def __init__(
        self, plane: DetectingPlane, settings: Ospf, compute: Bools, uplinks: linkstate.Uplinks | None = None
    ) -> None:
        self.plane, routing_graph, tables = plane, plane.routing_graph, plane.tables
        hops, nodes = _next_hops(plane, settings), len(compute)
        if settings.has_backups:
            pick_all(hops, compute, tables.primary, tables.backup)
            tables.in_use[compute] = tables.promised[compute] = tables.primary[compute]
            tables.promised_backup[compute] = tables.backup[compute]
        for trees in (hops.routes, hops.between):
            set_links(trees, plane.links_up)
        self.area = linkstate.Area.converged(
            hops,
            tables,
            linkstate.Timers(
                retransmit=ticks(RETRANSMIT),
                spf_delay=ticks(settings.spf_delay),
                spf_jitter=ticks(settings.spf_jitter),
                spf_hold=ticks(settings.spf_hold),
                spf_max_hold=ticks(settings.spf_max_hold),
                spf_to_table=ticks(settings.compute_time + settings.install_time),
            ),
            is_router=plane.takes_part,
            computes=compute,
            uplinks=uplinks or linkstate.Uplinks(np.full(nodes, -1, np.int64), np.empty((nodes, 0), np.int64)),
            hop_time=routing_graph.delays + ticks(settings.flood_time),
            link_key=routing_graph.link_keys.astype(np.int64),
            chance=_hash_numbers(plane, "SPF jitter", routing_graph.node_keys),
            working=plane.working,
            port_up=plane.port_up.reshape(-1, 2),
        )
        if not plane.port_up.all():
            for router in np.flatnonzero(compute).tolist():
                linkstate.update_table(self.area, router, 0, plane.first_cause)
        plane.pace(compute, settings.rule_time)

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        """The router floods a new LSA."""
        linkstate.set_port(self.area, port // 2, port % 2, up, self.plane.now, cause)

    def catch_up(self, until: int) -> None:
        linkstate.advance(self.area, until)


def _hash_numbers(plane: DetectingPlane, purpose: str, keys: Ints) -> Ints:
    return (plane.run.streams.uniform(purpose, keys) * (HASH_PRIME - 1)).astype(np.int64) + 1


def _next_hops(plane: DetectingPlane, settings: Ospf) -> NextHops:
    """The routers' hashes are drawn anew for each run."""
    routing_graph, columns = plane.routing_graph, len(plane.routing_graph.destinations)
    return NextHops(
        routes=routing_graph.intact.copy(),
        ecmp=settings.ecmp,
        link_hash=((routing_graph.link_keys >> np.uint64(33)) % np.uint64(HASH_PRIME)).astype(np.int64),
        salt=_hash_numbers(plane, "ECMP hash", routing_graph.node_keys[routing_graph.destinations]),
        lfa=settings.lfa,
        between=routing_graph.between_routers.copy() if settings.lfa else routing_graph.trees([]),
        tree_of=np.cumsum(plane.takes_part, dtype=np.int64) - 1,
        primary=np.empty(columns, np.int32),
        backup=np.empty(columns, np.int32),
        rank=np.empty((2, columns), np.int64),
        equal=np.empty(columns, np.int64),
    )
