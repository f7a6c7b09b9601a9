"""The configuration of FRR's ospfd, isisd and bgpd for a plane.

Under a preset of FRR, a timer that has the preset's value is left out. So the replay tests the preset too.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar

from netfate.arrays import Ints
from netfate.network.model import Network
from netfate.planes.as_numbers import as_numbers
from netfate.planes.bgp import Bgp
from netfate.planes.detection import Routing
from netfate.planes.isis import Isis
from netfate.planes.ospf import Ospf
from netfate_emulation.testbed.linux import address, interface

PROFILES = {"frr": "traditional", "frr-datacenter": "datacenter"}
"""FRR's name for the defaults of each of its presets."""
_FIRST_AS = 64_512


def loopback_address(node: int) -> str:
    return address(2**23 + node)


def port_address(port: int) -> str:
    """Return a port's address, in its link's subnet of four."""
    return address(4 * (port // 2) + 1 + port % 2)


class Protocol(ABC):
    """What FRR is told of one routing protocol. `costs` has the cost of each port."""

    program: ClassVar[str]
    status_command: ClassVar[str]
    """The command whose answer `has_converged` reads."""

    def __init__(self, plane: Routing, network: Network, costs: Ints, ports: Callable[[int], list[int]]) -> None:
        self.plane, self.network, self.costs, self.ports = plane, network, costs, ports
        self._stock = type(plane)(kind=plane.kind, preset=plane.preset) if plane.preset in PROFILES else None

    @abstractmethod
    def configuration(self, node: int) -> Iterator[str]:
        """Yield the lines of a router's configuration."""

    @abstractmethod
    def drain_node(self, node: int, drained: bool) -> list[str]:
        """Return the lines that begin or end the drain of a router."""

    @abstractmethod
    def drain_port(self, port: int, drained: bool) -> list[str]:
        """Return the lines that begin or end the drain of a link, at one of its ends."""

    @abstractmethod
    def has_converged(self, status: str, neighbours: int, ports_in_reach: int) -> bool:
        """Return whether a router is settled, given its number of neighbours and of trunk ports in its reach."""

    def adjustments(self) -> Iterator[str]:
        yield from ()

    def is_trunk(self, port: int) -> bool:
        return not self.network.is_stub[self.network.ends[port // 2]].any()

    def _unless_stock(self, line: str, *keys: str) -> list[str]:
        """Return a line that sets these keys, or nothing if FRR has their values already."""
        is_stock = self._stock and all(getattr(self.plane, key) == getattr(self._stock, key) for key in keys)
        return [] if is_stock else [line]


class OspfProtocol(Protocol):
    program, status_command = "ospfd", "show ip ospf neighbor json"
    plane: Ospf
    _MAX_METRIC = 65_535

    def configuration(self, node: int) -> Iterator[str]:
        plane = self.plane
        yield from ("interface lo", "ip ospf area 0", "ip ospf passive", "exit")
        for port in self.ports(node):
            yield from (f"interface {interface(port)}", "ip ospf area 0", f"ip ospf cost {self.costs[port]}")
            if self.is_trunk(port):
                yield "ip ospf network point-to-point"
                yield from self._unless_stock(f"ip ospf hello-interval {plane.hello:.0f}", "hello")
                yield from self._unless_stock(f"ip ospf dead-interval {plane.dead_interval:.0f}", "dead_interval")
                yield from self._unless_stock(f"ip ospf retransmit-interval {plane.retransmit:.0f}", "retransmit")
                yield from ("ip ospf bfd", "ip ospf bfd profile links") if plane.bfd else ()
            else:
                yield "ip ospf passive"
            yield "exit"
        yield from ("router ospf", f"ospf router-id {loopback_address(node)}", "log-adjacency-changes detail")
        keys = "spf_delay", "spf_hold", "spf_max_hold"
        throttle = " ".join(f"{1000 * getattr(plane, key):.0f}" for key in keys)
        yield from self._unless_stock(f"timers throttle spf {throttle}", *keys)
        yield from self._unless_stock(f"timers lsa min-arrival {1000 * plane.lsa_arrival:.0f}", "lsa_arrival")
        yield from () if plane.ecmp else ("maximum-paths 1",)

    def drain_node(self, node: int, drained: bool) -> list[str]:
        return ["router ospf", _no_unless(drained, "max-metric router-lsa administrative")]

    def drain_port(self, port: int, drained: bool) -> list[str]:
        return [f"interface {interface(port)}", f"ip ospf cost {self._MAX_METRIC if drained else self.costs[port]}"]

    def has_converged(self, status: str, neighbours: int, ports_in_reach: int) -> bool:
        adjacencies = [entry for entries in json.loads(status).get("neighbors", {}).values() for entry in entries]
        waiting = (value for entry in adjacencies for key, value in entry.items() if "retransmi" in key.lower())
        return sum(entry["converged"] == "Full" for entry in adjacencies) == neighbours and not any(waiting)

    def adjustments(self) -> Iterator[str]:
        if not self.plane.lsa_arrival:
            yield "FRR's limit on how often an LSA is accepted is off, as lsa_arrival is 0s. The preset frr has it."


class IsisProtocol(Protocol):
    program, status_command = "isisd", "show isis database detail"
    plane: Isis
    _MAX_METRIC = 2**24 - 2

    def configuration(self, node: int) -> Iterator[str]:
        plane = self.plane
        yield from ("router isis 1", "is-type level-2-only", "log-adjacency-changes")
        yield from self._unless_stock(f"lsp-gen-interval {plane.lsp_hold:.0f}", "lsp_hold")
        if plane.spf_hold:
            yield from self._unless_stock(f"spf-interval {plane.spf_hold:.0f}", "spf_hold")
        else:  # The back-off of RFC 8405, with one delay for all its states.
            delays = " ".join(f"{state}-delay {1000 * plane.spf_delay:.0f}" for state in ("init", "short", "long"))
            yield f"spf-delay-ietf {delays} holddown 0 time-to-learn 0"
        yield f"net 49.0001.0000.0000.{node + 1:04x}.00"  # It starts the first hold time, so it follows the timers.
        yield from ("exit", "interface lo", "ip router isis 1", "isis passive", "exit")
        for port in self.ports(node):
            yield from (f"interface {interface(port)}", "ip router isis 1", f"isis metric {self.costs[port]}")
            if self.is_trunk(port):
                multiplier = plane.dead_interval / plane.hello
                yield "isis network point-to-point"
                yield from self._unless_stock(f"isis hello-interval {plane.hello:.0f}", "hello")
                yield from self._unless_stock(f"isis hello-multiplier {multiplier:.0f}", "hello", "dead_interval")
                yield from ("isis bfd", "isis bfd profile links") if plane.bfd else ()
            else:
                yield "isis passive"
            yield "exit"

    def drain_node(self, node: int, drained: bool) -> list[str]:
        return ["router isis 1", _no_unless(drained, "set-overload-bit")]

    def drain_port(self, port: int, drained: bool) -> list[str]:
        return [f"interface {interface(port)}", f"isis metric {self._MAX_METRIC if drained else self.costs[port]}"]

    def has_converged(self, status: str, neighbours: int, ports_in_reach: int) -> bool:
        return status.count("Extended Reachability") >= ports_in_reach and "Extended IP Reachability" in status


class BgpProtocol(Protocol):
    program, status_command = "bgpd", "show bgp ipv4 unicast summary json"
    plane: Bgp

    def __init__(self, plane: Bgp, network: Network, costs: Ints, ports: Callable[[int], list[int]]) -> None:
        super().__init__(plane, network, costs, ports)
        self._numbers = _FIRST_AS + as_numbers(plane.as_numbers, network)

    def configuration(self, node: int) -> Iterator[str]:
        plane, ports = self.plane, self.ports(node)
        yield from ("route-map drain permit 1", "set community graceful-shutdown additive", "exit")
        yield from ("bgp as-path access-list own permit ^$", self._router(node))
        yield from (
            f"bgp router-id {loopback_address(node)}",
            "bgp log-neighbor-changes",
            "no bgp ebgp-requires-policy",
        )
        yield from ("bgp bestpath compare-routerid", "bgp bestpath as-path multipath-relax")
        timers = f"timers bgp {plane.keepalive_interval:.0f} {plane.hold_time:.0f}"
        yield from self._unless_stock(timers, "keepalive_interval", "hold_time")
        yield from () if plane.coalesce_step else (f"coalesce-time {1000 * plane.coalesce_time:.0f}",)
        for port in filter(self.is_trunk, ports):
            peer, interval = f"neighbor {port_address(port ^ 1)}", plane.advertisement_interval
            yield f"{peer} remote-as {self._numbers[self.network.ends.ravel()[port ^ 1]]}"
            yield from self._unless_stock(f"{peer} timers connect {plane.connect_retry:.0f}", "connect_retry")
            yield from self._unless_stock(f"{peer} advertisement-interval {interval:.0f}", "advertisement_interval")
            yield from (f"{peer} bfd", f"{peer} bfd profile links") if plane.bfd else ()
        yield from ("address-family ipv4 unicast", f"network {loopback_address(node)}/32")
        for port in ports:
            if not self.is_trunk(port):
                yield f"network {address(4 * (port // 2))}/30"
            elif not self.network.forwards[node]:
                yield f"neighbor {port_address(port ^ 1)} filter-list own out"
        yield from () if plane.multipath else ("maximum-paths 1",)

    def drain_node(self, node: int, drained: bool) -> list[str]:
        return [self._router(node), _no_unless(drained, "bgp graceful-shutdown")]

    def drain_port(self, port: int, drained: bool) -> list[str]:
        line = _no_unless(drained, f"neighbor {port_address(port ^ 1)} route-map drain out")
        return [self._router(self.network.ends.ravel()[port]), "address-family ipv4 unicast", line]

    def has_converged(self, status: str, neighbours: int, ports_in_reach: int) -> bool:
        peers = json.loads(status).get("peers", {}).values()
        return sum(peer["state"] == "Established" and peer["pfxSnt"] > 0 for peer in peers) >= neighbours

    def adjustments(self) -> Iterator[str]:
        yield (
            "BGP needs no policy, shares the load over different neighbouring AS numbers, and breaks ties by router id "
            "and not by age (no ebgp-requires-policy, multipath-relax, compare-routerid)."
        )

    def _router(self, node: int) -> str:
        return f"router bgp {self._numbers[node]}"


PROTOCOLS: dict[str, type[Protocol]] = {"ospf": OspfProtocol, "isis": IsisProtocol, "bgp": BgpProtocol}


def _no_unless(wanted: bool, line: str) -> str:
    return line if wanted else f"no {line}"
