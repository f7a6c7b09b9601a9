"""The time until a unit is first down, or a strike first hits, counted from time 0 of a timeline.

At time 0 the process is new, has run through a warmup, or is in its steady state. So it may be down already.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from netfate.arrays import Floats
from netfate.faults.distributions import Empirical, Exponential, Fixed
from netfate.faults.renewals import RenewalProcesses
from netfate.reliability.renewal import (
    Grid,
    Transform,
    has_closed_form,
    is_markovian,
    is_periodic,
    point_unavailability,
)

_GRID_NOISE = 1e-10
"""A probability from a grid that is this close to 1 is taken to be 1."""
_GRID_RATIO = 4
"""The grids for the times of strikes end at the powers of this, in seconds."""


class Start(NamedTuple):
    """The past of the renewal processes at time 0."""

    steady: bool
    warmup: float
    """The time since everything was new, in seconds. It changes nothing in the steady state."""

    @property
    def is_new(self) -> bool:
        return not (self.steady or self.warmup)


class FirstFailure:
    """The distribution of the first instant from time 0 on at which one renewal process is down."""

    def __init__(self, renewals: RenewalProcesses, start: Start) -> None:
        self._lifetime, self._repair, self._start = renewals.lifetime, renewals.repair, start
        self._cycle = self._lifetime.expectation + (self._repair.expectation if self._repair else math.inf)
        self._later_hits: dict[tuple[int, float], Floats] = {}
        self._strike_transforms: dict[int, tuple[Grid, Transform, Transform]] = {}

    @property
    def is_exact(self) -> bool:
        """Whether `probability` has a closed form."""
        return self._start.steady or self._start.is_new or has_closed_form(self._lifetime, self._repair)

    @cached_property
    def down_at_start(self) -> float:
        """The probability that the process is down at time 0."""
        if self._start.steady and self._repair:
            return self._repair.expectation / self._cycle
        return point_unavailability(self._lifetime, self._repair, self._start.warmup)

    @property
    def breakpoints(self) -> list[float]:
        """The times at which `probability` is known to jump or have a kink."""
        return [corner - self._known_age for corner in self._lifetime.breakpoints if corner > self._known_age]

    @property
    def _known_age(self) -> float:
        """The age at time 0 of a unit that has never failed, or of any unit if the cycles are all alike."""
        if self._start.steady:
            return 0
        return self._start.warmup % self._cycle if is_periodic(self._lifetime, self._repair) else self._start.warmup

    def probability(self, time: float) -> float:
        """Return the probability that the process is down at some instant from 0 to `time` seconds."""
        lifetime, down = self._lifetime, self.down_at_start
        if math.isinf(time):
            return 1.0
        if self._start.steady:
            return min(down + float(lifetime.limited_mean(np.array(time))) / self._cycle, 1.0)
        if self._start.is_new or self._repair is None or is_periodic(lifetime, self._repair):
            return float(lifetime.cdf(np.array(self._known_age + time)))
        if isinstance(lifetime, Exponential):
            return down + (1 - down) * float(lifetime.cdf(np.array(time)))
        lasting = self._lasting(time) / max(self._lasting(0), np.finfo(float).tiny)
        return 1.0 if lasting < _GRID_NOISE else down + (1 - down) * max(1 - lasting, 0)

    def _lasting(self, time: float) -> float:
        """Return the probability of being up from the end of the warmup until `time`, by the age of the last repair."""
        ages, repair_density = self._repairs_in_warmup
        never_failed = 1 - self._lifetime.cdf(np.array(self._start.warmup + time))
        return float(never_failed - repair_density @ np.diff(self._lifetime.limited_mean(ages + time)))

    @cached_property
    def _repairs_in_warmup(self) -> tuple[Floats, Floats]:
        """The falling ages at time 0 that bound the cells of a grid, and the repairs a second that end in each cell."""
        assert self._repair is not None
        grid = Grid(self._start.warmup)
        cycles = grid.transform(self._lifetime) * grid.transform(self._repair)
        bounds = np.append(0, grid.cell_ends)
        return np.maximum(self._start.warmup - bounds, 0), grid.masses(cycles / (1 - cycles)) / np.diff(bounds)

    @property
    def hits_are_exact(self) -> bool:
        """Whether `hit_probabilities` has a closed form."""
        return is_markovian(self._lifetime, self._repair)

    @property
    def hits_are_known(self) -> bool:
        """Whether `hit_probabilities` may be called. Its grid has no warmup, and would blur strikes at set times."""
        has_warmup = self._start.warmup > 0 and not self._start.steady
        return self.hits_are_exact or not (has_warmup or isinstance(self._lifetime, Fixed | Empirical))

    def hit_probabilities(self, time: float, chances: Floats) -> Floats:
        """Return the probability of a hit from 0 to `time` seconds, for each chance that one strike is a hit.

        The failures of the process are the strikes. It must have a repair, after which it waits for the next strike.
        """
        if math.isinf(time):
            return (chances > 0).astype(float)
        if self.hits_are_exact:
            return self._markovian_hits(time, chances)
        later = [self._hit_after_a_miss(time, chance) if time and 0 < chance < 1 else 0 for chance in chances.tolist()]
        hit = chances * self.probability(time) + later
        return np.where(hit > 1 - _GRID_NOISE, 1, hit)

    def _markovian_hits(self, time: float, chances: Floats) -> Floats:
        """Solve the Markov chain of waiting, repairing after a miss, and having hit. It has two rates of decay."""
        assert self._repair is not None
        strike_rate, repair_rate, down = (
            1 / self._lifetime.expectation,
            1 / self._repair.expectation,
            self.down_at_start,
        )
        gap = np.sqrt((strike_rate - repair_rate) ** 2 + 4 * strike_rate * repair_rate * (1 - chances))
        slow = 2 * strike_rate * repair_rate * chances / (strike_rate + repair_rate + gap)
        at_start, first_slope = down * chances, (1 - down) * strike_rate * chances
        transient = (first_slope - (1 - at_start) * slow) * np.exp(-slow * time) * time * special.exprel(-gap * time)
        return at_start - (1 - at_start) * np.expm1(-slow * time) + transient

    def _hit_after_a_miss(self, time: float, chance: float) -> float:
        """Return the probability that the first strike misses, and that a later one hits by this time."""
        power = math.ceil(math.log(time, _GRID_RATIO))
        if power not in self._strike_transforms:
            self._strike_transforms[power] = self._transforms_up_to(float(_GRID_RATIO) ** power)
        grid, second_strike, cycle = self._strike_transforms[power]
        if (power, chance) not in self._later_hits:
            hits = chance * (1 - chance) * second_strike / (1 - (1 - chance) * cycle)
            self._later_hits[power, chance] = np.cumsum(grid.masses(hits))
        return max(float(np.interp(time, grid.cell_ends, self._later_hits[power, chance])), 0)

    def _transforms_up_to(self, end: float) -> tuple[Grid, Transform, Transform]:
        """Return a grid, and the generating functions of the time of the second strike and of one cycle."""
        assert self._repair is not None
        grid = Grid(end)
        wait, repair = grid.transform(self._lifetime), grid.transform(self._repair)
        first_repaired = wait * repair
        if self._start.steady:
            rest_of_wait, rest_of_repair = (
                grid.transform_cumulative(distribution.limited_mean(grid.cell_ends) / self._cycle)
                for distribution in (self._lifetime, self._repair)
            )
            first_repaired = rest_of_wait * repair + rest_of_repair
        return grid, first_repaired * wait, wait * repair
