"""The job that plays a batch of runs of a survival study."""

from functools import cache
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.kernels.hops import SEARCHES_PER_WORD, total_hops
from netfate.kernels.survival import ACCESSIBLE, CAPACITY, PAIRS, survive
from netfate.kernels.wiring import Wiring
from netfate.network.model import Network
from netfate.studies.survival.failure_process import FailureProcess, Failures, random_orders

_ELEMENTS_PER_BATCH, _MAX_BATCH_SIZE = 2**22, 256

CUT_TIME, CUT_FER = 0, 1
"""The columns of `Outcomes.first_cut`."""


class Outcomes(NamedTuple):
    """The outcomes of a batch of runs. Times are in the unit of the `FailureProcess`."""

    first_cut: Floats
    """The time at which a server is first cut off, which is infinite if none is, and the FER then: shape (runs, 2)."""
    losses: Floats
    """1 minus each of `asr`, `sc`, `all_accessible` and each resource's `rcr`: shape (runs, points, 3 + resources)."""
    failed: Ints
    """The number of counted elements that are down: shape (runs, points)."""
    time: Floats
    """The time of the latest failure: shape (runs, points)."""
    hops: Floats
    """The mean path length, or NaN if no path was measured: shape (runs, points)."""


def batch_size(network: Network, source_count: int) -> int:
    """Return the number of runs in a batch. It is smaller for a large network, and if many paths are measured."""
    elements = network.node_count + network.link_count
    passes = 1 + source_count // SEARCHES_PER_WORD
    return int(np.clip(_ELEMENTS_PER_BATCH // (elements * passes), 1, _MAX_BATCH_SIZE))


def has_certain_hops(network: Network, process: FailureProcess, source_count: int) -> Bools:
    """Return whether every run has the same mean path length, for each point."""
    return process.is_certain & (source_count >= network.is_server.sum())


class BatchJob:
    """A function from a range of runs to their `Outcomes`."""

    def __init__(self, network: Network, capacities: Floats, process: FailureProcess, source_count: int) -> None:
        """`capacities` has shape (nodes, resources). Paths are measured from `source_count` servers, which may be 0."""
        self._wiring, self._process, self._source_count = Wiring.of(network, capacities), process, source_count
        self._servers = np.flatnonzero(network.is_server).astype(np.int32)
        self._has_certain_hops = has_certain_hops(network, process, source_count)
        self._certain_hops = cache(self._hops_in_first_run)

    def __call__(self, runs: range) -> Outcomes:
        process, failures = self._process, self._process.failures(runs)
        critical, states = survive(self._wiring, failures.orders, failures.counts)
        # Column 0 is the first cut, and the other columns are the points.
        failed, time = process.progress(failures, np.column_stack([critical, failures.counts]))
        accessible = states[..., ACCESSIBLE]
        shares = (
            accessible / len(self._servers),
            states[..., PAIRS] / np.maximum(accessible * (accessible - 1), 1),
            accessible == len(self._servers),
            states[..., CAPACITY:].round(10).clip(0, 1),  # This removes the rounding errors of the sums.
        )
        first_cut = np.column_stack([time[:, 0], failed[:, 0] / len(process.counted)])
        return Outcomes(first_cut, 1 - np.dstack(shares), failed[:, 1:], time[:, 1:], self._hops(runs, failures))

    def _hops(self, runs: range, failures: Failures) -> Floats:
        hops = np.full(failures.counts.shape, np.nan)
        if not self._source_count:
            return hops
        for row, (order, counts) in enumerate(zip(failures.orders, failures.counts, strict=True)):
            candidates = random_orders(self._process.seed, "sources", runs[row : row + 1], self._servers)[0]
            for point, is_certain in enumerate(self._has_certain_hops):
                if is_certain:
                    hops[row, point] = self._certain_hops(point)
                else:
                    hops[row, point] = self._mean_hops(order[: counts[point]], candidates)
        return hops

    def _hops_in_first_run(self, point: int) -> float:
        failures = self._process.failures(range(1, 2))
        return self._mean_hops(failures.orders[0, : failures.counts[0, point]], self._servers)

    def _mean_hops(self, failed: Ints, candidates: Ints) -> float:
        hops, paths = total_hops(self._wiring, failed, candidates, self._source_count)
        return hops / paths if paths else np.nan
