"""The state of the routers of one link-state area. `linkstate.py` floods, and `spf.py` computes. Times are in ticks.

The terms are those of OSPF. In IS-IS an LSA is called an LSP.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import Record, kernel
from netfate.kernels.heap import INFINITY, Heap, pop, push
from netfate.kernels.multipath import TIE_BITS
from netfate.kernels.next_hops import NextHops
from netfate.kernels.tables import Tables
from netfate.kernels.throttle import Throttle
from netfate.kernels.ti_lfa import Repair

NOT_A_ROUTER = -1
GENERATION, CARRIER, ARRIVAL, REPORT, REQUEST, SPF, RELEASE = range(7)
"""The kinds of event, in their order within an instant. So a router reads its messages before it computes."""
_KIND_SHIFT = 60
"""An event's order packs its kind from this bit up, and below it the LSA or the node."""
WITHDRAWN, MAX_METRIC, OVERLOADED, LINK_DRAINED = 1, 4, 16, 64
"""The flags with which an LSA describes a port. In the state of a link, those of its second end are one bit higher."""
BOTH_ENDS = 3
"""A flag times this is the mask of that flag at both ends of a link."""
SYNCHRONISED, BLANK, OUTNUMBERED = range(3)
"""The stages of a restart: over, with an empty LSDB, and with an own LSA that is older than the neighbours' copy."""
DUE_SLOTS = 2
"""How many floods at once can skip their superfluous copies. A failure starts one at each end of the link."""
_INITIAL_LSA_SPACE = 1024


class Timers(NamedTuple):
    """The timers of a link-state protocol.

    `spf_to_table` is the time from the start of an SPF until the first rule changes, and `min_arrival` MinLSArrival.
    `early_carrier` and `late_carrier` are the times from a link's repair until its two ends act on their carrier.
    """

    retransmit: int
    min_arrival: int
    generation: Throttle
    spf: Throttle
    spf_jitter: int
    spf_to_table: int
    local_delay: int
    early_carrier: int
    late_carrier: int
    like_isisd: bool


@dataclass(eq=False)
class Isisd(Record):
    """The further state of routers that behave like FRR's isisd. It is empty for all others."""

    withdrawn: Ints
    """The `WITHDRAWN` flags of each link in each router's LSDB, of shape (routers, links)."""
    is_known: Bools
    """Whether each router holds an LSP of each origin, of shape (routers, origins)."""
    clock_phase: Ints
    """For each router, a time at which each of its two clocks counts a second."""
    csnp_phase: Ints
    """For each end of each link, a time at which the neighbour's description of its database arrives."""
    last_request: Ints
    """For each router, when it last had a reason for a new LSP."""
    started_at: Ints
    synchronised_at: Ints
    """For each router that has restarted, when it will have exchanged databases, or `INFINITY`."""
    distance: Ints
    """Scratch space, for each node."""

    @classmethod
    def converged(cls, views: Ints, clock_phase: Ints, csnp_phase: Ints, nodes: int) -> "Isisd":
        """Create the state of as many routers as `clock_phase` has rows."""
        routers = len(clock_phase)
        last_request, started_at, synchronised_at = (np.full(routers, INFINITY, np.int64) for _ in range(3))
        return cls(
            withdrawn=views[:routers].copy(),
            is_known=np.ones((routers, routers), bool),
            clock_phase=clock_phase,
            csnp_phase=csnp_phase,
            last_request=last_request,
            started_at=started_at,
            synchronised_at=synchronised_at,
            distance=np.empty(nodes, np.int64),
        )


class Uplinks(NamedTuple):
    """The paths by which the SDN switches of a hybrid plane pass LSAs on to their controllers."""

    master: Ints
    """For each node, the controller that it obeys, or a negative number. `Control` keeps this array up to date."""
    delay: Ints
    """The delay from each node to each controller, of shape (nodes, controllers)."""


