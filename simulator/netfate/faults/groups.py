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
from netfate.faults.renewals import Cycles, RenewalProcesses
from netfate.faults.rules import Repairable
from netfate.faults.streams import RandomStreams, keys_of
from netfate.faults.trace import DownIntervals
from netfate.network.elements import Elements
from netfate.network.selection import Selector, select, values_in
from netfate.settings import Name, Settings, Share, read_by, read_name
from netfate.units import parse_share


def _read_hit(given: Any) -> float | dict[str, float]:
    if not isinstance(given, Mapping):
        return parse_share(given)
    chances = {}
    for name, chance in given.items():
        with under(str(name)):
            chances[read_name(name)] = parse_share(chance)
    return chances


@dataclass(frozen=True, eq=False)
class Target:
    """The elements that one strike threatens, and the chance that it takes each."""

    name: str
    cause: int
    members: Ints
    hit: Floats
    keys: Ints


class Exposed(Settings):
    """Elements that share a risk."""

    name: Name | None = None
    members: Selector = None
    each: Name | None = None
    """An attribute, such as rack: one group for each of its values, among `members` if that is given."""
    hit: Annotated[float | dict[str, float], read_by(_read_hit, Share, dict[str, Share])] | None = None
    """The chance that a strike takes a member down, 1 by default; or each member's own chance, by name."""

    def targets(self, elements: Elements, causes: Causes, name: str) -> list[Target]:
        if self.members is None and self.each is None:
            raise InputError("members is missing. List them, or name an attribute with each.")
        with under("members"):
            members = np.arange(len(elements)) if self.members is None else select(elements, self.members)
        groups = {self.name or name: members} if self.each is None else self._split(elements, members, self.each)
        with under("hit"):
            hit = self._chances(elements, np.concatenate(list(groups.values())))
        return [
            Target(name, causes.new(name), group, hit[group], keys_of(f"{name}\0{elements.names[e]}" for e in group))
            for name, group in groups.items()
        ]

    def _split(self, elements: Elements, members: Ints, attribute: str) -> dict[str, Ints]:
        groups: dict[str, list[int]] = {}
        with under("each"):
            for member, value in zip(members.tolist(), elements.attribute(attribute)[members], strict=True):
                for text in values_in(attribute, value):
                    groups.setdefault(f"{self.name or attribute} {text}", []).append(member)
            if not groups:
                raise InputError(f"none of the members has a {attribute}.")
        return {name: np.array(group) for name, group in groups.items()}

    def _chances(self, elements: Elements, members: Ints) -> Floats:
        if not isinstance(self.hit, dict):
            return np.full(len(elements), 1.0 if self.hit is None else self.hit)
        chances = np.full(len(elements), np.nan)
        for name, chance in self.hit.items():
            with under(name):
                if not np.isin(named := elements.named(name), members).all():
                    raise InputError(f"{name} is not a member of this group.")
                chances[named] = chance
        if len(missing := members[np.isnan(chances[members])]):
            raise InputError(f"{elements.names[missing[0]]} has no chance here. Give every member one.")
        return chances


class Alternative(Exposed):
    """One of several groups that exclude each other."""

    probability: Share | None = None
    """The chance that a strike falls on this group. If no group has one, all are equally likely."""


@dataclass(frozen=True, eq=False)
class CommonCauseShock:
    """One clock, each of whose strikes falls on one of the targets."""

    name: str
    renewals: RenewalProcesses
    targets: list[Target]
    probabilities: Floats

    @property
    def random(self) -> bool:
        partly = any(((target.hit > 0) & (target.hit < 1)).any() for target in self.targets)
        return self.renewals.random or partly or len(self.targets) > 1

    @property
    def elements(self) -> Ints:
        """All that a strike can take down."""
        return np.concatenate([target.members[target.hit > 0] for target in self.targets])

    @property
    def size(self) -> int:
        """How many elements one strike can take."""
        return max(len(target.members) for target in self.targets)

    def down_intervals(self, streams: RandomStreams, cycles: Cycles) -> list[DownIntervals]:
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


class RiskGroup(Exposed, Repairable):
    """It waits for a strike, takes members down all at once, and waits again after its repair."""

    strikes: AnyDistribution
    """The law of the wait for a strike."""
    one_of: Annotated[list[Alternative], Field(min_length=1)] | None = None
    """Groups that exclude each other, in place of `members`: each strike falls on exactly one."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("members", "each", "hit"):
            self.at_most_one("one_of", key)
        given = [group.probability for group in self.one_of or [] if group.probability is not None]
        if given and len(given) < len(self.one_of or []):
            raise InputError("give every group a probability, or none of them.", "one_of")
        if given and not math.isclose(sum(given), 1, abs_tol=1e-6):
            raise InputError(f"the probabilities add up to {sum(given):.7g}, and must add up to 1.", "one_of")
        return self

    def shocks(
        self, elements: Elements, causes: Causes, name: str, clock_for: Callable[[Ints], RenewalProcesses]
    ) -> Iterator[CommonCauseShock]:
        """The group's clocks with their targets. `name` stands in if it has none."""
        if self.one_of is None:
            for target in self.targets(elements, causes, name):
                yield CommonCauseShock(target.name, clock_for(keys_of([target.name])), [target], np.ones(1))
            return
        name, targets, weights = self.name or name, [], []
        causes.new(name)
        for place, group in enumerate(self.one_of):
            with under("one_of", place):
                found = group.targets(elements, causes, f"{name}.{place + 1}")
            targets += found
            weights += [1 if group.probability is None else group.probability / len(found)] * len(found)
        yield CommonCauseShock(name, clock_for(keys_of([name])), targets, np.array(weights))
