"""The routers of one link-state area: flooding, databases, SPF throttling and table updates.

One failure sets off several hundred messages and timers, too many to make each a SimPy event, so they wait in a heap
of their own. They are played one by one all the same, and `advance` stops at any instant, in mid-flood if need be.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.heap import INFINITY, Heap, first_key, pop, push
from netfate.kernels.multipath import HASH_PRIME, NextHops, pick
from netfate.kernels.tables import Tables, install_row
from netfate.kernels.trees import set_links

NOT_A_ROUTER = -1
NO_LSA = -1
_ARRIVAL, _REPORT, _SPF = 0, 1, 2
"""The kinds of event; within one instant a router reads its messages before it computes."""
_HEADER = 2


class Timers(NamedTuple):
    """In ticks."""

    retransmit: int
    spf_delay: int
    spf_jitter: int
    spf_hold: int
    spf_max_hold: int
    spf_to_table: int


class Uplinks(NamedTuple):
    """By which routers that obey a controller pass LSAs on to it."""

    master: Ints
    """For each node, its controller if that is not negative."""
    delay: Ints
    """By node and controller."""


@dataclass(eq=False)
class Area(Record):
    """Routers are numbered by `row`. A link is routed over only while both its ends advertise it."""

    hops: NextHops
    """One set of trees serves all routers: it is brought to a router's view when that router computes."""
    routes_signature: int
    tables: Tables
    timers: Timers
    row: Ints
    computes: Bools
    """The routers that make their own tables. The others only flood."""
    master: Ints
    uplink_delay: Ints
    told: Ints
    """By controller and origin: the newest LSA that has reached it."""
    hop_time: Ints
    working: Bools
    """By element: nodes, then links."""
    port_up: Bools
    """By link and end: whether that end has the link up. A router's LSA is a snapshot of these."""
    lsas: Ints
    """Every LSA so far: origin, cause, and a flag for each of its ports. An LSA's offset is its sequence number."""
    lsas_end: int
    newest: Ints
    """By router and origin: the LSA held."""
    withdrawn: Ints
    """By router and link: one bit for each end that does not advertise it."""
    link_key: Ints
    signature: Ints
    """By router: the exclusive or of the random keys of the links that it holds to be down."""
    believed_up: Bools
    spf_pending: Bools
    spf_cause: Ints
    last_spf: Ints
    hold: Ints
    chance: Ints
    """By node: the state of a Lehmer generator, for its jitter."""
    events: Heap

    @classmethod
    def converged(
        cls,
        hops: NextHops,
        tables: Tables,
        timers: Timers,
        is_router: Bools,
        computes: Bools,
        uplinks: Uplinks,
        hop_time: Ints,
        link_key: Ints,
        chance: Ints,
        working: Bools,
        port_up: Bools,
    ) -> "Area":
        """An area in which every router knows `port_up`, which the trees of `hops` must already fit."""
        routers = int(is_router.sum())
        withdrawn = (~port_up[:, 0] + 2 * ~port_up[:, 1]).astype(np.uint8)
        signature = int(np.bitwise_xor.reduce(link_key[withdrawn > 0]))
        return cls(
            hops=hops,
            routes_signature=signature,
            tables=tables,
            timers=timers,
            row=np.where(is_router, np.cumsum(is_router, dtype=np.int64) - 1, NOT_A_ROUTER),
            computes=computes,
            master=uplinks.master,
            uplink_delay=uplinks.delay,
            told=np.zeros((uplinks.delay.shape[1], routers), np.int64),
            hop_time=hop_time,
            working=working,
            port_up=port_up.copy(),
            lsas=np.empty(1024, np.int64),
            lsas_end=1,
            newest=np.zeros((routers, routers), np.int64),
            withdrawn=np.tile(withdrawn, (routers, 1)),
            link_key=link_key,
            signature=np.full(routers, signature, np.int64),
            believed_up=np.empty(len(port_up), bool),
            spf_pending=np.zeros(routers, bool),
            spf_cause=np.zeros(routers, np.int64),
            last_spf=np.full(routers, -INFINITY, np.int64),
            hold=np.full(routers, timers.spf_hold, np.int64),
            chance=chance,
            events=Heap(),
        )


@kernel
def _schedule_spf(area: Area, node: int, now: int) -> None:
    """News within the hold time of the last SPF waits for its end, and makes the next hold longer."""
    router, timers = area.row[node], area.timers
    elapsed, hold, wait = now - area.last_spf[router], area.hold[router], timers.spf_delay
    if elapsed < hold:
        wait = max(wait, hold - elapsed)
        area.hold[router] = min(hold + timers.spf_hold, timers.spf_max_hold)
    else:
        area.hold[router] = timers.spf_hold
    area.spf_pending[router] = True
    area.chance[node] = area.chance[node] * 48_271 % HASH_PRIME
    wait += int(area.chance[node] / HASH_PRIME * timers.spf_jitter)
    push(area.events, now + wait, _SPF << 60 | node, node, node, node)


