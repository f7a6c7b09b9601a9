"""The bundles of one run, as the protocols and as the traffic meet them.

To the protocols, the member with the lowest routing weight is the whole bundle, and the others are always down. This
leader is the member that the intact routes use anyway.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.faults.drains import Drains
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE, DOWN, NEVER, UP, DownIntervals, Trace
from netfate.kernels.bundles import Bundles
from netfate.kernels.trees import NO_LINK
from netfate.planes.lacp import BundleState, LacpTimers, Member, MemberChange, bundle_states
from netfate.planes.observed import ObservedTimers
from netfate.planes.routing_graph import RoutingGraph

_Row = tuple[int, ...]


class Aggregation:
    """What LACP makes of a run's faults and drains. `timers_of` gives the timers of a link."""

    def __init__(
        self,
        routing_graph: RoutingGraph,
        trace: Trace,
        drains: Drains,
        streams: RandomStreams,
        horizon: int,
        timers_of: Callable[[int], LacpTimers],
        observed: ObservedTimers | None,
    ) -> None:
        self._routing_graph, self._streams, network = routing_graph, streams, routing_graph.network
        self._first_link = first_link = routing_graph.elements.links.start
        self._leader, self._next_member = _chains(routing_graph)
        self._is_member = np.zeros(len(routing_graph.elements), bool)
        self._is_member[first_link + np.flatnonzero(self._leader != NO_LINK)] = True
        followers = np.flatnonzero((self._leader != NO_LINK) & (self._leader != np.arange(network.link_count)))
        self._rows: list[_Row] = [(BEFORE, link, DOWN, UP, link) for link in (first_link + followers).tolist()]
        self._port_changes: list[_Row] = []
        self._drained: list[_Row] = []
        self._passing: list[_Row] = []
        keys = routing_graph.link_keys
        phases = streams.uniform("LACP phase", keys[:, None], np.arange(2)).ravel()
        hello_ranks = streams.uniform("bundle hello", keys[:, None], np.arange(2)).ravel()
        for leader, changes in self._changes_by_leader(trace, drains.changes(horizon)).items():
            timers = timers_of(leader)
            links = self._members_of(leader)
            ports = [[2 * link + end for end in np.argsort(network.ends[link]).tolist()] for link in links]
            members = [
                Member(pair, (phases[pair] * timers.interval).astype(np.int64).tolist(), hello_ranks[pair].tolist())
                for pair in ports
            ]
            self._note(leader, links, bundle_states(members, changes, timers, horizon, observed))

        rows = np.concatenate([np.stack(trace[~self._is_member[trace.element]].columns, 1), _table(self._rows, 5)])
        self.trace = Trace(*rows[np.lexsort((rows[:, 1], rows[:, 0]))].T)
        """The trace that the protocols meet. A bundle's row repeats its state if only `passes_traffic` changes."""
        of_others = drains.intervals.where(~self._is_member[drains.intervals.element])
        self.drains = Drains(DownIntervals.concatenate([of_others, DownIntervals.of(*_table(self._drained, 5).T)]))
        """The drains that the protocols meet. A bundle is drained while it has no other members than drained ones."""
        port_changes = _table(self._port_changes, 4)
        self.port_changes = port_changes[np.argsort(port_changes[:, 0], kind="stable")]
        """Rows of time, the number of links plus a port, whether the port is then in use, and cause."""
        self._passing_links, self._passing_from, self._passing_until = _table(self._passing, 3).T

    def bundles(self) -> Bundles:
        """Return the data plane's state of the bundles while nothing has failed."""
        routing_graph = self._routing_graph
        hashes = self._streams.bits("bundle hash", routing_graph.link_keys[:, None], np.arange(2)).ravel()
        destinations = routing_graph.node_keys[routing_graph.destinations]
        in_use = np.ones(len(hashes), bool)
        return Bundles(self._leader, self._next_member, routing_graph.graph.ends, in_use, hashes, destinations)

    def with_leaders(self, table: Ints) -> Ints:
        """Return the table with its leader in place of each member of a bundle."""
        leaders = np.append(self._leader, NO_LINK)[table]
        return np.where(leaders == NO_LINK, table, leaders).astype(table.dtype)

    def passes_traffic(self, now: int) -> Bools:
        """Return for each link whether it leads a bundle that seems silent, but still passes some of its traffic."""
        passing = np.zeros(len(self._leader), bool)
        passing[self._passing_links[(self._passing_from <= now) & (now < self._passing_until)]] = True
        return passing

    def _members_of(self, leader: int) -> list[int]:
        links = [leader]
        while (link := int(self._next_member[links[-1]])) != NO_LINK:
            links.append(link)
        return links

    def _changes_by_leader(self, trace: Trace, drain_changes: Trace) -> dict[int, list[MemberChange]]:
        ends = self._routing_graph.network.ends
        repairs = trace[(trace.element < self._first_link) & (trace.state == UP)]
        started = set(zip(repairs.time.tolist(), repairs.element.tolist(), strict=True))
        changes = defaultdict(list)
        for source, is_drain in ((drain_changes, True), (trace, False)):
            for time, element, state, _, cause in np.stack(source[self._is_member[source.element]].columns, 1).tolist():
                link = element - self._first_link
                node_started = state == UP and any((time, node) in started for node in ends[link].tolist())
                changes[int(self._leader[link])].append(MemberChange(time, link, state, cause, is_drain, node_started))
        return {leader: sorted(of_bundle, key=lambda change: change.time) for leader, of_bundle in changes.items()}

    def _note(self, leader: int, links: Sequence[int], states: Iterable[BundleState]) -> None:
        """Record the differences from each state of a bundle to the next."""
        element, link_count = self._first_link + leader, len(self._leader)
        last = BundleState(BEFORE, 0, UP, False, False, frozenset(2 * link + end for link in links for end in (0, 1)))
        failure_cause = 0
        for state in states:
            time, cause = state.time, state.cause
            if (state.state, state.passes_traffic) != (last.state, last.passes_traffic):
                failure_cause = failure_cause if state.state == UP else cause
                self._rows.append((time, element, state.state, last.state, failure_cause))
            if state.passes_traffic != last.passes_traffic:
                _toggle(self._passing, state.passes_traffic, leader, time)
            if state.drained != last.drained:
                _toggle(self._drained, state.drained, element, time, False, cause)
            for port in sorted(state.ports_in_use ^ last.ports_in_use):
                self._port_changes.append((max(time, 0), link_count + port, port in state.ports_in_use, cause))
            last = state


