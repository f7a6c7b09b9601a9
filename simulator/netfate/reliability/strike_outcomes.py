"""The exact reliability under risk groups that strike again after a miss.

The members of such a group depend on each other through the number of its strikes. But all its strikes up to a time
act like one strike, which falls on exactly one set of members: those that have been hit by then.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock
from netfate.faults.model import FaultModel
from netfate.reliability.connectivity import TooLargeError
from netfate.reliability.first_failure import FirstFailure
from netfate.reliability.structure import Structure, strikes_again

MAX_BUNDLES = 8
"""The limit on the bundles of one group. Each further bundle doubles the outcomes."""


class _Outcomes:
    """The sets of members that the strikes of one shock can have hit.

    Members that are always hit together form a bundle. A set of bundles is a bit mask.
    """

    def __init__(self, shock: CommonCauseShock) -> None:
        shares = shock.probabilities / shock.probabilities.sum()
        chances: dict[int, dict[int, float]] = {}
        for index, target in enumerate(shock.targets):
            for member, hit in zip(target.members.tolist(), target.hit.tolist(), strict=True):
                if hit and shares[index]:
                    chances.setdefault(member, {})[index] = hit
        bundles: dict[object, list[int]] = {}
        for member, by_target in chances.items():
            bundles.setdefault(tuple(by_target) if min(by_target.values()) == 1 else member, []).append(member)
        if len(bundles) > MAX_BUNDLES:
            raise TooLargeError
        self._shock, self._bundles, self._shares = shock, list(bundles.values()), shares
        self._hit = np.array(
            [[chances[first].get(index, 0) for index in range(len(shares))] for first, *_ in self._bundles]
        )
        """The chance of a hit, of shape (bundles, targets)."""

    @cached_property
    def possible(self) -> list[int]:
        """The sets that some strikes can hit, without hitting any other bundle. The empty set is left out."""
        bits = 1 << np.arange(len(self._bundles))
        sure, threatened = bits @ (self._hit == 1), bits @ (self._hit > 0)
        return [
            mask
            for mask in range(1, 1 << len(bits))
            if np.bitwise_or.reduce(threatened[sure & ~mask == 0]) & mask == mask
        ]

    def as_one_strike(self) -> CommonCauseShock:
        """Return a shock that has one target for each possible set, and never misses."""
        targets = []
        for mask in self.possible:
            members = np.concatenate([bundle for bit, bundle in enumerate(self._bundles) if mask >> bit & 1])
            targets.append(replace(self._shock.targets[0], members=members, hit=np.ones(len(members))))
        return replace(self._shock, targets=targets, probabilities=np.ones(len(targets)))

    @cached_property
    def _chances(self) -> tuple[Floats, Ints]:
        """The different chances that one strike hits something in a set, and the index of each set's chance."""
        by_target = np.zeros((1, len(self._shares)))
        for hit in self._hit:
            by_target = np.concatenate([by_target, by_target + (1 - by_target) * hit])
        return np.unique(np.minimum(by_target @ self._shares, 1), return_inverse=True)

    def probabilities(self, strikes: FirstFailure, time: float) -> Floats:
        """Return the probability that each possible set is the one hit by this time, by inclusion and exclusion."""
        chances, index = self._chances
        some_hit_outside = strikes.hit_probabilities(time, chances)[index][::-1]
        exactly = -some_hit_outside.reshape([2] * len(self._bundles))
        for axis in range(exactly.ndim):
            exactly = np.diff(exactly, axis=axis, prepend=0)
        return np.maximum(exactly.ravel()[self.possible], 0)


class OutcomeStructure(Structure):
    """A structure in which the targets of a recurring strike are its outcomes. It serves only for `failed_by`.

    It raises `TooLargeError` if the outcomes of some group are too many, or if their probabilities are not known.
    """

    def __init__(self, faults: FaultModel) -> None:
        self._outcomes: dict[int, _Outcomes] = {}
        super().__init__(faults)
        if not all(self.first_failure_of[strike].hits_are_known for strike in self._outcomes):
            raise TooLargeError

    def _add_shock(self, shock: CommonCauseShock) -> int:
        if not strikes_again(shock):
            return super()._add_shock(shock)
        outcomes = _Outcomes(shock)
        strike = super()._add_shock(outcomes.as_one_strike())
        self._outcomes[strike] = outcomes
        return strike

    @property
    def failures_are_exact(self) -> bool:
        strikes = (self.first_failure_of[strike] for strike in self._outcomes)
        return super().failures_are_exact and all(first.hits_are_exact for first in strikes)

    def failed_by(self, time: float) -> Floats:
        down = super().failed_by(time)
        for strike, outcomes in self._outcomes.items():
            probabilities = outcomes.probabilities(self.first_failure_of[strike], time)
            total = probabilities.sum()
            down[strike] = min(total, 1)
            if total and strike in self.targets_of:
                down[self.targets_of[strike]] = probabilities / total
        return down
