"""The exact means of a small survival study, by enumeration and quadrature. This module shares no code with netfate.

A clock rings once, and then takes some elements down. An outcome fixes what is down from the start, and what each clock
takes down. The order in which the clocks ring does not depend on the outcome.
"""

import math
from functools import cache
from itertools import combinations, product

import numpy as np

_QUANTILES = (np.arange(4000) + 0.5) / 4000


class Chances:
    def __init__(self, centre, counted, start, clocks):
        """`start` has independent choices, and `clocks` has a (cdf, quantile, choice) for each clock.

        A choice is a list of (probability, set of elements). No two clocks may ring at the same time.
        """
        self.counted, self._cdfs = counted, [cdf for cdf, _, _ in clocks]
        self._metrics = cache(lambda down: centre.metrics(down) | {"failed": len(down & counted)})
        everyone = range(len(clocks))
        self._sets = [frozenset(rung) for size in range(len(clocks) + 1) for rung in combinations(everyone, size)]
        self._outcomes = []
        """The probability of each outcome, and what is down in it after each set of clocks has rung."""
        for picks in product(*start, *(choice for _, _, choice in clocks)):
            at_start, taken = (
                frozenset().union(*(down for _, down in picks[: len(start)])),
                [down for _, down in picks[len(start) :]],
            )
            if probability := math.prod(chance for chance, _ in picks):
                after = {rung: at_start.union(*(taken[clock] for clock in rung)) for rung in self._sets}
                self._outcomes.append((probability, after))
        self._steps = []
        """A set of clocks, the set after the next has rung, and the probability and two moments of that step's time."""
        for clock, (_, quantile, _) in enumerate(clocks):
            times = quantile(_QUANTILES)
            for rung in (rung for rung in self._sets if clock not in rung):
                density = self._chance_of(rung, times, without=clock)
                self._steps.append((rung, rung | {clock}, [np.mean(density * times**power) for power in range(3)]))

    def _chance_of(self, rung, time, without=None):
        factors = (cdf(time) if n in rung else 1 - cdf(time) for n, cdf in enumerate(self._cdfs) if n != without)
        return math.prod(factors)

    def _mean(self, weighted):
        weighted = list(weighted)
        names = ("asr", "sc", "all_accessible", "failed")
        return {name: sum(weight * self._metrics(down)[name] for weight, down in weighted) for name in names}

    def at_time(self, time):
        chances = {rung: self._chance_of(rung, time) for rung in self._sets}
        return self._mean((p * chances[rung], after[rung]) for p, after in self._outcomes for rung in self._sets)

    def when_first(self, is_reached):
        """Return the means when the metrics first meet a condition, or at the end if they never do.

        `never` is the probability of that. `time` and `time squared` count only the other runs.
        """
        weighted, moments, never = [], np.zeros(3), 0
        for p, after in self._outcomes:
            reached = {rung: is_reached(self._metrics(down)) for rung, down in after.items()}
            if reached[self._sets[0]]:
                weighted.append((p, after[self._sets[0]]))
            elif not reached[self._sets[-1]]:
                weighted.append((p, after[self._sets[-1]]))
                never += p
            for before, rung, of_step in self._steps:
                if reached[rung] and not reached[before]:
                    weighted.append((p * of_step[0], after[rung]))
                    moments += p * np.array(of_step)
        return self._mean(weighted) | {"never": never, "time": moments[1], "time squared": moments[2]}
