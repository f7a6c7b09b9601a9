"""Slow, plain references for routing, forwarding and OSPF, which share no code with netfate. Times are microseconds."""

from collections import defaultdict
from itertools import pairwise

import networkx as nx
import simpy

HORIZON = 1000_000_000


class World:
    """A scripted scenario, with its routes and downtime computed from scratch by NetworkX.

    The time -1 means `before`.
    """

    def __init__(self, scenario):
        topology = scenario["topology"]
        self.flows = scenario["flows"]
        self.links = {link["name"]: link for link in topology["links"]}
        self.nodes = topology["switches"] + [server["name"] for server in topology["servers"]]
        self.relays = {*topology["switches"], *(s["name"] for s in topology["servers"] if s["forwards"])}
        self.events = [(-1 if e["at"] == "before" else int(e["at"][:-2]), e) for e in scenario["events"]]
        self.instants = sorted({0, *(max(time, 0) for time, _ in self.events)})

    def down(self, now):
        """Return the names of the elements that have failed, after all events up to this time."""
        down = set()
        for time, event in self.events:
            if time <= now:
                down ^= {event.get("fail") or event["repair"]}
        return down

    def working(self, now):
        """Return the names of the links that carry traffic at this time."""
        down = self.down(now)
        return {name for name, link in self.links.items() if not down & {name, *link["ends"]}}

    def links_of(self, node):
        return [name for name, link in self.links.items() if node in link["ends"]]

    def across(self, link, node):
        """Return the node at the other end of a link."""
        a, b = self.links[link]["ends"]
        return b if node == a else a

    def first_links(self, source, usable):
        """Return the first link of the cheapest path to each node that can be reached."""
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(self.nodes)
        for name in usable:
            for end in self.links[name]["ends"]:
                if end in self.relays or end == source:
                    graph.add_edge(end, self.across(name, end), name, weight=self.links[name]["cost"])
        paths = nx.single_source_dijkstra_path(graph, source)
        return {
            target: min(graph[source][path[1]], key=lambda name: self.links[name]["cost"])
            for target, path in paths.items()
            if target != source
        }

    def arrives(self, tables, working, source, target):
        """Return whether a packet that follows these tables gets from the source to the target."""
        node = source
        for _ in self.nodes:
            link = tables[node].get(target)
            if link not in working:
                return False
            node = self.across(link, node)
            if node == target:
                return True
            if node not in self.relays:
                return False
        return False

    def path(self, source, target, usable):
        """Return the links of the cheapest path, or None."""
        links = []
        while source != target:
            if (link := self.first_links(source, usable).get(target)) is None:
                return None
            links.append(link)
            source = self.across(link, source)
        return links

    def cost(self, source, target):
        """Return the cost of the cheapest path in the intact network."""
        links = self.path(source, target, self.links)
        return float("inf") if links is None else sum(self.links[link]["cost"] for link in links)

    def detour(self, node, link, target):
        """Return the path around the next node, or else around the link, as far as it differs from the usual routes."""
        for avoided in (self.links_of(self.across(link, node)), [link]):
            if whole := self.path(node, target, set(self.links) - set(avoided)):
                hop = node
                for length, step in enumerate(whole, 1):
                    hop = self.across(step, hop)
                    if self.path(hop, target, self.links) == whole[length:]:
                        return whole[:length]
        return None

    def alternate(self, node, link, target):
        """Return the link to the best loop-free alternate, by the inequalities of RFC 5286, as a list; or None."""

        def avoids(start, router):
            if router not in self.relays:
                return start != router
            return self.cost(start, target) < self.cost(start, router) + self.cost(router, target)

        choices = [
            (not avoids(peer, self.across(link, node)), self.links[other]["cost"] + self.cost(peer, target), other)
            for other in self.links_of(node)
            for peer in [self.across(other, node)]
            if other != link and (peer in self.relays or peer == target) and avoids(peer, node)
        ]
        return [min(choices)[2]] if choices else None

    def delivered_with(self, backup):
        """Return the flows that work in the end, if the initial routes stay and nodes use backups around dead links."""
        working = self.working(HORIZON)

        def arrives(node, target):
            for _ in self.nodes:
                if (link := self.first_links(node, self.links).get(target)) is None:
                    return False
                links = [link] if link in working else backup(node, link, target)
                if not links or not set(links) <= working:
                    return False
                for step in links:
                    node = self.across(step, node)
                if node == target:
                    return True
            return False

        return {(a, b) for a, b in self.flows if arrives(a, b) and arrives(b, a)}

    def time_when(self, condition):
        """Return the total time during which a condition holds."""
        return sum(end - start for start, end in pairwise([*self.instants, HORIZON]) if condition(start))

    def account(self, updates):
        """Return each flow's partition time, other downtime and outages, given (time, node, table) updates in order."""
        lost = {tuple(flow): [0, 0, 0] for flow in self.flows}
        tables, was_down = {}, set()
        instants = sorted({*self.instants, *(max(time, 0) for time, _, _ in updates if time < HORIZON)})
        for start, end in pairwise([*instants, HORIZON]):
            tables.update({node: table for time, node, table in updates if max(time, 0) == start})
            working = self.working(start)
            reach = {node: self.first_links(node, working) for node in self.nodes}
            for a, b in lost:
                if self.arrives(tables, working, a, b) and self.arrives(tables, working, b, a):
                    was_down.discard((a, b))
                    continue
                lost[a, b][b in reach[a]] += end - start
                lost[a, b][2] += (a, b) not in was_down
                was_down.add((a, b))
        return lost

    def fixed(self, delay):
        """Return the table updates of the fixed plane."""
        changes = [(-1, -1)] + [(time + delay, time) for time in self.instants]
        return [
            (when, node, self.first_links(node, self.working(seen))) for when, seen in changes for node in self.nodes
        ]


