"""A scenario's random faults as binary variables: the basic events of a fault tree."""

import math
from collections import defaultdict
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock
from netfate.faults.model import FaultModel
from netfate.faults.renewals import RenewalProcesses
from netfate.faults.rules import IndependentFailures
from netfate.reliability.first_failure import FirstFailure, Start
from netfate.reliability.renewal import point_unavailability
from netfate.units import TICKS_PER_SECOND

VariableKind = Literal["failure", "strike", "target", "hit"]
"""What it means that a variable is down.

- `failure`: an element has failed by itself, with all its spares.
- `strike`: a risk group has struck, and is not yet repaired.
- `target`: a strike with several possible targets falls on this target.
- `hit`: a strike that may miss takes this member down.
"""


class Variable(NamedTuple):
    """One binary variable, which is up or down."""

    kind: VariableKind
    name: str
    probability: float = 0
    """The probability that one unit is down. It is not used if the variable follows a renewal process."""
    units: int = 1
    """The number of units in parallel: the element and its spares."""


class RecurringStrike(NamedTuple):
    """The target and hit variables of a strike that comes again, and may then take down what it missed before."""

    renewals: RenewalProcesses
    shares: Floats
    """The probability that a strike falls on each target."""
    variables: Ints
    targets: Ints
    """The index of each variable's target."""
    chances: Floats
    """The probability that a strike on its target takes each variable down."""

    @property
    def strikes_needed(self) -> float:
        """Roughly the number of strikes until all the variables have been down."""
        return (1 + math.log(len(self.variables))) / float((self.shares[self.targets] * self.chances).min())


def strikes_again(shock: CommonCauseShock) -> bool:
    """Return whether a later strike can take down a member that the first did not. Without a repair there is none."""
    hits = [target.hit for target, weight in zip(shock.targets, shock.probabilities, strict=True) if weight]
    can_hit = any(hit.any() for hit in hits)
    can_miss = len(hits) > 1 or ((hits[0] > 0) & (hits[0] < 1)).any()
    return bool(shock.renewals.repair and can_hit and can_miss)


