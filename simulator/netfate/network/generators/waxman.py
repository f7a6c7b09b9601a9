"""Waxman graphs in the unit square, drawn in memory that grows with the links and not with the pairs."""

import math
from collections.abc import Iterator
from random import Random

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.network.generators.twister import as_numpy

_MAX_FOR_ALL_PAIRS = 4500
"""Up to this many nodes, each pair gets a random number. A stream then gives the graph of NetworkX's `waxman_graph`."""
_NODES_PER_CELL = 16
_MAX_BATCH = 2**18


def expected_links(nodes: int, alpha: float, beta: float) -> int:
    """Return the mean number of links, if the greatest distance is the square's diagonal."""
    edges = np.append(0, np.geomspace(min(alpha, 1) / 100, 1, 200))
    offsets = (edges[:-1] + edges[1:]) / 2
    weights = -np.diff((1 - edges) ** 2)  # The distance between two uniform numbers has the density 2 (1 - x).
    with np.errstate(over="ignore"):
        mean = float(weights @ np.exp(-np.hypot(offsets[:, None], offsets) / (alpha * math.sqrt(2))) @ weights)
    return round(min(math.comb(nodes, 2), 10**36) * beta * mean)


def waxman_graph(nodes: int, alpha: float, beta: float, stream: Random) -> tuple[Floats, Ints]:
    """Return the positions, of shape (nodes, 2), and the links as sorted rows of two nodes, the lower first."""
    with as_numpy(stream) as twister, np.errstate(over="ignore", divide="ignore"):
        rng = np.random.Generator(twister)
        positions = rng.random((nodes, 2))
        draw = _try_all_pairs if nodes <= _MAX_FOR_ALL_PAIRS else _try_by_cells
        batches = draw(positions[:, 0] + 1j * positions[:, 1], alpha * _diameter(positions), beta, rng)
        keys = np.sort(np.concatenate([np.empty(0, np.int64), *batches]))
    return positions, np.stack(np.divmod(keys, nodes), axis=1)


def _diameter(positions: Floats) -> float:
    from scipy.spatial import ConvexHull
    from scipy.spatial.distance import pdist

    return float(pdist(positions[ConvexHull(positions).vertices] if len(positions) > 100 else positions).max())


def _try_all_pairs(points: np.ndarray, scale: float, beta: float, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield the keys `a * nodes + b` of the links. The points are complex numbers."""
    for a in range(len(points) - 1):
        chances = beta * np.exp(-np.abs(points[a + 1 :] - points[a]) / scale)
        yield a * len(points) + a + 1 + np.flatnonzero(rng.random(len(chances)) < chances)


def _try_by_cells(points: np.ndarray, scale: float, beta: float, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield keys with the same distribution as `_try_all_pairs`, in a time that grows with the links.

    The square is cut into cells. All pairs of cells with the same offset share a bound on the chance of a link. Pairs
    of nodes are chosen with that bound, by skipping the others, and are then thinned to their own chance.
    """
    side = max(int(min(1 / scale, math.sqrt(len(points) / _NODES_PER_CELL))), 1)
    cells = _nodes_by_cell(points, side)
    places = cells.shape[2]
    for right in range(side):
        for up in range(1 - side if right else 0, side):
            bound = beta * math.exp(-math.hypot(max(right - 1, 0), max(abs(up) - 1, 0)) / side / scale)
            shape = side - right, side - abs(up), places, places
            for chosen in _successes(math.prod(shape), bound, rng):
                x, y, first, second = np.unravel_index(chosen, shape)
                y = y + max(-up, 0)
                a, b = cells[x, y, first], cells[x + right, y + up, second]
                is_pair = (a >= 0) & (b >= 0) & ((a < b) | bool(right or up))
                a, b = a[is_pair], b[is_pair]
                is_link = bound * rng.random(len(a)) < beta * np.exp(-np.abs(points[a] - points[b]) / scale)
                yield (np.minimum(a, b) * len(points) + np.maximum(a, b))[is_link]


def _nodes_by_cell(points: np.ndarray, side: int) -> Ints:
    """Return the nodes in each cell, of shape (side, side, places). An empty place has -1."""
    cell = (points.real * side).astype(np.int64) * side + (points.imag * side).astype(np.int64)
    order, counts = np.argsort(cell, kind="stable"), np.bincount(cell, minlength=side * side)
    cells = np.full((side * side, counts.max()), -1)
    cells[np.arange(counts.max()) < counts[:, None]] = order
    return cells.reshape(side, side, -1)


def _successes(trials: int, chance: float, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield the numbers of the Bernoulli trials that succeed, in batches. The gaps between them are geometric."""
    last, rate = -1.0, -np.log1p(-chance)
    while chance and last < trials:
        size = min(int((trials - last) * chance) + 16, _MAX_BATCH)
        numbers = last + np.cumsum(np.floor(rng.standard_exponential(size) / rate) + 1)
        last = numbers[-1]
        if numbers[0] < trials:
            yield numbers[numbers < trials].astype(np.int64)
