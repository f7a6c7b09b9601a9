"""Failure detection for a whole link-state plane, compiled. It repeats `planes/detection.py`, and must agree with it.

A port is one end of a link, and has the number 2 * link + end. All times are in ticks.
"""

from dataclasses import dataclass

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.kernels.heap import INFINITY

_UP, _DOWN = 0, 2
"""Two of the states of an element in a trace."""
TIME, IS_UP, PORT = 0, 1, 2
"""The columns of a transition."""
_MAX_TRANSITIONS = 4


@dataclass(eq=False)
class Ports(Record):
    """The timers of all ports, the past of each link, and the transitions that are planned for it."""

    carrier_delay: int
    interval: int
    timeout: int
    keepalive_phase: Ints
    """For each port, a time at which a keepalive is due."""
    hello: int
    hello_phase: Ints
    immediate_hello: bool
    handshake: Ints
    """For each link, the time from the hello that decides until the ends are adjacent."""
    has_keepalives: Bools
    """For each link, whether both ends take part. Any other link is watched by its carrier."""
    is_active: Bools
    """For each port, whether its node takes part."""
    port_up: Bools
    last_heard: Ints
    started_at: Ints
    """For each port, when its node was last repaired."""
    working_since: Ints
    carrier_changed: Ints
    version: Ints
    """For each link, the number of changes so far. A change cancels the transitions that were planned before it."""
    transitions: Ints
    """For each link, the planned transitions in order, of shape (links, 4, 3)."""
    transition_count: Ints

    @staticmethod
    def unused_links(count: int) -> dict[str, Ints]:
        """Return the fields that describe so many links which have not changed yet."""
        return {
            "last_heard": np.full(2 * count, -INFINITY, np.int64),
            "started_at": np.full(2 * count, -INFINITY, np.int64),
            "working_since": np.full(count, -INFINITY, np.int64),
            "carrier_changed": np.full(count, -INFINITY, np.int64),
            "version": np.zeros(count, np.int64),
            "transitions": np.empty((count, _MAX_TRANSITIONS, 3), np.int64),
            "transition_count": np.zeros(count, np.int64),
        }


@kernel
def _plan(ports: Ports, time: int, up: int, port: int) -> None:
    """Insert a transition among those of its link, which are sorted by time, then with down before up, then by port."""
    rows, place = ports.transitions[port // 2], ports.transition_count[port // 2]
    ports.transition_count[port // 2] += 1
    while place and (time, up, port) < (rows[place - 1, TIME], rows[place - 1, IS_UP], rows[place - 1, PORT]):
        for column in range(3):
            rows[place, column] = rows[place - 1, column]
        place -= 1
    rows[place, TIME], rows[place, IS_UP], rows[place, PORT] = time, up, port


@kernel
def _next_keepalive(ports: Ports, port: int, now: int) -> int:
    return now + (ports.keepalive_phase[port] - now) % ports.interval


@kernel
def _adjacency_time(ports: Ports, link: int, carrier_returned: bool, now: int) -> int:
    """Return the same as `LinkState.link_up_time`."""
    a, b = (ports.hello_phase[2 * link] - now) % ports.hello, (ports.hello_phase[2 * link + 1] - now) % ports.hello
    a_started, b_started = ports.started_at[2 * link] == now, ports.started_at[2 * link + 1] == now
    if carrier_returned or (a_started and b_started):
        wait = ports.carrier_delay + (0 if ports.immediate_hello else ports.hello)
    elif a_started or b_started:
        wait = 0 if ports.immediate_hello else a if a_started else b
    else:
        wait = min(a, b) if ports.immediate_hello else max(a, b)
    return now + wait + ports.handshake[link]


@kernel
def _plan_by_keepalives(ports: Ports, link: int, state: int, previous: int, now: int) -> None:
    port_up, last_heard, timeout, a, b = ports.port_up, ports.last_heard, ports.timeout, 2 * link, 2 * link + 1
    noticed = ports.carrier_changed[link] + ports.carrier_delay if state == _DOWN else INFINITY
    for port in range(a, b + 1):
        last = _next_keepalive(ports, port, now) - ports.interval
        if previous == _UP and last >= ports.working_since[link]:
            last_heard[port] = max(last_heard[port], last)
        if state != _UP and port_up[port]:
            _plan(ports, max(now, min(last_heard[port] + timeout, noticed)), wide(False), port)
    if state != _UP:
        return
    ports.working_since[link], first_drop = now, now
    if port_up[a] and port_up[b]:
        if (
            max(_next_keepalive(ports, a, now) - last_heard[a], _next_keepalive(ports, b, now) - last_heard[b])
            <= timeout
        ):
            return
        first_drop = min(last_heard[a], last_heard[b]) + timeout
    up_time = _adjacency_time(ports, link, previous == _DOWN, now)
    for port in range(a, b + 1):
        if port_up[port]:
            drop = max(now, min(last_heard[port] + timeout, max(first_drop, _next_keepalive(ports, port, now))))
            _plan(ports, drop, wide(False), port)
            up_time = max(up_time, drop)
    for port in range(a, b + 1):
        _plan(ports, up_time, wide(True), port)


@kernel
def plan_transitions(
    ports: Ports, link: int, state: int, previous: int, ends_work: tuple[bool, bool], now: int
) -> None:
    """Replace the planned transitions of a link that has gone from `previous` to `state`, or one of whose ends has."""
    ports.version[link] += 1
    ports.transition_count[link], carrier = 0, state != _DOWN
    if carrier != (previous != _DOWN):
        ports.carrier_changed[link] = now
    if ports.has_keepalives[link]:
        _plan_by_keepalives(ports, link, state, previous, now)
        return
    for side in range(2):
        port = 2 * link + side
        if ports.is_active[port] and ends_work[side] and ports.port_up[port] != carrier:
            _plan(ports, max(now, ports.carrier_changed[link] + ports.carrier_delay), wide(carrier), port)
