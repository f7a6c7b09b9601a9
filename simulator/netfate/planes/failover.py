"""Fast failover: SDN in which each rule has a backup, which the switch uses without asking its controller."""

from typing import ClassVar, Literal

import numpy as np
from simpy.events import ProcessGenerator

from netfate.arrays import Bools, Ints
from netfate.kernels.detours import protect
from netfate.kernels.trees import set_links
from netfate.planes.control import Control
from netfate.planes.detection import DetectingPlane
from netfate.planes.sdn import Centralised
from netfate.settings import Duration, default
from netfate.units import ticks


class FastFailover(Centralised):
    """A switch sends traffic around a failure at once.

    The controller then repairs the routes, and protects them again.
    """

    kind: Literal["fast-failover"]
    protect_time: Duration = default("50ms")
    """The time from the last new rule until the backups of the new routes are in place."""
    has_backups: ClassVar[bool] = True

    def take_control(self, plane: DetectingPlane, switches: Bools) -> Control:
        return ProtectingControl(plane, self, switches)


class ProtectingControl(Control):
    """The SDN protocol with backups, which are computed lazily because few of them are ever used.

    A switch remembers only the view for which its backups were made. The detours of a port are computed when the port
    goes down.
    """

    def __init__(self, plane: DetectingPlane, settings: FastFailover, switches: Bools) -> None:
        super().__init__(plane, settings.control_parameters, switches)
        self.protect_time, self.protected_by = ticks(settings.protect_time), 0
        self.detour_trees = plane.routing_graph.intact.copy()
        self.protected_view: dict[int, Bools] = dict.fromkeys(np.flatnonzero(switches).tolist(), plane.links_up)
        """For each switch that has backups, the links that were up in the view for which they were made."""

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        switch = int(self.plane.owner[port])
        if not self.plane.working[switch]:
            self.protected_view.pop(switch, None)
        elif not up:
            self._compute_detours(port, cause)
        super().port_changed(port, up, cause)

    def install(self, view: Bools, switches: Bools, when: Ints, cause: int) -> None:
        super().install(view, switches, when, cause)
        if switches.any():
            last_rule_time = int(np.maximum(when, self.plane.tables.pending_until)[switches].max())
            self.protected_by = max(self.protected_by, last_rule_time + self.protect_time)
            self.plane.env.process(self.restore_protection(view, switches, self.protected_by, cause))

    def restore_protection(self, view: Bools, switches: Bools, when: int, cause: int) -> ProcessGenerator:
        """At the time `when`, give backups for `view` to those of the switches whose session has lasted."""
        plane, session = self.plane, self.session.copy()
        yield plane.env.timeout(when - plane.now)
        switches = switches & (self.session == session)
        self.protected_view.update(dict.fromkeys(np.flatnonzero(switches).tolist(), view))
        for port in np.flatnonzero(~plane.port_up & view.repeat(2) & switches[plane.owner]).tolist():
            self._compute_detours(port, cause)

    def _compute_detours(self, port: int, cause: int) -> None:
        """Install the detours of a port, if its switch has backups for it and it does not lead to a stub."""
        plane = self.plane
        view = self.protected_view.get(int(plane.owner[port]))
        if view is not None and view[port // 2] and plane.takes_part[plane.owner[port ^ 1]]:
            set_links(self.detour_trees, view)
            protect(plane.tables, self.detour_trees, self.switches, port, plane.now, cause)
