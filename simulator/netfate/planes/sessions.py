"""The OpenFlow sessions of SDN: which controller each switch obeys, and when the messages between them get through."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from simpy.events import Event, ProcessGenerator

from netfate.arrays import Bools, Floats, Ints
from netfate.faults.streams import keys_of
from netfate.faults.trace import DOWN, NEVER, UP
from netfate.kernels.tables import AUTONOMOUS, NO_CONTROLLER, set_controller
from netfate.planes.base import PlaneSimulation, StateChange
from netfate.planes.channels import Channels
from netfate.planes.observed import SESSION
from netfate.planes.tcp import MAX_RTO, MIN_RTO, SYN_TIMES
from netfate.units import TICKS_PER_SECOND, ticks

_HANDSHAKE_TRIPS = 7
"""The one-way trips until a controller knows a new switch's ports: three for TCP and hello, and two a request."""

Backlog = dict[int, list[Callable[[], object]]]
"""For each switch, the deliveries of the messages that wait for a retransmission, in order."""


class SessionParameters(NamedTuple):
    """The settings of the sessions. Times are in ticks, and 0 turns `probe`, `recovery` and `discovery` off."""

    sites: Mapping[str, str]
    in_band: bool
    reconnect: int
    failover: int
    probe: int
    recovery: int
    activity: int
    """The interval at which a switch hears from its controller while nothing happens."""
    discovery: int = 0
    """The time-out of the probes that a controller sends across the links, through its sessions."""


class SessionListener(ABC):
    """What the controllers do as sessions come and go."""

    @abstractmethod
    def await_reports(self, switches: Ints) -> None:
        """React to switches that have restarted, or are about to connect."""

    @abstractmethod
    def lose_sight(self, switch: int, controller: int, cause: int) -> None:
        """React to a switch through which no probe of a link has come for the whole time-out."""

    @abstractmethod
    def connected(self, switch: int, controller: int, cause: int) -> None:
        """React to a new session."""

    @abstractmethod
    def resumed(self, switch: int, controller: int) -> None:
        """React to a session that has outlived a break, and whose retransmission has got through."""


