"""Which servers reach a gateway as elements fail one by one.

Components are easy to join and hard to split, so a run is played backwards: from everything down, the elements come
back in reverse order. The leader of a component is its lowest vertex, which is a gateway if it has any.
"""

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.kernels.compile import kernel
from netfate.kernels.components import find_leader
from netfate.kernels.shuffle import mixed
from netfate.kernels.wiring import Wiring

ACCESSIBLE, PAIRS, CAPACITY = 0, 1, 2
"""The columns of a state: servers, ordered pairs of them that can talk, and from there on their resources."""


def survive(wiring: Wiring, orders: Ints, counts: Ints) -> tuple[Ints, Floats]:
    """For each order of failures: how many it takes to cut a server off, and the state after each of its counts.

    The first is 0 if a server is cut off anyway, and one more than there are failures if none ever is.
    """
    # NumPy asks for huge pages and Numba does not, which matters with a million servers.
    return _survive(wiring, orders, counts, np.empty((len(wiring.ends), 3), np.int32))


@kernel
def _survive(wiring: Wiring, orders: Ints, counts: Ints, queue: Ints) -> tuple[Ints, Floats]:
    critical = np.empty(len(orders), np.int64)
    states = np.empty((len(orders), counts.shape[1], CAPACITY + wiring.capacity.shape[1]))
    for run in range(len(orders)):
        _line_up(wiring, orders[run], queue)
        critical[run] = _rebuild(wiring, queue, counts[run], states[run])
    return critical, states


@kernel
def _line_up(wiring: Wiring, order: Ints, queue: Ints) -> None:
    """The links, the last to stop working first: their vertices, and how many failures they outlast.

    Gathering them in a loop of its own lets the cache misses of a large network overlap.
    """
    ends, joins, first, ports = wiring.ends, wiring.joins, wiring.first, wiring.ports
    nodes, size = len(first) - 1, 0
    if len(order) == len(ends) and len(order) and order.min() >= nodes:
        for step in range(len(order) - 1, -1, -1):
            link = order[step] - nodes
            queue[size, 0], queue[size, 1], queue[size, 2] = joins[link, 0], joins[link, 1], step
            size += 1
        return
    down = np.zeros(nodes + len(ends), np.bool_)
    down[order] = True
    for link in range(len(ends)):
        if not (down[nodes + link] | down[ends[link, 0]] | down[ends[link, 1]]):
            queue[size, 0], queue[size, 1], queue[size, 2] = joins[link, 0], joins[link, 1], len(order)
            size += 1
    for step in range(len(order) - 1, -1, -1):
        element = order[step]
        down[element] = False
        for slot in range(first[element], first[element + 1]) if element < nodes else range(1):
            link = ports[slot] // 2 if element < nodes else element - nodes
            if not (down[nodes + link] | down[ends[link, 0]] | down[ends[link, 1]]):
                queue[size, 0], queue[size, 1], queue[size, 2] = joins[link, 0], joins[link, 1], step
                size += 1


