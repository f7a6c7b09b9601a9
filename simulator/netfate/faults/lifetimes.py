"""The time at which each element fails if nothing is ever repaired.

The random numbers are those of the first failures in the same run's timeline.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.faults.distributions import Distribution
from netfate.faults.groups import CommonCauseShock
from netfate.faults.model import FaultModel
from netfate.faults.rules import IndependentFailures
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE
from netfate.units import TICKS_PER_SECOND


class _IndependentLifetimes(NamedTuple):
    """Elements whose units fail independently with one distribution."""

    distribution: Distribution
    keys: Ints
    """The key of each unit's random stream, with the shape (elements, units)."""
    elements: Ints


class _FirstStrikes:
    """The first strikes of shocks that have one distribution, such as the shocks of all the racks.

    There is a row for each member of each target. A strike falls on the row's target if its uniform random number is
    above `_low` and at most `_high`.
    """

    def __init__(self, shocks: Sequence[CommonCauseShock], among: Bools) -> None:
        self._distribution = shocks[0].renewals.lifetime
        self._shock_keys = np.concatenate([shock.renewals.keys for shock in shocks])
        rows = []
        for index, shock in enumerate(shocks):
            bounds = np.concatenate([[0], np.cumsum(shock.probabilities)]) / shock.probabilities.sum()
            for target, low, high in zip(shock.targets, bounds, bounds[1:], strict=False):
                rows.append(np.broadcast_arrays(target.members, target.hit, target.keys, index, low, high))
        columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
        members, hit = columns[:2]
        kept = among[members] & (hit > 0)
        self.members, self._hit, self._member_keys, self._shock, self._low, self._high = (c[kept] for c in columns)

    def shorten(self, times: Floats, streams: RandomStreams) -> None:
        """Lower the failure time of each member that is hit to the time of the strike."""
        target_draw = streams.uniform("target", self._shock_keys)[..., self._shock]
        is_targeted = (self._low < target_draw) & (target_draw <= self._high)
        is_hit = is_targeted & (streams.uniform("hit", self._member_keys) < self._hit)
        strike_times = self._distribution.quantile(streams.uniform("lifetime", self._shock_keys))
        *runs, rows = np.nonzero(is_hit)
        np.minimum.at(times, (*runs, self.members[rows]), strike_times[(*runs, self._shock[rows])])


class Lifetimes:
    """The sampler of the elements' first failures.

    Lifetimes and strikes apply only to the elements that the mask `among` marks, and to their parts. Events and
    probabilities of being down apply to all elements.
    """

    def __init__(self, faults: FaultModel, among: Bools) -> None:
        self._static_sources = faults.static_sources
        self._parts, self._wholes = np.array(list(faults.elements.whole_of.items()), int).reshape(-1, 2).T
        among = among.copy()
        among[self._parts] = among[self._wholes]
        self._independent, self._strikes = _group_sources(faults, among)
        start = faults.script.start
        self._scripted = np.full(len(among), np.inf)
        np.minimum.at(self._scripted, faults.script.element, np.where(start < 0, BEFORE, start / TICKS_PER_SECOND))

        self.can_fail_later = np.isfinite(self._scripted) & (self._scripted >= 0)
        """Whether each element can fail during a run."""
        self.can_start_down = self._scripted < 0
        """Whether each element can be down at the start of a run."""
        self.mean_life = np.full(len(among), np.inf)
        """The mean lifetime by each element's rule, in seconds. It is infinite with spares or with parts that fail."""
        for distribution, keys, elements in self._independent:
            self.can_fail_later[elements] = True
            self.mean_life[elements] = distribution.expectation if keys.shape[1] == 1 else np.inf
        for strikes in self._strikes:
            self.can_fail_later[strikes.members] = True
        for source in self._static_sources:
            self.can_start_down[source.elements] = True
        self.mean_life[self._wholes[self.can_fail_later[self._parts]]] = np.inf
        for mask in (self.can_fail_later, self.can_start_down):
            mask[self._wholes[mask[self._parts]]] = True

    @property
    def common_distribution(self) -> Distribution | None:
        """The distribution of the lifetimes if they are independent and identically distributed, or else None."""
        if not self._independent or self._strikes or self._static_sources or np.isfinite(self._scripted).any():
            return None
        if np.isinf(self.mean_life[self.can_fail_later]).any():
            return None
        first = self._independent[0].distribution
        return first if all(group.distribution == first for group in self._independent) else None

    def draw(self, streams: RandomStreams) -> Floats:
        """Return the failure times in seconds, with the shape (*streams.shape, elements).

        A time is negative if the element is down from the start, and infinite if it never fails.
        """
        times = np.broadcast_to(self._scripted, (*streams.shape, len(self._scripted))).copy()
        with np.errstate(over="ignore"):
            for distribution, keys, elements in self._independent:
                unit_times = distribution.quantile(streams.uniform("lifetime", keys.ravel()))
                last_unit = unit_times.reshape(*streams.shape, *keys.shape).max(-1)
                times[..., elements] = np.minimum(times[..., elements], last_unit)
            for strikes in self._strikes:
                strikes.shorten(times, streams)
        for source in self._static_sources:
            times[..., source.elements] = np.where(source.are_down(streams), BEFORE, times[..., source.elements])
        np.minimum.at(times.T, self._wholes, times.T[self._parts])
        return times


def _group_sources(faults: FaultModel, among: Bools) -> tuple[list[_IndependentLifetimes], list[_FirstStrikes]]:
    """Return the renewal sources that affect the marked elements, in groups that can be sampled as arrays."""
    independent = []
    shocks_by_distribution: dict[int, list[CommonCauseShock]] = defaultdict(list)
    for source in faults.renewal_sources:
        if not isinstance(source, IndependentFailures):
            shocks_by_distribution[id(source.renewals.lifetime)].append(source)
        elif (kept := among[source.elements]).any():
            keys = source.renewals.keys.reshape(-1, source.units)
            independent.append(_IndependentLifetimes(source.renewals.lifetime, keys[kept], source.elements[kept]))
    all_strikes = (_FirstStrikes(shocks, among) for shocks in shocks_by_distribution.values())
    return independent, [strikes for strikes in all_strikes if len(strikes.members)]
