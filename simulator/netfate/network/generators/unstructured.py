"""Random topologies. Each has a separate seed, so that the scenario's seed changes only the faults."""

from collections.abc import Callable
from random import Random
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from netfate.errors import InputError
from netfate.network.builder import Builder
from netfate.network.generators.shapes import Flat
from netfate.progress import Stage
from netfate.settings import Count, Extent, Positive, Share, Whole, default

if TYPE_CHECKING:
    import networkx

MAX_ATTEMPTS = 200


def _draw_until_connected(draw: Callable[[Random], "networkx.Graph"], seed: int, advice: str) -> "networkx.Graph":
    """Return the first connected graph that `draw` gives (rejection sampling). `advice` ends the error if none is."""
    import networkx

    stream = Random(seed)
    with Stage("attempts to draw a connected network", MAX_ATTEMPTS, may_end_early=True) as stage:
        for _ in range(MAX_ATTEMPTS):
            if networkx.is_connected(graph := draw(stream)):
                return graph
            stage.done += 1
    raise InputError(f"none of {MAX_ATTEMPTS} such networks was connected. {advice}")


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
        from networkx import random_regular_graph

        graph = _draw_until_connected(
            lambda rng: random_regular_graph(self.degree, self.switches, rng), self.seed, "Raise degree."
        )
        switches = self.add_switches(builder, self.switches)
        builder.links(*switches[np.array(sorted(map(sorted, graph.edges)))].T)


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
        return self.with_servers(self.switches, self.switches * (self.switches - 1) // 2)

    def wire(self, builder: Builder) -> None:
        from networkx import waxman_graph

        graph = _draw_until_connected(
            lambda rng: waxman_graph(self.switches, beta=self.beta, alpha=self.alpha, seed=rng),
            self.seed,
            "Raise alpha or beta.",
        )
        x, y = self.side * np.array([graph.nodes[node]["pos"] for node in range(self.switches)]).T
        builder.coordinates = "km"
        switches = self.add_switches(builder, self.switches, x=x, y=y)
        builder.links(*switches[np.array(list(graph.edges))].T)