class Links(NamedTuple):
    """What is constant about each link."""

    hop_time: Ints
    """The time in which an LSA crosses the link and is processed."""
    key: Ints
    """A pseudo-random 64-bit key."""
    weight: Ints
    """The weight while no end is drained."""
    drain_penalty: int
    overload_penalty: int


@dataclass(eq=False)
class Area(Record):
    """The state of all routers. A router uses a link only while both its ends advertise it.

    A router's view is the state of every link according to its LSDB.
    """

    hops: NextHops
    """The trees that all routers share. They are repaired to fit a router's view when that router runs an SPF."""
    routes_view: Ints
    """The view that the trees fit now."""
    routes_hash: int
    stale: Ints
    """For each node, a bit set of the destinations to which its next hops may differ from those in the trees."""
    costs: Ints
    """Under ECMP, the cost from each node to each destination for which `stale` allows already."""
    tables: Tables
    timers: Timers
    links: Links
    router_of: Ints
    """For each node, its index among the routers, or `NOT_A_ROUTER`."""
    runs_spf: Bools
    """For each node, whether it computes its table. The other routers are SDN switches, which only flood."""
    uplinks: Uplinks
    controller_lsdb: Ints
    """The newest LSA of each origin that has reached each controller, of shape (controllers, routers)."""
    working: Bools
    """For each element, whether it works. The nodes come first, and then the links. The plane updates this array."""
    drained: Bools
    """For each node and then each link, whether it is drained. The plane updates this array."""
    drained_node_flag: int
    """The flag with which a drained router describes its ports."""
    port_up: Bools
    """Whether each end has a link up, of shape (links, 2). A router's LSA is a snapshot of its ports."""
    adjacent_since: Ints
    """For each link, the time from which its ends' timers of retransmission count: just before they became adjacent."""
    lsas: Ints
    """All LSAs so far, end to end up to `lsas_end`. Each has a header, and the flags of each port of its origin.

    An LSA is known by its offset, which is also its sequence number. The offset 0 stands for every router's initial
    LSA.
    """
    lsas_end: int
    lsa_count: int
    lsdb: Ints
    """The newest LSA that each router holds of each origin, of shape (origins, routers)."""
    received_at: Ints
    """When each router stored that LSA. It is empty without a `min_arrival`."""
    restart: Ints
    """For each router, the stage of its restart. That matters only under MinLSArrival, or to isisd."""
    renumbered: Ints
    """For each router, the LSA with which it has ended its last restart, and when, of shape (routers, 2)."""
    request_at: Ints
    """For each end of each link that is still loading LSAs, when it asks for them again. Otherwise it is `INFINITY`."""
    due: Ints
    """An LSA that is sure to reach a router, and when, of shape (`DUE_SLOTS`, routers, 2). No later copy is sent."""
    views: Ints
    """Each router's view, of shape (routers, links)."""
    view_hash: Ints
    """For each router, the Zobrist hash of its view. That of the intact network is 0."""
    table_views: Ints
    """Each router's view at its last SPF, for which it has its backups. It is empty without fast reroute."""
    ti_lfa: bool
    repair: Repair
    release_at: Ints
    """For each router, the end of its local delay, or `INFINITY`."""
    generation_cause: Ints
    """For each router, the cause of the LSA that it is waiting to originate, or a negative number."""
    last_generation: Ints
    generation_state: Ints
    spf_at: Ints
    """For each router, the time of its next SPF, or `INFINITY`."""
    spf_queued: Bools
    """For each router, whether that SPF is among the events. One that will change nothing only moves the timers."""
    spf_cause: Ints
    """For each router, the cause of the last change of its view."""
    last_spf: Ints
    spf_state: Ints
    rng_state: Ints
    """For each node, the state of the Lehmer generator that draws its SPF jitter."""
    isisd: Isisd
    events: Heap

    @classmethod
    def converged(
        cls,
        hops: NextHops,
        tables: Tables,
        timers: Timers,
        links: Links,
        uplinks: Uplinks,
        *,
        is_router: Bools,
        runs_spf: Bools,
        working: Bools,
        drained: Bools,
        port_up: Bools,
        rng_state: Ints,
        drained_node_flag: int,
        ti_lfa: bool,
        clock_phase: Ints,
        csnp_phase: Ints,
    ) -> "Area":
        """Create an area in which every router knows `port_up`. The trees and the tables are of the intact network."""
        routers = int(is_router.sum())
        view = (WITHDRAWN * (~port_up[:, 0] + 2 * ~port_up[:, 1])).astype(np.uint8)
        views = np.tile(view, (routers, 1))

        def per_router(value: int) -> Ints:
            return np.full(routers, value, np.int64)

        return cls(
            hops=hops,
            routes_view=np.zeros_like(view),
            routes_hash=0,
            stale=np.zeros_like(hops.routes.changed),
            costs=hops.routes.distance[: None if hops.ecmp else 0] >> TIE_BITS,
            tables=tables,
            timers=timers,
            links=links,
            router_of=np.where(is_router, np.cumsum(is_router, dtype=np.int64) - 1, NOT_A_ROUTER),
            runs_spf=runs_spf,
            uplinks=uplinks,
            controller_lsdb=np.zeros((uplinks.delay.shape[1], routers), np.int64),
            working=working,
            drained=drained,
            drained_node_flag=drained_node_flag,
            port_up=port_up.copy(),
            adjacent_since=-(links.key % timers.retransmit),
            lsas=np.empty(_INITIAL_LSA_SPACE, np.int64),
            lsas_end=1,
            lsa_count=0,
            lsdb=np.zeros((routers, routers), np.int64),
            received_at=np.full((routers, routers) if timers.min_arrival else (0, 0), -INFINITY, np.int64),
            restart=per_router(SYNCHRONISED),
            renumbered=np.full((routers, 2), -INFINITY, np.int64),
            request_at=np.full(port_up.shape, INFINITY, np.int64),
            due=np.zeros((DUE_SLOTS, routers, 2), np.int64),
            views=views,
            view_hash=per_router(int(np.bitwise_xor.reduce(links.key[view > 0]))),
            table_views=(views if hops.lfa or ti_lfa else views[:0]).copy(),
            ti_lfa=ti_lfa,
            repair=Repair.for_nodes(len(is_router)),
            release_at=per_router(INFINITY),
            generation_cause=per_router(-1),
            last_generation=per_router(-INFINITY),
            generation_state=per_router(timers.generation.hold),
            spf_at=per_router(INFINITY),
            spf_queued=np.zeros(routers, bool),
            spf_cause=per_router(0),
            last_spf=per_router(-INFINITY),
            spf_state=per_router(timers.spf.hold),
            rng_state=rng_state,
            isisd=Isisd.converged(views, clock_phase, csnp_phase, len(is_router)),
            events=Heap(),
        )


@kernel
def link_hash(key: int, state: int) -> int:
    """Return a link's part of the hash of a view. Once an end has withdrawn the link, the other flags do not count."""
    if state & WITHDRAWN * BOTH_ENDS:
        return key
    return key * (2 * state + 1) if state else 0


@kernel
def push_message(events: Heap, time: int, kind: int, node: int, way: int, lsa: int) -> None:
    """Schedule an LSA's `ARRIVAL` at a node over a link, or its `REPORT` from a node to a controller."""
    push(events, time, kind << _KIND_SHIFT | lsa, node, way, lsa)


@kernel
def push_timer(events: Heap, time: int, kind: int, node: int) -> None:
    """Schedule a node's timer.

    That is its `GENERATION` of an LSA, the return of a `CARRIER`, its next `REQUEST` for LSAs, its `SPF`, or the
    `RELEASE` of the routes that it holds back.
    """
    push(events, time, kind << _KIND_SHIFT | node, node, node, node)


@kernel
def pop_event(events: Heap) -> tuple[int, int, int, int, int]:
    """Remove the earliest event, and return its time, kind and node, and a message's link or controller and LSA."""
    time, order, node, way, lsa = pop(events)
    return time, order >> _KIND_SHIFT, node, way, lsa
