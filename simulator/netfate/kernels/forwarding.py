"""The data plane: what the installed routes deliver over the links that really work.

A control plane changes the tables, and never sees what becomes of the traffic. A flow is delivered while following
them gets from each of its ends to the other, so black holes and loops between tables of different ages count as the
losses that they are.
"""

from dataclasses import dataclass

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.heap import INFINITY, first_key
from netfate.kernels.ledger import CONTROL, DELIVERED, PARTITION, RECONVERGENCE, Ledger, enter
from netfate.kernels.tables import (
    AUTONOMOUS,
    CONTROLLER,
    FIRST_DETOUR,
    NO_CONTROLLER,
    PORT,
    Tables,
    live_entry,
    take_update,
)
from netfate.kernels.trees import NO_LINK, Trees, set_link

NO_FLOW = -1
_NOWHERE = -1
_UNSEEN, _LOST, _ARRIVES = 0, 1, 2
_IN_STEP = -1


@dataclass(eq=False)
class Forwarding(Record):
    """Each column of the tables is a destination, which is the root of one of the physical trees."""

    physical: Trees
    changes: Ints
    """What happens to the links, in order: rows of time, link, whether it then works, and cause."""
    cursor: int
    routed: bool
    """If not, the tables are empty, and whatever can be reached is delivered."""
    tables: Tables
    arrives: Bools
    """Whether a packet from this node gets to this destination."""
    detoured: Ints
    """For each column, how many detours are in use. News does not pass back along them, so it is traced anew."""
    stale_by: Ints
    """For each column, the cause for which it must be traced anew, or `_IN_STEP`."""
    any_stale: bool
    controller: Ints
    strays: int
    """How many nodes need a controller and do not obey the first."""
    control_changed: bool
    flow_cells: Ints
    """For each flow, its two ends and then their two columns."""
    flow_at: Ints
    touched: Ints
    touched_count: int
    is_touched: Bools
    cut_by: Ints
    broken_by: Ints
    stack: Ints
    fate: Ints
    ledger: Ledger

    @classmethod
    def start(
        cls, intact: Trees, tables: Tables | None, flow_cells: Ints, flow_at: Ints, changes: Ints, ledger: Ledger
    ) -> "Forwarding":
        """Start from the intact network and tables that fit it. Flows that it cannot carry blame the last culprit."""
        (nodes, columns), flows = intact.distance.shape, len(flow_cells)
        return cls(
            physical=intact.copy(),
            changes=np.ascontiguousarray(changes, np.int64),
            cursor=0,
            routed=tables is not None,
            tables=tables or Tables.of(intact.graph.ends[:0], np.empty((0, 0), np.int32), False),
            arrives=intact.distance < INFINITY,
            detoured=np.zeros(columns, np.int64),
            stale_by=np.full(columns, _IN_STEP, np.int64),
            any_stale=False,
            controller=np.full(nodes, AUTONOMOUS, np.int64),
            strays=0,
            control_changed=False,
            flow_cells=flow_cells,
            flow_at=flow_at,
            touched=np.arange(flows, dtype=np.int64),
            touched_count=flows,
            is_touched=np.ones(flows, bool),
            cut_by=np.full(flows, len(ledger.lost_by_root_cause) - 1, np.int64),
            broken_by=np.full(flows, len(ledger.lost_by_root_cause) - 1, np.int64),
            stack=np.empty(nodes, np.int64),
            fate=np.empty(nodes, np.int64),
            ledger=ledger,
        )


@kernel
def _touch(plane: Forwarding, flow: int) -> None:
    if flow != NO_FLOW and not plane.is_touched[flow]:
        plane.is_touched[flow], plane.touched[plane.touched_count] = True, flow
        plane.touched_count += 1


@kernel
def _next_node(plane: Forwarding, node: int, column: int) -> int:
    """Where a packet from this node is next looked up in a table. A switch with an empty one carries no detour."""
    tables, usable = plane.tables, plane.physical.usable
    entry, ends = tables.in_use[node, column], tables.ends
    if entry > FIRST_DETOUR:
        return ends[entry, 0] + ends[entry, 1] - node if entry != NO_LINK and usable[entry] else _NOWHERE
    start = FIRST_DETOUR - entry
    for place in range(start + 1, start + 1 + tables.detours[start]):
        link = tables.detours[place]
        if not usable[link] or tables.in_use[node, column] == NO_LINK:
            return _NOWHERE
        node = ends[link, 0] + ends[link, 1] - node
    return node


@kernel
def _retrace(plane: Forwarding, column: int, cause: int) -> None:
    """Follow the tables from every node to one destination."""
    distance, forwards, fate, stack = plane.physical.distance, plane.physical.graph.forwards, plane.fate, plane.stack
    for node in range(len(fate)):
        fate[node] = _ARRIVES if distance[node, column] == 0 else _UNSEEN
    for node in range(len(fate)):
        hop, size = node, 0
        while hop != _NOWHERE and fate[hop] == _UNSEEN:
            fate[hop], stack[size] = _LOST, hop
            size += 1
            hop = _next_node(plane, hop, column)
            if hop != _NOWHERE and not forwards[hop] and distance[hop, column] != 0:
                hop = _NOWHERE
        if hop != _NOWHERE and fate[hop] == _ARRIVES:
            for place in range(size):
                fate[stack[place]] = _ARRIVES
        if (fate[node] == _ARRIVES) != plane.arrives[node, column]:
            plane.arrives[node, column] = fate[node] == _ARRIVES
            flow = wide(plane.flow_at[node, column])
            _touch(plane, flow)
            if flow != NO_FLOW and fate[node] == _LOST:
                plane.broken_by[flow] = cause


