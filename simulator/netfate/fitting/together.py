"""Elements that fail together more often than chance explains."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from netfate.faults.log import Spans

_LARGEST_BURST = 300


class Group(NamedTuple):
    members: list[str]
    strikes: int
    """How often two or more of them failed together."""
    hit: float
    repair: float


def groups_in(outages: Mapping[str, Spans], span: float, window: float) -> Iterator[Group]:
    """Two belong together if they did so at least twice, and that is significant at 5% over all pairs."""
    import networkx

    bursts: list[dict[str, float]] = []
    opened = -math.inf
    for start, name, end in sorted(
        (start, name, end) for name, own in outages.items() for start, end in own if start >= 0
    ):
        if start > opened + window:
            bursts.append({})
            opened = start
        bursts[-1][name] = min(end, span) - start
    pairs = Counter(pair for own in bursts if len(own) <= _LARGEST_BURST for pair in combinations(sorted(own), 2))
    counts = Counter(name for own in bursts for name in own)
    # Were all elements alike, so large a share of all pairs of failures would fall in one burst.
    chance = max(2 * window / span, pairs.total() / max(math.comb(counts.total(), 2), 1) * (len(counts) > 20))
    graph = networkx.Graph(
        [
            (a, b)
            for (a, b), seen in pairs.items()
            if seen > 1 and special.pdtrc(seen - 1, counts[a] * counts[b] * chance) * math.comb(len(counts), 2) < 0.05
        ]
    )
    for members in sorted(map(sorted, networkx.connected_components(graph))):
        shares = ([own[name] for name in members if name in own] for own in bursts)
        strikes = [own for own in shares if len(own) > 1]
        lengths = np.concatenate(strikes)
        yield Group(members, len(strikes), len(lengths) / len(strikes) / len(members), float(lengths.mean()))
