"""The routers of a link-state plane in one run: by themselves in a compiled loop, or beside SDN switches in SimPy."""

from collections.abc import Sequence

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.faults.trace import BEFORE, DOWN, SILENT, UP, Trace
from netfate.kernels import ledger, link_state_run, linkstate
from netfate.kernels.area import Area, Links, Uplinks
from netfate.kernels.heap import Heap
from netfate.kernels.isisd import CSNP_INTERVAL, SECOND
from netfate.kernels.next_hops import NextHops, select_all_next_hops
from netfate.kernels.ports import Ports
from netfate.kernels.spf import update_table
from netfate.kernels.tables import NO_CONTROLLER
from netfate.kernels.trees import NO_LINK
from netfate.planes.base import Run, StateChange
from netfate.planes.detection import DetectingPlane, Protocol
from netfate.planes.link_state import LinkState
from netfate.planes.observed import CSNP
from netfate.planes.routing_graph import RoutingGraph
from netfate.progress import simulated_time
from netfate.units import ticks

_CELLS_PER_CALL = 2**24
"""A call of the compiled loop gets so many changes that their number times the cells of the tables is about this."""


class Routers(Protocol):
    """The link-state protocol of one run.

    All nodes but the stubs flood LSAs, and those in `runs_spf` compute their tables.
    """

    def __init__(
        self, plane: DetectingPlane, settings: LinkState, runs_spf: Bools, uplinks: Uplinks | None = None
    ) -> None:
        self.plane, routing_graph, tables = plane, plane.routing_graph, plane.tables
        self._has_bfd, self._like_isisd = bool(settings.bfd), settings.like_isisd
        salt = plane.draw_residues("ECMP hash", routing_graph.node_keys[routing_graph.destinations])
        hops, nodes = next_hops(routing_graph, settings, salt), len(runs_spf)
        if settings.has_backups:
            select_all_next_hops(hops, runs_spf, tables.primary, tables.backup)
            tables.fib[runs_spf] = tables.pending_fib[runs_spf] = tables.primary[runs_spf]
            tables.pending_backup[runs_spf] = tables.backup[runs_spf]
        self.area = Area.converged(
            hops,
            tables,
            settings.timers,
            Links(
                hop_time=routing_graph.delays + ticks(settings.flood_time),
                key=routing_graph.link_keys.astype(np.int64),
                weight=routing_graph.weights,
                drain_penalty=routing_graph.drain_penalty,
                overload_penalty=routing_graph.drain_penalty * routing_graph.overload_factor,
            ),
            uplinks or Uplinks(np.full(nodes, NO_CONTROLLER, np.int64), np.empty((nodes, 0), np.int64)),
            is_router=plane.takes_part,
            runs_spf=runs_spf,
            working=plane.working,
            drained=plane.drained,
            port_up=plane.port_up.reshape(-1, 2),
            rng_state=plane.draw_residues("SPF jitter", routing_graph.node_keys),
            drained_node_flag=settings.drained_node_flag,
            ti_lfa=settings.ti_lfa,
            clock_phase=self._clock_phases(),
            csnp_phase=(csnp_phases := (plane.phases * CSNP_INTERVAL).astype(np.int64)).reshape(-1, 2),
        )
        self._csnp_phases = csnp_phases
        if not plane.port_up.all():
            for router in np.flatnonzero(runs_spf).tolist():
                update_table(self.area, router, 0, plane.initial_cause, NO_LINK)
        plane.set_rule_time(runs_spf, settings.rule_time)

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        by_bfd = self._has_bfd and not up and self.plane.state[self.plane.elements.links[port // 2]] == SILENT
        if self._like_isisd:
            for end in (port, port ^ 1):
                self._csnp_phases[end] = self.plane.next_packet(end, CSNP_INTERVAL, CSNP)
        linkstate.set_port(self.area, port // 2, port % 2, up, bool(by_bfd), self.plane.now, cause)

    def react(self, changes: Sequence[StateChange]) -> None:
        elements, now = self.plane.elements, self.plane.now
        for _, element, state, previous, cause in changes:
            if element in elements.nodes and UP in (state, previous):
                linkstate.node_changed(self.area, element, state == UP, previous == SILENT, now, cause)
            elif element in elements.links and previous == DOWN:
                linkstate.carrier_returned(self.area, element - elements.links.start, now)

    def drain_changed(self, elements: Sequence[int], cause: int) -> None:
        for element in elements:
            linkstate.drain_changed(self.area, element, self.plane.now, cause)

    def catch_up(self, until: int) -> None:
        linkstate.advance(self.area, until)

    def _clock_phases(self) -> Ints:
        """Return when the two clocks of each router like isisd count a second. Emulated routers share theirs."""
        run, keys = self.plane.run, self.plane.routing_graph.node_keys[self.plane.takes_part]
        if not self._like_isisd:
            return np.empty((0, 2), np.int64)
        if run.observed_timers:
            return np.tile(np.array(run.observed_timers.clock_phases, np.int64), (len(keys), 1))
        return (run.streams.uniform("clock phase", keys[:, None], np.arange(2)) * SECOND).astype(np.int64)


class LinkStatePlane(DetectingPlane):
    """One run in which every router runs the protocol. Nothing in it needs SimPy, whose events would cost the most."""

    def __init__(self, run: Run, settings: LinkState) -> None:
        super().__init__(run, settings, has_backups=settings.has_backups)
        self._settings = settings

    def play(self, *protocols: Protocol) -> None:
        area, horizon, trace = Routers(self, self._settings, self.takes_part).area, self.run.horizon, self.trace
        self.clear_failed_nodes()
        trace = trace[int(np.searchsorted(trace.time, BEFORE, "right")) :]
        if len(self.elements.components):
            trace = trace[trace.element < self.elements.components.start]
        state, now, batch = self._compiled_state(area), 0, max(_CELLS_PER_CALL // self.tables.fib.size, 1)
        with simulated_time(lambda: now, horizon):
            while now < horizon:
                first = int(np.searchsorted(trace.time, now))
                until = max(int(trace.time[first + batch]), now + 1) if first + batch < len(trace) else horizon
                until = min(until, self.data_plane.fed_until, horizon)
                # One further row tells the loop when the next instant is.
                link_state_run.feed(state, _rows(trace[first : int(np.searchsorted(trace.time, until)) + 1]))
                link_state_run.advance(state, self.data_plane.forwarding, until)
                self.data_plane.advance(now := until)
        ledger.close(self.run.ledger, horizon)

    def _compiled_state(self, area: Area) -> link_state_run.LinkStateRun:
        settings, links = self._settings, self.routing_graph.network.link_count
        (interval, timeout), hello = settings.keepalive, ticks(settings.hello)
        ports = Ports(
            carrier_delay=ticks(settings.carrier_delay),
            interval=interval,
            timeout=timeout,
            keepalive_phase=(self.phases * interval).astype(np.int64),
            hello=hello,
            hello_phase=(self.phases * hello).astype(np.int64),
            immediate_hello=settings.immediate_hello,
            handshake=settings.handshake_time(self.routing_graph.delays),
            has_keepalives=self._has_keepalives,
            is_active=self._active,
            port_up=self.port_up,
            **Ports.unused_links(links),
        )
        drains = _rows(self.run.drains.changes(self.run.horizon)) if self.run.drains else np.empty((0, 5), np.int64)
        return link_state_run.LinkStateRun(
            area=area,
            ports=ports,
            has_bfd=bool(settings.bfd),
            state=self.state,
            faults=drains[:0],
            next_fault=0,
            drains=drains,
            next_drain=0,
            changed_links=np.empty(links, np.int64),
            previous=np.full(links, link_state_run.NOT_CHANGED, np.int64),
            cause=np.zeros(links, np.int64),
            events=Heap(),
            event_count=0,
        )


def _rows(trace: Trace) -> Ints:
    return np.stack(trace.columns, axis=1).astype(np.int64, copy=False)


def next_hops(routing_graph: RoutingGraph, settings: LinkState, salt: Ints) -> NextHops:
    """Prepare the selection of next hops in the intact network. `salt` varies the ECMP hash of each destination."""
    network = routing_graph.network
    return NextHops(
        routes=routing_graph.intact.copy(),
        ecmp=settings.ecmp,
        link_hash=routing_graph.link_hashes,
        salt=salt,
        lfa=settings.uses_lfa,
        router_trees=routing_graph.router_trees.copy() if settings.uses_lfa else routing_graph.no_trees,
        tree_of=np.cumsum(~network.is_stub, dtype=np.int64) - 1,
        overloaded=np.zeros(network.node_count, bool),
    )
