"""What generators have in common."""

from abc import abstractmethod
from typing import Annotated, Any

import numpy as np
from pydantic import TypeAdapter

from netfate.arrays import Ints
from netfate.errors import InputError, plural
from netfate.network.builder import Builder, check_size
from netfate.network.model import Network
from netfate.network.source import Source, with_gateways
from netfate.settings import Count, Duration, Name, default, read_by


def _read_gateways(given: Any) -> Any:
    if isinstance(given, str):
        raise InputError(f"give a number of gateways, or a list of names such as [{given}].")
    return TypeAdapter(list[Name] if isinstance(given, list) else Count).validate_python(given)


class Generator(Source):
    """A topology that is made by a rule."""

    link_delay: Duration | None = default("1us")
    """The delay of every link that has no length."""
    gateways: Annotated[int | list[str], read_by(_read_gateways, Count, list[Name])] | None = None
    """The switches that lead outside, or how many of the usual ones do."""

    @abstractmethod
    def size(self) -> tuple[int, int]:
        """How many nodes and links there will be, at most."""

    @abstractmethod
    def wire(self, builder: Builder) -> None:
        """Add the nodes and links."""

    def read(self) -> Network:
        check_size(*self.size())
        builder = Builder()
        self.wire(builder)
        network = builder.finish()
        if not isinstance(self.gateways, int):
            return with_gateways(network, self.gateways)
        if self.gateways > len(usual := np.flatnonzero(network.is_gateway)):
            raise InputError(
                f"this network has {plural(len(usual), 'gateway')}. For more, list their names.", "gateways"
            )
        return with_gateways(network, [network.names[node] for node in usual[: self.gateways]])


def ordinals(groups: int, each: int = 1) -> Ints:
    """1, 1, ..., 2, 2, ...: the group of each member."""
    return np.repeat(np.arange(1, groups + 1), each)


def add_servers(builder: Builder, switches: Ints, each: int, link_tier: str = "server-edge", **properties: Any) -> None:
    """Hang `each` servers on every switch. Those on the n-th switch are in rack n."""
    if each:
        rack = ordinals(len(switches), each)
        servers = builder.numbered("h", len(rack), server=True, tier="server", rack=rack, **properties)
        builder.links(servers.reshape(-1, each), switches[:, None], tier=link_tier)