@kernel
def _rebuild(wiring: Wiring, queue: Ints, counts: Ints, states: Floats) -> int:
    node_of, capacity, gateways, first_plug = wiring.node_of, wiring.capacity, wiring.gateways, wiring.plugs[0]
    vertices, resources = len(node_of), capacity.shape[1]
    leader, ring = np.arange(vertices, dtype=np.uint32), np.arange(vertices, dtype=np.uint32)
    servers, held = np.zeros(vertices, np.int32), np.zeros((vertices, resources))
    is_server, forwards = wiring.is_server, wiring.forwards
    for vertex in range(first_plug):
        servers[vertex] = is_server[node_of[vertex]] & forwards[node_of[vertex]]
        for resource in range(resources):
            held[vertex, resource] = servers[vertex] * capacity[node_of[vertex], resource]
    has_plugs = first_plug < vertices
    reached = np.zeros(len(forwards) if has_plugs else 0, np.bool_)
    accessible, pairs, left = 0, 0, np.zeros(resources)
    place, last_gain, points = 0, -1, np.argsort(counts)
    for rank in range(len(counts) - 1, -2, -1):
        count = counts[points[rank]] if rank >= 0 else 0
        while place < len(queue) and queue[place, 2] >= count:
            a, b, step = find_leader(leader, np.uint32(queue[place, 0])), queue[place, 1], queue[place, 2]
            place += 1
            if b < 0:
                if a < gateways:
                    accessible, pairs, last_gain = accessible + 1, pairs + 2 * servers[a], step
                servers[a] += 1
                for resource in range(resources):
                    held[a, resource] += capacity[~b, resource]
                    left[resource] += (a < gateways) * capacity[~b, resource]
                continue
            c = find_leader(leader, np.uint32(b))
            if a == c:
                continue
            low, high = min(a, c), max(a, c)
            had, more = int(servers[low]), int(servers[high])
            leader[high], servers[low] = low, had + more
            for resource in range(resources):
                held[low, resource] += held[high, resource]
            if high < gateways:
                pairs += 2 * had * more
            elif low < gateways:
                for resource in range(resources):
                    left[resource] += held[high, resource]
                pairs += more * (2 * had + more - 1)
                if has_plugs:
                    more += _plug_in(wiring, ring, high, reached, left)
                if more:
                    accessible, last_gain = accessible + more, step
            elif has_plugs:
                ring[low], ring[high] = ring[high], ring[low]
        if rank >= 0:
            state = states[points[rank]]
            state[ACCESSIBLE], state[PAIRS] = accessible, pairs
            for resource in range(resources):
                state[CAPACITY + resource] = left[resource]
            if has_plugs:
                state[PAIRS] += _pairs_through_plugs(wiring, leader, servers, reached)
    return last_gain + 1 if accessible == np.count_nonzero(is_server) else 0


@kernel
def _plug_in(wiring: Wiring, ring: Ints, start: int, reached: Bools, left: Floats) -> int:
    """The vertices on this ring have come to a gateway. Count the servers for which one of their plugs is the first."""
    gained, vertex = 0, start
    while True:
        node = wiring.node_of[vertex]
        if vertex >= wiring.plugs[0] and not reached[node]:
            reached[node] = True
            gained += 1
            for resource in range(len(left)):
                left[resource] += wiring.capacity[node, resource]
        vertex = ring[vertex]
        if vertex == start:
            return gained


@kernel
def _pairs_through_plugs(wiring: Wiring, leader: Ints, servers: Ints, reached: Bools) -> int:
    """The pairs with a plugged server in them. Those that are in the same components are taken together."""
    plugs, node_of, gateways = wiring.plugs, wiring.node_of, wiring.gateways
    part, size = np.empty(len(leader), np.int64), np.zeros(len(leader), np.int64)
    for vertex in range(len(leader)):
        part[vertex] = find_leader(leader, np.uint32(vertex))
        size[part[vertex]] += 1
    marked = np.full(len(leader), -1)
    signature, pairs = np.zeros(len(plugs) - 1, np.uint64), 0
    for server in range(len(signature)):
        for own in part[plugs[server] : plugs[server + 1]]:
            if reached[node_of[plugs[server]]] and size[own] > 1 and marked[own] != server:
                marked[own] = server
                signature[server] += mixed(np.uint64(own + 1))  # type: ignore[arg-type]
                pairs += 2 * servers[own] * (own < gateways)
    sample, alike, kinds = np.empty(len(signature), np.int64), np.zeros(len(signature), np.int64), 0
    for server in np.argsort(signature):
        if signature[server]:
            if not kinds or signature[server] != signature[sample[kinds - 1]]:
                sample[kinds] = server
                kinds += 1
            alike[kinds - 1] += 1
    marked[:] = -1
    for kind in range(kinds):
        pairs += alike[kind] * (alike[kind] - 1)
        marked[part[plugs[sample[kind]] : plugs[sample[kind] + 1]]] = kind
        for other in range(kind):
            for plug in range(plugs[sample[other]], plugs[sample[other] + 1]):
                if marked[part[plug]] == kind:
                    pairs += 2 * alike[kind] * alike[other]
                    break
    return pairs
