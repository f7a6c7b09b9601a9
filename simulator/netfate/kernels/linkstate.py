"""The routers of one link-state area: flooding, link-state databases (LSDBs), SPF throttling and table updates.

One failure causes several hundred messages and timers. That is too many to make each a SimPy event, so they wait in a
separate heap. They are still simulated one by one, and `advance` can stop at any instant, even in the middle of a
flood. All times are in ticks.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.heap import INFINITY, UNUSED, Heap, min_key, pop, push
from netfate.kernels.multipath import HASH_PRIME, NextHops, select_next_hops
from netfate.kernels.tables import Tables, install_row
from netfate.kernels.trees import set_links

NOT_A_ROUTER = -1
NO_LSA = -1
_ARRIVAL, _REPORT, _SPF = 0, 1, 2
"""The kinds of event, in their order within an instant. So a router reads its messages before it computes."""
_KIND_SHIFT = 60
"""An event's order packs its kind from this bit up, and below it the LSA or, for an SPF, the node."""
_ORIGIN, _CAUSE, _HEADER = 0, 1, 2
"""The offsets within an LSA of its origin and its cause, and the length of this header. The ports' flags follow."""
_END_0, _END_1, _BOTH_ENDS = 1, 2, 3
"""The bits of `Area.withdrawn`."""
_STAMP_MASK = INFINITY - 1
"""The bits of a view's hash that serve as the stamp of a table. A stamp must not be negative."""
_LEHMER_MULTIPLIER = 48_271
"""The multiplier of the MINSTD generator, whose modulus is `HASH_PRIME`."""
_INITIAL_LSA_SPACE = 1024


class Timers(NamedTuple):
    """The timers of OSPF, in ticks.

    `spf_to_table` is the time from the start of an SPF until the first rule changes.
    """

    retransmit: int
    spf_delay: int
    spf_jitter: int
    spf_hold: int
    spf_max_hold: int
    spf_to_table: int


class Uplinks(NamedTuple):
    """The paths by which the SDN switches of a hybrid plane pass LSAs on to their controllers."""

    master: Ints
    """For each node, the controller that it obeys, or a negative number. `Control` keeps this array up to date."""
    delay: Ints
    """The delay from each node to each controller, of shape (nodes, controllers)."""


