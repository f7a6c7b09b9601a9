"""The quiet time that a plane needs after an incident, so that the next incident does not meet its after-effects."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from netfate.arrays import Ints
from netfate.faults.trace import SILENT, UP
from netfate.kernels.components import count_components
from netfate.kernels.isisd import CSNP_INTERVAL, SECOND
from netfate.planes.base import PlaneSettings
from netfate.planes.bgp import Bgp
from netfate.planes.bridges import SpanningTree
from netfate.planes.detection import DETECT_MULTIPLIER, DetectionSettings, Routing
from netfate.planes.lacp import EXPIRED_TIME, SLOW_INTERVAL
from netfate.planes.link_state import LinkState
from netfate.planes.rstp import Rstp
from netfate.planes.sdn import Centralised
from netfate.units import TICKS_PER_SECOND, ticks
from netfate_emulation.outages import Simulation

_MARGIN = 1.5
"""The seconds that are added to every quiet time."""
_BFD_RETURNS = 2
"""The seconds that a keepalive session gets to come up again after a repair."""
_DRAWS = 5


def quiet_times(simulation: Simulation, plane: PlaneSettings) -> Iterator[int]:
    """Yield the quiet time after each incident, in ticks. It covers the timers, and the last simulated outage."""
    script, edges = simulation.script, simulation.edges
    ends = np.concatenate([simulation.outages(plane, draw)[:, 2] for draw in range(_DRAWS)])
    states = pairwise(script.states())
    for incident, (start, end), (before, after) in zip(script.incidents, pairwise(edges[1:]), states, strict=True):
        last_outage_end = ends[(ends > start) & (ends < end)].max(initial=start) - start
        repaired = after < before
        restart = bool((repaired & (before == SILENT))[script.elements.nodes].any())
        timers = _timer_wait(plane, incident.kind == "silent", bool(repaired.any()), restart)
        if isinstance(plane, DetectionSettings) and simulation.routing_graph.network.aggregates:
            timers += _lacp_wait(plane, before, after)
        if isinstance(plane, Centralised) and _changes_control(simulation, before, after):
            timers += max(2 * plane.reconnect * repaired.any(), plane.failover)
            if plane.inactivity_probe and _cuts_sessions(simulation, plane, before, after):
                timers = max(timers, 2 * plane.inactivity_probe, plane.control_parameters.sessions.discovery / ticks(1))
        if isinstance(plane, Rstp) and _loses_root(simulation, plane, before, after):
            timers += plane.max_age  # the count to infinity, which goes on after the last outage
        yield ticks(max(last_outage_end, timers) + _MARGIN)


def jitter(plane: PlaneSettings) -> int:
    """Return the longest random addition to a quiet time, in ticks: the plane's hello period, or enough for BFD."""
    return ticks(getattr(plane, "hello", getattr(plane, "keepalive_interval", 0.2)))


def hold_time(plane: PlaneSettings) -> float:
    """Return the seconds after a router's last update for which it would hold back, or drop, the next one."""
    if isinstance(plane, LinkState):
        return max(plane.spf_hold, getattr(plane, plane.update_keys[1]), plane.min_arrival)
    return plane.advertisement_interval if isinstance(plane, Bgp) else 0


def _timer_wait(plane: PlaneSettings, silent: bool, repair: bool, restart: bool) -> float:
    """Return the seconds that the plane's timers may take after a silent failure, a repair, or a silent restart."""
    if isinstance(plane, SpanningTree):
        if plane.kind == "rstp":
            return (DETECT_MULTIPLIER if silent else 1) * plane.hello
        # The root announces a change for max_age + forward_delay. Bridges flood meanwhile, and a silent repair loops.
        announcement = plane.max_age + plane.forward_delay if silent else 0
        return plane.max_age + 2 * plane.forward_delay + announcement
    assert isinstance(plane, Routing)
    detection = plane.keepalive.timeout / TICKS_PER_SECOND if plane.keepalive and silent else 0
    if isinstance(plane, Bgp):
        return max(detection, repair * plane.recovery_time) + hold_time(plane)
    if isinstance(plane, LinkState):
        resending = 2 * plane.retransmit if plane.min_arrival else 0
        if restart:
            resending = 3 * plane.retransmit if plane.min_arrival else plane.like_isisd * (CSNP_INTERVAL / SECOND + 1)
        return max(detection, repair * (2 * plane.hello + resending)) + hold_time(plane)
    return max(detection, repair * _BFD_RETURNS * bool(plane.keepalive))


def _loses_root(simulation: Simulation, plane: Rstp, before: Ints, after: Ints) -> bool:
    """Return whether an incident cuts bridges off from their root that still have a cycle between them."""
    network, elements = simulation.routing_graph.network, simulation.script.elements
    ranking, trunks = np.array(plane.ranking(network)), network.forwards[network.ends].all(axis=1)

    def roots(ends: Ints) -> Ints:
        graph = csr_array((np.ones(len(ends)), tuple(ends.T)), (network.node_count,) * 2)
        parts = connected_components(graph, directed=False)[1][ranking]
        _, first, part = np.unique(parts, return_index=True, return_inverse=True)
        return first[part]

    old_links, new_links = (network.ends[trunks & (state[elements.links] == UP)] for state in (before, after))
    new_roots = roots(new_links)
    is_cut_off = new_roots > roots(old_links)
    links_between = np.isin(new_links[:, 0], ranking[is_cut_off]).sum()
    return bool(links_between > is_cut_off.sum() - len(set(new_roots[is_cut_off].tolist())))


def _lacp_wait(plane: DetectionSettings, before: Ints, after: Ints) -> float:
    """Return the seconds that LACP may take to remove a silent member or to take it back, or else to settle."""
    if ((before == SILENT) & (after == UP)).any():
        return SLOW_INTERVAL
    return DETECT_MULTIPLIER * plane.lacp if ((before == UP) & (after == SILENT)).any() else EXPIRED_TIME


def _changes_control(simulation: Simulation, before: Ints, after: Ints) -> bool:
    """Return whether an incident may cut or restore a control channel.

    It may if it changes the number of connected components, or the state of any element but a link.
    """
    changes_parts = _component_count(simulation, before) != _component_count(simulation, after)
    return changes_parts or bool(np.delete(before != after, simulation.script.elements.links).any())


def _cuts_sessions(simulation: Simulation, plane: Centralised, before: Ints, after: Ints) -> bool:
    """Return whether an incident splits the network, or fails a controller or its switch."""
    elements = simulation.script.elements
    needed = [elements.one(name) for group in plane.needs_for_control() for name in group]
    splits = _component_count(simulation, after) > _component_count(simulation, before)
    return splits or bool((after[needed] > before[needed]).any())


def _component_count(simulation: Simulation, state: Ints) -> int:
    elements = simulation.script.elements
    nodes, links = state[elements.nodes] == UP, state[elements.links] == UP
    return count_components(simulation.routing_graph.graph.ends, nodes, links)[0]
