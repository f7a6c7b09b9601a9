"""Flooding in a link-state area, and the loop over its messages and timers.

One failure causes several hundred of them. That is too many to make each a SimPy event, so they wait in a separate
heap. They are still simulated one by one, and `advance` can stop at any instant, even in the middle of a flood. All
times are in ticks.
"""

import numpy as np

from netfate.arrays import Ints
from netfate.kernels.area import (
    ARRIVAL,
    BLANK,
    BOTH_ENDS,
    CARRIER,
    DUE_SLOTS,
    GENERATION,
    LINK_DRAINED,
    MAX_METRIC,
    NOT_A_ROUTER,
    OUTNUMBERED,
    OVERLOADED,
    RELEASE,
    REPORT,
    REQUEST,
    SPF,
    SYNCHRONISED,
    WITHDRAWN,
    Area,
    link_hash,
    pop_event,
    push_message,
    push_timer,
)
from netfate.kernels.compile import kernel, unsigned, wide
from netfate.kernels.heap import INFINITY, min_key
from netfate.kernels.isisd import LSP_CLOCK, elapsed, synchronisation_time
from netfate.kernels.spf import draw_jitter, lose_routes, protect, release_routes, request_spf, run_spf
from netfate.kernels.throttle import next_wait

NO_LSA = -1
_ORIGIN, _CAUSE, _DUE_SLOT, _HEADER = 0, 1, 2, 3
"""The offsets within an LSA of the fields of its header, and the header's length. The ports' flags follow."""
_FLAGS_OF_AN_END = WITHDRAWN | MAX_METRIC | OVERLOADED
_NO_CAUSE = -1
_LOADING_TRIPS = 2
"""The one-way trips from a neighbour's description of its LSDB until the LSAs that were asked for have come."""


@kernel
def _store_lsa(area: Area, router: int, lsa: int) -> None:
    """Put an LSA into a router's LSDB, and update the router's view.

    The trees have one cost for both directions of a link. So whichever end has the newer LSA says if it is drained.
    """
    graph, lsas, views, keys = area.hops.routes.graph, area.lsas, area.views, area.links.key
    origin, row = lsas[lsa + _ORIGIN], unsigned(router)
    area.lsdb[area.router_of[origin], row] = lsa
    first_slot, like_isisd = graph.indptr[origin], area.timers.like_isisd
    if like_isisd:
        area.isisd.is_known[row, area.router_of[origin]] = True
    for port in range(graph.indptr[origin + 1] - first_slot):
        link, flags = unsigned(graph.link[unsigned(first_slot + port)]), lsas[unsigned(lsa + _HEADER + port)]
        side, before = wide(graph.ends[link, 0] != origin), wide(views[row, link])
        after = before & ~(_FLAGS_OF_AN_END << side) | (flags & _FLAGS_OF_AN_END) << side
        if like_isisd:  # `settle_view` decides which links are withdrawn.
            withdrawn, mask = area.isisd.withdrawn, WITHDRAWN << side
            if (withdrawn[row, link] ^ after) & mask:
                withdrawn[row, link] ^= mask
                area.spf_cause[row] = lsas[lsa + _CAUSE]
            after = after & ~mask | before & mask
        if (flags ^ before) & LINK_DRAINED:
            peer = area.router_of[graph.peer[first_slot + port]]
            if peer == NOT_A_ROUTER or area.lsdb[peer, row] < lsa:
                after ^= LINK_DRAINED * BOTH_ENDS
        if after != before:
            views[row, link] = after
            change = link_hash(keys[link], before) ^ link_hash(keys[link], after)
            if change:
                area.view_hash[row] ^= change
                area.spf_cause[row] = lsas[lsa + _CAUSE]


