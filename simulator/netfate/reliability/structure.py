"""A scenario's faults as independent variables, each of which is up or down."""

from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock
from netfate.faults.model import FaultModel
from netfate.faults.renewals import RenewalProcesses
from netfate.faults.rules import IndependentFailures
from netfate.reliability.renewal import down_at


class Variable(NamedTuple):
    """An element's own failure; a risk group's strike; its aim at one of several targets; or its hit on a member."""

    kind: Literal["own", "strike", "aim", "hit"]
    name: str
    chance: float = 0
    """Of a unit being down, unless it has a clock."""
    units: int = 1


class Structure:
    def __init__(self, faults: FaultModel) -> None:
        self.elements, names = faults.elements, faults.elements.names
        self.variables: list[Variable] = []
        self.holds: dict[int, list[tuple[int, ...]]] = defaultdict(list)
        """For each element, the sets of variables that hold it down while all in one are down."""
        self.aims: dict[int, list[int]] = {}
        """For a strike with several targets, its aims. They are not independent: exactly one is down."""
        self._by_laws: dict[str, tuple[RenewalProcesses, list[int]]] = {}
        for chance in faults.static_sources:
            for element in chance.elements.tolist():
                self.holds[element].append((self._add("own", names[element], chance.probability, chance.units),))
        for source in faults.renewal_sources:
            timed = self._by_laws.setdefault(
                repr((source.renewals.lifetime, source.renewals.repair)), (source.renewals, [])
            )[1]
            if isinstance(source, IndependentFailures):
                for element in source.elements.tolist():
                    timed.append(self._add("own", names[element], units=source.units))
                    self.holds[element].append((timed[-1],))
            else:
                timed.append(self._add_hazard(source))
        for part, whole in self.elements.whole_of.items():
            self.holds[whole] += self.holds.get(part, [])
        self.holds = {element: holds for element, holds in self.holds.items() if holds}
        self.units: Ints = np.array([variable.units for variable in self.variables], int)
        self.causes = [number for number, own in enumerate(self.variables) if own.kind in ("own", "strike")]

    def _add(self, kind: Literal["own", "strike", "aim", "hit"], name: str, chance: float = 0, units: int = 1) -> int:
        self.variables.append(Variable(kind, name, chance, units))
        return len(self.variables) - 1

    def _add_hazard(self, shock: CommonCauseShock) -> int:
        strike = self._add("strike", shock.name)
        for target, share in zip(shock.targets, shock.probabilities / shock.probabilities.sum(), strict=True):
            struck = [strike]
            if len(shock.targets) > 1:
                struck.append(self._add("aim", f"{shock.name} falls on {target.name}", float(share)))
                self.aims.setdefault(strike, []).append(struck[-1])
            for member, hit in zip(target.members.tolist(), target.hit.tolist(), strict=True):
                if hit == 1:
                    self.holds[member].append(tuple(struck))
                elif hit:
                    taken = self._add("hit", f"{target.name} hits {self.elements.names[member]}", hit)
                    self.holds[member].append((*struck, taken))
        return strike

    @property
    def renewals(self) -> list[tuple[RenewalProcesses, list[int]]]:
        """Each pair of laws, with the variables that follow it."""
        return list(self._by_laws.values())

    @property
    def has_chances(self) -> bool:
        """Whether some element has a probability in place of times."""
        return sum(len(own) for _, own in self.renewals) < len(self.causes)

    def _filled(self, values: list[float]) -> Floats:
        chances = np.array([variable.chance for variable in self.variables], float)
        for (_, own), value in zip(self.renewals, values, strict=True):
            chances[own] = value
        return chances

    def unit_chances(self) -> Floats:
        """Of one unit being down in the long run, which depends on the laws' means alone."""
        return self._filled(
            [
                renewals.repair.expectation / (renewals.lifetime.expectation + renewals.repair.expectation)
                if renewals.repair
                else 1
                for renewals, _ in self.renewals
            ]
        )

    def in_the_long_run(self) -> Floats:
        return self.unit_chances() ** self.units

    def frequencies(self) -> Floats:
        """How often each variable goes down in a second: when one unit does while the others are down."""
        rates = np.zeros(len(self.variables))
        for renewals, own in self.renewals:
            rates[own] = 1 / (renewals.lifetime.expectation + renewals.repair.expectation) if renewals.repair else 0
        return rates * self.units * self.unit_chances() ** (self.units - 1)

    def at(self, time: float, repaired: bool) -> Floats:
        """The chances of being down so long after everything was new."""
        laws = [(renewals.lifetime, renewals.repair if repaired else None) for renewals, _ in self.renewals]
        return self._filled([down_at(lifetime, repair, time) for lifetime, repair in laws]) ** self.units
