"""Elements that fail on their own."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, ValidationError, model_validator

from netfate.arrays import Bools, Ints
from netfate.diagnostics import warn
from netfate.errors import InputError, listing
from netfate.faults.distributions import AnyDistribution, Distribution, RepairDistribution, exponential
from netfate.faults.renewals import Cycles, RenewalProcesses
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE, NEVER, DownIntervals
from netfate.network.elements import Elements
from netfate.network.selection import Selector
from netfate.settings import Name, Period, Settings, Share, written


def _not_a_law(given: Any) -> Any:
    if isinstance(given, dict):
        raise InputError("this key takes a mean duration. For a law, write lifetime or repair in its place.")
    return given


Mean = Annotated[Period, BeforeValidator(_not_a_law)]


class Repairable(Settings):
    """How a failure shows, and how it ends. Without `mttr` or `repair` it never does."""

    mttr: Mean | None = None
    """Mean time to repair, of an exponential law."""
    repair: RepairDistribution | None = None
    """The law of the repair time, a fixed duration, or none."""
    crew: Name | None = None
    """Which of the named crews does the repair."""
    silent: Share = 0.0
    """The share of failures that keep the carrier up, so that only timers notice them."""

    @model_validator(mode="after")
    def _one_repair(self) -> Self:
        self.at_most_one("mttr", "repair")
        if self.crew and not self.repair_distribution:
            raise InputError("there is no repair for a crew to do. Add mttr or repair.", "crew")
        return self

    @property
    def repair_distribution(self) -> Distribution | None:
        return exponential(self.mttr) if self.mttr else self.repair if isinstance(self.repair, Distribution) else None


class Rule(Repairable):
    """How each selected element fails. A later rule replaces an earlier one for the elements that both select."""

    select: Selector
    mttf: Mean | None = None
    """Mean time to failure, of an exponential law."""
    lifetime: AnyDistribution | None = None
    """The law of the time to failure, or a fixed duration."""
    probability: Share | None = None
    """The chance of being down for a whole run, in place of times."""

    @model_validator(mode="after")
    def _one_lifetime(self) -> Self:
        self.exactly_one("mttf", "lifetime", "probability")
        self.at_most_one("probability", "mttr", "repair")
        return self

    @property
    def lifetime_distribution(self) -> Distribution | None:
        return exponential(self.mttf) if self.mttf else self.lifetime


_OWN = ("mttf", "mttr", "probability")


def with_own_rules(elements: Elements, rules: list[Rule], rule_of: Ints) -> list[Rule]:
    """Add a rule for each kind of element that has such attributes, and point `rule_of` to it.

    What the attributes leave open comes from the rule that selects the element.
    """
    network, made, overruled = elements.network, dict[tuple[Any, ...], int](), set[int]()
    if not (keys := [key for key in _OWN if key in network.link_attributes or key in network.node_attributes]):
        return rules
    rules = list(rules)
    for element, values in enumerate(zip(*map(elements.attribute, keys), strict=True)):
        if own := {key: value for key, value in zip(keys, values, strict=True) if value is not None}:
            if (kind := (place := int(rule_of[element]), *values)) not in made:
                made[kind] = len(rules)
                rules.append(_own_rule(elements.names[element], own, rules[place] if place >= 0 else None))
            overruled |= {place} - {-1}
            rule_of[element] = made[kind]
    if overruled:
        warn(
            f"The topology's own {' and '.join(keys)} go before "
            f"{listing(f'failures[{own}]' for own in sorted(overruled))}, "
            "where it has them. To ignore them, set own_failures: false."
        )
    if lasting := [
        own.select
        for own in rules[min(made.values(), default=len(rules)) :]
        if own.mttf and not own.repair_distribution
    ]:
        warn(f"Some elements have an mttf but no repair, and stay down: {listing(lasting, 3)}.")
    if bare := [
        name
        for name, span in (("links", elements.links), ("nodes", elements.nodes))
        if 0 < (rule_of[span] < 0).sum() < len(span)
    ]:
        warn(f"Some {' and '.join(bare)} have no failure rate, and never fail. Add a rule for them under failures.")
    return rules


def _own_rule(name: str, own: dict[str, Any], usual: Rule | None) -> Rule:
    given = written(usual) if usual else {}
    replaced = {
        "mttf": ("lifetime", "probability"),
        "mttr": ("repair",),
        "probability": ("mttf", "lifetime", "mttr", "repair", "crew"),
    }
    given = {key: value for key, value in given.items() if not any(key in replaced[other] for other in own)}
    try:
        return Rule.model_validate(given | own | {"select": name})
    except ValidationError:
        raise InputError(
            f"{name} has {listing(f'{key} {value}' for key, value in own.items())}. It needs an mttf with "
            "any mttr, or else a probability.",
            "topology",
        ) from None


@dataclass(frozen=True, eq=False)
class IndependentFailures:
    """Elements of so many units each, which are down while all their units are. Each unit has a clock."""

    renewals: RenewalProcesses
    elements: Ints
    units: int

    @property
    def random(self) -> bool:
        return self.renewals.random

    @property
    def size(self) -> int:
        """How many elements fail if every clock fails once."""
        return len(self.renewals.keys)

    def down_intervals(self, streams: RandomStreams, cycles: Cycles) -> list[DownIntervals]:
        failed, silent = self.elements[cycles.owner // self.units], self.renewals.silent(streams, cycles)
        if self.units == 1:
            return [DownIntervals(failed, cycles.start, cycles.end, silent, failed)]
        time, step = np.concatenate([cycles.start, cycles.end]), np.repeat([1, -1], len(failed))
        order = np.lexsort((step, time, np.tile(failed, 2)))
        complete = np.flatnonzero(np.cumsum(step[order]) == self.units)
        last = order[complete]
        return [DownIntervals(failed[last], time[last], time[order[complete + 1]], silent[last], failed[last])]


@dataclass(frozen=True, eq=False)
class StaticFailures:
    """Elements that are each down for the whole run, or not at all."""

    elements: Ints
    keys: Ints
    probability: float
    """Of each unit."""
    silent_share: float
    units: int

    @property
    def random(self) -> bool:
        return self.probability > 0 and (self.probability < 1 or 0 < self.silent_share < 1)

    def are_down(self, streams: RandomStreams) -> Bools:
        return streams.uniform("down", self.keys) < self.probability**self.units

    def down_intervals(self, streams: RandomStreams) -> DownIntervals:
        down = self.are_down(streams)
        silent = streams.uniform("silent", self.keys[down]) < self.silent_share
        return DownIntervals.of(self.elements[down], BEFORE, NEVER, silent, self.elements[down])