@kernel
def _install_lsa(area: Area, node: int, lsa: int, now: int, quiet_until: int) -> None:
    """Store a newer LSA and flood it. Then schedule an SPF, or report the LSA to the controller.

    No link or port changes before `quiet_until`. So a copy that is to arrive before then makes later copies needless.
    """
    graph, router_of, port_up, events = area.hops.routes.graph, area.router_of, area.port_up, area.events
    router, origin, hop_time = router_of[node], area.lsas[lsa + _ORIGIN], area.links.hop_time
    lsdb, due, row, due_slot = area.lsdb, area.due, unsigned(router_of[origin]), unsigned(area.lsas[lsa + _DUE_SLOT])
    _store_lsa(area, router, lsa)
    if len(area.received_at):
        area.received_at[row, router], quiet_until = now, now
    for slot in range(unsigned(graph.indptr[node]), unsigned(graph.indptr[node + 1])):
        peer, link = graph.peer[slot], unsigned(graph.link[slot])
        if router_of[unsigned(peer)] == NOT_A_ROUTER:
            continue
        receiver, arrival = unsigned(router_of[unsigned(peer)]), now + hop_time[link]
        is_due = (due[due_slot, receiver, 0] == lsa) & (due[due_slot, receiver, 1] <= arrival)
        if (lsdb[row, receiver] < lsa) & (not is_due) & port_up[link, 0] & port_up[link, 1]:
            push_message(events, arrival, wide(ARRIVAL), peer, wide(link), lsa)
            if arrival < quiet_until and area.working[len(router_of) + wide(link)]:
                due[due_slot, receiver, 0], due[due_slot, receiver, 1] = lsa, arrival
    if area.runs_spf[node]:
        request_spf(area, node, now)
    elif area.runs_spf[origin] and area.uplinks.master[node] >= 0:
        controller = area.uplinks.master[node]
        push_message(events, now + area.uplinks.delay[node, controller], wide(REPORT), node, controller, lsa)


@kernel
def _send_duplicates(area: Area, node: int, came_over: int, lsa: int, now: int) -> None:
    """Flood an LSP also to the neighbours that have it already. Such a copy makes isisd schedule another SPF."""
    graph, origin = area.hops.routes.graph, area.router_of[area.lsas[lsa + _ORIGIN]]
    for slot in range(graph.indptr[node], graph.indptr[node + 1]):
        peer, link = graph.peer[slot], graph.link[slot]
        if (
            link != came_over
            and area.router_of[peer] != NOT_A_ROUTER
            and area.lsdb[origin, area.router_of[peer]] == lsa
        ):
            push_message(area.events, now + area.links.hop_time[link], wide(ARRIVAL), peer, link, lsa)


@kernel
def _receive(area: Area, node: int, link: int, lsa: int, now: int, quiet_until: int) -> None:
    """Let an LSA arrive. One that is lost, or comes too soon after the last, is resent while the adjacency lasts."""
    router, origin, retransmit = area.router_of[node], area.router_of[area.lsas[lsa + _ORIGIN]], area.timers.retransmit
    if not (area.port_up[link, 0] and area.port_up[link, 1]):
        return
    if area.lsdb[origin, router] >= lsa:
        if area.timers.like_isisd and area.runs_spf[node] and area.working[len(area.router_of) + link]:
            request_spf(area, node, now)
    elif not area.working[len(area.router_of) + link]:
        push_message(area.events, now + retransmit, wide(ARRIVAL), node, link, lsa)
    elif len(area.received_at) and now - area.received_at[origin, router] < area.timers.min_arrival:
        # FRR has one periodic timer for each neighbour, and resends what has waited for a whole period by then.
        resent = now + retransmit + (area.adjacent_since[link] - now) % retransmit
        push_message(area.events, resent, wide(ARRIVAL), node, link, lsa)
    elif area.timers.like_isisd:
        _install_lsa(area, node, lsa, now, now)
        _send_duplicates(area, node, link, lsa, now)
    else:
        _install_lsa(area, node, lsa, now, quiet_until)


