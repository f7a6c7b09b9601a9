"""What can be emulated, and how often the machine can probe it."""

import math
from collections.abc import Iterator

import numpy as np

from netfate.errors import InputError, listing
from netfate.kernels.multipath import link_loads
from netfate.network.model import Network
from netfate.planes.base import PlaneSettings
from netfate.planes.bridges import SpanningTree
from netfate.planes.ospf import Ospf
from netfate.planes.ports import Routing
from netfate.planes.routing_graph import RoutingGraph
from netfate.units import DURATION, readable_duration

KINDS = ("stp", "rstp", "ospf", "sdn", "fast-failover")
MOST_NODES, MOST_ROUTERS, MOST_LINKS = 200, 64, 400
PROBES_A_SECOND, SWITCHINGS_A_SECOND = 6000, 12_000
"""Under half of what two cores carry without loss."""
LONGEST_INTERVAL = 0.1
_SHORTEST_INTERVAL = {"stp": 0.1}


def check_network(network: Network) -> None:
    if network.node_count > MOST_NODES or network.link_count > MOST_LINKS or not network.link_count:
        raise InputError(
            f"emulation takes from 1 to {MOST_LINKS} links and at most {MOST_NODES} nodes, and this network has "
            f"{network.link_count:,} and {network.node_count:,}. Check the model on a smaller one of the same kind."
        )
    if len(bare := np.flatnonzero(network.is_stub[network.ends].all(axis=1))):
        raise InputError(f"{network.link_names[bare[0]]} joins two servers and nothing else, which cannot be emulated.")


def check_plane(plane: PlaneSettings, network: Network) -> None:
    if plane.kind not in KINDS:
        raise InputError(
            f"a plane of kind {plane.kind} cannot be emulated, only {listing(KINDS)}. Choose others with --plane.",
            "kind",
        )
    if isinstance(plane, Ospf) and plane.lfa:
        raise InputError(
            "loop-free alternates cannot be emulated: FRR's ospfd has none without segment routing.", "lfa"
        )
    if isinstance(plane, Ospf) and (routers := int((~network.is_stub).sum())) > MOST_ROUTERS:
        raise InputError(f"{routers} routers are more than the {MOST_ROUTERS} that can be emulated.")
    for key, value, unit, least, most in _ranges(plane):
        if not least <= value <= most or not math.isclose(value / unit, round(value / unit)):
            units = "seconds" if unit == 1 else "milliseconds"
            span = f"whole {units} from {DURATION.write(least)} to {DURATION.write(most)}"
            program = "FRR" if isinstance(plane, Ospf) else "Open vSwitch"
            allowed = span if least < most else f"only {DURATION.write(least)}"
            raise InputError(f"{DURATION.write(value)} cannot be emulated: {program} takes {allowed} here.", key)


def _ranges(plane: PlaneSettings) -> Iterator[tuple[str, float, float, float, float]]:
    """Timers that the programs would round or clamp without a word: key, value, unit, least and most."""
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


def probe_interval(routing_graph: RoutingGraph, plane: PlaneSettings, asked: float | None) -> float:
    """The shortest that the machine can keep up, unless another is asked for."""
    network, flows = routing_graph.network, routing_graph.flows
    links = np.where(network.forwards | (not isinstance(plane, SpanningTree)), 1, np.diff(network.adjacency[0]))
    probes = 2 * int(links[flows.ends].prod(axis=1).sum())
    switches = float(link_loads(routing_graph.intact, routing_graph.sends)[0].sum()) / (2 * len(flows)) + 1
    least = max(probes / PROBES_A_SECOND, probes * switches / SWITCHINGS_A_SECOND * (plane.kind != "ospf"))
    if asked is None and least <= LONGEST_INTERVAL:
        return math.ceil(1000 * max(least, _SHORTEST_INTERVAL.get(plane.kind, 0.002))) / 1000
    if asked is None or asked < least / 2:
        fewer = max(int(len(flows) * (asked or LONGEST_INTERVAL / 5) / least), 1)
        raise InputError(
            f"each of {len(flows):,} flows can be probed only every {readable_duration(least)}. Take fewer, as with "
            f"--set 'flows={{sample: {fewer}}}', or accept that with --probe-interval {math.ceil(1000 * least)}ms.",
            "flows",
        )
    return asked
