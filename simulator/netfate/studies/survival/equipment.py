"""The counts of a network's equipment, by which topologies of a similar cost can be recognised."""

from netfate.network.model import Network
from netfate.result import Metric


def equipment_metrics(network: Network) -> list[Metric]:
    """Return the numbers of nodes, links and ports, and the gateway port density."""
    servers, at_gateway = int(network.is_server.sum()), network.is_gateway[network.ends]
    values = {
        "servers": servers,
        "switches": network.node_count - servers,
        "gateways": int(network.is_gateway.sum()),
        "links": network.link_count,
        "switch_ports": int((~network.is_server[network.ends]).sum()),
        "server_ports": int(network.is_server[network.ends].sum()),
        "gpd": int((at_gateway[:, 0] != at_gateway[:, 1]).sum()) / servers,
    }
    return [Metric(name, {}, value) for name, value in values.items()]
