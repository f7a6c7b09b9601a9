"""A whole run of a link-state plane without SimPy: the faults, their detection, the routers and the data plane.

In a hybrid plane the same routers are driven by SimPy. Events of one instant come in the same order in both, so a
hybrid with no SDN switch gives the same result as this loop. All times are in ticks.
"""

from dataclasses import dataclass

from netfate.arrays import Ints
from netfate.kernels import forwarding, linkstate, tables
from netfate.kernels.area import NOT_A_ROUTER, Area
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.forwarding import Forwarding
from netfate.kernels.heap import UNUSED, Heap, min_key, pop, push
from netfate.kernels.ports import IS_UP, PORT, TIME, Ports, plan_transitions

_UP, _SILENT, _DOWN = range(3)
"""The states of an element in a trace. One that is not drained is `_UP`."""
_TIME, _ELEMENT, _STATE, _PREVIOUS, _CAUSE = range(5)
"""The columns of a trace's rows."""
_FAULTS, _DRAINS = -1, -2
"""The subjects of the events that stand for the next instant of a trace. Any other subject is a link."""
NOT_CHANGED = -1


@dataclass(eq=False)
class LinkStateRun(Record):
    area: Area
    ports: Ports
    has_bfd: bool
    state: Ints
    """The present state of each element."""
    faults: Ints
    """The rows of a stretch of the fault trace."""
    next_fault: int
    drains: Ints
    """The rows of all the starts and ends of drains."""
    next_drain: int
    changed_links: Ints
    """Scratch space for the links that one instant affects."""
    previous: Ints
    """For each of these links, its state before the instant. For any other link it is `NOT_CHANGED`."""
    cause: Ints
    """For each link, the cause of its latest change."""
    events: Heap
    event_count: int


@kernel
def _schedule(run: LinkStateRun, time: int, subject: int, version: int, transition: int) -> None:
    """Schedule an event. Those of one instant come in the order in which they were scheduled, as in SimPy."""
    push(run.events, time, run.event_count, subject, version, transition)
    run.event_count += 1


@kernel
def _set_port(run: LinkStateRun, port: int, up: bool, now: int, cause: int) -> None:
    if run.ports.port_up[port] != up:
        run.ports.port_up[port] = up
        if run.area.tables.has_backups:
            tables.set_port(run.area.tables, port, up, now, cause)
        by_bfd = run.has_bfd and not up and run.state[len(run.area.router_of) + port // 2] == _SILENT
        linkstate.set_port(run.area, port // 2, port % 2, up, by_bfd, now, cause)


@kernel
def _run_timers(run: LinkStateRun, link: int, first: int, now: int) -> None:
    """Apply a link's planned transitions from the `first` on, as far as they are due, and schedule the next."""
    ports = run.ports
    for index in range(first, ports.transition_count[link]):
        transition = ports.transitions[link, index]
        if transition[TIME] > now:
            _schedule(run, transition[TIME], link, ports.version[link], index)
            return
        _set_port(run, transition[PORT], transition[IS_UP] != 0, now, run.cause[link])
        if transition[IS_UP]:
            ports.last_heard[transition[PORT]] = transition[TIME]


@kernel
def _note_link(run: LinkStateRun, link: int, previous: int, cause: int, count: int) -> int:
    """Add a link to the `count` links that this instant affects, and return their new number."""
    if run.previous[link] == NOT_CHANGED:
        run.changed_links[count] = link
        count += 1
    run.previous[link], run.cause[link] = previous, cause
    return count


@kernel
def _apply_faults(run: LinkStateRun, now: int) -> None:
    """Apply the changes of one instant: crash the routers that fail, and plan the transitions of the ports."""
    area, rows, first, stop = run.area, run.faults, run.next_fault, run.next_fault
    graph, nodes, count = area.hops.routes.graph, len(area.router_of), wide(0)
    while stop < len(rows) and rows[stop, _TIME] == now:
        element, state = rows[stop, _ELEMENT], rows[stop, _STATE]
        run.state[element], area.working[element] = state, state == _UP
        previous = rows[stop, _PREVIOUS]
        if element < nodes and _UP in (state, previous):
            linkstate.node_changed(area, element, state == _UP, previous == _SILENT, now, rows[stop, _CAUSE])
        elif nodes <= element < nodes + len(run.cause) and previous == _DOWN:
            linkstate.carrier_returned(area, element - nodes, now)
        stop += 1
    for row in range(first, stop):
        element, previous, cause = rows[row, _ELEMENT], rows[row, _PREVIOUS], rows[row, _CAUSE]
        if nodes <= element < nodes + len(run.cause):
            count = _note_link(run, element - nodes, previous, cause, count)
        elif element < nodes and area.router_of[element] != NOT_A_ROUTER:
            if previous == _UP:
                tables.clear_table(area.tables, element, now, cause)
            for slot in range(graph.indptr[element], graph.indptr[element + 1]):
                link = graph.link[slot]
                port = 2 * link + (graph.ends[link, 0] != element)
                if previous == _UP:
                    _set_port(run, port, previous != _UP, now, cause)
                elif rows[row, _STATE] == _UP:
                    run.ports.started_at[port] = now
                count = _note_link(run, link, run.state[nodes + link], cause, count)
    run.next_fault = stop
    if stop < len(rows):
        _schedule(run, rows[stop, _TIME], wide(_FAULTS), UNUSED, UNUSED)
    for link in run.changed_links[:count]:
        ends_work = area.working[graph.ends[link, 0]], area.working[graph.ends[link, 1]]
        plan_transitions(run.ports, link, run.state[nodes + link], run.previous[link], ends_work, now)
    for link in run.changed_links[:count]:
        run.previous[link] = NOT_CHANGED
        _run_timers(run, link, wide(0), now)


@kernel
def _apply_drains(run: LinkStateRun, now: int) -> None:
    rows, first = run.drains, run.next_drain
    while run.next_drain < len(rows) and rows[run.next_drain, _TIME] == now:
        run.area.drained[rows[run.next_drain, _ELEMENT]] = rows[run.next_drain, _STATE] != _UP
        run.next_drain += 1
    for row in range(first, run.next_drain):
        linkstate.drain_changed(run.area, rows[row, _ELEMENT], now, rows[first, _CAUSE])
    if run.next_drain < len(rows):
        _schedule(run, rows[run.next_drain, _TIME], wide(_DRAINS), UNUSED, UNUSED)


@kernel
def feed(run: LinkStateRun, faults: Ints) -> None:
    """Go on with these rows of faults. They begin with the instant that is already scheduled, if there is one."""
    if run.event_count == 0:
        if len(run.drains):
            _schedule(run, run.drains[0, _TIME], wide(_DRAINS), UNUSED, UNUSED)
        if len(faults):
            _schedule(run, faults[0, _TIME], wide(_FAULTS), UNUSED, UNUSED)
    run.faults, run.next_fault = faults, 0


@kernel
def advance(run: LinkStateRun, data_plane: Forwarding, until: int) -> None:
    """Simulate all that comes before the time `until`."""
    while min_key(run.events) < until:
        now, _, subject, version, transition = pop(run.events)
        if subject < 0:
            linkstate.advance(run.area, now)
            forwarding.advance(data_plane, now)
        if subject == _FAULTS:
            _apply_faults(run, now)
        elif subject == _DRAINS:
            _apply_drains(run, now)
        elif version == run.ports.version[subject]:
            _run_timers(run, subject, transition, now)
    linkstate.advance(run.area, until)
