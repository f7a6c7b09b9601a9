"""The data plane: what the installed routes deliver over the links that really work.

Each node holds one next link for each destination. A control plane changes these through `install`, and never sees
what becomes of the traffic. A flow is delivered while following the tables gets from each of its ends to the other,
so black holes and loops between tables of different ages count as the losses that they are.
"""

from dataclasses import dataclass

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.heap import INFINITY, Heap, first_key, pop, push
from netfate.kernels.ledger import CONTROL, DELIVERED, PARTITION, RECONVERGENCE, Ledger, enter
from netfate.kernels.trees import NO_LINK, Trees, set_link

NO_FLOW = -1
NO_CONTROLLER = -1
_CONTROLLER_COLUMN = -1
"""In a pending write, in place of a destination: the value is the node's controller."""
_WIPED = -1


@dataclass(eq=False)
class Forwarding(Record):
    """Tables have a row for each node and a column for each destination, which is the root of one tree."""

    physical: Trees
    changes: Ints
    """What happens to the links, in order: rows of time, link, whether it then works, and cause."""
    cursor: int
    routed: bool
    """If not, there are no tables, and whatever can be reached is delivered."""
    table: Ints
    arrives: Bools
    """Whether a packet from this node gets to this destination."""
    controller: Ints
    writes: Heap
    write_count: int
    promised: Ints
    """The tables as they will be after all pending writes."""
    promised_revision: Ints
    promised_by: Ints
    wiped_at_write: Ints
    flow_cells: Ints
    """For each flow, its two ends and then their two columns."""
    flow_at: Ints
    touched: Ints
    touched_count: int
    is_touched: Bools
    cut_by: Ints
    broken_by: Ints
    stack: Ints
    ledger: Ledger

    @classmethod
    def start(
        cls, intact: Trees, table: Ints | None, flow_cells: Ints, flow_at: Ints, changes: Ints, ledger: Ledger
    ) -> "Forwarding":
        """Start from the intact network and tables that fit it. Flows that it cannot carry blame the last culprit."""
        nodes, flows, routed = len(intact.distance), len(flow_cells), table is not None
        table = np.empty((0, 0), np.int32) if table is None else table
        return cls(
            physical=intact.copy(),
            changes=np.ascontiguousarray(changes, np.int64),
            cursor=0,
            routed=routed,
            table=table.copy(),
            arrives=intact.distance < INFINITY,
            controller=np.zeros(nodes, np.int64),
            writes=Heap(),
            write_count=0,
            promised=table.copy(),
            promised_revision=np.zeros(nodes, np.int64),
            promised_by=np.zeros(nodes, np.int64),
            wiped_at_write=np.zeros(nodes, np.int64),
            flow_cells=flow_cells,
            flow_at=flow_at,
            touched=np.arange(flows, dtype=np.int64),
            touched_count=flows,
            is_touched=np.ones(flows, bool),
            cut_by=np.full(flows, len(ledger.charged) - 1, np.int64),
            broken_by=np.full(flows, len(ledger.charged) - 1, np.int64),
            stack=np.empty(nodes, np.int64),
            ledger=ledger,
        )


@kernel
def _write(plane: Forwarding, when: int, node: int, column: int, value: int, cause: int) -> None:
    push(plane.writes, when, plane.write_count, node << 32 | (column + 1), value, cause)
    plane.write_count += 1


@kernel
def install(plane: Forwarding, routes: Trees, node: int, when: int, cause: int) -> None:
    """Make a node's table that of `routes`, all at once, at `when` or after the node's earlier updates."""
    if plane.promised_revision[node] == routes.revision[node]:
        return
    plane.promised_revision[node] = routes.revision[node]
    via, promised = routes.via, plane.promised
    when = max(when, plane.promised_by[node])
    for column in range(via.shape[1]):
        if promised[node, column] != via[node, column]:
            promised[node, column], plane.promised_by[node] = via[node, column], when
            _write(plane, when, node, column, wide(via[node, column]), cause)


@kernel
def install_all(plane: Forwarding, routes: Trees, chosen: Bools, when: Ints, cause: int) -> None:
    promised_revision, revision = plane.promised_revision, routes.revision
    for node in range(len(chosen)):
        if chosen[node] and promised_revision[node] != revision[node]:
            install(plane, routes, node, when[node], cause)


@kernel
def wipe(plane: Forwarding, node: int, now: int, cause: int) -> None:
    """A node loses its table, and the updates on their way to it. `advance` must have been called up to now."""
    plane.wiped_at_write[node], plane.promised_revision[node], plane.promised_by[node] = plane.write_count, _WIPED, now
    for column in range(plane.promised.shape[1]):
        plane.promised[node, column] = NO_LINK
        _write(plane, now, node, column, wide(NO_LINK), cause)


@kernel
def set_controller(plane: Forwarding, node: int, now: int, controller: int) -> None:
    """Say which controller a node obeys. A broken flow whose ends have none in common is lost to control."""
    _write(plane, now, node, wide(_CONTROLLER_COLUMN), controller, node)


