"""The resources of the servers, such as CPU and memory."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, model_validator

from netfate.arrays import Floats, Ints
from netfate.errors import InputError, suggestion, under
from netfate.network.model import Network
from netfate.settings import Name, Number, Settings, Share, read_by

_MIXES = {  # share, CPU, memory: Tables 5 and 6 of Couto et al.
    "google": [(0.53, 0.5, 0.5), (0.31, 0.5, 0.25), (0.08, 0.5, 0.75), (0.07, 1, 1), (0.01, 0.25, 0.25)],
    "synthetic": [(1 / 6, 1, 1), (5 / 6, 0.2, 0.2)],
}


class ServerType(Settings):
    """One type of server in a mix."""

    share: Share
    """The share of all the servers that are of this type."""
    has: Annotated[dict[Name, Annotated[Number, Field(ge=0)]], Field(min_length=1)]
    """The amount of each resource that one such server has."""


def _read_mix(value: Any) -> str | list[ServerType]:
    if isinstance(value, list):
        return TypeAdapter(Annotated[list[ServerType], Field(min_length=1)]).validate_python(value)
    if not isinstance(value, str) or value not in _MIXES:
        raise InputError(
            f"name a mix, or list types such as {{share: 20%, has: {{cpu: 64}}}}. {suggestion(value, _MIXES)}"
        )
    return value


class Capacities(Settings):
    """The resources of each server, given by a `mix` of server types or by `attributes` of the topology."""

    mix: Annotated[Any, read_by(_read_mix, Literal["google", "synthetic"], list[ServerType])] = None
    """A list of server types, or the name of one of the two mixes of `cpu` and `memory` in Couto et al."""
    placement: Literal["balanced", "unbalanced"] | None = None
    """With `balanced`, the default, the types alternate along the list of servers. With `unbalanced`, the servers of
    one type are next to each other, with the largest type first."""
    attributes: Annotated[list[Name], Field(min_length=1)] | None = None
    """The names of the attributes in which the topology gives each server's resources as numbers."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.exactly_one("mix", "attributes")
        self.at_most_one("attributes", "placement")
        if isinstance(self.mix, list):
            if abs((total := sum(server_type.share for server_type in self.mix)) - 1) > 1e-3:
                raise InputError(f"the shares add up to {total:.4g}, and must add up to 1.", "mix")
            for index, server_type in enumerate(self.mix):
                if server_type.has.keys() != self.mix[0].has.keys():
                    raise InputError("give every type the same resources.", "mix", index, "has")
        return self

    def shares(self, network: Network) -> dict[str, Floats]:
        """Return each node's share of each resource, with shape (nodes,), by the name of the resource."""
        servers, shares = np.flatnonzero(network.is_server), dict[str, Floats]()
        by_resource = self._from_attributes(network) if self.attributes else self._from_mix(len(servers))
        for resource, amounts in by_resource.items():
            if not amounts.any():
                raise InputError(f"no server has any {resource}.")
            shares[resource] = np.zeros(network.node_count)
            shares[resource][servers] = amounts / amounts.sum()
        return shares

    def _from_mix(self, servers: int) -> dict[str, Floats]:
        """Give each server a type of the mix, and return the servers' amounts of each resource."""
        if isinstance(self.mix, str):
            resources, rows = ["cpu", "memory"], _MIXES[self.mix]
        else:
            resources = list(self.mix[0].has)
            rows = [(server_type.share, *map(server_type.has.get, resources)) for server_type in self.mix]
        table = np.array(sorted(rows, key=lambda row: row[1:], reverse=True))
        shares, amounts = table[:, 0], table[:, 1:]
        counts = _apportioned(shares, servers)
        type_of = np.repeat(np.arange(len(table)), counts)
        if self.placement != "unbalanced":
            # Spread the servers of each type evenly from 0 to 1, and merge the types by these positions.
            positions = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in counts])
            type_of = type_of[np.argsort(positions, kind="stable")]
        return dict(zip(resources, amounts[type_of].T, strict=True))

    def _from_attributes(self, network: Network) -> dict[str, Floats]:
        """Return the servers' amounts of each resource, as the topology gives them."""
        amounts, servers = {}, np.flatnonzero(network.is_server).tolist()
        for index, key in enumerate(self.attributes or ()):
            with under("attributes", index):
                if key not in network.node_attributes:
                    raise InputError(f"no node has the attribute {key}. {suggestion(key, network.node_attributes)}")
                amounts[key] = np.array([_amount(network, key, node) for node in servers])
        return amounts


def _amount(network: Network, key: str, node: int) -> float:
    """Return an attribute of a server, and refuse anything but a finite number of 0 or more."""
    value = network.node_attributes[key][node]
    try:
        if not isinstance(value, bool) and 0 <= float(value) < np.inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    has = f"no {key}" if value is None else f"the {key} {value!r}"
    raise InputError(f"{network.names[node]} has {has}. Every server needs a number, 0 or more.")


def _apportioned(shares: Floats, total: int) -> Ints:
    """Divide a total into whole numbers in proportion to the shares, by the largest remainder method."""
    exact = shares / shares.sum() * total
    counts = exact.astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts
