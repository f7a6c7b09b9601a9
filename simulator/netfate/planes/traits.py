"""What bundles and start-ups add to the traits that each kind of plane declares."""

from collections.abc import Iterable

from netfate.faults.model import FaultModel
from netfate.planes.base import PlaneSettings
from netfate.planes.detection import DetectionSettings
from netfate.planes.lacp import SLOW_INTERVAL
from netfate.planes.routing_graph import RoutingGraph


def _detecting_parts(plane: PlaneSettings) -> list[DetectionSettings]:
    """Return the plane if it detects failures, or else such planes that it holds, as a hybrid does."""
    return [part for part in (plane, *vars(plane).values()) if isinstance(part, DetectionSettings)]


def depends_on_chance(plane: PlaneSettings, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
    """Return `leaves_to_chance`, or True if the plane hashes traffic onto the members of bundles."""
    is_hashed = bool(routing_graph.network.aggregates and _detecting_parts(plane))
    return is_hashed or plane.leaves_to_chance(routing_graph, silent_faults)


def ignores_drains(plane: PlaneSettings, faults: FaultModel) -> bool:
    """Return whether the plane ignores some drain. The members of a bundle are drained below the protocols."""
    elements = faults.elements
    members = {elements.links[link] for links in elements.network.aggregates for link in links}
    drained = {element for element in faults.drained_elements.tolist() if element < elements.links.stop}
    return not plane.can_drain and bool(drained - members if _detecting_parts(plane) else drained)


def absences(planes: Iterable[PlaneSettings]) -> tuple[float, bool]:
    """Return the longest start-up of a switch under these planes, and whether a drained switch may refuse transit."""
    parts = [part for plane in planes for part in _detecting_parts(plane)]
    return max((part.startup_time for part in parts), default=0.0), any(part.kind == "isis" for part in parts)


def longest_recovery(plane: PlaneSettings, has_bundles: bool, silent_faults: bool) -> float:
    """Return `recovery_time` with the start-up of a switch, and the wait for LACP to take back a silent member."""
    waits_for_lacp = has_bundles and silent_faults
    waits = (part.startup_time + max(part.lacp, SLOW_INTERVAL) * waits_for_lacp for part in _detecting_parts(plane))
    return plane.recovery_time + max(waits, default=0)
