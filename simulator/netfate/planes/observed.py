"""The phases of a real network's timers, with which an emulation's replay is simulated. Times are in ticks."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

KEEPALIVE, HELLO, CSNP = "keepalive", "hello", "csnp"
"""The timers: of the packets that detect a silent failure, of link-state hellos, and of IS-IS's CSNPs."""
SESSION = "session"
"""The timer of a switch's inactivity probe. It has the switch in place of a port, and its controller's messages."""
LACP = "LACP"
"""The timer of LACP on a member of a bundle."""
BPDU, ANY_BPDU, SECOND = "BPDU", "any BPDU", "second"
"""The timers of bridges: of hellos, of the hold count, and of the clock, which is listed by the bridge's rank."""


@dataclass(frozen=True)
class ObservedTimers:
    """When periodic packets were due at each port, whether or not their link then worked."""

    arrivals: Mapping[tuple[str, int], Sequence[int]]
    """For a timer and a receiving port, the times in order."""
    clock_phases: tuple[int, int] = (0, 0)
    """A time at which the machine's wall clock counts a second, and one at which its monotonic clock does."""
    port_order: Sequence[int] = ()
    """The ports of RSTP bridges, in the order in which each bridge serves its own."""

    def at_leaders(self, leading_port: Sequence[int]) -> "ObservedTimers":
        """Return the timers as the protocols meet them. What a member of a bundle receives, its leader does."""
        arrivals: dict[tuple[str, int], list[int]] = defaultdict(list)
        for (timer, port), times in self.arrivals.items():
            arrivals[timer, port if timer in (SESSION, SECOND) else leading_port[port]] += times
        return replace(self, arrivals={key: sorted(times) for key, times in arrivals.items()})

    def before(self, timer: str, port: int, now: int, count: int) -> Sequence[int]:
        """Return the times of the last `count` such packets before now."""
        times = self.arrivals.get((timer, port), ())
        return times[max((index := bisect_left(times, now)) - count, 0) : index]

    def last_before(self, timer: str, port: int, now: int) -> int | None:
        """Return the time of the last such packet before now, or None. A simulation must not see any later one."""
        return next(iter(self.before(timer, port, now, 1)), None)
