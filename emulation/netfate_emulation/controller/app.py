"""The OpenFlow app: routing by destination, with or without fast-failover groups.

The app learns of failures only from the switches. A packet on a detour carries the detour's tag in place of its
Ethernet destination. Every controller is connected to every switch, and sends heartbeats through it several times in
each `failover` period. A controller takes over when it has heard no controller of a better rank for that long.

A global port is numbered as in the simulator: 2 * link + end. OpenFlow numbers the ports of each switch from 1.
"""

import json
import math
import os
import socket
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, wraps
from importlib import import_module
from pathlib import Path
from typing import Any

FRAMEWORK = os.environ["NETFATE_FRAMEWORK"]
SETTINGS = json.loads(Path(os.environ["NETFATE_SETTINGS"]).read_text())
apps, events, handlers, hub, of, parser, base_event = (
    import_module(f"{FRAMEWORK}.{name}")
    for name in (
        *("base.app_manager", "controller.ofp_event", "controller.handler", "lib.hub"),
        *("ofproto.ofproto_v1_3", "ofproto.ofproto_v1_3_parser", "controller.event"),
    )
)
App: Any = getattr(apps, "RyuApp", None) or apps.OSKenApp
EventBase: Any = base_event.EventBase
PROTOCOL = import_module(f"{FRAMEWORK}.ofproto.ofproto_protocol").ProtocolDesc(of.OFP_VERSION)

LLDP, IPV4 = 0x88CC, 0x0800
Match = tuple[tuple[str, Any], ...]
UNTAGGED = "02:ff:00:00:00:00"
_LLDP_HEADER = bytes.fromhex("0180c200000e" + "02ff00000001" + "88cc")
_PAYLOAD = struct.Struct("!cB")
"""The payload of the app's LLDP frames: the kind of frame, and the rank of the controller that sent it."""
_HEARTBEAT, _PROBE = b"h", b"p"
_SINCE_LAST_ACK = struct.Struct("56xI")
"""The start of Linux's tcp_info, up to the milliseconds since the peer last acknowledged anything."""
_TICKS_PER_PERIOD = 10
_ROUTE_PRIORITY, _TAG_PRIORITY, _LLDP_PRIORITY = 1, 2, 3
_BACKUP_DELAY = 0.03
"""The seconds that the switches get for the new routes, before the backups of those routes are sent."""


def on(*event_and_states: Any) -> Callable[[Any], Any]:
    """Make a method the handler of an event. The app reads all waiting events before it acts on their news."""

    def decorate(handler: Any) -> Any:
        @wraps(handler)
        def handle(app: "Rerouting", event: Any) -> None:
            handler(app, event)
            if app.has_news and app.events.empty():
                app.has_news = False
                app.reroute()

        return handlers.set_ev_cls(*event_and_states)(handle)

    return decorate


class Tick(EventBase):  # type: ignore[misc]
    """The periodic event on which the app sends heartbeats and probes, and checks its time-outs."""


@dataclass
class Settled(EventBase):  # type: ignore[misc]
    """The event that it is time to install the backups of the routes around these links."""

    links_down: set[int]


@dataclass
class Switch:
    """What the app knows of one switch. `openflow.py` gives `ports`, `trunks` and `probe_host` by name."""

    datapath: Any
    ports: list[int]
    """The global ports of its links, in the order of their OpenFlow numbers."""
    trunks: list[int]
    """The global ports that lead to other switches."""
    probe_host: list[Any] | None
    """The address and the OpenFlow port of its probe host, if it has one."""
    rules: dict[str, Any] = field(default_factory=dict)
    tags: dict[str, Any] = field(default_factory=dict)
    groups: set[int] = field(default_factory=set)
    is_synchronised: bool = False
    """Whether `rules`, `tags` and `groups` are what the switch really has."""
    outbox: bytearray = field(default_factory=bytearray)

    def send(self, kind: Any, *arguments: Any, **keywords: Any) -> None:
        """Add a message to those that the next `flush` sends."""
        message = kind(self.datapath, *arguments, **keywords)
        self.datapath.set_xid(message)
        message.serialize()
        self.outbox += message.buf

    def set_flow(self, priority: int, match: Match, instructions: bytes | None) -> None:
        """Add or replace a forwarding rule, or delete it if `instructions` is None."""
        start = len(self.outbox)
        self.outbox += flow_mod(priority, match, instructions is None) + (instructions or b"")
        self.outbox[start + 2 : start + 4] = (len(self.outbox) - start).to_bytes(2, "big")

    @property
    def silence(self) -> float:
        """The seconds for which the switch has not even acknowledged a message."""
        try:
            info = self.datapath.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _SINCE_LAST_ACK.size)
        except OSError:
            return math.inf
        return float(_SINCE_LAST_ACK.unpack(info)[0]) / 1000

    def flush(self) -> None:
        """Send the messages in one write. As single packets, they would wait for TCP's window to open."""
        if self.outbox:
            self.datapath.send(bytes(self.outbox))
            self.outbox.clear()

    def send_lldp(self, kind: bytes, port: int) -> None:
        """Have the switch send a heartbeat or a probe out of an OpenFlow port."""
        frame = (_LLDP_HEADER + _PAYLOAD.pack(kind, SETTINGS["rank"])).ljust(60, b"\0")
        actions = [parser.OFPActionOutput(port, of.OFPCML_NO_BUFFER)]
        self.send(parser.OFPPacketOut, of.OFP_NO_BUFFER, of.OFPP_LOCAL, actions, frame)

    def probe_links(self) -> None:
        for port in self.trunks:
            self.send_lldp(_PROBE, self.ports.index(port) + 1)
        self.flush()


