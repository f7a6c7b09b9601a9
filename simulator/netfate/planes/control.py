"""SDN controllers, and the switches' sessions with them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from simpy.events import ProcessGenerator

from netfate.arrays import Bools, Ints
from netfate.faults.trace import NEVER, UP
from netfate.kernels.heap import INFINITY
from netfate.kernels.multipath import prefer_disjoint_paths
from netfate.kernels.tables import NO_CONTROLLER, install_table, set_controller
from netfate.kernels.trees import Trees, set_link, set_links
from netfate.planes.base import StateChange
from netfate.planes.detection import DetectingPlane, Protocol
from netfate.units import TICKS_PER_SECOND


class ControlParameters(NamedTuple):
    """The settings of an SDN plane in the form that a run needs.

    `rule_time` is in seconds, and other times in ticks.
    """

    sites: Mapping[str, str]
    in_band: bool
    rule_time: float
    message: int
    compute: int
    install: int
    reconnect: int
    failover: int


class Report(NamedTuple):
    """A message that tells a controller whether some ports are up."""

    ports: Sequence[int]
    up: Sequence[bool]
    cause: int
    session: tuple[int, int] | None = None
    """A switch and the number of its session, if the report is void once that session has ended."""
    needs_rules: bool = False
    """Whether the switch has just connected, and so needs rules even if no link has changed."""


class Controller:
    """One controller. It knows the network only from reports, and does one thing at a time."""

    def __init__(self, control: "Control", index: int) -> None:
        self.control, self.index, self.env = control, index, control.plane.env
        self.port_up, self.view = control.plane.port_up.copy(), control.plane.links_up
        """The reported state of each port, and for each link whether both its ports are reported up."""
        self.routed_view = self.view.copy()
        """The view for which the controller last computed routes."""
        self.queue: list[Report] = []
        self.report_arrived = self.env.event()
        self.env.process(self.work())

    def work(self) -> ProcessGenerator:
        """Read the waiting reports, and reroute if they change the view. Later reports queue up meanwhile."""
        control, parameters = self.control, self.control.parameters
        while True:
            yield self.report_arrived
            reports, self.queue, self.report_arrived = self.queue, [], self.env.event()
            yield self.env.timeout(parameters.message * len(reports))
            if causes := [report.cause for report in reports if self.read(report)]:
                self.routed_view = self.view.copy()
                yield self.env.timeout(parameters.compute)
                installed = control.delays[:, self.index] + (control.plane.now + parameters.install)
                control.install(self.routed_view, control.master == self.index, installed, causes[0])

    def receive(self, report: Report) -> None:
        """Add a report to the queue, and wake the controller."""
        self.queue.append(report)
        if not self.report_arrived.triggered:
            self.report_arrived.succeed()

    def read(self, report: Report) -> bool:
        """Apply a report to the view, and return whether it calls for new rules."""
        if report.session and self.control.session[report.session[0]] != report.session[1]:
            return False
        self.learn(report.ports, report.up)
        return report.needs_rules or any(self.view[port // 2] != self.routed_view[port // 2] for port in report.ports)

    def learn(self, ports: Iterable[int], states: Iterable[bool]) -> None:
        """Record the state of some ports in the view."""
        for port, up in zip(ports, states, strict=False):
            self.port_up[port] = up
            self.view[port // 2] = up and self.port_up[port ^ 1]


class Control(Protocol):
    """The SDN protocol of one run. Switches report to their controller, and forward by the rules that it last sent."""

    def __init__(
        self, plane: DetectingPlane, parameters: ControlParameters, switches: Bools, disjoint: bool = False
    ) -> None:
        self.plane, self.switches, self.disjoint, self.parameters = plane, switches, disjoint, parameters
        routing_graph, nodes = plane.routing_graph, len(switches)
        sites = [routing_graph.network.node(site) for site in parameters.sites.values()]
        self.controller_elements = [plane.elements.one(name) for name in parameters.sites]
        self.in_band, self.sites = parameters.in_band, sites
        self.channels = Trees.grow(routing_graph.graph, routing_graph.delays, [[site] for site in sites])
        """The quickest path from each node to each controller."""
        self.delays = self.channels.distance
        """The delay in ticks, of shape (nodes, controllers). Under in-band control it follows the failures of links."""
        if self.in_band:
            set_links(self.channels, plane.working_links)
        else:
            self.delays[self.delays == INFINITY] = self.delays[self.delays < INFINITY].max()
        self.controllers = [Controller(self, index) for index in range(len(sites))]
        self.preferred = self._best_reachable()
        """For each node, the first listed controller that it can reach, or `NO_CONTROLLER`."""
        self.master, self.last_master = self.preferred.copy(), self.preferred.copy()
        """For each node, the controller that it obeys now, and the last controller that it has obeyed."""
        self.cut_off_at = np.full(nodes, -NEVER)
        """For each switch, the time at which it last lost its controller."""
        self.attempt = np.zeros(nodes, np.int64)
        """For each switch, the number of its attempt to connect. Raising it cancels the attempt."""
        self.session = np.zeros(nodes, np.int64)
        """For each switch, the number of its session. Raising it voids the reports that are on their way."""
        self.last_report = np.zeros(nodes, np.int64)
        """For each switch, the time at which its last report arrives."""
        self.on_connect: Callable[[int, Controller], None] = lambda switch, controller: None
        """A function to call whenever a switch has connected to a controller."""
        self._record_masters(np.flatnonzero(switches))
        self.reroute(plane.links_up, switches, np.zeros(nodes, np.int64), plane.initial_cause)
        plane.set_rule_time(switches, parameters.rule_time)

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        switch = self.plane.owner[port]
        if self.master[switch] != NO_CONTROLLER and self.plane.working[switch]:
            report = Report([port], [up], cause, (switch, self.session[switch]))
            self.plane.env.process(self.send(report, switch, self.controllers[self.master[switch]]))

    def send(self, report: Report, switch: int, controller: Controller) -> ProcessGenerator:
        """Deliver a port-status message to the controller, after the switch's earlier messages."""
        now = self.plane.now
        if report.session == (switch, self.session[switch]):
            self.last_report[switch] = max(now + self.delays[switch, controller.index], self.last_report[switch])
            yield self.plane.env.timeout(int(self.last_report[switch]) - now)
            controller.receive(report)

    def connect(self, switches: Ints, controller: Controller, wait: int, cause: int) -> ProcessGenerator:
        """Connect switches to a controller after `wait` ticks, and let them report all their ports."""
        attempt = self.attempt[switches]
        self._withdraw_switches(switches)
        yield self.plane.env.timeout(wait)
        switches = switches[self.attempt[switches] == attempt]
        self._set_master(switches, controller.index)
        for switch in switches.tolist():
            ports, session = self.plane.routing_graph.network.ports(switch), (switch, self.session[switch])
            controller.receive(Report(ports.tolist(), self.plane.port_up[ports].tolist(), cause, session, True))
            self.on_connect(switch, controller)

    def install(self, view: Bools, switches: Bools, when: Ints, cause: int) -> None:
        """Send out the routes that a controller has computed over the links in `view`."""
        self.reroute(view, switches, when, cause)

    def reroute(self, view: Bools, switches: Bools, when: Ints, cause: int) -> None:
        """Compute routes over the links in `view`, and queue each switch's rules from its time in `when`."""
        plane = self.plane
        if not self.disjoint:
            return plane.install(view, switches, when, cause)
        set_links(plane.routes, view)
        table = plane.routes.via.copy()
        prefer_disjoint_paths(plane.routes, plane.routing_graph.intact, table)
        install_table(plane.tables, table, switches, when, cause)

    def react(self, changes: Sequence[StateChange]) -> None:
        """Update the control channels, and choose controllers again if a switch's reach may have changed."""
        elements, reach_changed = self.plane.elements, False
        for change in changes:
            if change.element not in elements.links:
                reach_changed = True
                if change.element in elements.nodes and change.state == UP:
                    self._withdraw_switches(np.array([change.element]))
            elif self.in_band:
                works = bool(self.plane.working[change.element])
                reach_changed |= set_link(self.channels, change.element - elements.links.start, works) > 0
        if reach_changed:
            self._choose_controllers(changes[0].cause)

    def _reachable(self) -> Bools:
        """Return whether a node is a working switch that can reach a working controller, by node and controller."""
        working = self.plane.working
        serving = working[self.controller_elements] & (working[self.sites] | (not self.in_band))
        return (self.delays < INFINITY) & serving & (self.switches & working[: len(self.switches)])[:, None]

    def _best_reachable(self) -> Ints:
        """Return for each node the first listed controller that it can reach, or `NO_CONTROLLER`."""
        reachable = self._reachable()
        return np.where(reachable.any(axis=1), reachable.argmax(axis=1), NO_CONTROLLER)

    def _choose_controllers(self, cause: int) -> None:
        """End the sessions that have lost their path, and start to connect each switch to its preferred controller."""
        now = self.plane.now
        master_reachable = self._reachable()[np.arange(len(self.master)), self.master]
        if len(lost := np.flatnonzero((self.master != NO_CONTROLLER) & ~master_reachable)):
            self.cut_off_at[lost] = now
            self._set_master(lost, NO_CONTROLLER)
        before, self.preferred = self.preferred, self._best_reachable()
        self.attempt += self.preferred != before
        moving = np.flatnonzero((self.preferred != before) & (self.preferred != self.master))
        groups: dict[tuple[int, int], list[int]] = {}
        for switch in moving.tolist():
            index = int(self.preferred[switch])
            if self.last_master[switch] in (index, NO_CONTROLLER):
                wait = self._next_attempt(now - int(self.cut_off_at[switch]))
            else:
                wait = self.parameters.failover
            groups.setdefault((index, wait), []).append(switch)
        for (index, wait), switches in groups.items():
            if index != NO_CONTROLLER:
                self.plane.env.process(self.connect(np.array(switches), self.controllers[index], wait, cause))

    def _next_attempt(self, cut_off_for: int) -> int:
        """Return the ticks until the next attempt to connect of a switch that has been cut off for so many ticks.

        The back-off is exponential: the first wait is a second, and each wait doubles, up to twice `reconnect`. A
        switch that was never connected waits for `reconnect`.
        """
        longest = 2 * self.parameters.reconnect
        if cut_off_for >= NEVER or not longest:
            return self.parameters.reconnect
        attempt = wait = min(TICKS_PER_SECOND, longest)
        while attempt < cut_off_for and wait < longest:
            wait = min(2 * wait, longest)
            attempt += wait
        return attempt - cut_off_for if attempt >= cut_off_for else (attempt - cut_off_for) % longest

    def _withdraw_switches(self, switches: Ints) -> None:
        """Keep every controller but their master from routing through these switches, until they report to it."""
        switches = switches[self.switches[switches]]
        for controller in self.controllers:
            for switch in switches[self.master[switches] != controller.index]:
                ports = self.plane.routing_graph.network.ports(switch).tolist()
                controller.learn(ports, [False] * len(ports))

    def _set_master(self, switches: Ints, index: int) -> None:
        """Start a new session of these switches with a controller, or with `NO_CONTROLLER`."""
        self.master[switches] = index
        self.session[switches] += 1
        if index != NO_CONTROLLER:
            self.last_master[switches] = index
        self._record_masters(switches)

    def _record_masters(self, switches: Ints) -> None:
        """Tell the data plane which controllers these switches obey, so that it can classify downtime."""
        for switch in switches.tolist():
            set_controller(self.plane.tables, switch, int(self.master[switch]), self.plane.now)