@dataclass(eq=False)
class Area(Record):
    """The state of all routers. A router uses a link only while both its ends advertise it.

    A router's view is the set of such links according to its LSDB.
    """

    hops: NextHops
    """The trees that all routers share. They are repaired to fit a router's view when that router runs an SPF."""
    routes_hash: int
    """The hash of the view that the trees fit now."""
    tables: Tables
    timers: Timers
    router_of: Ints
    """For each node, its index among the routers, or `NOT_A_ROUTER`."""
    runs_spf: Bools
    """For each node, whether it computes its table. The other routers are SDN switches, which only flood."""
    master: Ints
    """The array `Uplinks.master`."""
    uplink_delay: Ints
    """The array `Uplinks.delay`."""
    controller_lsdb: Ints
    """The newest LSA of each origin that has reached each controller, of shape (controllers, routers)."""
    hop_time: Ints
    """For each link, the time in which an LSA crosses it and is processed."""
    working: Bools
    """For each element, whether it works. The nodes come first, and then the links. The plane updates this array."""
    port_up: Bools
    """Whether each end has a link up, of shape (links, 2). A router's LSA is a snapshot of its ports."""
    lsas: Ints
    """All LSAs so far, end to end up to `lsas_end`. Each has a header, and a flag for each port of its origin.

    An LSA is known by its offset, which is also its sequence number. The offset 0 stands for every router's initial
    LSA.
    """
    lsas_end: int
    lsdb: Ints
    """The newest LSA that each router holds of each origin, of shape (routers, routers)."""
    withdrawn: Ints
    """A bit for each end that does not advertise a link, according to each LSDB. The shape is (routers, links)."""
    link_key: Ints
    """A pseudo-random 64-bit key for each link."""
    view_hash: Ints
    """For each router, the Zobrist hash of its view: the exclusive or of the keys of the links that are down."""
    view_links: Bools
    """Scratch space for one router's view."""
    spf_pending: Bools
    """For each router, whether an SPF is scheduled."""
    spf_cause: Ints
    """For each router, the cause of the last change of its view."""
    last_spf: Ints
    """For each router, the time of its last SPF."""
    hold: Ints
    """For each router, the present hold time between two SPFs."""
    rng_state: Ints
    """For each node, the state of the Lehmer generator that draws its SPF jitter."""
    events: Heap

    @classmethod
    def converged(
        cls,
        hops: NextHops,
        tables: Tables,
        timers: Timers,
        is_router: Bools,
        runs_spf: Bools,
        uplinks: Uplinks,
        hop_time: Ints,
        link_key: Ints,
        rng_state: Ints,
        working: Bools,
        port_up: Bools,
    ) -> "Area":
        """Create an area in which every router knows `port_up`. The trees of `hops` must already fit these ports."""
        routers = int(is_router.sum())
        withdrawn = (_END_0 * ~port_up[:, 0] + _END_1 * ~port_up[:, 1]).astype(np.uint8)
        view_hash = int(np.bitwise_xor.reduce(link_key[withdrawn > 0]))
        return cls(
            hops=hops,
            routes_hash=view_hash,
            tables=tables,
            timers=timers,
            router_of=np.where(is_router, np.cumsum(is_router, dtype=np.int64) - 1, NOT_A_ROUTER),
            runs_spf=runs_spf,
            master=uplinks.master,
            uplink_delay=uplinks.delay,
            controller_lsdb=np.zeros((uplinks.delay.shape[1], routers), np.int64),
            hop_time=hop_time,
            working=working,
            port_up=port_up.copy(),
            lsas=np.empty(_INITIAL_LSA_SPACE, np.int64),
            lsas_end=1,
            lsdb=np.zeros((routers, routers), np.int64),
            withdrawn=np.tile(withdrawn, (routers, 1)),
            link_key=link_key,
            view_hash=np.full(routers, view_hash, np.int64),
            view_links=np.empty(len(port_up), bool),
            spf_pending=np.zeros(routers, bool),
            spf_cause=np.zeros(routers, np.int64),
            last_spf=np.full(routers, -INFINITY, np.int64),
            hold=np.full(routers, timers.spf_hold, np.int64),
            rng_state=rng_state,
            events=Heap(),
        )


@kernel
def _push_arrival(events: Heap, time: int, node: int, link: int, lsa: int) -> None:
    """Schedule the arrival of an LSA at a node, over a link."""
    push(events, time, _ARRIVAL << _KIND_SHIFT | lsa, node, link, lsa)


@kernel
def _push_report(events: Heap, time: int, node: int, controller: int, lsa: int) -> None:
    """Schedule the arrival at a controller of an LSA that a node has passed on."""
    push(events, time, _REPORT << _KIND_SHIFT | lsa, node, controller, lsa)


@kernel
def _push_spf(events: Heap, time: int, node: int) -> None:
    """Schedule the start of a node's SPF computation."""
    push(events, time, _SPF << _KIND_SHIFT | node, node, UNUSED, UNUSED)


@kernel
def _pop_event(events: Heap) -> tuple[int, int, int, int, int]:
    """Remove the earliest event, and return its time, kind, node, link or controller, and LSA."""
    time, order, node, link_or_controller, lsa = pop(events)
    return time, order >> _KIND_SHIFT, node, link_or_controller, lsa


@kernel
def _schedule_spf(area: Area, node: int, now: int) -> None:
    """Schedule a router's SPF. Within the hold time of the last SPF, it waits and lengthens the next hold time."""
    router, timers = area.router_of[node], area.timers
    elapsed, hold, wait = now - area.last_spf[router], area.hold[router], timers.spf_delay
    if elapsed < hold:
        wait = max(wait, hold - elapsed)
        area.hold[router] = min(hold + timers.spf_hold, timers.spf_max_hold)
    else:
        area.hold[router] = timers.spf_hold
    area.spf_pending[router] = True
    area.rng_state[node] = area.rng_state[node] * _LEHMER_MULTIPLIER % HASH_PRIME
    wait += int(area.rng_state[node] / HASH_PRIME * timers.spf_jitter)
    _push_spf(area.events, now + wait, node)


@kernel
def _install_lsa(area: Area, node: int, lsa: int, now: int) -> None:
    """Store a newer LSA in a router's LSDB and flood it. Then schedule an SPF, or report it to the controller."""
    graph, lsas, router_of, lsdb, withdrawn = (
        area.hops.routes.graph,
        area.lsas,
        area.router_of,
        area.lsdb,
        area.withdrawn,
    )
    indptr, peers, links, ends = graph.indptr, graph.peer, graph.link, graph.ends
    port_up, hop_time, events = area.port_up, area.hop_time, area.events
    router, origin = router_of[node], lsas[lsa + _ORIGIN]
    lsdb[router, router_of[origin]] = lsa
    for slot in range(indptr[origin], indptr[origin + 1]):
        link = links[slot]
        bit, before = _END_0 if ends[link, 0] == origin else _END_1, withdrawn[router, link]
        advertised = lsas[lsa + _HEADER + slot - indptr[origin]]
        after = before & (_BOTH_ENDS - bit) if advertised else before | bit
        withdrawn[router, link] = after
        if (before == 0) != (after == 0):
            area.view_hash[router] ^= area.link_key[link]
            area.spf_cause[router] = lsas[lsa + _CAUSE]
    for slot in range(indptr[node], indptr[node + 1]):
        peer, link = peers[slot], links[slot]
        if (
            router_of[peer] != NOT_A_ROUTER
            and port_up[link, 0]
            and port_up[link, 1]
            and lsdb[router_of[peer], router_of[origin]] < lsa
        ):
            _push_arrival(events, now + hop_time[link], peer, link, lsa)
    if area.runs_spf[node]:
        if not area.spf_pending[router]:
            _schedule_spf(area, node, now)
    elif area.runs_spf[origin] and area.master[node] >= 0:
        controller = area.master[node]
        _push_report(events, now + area.uplink_delay[node, controller], node, controller, lsa)


@kernel
def _run_spf(area: Area, node: int, now: int) -> None:
    """Compute a router's routes from its LSDB, and queue the changes of its table."""
    router = area.router_of[node]
    area.spf_pending[router] = False
    if not area.working[node]:
        return
    area.last_spf[router] = now
    hops, tables = area.hops, area.tables
    if tables.has_backups and tables.pending_stamp[node] == area.view_hash[router] & _STAMP_MASK:
        return  # the router's view is unchanged, so the trees need not be repaired for it
    if area.view_hash[router] != area.routes_hash:
        view, withdrawn = area.view_links, area.withdrawn
        for link in range(len(view)):
            view[link] = withdrawn[router, link] == 0
        set_links(hops.routes, view)
        if hops.lfa:
            set_links(hops.router_trees, view)
        area.routes_hash = area.view_hash[router]
    update_table(area, node, now + area.timers.spf_to_table, area.spf_cause[router])


@kernel
def update_table(area: Area, node: int, when: int, cause: int) -> None:
    """Queue a router's table according to the trees as they are now, unless that table is already pending."""
    hops, tables = area.hops, area.tables
    stamp = area.routes_hash & _STAMP_MASK if tables.has_backups else hops.routes.revision[node]
    if tables.pending_stamp[node] != stamp:
        select_next_hops(hops, node)
        install_row(tables, node, hops.primary, hops.backup, stamp, when, cause)


@kernel
def advance(area: Area, until: int) -> tuple[int, int, int]:
    """Simulate the messages and timers that come before `until`, and return `(until, NO_LSA, NO_LSA)`.

    If a new LSA reaches a controller first, stop there, and return the time, the controller and the LSA.
    """
    events, router_of, lsdb, port_up, working = area.events, area.router_of, area.lsdb, area.port_up, area.working
    while min_key(events) < until:
        now, kind, node, link_or_controller, lsa = _pop_event(events)
        if kind == _SPF:
            _run_spf(area, node, now)
        elif kind == _REPORT:
            controller, origin = link_or_controller, router_of[area.lsas[lsa + _ORIGIN]]
            if area.master[node] == controller and area.controller_lsdb[controller, origin] < lsa:
                area.controller_lsdb[controller, origin] = lsa
                return now, controller, lsa
        else:
            link = link_or_controller
            if (
                port_up[link, 0]
                and port_up[link, 1]
                and lsdb[router_of[node], router_of[area.lsas[lsa + _ORIGIN]]] < lsa
            ):
                if working[len(router_of) + link]:
                    _install_lsa(area, node, lsa, now)
                else:
                    _push_arrival(events, now + area.timers.retransmit, node, link, lsa)
    return until, wide(NO_LSA), wide(NO_LSA)


@kernel
def is_idle(area: Area) -> bool:
    """Return whether no message or timer is waiting."""
    return area.events.size == 0


@kernel
def read_lsa(area: Area, lsa: int) -> tuple[int, int, Ints]:
    """Return an LSA's origin, its cause, and a flag for each of the origin's ports that says whether it is up."""
    origin, indptr = area.lsas[lsa + _ORIGIN], area.hops.routes.graph.indptr
    flags, degree = lsa + _HEADER, indptr[origin + 1] - indptr[origin]
    return origin, area.lsas[lsa + _CAUSE], area.lsas[flags : flags + degree]


@kernel
def _originate(area: Area, node: int, now: int, cause: int) -> None:
    """Create and flood a new LSA with the present state of a router's ports."""
    graph, lsa = area.hops.routes.graph, area.lsas_end
    first_slot, degree = graph.indptr[node], graph.indptr[node + 1] - graph.indptr[node]
    area.lsas_end += _HEADER + degree
    if area.lsas_end > len(area.lsas):
        larger = np.empty(2 * area.lsas_end, np.int64)
        for index in range(lsa):
            larger[index] = area.lsas[index]
        area.lsas = larger
    area.lsas[lsa + _ORIGIN], area.lsas[lsa + _CAUSE] = node, cause
    for port in range(degree):
        link = graph.link[first_slot + port]
        area.lsas[lsa + _HEADER + port] = area.port_up[link, 0 if graph.ends[link, 0] == node else 1]
    _install_lsa(area, node, lsa, now)


@kernel
def set_port(area: Area, link: int, side: int, up: bool, now: int, cause: int) -> None:
    """Take one end of a link up or down, and originate an LSA. Neighbours that become adjacent exchange their LSDBs."""
    advance(area, now)
    ends, lsdb = area.tables.ends, area.lsdb
    area.port_up[link, side] = up
    node, peer = ends[link, side], ends[link, 1 - side]
    if area.working[node]:
        _originate(area, node, now, cause)
    if up and area.port_up[link, 1 - side] and area.router_of[peer] != NOT_A_ROUTER:
        for origin in range(len(lsdb)):
            node_lsa, peer_lsa = lsdb[area.router_of[node], origin], lsdb[area.router_of[peer], origin]
            if node_lsa != peer_lsa:
                receiver = peer if node_lsa > peer_lsa else node
                _push_arrival(area.events, now + area.hop_time[link], receiver, link, max(node_lsa, peer_lsa))
