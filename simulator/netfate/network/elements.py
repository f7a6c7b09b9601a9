"""Everything that can fail, under one numbering: nodes, then links, controllers and components."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import chain

import numpy as np

from netfate.arrays import Ints, Objects
from netfate.errors import InputError, listing, suggestion, under
from netfate.network.inline import Described
from netfate.network.model import Network
from netfate.settings import Name


class Component(Described):
    """A component that works while it is up and all the elements that it needs work."""

    kind: Name = "component"
    """The kind of component, such as `vm`, by which it can be selected."""
    needs: list[Name] = []  # noqa: RUF012
    """The elements without which this component does not work."""


class Elements:
    """The names, kinds and attributes of a scenario's elements.

    `nodes`, `links`, `controllers` and `components` are the ranges of element indices of these four classes.
    """

    def __init__(
        self,
        network: Network,
        controllers: Iterable[str] = (),
        components: Mapping[str, Component] | None = None,
        wholes: Mapping[str, int] | None = None,
    ) -> None:
        self.network = network
        self._controllers, self._components = list(dict.fromkeys(controllers)), dict(components or {})
        self.nodes = range(network.node_count)
        self.links = range(self.nodes.stop, self.nodes.stop + network.link_count)
        self.controllers = range(self.links.stop, self.links.stop + len(self._controllers))
        self.components = range(self.controllers.stop, self.controllers.stop + len(self._components))
        self._check_names()
        self.needs = self._read_needs()
        """For each component, the elements that it needs. A component comes after the components that it needs."""
        self.whole_of = {self.one(name): whole for name, whole in (wholes or {}).items()}
        """For each part, the node or link that fails with it."""

    def __len__(self) -> int:
        return self.components.stop

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each element."""
        return (*self.network.names, *self.network.link_names, *self._controllers, *self._components)

    @cached_property
    def kinds(self) -> Objects:
        """The kind of each element: switch, server, link, controller, or the `kind` of a component."""
        kinds = np.empty(len(self), object)
        kinds[self.nodes] = "switch"
        kinds[np.flatnonzero(self.network.is_server)] = "server"
        kinds[self.links.start : self.links.stop] = "link"
        kinds[self.controllers] = "controller"
        kinds[self.components] = [component.kind for component in self._components.values()]
        return kinds

    def attribute(self, key: str) -> Objects:
        """Return each element's value of an attribute, with None where an element does not have it."""
        if key == "kind":
            return self.kinds
        network = self.network
        of_components = [component.all_attributes() for component in self._components.values()]
        known = dict.fromkeys(chain(["kind"], network.node_attributes, network.link_attributes, *of_components))
        if key not in known:
            raise InputError(f"no element has the attribute {key}. {suggestion(key, known)}")
        values = np.full(len(self), None, object)
        values[: self.nodes.stop] = network.node_attributes.get(key)
        values[self.links.start : self.links.stop] = network.link_attributes.get(key)
        values[self.components] = [attributes.get(key) for attributes in of_components]
        return values

    def __contains__(self, name: str) -> bool:
        return name in self.network.node_numbers or name in self._lookup

    def named(self, name: str) -> Ints:
        """Return the elements that a name stands for: one element, or all the parallel links between two nodes."""
        if name in self.network.node_numbers:
            return np.array([self.network.node_numbers[name]])
        if name in self._lookup:
            return np.array(self._lookup[name])
        ends = name.split("--")
        if len(ends) == 2 and all(end in self.network.node_numbers for end in ends):
            links = (self.network.link_names[port // 2] for port in self.network.ports(self.network.node(ends[0])))
            raise InputError(f"no link joins {ends[0]} and {ends[1]}. {ends[0]} has: {listing(links) or 'none'}.")
        raise InputError(f"no element is named {name}. {suggestion(name, [*self.network.names, *self._lookup])}")

    def one(self, name: str) -> int:
        """Return the single element with this name, or raise `InputError`."""
        matches = self.named(name)
        if len(matches) > 1:
            raise InputError(
                f"{name} stands for parallel links. Name one: {listing(self.names[element] for element in matches)}."
            )
        return int(matches[0])

    @cached_property
    def _lookup(self) -> dict[str, list[int]]:
        """The elements other than nodes, under every spelling. An element's name wins over another's alias."""
        network, lookup = self.network, {}
        for text, links in network.bundles.items():
            a, b = (network.names[end] for end in network.ends[links[0]])
            for spelling in (f"{b}--{a}", text):
                lookup[spelling] = [self.links[link] for link in links]
                if len(links) > 1 or spelling in network.node_numbers:
                    lookup.update(
                        {f"{spelling}#{ordinal}": [self.links[link]] for ordinal, link in enumerate(links, 1)}
                    )
        return lookup | {self.names[element]: [element] for element in range(self.nodes.stop, len(self))}

    def _check_names(self) -> None:
        """Refuse a name that two elements share."""
        if not (self._controllers or self._components or "name" in self.network.link_attributes):
            return
        seen: dict[str, int] = {}
        for element, name in enumerate(self.names):
            if seen.setdefault(name, element) != element:
                key = "topology" if element in self.links else "planes" if element in self.controllers else "components"
                kinds = self.kinds[seen[name]], self.kinds[element]
                raise InputError(f"{name} names both a {kinds[0]} and a {kinds[1]}. Rename one.", key)

    def _read_needs(self) -> dict[int, list[int]]:
        """Resolve what each component needs, and sort the components topologically. Refuse a cycle."""
        needs: dict[int, list[int]] = {}
        for element, (name, component) in zip(self.components, self._components.items(), strict=True):
            needs[element] = []
            for index, needed in enumerate(component.needs):
                with under("components", name, "needs", index):
                    needs[element].append(self.one(needed))
        try:
            return {element: needs[element] for element in TopologicalSorter(needs).static_order() if element in needs}
        except CycleError as error:
            circle = [self.names[element] for element in reversed(error.args[1])]
            raise InputError(f"this goes in a circle: {' needs '.join(circle)}.", "components", circle[0]) from None
