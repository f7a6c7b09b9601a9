"""SDN controllers: the reports that they read, and the rules that they send."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from simpy.events import ProcessGenerator

from netfate.arrays import Bools, Ints
from netfate.kernels.multipath import prefer_disjoint_paths
from netfate.kernels.ordered_updates import next_round
from netfate.kernels.tables import NO_CONTROLLER, install_table
from netfate.kernels.trees import set_links, set_weights
from netfate.planes.base import StateChange
from netfate.planes.detection import DetectingPlane, Protocol
from netfate.planes.sessions import SessionListener, SessionParameters, Sessions


class ControlParameters(NamedTuple):
    """The settings of an SDN plane in the form that a run needs.

    `rule_time` is in seconds, and other times in ticks.
    """

    sessions: SessionParameters
    rule_time: float
    message: int
    compute: int
    install: int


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
        self.drain_cause: int | None = None
        """The cause of a change of the drains that the controller has still to carry out."""
        self.woken = self.env.event()
        self.env.process(self.work())

    @property
    def switches(self) -> Bools:
        """For each node, whether it has a session with this controller."""
        return np.asarray(self.control.sessions.controller == self.index)

    def work(self) -> ProcessGenerator:
        """Read the waiting reports, and reroute if they change the view. Later reports queue up meanwhile."""
        control, parameters = self.control, self.control.parameters
        while True:
            yield self.woken
            reports, self.queue, self.woken = self.queue, [], self.env.event()
            yield self.env.timeout(parameters.message * len(reports))
            if causes := [report.cause for report in reports if self.read(report)]:
                self.routed_view = self.view.copy()
                yield self.env.timeout(parameters.compute)
                control.install(self, causes[0])
            if self.drain_cause is not None:
                yield from self.move_traffic(self.drain_cause)

    def move_traffic(self, cause: int) -> ProcessGenerator:
        """Carry out the drains in rounds that cannot cause a loop, until they are done or there is other work.

        A round begins when the switches have confirmed all earlier rules.
        """
        control, sessions, has_computed = self.control, self.control.sessions, False
        while not self.woken.triggered:
            switches = self.switches
            reached = switches & sessions.is_open
            confirmed = control.plane.tables.pending_until[reached] + control.delays[reached, self.index]
            if not reached.any() or any(switches[switch] for switch in sessions.to_switch):
                yield sessions.next_change() | self.woken
            elif (wait := int(confirmed.max()) - control.plane.now) > 0:
                yield self.env.timeout(wait) | self.woken
            elif not has_computed:
                yield self.env.timeout(control.parameters.compute)
                has_computed = True
            elif not control.install_round(self, cause):
                self.drain_cause = None
                return

    def receive(self, report: Report) -> None:
        """Add a report to the queue, and wake the controller."""
        self.queue.append(report)
        self.wake()

    def wake(self) -> None:
        if not self.woken.triggered:
            self.woken.succeed()

    def read(self, report: Report) -> bool:
        """Apply a report to the view, and return whether it calls for new rules."""
        if report.session and self.control.sessions.number[report.session[0]] != report.session[1]:
            return False
        self.learn(report.ports, report.up)
        return report.needs_rules or any(self.view[port // 2] != self.routed_view[port // 2] for port in report.ports)

    def learn(self, ports: Iterable[int], states: Iterable[bool]) -> None:
        """Record the state of some ports in the view."""
        for port, up in zip(ports, states, strict=False):
            self.port_up[port] = up
            self.view[port // 2] = up and self.port_up[port ^ 1]


class Control(Protocol, SessionListener):
    """The SDN protocol of one run. Switches report to their controller, and forward by the rules that it last sent."""

    def __init__(
        self, plane: DetectingPlane, parameters: ControlParameters, switches: Bools, disjoint: bool = False
    ) -> None:
        self.plane, self.switches, self.disjoint, self.parameters = plane, switches, disjoint, parameters
        self.sessions = Sessions(plane, parameters.sessions, switches, self)
        self.master, self.delays = self.sessions.master, self.sessions.channels.delays
        """The controller to which each node can pass messages, and the delays in ticks by node and controller."""
        self.controllers = [Controller(self, index) for index in range(len(parameters.sessions.sites))]
        self.last_report = np.zeros(len(switches), np.int64)
        """For each switch, the time at which its last report arrives."""
        self.on_connect: Callable[[int, Controller], None] = lambda switch, controller: None
        """A function to call whenever a switch gets a `master`: in a new session, or after a break in one."""
        self.weights, intact = plane.routing_graph.weights, plane.routing_graph.intact
        """The weights of the links, with the drains that a controller has begun to carry out."""
        self.usual_routes = intact.copy() if disjoint and plane.run.drains else intact
        """The routes while nothing has failed, from which `disjoint` keeps away."""
        self._install_routes(plane.links_up, switches, np.zeros(len(switches), np.int64), plane.initial_cause)
        plane.set_rule_time(switches, parameters.rule_time)

    def react(self, changes: Sequence[StateChange]) -> None:
        self.sessions.react(changes)

    def drain_changed(self, elements: Sequence[int], cause: int) -> None:
        for controller in self.controllers:
            controller.drain_cause = cause
            controller.wake()

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        plane, sessions, switch = self.plane, self.sessions, int(self.plane.owner[port])
        if not plane.working[switch]:
            return
        if not up:
            sessions.notice_failure(port // 2, cause)
        if (index := sessions.controller[switch]) != NO_CONTROLLER:
            report = Report([port], [up], cause, (switch, sessions.number[switch]))
            sessions.send(sessions.to_controller, switch, partial(self._send_report, report, switch, index))

    def await_reports(self, switches: Ints) -> None:
        """Keep every controller but their own from routing through these switches, until they report to it."""
        switches = switches[self.switches[switches]]
        for controller in self.controllers:
            for switch in switches[self.sessions.trusted_by[switches] != controller.index]:
                ports = self.plane.routing_graph.network.ports(switch).tolist()
                controller.learn(ports, [False] * len(ports))

    def lose_sight(self, switch: int, controller: int, cause: int) -> None:
        network, plane = self.plane.routing_graph.network, self.plane
        trunks = [port for port in network.ports(switch).tolist() if self.switches[plane.owner[port ^ 1]]]
        self.controllers[controller].receive(Report(trunks, [False] * len(trunks), cause))

    def connected(self, switch: int, controller: int, cause: int) -> None:
        """Let a switch report all its ports."""
        ports, session = self.plane.routing_graph.network.ports(switch), (switch, self.sessions.number[switch])
        report = Report(ports.tolist(), self.plane.port_up[ports].tolist(), cause, session, True)
        self.controllers[controller].receive(report)
        self.on_connect(switch, self.controllers[controller])

    def resumed(self, switch: int, controller: int) -> None:
        self.on_connect(switch, self.controllers[controller])

    def install(self, controller: Controller, cause: int) -> None:
        """Send a controller's switches the routes that it has computed, all at once."""
        switches, view = controller.switches, controller.routed_view
        reached = self.sessions.reached_at_once(switches)
        table = self._install_routes(view, reached, self.first_rule_times(controller), cause)
        self._send_later(table, switches & ~reached, controller, cause)
        self.routes_sent(controller, switches, cause)

    def install_round(self, controller: Controller, cause: int) -> bool:
        """Send those rules of the drained network that are safe to change now, and return whether there were any."""
        plane, switches = self.plane, controller.switches
        self._adopt_drains()
        table = plane.tables.pending_fib.copy()
        target = self._compute_table(controller.routed_view)
        if not next_round(plane.tables.ends, plane.tables.pending_fib, target, switches, table):
            self.routes_sent(controller, switches, cause)
            return False
        reached = self.sessions.reached_at_once(switches)
        install_table(plane.tables, table, reached, self.first_rule_times(controller), cause)
        self._send_later(table, switches & ~reached, controller, cause)
        return True

    def routes_sent(self, controller: Controller, switches: Bools, cause: int) -> None:
        """React to a controller that has sent these switches the last rules of its routes."""

    def first_rule_times(self, controller: Controller) -> Ints:
        """Return for each node the time at which it would change the first rule that a controller sends now."""
        return self.delays[:, controller.index] + (self.plane.now + self.parameters.install)

    def _send_report(self, report: Report, switch: int, index: int) -> None:
        """Deliver a port-status message to a controller, after the switch's earlier messages."""
        now = self.plane.now
        self.last_report[switch] = max(now + self.delays[switch, index], self.last_report[switch])
        self.plane.env.process(self._carry(report, self.controllers[index], int(self.last_report[switch]) - now))

    def _carry(self, report: Report, controller: Controller, delay: int) -> ProcessGenerator:
        yield self.plane.env.timeout(delay)
        controller.receive(report)

    def _adopt_drains(self) -> None:
        """Make the present drains count for all routes and control channels that are computed from now on."""
        self.weights = self.plane.routing_graph.drained_weights(self.plane.drained)
        set_weights(self.plane.routes, self.weights)
        if self.disjoint:
            set_weights(self.usual_routes, self.weights)
        self.sessions.channels.avoid(self.weights)

    def _compute_table(self, view: Bools) -> Ints:
        """Return the routes over the links in `view`. The table is valid until routes are computed again."""
        routes = self.plane.routes
        set_links(routes, view)
        if not self.disjoint:
            return routes.via
        table = routes.via.copy()
        prefer_disjoint_paths(routes, self.usual_routes, table)
        return table

    def _install_routes(self, view: Bools, switches: Bools, when: Ints, cause: int) -> Ints:
        """Queue each switch's routes over the links in `view` from its time in `when`, and return the table."""
        if not self.disjoint:
            self.plane.install(view, switches, when, cause)
            return self.plane.routes.via
        table = self._compute_table(view)
        install_table(self.plane.tables, table, switches, when, cause)
        return table

    def _send_later(self, table: Ints, switches: Bools, controller: Controller, cause: int) -> None:
        """Leave the changed rules of these switches, which cannot be reached at once, to TCP's retransmission."""
        if not switches.any():
            return
        sessions, tables, table = self.sessions, self.plane.tables, table.copy()

        def deliver(switch: int) -> None:
            install_table(tables, table, np.arange(len(table)) == switch, self.first_rule_times(controller), cause)

        for switch in np.flatnonzero(switches).tolist():
            if switch in sessions.to_switch or (table[switch] != tables.pending_fib[switch]).any():
                sessions.send(sessions.to_switch, switch, partial(deliver, switch))
