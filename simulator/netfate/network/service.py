"""What must work: elements, connectivity, and combinations of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from netfate.errors import InputError, under
from netfate.network.elements import Elements
from netfate.network.selection import Selector, select
from netfate.settings import AS_WRITTEN, Count, Name, Settings, read_by, read_name


def _read_service(given: Any) -> "Block | str":
    if isinstance(given, list):
        raise InputError("say how these combine: {series: [...]}, {parallel: [...]} or {connected: [...]}.")
    return Block.model_validate(given) if isinstance(given, Mapping) else read_name(given)


Service = Annotated[Any, read_by(_read_service, Name, dict[str, Any]), AS_WRITTEN]
Parts = Annotated[list[Service], Field(min_length=1)]


class Block(Settings):
    """A service made of other services, or of nodes that must reach one another."""

    connected: Selector = None
    """`all`, or the nodes that must all reach one another."""
    series: Parts | None = None
    parallel: Parts | None = None
    at_least: Count | None = None
    of: Parts | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.exactly_one("connected", "series", "parallel", "at_least")
        if (self.at_least is None) != (self.of is None):
            raise InputError("at_least and of go together.")
        if self.at_least and self.of and self.at_least > len(self.of):
            raise InputError(f"at_least is {self.at_least}, but of lists only {len(self.of)}.", "at_least")
        return self


WholeService = Annotated[Any, read_by(_read_service, Name, Block), AS_WRITTEN]


@dataclass(frozen=True)
class Connected:
    """Every two of these nodes can reach each other."""

    nodes: tuple[int, ...]


@dataclass(frozen=True)
class AtLeast:
    """So many of the parts work."""

    count: int
    parts: tuple["Requirement", ...]


Requirement = int | Connected | AtLeast
"""A service with its names resolved. A number is an element that must be up."""


def resolve_service(elements: Elements, service: Block | str) -> Requirement:
    """The requirement that a service stands for. A component becomes itself in series with all that it needs."""
    if isinstance(service, str):
        return _with_needs(elements, elements.one(service))
    if service.connected is not None:
        with under("connected"):
            nodes = select(elements, "nodes" if service.connected == "all" else service.connected).tolist()
            for node in nodes:
                if node not in elements.nodes:
                    raise InputError(f"{elements.names[node]} is a {elements.kinds[node]}. Only nodes are connected.")
        return Connected(tuple(nodes)) if len(nodes) > 1 else nodes[0]
    key = "series" if service.series else "parallel" if service.parallel else "of"
    parts = []
    for place, part in enumerate(getattr(service, key)):
        with under(key, place):
            parts.append(resolve_service(elements, part))
    return AtLeast(service.at_least or (len(parts) if service.series else 1), tuple(parts))


def _with_needs(elements: Elements, element: int) -> Requirement:
    needed = {element}
    for component in reversed(elements.needs):
        if component in needed:
            needed.update(elements.needs[component])
    return AtLeast(len(needed), tuple(sorted(needed))) if len(needed) > 1 else element
