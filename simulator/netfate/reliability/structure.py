"""A scenario's random faults as binary variables: the basic events of a fault tree."""

from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock
from netfate.faults.model import FaultModel
from netfate.faults.renewals import RenewalProcesses
from netfate.faults.rules import IndependentFailures
from netfate.reliability.renewal import point_unavailability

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


class Structure:
    """The variables of a fault model, and the elements that they take down.

    The variables are independent, except that exactly one target of each strike is down.
    """

    def __init__(self, faults: FaultModel) -> None:
        self.elements, names = faults.elements, faults.elements.names
        self.variables: list[Variable] = []
        self.element_cuts: dict[int, list[tuple[int, ...]]] = defaultdict(list)
        """The cut sets of each element that can fail. It is down while all the variables of one set are down."""
        self.targets_of: dict[int, list[int]] = {}
        """The target variables of each strike that has several targets."""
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
        strike = self._add("strike", shock.name)
        for target, share in zip(shock.targets, shock.probabilities / shock.probabilities.sum(), strict=True):
            struck = [strike]
            if len(shock.targets) > 1:
                struck.append(self._add("target", f"{shock.name} falls on {target.name}", float(share)))
                self.targets_of.setdefault(strike, []).append(struck[-1])
            for member, hit_probability in zip(target.members.tolist(), target.hit.tolist(), strict=True):
                if hit_probability == 1:
                    self.element_cuts[member].append(tuple(struck))
                elif hit_probability:
                    hit = self._add("hit", f"{target.name} hits {self.elements.names[member]}", hit_probability)
                    self.element_cuts[member].append((*struck, hit))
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

    def down_at(self, time: float, with_repairs: bool) -> Floats:
        """Return the probability that each variable is down, `time` seconds after everything was new."""
        renewal_probabilities = [
            point_unavailability(renewals.lifetime, renewals.repair if with_repairs else None, time)
            for renewals, _ in self.renewals
        ]
        return self._per_variable(renewal_probabilities) ** self.units
