"""What can be emulated, and how often the machine can probe it."""

import math
from collections.abc import Iterator

import numpy as np

from netfate.errors import InputError, listing
from netfate.kernels.multipath import link_loads
from netfate.network.model import Network
from netfate.planes.base import PlaneSettings
from netfate.planes.bridges import SpanningTree
from netfate.planes.detection import Routing
from netfate.planes.ospf import Ospf
from netfate.planes.routing_graph import RoutingGraph
from netfate.units import DURATION, readable_duration

KINDS = ("stp", "rstp", "ospf", "sdn", "fast-failover")
MAX_NODES, MAX_ROUTERS, MAX_LINKS = 200, 64, 400
MAX_PROBE_RATE, MAX_SWITCHING_RATE = 6000, 12_000
"""The probes sent, and their passes through a switch, per second. Two cores carry over twice as many without loss."""
MAX_INTERVAL = 0.1
"""The longest probe interval that netfate chooses by itself, in seconds."""
_MIN_INTERVAL_BY_KIND, _USUAL_MIN_INTERVAL = {"stp": 0.1}, 0.002


def check_network(network: Network) -> None:
    """Refuse a network that is too large to emulate, or that has a link with no switch at either end."""
    if network.node_count > MAX_NODES or network.link_count > MAX_LINKS or not network.link_count:
        raise InputError(
            f"emulation takes from 1 to {MAX_LINKS} links and at most {MAX_NODES} nodes, and this network has "
            f"{network.link_count:,} and {network.node_count:,}. Check the model on a smaller one of the same kind."
        )
    if len(between_servers := np.flatnonzero(network.is_stub[network.ends].all(axis=1))):
        raise InputError(
            f"{network.link_names[between_servers[0]]} joins two servers and nothing else, which cannot be emulated."
        )


def check_plane(plane: PlaneSettings, network: Network) -> None:
    """Refuse a plane whose kind or settings Open vSwitch and FRR cannot reproduce."""
    if plane.kind not in KINDS:
        raise InputError(
            f"a plane of kind {plane.kind} cannot be emulated, only {listing(KINDS)}. Choose others with --plane.",
            "kind",
        )
    if isinstance(plane, Ospf) and plane.lfa:
        raise InputError(
            "loop-free alternates cannot be emulated: FRR's ospfd has none without segment routing.", "lfa"
        )
    if isinstance(plane, Ospf) and (routers := int((~network.is_stub).sum())) > MAX_ROUTERS:
        raise InputError(f"{routers} routers are more than the {MAX_ROUTERS} that can be emulated.")
    for key, value, unit, minimum, maximum in _timer_ranges(plane):
        if not minimum <= value <= maximum or not math.isclose(value / unit, round(value / unit)):
            units = "seconds" if unit == 1 else "milliseconds"
            span = f"whole {units} from {DURATION.write(minimum)} to {DURATION.write(maximum)}"
            program = "FRR" if isinstance(plane, Ospf) else "Open vSwitch"
            allowed = span if minimum < maximum else f"only {DURATION.write(minimum)}"
            raise InputError(f"{DURATION.write(value)} cannot be emulated: {program} takes {allowed} here.", key)


def _timer_ranges(plane: PlaneSettings) -> Iterator[tuple[str, float, float, float, float]]:
    """Yield the timers that the programs would silently round or clamp: key, value, unit, minimum and maximum."""
    if isinstance(plane, SpanningTree):
        yield "hello", plane.hello, 1, *((1, 10) if plane.kind == "stp" else (2, 2))
        yield "max_age", plane.max_age, 1, max(6, 2 * (plane.hello + 1)), 40
        yield "forward_delay", plane.forward_delay, 1, math.ceil(plane.max_age / 2) + 1, 30
    if isinstance(plane, Ospf):
        yield from (
            (key, value, 1, 1, 65_535) for key, value in (("hello", plane.hello), ("dead", plane.dead_interval))
        )
        yield from ((key, getattr(plane, key), 0.001, 0, 600) for key in ("spf_delay", "spf_hold", "spf_max_hold"))
    if isinstance(plane, Routing) and plane.bfd:
        yield "bfd", plane.bfd, 0.001, 0.01, 60


def probe_interval(routing_graph: RoutingGraph, plane: PlaneSettings, requested: float | None) -> float:
    """Return the requested interval in seconds, or else the shortest that the machine can keep up."""
    network, flows = routing_graph.network, routing_graph.flows
    links = np.where(network.forwards | (not isinstance(plane, SpanningTree)), 1, np.diff(network.adjacency[0]))
    probes = 2 * int(links[flows.ends].prod(axis=1).sum())
    switches_on_path = float(link_loads(routing_graph.intact, routing_graph.sends)[0].sum()) / (2 * len(flows)) + 1
    shortest = max(probes / MAX_PROBE_RATE, probes * switches_on_path / MAX_SWITCHING_RATE * (plane.kind != "ospf"))
    if requested is None and shortest <= MAX_INTERVAL:
        return math.ceil(1000 * max(shortest, _MIN_INTERVAL_BY_KIND.get(plane.kind, _USUAL_MIN_INTERVAL))) / 1000
    if requested is None or requested < shortest / 2:
        fewer = max(int(len(flows) * (requested or MAX_INTERVAL / 5) / shortest), 1)
        raise InputError(
            f"each of {len(flows):,} flows can be probed only every {readable_duration(shortest)}. Take fewer, as with "
            f"--set 'flows={{sample: {fewer}}}', or accept that with --probe-interval {math.ceil(1000 * shortest)}ms.",
            "flows",
        )
    return requested