def out(port: int, destination: str | None = None) -> list[Any]:
    """Return the actions that send a packet out of a port, with a new Ethernet destination if one is given."""
    return [*([parser.OFPActionSetField(eth_dst=destination)] if destination else []), parser.OFPActionOutput(port)]


@cache
def flow_mod(priority: int, match: Match, deletes: bool) -> bytes:
    """Return a flow-mod message without instructions. The parts are kept, since the framework is slow to make them."""
    command = of.OFPFC_DELETE_STRICT if deletes else of.OFPFC_ADD
    fields = {"out_port": of.OFPP_ANY, "out_group": of.OFPG_ANY, "match": parser.OFPMatch(**dict(match))}
    message = parser.OFPFlowMod(PROTOCOL, command=command, priority=priority, **fields)
    message.serialize()
    return bytes(message.buf)


def applying(actions: list[Any]) -> bytes:
    """Return the instruction that applies these actions."""
    instruction = bytearray()
    parser.OFPInstructionActions(of.OFPIT_APPLY_ACTIONS, actions).serialize(instruction, 0)
    return bytes(instruction)


@cache
def hop(port: int | None = None, destination: str | None = None, group: int | None = None) -> bytes:
    """Return the instruction that lowers a packet's TTL, and sends it to a group or a port, even the one it came by."""
    onward = [parser.OFPActionGroup(group)] if port is None else out(port, destination)
    return applying([parser.OFPActionDecNwTtl(), parser.OFPActionSetField(in_port_nxm=0), *onward])


