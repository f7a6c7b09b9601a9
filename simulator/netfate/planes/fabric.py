"""A network and its flows as the kernels need them. It is prepared once and shared by all runs and planes."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from netfate.arrays import Ints
from netfate.errors import InputError, plural
from netfate.faults.draws import keys_of
from netfate.faults.trace import UP, Trace
from netfate.kernels.forwarding import NO_FLOW, Forwarding
from netfate.kernels.ledger import Ledger
from netfate.kernels.trees import Graph, Trees
from netfate.network.elements import Elements
from netfate.network.flows import Flows
from netfate.units import TICKS_PER_SECOND, readable_duration

MOST_CELLS = 50_000_000
_TIE_BITS = 29
_USUAL_DELAY = 1e-6


def check_cells(nodes: int, roots: int, advice: str) -> None:
    if nodes * roots > MOST_CELLS:
        raise InputError(
            f"routes from {nodes:,} nodes to {roots:,} destinations are more than the limit of {MOST_CELLS:,}. {advice}"
        )


class Fabric:
    def __init__(self, elements: Elements, flows: Flows) -> None:
        self.elements, self.network, self.flows = elements, elements.network, flows
        self.destinations = np.unique(flows.ends)

    @cached_property
    def graph(self) -> Graph:
        return Graph.of(self.network.ends, *self.network.adjacency, self.network.forwards)

    @cached_property
    def link_keys(self) -> Ints:
        return keys_of(self.network.link_names)

    @cached_property
    def weights(self) -> Ints:
        """Link costs as whole numbers, each with a tiny random fraction that decides between paths of equal cost.

        So there is one best path between two nodes, the same in both directions and for every plane.
        """
        cost, hops = self.network.cost, max(self.network.node_count - 1, 1)
        longest = max(float(np.sort(cost)[-hops:].sum()), 1e-30)
        whole = np.maximum(np.rint(cost * 10.0 ** math.floor(math.log10(2**32 / longest))), 1).astype(np.int64)
        return (whole << _TIE_BITS) + (self.link_keys % np.uint64(2**_TIE_BITS // hops)).astype(np.int64)

    def trees(self, roots: Sequence[Sequence[int]]) -> Trees:
        return Trees.grow(self.graph, self.weights, roots)

    @cached_property
    def intact(self) -> Trees:
        """The routes to every destination while nothing has failed."""
        return self.trees([[node] for node in self.destinations.tolist()])

    @cached_property
    def _assumed_delay(self) -> float:
        known = self.network.delay[~np.isnan(self.network.delay)]
        return float(np.median(known)) if len(known) else _USUAL_DELAY

    @cached_property
    def delays(self) -> Ints:
        """Of each link, in ticks, and at least 1."""
        seconds = np.nan_to_num(self.network.delay, nan=self._assumed_delay)
        return np.rint(np.clip(seconds * TICKS_PER_SECOND, 1, 2**38)).astype(np.int64)

    def delay_warnings(self) -> list[str]:
        if not (unknown := int(np.isnan(self.network.delay).sum())):
            return []
        return [
            f"No delay, length or coordinates are given for {plural(unknown, 'link')}: "
            f"the delay is taken as {readable_duration(self._assumed_delay)}. Set topology.link_delay to choose it."
        ]

    @cached_property
    def attachment(self) -> Ints:
        """For a stub the node that it hangs on, and for any other node itself."""
        attachment, stubs = np.arange(self.network.node_count), self.network.is_stub
        attachment[stubs] = self.graph.peer[self.graph.first[:-1][stubs]]
        return attachment

    @cached_property
    def table_with_default_routes(self) -> Ints:
        """The intact routes, with every stub sending all it has over its one link."""
        table, stubs = self.intact.via.copy(), self.network.is_stub
        table[stubs] = self.graph.link[self.graph.first[:-1][stubs], None]
        return table

    @cached_property
    def _flow_index(self) -> tuple[Ints, Ints]:
        ends = self.flows.ends
        cells = np.concatenate([ends, np.searchsorted(self.destinations, ends)], axis=1).astype(np.int64)
        flow_at = np.full(self.intact.via.shape, NO_FLOW, np.int32)
        flow_at[cells[:, 0], cells[:, 3]] = flow_at[cells[:, 1], cells[:, 2]] = np.arange(len(ends))
        return cells, flow_at

    def link_changes(self, felt: Trace) -> Ints:
        """When links stop and start working: rows of time, link, whether it then works, and cause."""
        links = felt.among(self.elements.links)
        links = links[links.step != 0]
        columns = np.maximum(links.time, 0), links.element - self.elements.links.start, links.state == UP, links.cause
        return np.stack(columns, axis=1)

    def forwarding(self, table: Ints | None, felt: Trace, ledger: Ledger) -> Forwarding:
        return Forwarding.start(self.intact, table, *self._flow_index, self.link_changes(felt), ledger)
