"""Finding the element that a log means by a host with a port, or by another form of a host's name."""

from collections import defaultdict
from functools import cached_property

from netfate.network.elements import Elements
from netfate.network.ports import port_key, split_port
from netfate.network.readers.link_tables.host_names import first_label


class NameFinder:
    def __init__(self, elements: Elements) -> None:
        self._elements, self._network = elements, elements.network

    def find(self, name: str) -> list[int]:
        """Return the one node that a host's name means, or the links at `host[port]`. The list is empty otherwise."""
        host, port = split_port(name) or (name, "")
        nodes = (
            [self._network.node(host)]
            if host in self._network.node_numbers
            else self._nodes.get(first_label(host).casefold(), [])
        )
        if len(nodes) != 1:
            return []
        known, named = sorted((self._network.names[nodes[0]].casefold(), host.casefold()), key=len)
        if not f"{named}.".startswith(f"{known}."):  # The two have different domains.
            return []
        return self._links.get((nodes[0], port_key(port)), []) if port else nodes

    @cached_property
    def _nodes(self) -> dict[str, list[int]]:
        nodes = defaultdict(list)
        for node, name in enumerate(self._network.names):
            nodes[first_label(name).casefold()].append(node)
        return nodes

    @cached_property
    def _links(self) -> dict[tuple[int, str], list[int]]:
        links = defaultdict(list)
        for side, key in enumerate(("from_port", "to_port")):
            for link, port in enumerate(self._network.link_attributes.get(key, ())):
                if port is not None:
                    links[int(self._network.ends[link, side]), port_key(str(port))].append(self._elements.links[link])
        return links
