"""What FRR's isisd does differently from the textbook, as far as it changes an outage. All times are in ticks."""

from netfate.kernels.area import BOTH_ENDS, NOT_A_ROUTER, WITHDRAWN, Area, link_hash
from netfate.kernels.compile import kernel, wide
from netfate.kernels.heap import INFINITY
from netfate.kernels.multipath import TIE_BITS
from netfate.kernels.trees import pop_frontier, push_frontier

SECOND = 1_000_000
CSNP_INTERVAL = 9 * SECOND
"""The interval at which isisd describes its database to a neighbour: 10 s, less a jitter that is always 1 s."""
LSP_CLOCK, SPF_CLOCK = 0, 1
_BOTH = WITHDRAWN * BOTH_ENDS


@kernel
def elapsed(area: Area, router: int, clock: int, since: int, now: int) -> int:
    """Return the time from `since` until now, as a router's throttle reads it. The clocks of isisd count seconds."""
    if not area.timers.like_isisd:
        return now - since
    phase = area.isisd.clock_phase[router, clock]
    return ((now - phase) // SECOND - (since - phase) // SECOND) * SECOND


@kernel
def _withdrawn_ends(area: Area, router: int, link: int) -> int:
    """Return the flags of the ends that do not advertise a link to a router. It counts only between known routers."""
    flags, ends = wide(area.isisd.withdrawn[router, link]), area.tables.ends
    for side in range(2):
        origin = area.router_of[ends[link, side]]
        if (origin == NOT_A_ROUTER and flags) or (origin != NOT_A_ROUTER and not area.isisd.is_known[router, origin]):
            return wide(_BOTH)
    return flags


@kernel
def settle_view(area: Area, node: int) -> None:
    """Bring a router's view up to date with its LSDB, without the check that both ends advertise a link.

    So a link that one end has withdrawn still leads from the other end. The router's shortest paths cross a link only
    from its nearer end. To this router, such a link is therefore whole if the nearer end advertises it, or else down.
    """
    router, routes, distance = area.router_of[node], area.hops.routes, area.isisd.distance
    graph, frontier, view = routes.graph, routes.frontier, area.views[router]
    for other in range(len(distance)):
        distance[other] = INFINITY
    distance[node] = 0
    push_frontier(frontier, wide(0), node)
    while frontier.size:
        reached, near = pop_frontier(frontier)
        is_transit = reached == distance[near] and (near == node or graph.forwards[near])
        for slot in range(graph.indptr[near], graph.indptr[near + 1] if is_transit else 0):
            link, far = graph.link[slot], graph.peer[slot]
            is_advertised = not _withdrawn_ends(area, router, link) >> wide(graph.ends[link, 0] != near) & WITHDRAWN
            if is_advertised and reached + (area.links.weight[link] >> TIE_BITS) < distance[far]:
                distance[far] = reached + (area.links.weight[link] >> TIE_BITS)
                push_frontier(frontier, distance[far], far)
    for link in range(len(view)):
        flags, before = _withdrawn_ends(area, router, link), wide(view[link])
        if flags and flags != _BOTH:
            advertiser = wide(flags == WITHDRAWN)
            is_nearer = distance[graph.ends[link, advertiser]] < distance[graph.ends[link, 1 - advertiser]]
            flags = 0 if is_nearer else _BOTH
        after = view[link] = before & ~_BOTH | flags
        area.view_hash[router] ^= link_hash(area.links.key[link], before) ^ link_hash(area.links.key[link], after)


@kernel
def synchronisation_time(area: Area, link: int, side: int, now: int) -> int:
    """Return when a router that has restarted without a loss of carrier will have its new neighbour's database.

    It learns what it lacks from the neighbour's next periodic description, and sends its requests once a second.
    """
    started = area.isisd.started_at[area.router_of[area.tables.ends[link, side]]]
    described = now + (area.isisd.csnp_phase[link, side] - now) % CSNP_INTERVAL
    return described + (started - described) % SECOND
