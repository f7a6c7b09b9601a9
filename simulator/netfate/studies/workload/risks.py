"""The faults as a job's servers meet them, and the same faults with the correlation taken out."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock, Target
from netfate.faults.lifetimes import Lifetimes
from netfate.faults.model import FaultModel
from netfate.faults.rules import IndependentFailures
from netfate.faults.streams import RandomStreams, keys_of
from netfate.faults.trace import BEFORE, NEVER
from netfate.units import TICKS_PER_SECOND


class Risks:
    def __init__(self, faults: FaultModel, nodes: Ints) -> None:
        self.faults, self.nodes = faults, nodes
        self.server_of = np.full(len(faults.elements), -1)
        """For each element, the server that it is or is a part of; or -1."""
        self.server_of[nodes] = np.arange(len(nodes))
        self.server_of[list(faults.elements.whole_of)] = self.server_of[list(faults.elements.whole_of.values())]
        self.sources = own = [source for source in faults.renewal_sources if self._touches(source.elements)]
        self.wear = [source for source in own if isinstance(source, IndependentFailures)]
        self.shocks = [source for source in own if isinstance(source, CommonCauseShock)]

    def _touches(self, elements: Ints) -> bool:
        return bool((self.server_of[elements] >= 0).any())

    @cached_property
    def are_for_good(self) -> bool:
        """Whether no server ever comes back."""
        faults = self.faults
        mended = [own.elements for own in self.sources if own.renewals.repair]
        mended += [faults.script.element[faults.script.end < NEVER], *(own.elements for own in faults.windows)]
        return not (faults.warmup or any(map(self._touches, mended)))

    @cached_property
    def are_all_by_clocks(self) -> bool:
        return not any(
            map(self._touches, [self.faults.script.element, *(own.elements for own in self.faults.static_sources)])
        )

    def hits(self, shock: CommonCauseShock) -> tuple[Floats, Floats]:
        """The chance of each target, and its chance of taking each server."""
        spared = np.ones((len(shock.targets), len(self.nodes) + 1))
        for row, target in zip(spared, shock.targets, strict=True):
            np.multiply.at(row, self.server_of[target.members], 1 - target.hit)
        return shock.probabilities / shock.probabilities.sum(), 1 - spared[:, :-1]

    @cached_property
    def soundness(self) -> Floats:
        """1 less each server's part in the sum of the failure rates. A rate is 1 over a mean, and includes strikes."""
        rates = np.zeros(len(self.nodes) + 1)
        for wear in self.wear:
            outlasting = (1 / np.arange(1, wear.units + 1)).sum()
            np.add.at(rates, self.server_of[wear.elements], 1 / wear.renewals.lifetime.expectation / outlasting)
        for shock in self.shocks:
            rates[:-1] += np.dot(*self.hits(shock)) / shock.renewals.lifetime.expectation
        return 1 - rates[:-1] / (rates[:-1].sum() or 1)

    @cached_property
    def not_both(self) -> Floats:
        """For every two servers, the chance that no group's strike takes both."""
        chances = np.ones((len(self.nodes), len(self.nodes)))
        for shares, hits in map(self.hits, self.shocks):
            own = np.flatnonzero(hits.any(axis=0))
            chances[np.ix_(own, own)] *= np.maximum(1 - (shares * hits[:, own].T) @ hits[:, own], 0)
        return chances

    @cached_property
    def _lifetimes(self) -> Lifetimes:
        return Lifetimes(self.faults, self.server_of >= 0)

    def first_failures(self, streams: RandomStreams) -> Floats:
        """In ticks, by run and server."""
        seconds = self._lifetimes.draw(streams)[:, self.nodes]
        return np.ascontiguousarray(np.where(seconds < 0, BEFORE, np.rint(seconds * TICKS_PER_SECOND)))

    def uncorrelated(self, is_spread: bool) -> "Risks":
        """Each server gets a strike of its own from each group, so that as many fail on average by any time.

        It takes the server with the chance that the group's did, or if spread, with the mean chance of all servers.
        """
        twin, names = copy(self.faults), self.faults.elements.names
        vars(twin).pop("fallible", None)
        twin.renewal_sources = [source for source in twin.renewal_sources if source not in self.shocks]
        for shock in self.shocks:
            rest = [replace(own, hit=own.hit * (self.server_of[own.members] < 0)) for own in shock.targets]
            twin.renewal_sources += [replace(shock, targets=rest)] * any(own.hit.any() for own in rest)
            chances = np.dot(*self.hits(shock))
            for node, chance in zip(
                self.nodes, np.full(len(chances), chances.mean()) if is_spread else chances, strict=True
            ):
                keys = keys_of([f"{shock.name}\0{names[node]}\0alone"])
                target = Target(shock.name, shock.targets[0].cause, np.array([node]), np.array([chance]), keys)
                twin.renewal_sources += [
                    CommonCauseShock(shock.name, replace(shock.renewals, keys=keys), [target], np.ones(1))
                ] * bool(chance)
        return Risks(twin, self.nodes)
