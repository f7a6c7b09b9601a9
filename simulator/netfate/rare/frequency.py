"""How often an incident happens: the mean number in a run of times that the same causes are down together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netfate.rare.allocation import variants
from netfate.rare.history import Failure, ForcedStreams, History
from netfate.rare.patterns import Condition, Window
from netfate.rare.risks import pools_of, whole_run
from netfate.rare.sampler import Sampler
from netfate.runner.intervals import Estimate, mean_of
from netfate.runner.tally import Tally

_SAMPLES = 20
_FIRST_NUMBER = 2**60
"""The number of the first sample's streams. It is far from the numbers of all runs."""

_Combination = tuple[
    tuple[int, ...], tuple[int, ...], tuple[tuple[int, tuple[Condition, ...]], ...], tuple[Window, ...]
]
"""Processes, those of them that fail silently, the further conditions on each, and the windows."""


class Frequencies:
    """Estimates the frequencies of incidents, by forcing their causes into further histories. No plane is simulated."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler, self._processes = sampler, sampler.processes
        self._known: dict[_Combination, Estimate] = {}

    def of_incident(self, history: History, time: int) -> Estimate | None:
        """Return the frequency of the incident at a time of the run, in ticks, or None if it is only planned work.

        Its causes are the failures that begin or end then, and the other members of a cut set that they complete.
        """
        now = time + self._processes.faults.warmup

        def is_changing(failure: Failure) -> bool:
            return max(failure.start, self._processes.faults.warmup) == now or failure.end == now

        involved = [
            found
            for found in self._sampler.occurrences(history)
            if self._sampler.is_targeted(found.pattern)
            and all(failure.start <= now <= failure.end for failure in found.chain)
            and (any(map(is_changing, found.chain)) or now in found.window)
            and found.window[0] <= now <= found.window[1]
        ]
        if involved:
            pattern, _, chain, _ = max(involved, key=lambda found: (len(found.chain), found.ratio))
            conditions = {
                f.process: pool.conditions.get(f.process, ()) for pool, f in zip(pattern.pools, chain, strict=True)
            }
            return self._estimate(self._combination(history, chain, conditions, pattern.windows))
        if changing := [failure for failure in history.failures() if is_changing(failure) and failure.end >= now]:
            return self._estimate(self._combination(history, changing[:1], {}, whole_run(self._processes)))
        return None

    def _combination(
        self,
        history: History,
        chain: Sequence[Failure],
        conditions: dict[int, Sequence[Condition]],
        windows: tuple[Window, ...],
    ) -> _Combination:
        def is_silent(failure: Failure) -> bool:
            uniform = history.streams.one("silent", int(self._processes.keys[failure.process]), failure.number)
            return uniform < self._processes.silent_share(failure.process)

        members = tuple(sorted(failure.process for failure in chain))
        silent = tuple(sorted(failure.process for failure in chain if is_silent(failure)))
        return members, silent, tuple((process, tuple(conditions.get(process, ()))) for process in members), windows

    def _estimate(self, combination: _Combination) -> Estimate:
        if combination not in self._known:
            members, silent, conditions, windows = combination
            pools = pools_of(members, dict(conditions), self._processes, silent)
            patterns, shares = zip(*variants(pools, windows, self._processes), strict=True)
            patterns = tuple(replace(pattern, favours_long_overlaps=False) for pattern in patterns)
            tally, forcing = Tally(1), self._sampler.forcing
            for number in range(_FIRST_NUMBER, _FIRST_NUMBER + _SAMPLES):
                history, rng = (
                    History(self._processes, ForcedStreams(self._sampler.seed, number)),
                    self._sampler.rng(number),
                )
                index, count = rng.choice(len(patterns), p=np.divide(shares, sum(shares))), 0.0
                if forced := forcing.force(patterns[index], history, rng):
                    window, chain = forced
                    # Failures that begin in the same instant can be forced in any order, and must count once.
                    ratio = forcing.ratio_in_any_order(patterns[index], history, window, chain)
                    count = 1 / (ratio * shares[index] / sum(shares)) if ratio else 0.0
                tally.add(np.array([count]))
            sample = tally[0]
            self._known[combination] = Estimate(sample.mean) if sample.minimum == sample.maximum else mean_of(sample)
        return self._known[combination]
