"""Probabilistic shared-risk groups: one strike takes several elements down at once.

After Pezoa and Hayat, "Reliability of Heterogeneous Distributed Computing Systems in the Presence of Correlated
Failures": `hit` is their p_i^A, and the `probability` of an entry of `one_of` is their pi(A).
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from netfate.arrays import Floats, Ints
from netfate.errors import InputError, under
from netfate.faults.causes import Causes
from netfate.faults.distributions import AnyDistribution
from netfate.faults.renewals import FailureCycles, RenewalProcesses
from netfate.faults.rules import Repairable
from netfate.faults.streams import RandomStreams, keys_of
from netfate.faults.trace import DownIntervals
from netfate.network.elements import Elements
from netfate.network.selection import Selector, select, values_in
from netfate.settings import Name, Settings, Share, read_by, read_name
from netfate.units import parse_share


def _read_hit(raw: Any) -> float | dict[str, float]:
    """Read one probability for all members, or a mapping from each member's name to its probability."""
    if not isinstance(raw, Mapping):
        return parse_share(raw)
    probabilities = {}
    for name, probability in raw.items():
        with under(str(name)):
            probabilities[read_name(name)] = parse_share(probability)
    return probabilities


@dataclass(frozen=True, eq=False)
class StrikeTarget:
    """The elements that one strike threatens."""

    name: str
    cause: int
    members: Ints
    hit: Floats
    """The probability that the strike takes each member down."""
    keys: Ints
    """The key of each member's random stream of hits."""


class SharedRisk(Settings):
    """A set of elements that share a risk."""

    name: Name | None = None
    members: Selector = None
    each: Name | None = None
    """An attribute, such as rack. There is one group for each of its values, among `members` if that is given."""
    hit: Annotated[float | dict[str, float], read_by(_read_hit, Share, dict[str, Share])] | None = None
    """The probability that a strike takes a member down, 1 by default. A mapping gives it for each member by name."""

    def targets(self, elements: Elements, causes: Causes, name: str) -> list[StrikeTarget]:
        """Return the targets, and add each to the causes. `name` is used if the group has no name."""
        if self.members is None and self.each is None:
            raise InputError("members is missing. List them, or name an attribute with each.")
        with under("members"):
            members = np.arange(len(elements)) if self.members is None else select(elements, self.members)
        groups = {self.name or name: members} if self.each is None else self._split(elements, members, self.each)
        with under("hit"):
            hit = self._hit_probabilities(elements, np.concatenate(list(groups.values())))
        return [
            StrikeTarget(
                name, causes.new(name), group, hit[group], keys_of(f"{name}\0{elements.names[e]}" for e in group)
            )
            for name, group in groups.items()
        ]

    def _split(self, elements: Elements, members: Ints, attribute: str) -> dict[str, Ints]:
        """Return the members that have each value of an attribute, by the name of their group."""
        groups: dict[str, list[int]] = {}
        with under("each"):
            for member, value in zip(members.tolist(), elements.attribute(attribute)[members], strict=True):
                for text in values_in(attribute, value):
                    groups.setdefault(f"{self.name or attribute} {text}", []).append(member)
            if not groups:
                raise InputError(f"none of the members has a {attribute}.")
        return {name: np.array(group) for name, group in groups.items()}

    def _hit_probabilities(self, elements: Elements, members: Ints) -> Floats:
        """Return the probability of a hit, indexed by element. Only the entries of the members have a meaning."""
        if not isinstance(self.hit, dict):
            return np.full(len(elements), 1.0 if self.hit is None else self.hit)
        probabilities = np.full(len(elements), np.nan)
        for name, probability in self.hit.items():
            with under(name):
                named = elements.named(name)
                if not np.isin(named, members).all():
                    raise InputError(f"{name} is not a member of this group.")
                probabilities[named] = probability
        missing = members[np.isnan(probabilities[members])]
        if len(missing):
            raise InputError(f"{elements.names[missing[0]]} has no chance here. Give every member one.")
        return probabilities


