"""Control planes: how installed routes follow the faults."""

from typing import Annotated

from netfate.planes.base import PlaneSettings
from netfate.planes.fixed import Fixed
from netfate.planes.ideal import Ideal
from netfate.planes.ospf import Ospf
from netfate.planes.sdn import Sdn
from netfate.settings import AS_WRITTEN, choose, read_by, table

PLANES: dict[str, type[PlaneSettings]] = table("kind", Ideal, Fixed, Ospf, Sdn)

AnyPlane = Annotated[
    PlaneSettings, read_by(lambda given: choose("kind", PLANES, given), str, *PLANES.values()), AS_WRITTEN
]
