"""What each server has to offer."""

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
    share: Share
    """Of all the servers."""
    has: Annotated[dict[Name, Annotated[Number, Field(ge=0)]], Field(min_length=1)]
    """How much of each resource."""


def _read_mix(given: Any) -> str | list[ServerType]:
    if isinstance(given, list):
        return TypeAdapter(Annotated[list[ServerType], Field(min_length=1)]).validate_python(given)
    if not isinstance(given, str) or given not in _MIXES:
        raise InputError(
            f"name a mix, or list types such as {{share: 20%, has: {{cpu: 64}}}}. {suggestion(given, _MIXES)}"
        )
    return given


class Capacities(Settings):
    """Servers of different sizes."""

    mix: Annotated[Any, read_by(_read_mix, Literal["google", "synthetic"], list[ServerType])] = None
    """The types of server: one of the paper's two mixes, or a list."""
    placement: Literal["balanced", "unbalanced"] | None = None
    """Whether the types alternate, as by default, or stand together with the largest first."""
    attributes: Annotated[list[Name], Field(min_length=1)] | None = None
    """In place of a mix: attributes in which the topology gives each server's resources."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.exactly_one("mix", "attributes")
        self.at_most_one("attributes", "placement")
        if isinstance(self.mix, list):
            if abs((total := sum(own.share for own in self.mix)) - 1) > 1e-3:
                raise InputError(f"the shares add up to {total:.4g}, and must add up to 1.", "mix")
            for place, own in enumerate(self.mix):
                if own.has.keys() != self.mix[0].has.keys():
                    raise InputError("give every type the same resources.", "mix", place, "has")
        return self

    def shares(self, network: Network) -> dict[str, Floats]:
        """For each resource, each node's share of it."""
        servers, shares = np.flatnonzero(network.is_server), dict[str, Floats]()
        for resource, amounts in (self._read(network) if self.attributes else self._placed(len(servers))).items():
            if not amounts.any():
                raise InputError(f"no server has any {resource}.")
            shares[resource] = np.zeros(network.node_count)
            shares[resource][servers] = amounts / amounts.sum()
        return shares

    def _placed(self, servers: int) -> dict[str, Floats]:
        if isinstance(self.mix, str):
            resources, rows = ["cpu", "memory"], _MIXES[self.mix]
        else:
            resources = list(self.mix[0].has)
            rows = [(own.share, *map(own.has.get, resources)) for own in self.mix]
        table = np.array(sorted(rows, key=lambda row: row[1:], reverse=True))
        counts = _apportioned(table[:, 0], servers)
        kind = np.repeat(np.arange(len(table)), counts)
        if self.placement != "unbalanced":
            kind = kind[np.argsort(np.concatenate([(np.arange(n) + 0.5) / max(n, 1) for n in counts]), kind="stable")]
        return dict(zip(resources, table[kind, 1:].T, strict=True))

    def _read(self, network: Network) -> dict[str, Floats]:
        found, servers = {}, np.flatnonzero(network.is_server).tolist()
        for place, key in enumerate(self.attributes or ()):
            with under("attributes", place):
                if key not in network.node_attributes:
                    raise InputError(f"no node has the attribute {key}. {suggestion(key, network.node_attributes)}")
                found[key] = np.array([_amount(network, key, node) for node in servers])
        return found


def _amount(network: Network, key: str, node: int) -> float:
    value = network.node_attributes[key][node]
    try:
        if not isinstance(value, bool) and 0 <= float(value) < np.inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    has = f"no {key}" if value is None else f"the {key} {value!r}"
    raise InputError(f"{network.names[node]} has {has}. Every server needs a number, 0 or more.")


def _apportioned(shares: Floats, total: int) -> Ints:
    """By largest remainder."""
    exact = shares / shares.sum() * total
    counts = exact.astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts
