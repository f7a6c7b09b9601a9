"""Which servers reach a gateway as elements fail one by one, by the Newman-Ziff algorithm.

Connected components are easy to join and hard to split. So a run is played backwards: it starts with all its elements
down, restores the links in reverse order, and keeps the components in a union-find forest. The algorithm is from Newman
and Ziff, "Fast Monte Carlo algorithm for site or bond percolation", Physical Review E 64, 2001.

The root of a component is its lowest vertex. Gateways have the lowest vertices, so a component has a gateway exactly if
its root is below `Wiring.gateway_count`. `Wiring` also explains stubs, multihomed servers and port vertices.

The elements are numbered with the nodes first, and then the links.
"""

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.kernels.compile import kernel
from netfate.kernels.components import find_root
from netfate.kernels.shuffle import splitmix64
from netfate.kernels.wiring import Wiring

ACCESSIBLE, PAIRS, CAPACITY = 0, 1, 2
"""The columns of a state: the number of accessible servers, the number of ordered pairs of them that have a path, and
from `CAPACITY` on, their share of each resource."""

_VERTEX, _OTHER_END, _OUTLASTS = 0, 1, 2
_QUEUE_COLUMNS = 3
"""The columns of the queue of links: the two entries of `Wiring.link_vertices`, and the largest number of failures
after which the link still works."""

_UNMARKED = -1


def survive(wiring: Wiring, orders: Ints, counts: Ints) -> tuple[Ints, Floats]:
    """Play several runs, and return the critical count and the states of each.

    `orders` has the elements that fail, the earliest first, with shape (runs, failures). `counts` has the numbers of
    failures after which the state is wanted, with shape (runs, points).

    The critical counts have shape (runs,). Each is the number of failures that first cuts a server off. It is 0 if a
    server is cut off without any failure, and `failures + 1` if no server ever is. The states have shape
    (runs, points, CAPACITY + resources).
    """
    # NumPy asks for huge pages and Numba does not, which matters with a million servers.
    return _survive(wiring, orders, counts, np.empty((len(wiring.ends), _QUEUE_COLUMNS), np.int32))


@kernel
def _survive(wiring: Wiring, orders: Ints, counts: Ints, queue: Ints) -> tuple[Ints, Floats]:
    critical = np.empty(len(orders), np.int64)
    states = np.empty((len(orders), counts.shape[1], CAPACITY + wiring.capacity.shape[1]))
    for run in range(len(orders)):
        _queue_links(wiring, orders[run], queue)
        critical[run] = _newman_ziff(wiring, queue, counts[run], states[run])
    return critical, states


@kernel
def _queue_links(wiring: Wiring, order: Ints, queue: Ints) -> None:
    """Fill the queue with all the links, beginning with the one that works longest.

    A link stops working when it or one of its nodes fails. Gathering the links in a separate loop lets the cache misses
    of a large network overlap.
    """
    ends, link_vertices, indptr, ports = wiring.ends, wiring.link_vertices, wiring.indptr, wiring.ports
    nodes, size = len(indptr) - 1, 0
    if len(order) == len(ends) and len(order) and order.min() >= nodes:  # All the links fail, and no node does.
        for step in range(len(order) - 1, -1, -1):
            link = order[step] - nodes
            queue[size, _VERTEX], queue[size, _OTHER_END] = link_vertices[link, 0], link_vertices[link, 1]
            queue[size, _OUTLASTS] = step
            size += 1
        return
    down = np.zeros(nodes + len(ends), np.bool_)
    down[order] = True
    for link in range(len(ends)):
        if not (down[nodes + link] | down[ends[link, 0]] | down[ends[link, 1]]):
            queue[size, _VERTEX], queue[size, _OTHER_END] = link_vertices[link, 0], link_vertices[link, 1]
            queue[size, _OUTLASTS] = len(order)
            size += 1
    for step in range(len(order) - 1, -1, -1):
        element = order[step]
        down[element] = False
        # Look at each link of a node, or once at the element itself if it is a link.
        for slot in range(indptr[element], indptr[element + 1]) if element < nodes else range(1):
            link = ports[slot] // 2 if element < nodes else element - nodes
            if not (down[nodes + link] | down[ends[link, 0]] | down[ends[link, 1]]):
                queue[size, _VERTEX], queue[size, _OTHER_END] = link_vertices[link, 0], link_vertices[link, 1]
                queue[size, _OUTLASTS] = step
                size += 1