class Structure:
    """The variables of a fault model, and the elements that they take down.

    The variables are independent, except that exactly one target of each strike is down.
    """

    def __init__(self, faults: FaultModel) -> None:
        self.faults, self.elements, names = faults, faults.elements, faults.elements.names
        self.start = Start(faults.steady and faults.warmup > 0, faults.warmup / TICKS_PER_SECOND)
        """Where the reliability begins. Without a warmup it is that of new equipment, whatever the key `start` is."""
        self.variables: list[Variable] = []
        self.element_cuts: dict[int, list[tuple[int, ...]]] = defaultdict(list)
        """The cut sets of each element that can fail. It is down while all the variables of one set are down."""
        self.targets_of: dict[int, list[int]] = {}
        """The target variables of each strike that has several targets."""
        self.recurring: dict[int, RecurringStrike] = {}
        """The strikes that come again after a miss, by their variables."""
        self._by_distributions: dict[str, tuple[RenewalProcesses, list[int]]] = {}
        for static in faults.static_sources:
            for element in static.elements.tolist():
                self.element_cuts[element].append(
                    (self._add("failure", names[element], static.probability, static.units),)
                )
        for source in faults.renewal_sources:
            distributions = repr((source.renewals.lifetime, source.renewals.repair))
            _, variables = self._by_distributions.setdefault(distributions, (source.renewals, []))
            if isinstance(source, IndependentFailures):
                for element in source.elements.tolist():
                    variables.append(self._add("failure", names[element], units=source.units))
                    self.element_cuts[element].append((variables[-1],))
            else:
                variables.append(self._add_shock(source))
        for part, whole in self.elements.whole_of.items():
            self.element_cuts[whole] += self.element_cuts.get(part, [])
        self.element_cuts = {element: cuts for element, cuts in self.element_cuts.items() if cuts}
        self.units: Ints = np.array([variable.units for variable in self.variables], int)
        self.causes = [index for index, variable in enumerate(self.variables) if variable.kind in ("failure", "strike")]
        """The variables that get importance measures."""

    def _add(self, kind: VariableKind, name: str, probability: float = 0, units: int = 1) -> int:
        """Add a variable, and return its index."""
        self.variables.append(Variable(kind, name, probability, units))
        return len(self.variables) - 1

    def _add_shock(self, shock: CommonCauseShock) -> int:
        """Add the variables of a risk group's strike, targets and hits, and return the index of the strike."""
        strike, shares = self._add("strike", shock.name), shock.probabilities / shock.probabilities.sum()
        by_chance: list[tuple[int, int, float]] = []
        for index, (target, share) in enumerate(zip(shock.targets, shares, strict=True)):
            struck = [strike]
            if len(shock.targets) > 1:
                struck.append(self._add("target", f"{shock.name} falls on {target.name}", float(share)))
                self.targets_of.setdefault(strike, []).append(struck[-1])
                by_chance.append((struck[-1], index, 1))
            for member, hit_probability in zip(target.members.tolist(), target.hit.tolist(), strict=True):
                if hit_probability == 1:
                    self.element_cuts[member].append(tuple(struck))
                elif hit_probability:
                    hit = self._add("hit", f"{target.name} hits {self.elements.names[member]}", hit_probability)
                    self.element_cuts[member].append((*struck, hit))
                    by_chance.append((hit, index, hit_probability))
        if strikes_again(shock):
            columns = zip(*(row for row in by_chance if shares[row[1]]), strict=True)
            self.recurring[strike] = RecurringStrike(shock.renewals, shares, *map(np.array, columns))
        return strike

    @property
    def renewals(self) -> list[tuple[RenewalProcesses, list[int]]]:
        """Each distinct pair of a lifetime and a repair distribution, with the variables that follow it."""
        return list(self._by_distributions.values())

    @property
    def has_static_causes(self) -> bool:
        """Whether some element has a probability in place of times."""
        return sum(len(variables) for _, variables in self.renewals) < len(self.causes)

    def _per_variable(self, renewal_probabilities: list[float]) -> Floats:
        """Return each variable's probability for one unit, given that probability for each entry of `renewals`."""
        probabilities = np.array([variable.probability for variable in self.variables], float)
        for (_, variables), probability in zip(self.renewals, renewal_probabilities, strict=True):
            probabilities[variables] = probability
        return probabilities

    def unit_unavailabilities(self) -> Floats:
        """Return the steady-state probability that one unit of each variable is down: MTTR / (MTTF + MTTR)."""
        return self._per_variable(
            [
                renewals.repair.expectation / (renewals.lifetime.expectation + renewals.repair.expectation)
                if renewals.repair
                else 1
                for renewals, _ in self.renewals
            ]
        )

    def steady_state_probabilities(self) -> Floats:
        """Return the steady-state probability that each variable is down."""
        return self.unit_unavailabilities() ** self.units

    def frequencies(self) -> Floats:
        """Return how often each variable goes down, per second: when one unit fails while the others are down."""
        rates = np.zeros(len(self.variables))
        for renewals, variables in self.renewals:
            if renewals.repair:
                rates[variables] = 1 / (renewals.lifetime.expectation + renewals.repair.expectation)
        return rates * self.units * self.unit_unavailabilities() ** (self.units - 1)

    def down_at(self, time: float) -> Floats:
        """Return the probability that each variable is down, `time` seconds after the warmup of a new start."""
        age = self.start.warmup + time
        units_down = [point_unavailability(renewals.lifetime, renewals.repair, age) for renewals, _ in self.renewals]
        return self._per_variable(units_down) ** self.units

    @cached_property
    def first_failures(self) -> list[FirstFailure]:
        """The distribution of the time until a unit is first down, for each entry of `renewals`."""
        return [FirstFailure(renewals, self.start) for renewals, _ in self.renewals]

    @cached_property
    def first_failure_of(self) -> dict[int, FirstFailure]:
        """The entry of `first_failures` for each variable that follows a renewal process."""
        pairs = zip(self.first_failures, self.renewals, strict=True)
        return {variable: first for first, (_, variables) in pairs for variable in variables}

    @property
    def failures_are_exact(self) -> bool:
        """Whether `failed_by` has a closed form."""
        return all(first.is_exact for first in self.first_failures)

    def failed_by(self, time: float) -> Floats:
        """Return the probability that each variable is down after `time` seconds, if nothing is repaired from time 0.

        Of the strikes in `recurring`, only the first counts.
        """
        return self._per_variable([first.probability(time) for first in self.first_failures]) ** self.units
