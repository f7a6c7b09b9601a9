"""Fast failover: SDN in which each rule has a backup that the switch turns to by itself."""

from typing import ClassVar, Literal

import numpy as np
from simpy.events import ProcessGenerator

from netfate.arrays import Bools, Ints
from netfate.kernels.detours import protect
from netfate.kernels.trees import set_links
from netfate.planes.control import Control
from netfate.planes.ports import DetectingPlane
from netfate.planes.sdn import Centralised
from netfate.settings import Duration, default
from netfate.units import ticks


class FastFailover(Centralised):
    """A switch sends traffic round a failure at once. The controller then mends the routes, and protects them anew."""

    kind: Literal["fast-failover"]
    protect_time: Duration = default("50ms")
    """From the last new route until the backups that go with the new routes are in place."""
    has_backups: ClassVar[bool] = True

    def take_control(self, plane: DetectingPlane, switches: Bools) -> Control:
        return ProtectingControl(plane, self, switches)


class ProtectingControl(Control):
    """Few backups are ever used. So a switch only remembers for which network its own were made, and those of a
    port are worked out when it goes down."""

    def __init__(self, plane: DetectingPlane, settings: FastFailover, switches: Bools) -> None:
        super().__init__(plane, settings.plan, switches)
        self.protect_time, self.protected_by = ticks(settings.protect_time), 0
        self.planned = plane.routing_graph.intact.copy()
        self.backups_for: dict[int, Bools] = dict.fromkeys(np.flatnonzero(switches).tolist(), plane.links_up)

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        switch = int(self.plane.owner[port])
        if not self.plane.working[switch]:
            self.backups_for.pop(switch, None)
        elif not up:
            self._work_out(port, cause)
        super().port_changed(port, up, cause)

    def install(self, view: Bools, switches: Bools, when: Ints, cause: int) -> None:
        super().install(view, switches, when, cause)
        if switches.any():
            routed = int(np.maximum(when, self.plane.tables.promised_by)[switches].max())
            self.protected_by = max(self.protected_by, routed + self.protect_time)
            self.plane.env.process(self.restore_protection(view, switches, self.protected_by, cause))

    def restore_protection(self, view: Bools, switches: Bools, when: int, cause: int) -> ProcessGenerator:
        plane, session = self.plane, self.session.copy()
        yield plane.env.timeout(when - plane.now)
        switches = switches & (self.session == session)
        self.backups_for.update(dict.fromkeys(np.flatnonzero(switches).tolist(), view))
        for port in np.flatnonzero(~plane.port_up & view.repeat(2) & switches[plane.owner]).tolist():
            self._work_out(port, cause)

    def _work_out(self, port: int, cause: int) -> None:
        plane = self.plane
        view = self.backups_for.get(int(plane.owner[port]))
        if view is not None and view[port // 2] and plane.takes_part[plane.owner[port ^ 1]]:
            set_links(self.planned, view)
            protect(plane.tables, self.planned, self.switches, port, plane.now, cause)