@kernel
def advance(area: Area, until: int) -> tuple[int, int, int]:
    """Simulate the messages and timers that come before `until`, and return `(until, NO_LSA, NO_LSA)`.

    If a new LSA reaches a controller first, stop there, and return the time, the controller and the LSA. No link or
    port may change before `until`.
    """
    events = area.events
    while min_key(events) < until:
        now, kind, node, way, lsa = pop_event(events)
        if kind == ARRIVAL:
            _receive(area, node, way, lsa, now, until)
        elif kind == SPF:
            run_spf(area, node, now)
        elif kind == RELEASE:
            release_routes(area, node, now)
        elif kind == CARRIER:
            _request_lsa(area, node, now, area.spf_cause[area.router_of[node]])
        elif kind == REQUEST and area.timers.like_isisd:
            _synchronise(area, node, now)
        elif kind == REQUEST:
            _request_again(area, node, now)
        elif kind == GENERATION:
            _generate(area, node, now)
        else:
            origin = area.router_of[area.lsas[lsa + _ORIGIN]]
            if area.uplinks.master[node] == way and area.controller_lsdb[way, origin] < lsa:
                area.controller_lsdb[way, origin] = lsa
                return now, way, lsa
    return until, wide(NO_LSA), wide(NO_LSA)


@kernel
def is_idle(area: Area) -> bool:
    """Return whether no message or timer is waiting."""
    return area.events.size == 0


@kernel
def read_lsa(area: Area, lsa: int) -> tuple[int, int, Ints]:
    """Return an LSA's origin, its cause, and the flags of each of the origin's ports."""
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
    area.lsa_count += 1
    lsas, area.last_generation[area.router_of[node]] = area.lsas, now
    lsas[lsa + _ORIGIN], lsas[lsa + _CAUSE], lsas[lsa + _DUE_SLOT] = node, cause, area.lsa_count % DUE_SLOTS
    for port in range(degree):
        link = graph.link[first_slot + port]
        side = wide(graph.ends[link, 0] != node)
        lsas[lsa + _HEADER + port] = (
            WITHDRAWN * (not area.port_up[link, side] or area.request_at[link, side] != INFINITY)
            | LINK_DRAINED * area.drained[len(area.router_of) + link]
            | area.drained_node_flag * area.drained[node]
        )
    _install_lsa(area, node, lsa, now, now)


@kernel
def _generate(area: Area, node: int, now: int) -> None:
    """Originate the LSA for which a router has been waiting. isisd waits on until its delay has passed without news."""
    router = area.router_of[node]
    if area.timers.like_isisd and now < area.isisd.last_request[router] + area.timers.generation.delay:
        push_timer(area.events, area.isisd.last_request[router] + area.timers.generation.delay, wide(GENERATION), node)
        return
    cause, area.generation_cause[router] = area.generation_cause[router], _NO_CAUSE
    if area.working[node]:
        _originate(area, node, now, cause)


@kernel
def _request_lsa(area: Area, node: int, now: int, cause: int) -> None:
    """Let a working router originate an LSA as soon as its throttle allows. One LSA tells of all changes until then."""
    router = area.router_of[node]
    if router == NOT_A_ROUTER or not area.working[node]:
        return
    if area.timers.like_isisd:
        area.isisd.last_request[router] = now + draw_jitter(area, node)
    if area.generation_cause[router] != _NO_CAUSE:
        return
    since_last = elapsed(area, router, wide(LSP_CLOCK), area.last_generation[router], now)
    wait = next_wait(area.timers.generation, area.generation_state, router, since_last)
    if wait:
        area.generation_cause[router] = cause
        push_timer(area.events, now + wait, wide(GENERATION), node)
    else:
        _originate(area, node, now, cause)


@kernel
def _is_news(area: Area, origin: int, sender: int, receiver: int) -> bool:
    """Return whether one router has a newer LSA than another. A restarted router numbers its own too low at first."""
    is_outnumbered = origin == sender and area.restart[sender] != SYNCHRONISED
    return area.lsdb[origin, sender] > area.lsdb[origin, receiver] and not is_outnumbered


@kernel
def _exchange_lsdbs(area: Area, link: int, now: int) -> None:
    """Send each end of a link the LSAs of which the other end has a newer copy."""
    for origin in range(len(area.lsdb)):
        for side in range(2):
            node, sender = area.tables.ends[link, side], area.router_of[area.tables.ends[link, 1 - side]]
            if _is_news(area, origin, sender, area.router_of[node]):
                lsa = area.lsdb[origin, sender]
                push_message(area.events, now + area.links.hop_time[link], wide(ARRIVAL), node, link, lsa)


