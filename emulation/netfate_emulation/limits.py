"""What can be emulated, and how often the machine can probe it."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from netfate.diagnostics import warn
from netfate.errors import InputError, listing
from netfate.kernels.multipath import link_loads
from netfate.network.model import Network
from netfate.planes.base import PlaneSettings
from netfate.planes.bgp import Bgp
from netfate.planes.bridges import SpanningTree
from netfate.planes.detection import DetectionSettings, Routing
from netfate.planes.isis import Isis
from netfate.planes.link_state import LinkState
from netfate.planes.ospf import Ospf
from netfate.planes.routing_graph import RoutingGraph
from netfate.planes.sdn import Centralised
from netfate.settings import changed_keys
from netfate.studies.base import Model
from netfate.units import DURATION, readable_duration, ticks

_EVERY_PLANE = {"kind", "preset", "carrier_delay", "lacp"}
_BRIDGES = {"hello", "max_age", "forward_delay", "age_increment", "bpdu_time", "flush_time", "roots", "edge_ports"}
_ROUTING = {"bfd", "compute_time", "install_time", "rule_time"}
_LINK_STATE = {*_ROUTING, "hello", "flood_time", "ecmp", "local_delay", "spf_hold", "spf_max_hold", "spf_jitter"}
_OSPF = {"dead", "retransmit", "spf_delay", "lsa_hold", "lsa_max_hold", "lsa_arrival"}
_BGP_TIMERS = {"keepalive_time", "hold", "connect_retry", "advertisement_interval", "coalesce_time", "batch_time"}
_CONTROL = {"controllers", "control", "message_time", "reconnect", "failover", "inactivity_probe"}
_HONOURED_KEYS = {
    "stp": {*_BRIDGES, "hold_time"},
    "rstp": {*_BRIDGES, "carrier_jitter", "variant"},
    "ospf": {*_LINK_STATE, *_OSPF},
    "isis": {*_LINK_STATE, "hold", "spf_delay", "lsp_delay", "lsp_hold", "lsp_max_hold", "variant"},
    "bgp": {*_ROUTING, *_BGP_TIMERS, "coalesce_step", "multipath", "as_numbers"},
    "sdn": {*_ROUTING, *_CONTROL, "lldp", "lldp_timeout", "disjoint"},
    "fast-failover": {*_ROUTING, *_CONTROL, "protect_time"},
}
"""For each kind, the keys that the testbed configures, and the assumed delays that a replay puts to the test.

Any other key must have its default. A preset counts by the keys that it sets.
"""
KINDS = tuple(_HONOURED_KEYS)
ROUTED_KINDS = ("ospf", "isis", "bgp")
"""The kinds that run on FRR. All others run on Open vSwitch."""
_NEAREST_ISIS = {"lsp_delay": "100ms", "lsp_hold": "1s", "variant": "frr"}
"""For the keys of IS-IS whose defaults FRR cannot have, the nearest that it can."""
_LACP_RATES = (1, 30)
MAX_NODES, MAX_ROUTERS, MAX_LINKS = 200, 64, 400
MAX_PROBE_RATE, MAX_SWITCHING_RATE = 6000, 12_000
"""The probes sent, and their passes through a switch, per second. Two cores carry over twice as many without loss."""
_MAX_BFD_RATE = 1000
"""The BFD packets per second that FRR may send in all. Each costs it over half a millisecond of processor time."""
_RELAY_COST = 0.75
"""The work of delaying a frame on one link, in passes through a switch."""
MIN_LINK_DELAY = 0.00025
"""The shortest delay, in seconds, that a link is given. A quicker link has none."""
_CARD_COST = 3
"""The passes that the line cards at both ends of a bundle count for. They cache no flows."""
MAX_INTERVAL = 0.1
"""The longest probe interval that the flows may need, in seconds, unless the user accepts a longer one."""
_MIN_INTERVAL_BY_KIND, _USUAL_MIN_INTERVAL = {"stp": 0.1}, 0.001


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


def check_operations(model: Model, horizon: int, planes: Iterable[PlaneSettings]) -> None:
    """Refuse drains before the horizon in ticks, unless all planes are routed and there are no bundles."""
    if model.elements.network.aggregates and model.faults.drains(horizon):
        raise InputError("bundles cannot be emulated together with drains. Remove one of them.", "topology", "bundles")
    if model.faults.drains(horizon) and any(plane.kind not in ROUTED_KINDS for plane in planes):
        place = "maintenance" if any(windows.plan.drain for windows in model.faults.windows) else "events"
        raise InputError(
            f"a drain cannot be emulated but under {listing(ROUTED_KINDS)}. Choose such a plane with --plane, "
            "or remove the key drain.",
            place,
        )


def nearest_emulable(plane: PlaneSettings) -> tuple[PlaneSettings, list[str]]:
    """Return a plane whose defaults FRR cannot reach with the nearest that it can, and a sentence that says so."""
    if not isinstance(plane, Isis):
        return plane, []
    usual, nearest = Isis(kind="isis"), Isis.model_validate({"kind": "isis", **_NEAREST_ISIS})
    keys = [key for key in _NEAREST_ISIS if getattr(plane, key) == getattr(usual, key)]
    changes = listing(f"{key}: {_NEAREST_ISIS[key]}" for key in keys)
    sentence = f"FRR's isisd cannot be set up as this plane is, so both sides have {changes}."
    return plane.model_copy(update={key: getattr(nearest, key) for key in keys}), [sentence] if keys else []


def hashes_paths(plane: PlaneSettings, network: Network) -> bool:
    """Return whether a flow's path may depend on a hash."""
    return bool(getattr(plane, "ecmp", False) or getattr(plane, "multipath", False) or network.aggregates)


