"""What every way of giving a topology has in common."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from netfate.arrays import Bools
from netfate.errors import InputError, plural, under
from netfate.network.builder import with_links
from netfate.network.model import Network
from netfate.settings import Capacity, Duration, Flag, Name, Pair, Settings


class Source(Settings):
    """A topology block of a scenario."""

    name: Name | None = None
    """What a sweep over topologies calls it."""
    link_delay: Duration | None = None
    """The delay of links that have no delay, length or coordinates."""
    link_capacity: Capacity | None = None
    """The capacity of links that have none."""
    route_by: Literal["cost", "hops", "length", "delay"] = "cost"
    """What routes minimise. A link without a cost costs 1."""
    servers_forward: Flag | None = None
    """Whether all servers forward traffic, or none. By default only those of BCube and DCell do."""
    add_links: list[Pair] | None = None
    """Links on top of those that the source has."""

    @abstractmethod
    def read(self) -> Network:
        """The network as its source describes it."""

    def build(self) -> Network:
        """The network, with the options above applied."""
        network = self.read()
        if self.add_links:
            with under("add_links"):
                network = with_links(network, self.add_links)
        if self.servers_forward is not None:
            network = replace(network, forwards=~network.is_server | self.servers_forward)
        if self.link_delay is not None:
            network = replace(network, delay=np.nan_to_num(network.delay, nan=self.link_delay))
        if self.link_capacity is not None:
            network = replace(network, capacity=np.nan_to_num(network.capacity, nan=self.link_capacity))
        if self.route_by != "cost":
            cost = np.ones(network.link_count) if self.route_by == "hops" else getattr(network, self.route_by)
            if len(unknown := np.flatnonzero(np.isnan(cost))):
                raise InputError(
                    f"{self.route_by} is not known for {plural(len(unknown), 'link')}, "
                    f"such as {network.link_names[unknown[0]]}. Add it to the topology, or route by hops.",
                    "route_by",
                )
            network = replace(network, cost=cost)
        return network


class Imported(Source):
    """A topology made elsewhere, whose nodes the scenario may give roles."""

    servers: list[Name] | None = None
    """The nodes that are servers, in place of those that the source marks."""
    gateways: list[Name] | None = None
    """The switches that lead outside, in place of those that the source marks."""

    def with_roles(self, network: Network) -> Network:
        if self.servers is not None:
            is_server = _marked(network, self.servers, "servers")
            forwards = ~is_server | (network.is_server & network.forwards)
            network = replace(network, is_server=is_server, forwards=forwards)
        return with_gateways(network, self.gateways)


def with_gateways(network: Network, names: Sequence[str] | None) -> Network:
    if names is not None:
        network = replace(network, is_gateway=_marked(network, names, "gateways"))
    if len(both := np.flatnonzero(network.is_server & network.is_gateway)):
        raise InputError(f"{network.names[both[0]]} is both a server and a gateway. A gateway is a switch.")
    return network


def _marked(network: Network, names: Sequence[str], key: str) -> Bools:
    marks = np.zeros(network.node_count, bool)
    for place, name in enumerate(names):
        with under(key, place):
            marks[network.node(name)] = True
    return marks
