"""LACP: which members of a bundle each end uses, and what the protocols therefore see of the bundle.

No protocol affects this, so it is worked out from the faults and the drains before the run. Times are in ticks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from netfate.faults.trace import BEFORE, DOWN, NEVER, SILENT, UP
from netfate.planes.observed import ANY_BPDU, KEEPALIVE, LACP, ObservedTimers
from netfate.units import ticks

FAST_INTERVAL, SLOW_INTERVAL = 1, 30
"""The two intervals of LACP, in seconds. A shorter one stands for micro-BFD."""
EXPIRED_TIME = 3
"""The seconds from a member's removal until its end forgets the partner. It then sends at the slow interval."""


class LacpTimers(NamedTuple):
    interval: int
    timeout: int
    carrier_delay: int
    hellos_outlast_carrier: bool
    """Whether the protocol's keepalives surely survive the wait until a member without carrier is removed."""


class MemberChange(NamedTuple):
    """A member goes to a state, or else its drain begins (`DOWN`) or ends (`UP`)."""

    time: int
    link: int
    state: int
    cause: int
    is_drain: bool
    node_started: bool
    """Whether a node at one of its ends has just started, and so sends its first LACP packets at once."""


class BundleState(NamedTuple):
    """A bundle as it is from one instant on."""

    time: int
    cause: int
    state: int
    """The state of the one link that the protocols see."""
    passes_traffic: bool
    """Whether the bundle is silent to the protocols, although some of its traffic gets through."""
    drained: bool
    ports_in_use: frozenset[int]


@dataclass(slots=True)
class Member:
    """One link of a bundle. Each list has an entry for each end, in the same order for all members."""

    ports: Sequence[int]
    phases: list[int]
    """A time at which a LACP packet arrives. The others are whole intervals from it."""
    hello_ranks: list[float]
    """Of the members in use, the one with the lowest rank carries the protocol's own packets from this end."""
    state: int = UP
    drained: bool = False
    cause: int = 0
    working_since: int = -NEVER
    last_heard: list[int] = field(default_factory=lambda: [-NEVER, -NEVER])
    """When the last packet arrived before the member last stopped working."""
    active: list[bool] = field(default_factory=lambda: [True, True])
    leaves: list[int] = field(default_factory=lambda: [NEVER, NEVER])
    removed_at: list[int] = field(default_factory=lambda: [NEVER, NEVER])
    """When it was removed, while it is out of use."""
    joins: int = NEVER
    is_linking_up: bool = False
    """Whether it has a carrier again, and waits only for the nodes to notice."""

    @property
    def due(self) -> int:
        return min(self.joins, *self.leaves)

    def is_offered(self, end: int) -> bool:
        """Return whether it gives the bundle a carrier at an end. The protocols wait for `carrier_delay` themselves."""
        return self.state != DOWN and (self.active[end] or self.is_linking_up)

    def expire_timers(self, now: int) -> None:
        for end in (0, 1):
            if self.leaves[end] == now:
                self.active[end], self.leaves[end], self.removed_at[end] = False, NEVER, now
        if self.joins == now:
            self.active, self.last_heard, self.joins, self.is_linking_up = [True, True], [now, now], NEVER, False
            self.removed_at = [NEVER, NEVER]

    def adopt(self, observed: ObservedTimers, now: int) -> None:
        """Take the phases of LACP, and which member carries the protocol's packets, from what was seen before now."""
        for end, port in enumerate(self.ports):
            if (last := observed.last_before(LACP, port, now)) is not None:
                self.phases[end] = last
            for timer in (KEEPALIVE, ANY_BPDU):
                if (last := observed.last_before(timer, port, now)) is not None:
                    self.hello_ranks[1 - end] = -1 / (now - last)

    def change(self, change: MemberChange, timers: LacpTimers) -> None:
        """Go to a new state, and plan when each end removes the member or takes it back."""
        now, previous = change.time, self.state
        self.state, self.cause = change.state, change.cause
        self.leaves, self.joins, self.is_linking_up = [NEVER, NEVER], NEVER, False
        if now == BEFORE:
            self.active = [False, False]
            self.removed_at = [int((phase / timers.interval - 2) * ticks(SLOW_INTERVAL)) for phase in self.phases]
            return
        arrivals = [now + (phase - now) % timers.interval for phase in self.phases]
        for end, arrival in enumerate(arrivals if previous == UP else ()):
            if arrival - timers.interval >= self.working_since:
                self.last_heard[end] = max(self.last_heard[end], arrival - timers.interval)
        noticed = now + timers.carrier_delay if self.state == DOWN else NEVER
        expiry = [
            max(now, min(heard + timers.timeout, noticed)) if active else NEVER
            for heard, active in zip(self.last_heard, self.active, strict=True)
        ]
        if self.state != UP:
            self.leaves = expiry
            return
        self.working_since = now
        if all(self.active) and all(arrival <= due for arrival, due in zip(arrivals, expiry, strict=True)):
            return
        if previous == DOWN and not change.node_started and not self._sends_on_carrier(now, arrivals, timers):
            self.joins = min(*arrivals, now + ticks(EXPIRED_TIME))
        elif previous == DOWN or change.node_started:
            self.joins, self.is_linking_up = now + timers.carrier_delay, True
        else:
            self.joins = min(self._after_silence(end, now, arrivals[end], timers) for end in (0, 1))
        self.leaves = [due if due < self.joins else NEVER for due in expiry]

    def _sends_on_carrier(self, now: int, arrivals: Sequence[int], timers: LacpTimers) -> bool:
        """Return whether an end sends as the carrier returns: it has forgotten its partner, or a packet is overdue."""
        removed = min(self.removed_at)
        if timers.interval < ticks(FAST_INTERVAL) or removed == NEVER:
            return True
        return now - removed >= ticks(EXPIRED_TIME) or max(arrivals) - timers.interval >= removed

    def _after_silence(self, end: int, now: int, arrival: int, timers: LacpTimers) -> int:
        """Return when an end next gets a packet, which is at `arrival` unless the sender has forgotten its partner."""
        forgotten = self.removed_at[1 - end] + ticks(EXPIRED_TIME)
        if timers.interval < ticks(FAST_INTERVAL) or arrival < forgotten:
            return arrival
        return now + (forgotten - now) % ticks(SLOW_INTERVAL)


