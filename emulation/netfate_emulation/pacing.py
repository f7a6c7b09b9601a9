"""How long a plane needs after an incident, before the next can come without meeting its after-effects."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from netfate.arrays import Ints
from netfate.faults.trace import UP
from netfate.kernels.components import count_components
from netfate.planes.base import PlaneSettings
from netfate.planes.bridges import SpanningTree
from netfate.planes.ospf import Ospf
from netfate.planes.ports import MISSES
from netfate.planes.sdn import Centralised
from netfate.units import TICKS_PER_SECOND, ticks
from netfate_emulation.outages import Simulation

_MARGIN = 1.5
_BFD_RETURNS = 2
_DRAWS = 5


def quiet_times(simulation: Simulation, plane: PlaneSettings) -> Iterator[int]:
    """For each incident, in ticks: what the timers may take, or the last simulated outage if that ends later."""
    script, edges = simulation.script, simulation.edges
    ends = np.concatenate([simulation.outages(plane, draw)[:, 2] for draw in range(_DRAWS)])
    states = pairwise(script.states())
    for incident, (start, end), (before, after) in zip(script.incidents, pairwise(edges[1:]), states, strict=True):
        last = ends[(ends > start) & (ends < end)].max(initial=start) - start
        timers = _timers(plane, incident.kind == "silent", bool((after < before).any()))
        if isinstance(plane, Centralised) and _changes_control(simulation, before, after):
            timers += max(2 * plane.reconnect * (after < before).any(), plane.failover)
        yield ticks(max(last, timers) + _MARGIN)


def jitter(plane: PlaneSettings) -> int:
    """In ticks: the period of the plane's hellos, or enough for those of BFD."""
    return ticks(getattr(plane, "hello", 0.2))


def _timers(plane: PlaneSettings, silent: bool, repair: bool) -> float:
    if isinstance(plane, SpanningTree):
        if plane.kind == "rstp":
            return (MISSES if silent else 1) * plane.hello
        # The root announces a change for max_age + forward_delay. Bridges flood meanwhile, and a silent repair loops.
        return plane.max_age + 2 * plane.forward_delay + silent * (plane.max_age + plane.forward_delay)
    assert isinstance(plane, Ospf | Centralised)
    detection = plane.keepalive.timeout / TICKS_PER_SECOND if plane.keepalive and silent else 0
    return max(detection, repair * (2 * getattr(plane, "hello", 0) + _BFD_RETURNS * bool(plane.keepalive)))


def _changes_control(simulation: Simulation, before: Ints, after: Ints) -> bool:
    elements = simulation.script.elements

    def parts(state: Ints) -> int:
        nodes, links = state[elements.nodes] == UP, state[elements.links] == UP
        return count_components(simulation.routing_graph.graph.ends, nodes, links)[0]

    return parts(before) != parts(after) or bool(np.delete(before != after, elements.links).any())
