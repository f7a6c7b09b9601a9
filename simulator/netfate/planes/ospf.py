"""OSPF in one area, on point-to-point links.

Detection and adjacencies are SimPy processes. What an LSA sets off, from flooding to the update of each router's
table, is played by `kernels.linkstate` on the same clock.
"""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from netfate.errors import InputError
from netfate.kernels import linkstate
from netfate.network.model import Network
from netfate.planes.base import Run
from netfate.planes.fabric import Fabric
from netfate.planes.ports import MISSES, Detecting, DetectingPlane, Keepalive
from netfate.settings import Duration, Period, default
from netfate.units import DURATION, ticks

RETRANSMIT = 5
"""Seconds until an LSA that got lost is sent again: RxmtInterval in RFC 2328."""
MOST_ROUTERS = 10_000
MOST_DATABASE_ENTRIES = 1_000_000_000
_EXCHANGE_TRIPS = 4
"""One-way trips in which new neighbours describe their databases to each other."""


class Ospf(Detecting):
    """Every router floods what it sees of its links, and computes its own table from what it has heard."""

    kind: Literal["ospf"]
    hello: Period = default("10s")
    dead: Period | None = None
    """Silence after which a neighbour is given up; by default four hellos."""
    flood_time: Duration = default("1ms")
    """What a router takes to pass an LSA on, on top of the link's delay."""
    spf_delay: Duration = default("0s")
    """From the first news after a quiet time until the SPF starts."""
    spf_hold: Duration = default("50ms")
    """The least time between two SPFs. It grows by this much each time that news arrives within it."""
    spf_max_hold: Duration = default("5s")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.dead_interval <= self.hello:
            raise InputError(f"dead must be longer than hello, which is {DURATION.write(self.hello)}.", "dead")
        if self.bfd and MISSES * self.bfd >= self.dead_interval:
            raise InputError("three missed BFD packets must take less than the dead interval.", "bfd")
        if self.spf_hold > self.spf_max_hold:
            raise InputError(
                f"this is more than spf_max_hold, which is {DURATION.write(self.spf_max_hold)}.", "spf_hold"
            )
        return self

    @property
    def dead_interval(self) -> float:
        return self.dead or 4 * self.hello

    @property
    def has_keepalives(self) -> bool:
        return True

    @property
    def recovery_time(self) -> float:
        return self.reaction_time + self.hello + self.spf_delay + self.spf_hold

    def for_network(self, network: Network) -> Self:
        return self.model_copy(update={"dead": self.dead_interval})

    def check(self, fabric: Fabric, silent_faults: bool) -> list[str]:
        routers, links = int((~fabric.network.is_stub).sum()), fabric.network.link_count
        if routers > MOST_ROUTERS or routers * links > MOST_DATABASE_ENTRIES:
            raise InputError(
                f"an OSPF area of {routers:,} routers and {links:,} links is past the limit of {MOST_ROUTERS:,} "
                f"routers and {MOST_DATABASE_ENTRIES:,} routers times links. Use kind: fixed."
            )
        return fabric.delay_warnings()

    def simulate(self, run: Run) -> None:
        OspfPlane(run, self).play()


class OspfPlane(DetectingPlane):
    def __init__(self, run: Run, settings: Ospf) -> None:
        self.hello = ticks(settings.hello)
        hellos = Keepalive(self.hello, ticks(settings.dead_interval))
        super().__init__(run, settings, Keepalive.every(settings.bfd) if settings.bfd else hellos)
        self.hop_time = self.fabric.delays + ticks(settings.flood_time)
        self.area = linkstate.Area.converged(
            self.routes,
            self.forwarding,
            linkstate.Timers(
                retransmit=ticks(RETRANSMIT),
                spf_delay=ticks(settings.spf_delay),
                spf_hold=ticks(settings.spf_hold),
                spf_max_hold=ticks(settings.spf_max_hold),
                spf_to_table=ticks(settings.compute_time + settings.install_time),
            ),
            is_router=self.takes_part,
            hop_time=self.hop_time,
            link_key=self.fabric.link_keys.astype(np.int64),
            working=self.working,
            port_up=self.port_up.reshape(-1, 2),
        )

    def port_changed(self, port: int, up: bool, cause: int) -> None:
        """The router floods a new LSA."""
        linkstate.set_port(self.area, port // 2, port % 2, up, self.now, cause)

    def back_in_use(self, link: int, carrier_returned: bool) -> int:
        """Neighbours are adjacent once a hello has answered a hello, and they have compared databases.

        When a carrier returns, both send a hello at once. These cross, so the answer is a whole interval away.
        """
        if carrier_returned:
            answered = self.now + self.carrier_delay + self.hello
        else:
            answered = max(self.next_packet(port, self.hello) for port in (2 * link, 2 * link + 1))
        return answered + _EXCHANGE_TRIPS * int(self.hop_time[link])

    def catch_up(self, until: int) -> None:
        linkstate.advance(self.area, until)
        super().catch_up(until)
