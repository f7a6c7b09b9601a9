"""The phases of a real network's timers, with which an emulation's replay is simulated. Times are in ticks."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

KEEPALIVE, HELLO, CSNP = "keepalive", "hello", "csnp"
"""The timers: of the packets that detect a silent failure, of link-state hellos, and of IS-IS's CSNPs."""
SESSION = "session"
"""The timer of a switch's inactivity probe. It has the switch in place of a port, and its controller's messages."""
LACP = "LACP"
"""The timer of LACP on a member of a bundle."""
BPDU, ANY_BPDU, SECOND = "BPDU", "any BPDU", "second"
"""Of bridges: a port's hellos, all its BPDUs, and the bridge's clock, which is listed by the bridge's rank."""


class ObservedBridge(NamedTuple):
    """The state in which the BPDUs so far have left the machines of an RSTP bridge."""

    last_second: int
    ports: Mapping[int, Mapping[str, object]]
    """For each port, its variables by name."""


@dataclass(frozen=True)
class ObservedTimers:
    """When periodic packets were due at each port, whether or not their link then worked."""

    arrivals: Mapping[tuple[str, int], Sequence[int]]
    """For a timer and a receiving port, the times in order."""
    clock_phases: tuple[int, int] = (0, 0)
    """A time at which the machine's wall clock counts a second, and one at which its monotonic clock does."""
    port_order: Sequence[int] = ()
    """The ports of RSTP bridges, in the order in which each bridge serves its own."""
    bridges: Mapping[int, Mapping[int, ObservedBridge]] = field(default_factory=dict)
    """For the time of each incident, the state of each RSTP bridge just before it."""
    incidents: Sequence[int] = ()
    """The times of the incidents, in order. What came after the latest of them is hidden from a simulation."""

    def at_leaders(self, leading_port: Sequence[int]) -> "ObservedTimers":
        """Return the timers as the protocols meet them. What a member of a bundle receives, its leader does."""
        arrivals: dict[tuple[str, int], list[int]] = defaultdict(list)
        for (timer, port), times in self.arrivals.items():
            arrivals[timer, port if timer in (SESSION, SECOND) else leading_port[port]] += times
        return replace(self, arrivals={key: sorted(times) for key, times in arrivals.items()})

    def known_until(self, now: int) -> int:
        """Return the time of the latest incident so far. Before the first, return the present time."""
        return self.incidents[index - 1] if (index := bisect_right(self.incidents, now)) else now

    def last_before(self, timer: str, port: int, now: int) -> int | None:
        """Return the time of the last such packet before the latest incident, or None."""
        times = self.arrivals.get((timer, port), ())
        return times[index - 1] if (index := bisect_left(times, self.known_until(now))) else None