@kernel
def _recheck(plane: Forwarding, node: int, column: int, cause: int) -> None:
    """A node's next link for a destination is another, or has changed state: pass the news to all who go through it."""
    if plane.detoured[column] or plane.stale_by[column] != _IN_STEP:
        plane.stale_by[column], plane.any_stale = cause, True
        return
    physical, table, arrives = plane.physical, plane.tables.in_use, plane.arrives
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
    physical, flow_at, table, detoured = plane.physical, plane.flow_at, plane.tables.in_use, plane.detoured
    flipped, width = physical.flipped, flow_at.shape[1]
    for place in range(set_link(physical, link, works)):
        flow = wide(flow_at[flipped[place] // width, flipped[place] % width])
        if flow != NO_FLOW:
            _touch(plane, flow)
            if not works:
                plane.cut_by[flow] = cause
    if plane.routed:
        plane.control_changed |= plane.strays > 0
        for side in range(2):
            node = physical.graph.ends[link, side]
            for column in range(width):
                if table[node, column] == link or detoured[column]:
                    _recheck(plane, node, column, cause)


@kernel
def _use(plane: Forwarding, node: int, column: int, entry: int, cause: int) -> None:
    before = plane.tables.in_use[node, column]
    if entry == before:
        return
    plane.tables.in_use[node, column] = entry
    plane.detoured[column] += entry <= FIRST_DETOUR
    _recheck(plane, node, column, cause)
    plane.detoured[column] -= before <= FIRST_DETOUR
    if plane.strays:  # lost packets may now meet other switches
        for source in range(len(plane.arrives)):
            flow = wide(plane.flow_at[source, column])
            if flow != NO_FLOW and plane.ledger.state[flow] > PARTITION:
                _touch(plane, flow)


@kernel
def _apply_update(plane: Forwarding) -> None:
    tables = plane.tables
    kind, node, place, value, cause = take_update(tables)
    if kind == CONTROLLER:
        before = plane.controller[node]
        plane.strays += wide(value != 0) - wide(before != 0 and before != AUTONOMOUS)
        plane.controller[node], plane.control_changed = value, True
    elif kind == PORT:
        for column in range(tables.backup.shape[1]):
            if tables.backup[node, column] != NO_LINK:
                _use(plane, node, column, live_entry(tables, node, column), cause)
    else:
        _use(plane, node, place, live_entry(tables, node, place) if tables.has_backups else value, cause)


@kernel
def _lacks_control(plane: Forwarding, flow: int) -> bool:
    """Whether the switches that a flow's packets pass, either way, fail to have one controller in common."""
    common = AUTONOMOUS
    for side in range(2):
        hop, column = plane.flow_cells[flow, side], plane.flow_cells[flow, 3 - side]
        for _ in range(len(plane.controller)):
            own = plane.controller[hop]
            if own != AUTONOMOUS:
                if own == NO_CONTROLLER or (common != AUTONOMOUS and own != common):
                    return True
                common = own
            hop = _next_node(plane, hop, column)
            if hop == _NOWHERE:
                break
    return False


@kernel
def _settle(plane: Forwarding, now: int) -> None:
    """Book how the touched flows stand after all that happens in one instant."""
    ledger, cells, distance, arrives = plane.ledger, plane.flow_cells, plane.physical.distance, plane.arrives
    touched, is_touched, booked, stale_by = plane.touched, plane.is_touched, ledger.state, plane.stale_by
    for column in range(len(stale_by) if plane.any_stale else 0):
        if stale_by[column] != _IN_STEP:
            _retrace(plane, column, stale_by[column])
            stale_by[column] = _IN_STEP
    for flow in range(len(booked) if plane.control_changed else 0):
        if booked[flow] > PARTITION:
            _touch(plane, flow)
    for place in range(plane.touched_count):
        flow = touched[place]
        is_touched[flow] = False
        a, b, to_a, to_b = cells[flow, 0], cells[flow, 1], cells[flow, 2], cells[flow, 3]
        if distance[a, to_b] == INFINITY:
            state = PARTITION
        elif not plane.routed or (arrives[a, to_b] and arrives[b, to_a]):
            state = DELIVERED
        elif plane.strays and _lacks_control(plane, flow):
            state = CONTROL
        else:
            state = RECONVERGENCE
        if state != booked[flow]:
            enter(ledger, flow, now, state, plane.cut_by[flow] if state == PARTITION else plane.broken_by[flow])
    plane.touched_count, plane.any_stale, plane.control_changed = 0, False, False


@kernel
def advance(plane: Forwarding, until: int) -> None:
    """Play all link changes and table updates that come before `until`."""
    changes, updates = plane.changes, plane.tables.updates
    while True:
        now = min(first_key(updates), changes[plane.cursor, 0] if plane.cursor < len(changes) else INFINITY)
        if plane.touched_count:  # every flow is, until time 0 has been booked
            now = 0
        if now >= until:
            return
        while plane.cursor < len(changes) and changes[plane.cursor, 0] == now:
            row = plane.cursor
            _change_link(plane, changes[row, 1], changes[row, 2] != 0, changes[row, 3])
            plane.cursor += 1
        while first_key(updates) == now:
            _apply_update(plane)
        _settle(plane, now)