def leading_ports(routing_graph: RoutingGraph) -> Ints:
    """Return for each port the one that its node has on its bundle's leader, or the port itself without a bundle."""
    leader, ends = _chains(routing_graph)[0], routing_graph.network.ends
    links = np.where(leader == NO_LINK, np.arange(len(leader)), leader)[:, None]
    return (2 * links + (ends != ends[links, 0])).ravel()


def _chains(routing_graph: RoutingGraph) -> tuple[Ints, Ints]:
    """Return the arrays `leader` and `next_member` of `Bundles`."""
    leader, next_member = np.full((2, routing_graph.network.link_count), NO_LINK, np.int64)
    for links in routing_graph.network.aggregates:
        chain = sorted(links, key=routing_graph.weights.__getitem__)
        leader[chain], next_member[chain[:-1]] = chain[0], chain[1:]
    return leader, next_member


def _toggle(intervals: list[_Row], begins: bool, subject: int, time: int, *details: int) -> None:
    """Begin an interval that has no end yet, or end the last one."""
    if begins:
        intervals.append((subject, time, NEVER, *details))
    else:
        intervals[-1] = (*intervals[-1][:2], time, *intervals[-1][3:])


def _table(rows: Sequence[_Row], width: int) -> Ints:
    return np.array(rows, np.int64).reshape(-1, width)