class Alternative(SharedRisk):
    """One of several groups that exclude each other."""

    probability: Share | None = None
    """The probability that a strike falls on this group. If no group has one, all are equally likely."""


@dataclass(frozen=True, eq=False)
class CommonCauseShock:
    """One renewal process of strikes. Each strike falls on exactly one of the targets."""

    name: str
    renewals: RenewalProcesses
    targets: list[StrikeTarget]
    probabilities: Floats
    """The relative weight with which each target is chosen. The weights need not add up to 1."""

    @property
    def is_random(self) -> bool:
        """Whether two runs can differ, if they start with everything new."""
        has_random_hits = any(((target.hit > 0) & (target.hit < 1)).any() for target in self.targets)
        return self.renewals.is_random or has_random_hits or len(self.targets) > 1

    @property
    def elements(self) -> Ints:
        """The elements that a strike can take down. An element appears once for each of its targets."""
        return np.concatenate([target.members[target.hit > 0] for target in self.targets])

    @property
    def size(self) -> int:
        """The number of members of the largest target."""
        return max(len(target.members) for target in self.targets)

    def down_intervals(self, streams: RandomStreams, cycles: FailureCycles) -> list[DownIntervals]:
        """Choose the target of each strike and the members that it hits, and return the intervals of each target."""
        if not len(cycles.number):
            return []
        bounds = np.cumsum(self.probabilities)
        struck = np.searchsorted(bounds, bounds[-1] * streams.uniform("target", self.renewals.keys, cycles.number))
        silent, down_intervals = self.renewals.silent(streams, cycles), []
        for index in np.unique(struck):
            target, strikes = self.targets[index], np.flatnonzero(struck == index)
            row, member = np.nonzero(streams.uniform("hit", target.keys, cycles.number[strikes, None]) < target.hit)
            hits = strikes[row]
            down_intervals.append(
                DownIntervals.of(
                    target.members[member], cycles.start[hits], cycles.end[hits], silent[hits], target.cause
                )
            )
        return down_intervals


class RiskGroup(SharedRisk, Repairable):
    """A shared-risk group. A strike takes members down together, and the wait for the next begins after the repair."""

    strikes: AnyDistribution
    """The distribution of the time until a strike."""
    one_of: Annotated[list[Alternative], Field(min_length=1)] | None = None
    """Groups that exclude each other, instead of `members`. Each strike falls on exactly one of them."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("members", "each", "hit"):
            self.at_most_one("one_of", key)
        stated = [group.probability for group in self.one_of or [] if group.probability is not None]
        if stated and len(stated) < len(self.one_of or []):
            raise InputError("give every group a probability, or none of them.", "one_of")
        if stated and not math.isclose(sum(stated), 1, abs_tol=1e-6):
            raise InputError(f"the probabilities add up to {sum(stated):.7g}, and must add up to 1.", "one_of")
        return self

    def shocks(
        self, elements: Elements, causes: Causes, name: str, renewals_for: Callable[[Ints], RenewalProcesses]
    ) -> Iterator[CommonCauseShock]:
        """Yield one shock for each target, or a single shock for `one_of`. `name` is used if the group has no name."""
        if self.one_of is None:
            for target in self.targets(elements, causes, name):
                yield CommonCauseShock(target.name, renewals_for(keys_of([target.name])), [target], np.ones(1))
            return
        name, targets, weights = self.name or name, [], []
        causes.new(name)
        for index, group in enumerate(self.one_of):
            with under("one_of", index):
                group_targets = group.targets(elements, causes, f"{name}.{index + 1}")
            weight = 1 if group.probability is None else group.probability / len(group_targets)
            targets += group_targets
            weights += [weight] * len(group_targets)
        yield CommonCauseShock(name, renewals_for(keys_of([name])), targets, np.array(weights))