def bundle_states(
    members: Sequence[Member],
    changes: Sequence[MemberChange],
    timers: LacpTimers,
    horizon: int,
    observed: ObservedTimers | None,
) -> Iterator[BundleState]:
    """Yield the state of a bundle after each instant at which it may have changed.

    The changes are in order of time.
    """
    by_link, position = {member.ports[0] // 2: member for member in members}, 0
    while True:
        earliest = min(members, key=lambda member: member.due)
        now, cause = min(earliest.due, changes[position].time if position < len(changes) else NEVER), earliest.cause
        if now >= horizon:
            return
        while position < len(changes) and (change := changes[position]).time == now:
            position, cause = position + 1, change.cause
            if observed:
                for member in members:
                    member.adopt(observed, now)
            if change.is_drain:
                by_link[change.link].drained = change.state != UP
            else:
                by_link[change.link].change(change, timers)
        for member in members:
            member.expire_timers(now)
        yield _state_of(members, timers, now, cause)


def _state_of(members: Sequence[Member], timers: LacpTimers, now: int, cause: int) -> BundleState:
    in_use = [_in_use(members, end) for end in (0, 1)]
    offered = [[member for member in members if member.is_offered(end)] for end in (0, 1)]
    heard = [[m for m in used if m.state != DOWN] for used in in_use] if timers.hellos_outlast_carrier else in_use
    state = DOWN if not all(offered) else SILENT if any(used and used[0].state != UP for used in heard) else UP
    return BundleState(
        time=now,
        cause=cause,
        state=state,
        passes_traffic=state == SILENT and all(any(member.state == UP for member in used) for used in in_use),
        drained=any(member.drained for member in members) and all(member.drained for member in chain(*offered)),
        ports_in_use=frozenset(member.ports[end] for end, used in enumerate(in_use) for member in used),
    )


def _in_use(members: Sequence[Member], end: int) -> list[Member]:
    """Return the members over which one end sends, by their hello rank. A drained member is a last resort.

    Like a single link, a bundle that was down passes the traffic of stale routes as soon as a carrier is back.
    """
    active = [member for member in members if member.active[end]]
    active = active or [member for member in members if member.is_linking_up]
    in_use = [member for member in active if not member.drained] or active
    return sorted(in_use, key=lambda member: member.hello_ranks[end])
