"""The settings that OSPF and IS-IS share: one area or level, on point-to-point links."""

from abc import abstractmethod
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from netfate.arrays import Ints
from netfate.errors import InputError, under
from netfate.kernels.area import Timers
from netfate.kernels.multipath import link_loads
from netfate.kernels.throttle import BACKOFFS, Throttle
from netfate.network.model import Network
from netfate.planes.base import Run
from netfate.planes.detection import DETECT_MULTIPLIER, DetectingPlane, Keepalive, Routing
from netfate.planes.observed import HELLO
from netfate.planes.routing_graph import RoutingGraph, check_cells
from netfate.settings import Duration, Flag, Period, default
from netfate.units import DURATION, ticks

MAX_ROUTERS = 10_000
MAX_LSDB_ENTRIES = 1_000_000_000
"""The limit on the number of routers times the number of links."""
_MOST_RESENDINGS = 5
"""The intervals of retransmission that MinLSArrival can cost when neighbours restart together."""
ANSWER_TRIPS = 2
"""The number of one-way trips of a hello and its answer."""


class LinkState(Routing):
    """Every router floods the state of its links, and computes its table from its link-state database."""

    hello: Period
    immediate_hello: Flag
    flood_time: Duration = default("1ms")
    """The time that a router takes to pass a link-state update on, in addition to the link's delay."""
    retransmit: Period = default("5s")
    """The time until an update that was lost is sent again."""
    spf_delay: Duration = default("0s")
    """The time from the first update after a quiet period until the SPF computation starts."""
    spf_hold: Duration
    spf_max_hold: Duration
    spf_backoff: Literal["linear", "exponential", "holddown"] = "linear"
    """How the hold time grows: by `spf_hold`, by doubling, or to `spf_max_hold` at once after three quick SPFs."""
    spf_jitter: Duration = default("2ms")
    """The maximum random delay that is added to each SPF. It decides whether an SPF sees both updates of a repair."""
    ecmp: Flag = True
    """Whether traffic is hashed over all next hops of equal cost, and leaves a failed one without waiting for an SPF.
    """
    lfa: Flag = False
    """Whether each route has a loop-free alternate, where one exists, to use until the SPF is done."""
    ti_lfa: Flag = False
    """Whether each route has a repair tunnel around the next router, or else around the link. It replaces `lfa`."""
    local_delay: Duration = default("5s")
    """How long a router keeps to its alternates or tunnels after its own link has failed, to avoid micro-loops."""

    protocol: ClassVar[str]
    timeout_key: ClassVar[str]
    """The key of the silence after which a neighbour is declared down."""
    usual_hellos: ClassVar[int]
    """The default of that key, in hello intervals."""
    update_keys: ClassVar[tuple[str, str, str]]
    """The keys of the delay, the hold time and the longest hold time with which a router originates updates."""
    drained_node_flag: ClassVar[int]
    """The flag with which a drained router describes its ports."""
    late_carrier: ClassVar[float] = 0
    """The seconds by which one end of a link is taken to get its carrier back after the other."""

    @model_validator(mode="after")
    def _check_timers(self) -> Self:
        if self.dead_interval <= self.hello:
            raise InputError(
                f"{self.timeout_key} must be longer than hello, which is {DURATION.write(self.hello)}.",
                self.timeout_key,
            )
        if self.bfd and DETECT_MULTIPLIER * self.bfd >= self.dead_interval:
            raise InputError(f"three missed BFD packets must take less than the {self.timeout_key} interval.", "bfd")
        for hold, longest in (("spf_hold", "spf_max_hold"), self.update_keys[1:]):
            if (limit := getattr(self, longest)) is not None and getattr(self, hold) > limit:
                raise InputError(f"this is more than {longest}, which is {DURATION.write(limit)}.", hold)
        return self

    @property
    def dead_interval(self) -> float:
        """The seconds of silence after which a neighbour is declared down, with the default filled in."""
        return getattr(self, self.timeout_key) or self.usual_hellos * self.hello

    @property
    @abstractmethod
    def min_arrival(self) -> float:
        """The seconds for which a router drops further updates from one origin."""

    @property
    def like_isisd(self) -> bool:
        """Whether the routers have the peculiarities of FRR's isisd."""
        return False

    @property
    def keepalive(self) -> Keepalive:
        return super().keepalive or Keepalive(ticks(self.hello), ticks(self.dead_interval))

    @property
    def uses_lfa(self) -> bool:
        return self.lfa and not self.ti_lfa

    @property
    def has_backups(self) -> bool:
        return self.ecmp or self.lfa or self.ti_lfa

    @property
    def timers(self) -> Timers:
        delay, hold, max_hold = (getattr(self, key) for key in self.update_keys)
        return Timers(
            retransmit=ticks(self.retransmit),
            min_arrival=ticks(self.min_arrival),
            generation=Throttle(ticks(delay), ticks(hold), ticks(max_hold or hold), BACKOFFS.index("exponential")),
            spf=Throttle(
                ticks(self.spf_delay), ticks(self.spf_hold), ticks(self.spf_max_hold), BACKOFFS.index(self.spf_backoff)
            ),
            spf_jitter=ticks(self.spf_jitter),
            spf_to_table=ticks(self.compute_time + self.install_time),
            local_delay=ticks(self.local_delay),
            early_carrier=ticks(self.carrier_delay),
            late_carrier=ticks(self.carrier_delay + self.late_carrier),
            like_isisd=self.like_isisd,
        )

    def leaves_to_chance(self, routing_graph: RoutingGraph, silent_faults: bool) -> bool:
        return (
            silent_faults or self.like_isisd or (self.ecmp and link_loads(routing_graph.intact, routing_graph.sends)[1])
        )

    @property
    def recovery_time(self) -> float:
        origination = sum(getattr(self, key) for key in self.update_keys[:2])
        dropped = _MOST_RESENDINGS * self.retransmit if self.min_arrival else 0
        return self.reaction_time + self.hello + self.spf_delay + self.spf_hold + origination + dropped

    def for_network(self, network: Network) -> Self:
        return self.model_copy(update={self.timeout_key: self.dead_interval})

    def check(self, routing_graph: RoutingGraph, silent_faults: bool) -> None:
        routers, links = int((~routing_graph.network.is_stub).sum()), routing_graph.network.link_count
        if routers > MAX_ROUTERS or routers * links > MAX_LSDB_ENTRIES:
            raise InputError(
                f"an {self.protocol} area of {routers:,} routers and {links:,} links is past the limit of "
                f"{MAX_ROUTERS:,} routers and {MAX_LSDB_ENTRIES:,} routers times links. Use kind: fixed."
            )
        if self.uses_lfa:
            with under("lfa"):
                check_cells(routing_graph.network.node_count, routers, "Leave lfa out.")
        routing_graph.warn_of_unknown_delays()

    @abstractmethod
    def handshake_time(self, delays: Ints) -> Ints:
        """Return for each link the ticks from the hello that decides until its ends are adjacent, given its delay."""

    def link_up_time(self, plane: DetectingPlane, link: int, carrier_returned: bool) -> int:
        """Return when the neighbours are adjacent: a hello has answered a hello, and they have compared databases.

        When a carrier returns, both send a hello at once. These hellos cross, or the first is lost, so without
        `immediate_hello` the answer takes a whole interval. A router that starts also sends a hello at once.
        """
        hello, ports = ticks(self.hello), (2 * link, 2 * link + 1)
        started = [port for port in ports if plane.was_just_repaired(plane.owner[port])]
        if carrier_returned or len(started) == len(ports):
            decided = plane.now + ticks(self.carrier_delay) + (0 if self.immediate_hello else hello)
        elif started:
            decided = plane.now if self.immediate_hello else plane.next_packet(started[0], hello, HELLO)
        elif self.immediate_hello:
            decided = min(plane.next_packet(port, hello, HELLO) for port in ports)
        else:
            decided = plane.heard_both_ways(link, hello, HELLO)
        return decided + int(self.handshake_time(plane.routing_graph.delays[link]))

    def simulate(self, run: Run) -> None:
        from netfate.planes.routers import LinkStatePlane, Routers

        if run.observed_timers:  # The compiled loop has one phase for each port, for the whole run.
            plane = DetectingPlane(run, self, has_backups=self.has_backups)
            plane.play(Routers(plane, self, plane.takes_part))
        else:
            LinkStatePlane(run, self).play()
