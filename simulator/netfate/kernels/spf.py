"""From a router's view to its table: the SPF computation with its throttle, fast reroute, and the local delay."""

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.area import (
    BOTH_ENDS,
    LINK_DRAINED,
    MAX_METRIC,
    OVERLOADED,
    RELEASE,
    SPF,
    WITHDRAWN,
    Area,
    link_hash,
    push_timer,
)
from netfate.kernels.bits import WORD_BITS, add_all, lowest_bit
from netfate.kernels.compile import kernel, unsigned, wide
from netfate.kernels.heap import INFINITY
from netfate.kernels.isisd import SPF_CLOCK, elapsed, settle_view
from netfate.kernels.multipath import HASH_PRIME, TIE_BITS
from netfate.kernels.next_hops import avoids, may_enter, select_next_hops
from netfate.kernels.tables import NO_STAMP, install_rule, set_detour
from netfate.kernels.throttle import next_wait
from netfate.kernels.ti_lfa import find_repair
from netfate.kernels.trees import NO_LINK, Trees, set_link

_STAMP_MASK = INFINITY - 1
"""The bits of a view's hash that serve as the stamp of a table. A stamp must not be negative."""
_LEHMER_MULTIPLIER = 48_271
"""The multiplier of the MINSTD generator, whose modulus is `HASH_PRIME`."""
_DOWN = WITHDRAWN * BOTH_ENDS
_SCAN = 64
"""Two views are compared in blocks of this many links, without a branch within a block."""


@kernel
def request_spf(area: Area, node: int, now: int) -> None:
    """Schedule a router's SPF for a new LSA, unless one is scheduled already."""
    router = area.router_of[node]
    _expire_idle_spf(area, router, now)
    if area.spf_at[router] == INFINITY:
        since_last = elapsed(area, router, wide(SPF_CLOCK), area.last_spf[router], now)
        wait = next_wait(area.timers.spf, area.spf_state, router, since_last)
        draw = area.rng_state[node] = wide(np.uint64(area.rng_state[node] * _LEHMER_MULTIPLIER) % np.uint64(HASH_PRIME))
        area.spf_at[router] = now + wait + int(draw / HASH_PRIME * area.timers.spf_jitter)
    if area.timers.like_isisd or area.tables.pending_stamp[node] != area.view_hash[router] & _STAMP_MASK:
        _queue_spf(area, node)


@kernel
def _expire_idle_spf(area: Area, router: int, now: int) -> None:
    """Account for an SPF whose time has passed, and which was not simulated because it could change nothing."""
    if area.spf_at[router] < now and not area.spf_queued[router]:
        area.last_spf[router], area.spf_at[router] = area.spf_at[router], INFINITY


@kernel
def _queue_spf(area: Area, node: int) -> None:
    router = area.router_of[node]
    if not area.spf_queued[router] and area.spf_at[router] != INFINITY:
        area.spf_queued[router] = True
        push_timer(area.events, area.spf_at[router], wide(SPF), node)


@kernel
def lose_routes(area: Area, node: int, now: int) -> None:
    """Note that a router fails. A scheduled SPF will find it down, or without its table."""
    _expire_idle_spf(area, area.router_of[node], now)
    _queue_spf(area, node)
    area.release_at[area.router_of[node]] = INFINITY


@kernel
def _reweigh(trees: Trees, link: int, weight: int, usable: bool) -> None:
    if trees.weight[link] != weight:
        set_link(trees, link, usable & False)
        trees.weight[link] = weight
    set_link(trees, link, usable)


@kernel
def _fit_link(area: Area, link: int, state: int) -> None:
    """Repair the trees for a new state of one link.

    The trees go through an overloaded router only if nothing else is left, and `update_table` drops such routes.
    """
    hops, links, before = area.hops, area.links, wide(area.routes_view[link])
    area.routes_view[link] = state
    change = link_hash(links.key[link], before) ^ link_hash(links.key[link], state)
    if not change:
        return
    area.routes_hash ^= change
    graph, usable, weight = hops.routes.graph, not state & _DOWN, links.weight[link]
    for side in range(2):
        node, flags = graph.ends[link, side], state >> side
        if flags & OVERLOADED and graph.forwards[graph.ends[link, 1 - side]]:
            weight += links.overload_penalty
        elif flags & (OVERLOADED | MAX_METRIC | LINK_DRAINED):
            weight += links.drain_penalty
        if usable:
            hops.overloaded[node] = flags & OVERLOADED != 0
        add_all(area.stale, node, hops.routes.via.shape[1])
    _reweigh(hops.routes, link, weight, usable)
    if hops.lfa:
        _reweigh(hops.router_trees, link, weight, usable)


