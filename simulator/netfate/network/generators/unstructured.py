"""Random topologies. Each has a separate seed, so that the scenario's seed changes only the faults."""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from netfate.arrays import Ints
from netfate.errors import InputError
from netfate.network.builder import Builder, check_size
from netfate.network.generators.regular import regular_links
from netfate.network.generators.shapes import Flat
from netfate.network.generators.waxman import expected_links, waxman_graph
from netfate.progress import Stage
from netfate.settings import Count, Extent, Positive, Share, Whole, default

MAX_ATTEMPTS = 200
_HOPELESS_PARTS = 50
"""A network that is drawn in more parts than this will not be connected in any later attempt either."""


def _is_connected(nodes: int, links: Ints, advice: str) -> bool:
    """Return whether the links connect the nodes. If no attempt will, raise an error that ends with `advice`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    parts = connected_components(coo_array((np.ones(len(links), bool), links.T), (nodes, nodes)), directed=False)[0]
    if parts > _HOPELESS_PARTS:
        raise InputError(f"such a network is far from connected: one was drawn in {parts:,} parts. {advice}")
    return bool(parts == 1)


def _attempts() -> Iterator[int]:
    with Stage("attempts to draw a connected network", MAX_ATTEMPTS, may_end_early=True) as stage:
        for stage.done in range(MAX_ATTEMPTS):
            yield stage.done


def _never_connected(advice: str) -> InputError:
    return InputError(f"none of {MAX_ATTEMPTS} such networks was connected. {advice}")


class Jellyfish(Flat):
    """A connected random regular graph: every switch has the same number of links to other switches."""

    generate: Literal["jellyfish"]
    switches: Count
    """The number of switches."""
    degree: Count
    """The number of links from each switch to other switches."""
    servers_per_switch: Whole = 1
    """The number of servers on each switch."""
    seed: Whole = 1
    """The seed of the topology, which is independent of the scenario's seed."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.degree >= self.switches or self.degree * self.switches % 2:
            raise InputError("degree must be less than switches, and one of the two must be even.", "degree")
        return self

    def size(self) -> tuple[int, int]:
        return self.with_servers(self.switches, self.switches * self.degree // 2)

    def wire(self, builder: Builder) -> None:
        links = self._connected_links()
        builder.links(*self.add_switches(builder, self.switches)[links].T)

    def _connected_links(self) -> Ints:
        stream, advice = Random(self.seed), "Raise degree."
        for _ in _attempts():
            if _is_connected(self.switches, links := regular_links(self.switches, self.degree, stream), advice):
                return links
        if self.degree != 2:
            raise _never_connected(advice)
        # A large graph of degree 2 is seldom connected. If it is, it is a ring through the switches in a random order.
        order = np.random.default_rng(self.seed).permutation(self.switches)
        return np.unique(np.sort(np.stack([order, np.roll(order, 1)], axis=1)), axis=0)


class Waxman(Flat):
    """A Waxman graph of switches that are scattered over a square. It is drawn again until it is connected.

    Two switches at distance d are linked with probability beta * exp(-d / (alpha * L)), where L is the greatest
    distance between two switches.
    """

    generate: Literal["waxman"]
    switches: Annotated[Count, Field(ge=2)]
    """The number of switches."""
    alpha: Positive = 0.4
    """The scale of the links' lengths, relative to L. A larger value makes long links likelier."""
    beta: Share = 0.4
    """The probability of a link between two switches at distance 0."""
    side: Extent = default("1000km")
    """The length of a side of the square."""
    seed: Whole = 1
    """The seed of the topology, which is independent of the scenario's seed."""

    def size(self) -> tuple[int, int]:
        return self.with_servers(self.switches, expected_links(self.switches, self.alpha, self.beta))

    def wire(self, builder: Builder) -> None:
        stream, advice = Random(self.seed), "Raise alpha or beta."
        for _ in _attempts():
            positions, links = waxman_graph(self.switches, self.alpha, self.beta, stream)
            if _is_connected(self.switches, links, advice):
                break
        else:
            raise _never_connected(advice)
        check_size(*self.with_servers(self.switches, len(links)))
        x, y = self.side * positions.T
        builder.coordinates = "km"
        builder.links(*self.add_switches(builder, self.switches, x=x, y=y)[links].T)