def check_plane(plane: PlaneSettings, network: Network) -> None:
    """Refuse a plane whose kind or settings Open vSwitch and FRR cannot reproduce."""
    if plane.kind not in KINDS:
        raise InputError(
            f"a plane of kind {plane.kind} cannot be emulated, only {listing(KINDS)}. Choose others with --plane.",
            "kind",
        )
    if isinstance(plane, LinkState) and plane.ti_lfa:
        raise InputError("TI-LFA cannot be emulated: its tunnels need MPLS, which the testbed lacks.", "ti_lfa")
    if isinstance(plane, Isis) and not plane.ecmp:
        raise InputError("FRR's isisd always uses all next hops of equal cost.", "ecmp")
    if isinstance(plane, LinkState) and plane.lfa:
        raise InputError("loop-free alternates cannot be emulated: Linux takes no backup next hops from FRR.", "lfa")
    if isinstance(plane, Centralised) and plane.inactivity_probe and len(plane.sites()) > 1:
        raise InputError(
            "this cannot be emulated with standby controllers, which take over by their own heartbeats in the testbed. "
            "Set it to off, or keep one controller.",
            "inactivity_probe",
        )
    if isinstance(plane, DetectionSettings) and network.aggregates and plane.lacp not in _LACP_RATES:
        raise InputError(f"{DURATION.write(plane.lacp)} cannot be emulated: Open vSwitch takes 1s or 30s.", "lacp")
    with_preset = plane.model_copy(update=dict(plane))  # The keys of a preset then count as given.
    for key in changed_keys(with_preset, lambda key: key not in _EVERY_PLANE | _HONOURED_KEYS[plane.kind]):
        preset = getattr(plane, "preset", None)
        hint = f" If the preset {preset} sets it, give the key its default, or leave the preset out." if preset else ""
        raise InputError(f"this setting cannot be emulated: the testbed reproduces only its default.{hint}", key)
    if plane.kind in ROUTED_KINDS and (routers := int((~network.is_stub).sum())) > MAX_ROUTERS:
        raise InputError(f"{routers} routers are more than the {MAX_ROUTERS} that can be emulated.")
    if plane.kind in ROUTED_KINDS and (bfd := getattr(plane, "bfd", None)):
        _warn_of_bfd_rate(bfd, network)
    for key, value, unit, minimum, maximum in _timer_ranges(plane):
        if not minimum <= value <= maximum or not math.isclose(value / unit, round(value / unit)):
            units = {1: "whole seconds", 0.001: "whole milliseconds"}.get(unit, f"multiples of {DURATION.write(unit)}")
            span = f"{units} from {DURATION.write(minimum)} to {DURATION.write(maximum)}"
            program = "FRR" if plane.kind in ROUTED_KINDS else "Open vSwitch"
            allowed = span if minimum < maximum else f"only {DURATION.write(minimum)}"
            raise InputError(f"{DURATION.write(value)} cannot be emulated: {program} takes {allowed} here.", key)