@kernel
def _load(area: Area, link: int, side: int, now: int, cause: int) -> None:
    """Let one end of a link store the LSAs that the other end has described, as far as MinLSArrival allows.

    If it must drop one, it asks again after `retransmit`, and does not advertise the link until then. A restarted
    router also gets its own old LSA, and at once originates a newer one.
    """
    node, neighbour = area.tables.ends[link, side], area.router_of[area.tables.ends[link, 1 - side]]
    router, received_at, is_complete = area.router_of[node], area.received_at, True
    described, too_recent = now - _LOADING_TRIPS * area.links.hop_time[link], now - area.timers.min_arrival
    is_blank, renumbered = area.restart[router] == BLANK, area.renumbered[neighbour]
    if renumbered[1] > described and renumbered[0] > area.lsdb[neighbour, router]:
        _install_lsa(area, node, renumbered[0], now, now)  # It was flooded while this exchange was under way.
    for origin in range(len(area.lsdb)):
        if _is_news(area, origin, neighbour, router) and received_at[origin, neighbour] <= described:
            if is_blank or received_at[origin, router] <= too_recent:
                _install_lsa(area, node, area.lsdb[origin, neighbour], now, now)
            else:
                is_complete = False
        if is_blank and origin != router:
            received_at[origin, router] = now
    if area.restart[router] != SYNCHRONISED:
        area.restart[router] = SYNCHRONISED if received_at[router, router] <= too_recent else OUTNUMBERED
        if area.restart[router] == SYNCHRONISED:
            _originate(area, node, now, cause)
            area.renumbered[router, 0], area.renumbered[router, 1] = area.lsdb[router, router], now
    if is_complete and area.restart[router] == SYNCHRONISED:
        area.request_at[link, side] = INFINITY
    else:
        area.request_at[link, side] = now + area.timers.retransmit + _LOADING_TRIPS * area.links.hop_time[link]
        push_timer(area.events, area.request_at[link, side], wide(REQUEST), node)


@kernel
def _request_again(area: Area, node: int, now: int) -> None:
    """If a request of a router is due, let it ask all the neighbours from which it is still loading."""
    graph, is_due = area.hops.routes.graph, False
    for is_asking in range(2):
        for slot in range(graph.indptr[node], graph.indptr[node + 1]):
            link, cause = graph.link[slot], area.spf_cause[area.router_of[node]]
            side = wide(graph.ends[link, 0] != node)
            is_due |= area.request_at[link, side] == now
            if is_asking and is_due and area.request_at[link, side] != INFINITY:
                _load(area, link, side, now, cause)
                if area.request_at[link, side] == INFINITY:
                    _request_lsa(area, node, now, cause)


@kernel
def _synchronise(area: Area, node: int, now: int) -> None:
    """End the silent restart of isisd, if that is due: it gets all LSPs, and its neighbours get its own."""
    router, graph = area.router_of[node], area.hops.routes.graph
    if area.isisd.synchronised_at[router] != now:
        return
    area.restart[router] = SYNCHRONISED
    for origin in range(len(area.lsdb)):
        if not area.isisd.is_known[router, origin]:
            area.isisd.is_known[router, origin] = True
            if area.runs_spf[node]:  # The first of these LSPs starts an SPF, and the rest wait for the hold time.
                area.last_spf[router] = now
                request_spf(area, node, now)
    for slot in range(graph.indptr[node], graph.indptr[node + 1]):
        link = graph.link[slot]
        if area.router_of[graph.peer[slot]] != NOT_A_ROUTER and area.port_up[link, 0] and area.port_up[link, 1]:
            _exchange_lsdbs(area, link, now)


@kernel
def _plan_synchronisation(area: Area, link: int, side: int, now: int) -> None:
    """Schedule the end of a restart of the router at one end of a new adjacency, unless it comes sooner anyway."""
    node = area.tables.ends[link, side]
    router = area.router_of[node]
    if area.restart[router] != SYNCHRONISED:
        time = synchronisation_time(area, link, side, now)
        if time < area.isisd.synchronised_at[router]:
            area.isisd.synchronised_at[router] = time
            push_timer(area.events, time, wide(REQUEST), node)


