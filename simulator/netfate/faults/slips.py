"""Warnings of failure rules and risk groups that are valid, but probably not what their author meant."""

import math
from collections.abc import Iterator, Sequence

from netfate.diagnostics import warn
from netfate.errors import listing
from netfate.faults.distributions import Distribution
from netfate.faults.groups import RiskGroup
from netfate.faults.rules import Repairable, Rule
from netfate.units import readable_duration

_LONG_RUN = 86_400
"""The seconds from which a run is long enough for a repair to be expected."""


class Slips:
    """The checks of a scenario's rules and risk groups. The rules from attributes follow the first `written` rules."""

    def __init__(self, rules: Sequence[Rule], written: int, groups: Sequence[RiskGroup]) -> None:
        self._written = [(f"failures[{index}]", rule) for index, rule in enumerate(rules[:written])]
        self._from_attributes = [(f"the topology's {rule.select}", rule) for rule in rules[written:]]
        self._groups = [(f"risk_groups[{index}]", group) for index, group in enumerate(groups)]

    def _with_lifetimes(self, rules: Sequence[tuple[str, Rule]]) -> Iterator[tuple[str, Repairable, Distribution]]:
        yield from ((name, rule, lifetime) for name, rule in rules if (lifetime := rule.lifetime_distribution))
        yield from ((name, group, group.strikes) for name, group in self._groups)

    def warn_of_values(self) -> None:
        """Warn of what is down for most of the time, as it is if two values are swapped."""
        rules = self._written + self._from_attributes
        swapped = [
            (name, lifetime.expectation, repair.expectation)
            for name, settings, lifetime in self._with_lifetimes(rules)
            if (repair := settings.repair_distribution) and lifetime.expectation < repair.expectation < math.inf
        ]
        if swapped:
            (first, mttf, mttr), others = swapped[0], [name for name, _, _ in swapped[1:]]
            warn(
                f"In {first}, the mean time to repair ({readable_duration(mttr)}) is longer than the mean time to "
                f"failure ({readable_duration(mttf)}). Check that mttf and mttr are not swapped, and their units."
                + (f" The same holds for {listing(others, 3)}." if others else "")
            )
        if likely := [name for name, rule in rules if 0.5 < (rule.probability or 0) < 1]:
            warn(
                f"The probability is above 50% in {listing(likely, 3)}. It is the probability of being down, and not "
                "the availability."
            )

    def warn_of_missing_repairs(self, horizon: float) -> None:
        """Warn of the rules and risk groups that say nothing of repair, if a run of so many seconds is long."""
        missing = [
            name for name, settings, _ in self._with_lifetimes(self._written) if not (settings.mttr or settings.repair)
        ]
        if missing and horizon >= _LONG_RUN:
            warn(
                f"There is no repair in {listing(missing, 3)}, so what fails stays down for the rest of the "
                f"{readable_duration(horizon)}. Add an mttr, or confirm this with repair: none."
            )
