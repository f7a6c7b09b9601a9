"""What generators have in common."""

from abc import abstractmethod
from typing import Any

import numpy as np

from netfate.arrays import Ints
from netfate.network.builder import Builder, check_size
from netfate.network.model import Network
from netfate.network.source import Source
from netfate.settings import Duration, default


class Generator(Source):
    """A topology that is made by a rule."""

    link_delay: Duration | None = default("1us")
    """The delay of every link that has no length."""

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
        return builder.finish()


def ordinals(groups: int, each: int = 1) -> Ints:
    """1, 1, ..., 2, 2, ...: the group of each member."""
    return np.repeat(np.arange(1, groups + 1), each)


def add_servers(builder: Builder, switches: Ints, each: int, link_tier: str = "server-edge", **properties: Any) -> None:
    """Hang `each` servers on every switch. Those on the n-th switch are in rack n."""
    if each:
        rack = ordinals(len(switches), each)
        servers = builder.numbered("h", len(rack), server=True, tier="server", rack=rack, **properties)
        builder.links(servers.reshape(-1, each), switches[:, None], tier=link_tier)