class Rerouting(App):  # type: ignore[misc]
    """The app. It asks the route server for new tables whenever its view of the links changes."""

    OFP_VERSIONS = (of.OFP_VERSION,)

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.switches: dict[int, Switch] = {}
        self.absent: set[int] = set()
        """The switches whose sessions have ended."""
        self.not_live: set[int] = set()
        """The global ports that were last reported as down, or that await the report of an absent switch."""
        self.probed = {port: time.monotonic() for switch in SETTINGS["switches"].values() for port in switch["trunks"]}
        """When each trunk last received an LLDP probe or reported its status."""
        self.better_heard = self.gathering_until = 0.0
        """When a controller with a better rank was last heard, and until when absent switches are waited for."""
        self.is_in_charge = self.has_news = False
        self.routed: set[int] | None = None
        self.group_of: dict[str, int] = {}
        self.next_probe = 0.0
        server = socket.socket(socket.AF_UNIX)
        server.connect(SETTINGS["routes"])
        self.routes = server.makefile("rwb")
        periods = [SETTINGS["failover"]] if SETTINGS["rivals"] else []
        if SETTINGS["lldp"]:
            periods.append(SETTINGS["lldp"])
        if periods:
            hub.spawn(self.keep_time, max(min(periods) / _TICKS_PER_PERIOD, 0.005))

    def keep_time(self, period: float) -> None:
        """Post a `Tick` in each period, so that all the work is done in the app's one event loop."""
        while True:
            until_probe = self.next_probe - time.monotonic()
            hub.sleep(until_probe if 0 < until_probe < period else period)
            self.send_event(self.name, Tick(), None)

    @on(events.EventOFPStateChange, [handlers.MAIN_DISPATCHER, handlers.DEAD_DISPATCHER])
    def connection_changed(self, event: Any) -> None:
        datapath = event.datapath
        if event.state == handlers.MAIN_DISPATCHER:
            self.admit(datapath.id - 1, datapath)
        elif self.switch_of(datapath):
            self.drop(datapath.id - 1)

    def drop(self, node: int) -> None:
        del self.switches[node]
        self.absent.add(node)

    def drop_silent_switches(self) -> None:
        """Drop the switches whose inactivity probe must have ended their session. They cannot say so without a path."""
        for node, switch in list(self.switches.items()) if SETTINGS["probe"] else ():
            if switch.silence > 2 * SETTINGS["probe"]:
                self.drop(node)

    def switch_of(self, datapath: Any) -> Switch | None:
        """Return the switch of a connection, unless a newer connection has replaced it."""
        switch = self.switches.get((datapath.id or 0) - 1)
        return switch if switch and switch.datapath is datapath else None

    def admit(self, node: int, datapath: Any) -> None:
        """Take a switch that has connected into the view. Switches that return together get their rules together."""
        if not self.switches:
            self.better_heard = time.monotonic()
        if not self.switches and not self.absent:
            self.probed = dict.fromkeys(self.probed, time.monotonic())
        self.drop_silent_switches()
        switch = self.switches[node] = Switch(datapath, **SETTINGS["switches"][str(node)])
        print("connected", node, flush=True)
        self.absent.discard(node)
        self.not_live.update(self.absent_ports())
        if self.absent and SETTINGS["gather"]:
            self.gathering_until = time.monotonic() + SETTINGS["gather"]
            hub.spawn(self.post_later, SETTINGS["gather"] + 0.001, Tick())
        if SETTINGS["lldp"] and self.is_in_charge:
            switch.probe_links()
        self.record_ports(switch, list(datapath.ports.values()))

    def absent_ports(self) -> list[int]:
        return [port for node in self.absent for port in SETTINGS["switches"][str(node)]["trunks"]]

    @on(events.EventOFPPortStatus, handlers.MAIN_DISPATCHER)
    def port_changed(self, event: Any) -> None:
        if switch := self.switch_of(event.msg.datapath):
            self.record_ports(switch, [event.msg.desc])

    @on(events.EventOFPPacketIn, handlers.MAIN_DISPATCHER)
    def lldp_arrived(self, event: Any) -> None:
        if (switch := self.switch_of(event.msg.datapath)) and event.msg.data.startswith(_LLDP_HEADER):
            kind, rank = _PAYLOAD.unpack_from(event.msg.data, len(_LLDP_HEADER))
            if kind == _PROBE:
                port = switch.ports[event.msg.match["in_port"] - 1]
                self.probed[port] = time.monotonic()
                self.has_news |= port // 2 in (self.routed or ())
            elif rank < SETTINGS["rank"]:
                self.better_heard = time.monotonic()

    @on(events.EventOFPErrorMsg, handlers.MAIN_DISPATCHER)
    def refused(self, event: Any) -> None:
        """Stop the app if a switch refuses a message, since a missing rule would make the measurement wrong."""
        if (event.msg.type, event.msg.code) != (of.OFPET_GROUP_MOD_FAILED, of.OFPGMFC_GROUP_EXISTS):
            print(
                f"switch {event.msg.datapath.id} refused a message: type {event.msg.type}, code {event.msg.code}",
                flush=True,
            )
            os._exit(1)

    @on(Tick)
    def tick(self, _: Any) -> None:
        probing = SETTINGS["lldp"] and time.monotonic() >= self.next_probe
        if probing:
            self.next_probe = max(self.next_probe + SETTINGS["lldp"], time.monotonic())
        for switch in self.switches.values():
            if SETTINGS["rivals"]:
                switch.send_lldp(_HEARTBEAT, of.OFPP_CONTROLLER)
            if probing and self.is_in_charge:
                switch.probe_links()
            switch.flush()
        self.has_news = True

    def record_ports(self, switch: Switch, descriptions: list[Any]) -> None:
        """Record whether each of the described ports is live."""
        for description in descriptions:
            if description.port_no <= len(switch.ports):
                port = switch.ports[description.port_no - 1]
                (self.not_live.discard if description.state & of.OFPPS_LIVE else self.not_live.add)(port)
                if port in self.probed:
                    self.probed[port] = time.monotonic()
        self.has_news = True

    def reroute(self) -> None:
        """Install new routes if the view has changed. Their backups follow, unless the view changes again first."""
        self.update_role()
        self.drop_silent_switches()
        links_down = self.links_down()
        if not (self.is_in_charge and self.switches) or (self.absent and time.monotonic() < self.gathering_until):
            return
        if links_down != self.routed or not all(switch.is_synchronised for switch in self.switches.values()):
            self.routed = links_down
            self.install(self.switches, protect=False)
            if SETTINGS["protect"]:
                hub.spawn(self.post_later, _BACKUP_DELAY, Settled(links_down))

    def post_later(self, seconds: float, event: Any) -> None:
        hub.sleep(seconds)
        self.send_event(self.name, event, None)

    @on(Settled)
    def protect(self, event: Settled) -> None:
        if event.links_down is self.routed:
            self.install(
                {node: switch for node, switch in self.switches.items() if switch.is_synchronised}, protect=True
            )

    def update_role(self) -> None:
        """Decide whether this controller is in charge. No link counts as dead for the probes that nobody sent."""
        now, was_in_charge = time.monotonic(), self.is_in_charge
        self.is_in_charge = not SETTINGS["rank"] or now - self.better_heard >= SETTINGS["failover"]
        if self.is_in_charge != was_in_charge:
            for switch in self.switches.values():
                switch.is_synchronised = False
            oldest = self.better_heard - (SETTINGS["lldp_timeout"] or 0)
            self.probed |= {port: now for port, heard in self.probed.items() if heard > oldest}

    def links_down(self) -> set[int]:
        """Return the links that are not to be used. One that leads to an absent switch stays so until it reports."""
        down, timeout = {port // 2 for port in self.not_live}, SETTINGS["lldp_timeout"]
        if timeout:
            oldest = time.monotonic() - timeout
            down.update(port // 2 for port, heard in self.probed.items() if heard < oldest)
        if self.is_in_charge:
            self.not_live.update(port for port in self.absent_ports() if port // 2 in down)
        return down

    def install(self, switches: dict[int, Switch], protect: bool) -> None:
        """Fetch the tables for the present view and send them to the switches, with their backups if `protect`."""
        self.routes.write(json.dumps({"down": list(self.routed or ()), "protect": protect}).encode() + b"\n")
        self.routes.flush()
        tables = json.loads(self.routes.readline())
        for node, switch in switches.items():
            if protect:
                self.set_tags(switch, tables[str(node)]["tags"])
                switch.flush()
        for node, switch in switches.items():
            self.set_rules(switch, tables[str(node)]["rules"], protect)
            switch.flush()

    def set_tags(self, switch: Switch, tags: dict[str, Any]) -> None:
        """Add the rules for new detour tags. A tag always means the same path, so old rules can stay."""
        for tag, (port, is_last) in tags.items():
            if tag not in switch.tags:
                match = ("eth_type", IPV4), ("eth_dst", tag)
                switch.set_flow(_TAG_PRIORITY, match, hop(port, UNTAGGED if is_last else None))
        switch.tags |= tags

    def set_rules(self, switch: Switch, rules: dict[str, Any], protect: bool) -> None:
        """Send the rules that differ from those which the switch has. A rule is [port, backup port, tag]."""
        if not switch.is_synchronised:
            switch.rules, switch.tags, switch.groups = dict.fromkeys(SETTINGS["macs"]), {}, set()
            to_controller = applying([parser.OFPActionOutput(of.OFPP_CONTROLLER, of.OFPCML_NO_BUFFER)])
            switch.set_flow(_LLDP_PRIORITY, (("eth_type", LLDP),), to_controller)
        if switch.probe_host:
            rules[switch.probe_host[0]] = [switch.probe_host[1], None, None]
        for destination in [*rules, *switch.rules.keys() - rules.keys()]:
            old, new = switch.rules.get(destination), rules.get(destination)
            if old and new and not protect and old[0] == new[0]:
                rules[destination] = old
            elif old != new or not switch.is_synchronised:
                instruction = self.instruction(switch, destination, *new) if new else None
                switch.set_flow(_ROUTE_PRIORITY, (("eth_type", IPV4), ("ipv4_dst", destination)), instruction)
        switch.rules, switch.is_synchronised = rules, True

    def instruction(self, switch: Switch, destination: str, port: int, backup: int | None, tag: str | None) -> bytes:
        """Return the instruction of a rule. If it has a backup port, first set up its fast-failover group."""
        is_last_hop = port > len(switch.ports) or switch.ports[port - 1] not in switch.trunks
        if backup is None:
            return hop(port, SETTINGS["macs"].get(destination) if is_last_hop else None)
        group = self.group_of.setdefault(destination, len(self.group_of) + 1)
        buckets = [
            parser.OFPBucket(0, watched, of.OFPG_ANY, out(watched, mark))
            for watched, mark in ((port, None), (backup, tag))
        ]
        if group not in switch.groups:  # it may have one from another controller
            switch.send(parser.OFPGroupMod, of.OFPGC_ADD, of.OFPGT_FF, group, buckets)
            switch.groups.add(group)
        switch.send(parser.OFPGroupMod, of.OFPGC_MODIFY, of.OFPGT_FF, group, buckets)
        return hop(group=group)
