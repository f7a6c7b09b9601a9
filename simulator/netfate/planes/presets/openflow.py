"""The presets of Open vSwitch, and of the controllers ONOS and os-ken with Open vSwitch as their switch."""

from netfate.planes.presets.values import Preset, Value, assumed, primary, values

OVS = Preset(
    "Open vSwitch 3.1.0",
    {
        "stp": {
            **values(primary("lib/stp.h"), hello="2s", max_age="20s", forward_delay="15s"),
            **values(primary("lib/stp.c"), age_increment="3.90625ms", hold_time="1s", edge_ports=False),
        },
        "rstp": {
            **values(primary("lib/rstp.h"), hello="2s", max_age="20s", forward_delay="15s"),
            **values(primary("vswitchd/bridge.c"), edge_ports=False),
            **values(primary("lib/rstp-state-machines.c"), variant="ovs"),
        },
    },
)

_SESSION = values(primary("Open vSwitch, vswitchd/bridge.c"), inactivity_probe="5s", reconnect="4s")


def _controller(product: str, keys: dict[str, Value], lldp: Value, timeout: Value) -> Preset:
    discovery = {"lldp": lldp._replace(unless="bfd"), "lldp_timeout": timeout._replace(needs="lldp")}
    kinds = {"sdn": keys | _SESSION | discovery, "fast-failover": keys | _SESSION}
    return Preset(f"{product}, over {OVS.product}", kinds)


ONOS = _controller(
    "ONOS 2.7.0",
    values(assumed("2 ms, after the 10 ms for which DefaultTopologyProvider gathers events"), compute_time="12ms"),
    Value("3s", primary("LldpLinkProvider: probeRate")),
    Value("11.5s", primary("LldpLinkProvider: staleLinkAge of 10 s, and half the 3 s between its checks")),
)
OS_KEN = _controller(
    "os-ken 5.0.0 with its topology application",
    {},
    Value("900ms", primary("topology/switches.py")),
    Value("12.5s", primary("topology/switches.py: LINK_TIMEOUT of 10 s, and half the 5 s between its checks")),
)
