"""The phases of a real network's timers, with which an emulation's replay is simulated. Times are in ticks."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

KEEPALIVE, HELLO, CONNECT = "keepalive", "hello", "connect"
"""The timers: of the packets that detect a silent failure, of link-state hellos, and of BGP's attempts to connect."""
BPDU, SECOND = "BPDU", "second"
"""The timers of bridges: of a port's hellos, and of the bridge's clock, which is listed by the bridge's rank."""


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
    port_order: Sequence[int] = ()
    """The ports of RSTP bridges, in the order in which each bridge serves its own."""
    bridges: Mapping[int, Mapping[int, ObservedBridge]] = field(default_factory=dict)
    """For the time of each incident, the state of each RSTP bridge just before it."""

    def last_before(self, timer: str, port: int, now: int) -> int | None:
        """Return the time of the last such packet before now, or None. A simulation must not see any later one."""
        times = self.arrivals.get((timer, port), ())
        return times[index - 1] if (index := bisect_left(times, now)) else None
