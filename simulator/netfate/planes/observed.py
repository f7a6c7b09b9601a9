"""The phases of a real network's timers, with which an emulation's replay is simulated. Times are in ticks."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

KEEPALIVE, HELLO, CONNECT = "keepalive", "hello", "connect"
"""The timers: of the packets that detect a silent failure, of link-state hellos, and of BGP's attempts to connect."""


@dataclass(frozen=True)
class ObservedTimers:
    """When periodic packets were due at each port, whether or not their link then worked."""

    arrivals: Mapping[tuple[str, int], Sequence[int]]
    """For a timer and a receiving port, the times in order."""

    def last_before(self, timer: str, port: int, now: int) -> int | None:
        """Return the time of the last such packet before now, or None. A simulation must not see any later one."""
        times = self.arrivals.get((timer, port), ())
        return times[index - 1] if (index := bisect_left(times, now)) else None
