"""The origins of the defaults of the built-in planes. The values stand with their keys, in each plane's class."""

from collections.abc import Callable
from typing import Any

from netfate.planes.presets.values import Origin, assumed
from netfate.units import TICKS_PER_SECOND


def _sourced(source: str, *keys: str) -> dict[str, Origin]:
    return dict.fromkeys(keys, Origin("default", source))


def _assumed(*keys: str) -> dict[str, Origin]:
    return dict.fromkeys(keys, assumed())


def _optional(*keys: str) -> dict[str, Origin]:
    return _sourced("not in use", *keys)


_DETECTION = {
    **_assumed("carrier_delay"),
    **_sourced("the slow rate, as in Open vSwitch", "lacp"),
    "startup_time": assumed("a switch starts at once"),
}
_ROUTING = _DETECTION | _optional("bfd") | _assumed("compute_time", "install_time", "rule_time")
_BRIDGE = {
    **_DETECTION,
    **_sourced("IEEE 802.1D, as in Open vSwitch", "hello", "max_age", "forward_delay"),
    **_sourced("the increment of RSTP", "age_increment"),
    **_assumed("bpdu_time", "flush_time"),
    **_sourced("the order of the topology", "roots"),
    "edge_ports": assumed("servers are on edge ports"),
}
_LINK_STATE = {
    **_ROUTING,
    **_assumed("flood_time", "spf_jitter", "local_delay"),
    **_sourced("FRR", "spf_delay", "spf_hold", "spf_max_hold", "spf_backoff", "ecmp"),
    **_optional("lfa", "ti_lfa"),
}
_CENTRALISED = {
    **_ROUTING,
    **_sourced("one, at the most central switch", "controllers"),
    **_assumed("control", "message_time", "failover"),
    **_sourced("half of Open vSwitch's longest wait", "reconnect"),
    "inactivity_probe": assumed("a broken session ends at once"),
    "control_recovery": assumed("in-band control finds a new path at once"),
}

DEFAULT_ORIGINS: dict[str, dict[str, Origin]] = {
    "stp": _BRIDGE | _sourced("Open vSwitch", "hold_time"),
    "rstp": _BRIDGE | _assumed("carrier_jitter") | _sourced("IEEE 802.1D-2004", "variant"),
    "ospf": {
        **_LINK_STATE,
        **_sourced("RFC 2328, appendix C.3", "hello", "dead", "retransmit"),
        **_sourced("FRR", "immediate_hello", "lsa_delay", "lsa_hold", "lsa_max_hold"),
        **_optional("lsa_arrival"),
    },
    "isis": {
        **_LINK_STATE,
        **_sourced("FRR", "hello", "hold", "retransmit", "immediate_hello"),
        **_optional("lsp_delay", "lsp_hold", "lsp_max_hold"),
        **_sourced("ISO 10589", "variant"),
    },
    "bgp": {
        **_ROUTING,
        **_sourced("FRR", "keepalive", "hold", "connect_retry", "advertisement_interval", "multipath"),
        **_sourced("FRR", "coalesce_time", "batch_time"),
        **_optional("coalesce_step"),
        **_sourced("RFC 7938 in a Clos fabric, and else one for each router", "as_numbers"),
    },
    "sdn": _CENTRALISED | _optional("lldp", "disjoint") | _sourced("three probes, as for BFD", "lldp_timeout"),
    "fast-failover": _CENTRALISED | _assumed("protect_time"),
}
"""For each kind of plane, the origin of each key that has a default."""

DERIVED_DEFAULTS: dict[str, dict[str, Callable[[Any], float | None]]] = {
    "ospf": {
        "dead": lambda plane: plane.dead_interval,
        "lsa_max_hold": lambda plane: plane.lsa_max_hold or plane.lsa_hold,
    },
    "isis": {
        "hold": lambda plane: plane.dead_interval,
        "lsp_max_hold": lambda plane: plane.lsp_max_hold or plane.lsp_hold,
    },
    "bgp": {"keepalive": lambda plane: plane.keepalive_interval, "hold": lambda plane: plane.hold_time},
    "sdn": {"lldp_timeout": lambda plane: plane.lldp and plane.keepalive.timeout / TICKS_PER_SECOND},
}
"""For each kind of plane, the keys whose default depends on other keys, and how to find the seconds in force."""
