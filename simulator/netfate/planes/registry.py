"""The table of control planes."""

from typing import Annotated

from netfate.planes.base import PlaneSettings
from netfate.planes.failover import FastFailover
from netfate.planes.fixed import Fixed
from netfate.planes.hybrid import Hybrid
from netfate.planes.ideal import Ideal
from netfate.planes.ospf import Ospf
from netfate.planes.rstp import Rstp
from netfate.planes.sdn import Sdn
from netfate.planes.stp import Stp
from netfate.settings import AS_WRITTEN, choose, read_by, table

PLANES: dict[str, type[PlaneSettings]] = table("kind", Ideal, Fixed, Stp, Rstp, Ospf, Sdn, FastFailover, Hybrid)
USERS_PLANES: dict[str, type[PlaneSettings]] = {}
"""Those that this process has defined with `netfate.Plane`."""

AnyPlane = Annotated[
    PlaneSettings,
    read_by(lambda given: choose("kind", PLANES | USERS_PLANES, given), str, *PLANES.values()),
    AS_WRITTEN,
]
