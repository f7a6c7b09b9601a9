"""IS-IS (ISO 10589), with the three-way handshake of RFC 5303. A drained router sets the overload bit."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from netfate.arrays import Ints
from netfate.kernels.area import OVERLOADED
from netfate.kernels.isisd import CSNP_INTERVAL, SECOND
from netfate.planes.link_state import ANSWER_TRIPS, LinkState
from netfate.settings import Duration, Flag, Period, default
from netfate.units import ticks

_TRIGGERED_HELLO = 0.0475
"""The mean seconds for which FRR's isisd delays a hello that an event has triggered."""


class Isis(LinkState):
    """Every router floods the state of its links in LSPs, and computes its table from its link-state database."""

    kind: Literal["isis"]
    hello: Period = default("3s")
    """The interval of hello packets."""
    hold: Period | None = None
    """The silence after which a neighbour is declared down. The default is ten hello intervals."""
    immediate_hello: Flag = True
    """Whether a router answers the first hello of a new neighbour at once, and not with its next periodic hello."""
    spf_hold: Duration = default("1s")
    """The minimum time between two SPF computations. The hold time grows whenever an SPF waits for it."""
    spf_max_hold: Duration = default("1s")
    """The limit to which the hold time can grow."""
    lsp_delay: Duration = default("0s")
    """The time from a change of a router's links, after a quiet period, until it originates its LSP."""
    lsp_hold: Duration = default("0s")
    """The minimum time between two LSPs of one router. It doubles while changes go on."""
    lsp_max_hold: Duration | None = None
    """The limit to which that time can grow. The default is `lsp_hold`."""
    variant: Literal["standard", "frr"] = "standard"
    """Whether the routers follow the standard, or have the peculiarities of FRR's isisd."""

    protocol: ClassVar[str] = "IS-IS"
    timeout_key: ClassVar[str] = "hold"
    usual_hellos: ClassVar[int] = 10
    update_keys: ClassVar[tuple[str, str, str]] = ("lsp_delay", "lsp_hold", "lsp_max_hold")
    drained_node_flag: ClassVar[int] = OVERLOADED
    misplaced: ClassVar[Mapping[str, str]] = {"dead": "IS-IS calls this timer hold."}

    @property
    def min_arrival(self) -> float:
        return 0.0

    @property
    def like_isisd(self) -> bool:
        return self.variant == "frr"

    @property
    def recovery_time(self) -> float:
        return super().recovery_time + self.like_isisd * (CSNP_INTERVAL + SECOND) / SECOND

    def handshake_time(self, delays: Ints) -> Ints:
        """IS-IS advertises an adjacency before the databases are exchanged."""
        return ANSWER_TRIPS * (delays + ticks(_TRIGGERED_HELLO if self.like_isisd else self.flood_time))