class LinkState:
    """OSPF with a SimPy process for every message and timer, and an LSDB and a Dijkstra search for every router.

    It is told when each port goes up or down, and computes the updates of the routers' tables.
    """

    FLOOD, HOLD, MAX_HOLD, TO_TABLE, RETRANSMIT = 1000, 50_000, 5_000_000, 7000, 5_000_000

    def __init__(self, world, up, port_events, spf_delay):
        self.world, self.up, self.spf_delay, self.env = world, up, spf_delay, simpy.Environment()
        self.routers = [n for n in world.nodes if n in world.relays or len(world.links_of(n)) != 1]
        initial = {node: (0, self.advertised(node)) for node in world.nodes}
        self.lsdbs = {router: dict(initial) for router in self.routers}
        self.sequence, self.pending, self.last, self.multiplier = 0, set(), {}, defaultdict(int)
        self.updates = []
        for node in world.nodes:
            if node not in self.routers:
                self.updates.append((-1, node, dict.fromkeys(world.nodes, world.links_of(node)[0])))
            else:
                self.updates.append((-1, node, {} if node in world.down(-1) else self.table(node)))
        self.env.process(self.feed(port_events))
        self.env.run(until=HORIZON)
        self.forget_at_crashes()

    @property
    def now(self):
        return int(self.env.now)

    def at(self, time, rank=0.0):
        """Wait until a time. Within a microsecond, ports change, then messages arrive oldest first, then SPFs run."""
        return self.env.timeout(max(time + rank - self.env.now, 0))

    def advertised(self, node):
        return {link for link in self.world.links_of(node) if self.up[link, node]}

    def adjacent(self, link):
        return all(end in self.routers and self.up[link, end] for end in self.world.links[link]["ends"])

    def feed(self, port_events):
        """Apply the port events: originate an LSA, and exchange LSDBs over a new adjacency."""
        for time, link, node, up in port_events:
            if time > self.env.now:
                yield self.at(time, 0.01)
            self.up[link, node] = up
            if node not in self.world.down(time):
                self.sequence += 1
                self.accept(node, node, (self.sequence, self.advertised(node)))
            if self.adjacent(link):
                for end in self.world.links[link]["ends"]:
                    for origin, lsa in self.lsdbs[end].items():
                        self.env.process(self.send(link, self.world.across(link, end), origin, lsa))

    def accept(self, router, origin, lsa):
        """Store an LSA, flood it, and schedule an SPF."""
        self.lsdbs[router][origin] = lsa
        for link in filter(self.adjacent, self.world.links_of(router)):
            self.env.process(self.send(link, self.world.across(link, router), origin, lsa))
        if router not in self.pending:
            self.pending.add(router)
            self.env.process(self.spf(router))

    def send(self, link, router, origin, lsa):
        """Send an LSA over a link, and retransmit it while the link is dead and the adjacency lasts."""
        wait = int(self.world.links[link]["delay"][:-2]) + self.FLOOD
        while True:
            yield self.at(self.now + wait, 0.1 + lsa[0] / 1000)
            if not self.adjacent(link) or lsa[0] <= self.lsdbs[router][origin][0]:
                return
            if link in self.world.working(self.now):
                return self.accept(router, origin, lsa)
            wait = self.RETRANSMIT

    def spf(self, router):
        hold_ends = self.last.get(router, -HORIZON) + min(self.HOLD * self.multiplier[router], self.MAX_HOLD)
        self.multiplier[router] = self.multiplier[router] + 1 if self.now < hold_ends else 1
        yield self.at(max(self.now + self.spf_delay, hold_ends), 0.9)
        self.pending.remove(router)
        if router not in self.world.down(self.now):
            self.last[router] = self.now
            self.updates.append((self.now + self.TO_TABLE, router, self.table(router)))

    def table(self, router):
        lsdb = self.lsdbs[router]
        both_ways = [name for name, link in self.world.links.items() if all(name in lsdb[e][1] for e in link["ends"])]
        return self.world.first_links(router, both_ways)

    def forget_at_crashes(self):
        """Empty the table of each router that fails, and drop the updates that were on their way to it."""
        for time in self.world.instants:
            for router in (self.world.down(time) - self.world.down(time - 1)) & set(self.routers):
                self.updates = [u for u in self.updates if u[1] != router or not time <= u[0] < time + self.TO_TABLE]
                self.updates.append((time, router, {}))
