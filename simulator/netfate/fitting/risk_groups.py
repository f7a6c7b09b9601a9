"""The search of an outage log for elements that fail together more often than independent failures would explain."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from netfate.faults.logs.events import Spans

_Burst = dict[str, float]
"""Outages that start together: the length of each in seconds, by its element."""

_SIGNIFICANCE = 0.05
_MAX_BURST_SIZE = 300
"""The pairs of a larger burst are not counted, because there are too many."""
_MAX_FEW_ELEMENTS = 20
"""With more elements than this, the log itself is used to estimate how often unrelated failures coincide."""


class SuggestedGroup(NamedTuple):
    """Elements that seem to share a risk."""

    members: list[str]
    strikes: int
    """The number of times that two or more members failed together."""
    hit: float
    """The mean share of the members that failed in a strike."""
    mean_repair: float
    """The mean length of the members' outages in the strikes, in seconds."""


def suggest_risk_groups(outages: Mapping[str, Spans], span: float, window: float) -> Iterator[SuggestedGroup]:
    """Yield the connected components of the graph of correlated pairs. `span` and `window` are in seconds."""
    import networkx

    bursts = _bursts(outages, span, window)
    graph = networkx.Graph(_correlated_pairs(bursts, span, window))
    for members in sorted(map(sorted, networkx.connected_components(graph))):
        lengths_by_burst = ([burst[name] for name in members if name in burst] for burst in bursts)
        strikes = [lengths for lengths in lengths_by_burst if len(lengths) > 1]
        all_lengths = np.concatenate(strikes)
        hit = len(all_lengths) / len(strikes) / len(members)
        yield SuggestedGroup(members, len(strikes), hit, float(all_lengths.mean()))


def _bursts(outages: Mapping[str, Spans], span: float, window: float) -> list[_Burst]:
    """Divide the outages into bursts. A burst has the outages that start within `window` of its first outage."""
    in_order = sorted((start, name, end) for name, spans in outages.items() for start, end in spans if start >= 0)
    bursts: list[_Burst] = []
    burst_start = -math.inf
    for start, name, end in in_order:
        if start > burst_start + window:
            bursts.append({})
            burst_start = start
        bursts[-1][name] = min(end, span) - start
    return bursts


def _correlated_pairs(bursts: list[_Burst], span: float, window: float) -> list[tuple[str, str]]:
    """Return the pairs that share at least two bursts, and significantly more than independent elements would.

    The test is a one-sided Poisson test, with the Bonferroni correction for all pairs of elements.
    """
    shared_bursts = Counter(
        pair for burst in bursts if len(burst) <= _MAX_BURST_SIZE for pair in combinations(sorted(burst), 2)
    )
    failures = Counter(name for burst in bursts for name in burst)
    coincidence = 2 * window / span  # The probability that two unrelated failures fall in one burst.
    if len(failures) > _MAX_FEW_ELEMENTS:
        coincidence = max(coincidence, shared_bursts.total() / math.comb(failures.total(), 2))
    test_count = math.comb(len(failures), 2)
    return [
        (a, b)
        for (a, b), count in shared_bursts.items()
        if count > 1 and special.pdtrc(count - 1, failures[a] * failures[b] * coincidence) * test_count < _SIGNIFICANCE
    ]
