"""The survival metrics, computed from their definitions with NetworkX. This module shares no code with netfate."""

from itertools import combinations, permutations

import networkx as nx


class DataCentre:
    """An inline topology whose links have names. In each method, `down` has the names of the failed elements."""

    def __init__(self, topology):
        self.gateways, self.links = topology["gateways"], {link["name"]: link["ends"] for link in topology["links"]}
        self.servers = [server["name"] for server in topology["servers"]]
        self.relays = {*topology["switches"], *(server["name"] for server in topology["servers"] if server["forwards"])}

    def distances(self, start, down):
        """Return the number of links to each node that `start` reaches, through nodes that forward."""
        graph = nx.DiGraph()
        graph.add_node(start)
        for name, ends in self.links.items():
            if not {name, *ends} & set(down):
                graph.add_edges_from((a, b) for a, b in permutations(ends) if a == start or a in self.relays)
        return nx.single_source_shortest_path_length(graph, start)

    def accessible(self, down):
        return [server for server in self.servers if set(self.gateways) & set(self.distances(server, down))]

    def is_cut(self, down):
        return len(self.accessible(down)) < len(self.servers)

    def metrics(self, down):
        accessible = self.accessible(down)
        paths = [hops for a in accessible for b, hops in self.distances(a, down).items() if b in accessible and b != a]
        values = {
            "asr": len(accessible) / len(self.servers),
            "sc": len(paths) / (len(accessible) * (len(accessible) - 1)) if len(accessible) > 1 else 0,
            "all_accessible": int(len(accessible) == len(self.servers)),
        }
        return values | ({"path_length": sum(paths) / len(paths)} if paths else {})

    def critical_point(self, order):
        """Return the number of failures that first cuts a server off, or None."""
        return next((count for count in range(len(order) + 1) if self.is_cut(order[:count])), None)

    def min_cuts(self, elements):
        """Return the size and the number of the smallest cuts among these elements, or None."""
        for size in range(len(elements) + 1):
            if count := sum(map(self.is_cut, combinations(elements, size))):
                return size, count
        return None
