"""The kernels of permutation Monte Carlo, in which every variable starts down and is repaired in a random order.

Classical permutation Monte Carlo stops at the repair that brings the service up, which `service_ranks` finds.
`sample_cuts` instead skips that repair and goes on, so that each order ends in a minimal cut set.

A rank is a position in the order of repairs, from 1. Rank 0 means "up from the start", and the rank `never`, which is
the number of variables plus 1, means "never up". An element, a gate or the service has the rank at which it comes up.
"""

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.kernels.compile import kernel
from netfate.kernels.structure_function import (
    CONNECTED_GATE,
    CUT_ELEMENT,
    CUT_FIRST,
    CUT_SECOND,
    CUT_THIRD,
    ELEMENT_GATE,
    StructureFunction,
)

_NO_LINK = -1
_NO_PORT = -1
"""In place of an index into the ports, this stands for the node itself."""


@kernel
def service_ranks(function: StructureFunction, ranks: Ints) -> Ints:
    """Return the rank at which the service comes up in each sample. `ranks` has the shape (samples, variables)."""
    result = np.empty(len(ranks), np.int64)
    for sample in range(len(ranks)):
        result[sample] = _service_rank(function, ranks[sample])
    return result


@kernel
def sample_cuts(
    function: StructureFunction, ranks: Ints, times: Floats, rates: Floats
) -> tuple[Floats, Ints, Ints, Bools]:
    """Skip each repair that would bring the service up, and return the samples' weights and minimal cut sets.

    `ranks` has the shape (samples, variables), and `times` has the time of each rank in each sample. `rates` has each
    variable's rate of repair. A member of the cut set is critical from the time at which its repair would first bring
    the service up. A sample's weight is the probability that no member is repaired between that time and time 1.

    The other three results have an entry for each member of each cut set: its sample, its variable, and whether it is
    critical by time 1.
    """
    never, weights = ranks.shape[1] + 1, np.zeros(len(ranks))
    samples, members, is_critical = [0][:0], [0][:0], [False][:0]  # The slices give Numba the types of empty lists.
    variable_at = np.empty(never + 1, np.int64)
    for sample in range(len(ranks)):
        rank, start = ranks[sample].copy(), len(members)
        for variable in range(len(rank)):
            variable_at[rank[variable]] = variable
        up_rank = _service_rank(function, rank)
        if not up_rank:
            continue
        while up_rank < never:
            members.append(variable_at[up_rank])
            rank[variable_at[up_rank]] = never
            up_rank = _service_rank(function, rank)
        cumulative_hazard = 0.0
        for variable in members[start:]:
            rank[variable] = 0
            critical_since = times[sample, _service_rank(function, rank)]
            rank[variable] = never
            cumulative_hazard += rates[variable] * max(1 - critical_since, 0)
            samples.append(sample)
            is_critical.append(critical_since <= 1)
        weights[sample] = np.exp(-cumulative_hazard)
    return weights, np.array(samples), np.array(members), np.array(is_critical)


@kernel
def _service_rank(function: StructureFunction, rank: Ints) -> int:
    """Return the rank at which the service comes up, given the rank of each variable."""
    cuts, kinds, indptr, inputs = function.element_cuts, function.gate_kinds, function.input_indptr, function.inputs
    never = len(rank) + 1
    element_rank, gate_rank = np.zeros(function.element_count, np.int64), np.zeros(len(kinds), np.int64)
    for cut in range(len(cuts)):
        released = min(rank[cuts[cut, CUT_FIRST]], rank[cuts[cut, CUT_SECOND]], rank[cuts[cut, CUT_THIRD]])
        element_rank[cuts[cut, CUT_ELEMENT]] = max(element_rank[cuts[cut, CUT_ELEMENT]], released)
    usable_rank = element_rank.copy()
    parent, joined_at = _kruskal_forest(function, usable_rank, never)
    for gate in range(len(kinds)):
        gate_inputs = inputs[indptr[gate] : indptr[gate + 1]]
        if kinds[gate] == ELEMENT_GATE:
            gate_rank[gate] = element_rank[gate_inputs[0]]
        elif kinds[gate] == CONNECTED_GATE:
            gate_rank[gate] = _connection_rank(function, gate_inputs, usable_rank, parent, joined_at, never)
        else:
            gate_rank[gate] = np.sort(gate_rank[gate_inputs])[kinds[gate] - 1]
    return gate_rank[-1]


