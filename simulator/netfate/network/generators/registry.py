"""The table of topology generators."""

from netfate.network.generators.al_mtawa import AlMtawa
from netfate.network.generators.base import Generator
from netfate.network.generators.hierarchies import FatTree, LeafSpine, ThreeLayer, Tree
from netfate.network.generators.server_centric import BCube, DCell
from netfate.network.generators.shapes import FullMesh, Grid, Ring
from netfate.network.generators.unstructured import Jellyfish, Waxman
from netfate.settings import table

GENERATORS: dict[str, type[Generator]] = table(
    "generate", ThreeLayer, FatTree, BCube, DCell, LeafSpine, Jellyfish, Tree, Ring, Grid, FullMesh, Waxman, AlMtawa
)