@kernel
def _fit_trees(area: Area, view: Ints) -> None:
    """Repair the trees for a view, and note whose next hops that may change. Links are added before any is removed."""
    fitted = area.routes_view
    for removing in range(2):
        for start in range(0, len(view), _SCAN):
            stop, differences = min(start + _SCAN, len(view)), 0
            for link in range(unsigned(start), unsigned(stop)):
                differences |= view[link] ^ fitted[link]
            for link in range(start, stop if differences else start):
                if view[link] != fitted[link] and (removing or not view[link] & _DOWN):
                    _fit_link(area, link, wide(view[link]))
    _spread_changes(area)


@kernel
def _spread_changes(area: Area) -> None:
    """Mark as stale the next hops that the repairs of the trees may have changed.

    Under ECMP these depend only on the costs, of the node and of its neighbours. Otherwise they are the trees' links.
    """
    routes, stale, costs, ecmp = area.hops.routes, area.stale, area.costs, area.hops.ecmp
    changed, indptr, peers, distance = routes.changed, routes.graph.indptr, routes.graph.peer, routes.distance
    for node in range(len(changed)):
        for word in range(changed.shape[1]):
            bits = unchecked = changed[node, word]
            if not bits:
                continue
            changed[node, word] = 0
            while unchecked and ecmp:
                bit = lowest_bit(unchecked)
                unchecked, column = unchecked & (unchecked - 1), word * WORD_BITS + bit
                cost = distance[node, column] >> TIE_BITS
                bits ^= wide(costs[node, column] == cost) << bit
                costs[node, column] = cost
            stale[node, word] |= bits
            for slot in range(indptr[node], indptr[node + 1] if bits else 0):
                stale[peers[slot], word] |= bits


@kernel
def update_table(area: Area, node: int, when: int, cause: int, failed_link: int) -> bool:
    """Queue the rules of a router's table that differ in its present view, from the time `when`.

    The routes that a backup carries around `failed_link`, which may be `NO_LINK`, are held back. Return whether any is.
    """
    hops, tables, stale, router = area.hops, area.tables, area.stale, area.router_of[node]
    if area.view_hash[router] != area.routes_hash:
        _fit_trees(area, area.views[router])
    if hops.lfa or tables.pending_stamp[node] == NO_STAMP:
        add_all(stale, node, tables.fib.shape[1])
    tables.pending_stamp[node] = area.view_hash[router] & _STAMP_MASK
    when, is_holding = max(when, tables.pending_until[node]), False
    held = _held_routes(area, node, failed_link) if failed_link != NO_LINK else area.runs_spf[:0]
    for word in range(stale.shape[1]):
        bits, stale[node, word] = stale[node, word], 0
        while bits:
            bit = lowest_bit(bits)
            bits, column = bits & (bits - 1), word * WORD_BITS + bit
            if len(held) and held[column]:
                stale[node, word] |= 1 << bit
                is_holding = True
                continue
            primary, backup = select_next_hops(hops, node, column)
            if area.drained_node_flag == OVERLOADED and primary != NO_LINK:
                if backup != NO_LINK and not may_enter(hops, node, backup, column):
                    backup = NO_LINK
                if not may_enter(hops, node, primary, column):
                    primary = backup = NO_LINK
            when = install_rule(tables, node, column, primary, backup, when, cause)
    return is_holding