@kernel
def _kruskal_forest(function: StructureFunction, usable_rank: Ints, never: int) -> tuple[Ints, Ints]:
    """Join the forwarding nodes by Kruskal's algorithm, and return each node's parent and the rank of that union.

    The parents are those of union by size without path compression, so the ranks never fall on the way to a root.
    `usable_rank` comes with each element's rank. Each link's entry is raised here to the ranks of its two ends.
    """
    ends, forwards = function.ends, function.forwards
    node_count = len(forwards)
    # A bucket sort: the links of each rank form a linked list.
    head, next_link = np.full(never + 1, _NO_LINK, np.int32), np.empty(len(ends), np.int32)
    for link in range(len(ends)):
        a, b = ends[link, 0], ends[link, 1]
        usable_rank[node_count + link] = rank = max(usable_rank[node_count + link], usable_rank[a], usable_rank[b])
        if forwards[a] & forwards[b]:
            next_link[link], head[rank] = head[rank], link
    parent, shortcut = np.arange(node_count), np.arange(node_count)  # `shortcut` is the union-find with path halving.
    joined_at, size = np.full(node_count, never), np.ones(node_count, np.int32)
    for rank in range(never):
        link = head[rank]
        while link >= 0:
            a, b, link = ends[link, 0], ends[link, 1], next_link[link]
            while shortcut[a] != a:
                shortcut[a] = a = shortcut[shortcut[a]]
            while shortcut[b] != b:
                shortcut[b] = b = shortcut[shortcut[b]]
            if a != b:
                small, large = (a, b) if size[a] < size[b] else (b, a)
                parent[small] = shortcut[small] = large
                joined_at[small], size[large] = rank, size[large] + size[small]
    return parent, joined_at


@kernel
def _connection_rank(
    function: StructureFunction, pairs: Ints, usable_rank: Ints, parent: Ints, joined_at: Ints, never: int
) -> int:
    """Return the first rank at which every pair is connected. `pairs` has the two nodes of each pair in turn.

    A node that does not forward is outside the forest, and may enter it over any one of its links.
    """
    ends, indptr, ports, forwards = function.ends, function.port_indptr, function.ports, function.forwards
    node_count, latest = len(forwards), 0
    for index in range(0, len(pairs), 2):
        a, b, earliest = pairs[index], pairs[index + 1], never
        for out in range(_NO_PORT, 0) if forwards[a] else range(indptr[a], indptr[a + 1]):
            start = a if out < 0 else ends[ports[out] // 2, 1 - ports[out] % 2]
            start_rank = usable_rank[a if out < 0 else node_count + ports[out] // 2]
            if start == b:
                earliest = min(earliest, start_rank)
            for back in range(_NO_PORT, 0) if forwards[b] else range(indptr[b], indptr[b + 1]):
                x, y = start, b if back < 0 else ends[ports[back] // 2, 1 - ports[back] % 2]
                rank = max(start_rank, usable_rank[b if back < 0 else node_count + ports[back] // 2])
                if not (forwards[x] & forwards[y]):
                    continue
                while x != y and rank < earliest:  # Climb to the common ancestor, by the earlier union first.
                    if joined_at[x] > joined_at[y]:
                        x, y = y, x
                    rank, x = max(rank, joined_at[x]), parent[x]
                earliest = min(earliest, rank)
        latest = max(latest, earliest)
    return latest