@kernel
def _touch(plane: Forwarding, flow: int) -> None:
    if not plane.is_touched[flow]:
        plane.is_touched[flow], plane.touched[plane.touched_count] = True, flow
        plane.touched_count += 1


@kernel
def _recheck(plane: Forwarding, node: int, column: int, cause: int) -> None:
    """A node's next link for a destination is another, or has changed state: pass the news to all who go through it."""
    physical, table, arrives = plane.physical, plane.table, plane.arrives
    graph, usable, distance = physical.graph, physical.usable, physical.distance
    ends, forwards = graph.ends, graph.forwards
    hop = node
    while distance[hop, column] != 0:
        link = table[hop, column]
        if link == NO_LINK or not usable[link] or (hop != node and not forwards[hop]):
            break
        hop = ends[link, 0] + ends[link, 1] - hop
        if hop == node or not arrives[hop, column]:
            break
    arriving = distance[hop, column] == 0
    if arriving == arrives[node, column]:
        return
    first, peers, links, stack, flow_at = graph.first, graph.peer, graph.link, plane.stack, plane.flow_at
    arrives[node, column], stack[0], size = arriving, node, 1
    while size:
        size -= 1
        hop = stack[size]
        flow = wide(flow_at[hop, column])
        if flow != NO_FLOW:
            _touch(plane, flow)
            if not arriving:
                plane.broken_by[flow] = cause
        if forwards[hop]:
            for slot in range(first[hop], first[hop + 1]):
                peer, link = peers[slot], links[slot]
                upstream = table[peer, column] == link and usable[link] and distance[peer, column] != 0
                if upstream and arrives[peer, column] != arriving:
                    arrives[peer, column], stack[size] = arriving, peer
                    size += 1


@kernel
def _change_link(plane: Forwarding, link: int, works: bool, cause: int) -> None:
    physical, flow_at, table = plane.physical, plane.flow_at, plane.table
    flipped, width = physical.flipped, flow_at.shape[1]
    for place in range(set_link(physical, link, works)):
        flow = wide(flow_at[flipped[place] // width, flipped[place] % width])
        if flow != NO_FLOW:
            _touch(plane, flow)
            if not works:
                plane.cut_by[flow] = cause
    if plane.routed:
        for side in range(2):
            node = physical.graph.ends[link, side]
            for column in range(width):
                if table[node, column] == link:
                    _recheck(plane, node, column, cause)


@kernel
def _apply_write(plane: Forwarding) -> None:
    _, number, cell, value, cause = pop(plane.writes)
    node, column = cell >> 32, (cell & 0xFFFFFFFF) - 1
    if column == _CONTROLLER_COLUMN:
        plane.controller[node] = value
        for other in range(plane.flow_at.shape[1]):
            flow = wide(plane.flow_at[node, other])
            if flow != NO_FLOW:
                _touch(plane, flow)
    elif number >= plane.wiped_at_write[node]:
        plane.table[node, column] = value
        _recheck(plane, node, column, cause)


@kernel
def _settle(plane: Forwarding, now: int) -> None:
    """Book how the touched flows stand after all that happens in one instant."""
    ledger, cells, distance, arrives = plane.ledger, plane.flow_cells, plane.physical.distance, plane.arrives
    touched, is_touched, controller, booked = plane.touched, plane.is_touched, plane.controller, ledger.state
    for place in range(plane.touched_count):
        flow = touched[place]
        is_touched[flow] = False
        a, b, to_a, to_b = cells[flow, 0], cells[flow, 1], cells[flow, 2], cells[flow, 3]
        if distance[a, to_b] == INFINITY:
            state = PARTITION
        elif not plane.routed or (arrives[a, to_b] and arrives[b, to_a]):
            state = DELIVERED
        elif controller[a] == NO_CONTROLLER or controller[a] != controller[b]:
            state = CONTROL
        else:
            state = RECONVERGENCE
        if state != booked[flow]:
            enter(ledger, flow, now, state, plane.cut_by[flow] if state == PARTITION else plane.broken_by[flow])
    plane.touched_count = 0


@kernel
def advance(plane: Forwarding, until: int) -> None:
    """Play all link changes and table updates that come before `until`."""
    changes, writes = plane.changes, plane.writes
    while True:
        now = min(first_key(writes), changes[plane.cursor, 0] if plane.cursor < len(changes) else INFINITY)
        if plane.touched_count:  # every flow is, until time 0 has been booked
            now = 0
        if now >= until:
            return
        while plane.cursor < len(changes) and changes[plane.cursor, 0] == now:
            row = plane.cursor
            _change_link(plane, changes[row, 1], changes[row, 2] != 0, changes[row, 3])
            plane.cursor += 1
        while first_key(writes) == now:
            _apply_write(plane)
        _settle(plane, now)
