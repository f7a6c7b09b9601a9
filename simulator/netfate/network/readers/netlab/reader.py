"""The physical network of a netlab topology."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from netfate.diagnostics import warn
from netfate.errors import InputError, plural
from netfate.errors import listing as listed
from netfate.files.text import UserFile
from netfate.files.yaml import read_yaml
from netfate.network.attributes import Attributes, as_number, unit_option
from netfate.network.listing import Listing
from netfate.network.readers.documents import is_on, scalars, word
from netfate.network.readers.netlab.keys import as_list, setting, settings
from netfate.network.readers.netlab.links import Link, LinkReader
from netfate.network.readers.netlab.nodes import read_nodes
from netfate.network.readers.patterns import Budget
from netfate.units import DURATION

_EXPANDING_PLUGINS = ("fabric", "node.clone", "kind")
"""The plugins that come with netlab and add nodes or links."""
_CONFIGURING_PLUGINS = (
    *("bgp.", "ebgp.", "evpn.", "ospf.", "vrrp.", "mlag.", "firewall.", "check.", "test.", "tunnel."),
    *("bonding", "files", "multilab", "proxy-arp", "none"),
)
"""The starts of the names of the other plugins that come with netlab."""
_VIRTUAL_TYPES = ("loopback", "tunnel", "vlan_member")
_COSTS = (("ospf", "cost"), ("isis", "metric"), ("isis", "cost"))


def read_netlab(file: UserFile, units: Mapping[str, str]) -> Listing:
    """Read the nodes and links. A LAN of three or more nodes becomes a switch with a link to each."""
    topology, budget, listing = settings(read_yaml(file)), Budget(), Listing()
    _refuse_what_netlab_expands(topology)
    nodes = read_nodes(topology, budget)
    for name, data in nodes.items():
        listing.add_node(name, data)
    left_out, links = Counter[str](), []
    for link in LinkReader(nodes, budget).read(topology):
        if is_on(link.settings.get("disable")):
            left_out["disabled link"] += 1
        elif (kind := word(setting(link.settings, "type") or "", "a link's type").lower()) in _VIRTUAL_TYPES:
            left_out[f"{kind} link"] += 1
        else:
            links.append(link)
    shared = Counter(map(_bridge, links))
    lans: dict[str | int, str] = {}
    for index, link in enumerate(links):
        bridge, data = _bridge(link), _attributes(link, units)
        if bridge in nodes or len(link.ends) > 2 or (bridge and shared[bridge] > 1):
            hub = bridge if bridge in nodes else _lan(listing, lans, bridge or index)
            # Two of these links make one hop over the LAN.
            halves = {key: data[key] / 2 for key in ("cost", "delay_s") if key in data}
            leg = data | {"cost": 0.5} | halves
            listing.links += [(name, hub, leg | {"from_port": own.get("ifname")}) for name, own in link.ends]
        elif len(link.ends) == 2:
            (a, first), (b, second) = link.ends
            listing.links.append((a, b, data | {"from_port": first.get("ifname"), "to_port": second.get("ifname")}))
        else:
            left_out["stub link"] += 1
    file.notes.append("Nodes with the role host, as linux devices have by default, are servers.")
    if left_out:
        file.notes.append(f"Left out {', '.join(plural(count, noun) for noun, count in left_out.items())}.")
    if lans:
        warn(
            f"Added a switch for {plural(len(lans), 'LAN')} of three or more nodes: {listed(lans.values(), 5)}. "
            "It has the type lan, and can fail like any switch. Each of its links has half the LAN's cost and delay."
        )
    _warn_of_doubtful_values(links, units)
    return listing


def _refuse_what_netlab_expands(topology: dict[str, Any]) -> None:
    advice = "which netfate does not expand. List the nodes and links in the file."
    if _has_include(topology, set()):
        raise InputError(f"it takes a part from another file with _include, {advice}")
    named = as_list(topology.get("plugin")) + as_list(setting(topology, "defaults", "plugin"))
    plugins = [word(plugin, "a plugin").lower() for plugin in named] + ["fabric"] * ("fabric" in topology)
    if expanding := [plugin for plugin in plugins if plugin in _EXPANDING_PLUGINS]:
        raise InputError(f"its nodes and links come from the plugin {expanding[0]}, {advice}")
    if unknown := [plugin for plugin in plugins if not plugin.startswith(_CONFIGURING_PLUGINS)]:
        warn(f"Plugins are not run, so any nodes or links that these add are missing: {listed(unknown, 5)}.")


def _has_include(value: Any, seen: set[int]) -> bool:
    """Return whether the topology, or a part that can hold nodes or links, has the key `_include`."""
    if not isinstance(value, dict) or id(value) in seen:
        return False
    is_top = not seen
    seen.add(id(value))
    keys = ("nodes", "links", "groups", "vlans", "vrfs") if is_top else value
    is_here = any(str(key).endswith("_include") for key in value)
    return is_here or any(_has_include(value.get(key), seen) for key in keys)


def _bridge(link: Link) -> str:
    return word(setting(link.settings, "bridge") or "", "a link's bridge")


def _lan(listing: Listing, lans: dict[str | int, str], key: str | int) -> str:
    """Return the switch that stands for a LAN, and add it if it is new."""
    if key not in lans:
        name = key if isinstance(key, str) else f"lan{len(lans) + 1}"
        while name in listing.nodes:
            name += "_"
        lans[key], listing.nodes[name] = name, {"type": "lan"}
    return lans[key]


def _values(link: Link, *paths: tuple[str, ...]) -> list[Any]:
    """Return the value of a setting at each end that has one. An interface's own value replaces the link's."""

    def first(source: dict[str, Any]) -> Any:
        return next((value for path in paths if (value := setting(source, *path)) is not None), None)

    common = first(link.settings)
    values = (common if value is None else value for value in (first(own) for _, own in link.ends))
    return [value for value in values if value is not None]


def _attributes(link: Link, units: Mapping[str, str]) -> Attributes:
    data = {key: value for key, value in scalars(link.settings).items() if key not in ("bandwidth", "disable")}
    if costs := _values(link, *_COSTS):
        data["cost"] = costs[0]
    if "cost" in data:
        data["cost"] = as_number(data["cost"], "a link's cost")
    if delays := _values(link, ("tc", "delay")):
        text = word(delays[0], "tc.delay")
        data["delay_s"] = DURATION.parse(text + "ms" * text[-1:].isdigit())
    if rates := _values(link, ("tc", "rate")):
        data["capacity_bps"] = 1e3 * as_number(rates[0], "tc.rate")
    elif bandwidths := _values(link, ("bandwidth",)):
        bandwidth = as_number(bandwidths[0], "bandwidth")
        data |= {"capacity": bandwidth} if "capacity" in units else {"capacity_bps": 1e3 * bandwidth}
    return data


def _warn_of_doubtful_values(links: list[Link], units: Mapping[str, str]) -> None:
    joining = [link for link in links if len(link.ends) > 1]
    if "capacity" not in units and any(_values(link, ("bandwidth",)) for link in joining):
        warn(
            f"bandwidth is read as kbit/s, but its unit depends on the device. "
            f"To be sure, give {unit_option('capacity')}."
        )
    costs = [(_values(link, *_COSTS), len(link.ends)) for link in joining]
    if uneven := sum(bool(values) and values != values[:1] * ends for values, ends in costs):
        warn(f"The ends of {plural(uneven, 'link')} differ in cost. The first cost that is given counts both ways.")
    if 0 < (without := sum(not values for values, _ in costs)) < len(costs):
        warn(f"No cost is given for {plural(without, 'link')}. It is 1 here, but a device may have another default.")
