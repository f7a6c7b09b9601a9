"""How the SDN switches of a hybrid plane work with OSPF or IS-IS routers."""

from collections.abc import Sequence

from simpy.events import ProcessGenerator

from netfate.arrays import Bools
from netfate.kernels import linkstate
from netfate.kernels.area import WITHDRAWN, Area, Uplinks
from netfate.planes.base import StateChange
from netfate.planes.control import Control, Controller, Report
from netfate.planes.detection import DetectingPlane, Protocol
from netfate.planes.link_state import LinkState
from netfate.planes.routers import Routers
from netfate.planes.sdn import Centralised


class Relay(Protocol):
    """The protocol by which SDN switches pass the routers' LSAs on to their controller."""

    @classmethod
    def between(
        cls, plane: DetectingPlane, legacy: LinkState, sdn: Centralised, is_sdn: Bools, is_legacy: Bools
    ) -> list[Protocol]:
        """Create the protocols of a hybrid plane: SDN, the routers', and a relay if there are nodes of both kinds."""
        control = sdn.take_control(plane, is_sdn)
        routers = Routers(plane, legacy, is_legacy, Uplinks(control.master, control.delays))
        if is_sdn.any() and is_legacy.any():
            return [control, routers, cls(plane, control, routers.area)]
        return [control, routers]

    def __init__(self, plane: DetectingPlane, control: Control, area: Area) -> None:
        self.plane, self.control, self.area = plane, control, area
        self.flooding_started = plane.env.event()
        control.on_connect = self.hand_over_lsdb
        plane.env.process(self.relay_lsas())

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        self._wake()

    def react(self, changes: Sequence[StateChange]) -> None:
        if not linkstate.is_idle(self.area):
            self._wake()

    def drain_changed(self, elements: Sequence[int], cause: int) -> None:
        self._wake()

    def _wake(self) -> None:
        if not self.flooding_started.triggered:
            self.flooding_started.succeed()

    def relay_lsas(self) -> ProcessGenerator:
        """Simulate flooding ahead until the next SimPy event, or until an LSA reaches a controller, and repeat."""
        env = self.plane.env
        while True:
            if linkstate.is_idle(self.area):
                self.flooding_started = env.event()
                yield self.flooding_started
            when, index, lsa = linkstate.advance(self.area, int(env.peek()))
            yield env.timeout(when - env.now)
            if lsa != linkstate.NO_LSA:
                self._deliver(self.control.controllers[index], lsa)

    def hand_over_lsdb(self, switch: int, controller: Controller) -> None:
        """Give a controller the routers' newer LSAs from the LSDB of a switch that has just connected."""
        held, known = self.area.lsdb[:, self.area.router_of[switch]], self.area.controller_lsdb[controller.index]
        is_newer = (held > known) & self.area.runs_spf[self.plane.takes_part]
        known[is_newer] = held[is_newer]
        for lsa in held[is_newer].tolist():
            self._deliver(controller, lsa)

    def _deliver(self, controller: Controller, lsa: int) -> None:
        """Turn an LSA into a report to a controller."""
        origin, cause, flags = linkstate.read_lsa(self.area, lsa)
        controller.receive(
            Report(self.plane.routing_graph.network.ports(origin).tolist(), (flags & WITHDRAWN == 0).tolist(), cause)
        )
