"""Topologies whose switches form a regular pattern."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from netfate.arrays import Ints
from netfate.network.builder import Builder
from netfate.network.generators.base import Generator, add_servers, ordinals
from netfate.settings import Count, Whole


class Flat(Generator):
    """A topology of equal switches, named s1, s2 and so on. If they have servers, s1 is the gateway."""

    servers_per_switch: Whole = 0
    """The number of servers on each switch."""

    def with_servers(self, switches: int, links: int) -> tuple[int, int]:
        """Return the numbers of nodes and links after the servers and their links are added."""
        servers = switches * self.servers_per_switch
        return switches + servers, links + servers

    def add_switches(self, builder: Builder, count: int, **properties: Any) -> Ints:
        """Add the switches with their servers, and return the indices of the switches."""
        if self.servers_per_switch:
            properties.update(gateway=np.arange(count) == 0, rack=ordinals(count), tier="edge")
        switches = builder.numbered("s", count, **properties)
        add_servers(builder, switches, self.servers_per_switch)
        return switches


class Ring(Flat):
    """A ring, in which each switch is linked to the next, and the last to the first."""

    generate: Literal["ring"]
    switches: Annotated[Count, Field(ge=3)]
    """The number of switches."""

    def size(self) -> tuple[int, int]:
        return self.with_servers(self.switches, self.switches)

    def wire(self, builder: Builder) -> None:
        switches = self.add_switches(builder, self.switches)
        builder.links(switches, np.roll(switches, -1))


class Grid(Flat):
    """A grid, in which each switch is linked to its neighbours in its row and column. It is numbered row by row."""

    generate: Literal["grid"]
    rows: Count
    """The number of rows of switches."""
    columns: Count
    """The number of columns of switches."""

    def size(self) -> tuple[int, int]:
        return self.with_servers(self.rows * self.columns, 2 * self.rows * self.columns - self.rows - self.columns)

    def wire(self, builder: Builder) -> None:
        row, column = np.divmod(np.arange(self.rows * self.columns), self.columns)
        grid = self.add_switches(builder, len(row), row=row + 1, column=column + 1, x=column, y=-row)
        grid = grid.reshape(self.rows, self.columns)
        builder.links(grid[:, :-1], grid[:, 1:])
        builder.links(grid[:-1], grid[1:])


class FullMesh(Flat):
    """A network in which every switch is linked to every other switch."""

    generate: Literal["full-mesh"]
    switches: Annotated[Count, Field(ge=2)]
    """The number of switches."""

    def size(self) -> tuple[int, int]:
        return self.with_servers(self.switches, self.switches * (self.switches - 1) // 2)

    def wire(self, builder: Builder) -> None:
        switches = self.add_switches(builder, self.switches)
        a, b = np.triu_indices(self.switches, 1)
        builder.links(switches[a], switches[b])
