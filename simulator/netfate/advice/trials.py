"""Trying out designs. A design is a plane, and is judged by the downtime that an ideal plane would not have."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from netfate.arrays import Floats
from netfate.diagnostics import warn
from netfate.errors import InputError, listing, plural, suggestion, under
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import Trace
from netfate.kernels.ledger import PARTITION
from netfate.network.selection import Selector, select_switches
from netfate.planes.base import PlaneSettings, Run
from netfate.planes.routing_graph import RoutingGraph
from netfate.planes.sdn import by_centrality
from netfate.runner.intervals import FEW_RUNS, Estimate, difference_of, mean_of
from netfate.runner.tally import Tally
from netfate.runner.workers import Execution
from netfate.studies.base import Model, PlaneStudy
from netfate.studies.timeline.unattended import Unattended, allowance
from netfate.units import TICKS_PER_SECOND

MOST_CANDIDATES = 200
_RESAMPLES, _FIRM, _AS_GOOD = 500, 0.8, 0.1
"""A choice is firm if, in so many of the resampled searches, it is within a tenth of the way from best to worst."""
_FIRST_SEARCH_RUN = 2**48
"""Far from any run on which a result is measured."""


def plane_named(model: Model, name: str, key: str, kinds: Sequence[str]) -> PlaneSettings:
    if name not in model.planes:
        raise InputError(f"no plane is named {name}. {suggestion(name, model.planes)}", key)
    if (kind := model.planes[name].kind) not in kinds:
        raise InputError(f"{name} is of kind {kind}. Name a plane of kind {listing(kinds)}.", key)
    return model.planes[name]


def candidates(model: Model, among: Selector) -> list[int]:
    """The switches to choose from, the most central first, which wins a tie."""
    with under("among"):
        chosen = set(select_switches(model.elements, among))
        if len(chosen) > MOST_CANDIDATES:
            raise InputError(
                f"{len(chosen):,} switches are more than the {MOST_CANDIDATES} that can be tried. Select fewer."
            )
    return [node for node in by_centrality(model.elements.network).tolist() if node in chosen]


class _Bench:
    def __init__(self, model: Model, study: PlaneStudy, designs: Sequence[PlaneSettings]) -> None:
        self.model, self.study, self.designs = model, study, designs
        self.routing_graph = RoutingGraph(model.elements, model.flows)

    def faults(self, run: int) -> tuple[Trace, RandomStreams]:
        streams = RandomStreams(self.model.seed, run)
        return self.study.trace(self.model, self.routing_graph, streams).spread_to_links(
            self.routing_graph.network
        ), streams

    def avoidable(self, design: PlaneSettings, effective_trace: Trace, streams: RandomStreams) -> float:
        """Seconds, of the average flow."""
        ledger = self.model.open_ledger()
        design.simulate(Run(self.routing_graph, effective_trace, streams, self.study.span, ledger))
        lost = np.delete(ledger.lost, PARTITION, axis=1)
        return float(lost.sum(dtype=float)) / len(lost) / TICKS_PER_SECOND


class _OneRun(_Bench):
    def __call__(self, run: int) -> Floats:
        """Three rows: what each design loses, and the two figures of its unattended failures."""
        (effective_trace, streams), unattended = self.faults(run), Unattended(self.routing_graph, self.study.span)
        return np.array(
            [
                [self.avoidable(d, effective_trace, streams), *unattended.in_run(d, effective_trace)]
                for d in self.designs
            ]
        ).T


class _OneDesign(_Bench):
    def __init__(self, model: Model, study: PlaneStudy, designs: Sequence[PlaneSettings], runs: range) -> None:
        super().__init__(model, study, designs)
        self.all_faults = [self.faults(run) for run in runs]

    def __call__(self, design: int) -> list[float]:
        return [self.avoidable(self.designs[design], *faults) for faults in self.all_faults]


@dataclass(frozen=True)
class Trials:
    model: Model
    study: PlaneStudy
    execution: Execution
    search_runs: int

    def score(self, designs: Sequence[PlaneSettings]) -> Floats:
        """What each loses in each search run."""
        runs = range(_FIRST_SEARCH_RUN, _FIRST_SEARCH_RUN + self.search_runs)
        job = partial(_OneDesign, self.model, self.study, designs, runs)
        return np.array(list(self.execution.outcomes(job, range(len(designs))))).reshape(len(designs), len(runs))

    def doubt(self, what: str, scores: Floats) -> None:
        """Warn unless the design that these scores favour would be favoured by most other search runs as well."""
        best, runs = int(scores.sum(axis=1).argmin()), self.search_runs
        if not self.study.is_random(self.model) or len(scores) < 2:
            return
        if (telling := int((np.ptp(scores, axis=0) > 0).sum())) < min(FEW_RUNS, runs):
            reason = f"the designs differed in only {telling} of the {plural(runs, 'search run')}"
        else:
            counts = np.random.default_rng(self.model.seed).multinomial(runs, np.full(runs, 1 / runs), _RESAMPLES)
            totals = scores @ counts.T
            share = (totals[best] - totals.min(axis=0) <= _AS_GOOD * np.ptp(totals, axis=0)).mean()
            if share >= _FIRM and runs > 1:
                return
            reason = "other search runs might well have favoured another"
        warn(f"{what} is uncertain: {reason}. Raise search_runs.")

    def measure(self, designs: Sequence[PlaneSettings]) -> list[tuple[Estimate, Estimate]]:
        """On the scenario's runs: what each loses, and how much less that is than what the first loses."""
        lost, less, more, hit, at_stake = (Tally(len(designs)) for _ in range(5))
        job = partial(_OneRun, self.model, self.study, designs)
        for losses, hits, stakes in self.execution.outcomes(job, self.model.runs):
            lost.add(losses)
            hit.add(hits)
            at_stake.add(stakes)
            less.add(np.maximum(losses[0] - losses, 0))
            more.add(np.maximum(losses - losses[0], 0))
        random, span = self.study.is_random(self.model), self.study.span / TICKS_PER_SECOND

        def mean(design: int) -> Estimate:
            sample = lost[design]
            return mean_of(sample, span) if random or sample.least != sample.most else Estimate(sample.mean)

        missed = [allowance(hit[design], at_stake[design]) * random for design in range(len(designs))]
        return [
            (mean(design).widened(0, own), difference_of(less[design], more[design]).widened(own, missed[0]))
            for design, own in enumerate(missed)
        ]
