"""Some runs of a survival study."""

from functools import cache
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.kernels.hops import total_hops
from netfate.kernels.survival import ACCESSIBLE, CAPACITY, PAIRS, survive
from netfate.kernels.wiring import Wiring
from netfate.network.model import Network
from netfate.studies.survival.decay import Decay, Failures, random_orders

_ELEMENTS_AT_ONCE, _MOST_RUNS = 2**22, 256


class Outcomes(NamedTuple):
    """A row for each run."""

    first_cut: Floats
    """When a server is first cut off, infinite if never, and the FER then."""
    losses: Floats
    """By point: 1 less the ASR, the SC, whether all are accessible, and the RCR of each resource."""
    failed: Ints
    time: Floats
    hops: Floats
    """By point: the mean path length, or NaN if there is no path."""


def batch_size(network: Network, sources: int) -> int:
    elements = network.node_count + network.link_count
    return int(np.clip(_ELEMENTS_AT_ONCE // (elements * (1 + sources // 64)), 1, _MOST_RUNS))


def certain_hops(network: Network, decay: Decay, sources: int) -> Bools:
    """The points at which every run has the same path lengths."""
    return decay.certain & (sources >= network.is_server.sum())


class Batches:
    def __init__(self, network: Network, capacities: Floats, decay: Decay, sources: int) -> None:
        """Paths are measured from so many servers, which may be none."""
        self._wiring, self._decay, self._sources = Wiring.of(network, capacities), decay, sources
        self._servers = np.flatnonzero(network.is_server).astype(np.int32)
        self._hops_are_certain = certain_hops(network, decay, sources)
        self._certain_hops = cache(self._hops_in_any_run)

    def __call__(self, runs: range) -> Outcomes:
        decay, failures = self._decay, self._decay.failures(runs)
        critical, states = survive(self._wiring, failures.orders, failures.counts)
        failed, time = decay.progress(failures, np.column_stack([critical, failures.counts]))
        accessible = states[..., ACCESSIBLE]
        shares = (
            accessible / len(self._servers),
            states[..., PAIRS] / np.maximum(accessible * (accessible - 1), 1),
            accessible == len(self._servers),
            states[..., CAPACITY:].round(10).clip(0, 1),
        )
        first_cut = np.column_stack([time[:, 0], failed[:, 0] / len(decay.counted)])
        return Outcomes(first_cut, 1 - np.dstack(shares), failed[:, 1:], time[:, 1:], self._hops(runs, failures))

    def _hops(self, runs: range, failures: Failures) -> Floats:
        hops = np.full(failures.counts.shape, np.nan)
        for row, (order, counts) in (
            enumerate(zip(failures.orders, failures.counts, strict=True)) if self._sources else ()
        ):
            sources = random_orders(self._decay.seed, "sources", runs[row : row + 1], self._servers)[0]
            for point, is_certain in enumerate(self._hops_are_certain):
                hops[row, point] = (
                    self._certain_hops(point) if is_certain else self._mean(order[: counts[point]], sources)
                )
        return hops

    def _hops_in_any_run(self, point: int) -> float:
        failures = self._decay.failures(range(1, 2))
        return self._mean(failures.orders[0, : failures.counts[0, point]], self._servers)

    def _mean(self, failed: Ints, sources: Ints) -> float:
        hops, paths = total_hops(self._wiring, failed, sources, self._sources)
        return hops / paths if paths else np.nan
