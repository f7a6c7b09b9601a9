"""The network of a NetGraph scenario, with the keys of version 0.17 and later, or the older ones."""

from typing import Any

from netfate.diagnostics import warn
from netfate.errors import listing as listed
from netfate.errors import plural
from netfate.files.text import UserFile
from netfate.files.yaml import read_yaml
from netfate.network.attributes import Attributes
from netfate.network.listing import Listing
from netfate.network.readers.documents import fields, items, scalars
from netfate.network.readers.netgraph.elements import Element, block_of
from netfate.network.readers.netgraph.links import LinkExpansion
from netfate.network.readers.netgraph.nodes import NodeExpansion
from netfate.network.readers.netgraph.risk_groups import RiskGroups
from netfate.network.readers.patterns import Budget

_OLDER_SECTIONS = ("groups", "adjacency", "node_overrides", "link_overrides")
_SECTIONS = ("name", "version", "nodes", "links", "node_rules", "link_rules", *_OLDER_SECTIONS)
_NOT_READ = ("demands", "traffic_matrix_set", "failures", "failure_policy_set", "components", "workflow")


def read_netgraph(file: UserFile) -> Listing:
    """Expand the nodes, links and risk groups. Disabled nodes and links are left out."""
    scenario, budget = fields(read_yaml(file)), Budget()
    if not isinstance(scenario.get("network"), dict):
        raise file.error("a NetGraph scenario has network, with nodes and links under it.")
    network = block_of(scenario["network"], "network", _SECTIONS)
    expansion = NodeExpansion(scenario.get("blueprints"), network, budget)
    nodes, links = list(expansion.nodes.values()), _expand_links(network, expansion, budget)
    RiskGroups(scenario.get("risk_groups"), nodes, links, budget).apply()
    listing = Listing({node.path: _node_attributes(node) for node in nodes if not node.is_disabled})
    for link in links:
        a, b = link.own["source"], link.own["target"]
        if not link.is_disabled and a in listing.nodes and b in listing.nodes:
            listing.links.append((a, b, _link_attributes(link)))
    if disabled := [node.path for node in nodes if node.is_disabled]:
        warn(f"Left out {plural(len(disabled), 'disabled node')}: {listed(disabled, 5)}.")
    if dropped := len(links) - len(listing.links):
        warn(f"Left out {plural(dropped, 'link')} as disabled, or with a disabled end.")
    file.notes.append("Each link works both ways. Nodes whose role or type is server or host are servers.")
    if sections := [key for key in _NOT_READ if scenario.get(key)]:
        file.notes.append(f"Only the network and its risk groups are read. Left out: {listed(sections)}.")
    return listing


def _expand_links(network: dict[str, Any], expansion: NodeExpansion, budget: Budget) -> list[Element]:
    def entries(*sections: str) -> list[Any]:
        return [entry for section in sections for entry in items(network.get(section), section)]

    links = LinkExpansion(expansion.nodes, budget)
    for rule in entries("node_overrides", "node_rules"):
        links.apply_node_rule(rule)
    for definition, path in (*expansion.links, *((entry, "") for entry in entries("adjacency"))):
        links.add(definition, path)
    # Before version 0.17, the ends under `links` were names, and not patterns.
    is_older = not network.keys().isdisjoint(_OLDER_SECTIONS) or any(
        fields(link).keys() & {"link_params", "link_count"} for link in entries("links")
    )
    for definition in entries("links"):
        links.add(definition, "", has_exact_names=is_older)
    for rule in entries("link_overrides", "link_rules"):
        links.apply_link_rule(rule)
    links.warn_of_doubts()
    return links.links


def _node_attributes(node: Element) -> Attributes:
    data: Attributes = scalars(node.attrs)
    if data.get("type") == "node":
        del data["type"]
    if {str(data.get(key)).lower() for key in ("role", "type")} & {"server", "host"}:
        data["server"] = True
    if isinstance(place := node.attrs.get("coords"), list) and len(place) == 2:
        data = {"lat": place[0], "lon": place[1]} | data
    return data | ({"risk_group": node.risk_groups} if node.risk_groups else {})


def _link_attributes(link: Element) -> Attributes:
    data: Attributes = scalars(link.attrs)
    if "distance_km" in data:
        data.setdefault("length_km", data.pop("distance_km"))
    data |= {key: link.own.get(key) for key in ("capacity", "cost")}
    return data | ({"risk_group": link.risk_groups} if link.risk_groups else {})
