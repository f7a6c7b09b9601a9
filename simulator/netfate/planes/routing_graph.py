"""A network and its flows as the kernels need them. It is prepared once and shared by all runs and planes."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.diagnostics import warn
from netfate.errors import InputError, plural
from netfate.faults.streams import keys_of
from netfate.faults.trace import UP, Trace
from netfate.kernels.forwarding import NO_FLOW, Forwarding
from netfate.kernels.ledger import Ledger
from netfate.kernels.multipath import TIE_BITS
from netfate.kernels.tables import Tables
from netfate.kernels.trees import Graph, Trees
from netfate.network.elements import Elements
from netfate.network.flows import Flows, hosts_of
from netfate.units import TICKS_PER_SECOND, readable_duration

MOST_CELLS = 50_000_000
_AFFORDABLE_CELLS = 100_000
_USUAL_DELAY = 1e-6


def check_cells(nodes: int, roots: int, advice: str) -> None:
    if nodes * roots > MOST_CELLS:
        raise InputError(
            f"routes from {nodes:,} nodes to {roots:,} destinations are more than the limit of {MOST_CELLS:,}. {advice}"
        )


class RoutingGraph:
    def __init__(self, elements: Elements, flows: Flows) -> None:
        self.elements, self.network, self.flows = elements, elements.network, flows
        hosts = hosts_of(self.network)
        sample = np.linspace(0, len(hosts) - 1, min(len(hosts), _AFFORDABLE_CELLS // (self.network.node_count or 1)))
        self.destinations = np.union1d(flows.ends, hosts[np.rint(sample).astype(int)])
        """Tables have a rule for every host. In a large network, only those of the flows and a few more are kept."""
        self.rules_per_column = max(len(hosts) - 1, 1) / max(int(np.isin(hosts, self.destinations).sum()) - 1, 1)
        """How many rules are installed, on average, from one that is kept to the next."""

    @cached_property
    def graph(self) -> Graph:
        return Graph.of(self.network.ends, *self.network.adjacency, self.network.forwards)

    @cached_property
    def link_keys(self) -> Ints:
        return keys_of(self.network.link_names)

    @cached_property
    def node_keys(self) -> Ints:
        return keys_of(self.network.names)

    @cached_property
    def weights(self) -> Ints:
        """Link costs as whole numbers, each with a tiny random fraction that decides between paths of equal cost.

        So there is one best path between two nodes, the same in both directions and for every plane.
        """
        cost, hops = self.network.cost, max(self.network.node_count - 1, 1)
        longest = max(float(np.sort(cost)[-hops:].sum()), 1e-30)
        whole = np.maximum(np.rint(cost * 10.0 ** math.floor(math.log10(2**32 / longest))), 1).astype(np.int64)
        return (whole << TIE_BITS) + (self.link_keys % np.uint64(2**TIE_BITS // hops)).astype(np.int64)

    def trees(self, roots: Sequence[Sequence[int]]) -> Trees:
        return Trees.grow(self.graph, self.weights, roots)

    @cached_property
    def intact(self) -> Trees:
        """The routes to every destination while nothing has failed."""
        return self.trees([[node] for node in self.destinations.tolist()])

    @cached_property
    def between_routers(self) -> Trees:
        """The same to every node that is not a stub."""
        return self.trees([[node] for node in np.flatnonzero(~self.network.is_stub).tolist()])

    @cached_property
    def _assumed_delay(self) -> float:
        known = self.network.delay[~np.isnan(self.network.delay)]
        return float(np.median(known)) if len(known) else _USUAL_DELAY

    @cached_property
    def delays(self) -> Ints:
        """Of each link, in ticks, and at least 1."""
        seconds = np.nan_to_num(self.network.delay, nan=self._assumed_delay)
        return np.rint(np.clip(seconds * TICKS_PER_SECOND, 1, 2**38)).astype(np.int64)

    def warn_of_unknown_delays(self) -> None:
        if unknown := int(np.isnan(self.network.delay).sum()):
            warn(
                f"No delay, length or coordinates are given for {plural(unknown, 'link')}: "
                f"the delay is taken as {readable_duration(self._assumed_delay)}. Set topology.link_delay to choose it."
            )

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

    @cached_property
    def sends(self) -> Bools:
        """By node and destination: whether they are the ends of a flow."""
        return self._flow_index[1] != NO_FLOW

    def link_changes(self, effective_trace: Trace) -> Ints:
        """When links stop and start working: rows of time, link, whether it then works, and cause."""
        links = effective_trace.among(self.elements.links)
        links = links[links.step != 0]
        columns = np.maximum(links.time, 0), links.element - self.elements.links.start, links.state == UP, links.cause
        return np.stack(columns, axis=1)

    def forwarding(self, tables: Tables | None, effective_trace: Trace, ledger: Ledger) -> Forwarding:
        return Forwarding.start(self.intact, tables, *self._flow_index, self.link_changes(effective_trace), ledger)
