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

MOST_FLOWS = 1_000_000
_WORDS = ("all", "demands", "none")


class Sample(Settings):
    """Some of all the pairs, drawn once and used in every run."""

    sample: Count
    seed: Whole = 1


def _read_flows(given: Any) -> Any:
    if isinstance(given, Mapping):
        return Sample.model_validate(given)
    if isinstance(given, list):
        pairs = []
        for place, pair in enumerate(given):
            with under(place):
                pairs.append(read_pair(pair))
        return pairs
    if not isinstance(given, str) or given.lower() not in _WORDS:
        raise InputError(f"give a list of pairs, {{sample: N}} or a word. {suggestion(given, _WORDS)}")
    return given.lower()


FlowChoice = Annotated[Any, read_by(_read_flows, Literal["all", "demands", "none"], list[Pair], Sample), AS_WRITTEN]


@dataclass(frozen=True)
class Flows:
    """One row of `ends` for each flow, and its traffic where that is known."""

    ends: Ints
    volume: Floats | None = None

    def __len__(self) -> int:
        return len(self.ends)


def hosts_of(network: Network) -> Ints:
    """The nodes that traffic runs between: the servers, or all nodes if there are none."""
    return np.flatnonzero(network.is_server) if network.is_server.any() else np.arange(network.node_count)


def choose_flows(elements: Elements, choice: FlowChoice) -> Flows:
    network = elements.network
    if choice == "none":
        return Flows(np.empty((0, 2), int))
    if choice == "demands":
        if not network.demands:
            raise InputError("this network comes without demands. List the flows, or leave the key out for all pairs.")
        return Flows(np.array(list(network.demands)), np.array(list(network.demands.values())))
    if isinstance(choice, list):
        return _listed(elements, choice)
    hosts = hosts_of(network)
    pairs = len(hosts) * (len(hosts) - 1) // 2
    count = choice.sample if isinstance(choice, Sample) else pairs
    if count > pairs:
        raise InputError(f"this network has only {pairs:,} pairs to draw from.", "sample")
    if count > MOST_FLOWS:
        raise InputError(
            f"{count:,} flows are more than the limit of {MOST_FLOWS:,}. Write flows: {{sample: 1000}}, or flows: none."
        )
    if isinstance(choice, Sample):
        ranks = np.sort(np.random.default_rng(choice.seed).choice(pairs, count, replace=False))
    else:
        ranks = np.arange(pairs)
    rank_of_first = np.concatenate([[0], np.cumsum(np.arange(len(hosts) - 1, 0, -1))])
    a = np.searchsorted(rank_of_first, ranks, side="right") - 1
    return Flows(np.stack([hosts[a], hosts[a + 1 + ranks - rank_of_first[a]]], axis=1))


def _listed(elements: Elements, pairs: list[list[str]]) -> Flows:
    flows: dict[frozenset[str], list[int]] = {}
    for place, pair in enumerate(pairs):
        with under(place):
            if frozenset(pair) in flows:
                raise InputError(f"{pair[0]} and {pair[1]} are listed twice. A flow covers both directions.")
            flows[frozenset(pair)] = [elements.network.node(name) for name in pair]
    return Flows(np.array(list(flows.values()), int).reshape(-1, 2))
