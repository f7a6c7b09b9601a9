"""The failure model as a job's servers meet it, and the same model without its correlation."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock
from netfate.faults.lifetimes import Lifetimes
from netfate.faults.model import FaultModel
from netfate.faults.rules import IndependentFailures
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE, NEVER
from netfate.studies.workload.twins import BorrowedShock, FirstBorrowedStrikes, separate_shock, spread_shocks
from netfate.units import TICKS_PER_SECOND

NO_SERVER = -1
"""The server of an element outside the job. An array with one spare entry at its end can take it as an index."""


class Risks:
    """The sources of failure that can take down a server of the job."""

    def __init__(self, faults: FaultModel, nodes: Ints) -> None:
        self.faults, self.nodes = faults, nodes
        self.server_of = np.full(len(faults.elements), NO_SERVER)
        """For each element, the index of the server that it is or is a part of, or else `NO_SERVER`."""
        self.server_of[nodes] = np.arange(len(nodes))
        self.server_of[list(faults.elements.whole_of)] = self.server_of[list(faults.elements.whole_of.values())]
        self.sources = [source for source in faults.renewal_sources if self._affects_job(source.elements)]
        self.independent_failures = [source for source in self.sources if isinstance(source, IndependentFailures)]
        self.shocks = [source for source in self.sources if isinstance(source, CommonCauseShock)]

    def _affects_job(self, elements: Ints) -> bool:
        return bool((self.server_of[elements] != NO_SERVER).any())

    @cached_property
    def failures_are_permanent(self) -> bool:
        """Whether no server is ever repaired, and the run has no warm-up."""
        faults = self.faults
        repaired = [source.elements for source in self.sources if source.renewals.repair]
        repaired.append(faults.script.element[faults.script.end < NEVER])
        repaired += [window.elements for window in faults.windows]
        return not (faults.warmup or any(map(self._affects_job, repaired)))

    @cached_property
    def has_scripted_or_static_failures(self) -> bool:
        """Whether an event can take a server down, or a server can be down from the start with some probability."""
        failing = [self.faults.script.element, *(source.elements for source in self.faults.static_sources)]
        return any(map(self._affects_job, failing))

    def hit_probabilities(self, shock: CommonCauseShock) -> tuple[Floats, Floats]:
        """Return the probability that a strike chooses each target, and that it then takes down each server.

        The shapes are (targets,) and (targets, servers).
        """
        missed = np.ones((len(shock.targets), len(self.nodes) + 1))
        for row, target in zip(missed, shock.targets, strict=True):
            np.multiply.at(row, self.server_of[target.members], 1 - target.hit)
        return shock.probabilities / shock.probabilities.sum(), 1 - missed[:, :NO_SERVER]

    def _mean_hit_probabilities(self, shock: CommonCauseShock) -> Floats:
        """Return the probability that a strike takes down each server, whichever target it chooses."""
        return np.dot(*self.hit_probabilities(shock))

    @cached_property
    def reliability_factors(self) -> Floats:
        """For each server j, the factor 1 - r_j / R, where r_j is its failure rate and R is the sum of all the rates.

        A server's failure rate is 1 / its mean lifetime, plus the rate of the strikes that take it down.
        """
        rates = np.zeros(len(self.nodes) + 1)
        for source in self.independent_failures:
            # With exponential lifetimes, n parallel units last 1 + 1/2 + ... + 1/n times as long as one unit.
            harmonic_number = (1 / np.arange(1, source.units + 1)).sum()
            rate = 1 / source.renewals.lifetime.expectation / harmonic_number
            np.add.at(rates, self.server_of[source.elements], rate)
        rates = rates[:NO_SERVER]
        for shock in self.shocks:
            rates += self._mean_hit_probabilities(shock) / shock.renewals.lifetime.expectation
        return 1 - rates / (rates.sum() or 1)

    @cached_property
    def not_both_hit(self) -> Floats:
        """For every two servers i and j, the product of 1 - p_i * p_j over the risk groups.

        Here p_i is the probability that the group's strike takes down server i. For different servers the product is
        the probability that no group's strike takes down both. The shape is (servers, servers).
        """
        probabilities = np.ones((len(self.nodes), len(self.nodes)))
        for target_probabilities, hits in map(self.hit_probabilities, self.shocks):
            members = np.flatnonzero(hits.any(axis=0))
            both_hit = (target_probabilities * hits[:, members].T) @ hits[:, members]
            probabilities[np.ix_(members, members)] *= np.maximum(1 - both_hit, 0)
        return probabilities

    @cached_property
    def _lifetimes(self) -> Lifetimes:
        faults = copy(self.faults)
        faults.renewal_sources = [source for source in faults.renewal_sources if not isinstance(source, BorrowedShock)]
        return Lifetimes(faults, self.server_of != NO_SERVER)

    @cached_property
    def _borrowed_strikes(self) -> list[FirstBorrowedStrikes]:
        layers: dict[int, list[BorrowedShock]] = {}
        for shock in self.shocks:
            if isinstance(shock, BorrowedShock):
                layers.setdefault(id(shock.hits), []).append(shock)
        return list(map(FirstBorrowedStrikes, layers.values()))

    def first_failures(self, streams: RandomStreams) -> Floats:
        """Draw the time of each server's first failure, in ticks, with the shape (*streams.shape, servers).

        The time is `BEFORE` for a server that starts down, and infinite for one that never fails.
        """
        of_elements = self._lifetimes.draw(streams)
        for strikes in self._borrowed_strikes:
            strikes.shorten(of_elements, streams)
        seconds = of_elements[..., self.nodes]
        return np.ascontiguousarray(np.where(seconds < 0, BEFORE, np.rint(seconds * TICKS_PER_SECOND)))

    def uncorrelated(self, is_spread: bool) -> "Risks":
        """Return a model in which servers fail independently, and as many of them are struck on average by any time.

        Each server gets a separate, independent copy of the strikes of each of its groups, or if `is_spread`, of those
        of a server that each run draws. Members that are not servers of the job keep their common strikes.
        """
        faults, names = copy(self.faults), [self.faults.elements.names[node] for node in self.nodes]
        vars(faults).pop("fallible", None)  # The cached value is that of the original sources.
        faults.renewal_sources = [source for source in faults.renewal_sources if source not in self.shocks]
        hits = np.array(list(map(self._mean_hit_probabilities, self.shocks)))
        for shock, of_servers in zip(self.shocks, hits, strict=True):
            outside_job = [
                replace(target, hit=np.where(self.server_of[target.members] == NO_SERVER, target.hit, 0.0))
                for target in shock.targets
            ]
            if any(target.hit.any() for target in outside_job):
                faults.renewal_sources.append(replace(shock, targets=outside_job))
            for server in () if is_spread else np.flatnonzero(of_servers):
                separate = separate_shock(shock, self.nodes[server], names[server], of_servers[server])
                faults.renewal_sources.append(separate)
        if is_spread:
            faults.renewal_sources += spread_shocks(self.shocks, hits, self.nodes, names)
        return Risks(faults, self.nodes)