class Sessions:
    """Each switch has a session with the first listed controller that it can reach. Arrays have an entry per node."""

    def __init__(
        self, plane: PlaneSimulation, parameters: SessionParameters, switches: Bools, listener: SessionListener
    ) -> None:
        self.plane, self.parameters, self.switches, self.listener = plane, parameters, switches, listener
        sites, nodes = [plane.routing_graph.network.node(site) for site in parameters.sites.values()], len(switches)
        self.channels = Channels(plane, sites, parameters.in_band, parameters.recovery)
        self._elements = [plane.elements.one(name) for name in parameters.sites]
        self._nodes = np.arange(nodes)
        self._preferred = _first(self._has_path() & plane.working[self._elements])
        """The first listed controller that a node can reach or still has a session with, or `NO_CONTROLLER`."""
        self.controller = self._preferred.copy()
        """The controller with which a node has a session, or `NO_CONTROLLER`."""
        self.master = self._preferred.copy()
        """The same, but `NO_CONTROLLER` from a break until a retransmission gets through. It is changed in place."""
        self.is_open = self.controller != NO_CONTROLLER
        """Whether a node has a session in which a packet that is sent now arrives."""
        self.number = np.zeros(nodes, np.int64)
        """The number of a node's session. Raising it voids the messages that are on their way."""
        self.to_switch: Backlog = {}
        self.to_controller: Backlog = {}
        self._last_controller = self._preferred.copy()
        self._booked = self._preferred.copy()
        """The controller by which the data plane classifies downtime."""
        self._attempt = np.zeros(nodes, np.int64)
        """The number of a node's attempt to connect. Raising it cancels the attempt."""
        self._started_at, self._cut_off_at = np.full(nodes, -NEVER), np.full(nodes, -NEVER)
        """When a node last restarted, and when it last restarted or lost its session."""
        self._open_since, self._expiry = np.full(nodes, -NEVER), np.full(nodes, NEVER)
        """When a node's session last opened, and when its inactivity probe will end it."""
        self._is_forgotten = np.zeros(nodes, bool)
        """Whether a node's controller has crashed during the session, and so will reset it."""
        self._unaware, self._missed_at = self._preferred.copy(), np.full(nodes, -NEVER)
        """The controller that a node had when it failed, and when that one will give up the silent session."""
        self._is_refused = np.zeros(nodes, bool)
        """Whether a node has a path to a crashed controller, so that its attempts to connect are refused at once."""
        self._unheard_since = np.full(nodes, NEVER)
        """When the break began that keeps a node's messages from its controller, if `discovery` is on."""
        self._review_times: set[int] = set()
        self._change: Event | None = None
        for switch in np.flatnonzero(switches).tolist():
            set_controller(plane.tables, switch, int(self.controller[switch]), plane.now)
        self._book(self.is_open)

    @property
    def trusted_by(self) -> Ints:
        """The controller that relies on each node's last reports. With a probe, that outlasts a node's failure."""
        return np.where(self.plane.now < self._missed_at, self._unaware, self.controller)

    def react(self, changes: Sequence[StateChange]) -> None:
        """Update the channels, and review the sessions if the reach of a switch may have changed."""
        elements, reach_changed = self.plane.elements, self.channels.follow(changes)
        for change in changes:
            reach_changed |= change.element not in elements.links
            if change.element in elements.nodes and change.state == UP:
                self._started_at[change.element] = self._cut_off_at[change.element] = self.plane.now
                self._last_controller[change.element] = NO_CONTROLLER
                self.listener.await_reports(np.array([change.element]))
            elif change.state == DOWN and change.element in self._elements:
                self._is_forgotten |= self.controller == self._elements.index(change.element)
        if reach_changed:
            self._review(changes[0].cause)

    def notice_failure(self, link: int, cause: int) -> None:
        """React to a node that takes a link down."""
        if self.channels.notice(link):
            self._review(cause)

    def reached_at_once(self, switches: Bools) -> Bools:
        """Return those of the switches for which a message that is sent now need not wait for a retransmission."""
        reached = switches & self.is_open
        if self.to_switch:
            reached[list(self.to_switch)] = False
        return reached

    def send(self, backlog: Backlog, switch: int, deliver: Callable[[], object]) -> None:
        """Call `deliver` when TCP gets a message through, which is after the earlier ones of the same direction."""
        if switch in backlog:
            backlog[switch].append(deliver)
        elif self.is_open[switch]:
            deliver()
        else:
            backlog[switch] = [deliver]
            self.plane.env.process(self._retransmit(backlog, switch, backlog[switch], self._timeouts([switch])))

    def next_change(self) -> Event:
        """Return an event for the next time that a session may have opened, closed or delivered its backlog."""
        self._change = self._change or self.plane.env.event()
        return self._change

    def _announce_change(self) -> None:
        if self._change:
            self._change.succeed()
            self._change = None

    def _timeouts(self, switches: Ints | list[int]) -> Iterator[int]:
        """Return the waits between TCP's retransmissions. The first is `MIN_RTO` more than the round trip."""
        round_trip = 2 * int(self.channels.intact_delays[switches, self.controller[switches]].max())
        return _doubling(ticks(MIN_RTO) + round_trip, ticks(MAX_RTO) + round_trip)

    def _retransmit(
        self, backlog: Backlog, switch: int, messages: list[Callable[[], object]], timeouts: Iterator[int]
    ) -> ProcessGenerator:
        """Send a switch's messages again and again, until they get through or the session ends."""
        while backlog.get(switch) is messages:
            yield self.plane.env.timeout(next(timeouts))
            if backlog.get(switch) is messages and self.is_open[switch]:
                for deliver in backlog.pop(switch):
                    deliver()
                self._announce_change()

    def _resume(self, switches: Ints, numbers: Ints, timeouts: Iterator[int], cause: int) -> ProcessGenerator:
        """Give switches their `master` back when a message that was sent at the time of the break gets through."""
        while len(switches):
            yield self.plane.env.timeout(next(timeouts))
            lasts, is_open = self.number[switches] == numbers, self.is_open[switches]
            for switch in switches[lasts & is_open].tolist():
                self.master[switch] = self.controller[switch]
                if self._unheard_since[switch] + self.parameters.discovery <= self.plane.now:
                    self.listener.connected(switch, int(self.controller[switch]), cause)
                else:
                    self.listener.resumed(switch, int(self.controller[switch]))
                self._unheard_since[switch] = NEVER
            switches, numbers = switches[lasts & ~is_open], numbers[lasts & ~is_open]

    def _time_out_links(self, switches: Ints, cause: int) -> ProcessGenerator:
        """Let the links of these switches expire at their controller, unless it hears from them again in time."""
        since = self.plane.now
        yield self.plane.env.timeout(self.parameters.discovery)
        for switch in switches[self._unheard_since[switches] == since].tolist():
            if (index := int(self._last_controller[switch])) != NO_CONTROLLER:
                self.listener.lose_sight(switch, index, cause)

    def _has_path(self) -> Bools:
        """Return whether a node is a working switch that has a path to a controller, by node and controller."""
        return self.channels.has_path & (self.switches & self.plane.working[: len(self.switches)])[:, None]

    def _review(self, cause: int) -> None:
        """End the sessions that are over, and start to connect each switch to its preferred controller."""
        now, serving, has_path = self.plane.now, self.plane.working[self._elements], self._has_path()
        carries = has_path & (self.channels.recovered_at <= now)
        usable, own = carries & serving, (self._nodes, self.controller)
        in_session = self.controller != NO_CONTROLLER
        in_reach = in_session & (has_path & serving)[own]
        self.is_open = in_session & usable[own]
        is_over = self._probe(in_session, carries[own]) if self.parameters.probe else ~in_reach
        if len(lost := np.flatnonzero(in_session & is_over)):
            self._cut_off_at[lost] = now
            self._preferred[lost[self._preferred[lost] == self.controller[lost]]] = NO_CONTROLLER
            self._start_session(lost, NO_CONTROLLER)
        self._book(in_reach)
        if self.channels.recovery:
            is_returning = (self.controller == NO_CONTROLLER) & (has_path & serving & ~carries).any(axis=1)
            self.listener.await_reports(np.flatnonzero(is_returning))
        if self.parameters.probe or self.channels.recovery:
            waiting = np.flatnonzero((self.controller != NO_CONTROLLER) & ~self.is_open)
            usable[waiting, self.controller[waiting]] = True
            if len(broken := waiting[self.master[waiting] != NO_CONTROLLER]):
                self.master[broken] = NO_CONTROLLER
                self.plane.env.process(self._resume(broken, self.number[broken], self._timeouts(broken), cause))
                if self.parameters.discovery:
                    self._unheard_since[broken] = now
                    self.plane.env.process(self._time_out_links(broken, cause))
            self._plan_review(cause)
        self._move_to(_first(usable), cause)
        self._is_refused = (carries & (self.plane.state[self._elements] == DOWN)).any(axis=1)
        self._announce_change()

    def _probe(self, in_session: Bools, channel_carries: Bools) -> Bools:
        """Update the timers of the inactivity probe, and return for each node whether its session ends now.

        A switch sends an echo request when it has heard nothing for the probe's time, and waits as long for the reply.
        """
        now, probe = self.plane.now, self.parameters.probe
        reopened = self.is_open & (self._expiry != NEVER)
        self._open_since[reopened], self._expiry[reopened] = now, NEVER
        if (closed := in_session & ~self.is_open & (self._expiry == NEVER)).any():
            last_heard = self._last_heard(np.flatnonzero(closed))
            self._expiry[closed] = np.maximum(self._open_since[closed], last_heard) + 2 * probe
        has_failed = ~self.plane.working[: len(in_session)]
        failed = in_session & has_failed
        self._unaware[failed], self._missed_at[failed] = self.controller[failed], self._expiry[failed]
        return has_failed | (self._expiry <= now) | (self._is_forgotten & channel_carries)

    def _last_heard(self, switches: Ints) -> Ints:
        """Return when each of these switches last heard from its controller, if its session has been open so far."""
        now, activity, observed = self.plane.now, self.parameters.activity, self.plane.run.observed_timers
        times = now - (now - (self._phases[switches] * activity).astype(np.int64)) % activity
        for index, switch in enumerate(switches.tolist()):
            if observed and (last := observed.last_before(SESSION, switch, now)) is not None:
                times[index] = max(last, now - self.parameters.probe)
        return times

    @cached_property
    def _phases(self) -> Floats:
        """The phase in which each switch hears from its controller. It is shared if a standby takes over all."""
        keys = self.plane.routing_graph.node_keys if len(self._elements) == 1 else keys_of(["switches"])
        return np.broadcast_to(self.plane.run.streams.uniform("session phase", keys), len(self.switches))

    def _plan_review(self, cause: int) -> None:
        """Review the sessions again when the next channel recovers or the next probe expires."""
        now, recovered_at = self.plane.now, self.channels.recovered_at
        when = int(min(self._expiry.min(), recovered_at[recovered_at > now].min(initial=NEVER)))
        if when < NEVER and when not in self._review_times:
            self._review_times.add(when)
            self.plane.env.process(self._review_at(when, cause))

    def _review_at(self, when: int, cause: int) -> ProcessGenerator:
        yield self.plane.env.timeout(when - self.plane.now)
        self._review_times.remove(when)
        self._review(cause)

    def _move_to(self, preferred: Ints, cause: int) -> None:
        """Start to connect the switches that now prefer another controller."""
        now, changed, self._preferred = self.plane.now, preferred != self._preferred, preferred
        self._attempt += changed
        groups: dict[tuple[int, int], list[int]] = {}
        for switch in np.flatnonzero(changed & (preferred != self.controller) & (preferred != NO_CONTROLLER)).tolist():
            index = int(preferred[switch])
            if self._started_at[switch] == now:
                wait = 0
            elif self._last_controller[switch] in (index, NO_CONTROLLER):
                wait = self._next_attempt(switch)
            else:
                wait = self.parameters.failover
            groups.setdefault((index, wait), []).append(switch)
        for (index, wait), switches in groups.items():
            wait += self._handshake(switches, index)
            self.plane.env.process(self._connect(np.array(switches), self._attempt[switches], index, wait, cause))

    def _handshake(self, switches: list[int], index: int) -> int:
        """Return the ticks that switches take to set up their sessions together. A standby has its sessions already.

        Without a probe, sessions begin in no time, just as they end.
        """
        if not self.parameters.probe or self._last_controller[switches[0]] not in (index, NO_CONTROLLER):
            return 0
        return _HANDSHAKE_TRIPS * int(self.channels.delays[switches, index].max())

    def _next_attempt(self, switch: int) -> int:
        """Return the ticks until a switch without a session next sends a SYN.

        The back-off is exponential: the first wait is a second, and each wait doubles, up to twice `reconnect`. A
        switch that has been cut off since before the run waits for `reconnect`.
        """
        longest, cut_off_for = 2 * self.parameters.reconnect, self.plane.now - int(self._cut_off_at[switch])
        if cut_off_for >= NEVER or not longest:
            return self.parameters.reconnect
        if self.parameters.probe and not self._is_refused[switch]:
            # A switch that has restarted has first spent a second on an attempt.
            has_restarted = bool(self._cut_off_at[switch] == self._started_at[switch])
            return _next_unanswered_syn(cut_off_for - has_restarted * TICKS_PER_SECOND, longest)
        attempt = wait = min(TICKS_PER_SECOND, longest)
        while attempt < cut_off_for and wait < longest:
            wait = min(2 * wait, longest)
            attempt += wait
        return attempt - cut_off_for if attempt >= cut_off_for else (attempt - cut_off_for) % longest

    def _connect(self, switches: Ints, attempt: Ints, index: int, wait: int, cause: int) -> ProcessGenerator:
        """Connect switches to a controller after `wait` ticks, unless their attempt is cancelled first."""
        self.listener.await_reports(switches)
        yield self.plane.env.timeout(wait)
        switches = switches[self._attempt[switches] == attempt]
        self._start_session(switches, index)
        for switch in switches.tolist():
            self.listener.connected(switch, index, cause)

    def _start_session(self, switches: Ints, index: int) -> None:
        """Start a new session of these switches with a controller, or with `NO_CONTROLLER`."""
        self.controller[switches] = self.master[switches] = index
        self.is_open[switches], self._is_forgotten[switches] = index != NO_CONTROLLER, False
        self._open_since[switches], self._expiry[switches] = self.plane.now, NEVER
        self.number[switches] += 1
        if index != NO_CONTROLLER:
            self._last_controller[switches], self._unheard_since[switches] = index, NEVER
            self._missed_at[switches] = -NEVER
        self._booked[switches] = index
        for switch in switches.tolist():
            self.to_switch.pop(switch, None)
            self.to_controller.pop(switch, None)
            set_controller(self.plane.tables, switch, index, self.plane.now)

    def _book(self, in_reach: Bools) -> None:
        """Tell the data plane which switches have a path to their working controller, so that it can classify downtime.

        A switch that is still starting up is down only for the protocols. What it loses is not for lack of control.
        """
        controllers = np.where(in_reach, self.controller, NO_CONTROLLER)
        if self.plane.run.control_trace is not None:
            controllers[self.switches & ~self.plane.working[: len(controllers)]] = AUTONOMOUS
        for switch in np.flatnonzero(controllers != self._booked).tolist():
            set_controller(self.plane.tables, switch, int(controllers[switch]), self.plane.now)
        self._booked = controllers


def _first(usable: Bools) -> Ints:
    """Return for each node the first controller that is usable, or `NO_CONTROLLER`."""
    return np.where(usable.any(axis=1), usable.argmax(axis=1), NO_CONTROLLER)


def _next_unanswered_syn(elapsed: int, longest: int) -> int:
    """Return the ticks until the next SYN of a switch that has backed off for so long, and has had no answer.

    Open vSwitch gives an attempt as long as the wait before it, and only then begins the next wait (lib/rconn.c).
    """
    waits = _doubling(min(TICKS_PER_SECOND, longest), longest)
    while (wait := next(waits)) < longest and elapsed > 2 * wait:
        elapsed -= 2 * wait
    if elapsed > 2 * wait:
        elapsed %= 2 * wait
    syns = (wait + ticks(seconds) for seconds in SYN_TIMES if ticks(seconds) < wait)
    return next((syn for syn in syns if syn >= elapsed), 2 * wait + next(waits)) - elapsed


def _doubling(first: int, limit: int) -> Iterator[int]:
    while True:
        yield first
        first = min(2 * first, limit)
