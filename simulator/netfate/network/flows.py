"""The pairs of nodes whose traffic is measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.errors import InputError, suggestion, under
from netfate.network.elements import Elements
from netfate.network.model import Network
from netfate.settings import AS_WRITTEN, Count, Pair, Settings, Whole, read_by, read_pair

MAX_FLOWS = 1_000_000
_WORDS = ("all", "demands", "none")


class Sample(Settings):
    """A random sample of all the pairs. It is drawn once and used in every run."""

    sample: Count
    """The number of pairs to draw."""
    seed: Whole = 1
    """The seed of the sample, which is independent of the scenario's seed."""


def _read_flows(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Sample.model_validate(value)
    if isinstance(value, list):
        pairs = []
        for index, pair in enumerate(value):
            with under(index):
                pairs.append(read_pair(pair))
        return pairs
    if not isinstance(value, str) or value.lower() not in _WORDS:
        raise InputError(f"give a list of pairs, {{sample: N}} or a word. {suggestion(value, _WORDS)}")
    return value.lower()


FlowChoice = Annotated[Any, read_by(_read_flows, Literal["all", "demands", "none"], list[Pair], Sample), AS_WRITTEN]


@dataclass(frozen=True)
class Flows:
    """The flows of a scenario. A flow covers both directions between two nodes."""

    ends: Ints
    """The two nodes of each flow, with shape (flows, 2)."""
    volume: Floats | None = None
    """The traffic of each flow, in the unit of the network's demands. It is None unless the flows are the demands."""

    def __len__(self) -> int:
        return len(self.ends)


def hosts_of(network: Network) -> Ints:
    """Return the nodes that traffic runs between: the servers, or all the nodes if there are no servers."""
    return np.flatnonzero(network.is_server) if network.is_server.any() else np.arange(network.node_count)


def choose_flows(elements: Elements, choice: FlowChoice) -> Flows:
    """Return the flows that the scenario's key `flows` asks for."""
    network = elements.network
    if choice == "none":
        return Flows(np.empty((0, 2), int))
    if choice == "demands":
        if not network.demands:
            raise InputError("this network comes without demands. List the flows, or leave the key out for all pairs.")
        return Flows(np.array(list(network.demands)), np.array(list(network.demands.values())))
    if isinstance(choice, list):
        return _listed_flows(elements, choice)
    hosts = hosts_of(network)
    pair_count = len(hosts) * (len(hosts) - 1) // 2
    count = choice.sample if isinstance(choice, Sample) else pair_count
    if count > pair_count:
        raise InputError(f"this network has only {pair_count:,} pairs to draw from.", "sample")
    if count > MAX_FLOWS:
        raise InputError(
            f"{count:,} flows are more than the limit of {MAX_FLOWS:,}. Write flows: {{sample: 1000}}, or flows: none."
        )
    if isinstance(choice, Sample):
        ranks = np.sort(np.random.default_rng(choice.seed).choice(pair_count, count, replace=False))
    else:
        ranks = np.arange(pair_count)
    # The pairs (a, b) with a < b are ranked row by row, as in the upper triangle of a matrix.
    row_starts = np.concatenate([[0], np.cumsum(np.arange(len(hosts) - 1, 0, -1))])
    a = np.searchsorted(row_starts, ranks, side="right") - 1
    b = a + 1 + ranks - row_starts[a]
    return Flows(np.stack([hosts[a], hosts[b]], axis=1))


def _listed_flows(elements: Elements, pairs: list[list[str]]) -> Flows:
    flows: dict[frozenset[str], list[int]] = {}
    for index, pair in enumerate(pairs):
        with under(index):
            if frozenset(pair) in flows:
                raise InputError(f"{pair[0]} and {pair[1]} are listed twice. A flow covers both directions.")
            flows[frozenset(pair)] = [elements.network.node(name) for name in pair]
    return Flows(np.array(list(flows.values()), int).reshape(-1, 2))