@kernel
def _accept(area: Area, node: int, lsa: int, now: int) -> None:
    """A router stores a newer LSA, passes it to its neighbours, and schedules an SPF or tells its controller."""
    graph, lsas, row, newest, withdrawn = area.hops.routes.graph, area.lsas, area.row, area.newest, area.withdrawn
    first, peers, links, ends = graph.first, graph.peer, graph.link, graph.ends
    port_up, hop_time, events = area.port_up, area.hop_time, area.events
    router, origin = row[node], lsas[lsa]
    newest[router, row[origin]] = lsa
    for slot in range(first[origin], first[origin + 1]):
        link = links[slot]
        bit, before = 1 if ends[link, 0] == origin else 2, withdrawn[router, link]
        after = before & (3 - bit) if lsas[lsa + _HEADER + slot - first[origin]] else before | bit
        withdrawn[router, link] = after
        if (before == 0) != (after == 0):
            area.signature[router] ^= area.link_key[link]
            area.spf_cause[router] = lsas[lsa + 1]
    for slot in range(first[node], first[node + 1]):
        peer, link = peers[slot], links[slot]
        if row[peer] != NOT_A_ROUTER and port_up[link, 0] and port_up[link, 1] and newest[row[peer], row[origin]] < lsa:
            push(events, now + hop_time[link], _ARRIVAL << 60 | lsa, peer, link, lsa)
    if area.computes[node]:
        if not area.spf_pending[router]:
            _schedule_spf(area, node, now)
    elif area.computes[origin] and area.master[node] >= 0:
        push(
            events, now + area.uplink_delay[node, area.master[node]], _REPORT << 60 | lsa, node, area.master[node], lsa
        )


@kernel
def _compute(area: Area, node: int, now: int) -> None:
    router = area.row[node]
    area.spf_pending[router] = False
    if not area.working[node]:
        return
    area.last_spf[router] = now
    hops, tables = area.hops, area.tables
    if tables.has_backups and tables.promised_stamp[node] == area.signature[router] & (INFINITY - 1):
        return  # its view is what it was, so the trees need not be brought to it
    if area.signature[router] != area.routes_signature:
        view, withdrawn = area.believed_up, area.withdrawn
        for link in range(len(view)):
            view[link] = withdrawn[router, link] == 0
        set_links(hops.routes, view)
        if hops.lfa:
            set_links(hops.between, view)
        area.routes_signature = area.signature[router]
    update_table(area, node, now + area.timers.spf_to_table, area.spf_cause[router])


@kernel
def update_table(area: Area, node: int, when: int, cause: int) -> None:
    """Give a router the table that the trees now stand for, unless it has been promised that already."""
    hops, tables = area.hops, area.tables
    stamp = area.routes_signature & (INFINITY - 1) if tables.has_backups else hops.routes.revision[node]
    if tables.promised_stamp[node] != stamp:
        pick(hops, node)
        install_row(tables, node, hops.primary, hops.backup, stamp, when, cause)


@kernel
def advance(area: Area, until: int) -> tuple[int, int, int]:
    """Play the messages and timers that come before `until`, and return it with `NO_LSA` twice.

    If news reaches a controller first, stop there, and return the time, the controller and the LSA.
    """
    events, row, newest, port_up, working = area.events, area.row, area.newest, area.port_up, area.working
    while first_key(events) < until:
        now, order, node, link, lsa = pop(events)
        if order >> 60 == _SPF:
            _compute(area, node, now)
        elif order >> 60 == _REPORT:
            controller, origin = link, row[area.lsas[lsa]]
            if area.master[node] == controller and area.told[controller, origin] < lsa:
                area.told[controller, origin] = lsa
                return now, controller, lsa
        elif port_up[link, 0] and port_up[link, 1] and newest[row[node], row[area.lsas[lsa]]] < lsa:
            if working[len(row) + link]:
                _accept(area, node, lsa, now)
            else:
                push(events, now + area.timers.retransmit, order, node, link, lsa)
    return until, wide(NO_LSA), wide(NO_LSA)


@kernel
def is_quiet(area: Area) -> bool:
    return area.events.size == 0


@kernel
def contents(area: Area, lsa: int) -> tuple[int, int, Ints]:
    """An LSA's origin, its cause, and whether each of the origin's ports is up."""
    origin, first = area.lsas[lsa], area.hops.routes.graph.first
    return origin, area.lsas[lsa + 1], area.lsas[lsa + _HEADER : lsa + _HEADER + first[origin + 1] - first[origin]]


@kernel
def _originate(area: Area, node: int, now: int, cause: int) -> None:
    graph, lsa = area.hops.routes.graph, area.lsas_end
    first, degree = graph.first[node], graph.first[node + 1] - graph.first[node]
    area.lsas_end += _HEADER + degree
    if area.lsas_end > len(area.lsas):
        larger = np.empty(2 * area.lsas_end, np.int64)
        for place in range(lsa):
            larger[place] = area.lsas[place]
        area.lsas = larger
    area.lsas[lsa], area.lsas[lsa + 1] = node, cause
    for port in range(degree):
        link = graph.link[first + port]
        area.lsas[lsa + _HEADER + port] = area.port_up[link, 0 if graph.ends[link, 0] == node else 1]
    _accept(area, node, lsa, now)


@kernel
def set_port(area: Area, link: int, side: int, up: bool, now: int, cause: int) -> None:
    """One end takes a link up or down and says so in a new LSA. Neighbours newly adjacent exchange databases."""
    advance(area, now)
    ends, newest = area.tables.ends, area.newest
    area.port_up[link, side] = up
    node, peer = ends[link, side], ends[link, 1 - side]
    if area.working[node]:
        _originate(area, node, now, cause)
    if up and area.port_up[link, 1 - side] and area.row[peer] != NOT_A_ROUTER:
        for origin in range(len(newest)):
            mine, theirs = newest[area.row[node], origin], newest[area.row[peer], origin]
            if mine != theirs:
                lsa = max(mine, theirs)
                push(
                    area.events,
                    now + area.hop_time[link],
                    _ARRIVAL << 60 | lsa,
                    peer if mine > theirs else node,
                    link,
                    lsa,
                )
