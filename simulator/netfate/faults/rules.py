"""Failure rules, which make elements fail independently of each other."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, ValidationError, model_validator

from netfate.arrays import Bools, Ints
from netfate.diagnostics import warn
from netfate.errors import InputError, listing
from netfate.faults.distributions import AnyDistribution, Distribution, RepairDistribution, exponential
from netfate.faults.renewals import FailureCycles, RenewalProcesses
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE, NEVER, DownIntervals
from netfate.network.elements import Elements
from netfate.network.selection import Selector
from netfate.settings import Name, Period, Settings, Share, written


def _refuse_distribution(raw: Any) -> Any:
    if isinstance(raw, dict):
        raise InputError("this key takes a mean duration. For a law, write lifetime or repair in its place.")
    return raw


Mean = Annotated[Period, BeforeValidator(_refuse_distribution)]


class Repairable(Settings):
    """The keys that say how a failure shows and how it is repaired. Without `mttr` or `repair` it is permanent."""

    mttr: Mean | None = None
    """The mean time to repair, with an exponential distribution."""
    repair: RepairDistribution | None = None
    """The distribution of the repair time, a fixed duration, or none."""
    crew: Name | None = None
    """The name of the crew that does the repair."""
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
        if self.mttr:
            return exponential(self.mttr)
        return self.repair if isinstance(self.repair, Distribution) else None


class Rule(Repairable):
    """A rule for how each selected element fails. It replaces an earlier rule for the elements that both select."""

    select: Selector
    mttf: Mean | None = None
    """The mean time to failure, with an exponential distribution."""
    lifetime: AnyDistribution | None = None
    """The distribution of the time to failure, or a fixed duration."""
    probability: Share | None = None
    """The probability that an element is down for a whole run, instead of a lifetime and a repair."""

    @model_validator(mode="after")
    def _one_lifetime(self) -> Self:
        self.exactly_one("mttf", "lifetime", "probability")
        self.at_most_one("probability", "mttr", "repair")
        return self

    @property
    def lifetime_distribution(self) -> Distribution | None:
        return exponential(self.mttf) if self.mttf else self.lifetime


NO_RULE = -1
"""The index of the rule of an element that no rule selects."""

_FAILURE_ATTRIBUTES = {
    "mttf": ("lifetime", "probability"),
    "mttr": ("repair",),
    "probability": ("mttf", "lifetime", "mttr", "repair", "crew"),
}
"""The attributes of an element that say how it fails, and the other keys of a rule that each of them replaces."""


def with_attribute_rules(elements: Elements, rules: list[Rule], rule_of: Ints) -> list[Rule]:
    """Return the rules, followed by rules for the elements that have failure attributes in the topology.

    `rule_of` is changed to point to the added rules. What an element's attributes leave open comes from the rule that
    selects the element. Elements with the same attributes and the same selecting rule share an added rule.
    """
    network = elements.network
    keys = [key for key in _FAILURE_ATTRIBUTES if key in network.link_attributes or key in network.node_attributes]
    if not keys:
        return rules
    added: list[Rule] = []
    index_of_kind: dict[tuple[Any, ...], int] = {}
    overruled: set[int] = set()
    for element, values in enumerate(zip(*map(elements.attribute, keys), strict=True)):
        attributes = {key: value for key, value in zip(keys, values, strict=True) if value is not None}
        if not attributes:
            continue
        selecting = int(rule_of[element])
        kind = (selecting, *values)
        if kind not in index_of_kind:
            index_of_kind[kind] = len(rules) + len(added)
            base = None if selecting == NO_RULE else rules[selecting]
            added.append(_attribute_rule(elements.names[element], attributes, base))
        if selecting != NO_RULE:
            overruled.add(selecting)
        rule_of[element] = index_of_kind[kind]
    if overruled:
        warn(
            f"The topology's own {' and '.join(keys)} go before "
            f"{listing(f'failures[{index}]' for index in sorted(overruled))}, "
            "where it has them. To ignore them, set own_failures: false."
        )
    if unrepaired := [rule.select for rule in added if rule.mttf and not rule.repair_distribution]:
        warn(f"Some elements have an mttf but no repair, and stay down: {listing(unrepaired, 3)}.")
    classes = {"links": elements.links, "nodes": elements.nodes}
    if incomplete := [name for name, span in classes.items() if 0 < (rule_of[span] == NO_RULE).sum() < len(span)]:
        warn(
            f"Some {' and '.join(incomplete)} have no failure rate, and never fail. Add a rule for them under failures."
        )
    return rules + added


def _attribute_rule(name: str, attributes: dict[str, Any], base: Rule | None) -> Rule:
    """Return the rule of an element: its attributes, and the keys of `base` that they do not replace."""
    replaced = {key for attribute in attributes for key in _FAILURE_ATTRIBUTES[attribute]}
    inherited = {key: value for key, value in written(base).items() if key not in replaced} if base else {}
    try:
        return Rule.model_validate(inherited | attributes | {"select": name})
    except ValidationError:
        raise InputError(
            f"{name} has {listing(f'{key} {value}' for key, value in attributes.items())}. It needs an mttf with "
            "any mttr, or else a probability.",
            "topology",
        ) from None


@dataclass(frozen=True, eq=False)
class IndependentFailures:
    """Elements that fail independently. Each has parallel units, and is down while all its units are down."""

    renewals: RenewalProcesses
    """One process for each unit. The units of an element are adjacent."""
    elements: Ints
    units: int
    """The number of units of each element: 1 plus its spares."""

    @property
    def is_random(self) -> bool:
        return self.renewals.is_random

    @property
    def size(self) -> int:
        """The number of failures if every unit fails once."""
        return len(self.renewals.keys)

    def down_intervals(self, streams: RandomStreams, cycles: FailureCycles) -> list[DownIntervals]:
        """Return the intervals in which all the units of an element are down."""
        failed, silent = self.elements[cycles.process // self.units], self.renewals.silent(streams, cycles)
        if self.units == 1:
            return [DownIntervals(failed, cycles.start, cycles.end, silent, failed)]
        # Sweep over the failures and repairs of each element's units, and count the units that are down.
        time, step = np.concatenate([cycles.start, cycles.end]), np.repeat([1, -1], len(failed))
        order = np.lexsort((step, time, np.tile(failed, 2)))
        all_down = np.flatnonzero(np.cumsum(step[order]) == self.units)
        last_failure = order[all_down]
        first_repair, element = order[all_down + 1], failed[last_failure]
        return [DownIntervals(element, time[last_failure], time[first_repair], silent[last_failure], element)]


@dataclass(frozen=True, eq=False)
class StaticFailures:
    """Elements that are each down for the whole run, or not at all."""

    elements: Ints
    keys: Ints
    probability: float
    """The probability that one unit is down."""
    silent_share: float
    units: int

    @property
    def is_random(self) -> bool:
        return self.probability > 0 and (self.probability < 1 or 0 < self.silent_share < 1)

    def are_down(self, streams: RandomStreams) -> Bools:
        """Return whether each element is down, with the shape (*streams.shape, elements)."""
        return streams.uniform("down", self.keys) < self.probability**self.units

    def down_intervals(self, streams: RandomStreams) -> DownIntervals:
        down = self.are_down(streams)
        silent = streams.uniform("silent", self.keys[down]) < self.silent_share
        return DownIntervals.of(self.elements[down], BEFORE, NEVER, silent, self.elements[down])
