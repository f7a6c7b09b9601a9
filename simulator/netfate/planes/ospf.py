"""OSPF in one area, on point-to-point links.

Detection and adjacencies are SimPy processes. `kernels.linkstate` simulates all that an LSA causes, from flooding to
the update of each router's table, on the same clock.
"""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from netfate.arrays import Bools, Ints
from netfate.errors import InputError, under
from netfate.kernels import linkstate
from netfate.kernels.multipath import HASH_PRIME, NextHops, link_loads, select_all_next_hops
from netfate.kernels.tables import NO_CONTROLLER
from netfate.kernels.trees import set_links
from netfate.network.model import Network
from netfate.planes.base import Run
from netfate.planes.detection import DETECT_MULTIPLIER, DetectingPlane, Keepalive, Protocol, Routing
from netfate.planes.routing_graph import RoutingGraph, check_cells
from netfate.settings import Duration, Flag, Period, default
from netfate.units import DURATION, ticks

RETRANSMIT = 5
"""The seconds until a lost LSA is sent again, which is RxmtInterval in RFC 2328."""
MAX_ROUTERS = 10_000
MAX_LSDB_ENTRIES = 1_000_000_000
"""The limit on the number of routers times the number of links."""
_HASH_SHIFT = 33
"""The ECMP hash uses the bits of a link's key from this one up."""
_EXCHANGE_TRIPS = 4
"""The number of one-way trips in which new neighbours describe their databases to each other."""


class Ospf(Routing):
    """Every router floods the state of its links, and computes its table from its link-state database."""

    kind: Literal["ospf"]
    hello: Period = default("10s")
    """The interval of hello packets."""
    dead: Period | None = None
    """The silence after which a neighbour is declared down. The default is four hello intervals."""
    flood_time: Duration = default("1ms")
    """The time that a router takes to pass an LSA on, in addition to the link's delay."""
    spf_delay: Duration = default("0s")
    """The time from the first new LSA after a quiet period until the SPF computation starts."""
    spf_hold: Duration = default("50ms")
    """The minimum time between two SPF computations. The hold time grows by this much whenever an SPF waits for it."""
    spf_max_hold: Duration = default("5s")
    """The limit to which the hold time can grow."""
    spf_jitter: Duration = default("2ms")
    """The maximum random delay that is added to each SPF. It decides whether an SPF sees both LSAs of a repair."""
    ecmp: Flag = True
    """Whether traffic is hashed over all next hops of equal cost, and leaves a failed one without waiting for an SPF.
    """
    lfa: Flag = False
    """Whether each route has a loop-free alternate, where one exists, to use until the SPF is done."""

    @model_validator(mode="after")
    def _check_timers(self) -> Self:
        if self.dead_interval <= self.hello:
            raise InputError(f"dead must be longer than hello, which is {DURATION.write(self.hello)}.", "dead")
        if self.bfd and DETECT_MULTIPLIER * self.bfd >= self.dead_interval:
            raise InputError("three missed BFD packets must take less than the dead interval.", "bfd")
        if self.spf_hold > self.spf_max_hold:
            raise InputError(
                f"this is more than spf_max_hold, which is {DURATION.write(self.spf_max_hold)}.", "spf_hold"
            )
        return self

    @property
    def dead_interval(self) -> float:
        """The dead interval in seconds, with its default filled in."""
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
        if routers > MAX_ROUTERS or routers * links > MAX_LSDB_ENTRIES:
            raise InputError(
                f"an OSPF area of {routers:,} routers and {links:,} links is past the limit of {MAX_ROUTERS:,} "
                f"routers and {MAX_LSDB_ENTRIES:,} routers times links. Use kind: fixed."
            )
        if self.lfa:
            with under("lfa"):
                check_cells(routing_graph.network.node_count, routers, "Leave lfa out.")
        routing_graph.warn_of_unknown_delays()

    def link_up_time(self, plane: DetectingPlane, link: int, carrier_returned: bool) -> int:
        """Return when the neighbours are adjacent: a hello has answered a hello, and they have compared databases.

        When a carrier returns, both send a hello at once. These hellos cross, so the answer takes a whole interval.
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
    """The OSPF protocol of one run.

    All nodes but the stubs flood LSAs, and those in `runs_spf` compute their tables.
    """

    def __init__(
        self, plane: DetectingPlane, settings: Ospf, runs_spf: Bools, uplinks: linkstate.Uplinks | None = None
    ) -> None:
        self.plane, routing_graph, tables = plane, plane.routing_graph, plane.tables
        hops, nodes = _next_hops(plane, settings), len(runs_spf)
        if settings.has_backups:
            select_all_next_hops(hops, runs_spf, tables.primary, tables.backup)
            tables.fib[runs_spf] = tables.pending_fib[runs_spf] = tables.primary[runs_spf]
            tables.pending_backup[runs_spf] = tables.backup[runs_spf]
        for trees in (hops.routes, hops.router_trees):
            set_links(trees, plane.links_up)
        if uplinks is None:
            uplinks = linkstate.Uplinks(np.full(nodes, NO_CONTROLLER, np.int64), np.empty((nodes, 0), np.int64))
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
            runs_spf=runs_spf,
            uplinks=uplinks,
            hop_time=routing_graph.delays + ticks(settings.flood_time),
            link_key=routing_graph.link_keys.astype(np.int64),
            rng_state=_draw_residues(plane, "SPF jitter", routing_graph.node_keys),
            working=plane.working,
            port_up=plane.port_up.reshape(-1, 2),
        )
        if not plane.port_up.all():
            for router in np.flatnonzero(runs_spf).tolist():
                linkstate.update_table(self.area, router, 0, plane.initial_cause)
        plane.set_rule_time(runs_spf, settings.rule_time)

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        """Let the port's router flood a new LSA."""
        linkstate.set_port(self.area, port // 2, port % 2, up, self.plane.now, cause)

    def catch_up(self, until: int) -> None:
        linkstate.advance(self.area, until)


def _draw_residues(plane: DetectingPlane, purpose: str, keys: Ints) -> Ints:
    """Draw for each key a random integer from 1 to `HASH_PRIME - 1`."""
    return (plane.run.streams.uniform(purpose, keys) * (HASH_PRIME - 1)).astype(np.int64) + 1


def _next_hops(plane: DetectingPlane, settings: Ospf) -> NextHops:
    """Prepare the selection of next hops for one run. The ECMP hashes are drawn anew for each run."""
    routing_graph, columns = plane.routing_graph, len(plane.routing_graph.destinations)
    return NextHops(
        routes=routing_graph.intact.copy(),
        ecmp=settings.ecmp,
        link_hash=((routing_graph.link_keys >> np.uint64(_HASH_SHIFT)) % np.uint64(HASH_PRIME)).astype(np.int64),
        salt=_draw_residues(plane, "ECMP hash", routing_graph.node_keys[routing_graph.destinations]),
        lfa=settings.lfa,
        router_trees=routing_graph.router_trees.copy() if settings.lfa else routing_graph.trees([]),
        tree_of=np.cumsum(plane.takes_part, dtype=np.int64) - 1,
        primary=np.empty(columns, np.int32),
        backup=np.empty(columns, np.int32),
        best_hash=np.empty((2, columns), np.int64),
        equal_columns=np.empty(columns, np.int64),
    )
