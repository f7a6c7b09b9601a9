"""The twelve topologies of Al Mtawa, Haque and Lutfiyya, reconstructed from the counts in their Table III."""

from typing import Literal

import numpy as np

from netfate.network.builder import Builder
from netfate.network.generators.base import Generator, ordinals
from netfate.settings import Count

_MESHED = {"tree": [False], "mesh": [True], "hybrid": [False, True]}
"""For each shape, whether each pair of leaves in a level is meshed."""


class AlMtawa(Generator):
    """A root switch with pairs of leaf switches, and two servers on each leaf.

    In a meshed pair, the two leaves are linked, and each of the four servers is linked to both leaves.
    """

    generate: Literal["al-mtawa"]
    shape: Literal["tree", "mesh", "hybrid"]
    """Whether a level has one plain pair of leaves (tree), one meshed pair (mesh), or one of each (hybrid)."""
    levels: Count = 1
    """The number of copies of everything but the root."""

    def size(self) -> tuple[int, int]:
        pairs, meshed = self.levels * len(_MESHED[self.shape]), self.levels * sum(_MESHED[self.shape])
        return 1 + 6 * pairs, 6 * pairs + 5 * meshed

    def wire(self, builder: Builder) -> None:
        meshed = np.tile(_MESHED[self.shape], self.levels)
        count = 2 * len(meshed)
        root = builder.nodes(["s1"], tier="core", gateway=True)
        leaves = builder.nodes([f"s{number + 2}" for number in range(count)], tier="edge", rack=ordinals(count))
        servers = builder.numbered("h", 2 * count, server=True, tier="server", rack=ordinals(count, 2))
        pairs, servers_by_leaf = leaves.reshape(-1, 2), servers.reshape(-1, 2, 2)
        builder.links(leaves, root, tier="edge-core")
        builder.links(pairs[meshed, 0], pairs[meshed, 1], tier="edge-edge")
        builder.links(servers_by_leaf, pairs[:, :, None], tier="server-edge")
        builder.links(servers_by_leaf[meshed], pairs[meshed, ::-1, None], tier="server-edge")