def _warn_of_bfd_rate(interval: float, network: Network) -> None:
    """Warn of BFD that keeps FRR so busy that sessions may time out by themselves."""
    ports = 2 * int((~network.is_stub[network.ends].any(axis=1)).sum())
    if (shortest := math.ceil(1000 * ports / _MAX_BFD_RATE) / 1000) > interval:
        warn(
            f"On {ports} ports and two cores, FRR may not keep up BFD at less than {DURATION.write(shortest)}. "
            "Its sessions can then fail by themselves."
        )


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
        yield "retransmit", plane.retransmit, 1, 1, 65_535
        yield "lsa_arrival", plane.lsa_arrival, 0.001, 0, 600
        yield from ((key, getattr(plane, key) or 0, 1, 0, 0) for key in ("lsa_hold", "lsa_max_hold"))
    if isinstance(plane, Isis):
        yield "hello", plane.hello, 1, 1, 600
        yield "hold", plane.dead_interval, plane.hello, 2 * plane.hello, 100 * plane.hello
        yield "lsp_delay", plane.lsp_delay, 0.001, 0.1, 0.1
        for key, longest in (("spf_hold", "spf_max_hold"), ("lsp_hold", "lsp_max_hold")):
            yield key, (hold := getattr(plane, key)), 1, int(key == "lsp_hold"), 120
            yield longest, getattr(plane, longest) or hold, 1, hold, hold if hold else 600
        yield "spf_delay", plane.spf_delay, 0.001, 0, 0 if plane.spf_hold else 60
    if isinstance(plane, Bgp):
        yield "keepalive", plane.keepalive_interval, 1, 1, 21_845
        yield "hold", plane.hold_time, 1, 3 * plane.keepalive_interval, 65_535
        yield "connect_retry", plane.connect_retry, 1, 1, 65_535
        yield "advertisement_interval", plane.advertisement_interval, 1, 0, 600
        yield "coalesce_time", plane.coalesce_time, 0.001, *((1, 1) if plane.coalesce_step else (0, 600))
        yield "coalesce_step", plane.coalesce_step, 0.05, 0, 0.05
    if isinstance(plane, Centralised) and plane.inactivity_probe:
        yield "inactivity_probe", plane.inactivity_probe, 1, 5, 3600
        yield "reconnect", plane.reconnect, 0.5, 0.5, 3600
    if isinstance(plane, Routing) and plane.bfd:
        yield "bfd", plane.bfd, 0.001, 0.01, 60


def probe_interval(routing_graph: RoutingGraph, plane: PlaneSettings, requested: float | None) -> float:
    """Return the requested interval in seconds, or else the shortest that the machine can keep up."""
    network, flows = routing_graph.network, routing_graph.flows
    links = np.where(network.forwards | (not isinstance(plane, SpanningTree)), 1, np.diff(network.adjacency[0]))
    probes = 2 * int(links[flows.ends].prod(axis=1).sum())
    crossings = link_loads(routing_graph.intact, routing_graph.sends)[0] / (2 * len(flows))
    passes = 0 if plane.kind in ROUTED_KINDS else crossings.sum() + 1
    passes += _CARD_COST * crossings[[link for links in network.aggregates for link in links]].sum()
    relayed = crossings[routing_graph.delays >= ticks(MIN_LINK_DELAY)].sum()
    shortest = probes * max(1 / MAX_PROBE_RATE, float(passes) / MAX_SWITCHING_RATE)
    with_relay = max(shortest, probes * float(passes + _RELAY_COST * relayed) / MAX_SWITCHING_RATE)
    if requested is None and shortest <= MAX_INTERVAL:
        return math.ceil(1000 * max(with_relay, _MIN_INTERVAL_BY_KIND.get(plane.kind, _USUAL_MIN_INTERVAL))) / 1000
    if requested is None or requested < shortest / 2:
        fewer = max(int(len(flows) * (requested or MAX_INTERVAL / 5) / shortest), 1)
        raise InputError(
            f"each of {len(flows):,} flows can be probed only every {readable_duration(shortest)}. Take fewer, as with "
            f"--set 'flows={{sample: {fewer}}}', or accept that with --probe-interval {math.ceil(1000 * shortest)}ms.",
            "flows",
        )
    if requested < with_relay / 2:
        warn(f"The links' delays may suffer from probes more often than every {readable_duration(with_relay)}.")
    return requested
