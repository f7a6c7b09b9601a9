"""Data centres whose servers forward traffic.

They follow Couto et al., "Reliability and Survivability Analysis of Data Center Network Topologies",
sections 2.3 and 2.4.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from netfate.network.builder import Builder
from netfate.network.generators.base import Generator, ordinals
from netfate.settings import Count, Whole

Ports = Annotated[Count, Field(ge=2)]


class BCube(Generator):
    """A BCube of ports^(levels + 1) servers, each linked to one switch of every level.

    The switches of the top level are the gateways.
    """

    generate: Literal["bcube"]
    ports: Ports
    """The number of ports of every switch."""
    levels: Annotated[Whole, Field(le=64)]
    """The highest level, counted from 0. A server has `levels + 1` ports."""

    def size(self) -> tuple[int, int]:
        servers = self.ports ** (self.levels + 1)
        return servers + (self.levels + 1) * servers // self.ports, (self.levels + 1) * servers

    def wire(self, builder: Builder) -> None:
        n, count = self.ports, self.ports**self.levels
        layers = [
            builder.numbered(
                f"s{level}-",
                count,
                tier=f"level{level}",
                gateway=level == self.levels,
                rack=None if level else ordinals(count),
            )
            for level in range(self.levels + 1)
        ]
        servers = builder.numbered("h", n * count, server=True, forwards=True, tier="server", rack=ordinals(count, n))
        address = np.arange(n * count)
        for level, switches in enumerate(layers):
            # Servers share a switch if their addresses in base n differ only in the digit of this level.
            without_digit = address // n ** (level + 1) * n**level + address % n**level
            builder.links(servers, switches[without_digit], tier=f"server-level{level}")


class DCell(Generator):
    """A DCell, which is built of smaller cells. One link between servers joins every two cells within a larger cell.

    Every switch is a gateway.
    """

    generate: Literal["dcell"]
    ports: Ports
    """The number of ports of every switch, and so the number of servers in a cell of level 0."""
    levels: Annotated[Whole, Field(le=10)]
    """The highest level, counted from 0. A server has `levels + 1` ports."""

    def _servers_by_level(self) -> list[int]:
        """Return the number of servers in one cell of each level."""
        counts = [self.ports]
        for _ in range(self.levels):
            counts.append(counts[-1] * (counts[-1] + 1))
        return counts

    def size(self) -> tuple[int, int]:
        servers = self._servers_by_level()[-1]
        return servers + servers // self.ports, servers + servers * self.levels // 2

    def wire(self, builder: Builder) -> None:
        *smaller, total = self._servers_by_level()
        cells = total // self.ports
        switches = builder.numbered("s", cells, tier="level0", gateway=True, rack=ordinals(cells))
        servers = builder.numbered(
            "h", total, server=True, forwards=True, tier="server", rack=ordinals(cells, self.ports)
        )
        builder.links(servers.reshape(cells, -1), switches[:, None], tier="server-level0")
        for level, size in enumerate(smaller, 1):
            nested = servers.reshape(-1, size + 1, size)
            # For each pair of cells i < j, server j - 1 of cell i is linked to server i of cell j.
            i, j = np.triu_indices(size + 1, 1)
            builder.links(nested[:, i, j - 1], nested[:, j, i], tier=f"server-level{level}")
