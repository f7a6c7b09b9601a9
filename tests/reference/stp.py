"""A reference for IEEE 802.1D-1998 that simulates every hello, and shares no code with netfate.

Times are microseconds.
"""

from collections import defaultdict

import simpy

from reference.link_state import HORIZON

SECOND = 1_000_000


class SpanningTree:
    """The bridges of one run, which log when their ports forward.

    They are told when ports go up or down, and the phase of each bridge's hellos. They start cold, long before time 0.
    """

    HELLO, MAX_AGE, FORWARD_DELAY, BPDU_TIME = 2 * SECOND, 20 * SECOND, 15 * SECOND, 1000

    def __init__(self, world, enabled, port_events, phases):
        self.world, self.enabled, self.phases = world, dict(enabled), phases
        self.env = simpy.Environment(-200 * SECOND)
        self.bridges = [node for node in world.nodes if node in world.relays]
        self.numbers = {(link, end): (n, side) for n, link in enumerate(world.links) for side, end in self.ends(link)}
        self.ports = {b: [(link, b) for link in world.links_of(b) if self.is_trunk(link)] for b in self.bridges}
        self.stored, self.state, self.timer = {}, defaultdict(str), defaultdict(int)
        self.path, self.root_port, self.log = {}, dict.fromkeys(self.bridges), []
        for bridge in self.bridges:
            self.select_roles(bridge)
            self.start_hellos(bridge, phases[bridge])
        self.env.process(self.feed(port_events))
        self.env.run(until=HORIZON)

    def ends(self, link):
        return enumerate(self.world.links[link]["ends"])

    def is_trunk(self, link):
        return all(end in self.bridges for _, end in self.ends(link))

    def restart_timer(self, key, wait, action):
        """Call `action` after `wait`, and cancel the earlier timer that has this key."""
        self.timer[key] += 1
        version = self.timer[key]
        self.env.timeout(wait).callbacks.append(lambda _: self.timer[key] == version and action())

    def start_hellos(self, bridge, phase):
        def hello():
            if self.root_port[bridge] is None:
                self.send_on_all_ports(bridge)
                self.restart_timer(("hello", bridge), self.HELLO, hello)

        self.restart_timer(("hello", bridge), (phase - self.env.now) % self.HELLO, hello)

    def feed(self, port_events):
        for time, link, bridge, up in port_events:
            if time > self.env.now:
                yield self.env.timeout(time - self.env.now)
            self.enabled[link, bridge] = up
            if self.is_trunk(link):
                self.set_state((link, bridge), "")
                self.forget((link, bridge))
            if bridge in self.bridges and bridge in self.world.down(time):
                self.start_hellos(bridge, self.phases[bridge])

    def designated_vector(self, port):
        return (*self.path[port[1]], self.bridges.index(port[1]), self.numbers[port])

    def forget(self, port):
        self.stored.pop(port, None)
        self.select_roles(port[1])

    def select_roles(self, bridge):
        """Choose a bridge's root port and designated ports, and block the others."""
        vectors = [((self.bridges.index(bridge), 0), None)]
        for port in self.ports[bridge]:
            if port in self.stored:
                (root, cost, *sender), _ = self.stored[port]
                vectors.append(((root, cost + self.world.links[port[0]]["cost"], *sender), port))
        was_root, (best, self.root_port[bridge]) = self.root_port[bridge] is None, min(vectors)
        self.path[bridge] = best[:2]
        for port in self.ports[bridge]:
            if (
                port != self.root_port[bridge]
                and port in self.stored
                and self.designated_vector(port) < self.stored[port][0]
            ):
                del self.stored[port]
            if not self.enabled[port] or (port in self.stored and port != self.root_port[bridge]):
                self.set_state(port, "")
            elif not self.state[port]:
                self.set_state(port, "listening")
        if self.root_port[bridge] is None and not was_root:
            self.start_hellos(bridge, self.env.now)

    def set_state(self, port, state):
        self.state[port] = state
        self.log.append((self.env.now, port, state == "forwarding"))
        following = {"listening": "learning", "learning": "forwarding"}.get(state)
        self.restart_timer(("state", port), self.FORWARD_DELAY, lambda: following and self.set_state(port, following))

    def send_on_all_ports(self, bridge):
        for port in self.ports[bridge]:
            self.send_bpdu(port)

    def send_bpdu(self, port):
        link, bridge = port
        root_port = self.root_port[bridge]
        age = self.env.now - self.stored[root_port][1] + SECOND + self.BPDU_TIME if root_port else 0
        if self.enabled[port] and port not in self.stored and age < self.MAX_AGE:
            vector, peer = self.designated_vector(port), (link, self.world.across(link, bridge))
            arrival = self.env.timeout(int(self.world.links[link]["delay"][:-2]) + self.BPDU_TIME)
            arrival.callbacks.append(lambda _: self.receive(peer, vector, age))

    def receive(self, port, vector, age):
        """Store and relay a BPDU, or answer it if it is worse than the stored one."""
        if not self.enabled[port] or port[0] not in self.world.working(max(self.env.now, -1)):
            return
        if vector > (self.stored[port][0] if port in self.stored else self.designated_vector(port)):
            return self.send_bpdu(port)
        self.stored[port] = vector, self.env.now - age
        self.restart_timer(("age", port), self.MAX_AGE - age, lambda: port in self.stored and self.forget(port))
        self.select_roles(port[1])
        if port == self.root_port[port[1]]:
            self.send_on_all_ports(port[1])
