"""OSPF (RFC 2328). A drained router advertises its links with the maximum metric (RFC 6987)."""

from typing import ClassVar, Literal

from netfate.arrays import Ints
from netfate.kernels.area import MAX_METRIC
from netfate.planes.link_state import ANSWER_TRIPS, LinkState
from netfate.settings import Duration, Flag, Period, default
from netfate.units import ticks

_EXCHANGE_TRIPS = 4
"""The number of one-way trips in which new neighbours describe their databases to each other."""


class Ospf(LinkState):
    """Every router floods the state of its links in LSAs, and computes its table from its link-state database."""

    kind: Literal["ospf"]
    hello: Period = default("10s")
    """The interval of hello packets."""
    dead: Period | None = None
    """The silence after which a neighbour is declared down. The default is four hello intervals."""
    immediate_hello: Flag = False
    """Whether a router answers the first hello of a new neighbour at once, and not with its next periodic hello."""
    spf_hold: Duration = default("50ms")
    """The minimum time between two SPF computations. The hold time grows whenever an SPF waits for it."""
    spf_max_hold: Duration = default("5s")
    """The limit to which the hold time can grow."""
    lsa_delay: Duration = default("0s")
    """The time from a change of a router's links, after a quiet period, until it originates its LSA."""
    lsa_hold: Duration = default("0s")
    """The minimum time between two LSAs of one router, which is MinLSInterval. It doubles while changes go on."""
    lsa_max_hold: Duration | None = None
    """The limit to which that time can grow. The default is `lsa_hold`."""
    lsa_arrival: Duration = default("0s")
    """MinLSArrival: a router drops an LSA that comes sooner than this after the last one of the same origin."""

    protocol: ClassVar[str] = "OSPF"
    timeout_key: ClassVar[str] = "dead"
    usual_hellos: ClassVar[int] = 4
    update_keys: ClassVar[tuple[str, str, str]] = ("lsa_delay", "lsa_hold", "lsa_max_hold")
    drained_node_flag: ClassVar[int] = MAX_METRIC
    late_carrier: ClassVar[float] = 0.1

    @property
    def min_arrival(self) -> float:
        return self.lsa_arrival

    def handshake_time(self, delays: Ints) -> Ints:
        return (_EXCHANGE_TRIPS + ANSWER_TRIPS * self.immediate_hello) * (delays + ticks(self.flood_time))
