"""The `components` of a scenario, which may stand by themselves or be parts of nodes and links."""

from collections.abc import Mapping, Sequence
from typing import Self

from pydantic import model_validator

from netfate.errors import InputError, under
from netfate.network.elements import Component, Elements
from netfate.network.model import Network
from netfate.network.selection import Selector, select


class ComponentOrPart(Component):
    """Something that can fail and is neither a node nor a link, such as a VM or a disk."""

    part_of: Selector = None
    """The node or link that is down while this part is down.

    For a selection, each selected element gets a separate part, with a name such as `h1/cpu`.
    """

    @model_validator(mode="after")
    def _parts_stand_alone(self) -> Self:
        if self.part_of is not None and self.needs:
            raise InputError("a part needs nothing. For a shared cause of failure, write a risk group.", "needs")
        return self


def elements_of(network: Network, controllers: Sequence[str], declared: Mapping[str, ComponentOrPart]) -> Elements:
    """Return all the elements of a scenario. A part of a selection becomes one component for each selected element."""
    nodes_and_links, components, wholes = Elements(network), dict[str, Component](), dict[str, int]()
    for name, component in declared.items():
        instances: Mapping[str, int | None] = {name: None}
        if (selector := component.part_of) is not None:
            with under("components", name, "part_of"):
                chosen = select(nodes_and_links, selector).tolist()
            names_one = isinstance(selector, str) and selector in nodes_and_links and len(chosen) == 1
            instances = {name if names_one else f"{nodes_and_links.names[whole]}/{name}": whole for whole in chosen}
        for full_name, whole in instances.items():
            if full_name in components:
                raise InputError(f"two components are named {full_name}. Rename one.", "components", name)
            components[full_name] = component
            if whole is not None:
                wholes[full_name] = whole
    return Elements(network, controllers, components, wholes)
