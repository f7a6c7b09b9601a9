"""The routing problem that all the searches share: its objective, its capacities, and its routes as variables."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.network.overlay import Layers, Route
from netfate.studies.overlay.deadline import Deadline
from netfate.studies.overlay.failure_events import FailureAnalysis, FailureEvent, link_set, without_rounding_noise
from netfate.studies.overlay.milp import Program

_CAPACITY_SLACK = 1 + 1e-9
"""A factor on each capacity, so that a link that is exactly full is not overloaded by a rounding error."""
_MIN_RELATIVE_LENGTH = 1e-6
"""The shortest length of a physical link, as a share of the highest cost."""


class Objective(NamedTuple):
    """What the design of routes minimises: first the risk, and then the total length of the routes."""

    risk: float
    length: float


class Problem(FailureAnalysis):
    """An overlay to be routed, with its failure events and its capacities."""

    def __init__(self, layers: Layers, events: Sequence[FailureEvent], has_capacities: bool) -> None:
        super().__init__(layers, events)
        physical, self.has_capacities = layers.physical, has_capacities
        self.free_links = [link for link in range(len(layers.ends)) if link not in layers.given_routes]
        """The logical links whose routes the scenario does not give."""
        self.demands: Floats = np.nan_to_num(layers.logical.capacity) * has_capacities
        """The capacity that each logical link needs. It is 0 if it is unknown, or if capacities are ignored."""
        self.capacities: Floats = np.nan_to_num(physical.capacity, nan=np.inf) * _CAPACITY_SLACK
        """The capacity of each physical link. It is infinite if it is unknown."""
        self.can_overload: Bools = self.capacities < self.demands.sum()
        """Whether each physical link is too small to carry all the logical links."""
        self.lengths: Floats = np.maximum(physical.cost, physical.cost.max() * _MIN_RELATIVE_LENGTH or 1)
        """The cost of each physical link, made positive. A link that is sure to be down is longer than any detour."""
        sure_to_be_down = [link for event in events if event.probability == 1 for link in event.physical_links]
        self.lengths[sure_to_be_down] += self.lengths.sum()
        self._unavoidable_events: list[int] | None = None

    def loads(self, routes: Sequence[Route]) -> Floats:
        """Return the capacity that the routes use on each physical link."""
        loads = np.zeros(len(self.capacities))
        for route, demand in zip(routes, self.demands, strict=True):
            loads[list(route)] += demand
        return loads

    def objective(self, routes: Sequence[Route]) -> Objective:
        """Return the risk and the length of a routing. Lower is better."""
        length = sum(self.lengths[list(route)].sum() for route in routes)
        return Objective(self.risk(self.critical_events(routes)), without_rounding_noise(length))

    def unavoidable_events(self, deadline: Deadline) -> list[int]:
        """Return the events that would be critical even if each free link could choose its route after the event.

        If the deadline passes, some are missing. Their risk is then a weaker lower bound, but still a valid one.
        """
        if self._unavoidable_events is None:
            self._unavoidable_events = list(self._find_unavoidable_events(deadline))
        return self._unavoidable_events

    def _find_unavoidable_events(self, deadline: Deadline) -> Iterator[int]:
        layers = self.layers
        routes = [layers.given_routes.get(link, route) for link, route in enumerate(layers.shortest_routes)]
        for event, lost in sorted(self.links_lost(routes).items()):
            if deadline.has_passed:
                return
            if not self.is_cut(lost):
                continue
            costs = self.lengths.copy()
            costs[self.event_links[event]] = np.inf
            has_detour = link_set(
                link for link in self.free_links if lost >> link & 1 and layers.shortest_route(link, costs)
            )
            if self.is_cut(lost & ~has_detour):
                yield event

    def add_route_variables(self, program: Program, is_routed: Ints | None = None) -> Ints:
        """Add a unit flow for each logical link to a program, within the capacities: a multi-commodity flow.

        Return the binary variables that say whether a route uses an arc, with the shape (logical links, physical links,
        2 directions). `is_routed` may give a variable for each logical link; the link then has a route only if it is 1.
        """
        layers, link_count, physical = self.layers, len(self.layers.ends), self.layers.physical
        ends, links = np.array(layers.ends), np.arange(link_count)[:, None]
        may_visit = np.broadcast_to(physical.forwards, (link_count, physical.node_count)).copy()
        may_visit[links, ends] = True
        may_use = (
            may_visit[:, physical.ends[:, :1]]
            & may_visit[:, physical.ends[:, 1:]]
            & (physical.ends[:, ::-1] != ends[:, :1, None])  # No arc enters the source.
            & (physical.ends != ends[:, 1:, None])  # No arc leaves the target.
        )
        for link, route in layers.given_routes.items():
            may_use[link] = self.arcs_of(link, route)
        supply, balance_terms = np.zeros(may_visit.shape), []
        if is_routed is None:
            supply[links, ends] = 1, -1
        else:
            balance_terms.append((links * physical.node_count + ends, is_routed[:, None], np.array([-1, 1])))
        uses_arc = program.add_flows(physical.ends, supply, *balance_terms, is_integer=True, upper=may_use)
        if len(bottlenecks := np.flatnonzero(self.can_overload)):
            relative_demands = self.demands[:, None, None] / self.demands.max()
            program.add_constraints(
                -np.inf,
                self.capacities[bottlenecks] / self.demands.max(),
                len(bottlenecks),
                (np.arange(len(bottlenecks))[:, None], uses_arc[:, bottlenecks], relative_demands),
            )
        return uses_arc

    def arcs_of(self, link: int, route: Route) -> Bools:
        """Return whether a route uses each arc, with the shape (physical links, 2). Arc `i` leaves the end `i`."""
        physical_ends, tails = self.layers.physical.ends, self.layers.nodes_on(link, route)[:-1]
        arcs = np.zeros(physical_ends.shape, bool)
        arcs[list(route)] = physical_ends[list(route)] == np.array(tails, int)[:, None]
        return arcs

    def route_within(self, link: int, is_used: Bools) -> Route:
        """Return the shortest route over the used physical links, or an empty route. This removes a flow's loops."""
        return self.layers.shortest_route(link, np.where(is_used, self.lengths, np.inf)) or ()