@kernel
def _held_routes(area: Area, node: int, failed_link: int) -> Bools:
    """Return for each destination whether the router keeps to its backup, although it has a new next hop.

    A repair tunnel is always kept (RFC 8333). A loop-free alternate is kept unless the new next hop was itself
    loop-free before the failure (RFC 5286, 4.1). The trees must fit the router's view, and are restored.
    """
    hops, tables = area.hops, area.tables
    ends, columns = tables.ends, tables.fib.shape[1]
    held, new_links = np.zeros(columns, np.bool_), np.empty(columns, np.int64)
    for column in range(columns):
        if tables.pending_fib[node, column] == failed_link:
            new_link = new_links[column] = select_next_hops(hops, node, column)[0]
            backup = tables.pending_backup[node, column]
            is_tunnel = area.ti_lfa and _needs_tunnel(area, node, failed_link, column)
            held[column] = new_link != NO_LINK and (is_tunnel or (hops.lfa and backup not in (NO_LINK, new_link)))
    if hops.lfa and held.any():
        router = area.router_of[node]
        _fit_link(area, failed_link, wide(area.table_views[router, failed_link]))
        for column in range(columns):
            if held[column]:
                peer = ends[new_links[column], 0] + ends[new_links[column], 1] - node
                held[column] = not avoids(hops, peer, node, column)
        _fit_trees(area, area.views[router])
    return held


@kernel
def _lone_local_failure(area: Area, node: int) -> int:
    """Return the router's own link if its failure is the only news since the last SPF, and otherwise `NO_LINK`."""
    router, found = area.router_of[node], wide(NO_LINK)
    view, table_view, keys = area.views[router], area.table_views[router], area.links.key
    news = area.view_hash[router] & _STAMP_MASK ^ area.tables.pending_stamp[node]
    graph = area.hops.routes.graph
    for slot in range(graph.indptr[node], graph.indptr[node + 1]):
        link = graph.link[slot]
        change = link_hash(keys[link], wide(view[link])) ^ link_hash(keys[link], wide(table_view[link]))
        is_port_down = not area.port_up[link, wide(graph.ends[link, 0] != node)]
        if change & _STAMP_MASK == news and view[link] & _DOWN and is_port_down:
            found = link
    return found


@kernel
def run_spf(area: Area, node: int, now: int) -> None:
    """Compute a router's routes from its LSDB, and queue the changes of its table."""
    router, timers = area.router_of[node], area.timers
    area.spf_at[router], area.spf_queued[router] = INFINITY, False
    if not area.working[node]:
        return
    area.last_spf[router] = now
    if timers.like_isisd:
        settle_view(area, node)
    if area.tables.pending_stamp[node] == area.view_hash[router] & _STAMP_MASK and now < area.release_at[router]:
        return
    may_hold = len(area.table_views) and timers.local_delay and area.release_at[router] == INFINITY
    failed_link = _lone_local_failure(area, node) if may_hold else wide(NO_LINK)
    area.release_at[router] = INFINITY
    if update_table(area, node, now + timers.spf_to_table, area.spf_cause[router], failed_link):
        area.release_at[router] = now + timers.local_delay
        push_timer(area.events, now + timers.local_delay, wide(RELEASE), node)
    for link in range(area.table_views.shape[1] if len(area.table_views) else 0):
        area.table_views[router, link] = area.views[router, link]


@kernel
def release_routes(area: Area, node: int, now: int) -> None:
    """End a router's local delay. If it has had other news meanwhile, the SPF for that news ends the delay."""
    router = area.router_of[node]
    if area.release_at[router] == now and area.tables.pending_stamp[node] == area.view_hash[router] & _STAMP_MASK:
        area.release_at[router] = INFINITY
        update_table(area, node, now + area.timers.spf_to_table, area.spf_cause[router], wide(NO_LINK))


@kernel
def _needs_tunnel(area: Area, node: int, link: int, column: int) -> bool:
    """Return whether a route over a link lacks an equal-cost backup that leads to another neighbour."""
    backup, ends = area.tables.pending_backup[node, column], area.tables.ends
    return backup == NO_LINK or ends[backup, 0] + ends[backup, 1] == ends[link, 0] + ends[link, 1]


@kernel
def protect(area: Area, node: int, link: int, now: int, cause: int) -> None:
    """Queue the TI-LFA repair paths of the routes over a link, as the router computed them at its last SPF.

    Few repair paths are ever used, so they are computed only when the port goes down.
    """
    tables, view = area.tables, area.table_views[area.router_of[node]]
    if view[link] & _DOWN:
        return
    _fit_trees(area, view)
    for column in range(tables.fib.shape[1]):
        if tables.pending_fib[node, column] == link and _needs_tunnel(area, node, link, column):
            length = find_repair(area.repair, area.hops, node, link, column)[1]
            set_detour(tables, node, column, link, area.repair.path[:length], now, cause)
