"""Software-defined networking: switches report to a controller, which computes routes and installs them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from simpy.events import ProcessGenerator

from netfate.arrays import Bools, Ints
from netfate.errors import under
from netfate.faults.trace import UP
from netfate.kernels.forwarding import NO_CONTROLLER, set_controller
from netfate.kernels.heap import INFINITY
from netfate.kernels.trees import Trees, set_link, set_links
from netfate.network.model import Network
from netfate.planes.base import Change, Run
from netfate.planes.fabric import Fabric
from netfate.planes.ports import Detecting, DetectingPlane, Interval, Keepalive
from netfate.settings import Duration, Name, default
from netfate.units import ticks


class Sdn(Detecting):
    """A switch obeys the first listed controller that works and that it can reach through the network itself."""

    kind: Literal["sdn"]
    controllers: Annotated[dict[Name, Name], Field(min_length=1)] | None = None
    """The switch at which each controller sits. By default there is one, at a central switch."""
    lldp: Interval = None
    """The interval at which links are probed in place of BFD; three misses detect a failure."""
    reconnect: Duration = default("4s")
    """What a switch takes to connect once it can again, or as long as it was cut off if that is less."""
    failover: Duration = default("1s")
    """What a switch takes to change to another controller."""
    losses: ClassVar[tuple[str, ...]] = ("partition", "reconvergence", "control")

    @model_validator(mode="after")
    def _one_keepalive(self) -> Self:
        self.at_most_one("bfd", "lldp")
        return self

    @property
    def probe_interval(self) -> float | None:
        return self.bfd or self.lldp

    @property
    def has_keepalives(self) -> bool:
        return self.probe_interval is not None

    @property
    def recovery_time(self) -> float:
        return self.reaction_time + max(self.reconnect, self.failover) + (self.probe_interval or 0)

    def for_network(self, network: Network) -> Self:
        if self.controllers is None:
            return self.model_copy(update={"controllers": {"controller": network.names[_central(network)]}})
        for name, site in self.controllers.items():
            with under("controllers", name):
                network.node(site)
        return self

    def sites(self) -> Mapping[str, str]:
        return self.controllers or {}

    def check(self, fabric: Fabric, silent_faults: bool) -> list[str]:
        warnings = fabric.delay_warnings()
        if silent_faults and not self.has_keepalives:
            warnings.append(
                "An sdn plane without bfd or lldp never notices a silent failure, and waits for its repair."
            )
        return warnings

    def simulate(self, run: Run) -> None:
        SdnPlane(run, self).play()


def _central(network: Network) -> int:
    """The switch with the fewest hops in all to the nodes, or to an even sample of a large network's nodes."""
    from scipy.sparse.csgraph import shortest_path

    sample = np.unique(np.linspace(0, network.node_count - 1, min(256, 2**24 // network.node_count + 1)).astype(int))
    hops = shortest_path(network.matrix(), directed=False, unweighted=True, indices=sample)
    total = np.minimum(hops, network.node_count).sum(axis=0)
    return int(np.lexsort((total, network.is_server))[0])


class Controller:
    """Its picture of the network is what the switches have told it."""

    def __init__(self, plane: "SdnPlane", number: int) -> None:
        self.plane, self.number = plane, number
        self.port_up = plane.port_up.copy()
        self.view = self.port_up.reshape(-1, 2).all(axis=1)
        self.routed_view = self.view.copy()
        self.news = plane.env.event()
        plane.env.process(self.keep_routes())

    def keep_routes(self) -> ProcessGenerator:
        """Recompute whenever there is news. News that comes during a computation waits for the next one."""
        plane = self.plane
        while True:
            cause = yield self.news
            self.news, self.routed_view = plane.env.event(), self.view.copy()
            yield plane.env.timeout(plane.compute_time)
            installed = plane.delays[:, self.number] + (plane.now + plane.install_time)
            plane.install(self.routed_view, plane.master == self.number, installed, cause)

    def learn(self, port: int, up: bool) -> bool:
        """Note a port's state, and say whether its link now differs from what the last computation assumed."""
        self.port_up[port] = up
        self.view[port // 2] = up and self.port_up[port ^ 1]
        return bool(self.view[port // 2] != self.routed_view[port // 2])

    def wake(self, cause: int) -> None:
        if not self.news.triggered:
            self.news.succeed(cause)


class SdnPlane(DetectingPlane):
    def __init__(self, run: Run, settings: Sdn) -> None:
        interval = settings.probe_interval
        super().__init__(run, settings, Keepalive.every(interval) if interval else None)
        self.compute_time, self.install_time = ticks(settings.compute_time), ticks(settings.install_time)
        self.reconnect, self.failover = ticks(settings.reconnect), ticks(settings.failover)
        self.own_elements = [self.elements.one(name) for name in settings.sites()]
        self.sites = [self.fabric.network.node(site) for site in settings.sites().values()]
        self.channels = Trees.grow(self.fabric.graph, self.fabric.delays, [[site] for site in self.sites])
        """The quickest working path from each node to each controller."""
        set_links(self.channels, self.working_links)
        self.delays = self.channels.distance
        self.controllers = [Controller(self, number) for number in range(len(self.sites))]
        self.preferred = self._best_in_reach()
        self.master, self.last_master = self.preferred.copy(), self.preferred.copy()
        nodes = len(self.master)
        self.cut_off_at = np.full(nodes, -self.reconnect)
        self.attempt, self.session, self.last_report = (np.zeros(nodes, np.int64) for _ in range(3))
        self._published: Ints = np.zeros(nodes, np.int64)
        self._publish()

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        switch = self.owner[port]
        if self.master[switch] != NO_CONTROLLER and self.working[switch]:
            self.env.process(self.report(port, up, self.controllers[self.master[switch]], self.session[switch], cause))

    def report(self, port: int, up: bool, controller: Controller, session: int, cause: int) -> ProcessGenerator:
        """A port-status message travels to the controller, behind the switch's earlier ones."""
        switch = self.owner[port]
        if self.session[switch] != session:
            return
        arrival = self.last_report[switch] = max(
            self.now + self.delays[switch, controller.number], self.last_report[switch]
        )
        yield self.env.timeout(int(arrival) - self.now)
        if self.session[switch] == session and controller.learn(port, up):
            controller.wake(cause)

    def connect(self, switches: Ints, controller: Controller, wait: int, cause: int) -> ProcessGenerator:
        """Switches connect to a controller, and report all their ports."""
        attempt = self.attempt[switches]
        self._set_aside(switches)
        yield self.env.timeout(wait)
        switches = switches[self.attempt[switches] == attempt]
        if len(switches):
            self._obey(switches, controller.number)
            for port in self._ports_of(switches):
                controller.learn(port, bool(self.port_up[port]))
            controller.wake(cause)

    def back_in_use(self, link: int, carrier_returned: bool) -> int:
        """A link is back when a probe has crossed it each way. A returning carrier sends the first ones at once."""
        assert self.keepalive
        if carrier_returned:
            return self.now + self.carrier_delay + 2 * int(self.fabric.delays[link])
        return max(self.next_packet(port, self.keepalive.interval) for port in (2 * link, 2 * link + 1))

    def react(self, changes: Sequence[Change]) -> None:
        links, reach_changed = self.elements.links, False
        for change in changes:
            if change.element in links:
                works = bool(self.working[change.element])
                reach_changed |= set_link(self.channels, change.element - links.start, works) > 0
                continue
            reach_changed = True
            if change.element in self.elements.nodes and change.state == UP:
                self._set_aside(np.array([change.element]))
        if reach_changed:
            self._choose_controllers(changes[0].cause)
        super().react(changes)

    def _in_reach(self) -> Bools:
        """By node and controller."""
        serving = self.working[self.own_elements] & self.working[self.sites]
        return (self.delays < INFINITY) & serving & self.takes_part[:, None]

    def _best_in_reach(self) -> Ints:
        in_reach = self._in_reach()
        return np.where(in_reach.any(axis=1), in_reach.argmax(axis=1), NO_CONTROLLER)

    def _choose_controllers(self, cause: int) -> None:
        """Drop the sessions that have lost their path, and start each switch towards its best controller."""
        still_there = self._in_reach()[np.arange(len(self.master)), self.master]
        if len(lost := np.flatnonzero((self.master != NO_CONTROLLER) & ~still_there)):
            self.cut_off_at[lost] = self.now
            self._obey(lost, NO_CONTROLLER)
        before, self.preferred = self.preferred, self._best_in_reach()
        self.attempt += self.preferred != before
        moving = np.flatnonzero((self.preferred != before) & (self.preferred != self.master))
        groups: dict[tuple[int, int], list[int]] = {}
        for switch in moving.tolist():
            number = int(self.preferred[switch])
            if self.last_master[switch] in (number, NO_CONTROLLER):
                wait = min(self.reconnect, self.now - int(self.cut_off_at[switch]))
            else:
                wait = self.failover
            groups.setdefault((number, wait), []).append(switch)
        for (number, wait), switches in groups.items():
            if number != NO_CONTROLLER:
                self.env.process(self.connect(np.array(switches), self.controllers[number], wait, cause))

    def _set_aside(self, switches: Ints) -> None:
        """Until they report again, no controller but their present one will choose routes through these switches."""
        switches = switches[self.takes_part[switches]]
        for controller in self.controllers:
            for port in self._ports_of(switches[self.master[switches] != controller.number]):
                controller.learn(port, False)

    def _obey(self, switches: Ints, number: int) -> None:
        self.master[switches] = number
        self.session[switches] += 1
        if number != NO_CONTROLLER:
            self.last_master[switches] = number
        self._publish()

    def _publish(self) -> None:
        """Tell the accounts who controls whom. A stub counts with its switch."""
        masters = self.master[self.fabric.attachment]
        for node in np.flatnonzero(masters != self._published).tolist():
            set_controller(self.forwarding, node, self.now, int(masters[node]))
        self._published = masters

    def _ports_of(self, switches: Ints) -> list[int]:
        return [port for switch in switches for port in self.fabric.network.ports(switch).tolist()]
