"""Some SDN switches in an OSPF network."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field
from simpy.events import ProcessGenerator

from netfate.arrays import Bools
from netfate.errors import under
from netfate.kernels import linkstate
from netfate.network.elements import Elements
from netfate.network.model import Network
from netfate.network.selection import Selector, select_switches
from netfate.planes.base import PlaneSettings, Run
from netfate.planes.control import Control, Controller, Report
from netfate.planes.failover import FastFailover
from netfate.planes.ospf import Ospf, Routers
from netfate.planes.ports import DetectingPlane, Protocol
from netfate.planes.routing_graph import RoutingGraph
from netfate.planes.sdn import Centralised, Sdn
from netfate.settings import AS_WRITTEN, choose, read_by, table


def _part(usual: str, *classes: type[PlaneSettings]) -> Any:
    """Field annotation: the settings of one of these planes, in which the usual kind need not be named."""

    def read(given: Any) -> PlaneSettings:
        return choose("kind", table("kind", *classes), {"kind": usual, **given} if isinstance(given, dict) else given)

    return read_by(read, str, dict[str, Any], *classes)


class Hybrid(PlaneSettings):
    """The upgraded switches take their rules from a controller, and still speak OSPF to their neighbours."""

    kind: Literal["hybrid"]
    upgraded: Selector
    """The SDN switches."""
    ospf: Annotated[Ospf, _part("ospf", Ospf), AS_WRITTEN] = Field("ospf", validate_default=True)
    """The settings of the other routers."""
    sdn: Annotated[Centralised, _part("sdn", Sdn, FastFailover), AS_WRITTEN] = Field("sdn", validate_default=True)
    """Those of the SDN switches and their controllers."""
    losses: ClassVar[tuple[str, ...]] = Centralised.losses
    misplaced: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys([*Sdn.model_fields, *FastFailover.model_fields], "It belongs under sdn."),
        **dict.fromkeys(Ospf.model_fields, "It belongs under ospf."),
        **dict.fromkeys(Ospf.model_fields.keys() & Sdn.model_fields, "It belongs under ospf, under sdn, or both."),
        "switches": "The SDN switches are listed under upgraded.",
    }

    @property
    def recovery_time(self) -> float:
        return max(self.ospf.recovery_time, self.sdn.recovery_time)

    def leaves_to_chance(self, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
        return any(part.leaves_to_chance(routing_graph, silent_faults) for part in (self.ospf, self.sdn))

    def for_network(self, network: Network) -> Self:
        with under("sdn"):
            return self.model_copy(
                update={"ospf": self.ospf.for_network(network), "sdn": self.sdn.for_network(network)}
            )

    def sites(self) -> Mapping[str, str]:
        return self.sdn.sites()

    def needs_to_reroute(self) -> list[list[str]]:
        return self.sdn.needs_to_reroute() if self.upgraded != [] else []

    def with_sites(self, sites: Mapping[str, str]) -> Self:
        return self.model_copy(update={"sdn": self.sdn.with_sites(sites)})

    def check(self, routing_graph: RoutingGraph, silent_faults: bool) -> None:
        with under("upgraded"):
            self._sdn_nodes(routing_graph.elements)
        with under("ospf"):
            self.ospf.check(routing_graph, silent_faults)
            self.sdn.check(routing_graph, silent_faults)

    def simulate(self, run: Run) -> None:
        network, is_sdn = run.routing_graph.network, self._sdn_nodes(run.routing_graph.elements)
        is_legacy = ~is_sdn & ~network.is_stub
        plane = DetectingPlane(
            run,
            self.sdn,
            self.ospf,
            ruled_by=is_legacy[network.ends].any(axis=1).astype(int),
            has_backups=self.ospf.has_backups or self.sdn.has_backups,
        )
        plane.play(*Relay.between(plane, self, is_sdn, is_legacy))

    def _sdn_nodes(self, elements: Elements) -> Bools:
        """The upgraded switches, and any server that takes part in routing and is linked to no other switch."""
        network = elements.network
        is_sdn = np.zeros(network.node_count, bool)
        if self.upgraded != []:
            is_sdn[select_switches(elements, self.upgraded)] = True
            beside_legacy = np.zeros_like(is_sdn)
            beside_legacy[network.ends[(~is_sdn & ~network.is_server)[network.ends][:, ::-1]]] = True
            is_sdn |= network.is_server & ~network.is_stub & ~beside_legacy
        return is_sdn


class Relay(Protocol):
    """SDN switches pass the other routers' LSAs on to their controller."""

    @classmethod
    def between(cls, plane: DetectingPlane, settings: Hybrid, is_sdn: Bools, is_legacy: Bools) -> list[Protocol]:
        control = settings.sdn.take_control(plane, is_sdn)
        routers = Routers(plane, settings.ospf, is_legacy, linkstate.Uplinks(control.master, control.delays))
        return [control, routers, *([cls(plane, control, routers.area)] if is_sdn.any() and is_legacy.any() else [])]

    def __init__(self, plane: DetectingPlane, control: Control, area: linkstate.Area) -> None:
        self.plane, self.control, self.area = plane, control, area
        self.stirred = plane.env.event()
        control.on_connect = self.hand_over_database
        plane.env.process(self.pass_news_on())

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        if not self.stirred.triggered:
            self.stirred.succeed()

    def pass_news_on(self) -> ProcessGenerator:
        """Flooding is played ahead as far as the next SimPy event, or until it has news for a controller."""
        env = self.plane.env
        while True:
            if linkstate.is_quiet(self.area):
                self.stirred = env.event()
                yield self.stirred
            when, number, lsa = linkstate.advance(self.area, int(env.peek()))
            yield env.timeout(when - env.now)
            if lsa != linkstate.NO_LSA:
                self._deliver(self.control.controllers[number], lsa)

    def hand_over_database(self, switch: int, controller: Controller) -> None:
        held, told = self.area.newest[self.area.row[switch]], self.area.told[controller.number]
        is_news = (held > told) & self.area.computes[self.plane.takes_part]
        told[is_news] = held[is_news]
        for lsa in held[is_news].tolist():
            self._deliver(controller, lsa)

    def _deliver(self, controller: Controller, lsa: int) -> None:
        origin, cause, up = linkstate.contents(self.area, lsa)
        controller.receive(Report(self.plane.routing_graph.network.ports(origin).tolist(), (up != 0).tolist(), cause))
