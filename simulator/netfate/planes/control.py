"""SDN controllers, and the switches' sessions with them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from simpy.events import ProcessGenerator

from netfate.arrays import Bools, Ints
from netfate.faults.trace import NEVER, UP
from netfate.kernels.heap import INFINITY
from netfate.kernels.multipath import steer_clear
from netfate.kernels.tables import NO_CONTROLLER, install_table, set_controller
from netfate.kernels.trees import Trees, set_link, set_links
from netfate.planes.base import Change
from netfate.planes.ports import DetectingPlane, Protocol
from netfate.units import TICKS_PER_SECOND


class ControlPlan(NamedTuple):
    """Times are in ticks, but for `rule_time`."""

    sites: Mapping[str, str]
    in_band: bool
    rule_time: float
    message: int
    compute: int
    install: int
    reconnect: int
    failover: int


class Report(NamedTuple):
    """What a controller is told of some ports."""

    ports: Sequence[int]
    up: Sequence[bool]
    cause: int
    session: tuple[int, int] | None = None
    """A switch and its session, if the report is void once that has ended."""
    needs_rules: bool = False


class Controller:
    """Its picture of the network is what it has been told. It does one thing at a time."""

    def __init__(self, control: "Control", number: int) -> None:
        self.control, self.number, self.env = control, number, control.plane.env
        self.port_up, self.view = control.plane.port_up.copy(), control.plane.links_up
        self.routed_view = self.view.copy()
        self.queue: list[Report] = []
        self.news = self.env.event()
        self.env.process(self.work())

    def work(self) -> ProcessGenerator:
        """Read the reports that wait, and reroute if they change the picture. Others queue up meanwhile."""
        control, plan = self.control, self.control.plan
        while True:
            yield self.news
            reports, self.queue, self.news = self.queue, [], self.env.event()
            yield self.env.timeout(plan.message * len(reports))
            if causes := [report.cause for report in reports if self.read(report)]:
                self.routed_view = self.view.copy()
                yield self.env.timeout(plan.compute)
                installed = control.delays[:, self.number] + (control.plane.now + plan.install)
                control.install(self.routed_view, control.master == self.number, installed, causes[0])

    def receive(self, report: Report) -> None:
        self.queue.append(report)
        if not self.news.triggered:
            self.news.succeed()

    def read(self, report: Report) -> bool:
        """Take a report in, and say whether it calls for new rules."""
        if report.session and self.control.session[report.session[0]] != report.session[1]:
            return False
        self.learn(report.ports, report.up)
        return report.needs_rules or any(self.view[port // 2] != self.routed_view[port // 2] for port in report.ports)

    def learn(self, ports: Iterable[int], states: Iterable[bool]) -> None:
        for port, up in zip(ports, states, strict=False):
            self.port_up[port] = up
            self.view[port // 2] = up and self.port_up[port ^ 1]


class Control(Protocol):
    """The switches report to their controller, and forward by the rules that it last gave them."""

    def __init__(self, plane: DetectingPlane, plan: ControlPlan, switches: Bools, disjoint: bool = False) -> None:
        self.plane, self.switches, self.disjoint, self.plan = plane, switches, disjoint, plan
        routing_graph, nodes = plane.routing_graph, len(switches)
        sites = [routing_graph.network.node(site) for site in plan.sites.values()]
        self.own_elements = [plane.elements.one(name) for name in plan.sites]
        self.in_band, self.sites = plan.in_band, sites
        self.channels = Trees.grow(routing_graph.graph, routing_graph.delays, [[site] for site in sites])
        """The quickest path from each node to each controller."""
        self.delays = self.channels.distance
        if self.in_band:
            set_links(self.channels, plane.working_links)
        else:
            self.delays[self.delays == INFINITY] = self.delays[self.delays < INFINITY].max()
        self.controllers = [Controller(self, number) for number in range(len(sites))]
        self.preferred = self._best_in_reach()
        self.master, self.last_master = self.preferred.copy(), self.preferred.copy()
        self.cut_off_at = np.full(nodes, -NEVER)
        self.attempt, self.session, self.last_report = (np.zeros(nodes, np.int64) for _ in range(3))
        self.on_connect: Callable[[int, Controller], None] = lambda switch, controller: None
        self._publish(np.flatnonzero(switches))
        self.reroute(plane.links_up, switches, np.zeros(nodes, np.int64), plane.first_cause)
        plane.pace(switches, plan.rule_time)

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        switch = self.plane.owner[port]
        if self.master[switch] != NO_CONTROLLER and self.plane.working[switch]:
            report = Report([port], [up], cause, (switch, self.session[switch]))
            self.plane.env.process(self.send(report, switch, self.controllers[self.master[switch]]))

    def send(self, report: Report, switch: int, controller: Controller) -> ProcessGenerator:
        """A port-status message travels to the controller, behind the switch's earlier ones."""
        now = self.plane.now
        if report.session == (switch, self.session[switch]):
            self.last_report[switch] = max(now + self.delays[switch, controller.number], self.last_report[switch])
            yield self.plane.env.timeout(int(self.last_report[switch]) - now)
            controller.receive(report)

    def connect(self, switches: Ints, controller: Controller, wait: int, cause: int) -> ProcessGenerator:
        """Switches connect to a controller, and report all their ports."""
        attempt = self.attempt[switches]
        self._set_aside(switches)
        yield self.plane.env.timeout(wait)
        switches = switches[self.attempt[switches] == attempt]
        self._obey(switches, controller.number)
        for switch in switches.tolist():
            ports, session = self.plane.routing_graph.network.ports(switch), (switch, self.session[switch])
            controller.receive(Report(ports.tolist(), self.plane.port_up[ports].tolist(), cause, session, True))
            self.on_connect(switch, controller)

    def install(self, view: Bools, switches: Bools, when: Ints, cause: int) -> None:
        """A controller has computed routes over the links in `view`, and sends them out."""
        self.reroute(view, switches, when, cause)

    def reroute(self, view: Bools, switches: Bools, when: Ints, cause: int) -> None:
        plane = self.plane
        if not self.disjoint:
            return plane.install(view, switches, when, cause)
        set_links(plane.routes, view)
        table = plane.routes.via.copy()
        steer_clear(plane.routes, plane.routing_graph.intact, table)
        install_table(plane.tables, table, switches, when, cause)

    def react(self, changes: Sequence[Change]) -> None:
        elements, reach_changed = self.plane.elements, False
        for change in changes:
            if change.element not in elements.links:
                reach_changed = True
                if change.element in elements.nodes and change.state == UP:
                    self._set_aside(np.array([change.element]))
            elif self.in_band:
                works = bool(self.plane.working[change.element])
                reach_changed |= set_link(self.channels, change.element - elements.links.start, works) > 0
        if reach_changed:
            self._choose_controllers(changes[0].cause)

    def _in_reach(self) -> Bools:
        """By node and controller."""
        working = self.plane.working
        serving = working[self.own_elements] & (working[self.sites] | (not self.in_band))
        return (self.delays < INFINITY) & serving & (self.switches & working[: len(self.switches)])[:, None]

    def _best_in_reach(self) -> Ints:
        in_reach = self._in_reach()
        return np.where(in_reach.any(axis=1), in_reach.argmax(axis=1), NO_CONTROLLER)

    def _choose_controllers(self, cause: int) -> None:
        """Drop the sessions that have lost their path, and start each switch towards its best controller."""
        now = self.plane.now
        still_there = self._in_reach()[np.arange(len(self.master)), self.master]
        if len(lost := np.flatnonzero((self.master != NO_CONTROLLER) & ~still_there)):
            self.cut_off_at[lost] = now
            self._obey(lost, NO_CONTROLLER)
        before, self.preferred = self.preferred, self._best_in_reach()
        self.attempt += self.preferred != before
        moving = np.flatnonzero((self.preferred != before) & (self.preferred != self.master))
        groups: dict[tuple[int, int], list[int]] = {}
        for switch in moving.tolist():
            number = int(self.preferred[switch])
            if self.last_master[switch] in (number, NO_CONTROLLER):
                wait = self._next_attempt(now - int(self.cut_off_at[switch]))
            else:
                wait = self.plan.failover
            groups.setdefault((number, wait), []).append(switch)
        for (number, wait), switches in groups.items():
            if number != NO_CONTROLLER:
                self.plane.env.process(self.connect(np.array(switches), self.controllers[number], wait, cause))

    def _next_attempt(self, cut_off_for: int) -> int:
        """A switch tries again after a second, and then waits twice as long each time, up to twice `reconnect`."""
        longest = 2 * self.plan.reconnect
        if cut_off_for >= NEVER or not longest:
            return self.plan.reconnect
        attempt = wait = min(TICKS_PER_SECOND, longest)
        while attempt < cut_off_for and wait < longest:
            wait = min(2 * wait, longest)
            attempt += wait
        return attempt - cut_off_for if attempt >= cut_off_for else (attempt - cut_off_for) % longest

    def _set_aside(self, switches: Ints) -> None:
        """Until they report again, no controller but their present one will choose routes through these switches."""
        switches = switches[self.switches[switches]]
        for controller in self.controllers:
            for switch in switches[self.master[switches] != controller.number]:
                ports = self.plane.routing_graph.network.ports(switch).tolist()
                controller.learn(ports, [False] * len(ports))

    def _obey(self, switches: Ints, number: int) -> None:
        self.master[switches] = number
        self.session[switches] += 1
        if number != NO_CONTROLLER:
            self.last_master[switches] = number
        self._publish(switches)

    def _publish(self, switches: Ints) -> None:
        """Tell the accounts who controls these."""
        for switch in switches.tolist():
            set_controller(self.plane.tables, switch, int(self.master[switch]), self.plane.now)