@kernel
def set_port(area: Area, link: int, side: int, up: bool, by_bfd: bool, now: int, cause: int) -> None:
    """Take one end of a link up or down, and originate an LSA. Neighbours that become adjacent exchange their LSDBs.

    The exchange precedes the LSAs that announce the adjacency. That order matters only to MinLSArrival. If BFD has
    taken the port down, isisd skips its throttles.
    """
    advance(area, now)
    node, peer = area.tables.ends[link, side], area.tables.ends[link, 1 - side]
    area.port_up[link, side], is_trunk = up, area.router_of[peer] != NOT_A_ROUTER
    must_load, is_adjacent = is_trunk and up and len(area.received_at) > 0, up and area.port_up[link, 1 - side]
    area.request_at[link, side] = now if must_load else INFINITY
    if is_trunk and not up and area.ti_lfa and area.runs_spf[node] and area.working[node]:
        protect(area, node, link, now, cause)
    if by_bfd and is_trunk and area.timers.like_isisd and area.working[node]:
        area.last_spf[area.router_of[node]] = -INFINITY
        _originate(area, node, now, cause)
    elif not must_load:
        _request_lsa(area, node, now, cause)
    for end in range(2 if must_load and is_adjacent else 0):
        _load(area, link, end, now, cause)
    for end in range(2 if must_load and is_adjacent else 0):
        if area.request_at[link, end] == INFINITY:
            _request_lsa(area, area.tables.ends[link, end], now, cause)
    if is_trunk and is_adjacent:
        area.adjacent_since[link] = now - area.links.hop_time[link]
        _exchange_lsdbs(area, link, now)
        for end in range(2 * area.timers.like_isisd):
            _plan_synchronisation(area, link, end, now)


@kernel
def carrier_returned(area: Area, link: int, now: int) -> None:
    """Let both ends of a link between routers announce its subnet. That matters only for the limits that it starts.

    The later end is the link's second, unless that is a router which has just started. A starting isisd sends its
    hellos so late that its neighbours announce the subnet and the adjacency together.
    """
    a, b, timers = area.tables.ends[link, 0], area.tables.ends[link, 1], area.timers
    if min(area.router_of[a], area.router_of[b]) == NOT_A_ROUTER:
        return
    started, stage_b = area.isisd.started_at, area.restart[area.router_of[b]]
    if len(area.received_at) or (timers.like_isisd and started[area.router_of[a]] != now != started[area.router_of[b]]):
        push_timer(area.events, now + timers.early_carrier, wide(CARRIER), b if stage_b == BLANK else a)
        push_timer(area.events, now + timers.late_carrier, wide(CARRIER), a if stage_b == BLANK else b)


@kernel
def node_changed(area: Area, node: int, works: bool, was_silent: bool, now: int, cause: int) -> None:
    """Note that a node fails or starts.

    A router that starts originates an LSA without links. That matters only under a limit on LSAs.
    """
    router = area.router_of[node]
    if router != NOT_A_ROUTER and not works:
        lose_routes(area, node, now)
    elif router != NOT_A_ROUTER and area.timers.like_isisd:
        area.restart[router] = BLANK if was_silent else SYNCHRONISED
        area.isisd.started_at[router], area.isisd.synchronised_at[router] = now, INFINITY
        for origin in range(len(area.lsdb)):
            area.isisd.is_known[router, origin] = not was_silent
        _originate(area, node, now, cause)
        _request_lsa(area, node, now, cause)
    elif router != NOT_A_ROUTER and (area.timers.generation.hold or len(area.received_at)):
        area.generation_state[router] = area.timers.generation.hold
        area.restart[router] = BLANK if len(area.received_at) else SYNCHRONISED
        _originate(area, node, now, cause)


@kernel
def drain_changed(area: Area, element: int, now: int, cause: int) -> None:
    """Let a node whose drain begins or ends, or both ends of such a link, originate an LSA."""
    link = element - len(area.router_of)
    for side in range(1 if link < 0 else 2):
        _request_lsa(area, element if link < 0 else area.tables.ends[link, side], now, cause)