@kernel
def _newman_ziff(wiring: Wiring, queue: Ints, counts: Ints, states: Floats) -> int:
    """Restore the queued links one by one, write the state at each count of failures, and return the critical count.

    Each root keeps the number of servers in its component and their resources. These leave out the multihomed servers,
    which can be in several components. To find those when a component first reaches a gateway, each component without
    a gateway keeps its vertices in a circular linked list, `next_member`.
    """
    node_of, capacity, gateway_count = wiring.node_of, wiring.capacity, wiring.gateway_count
    vertices, resources, first_port_vertex = len(node_of), capacity.shape[1], wiring.port_vertex_indptr[0]
    parent, next_member = np.arange(vertices, dtype=np.uint32), np.arange(vertices, dtype=np.uint32)
    servers, component_capacity = np.zeros(vertices, np.int32), np.zeros((vertices, resources))
    is_server, forwards = wiring.is_server, wiring.forwards
    for vertex in range(first_port_vertex):
        servers[vertex] = is_server[node_of[vertex]] & forwards[node_of[vertex]]
        for resource in range(resources):
            component_capacity[vertex, resource] = servers[vertex] * capacity[node_of[vertex], resource]
    has_multihomed = first_port_vertex < vertices
    is_reached = np.zeros(len(forwards) if has_multihomed else 0, np.bool_)
    accessible, pairs, accessible_capacity = 0, 0, np.zeros(resources)
    last_gain = -1  # The `_OUTLASTS` of the latest link that made a server accessible.
    head, points = 0, np.argsort(counts)
    # Visit the points from the most failures to the fewest. The extra rank -1 restores the remaining links.
    for rank in range(len(counts) - 1, -2, -1):
        count = counts[points[rank]] if rank >= 0 else 0
        while head < len(queue) and queue[head, _OUTLASTS] >= count:
            root = find_root(parent, np.uint32(queue[head, _VERTEX]))
            other_end, outlasts = queue[head, _OTHER_END], queue[head, _OUTLASTS]
            head += 1
            if other_end < 0:  # The link adds a stub to the component.
                stub = ~other_end
                if root < gateway_count:
                    accessible, pairs, last_gain = accessible + 1, pairs + 2 * servers[root], outlasts
                servers[root] += 1
                for resource in range(resources):
                    component_capacity[root, resource] += capacity[stub, resource]
                    accessible_capacity[resource] += (root < gateway_count) * capacity[stub, resource]
                continue
            other_root = find_root(parent, np.uint32(other_end))
            if root == other_root:
                continue
            low, high = min(root, other_root), max(root, other_root)
            low_servers, high_servers = int(servers[low]), int(servers[high])
            parent[high], servers[low] = low, low_servers + high_servers
            for resource in range(resources):
                component_capacity[low, resource] += component_capacity[high, resource]
            if high < gateway_count:  # Both components have a gateway.
                pairs += 2 * low_servers * high_servers
            elif low < gateway_count:  # The servers of the higher component become accessible.
                for resource in range(resources):
                    accessible_capacity[resource] += component_capacity[high, resource]
                pairs += high_servers * (2 * low_servers + high_servers - 1)
                gained = high_servers
                if has_multihomed:
                    gained += _reach_multihomed(wiring, next_member, high, is_reached, accessible_capacity)
                if gained:
                    accessible, last_gain = accessible + gained, outlasts
            elif has_multihomed:  # Neither component has a gateway. The swap splices their two lists.
                next_member[low], next_member[high] = next_member[high], next_member[low]
        if rank >= 0:
            state = states[points[rank]]
            state[ACCESSIBLE], state[PAIRS] = accessible, pairs
            for resource in range(resources):
                state[CAPACITY + resource] = accessible_capacity[resource]
            if has_multihomed:
                state[PAIRS] += _multihomed_pairs(wiring, parent, servers, is_reached)
    return last_gain + 1 if accessible == np.count_nonzero(is_server) else 0


@kernel
def _reach_multihomed(
    wiring: Wiring, next_member: Ints, root: int, is_reached: Bools, accessible_capacity: Floats
) -> int:
    """Mark the multihomed servers of a component that has just reached a gateway, and add their resources.

    Return how many of them were not accessible before.
    """
    gained, vertex = 0, root
    while True:
        node = wiring.node_of[vertex]
        if vertex >= wiring.port_vertex_indptr[0] and not is_reached[node]:
            is_reached[node] = True
            gained += 1
            for resource in range(len(accessible_capacity)):
                accessible_capacity[resource] += wiring.capacity[node, resource]
        vertex = next_member[vertex]
        if vertex == root:
            return gained


@kernel
def _multihomed_pairs(wiring: Wiring, parent: Ints, servers: Ints, is_reached: Bools) -> int:
    """Count the ordered pairs of accessible servers that have a path, and of which at least one is multihomed.

    Two multihomed servers have a path if they share a component. Servers with the same set of components form a group,
    so that only the groups are compared. A set is recognised by its signature, which is the sum of its roots' hashes.
    """
    indptr, node_of, gateway_count = wiring.port_vertex_indptr, wiring.node_of, wiring.gateway_count
    root_of, size = np.empty(len(parent), np.int64), np.zeros(len(parent), np.int64)
    for vertex in range(len(parent)):
        root_of[vertex] = find_root(parent, np.uint32(vertex))
        size[root_of[vertex]] += 1
    marked_by = np.full(len(parent), _UNMARKED)
    signature, pairs = np.zeros(len(indptr) - 1, np.uint64), 0
    for server in range(len(signature)):
        for root in root_of[indptr[server] : indptr[server + 1]]:
            if is_reached[node_of[indptr[server]]] and size[root] > 1 and marked_by[root] != server:
                marked_by[root] = server
                signature[server] += splitmix64(np.uint64(root + 1))  # type: ignore[arg-type]
                pairs += 2 * servers[root] * (root < gateway_count)  # These are its pairs with ordinary servers.
    representative, group_size, groups = np.empty(len(signature), np.int64), np.zeros(len(signature), np.int64), 0
    for server in np.argsort(signature):
        if signature[server]:
            if not groups or signature[server] != signature[representative[groups - 1]]:
                representative[groups] = server
                groups += 1
            group_size[groups - 1] += 1
    marked_by[:] = _UNMARKED
    for group in range(groups):
        pairs += group_size[group] * (group_size[group] - 1)
        marked_by[root_of[indptr[representative[group]] : indptr[representative[group] + 1]]] = group
        for other in range(group):
            for port_vertex in range(indptr[representative[other]], indptr[representative[other] + 1]):
                if marked_by[root_of[port_vertex]] == group:
                    pairs += 2 * group_size[group] * group_size[other]
                    break
    return pairs
