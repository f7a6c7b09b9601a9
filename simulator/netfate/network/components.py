"""The `components` of a scenario, which may stand by themselves or be parts of nodes and links."""

from collections.abc import Mapping, Sequence
from typing import Self

from pydantic import model_validator

from netfate.errors import InputError, under
from netfate.network.elements import Component, Elements
from netfate.network.model import Network
from netfate.network.selection import Selector, select


class ComponentOrPart(Component):
    """Something that is no node and no link, such as a VM or a disk."""

    part_of: Selector = None
    """The node or link that is down while this is. For a selection, each gets its own, named as in `h1/cpu`."""

    @model_validator(mode="after")
    def _parts_stand_alone(self) -> Self:
        if self.part_of is not None and self.needs:
            raise InputError("a part needs nothing. For a shared cause of failure, write a risk group.", "needs")
        return self


def elements_of(network: Network, controllers: Sequence[str], given: Mapping[str, ComponentOrPart]) -> Elements:
    bare, components, wholes = Elements(network), dict[str, Component](), dict[str, int]()
    for name, component in given.items():
        own: Mapping[str, int | None] = {name: None}
        if component.part_of is not None:
            with under("components", name, "part_of"):
                chosen = select(bare, component.part_of).tolist()
            is_one = isinstance(component.part_of, str) and component.part_of in bare and len(chosen) == 1
            own = {name if is_one else f"{bare.names[whole]}/{name}": whole for whole in chosen}
        for full_name, whole in own.items():
            if full_name in components:
                raise InputError(f"two components are named {full_name}. Rename one.", "components", name)
            components[full_name] = component
            if whole is not None:
                wholes[full_name] = whole
    return Elements(network, controllers, components, wholes)
