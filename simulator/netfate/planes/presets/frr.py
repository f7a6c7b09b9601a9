"""The presets of FRRouting. The sources are files of the release 8.4.4."""

from fractions import Fraction

from netfate.planes.presets.values import Multiple, Preset, Value, primary, steady_throttle, values

_OSPF = {
    **values(primary("lib/libospf.h"), hello="10s", retransmit="5s"),
    "dead": Value("40s", primary("ospfd/ospf_vty.c"), Multiple(4, "hello")),
    **values(primary("ospfd/ospf_ism.c: hellos keep to their timer"), immediate_hello=False),
    **values(primary("lib/libospf.h"), spf_delay="0s", spf_hold="50ms", spf_max_hold="5s"),
    **values(primary("ospfd/ospf_spf.c"), spf_backoff="linear", ecmp=True),
    **steady_throttle(primary("ospfd/ospf_lsa.c: no throttle"), "lsa", "0s", "0s"),
    **values(primary("lib/libospf.h, ospfd/ospf_flood.c"), lsa_arrival="1s"),
    **values(primary("ospfd has no such delay"), local_delay="0s"),
}
_ZEBRA = values(primary("zebra/zebra_router.h: zebra gathers routes for 10 ms"), install_time="10ms")
"""OSPF has no such wait after a lost carrier, since the removal of the link's subnet has started it already."""
_YANG = primary("yang/frr-isisd.yang")
_ISIS = {
    **values(_YANG, hello="3s"),
    "hold": Value("30s", _YANG, Multiple(10, "hello")),
    **values(primary("isisd/isis_adjacency.c"), immediate_hello=True),
    **values(primary("isisd/isis_tx_queue.c"), retransmit="5s"),
    **steady_throttle(primary("isisd/isis_spf.c, yang/frr-isisd.yang"), "spf", "0s", "1s"),
    **values(primary("isisd/isis_spf.c"), spf_backoff="linear", ecmp=True),
    **steady_throttle(primary("isisd/isis_lsp.c, yang/frr-isisd.yang"), "lsp", "100ms", "30s"),
    **_ZEBRA,
    **values(primary("isisd, and packets"), variant="frr"),
    **values(primary("isisd has no such delay"), local_delay="0s"),
}


def _bgp(keepalive: str, hold: str, connect_retry: str) -> dict[str, Value]:
    profile = primary("bgpd/bgp_vty.c")
    return {
        "keepalive": Value(keepalive, profile, Multiple(Fraction(1, 3), "hold", only_shorter=True)),
        "hold": Value(hold, profile, Multiple(3, "keepalive")),
        **values(profile, connect_retry=connect_retry),
        **values(primary("bgpd/bgpd.h"), advertisement_interval="0s"),
        **values(primary("bgpd/bgpd.c"), multipath=True),
        **values(primary("bgpd/bgp_route.c"), batch_time="50ms"),
        **values(primary("bgpd/bgp_updgrp.h"), coalesce_time="1s", coalesce_step="50ms"),
        **_ZEBRA,
    }


FRR = Preset(
    "FRRouting 8.4.4, with its traditional profile",
    {"ospf": _OSPF, "isis": _ISIS, "bgp": _bgp("60s", "180s", "120s")},
)
FRR_DATACENTER = Preset(
    "FRRouting 8.4.4, with its datacenter profile",
    {"ospf": _OSPF, "isis": _ISIS, "bgp": _bgp("3s", "9s", "10s")},
)
