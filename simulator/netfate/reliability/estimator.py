"""Figures for a service whose diagram is too large, from an estimator for rare events.

It is of the family of permutation Monte Carlo. Let everything be down at time 0, and each variable come up at the rate
-log q, so that it is down at time 1 with its chance q. A sample refuses every repair that would bring the service up,
and is weighted with the chance that none of those comes by time 1. So every sample ends in a failure, however rare.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple, TypeVar

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.diagnostics import warn
from netfate.kernels.recovery import ELEMENT, PAIRS, System, held_down, up_ranks
from netfate.network.service import AtLeast, Connected, Requirement, roots_of, walk
from netfate.reliability.solver import Analysis, Chances, Importance, exactly
from netfate.reliability.structure import Structure
from netfate.runner.intervals import FEW_RUNS, Estimate, mean_of, unseen_share
from netfate.runner.tally import Sample, Tally
from netfate.runner.workers import Execution

T = TypeVar("T")
_FEWEST, _MOST, _MOST_WORK, _AT_ONCE = 2000, 2_000_000, 1_000_000_000, 250_000
"""Samples; and samples times the size of the system, in all and in a batch."""
COARSER = 3
"""The figures beside the main one are held to so many times its precision."""


class _Batch(NamedTuple):
    weights: Floats
    rows: Ints
    members: Ints
    is_critical: Bools
    aimed: Bools


def _system(structure: Structure, service: Requirement) -> System:
    network, gates, kinds, parts = structure.elements.network, list(walk(service)), [], []
    number = {gate: place for place, gate in enumerate(gates)}
    for gate in gates:
        if isinstance(gate, AtLeast):
            kind, own = gate.count, [number[part] for part in gate.parts]
        elif isinstance(gate, Connected):
            roots = set(roots_of(network, gate.nodes))
            pairs = ((a, b) for a in roots for b in gate.nodes if b not in roots or b < a)
            kind, own = PAIRS, [node for pair in pairs for node in pair]
        else:
            kind, own = ELEMENT, [gate]
        kinds.append(kind)
        parts.append(own)
    holds = [(element, *(hold * 3)[:3]) for element, own in structure.holds.items() for hold in own]
    return System(
        np.array(holds, np.int64).reshape(-1, 4),
        np.array(network.ends, np.int64),
        np.array(network.adjacency[0], np.int64),
        np.array(network.adjacency[1], np.int64),
        network.forwards.copy(),
        np.array(kinds, np.int64),
        np.cumsum([0, *map(len, parts)]),
        np.concatenate(parts).astype(np.int64),
        len(structure.elements),
    )


def _ranked(times: Floats) -> tuple[Ints, Floats]:
    """The ranks of these times of coming up, and the time of each rank. Minus infinity is up all along."""
    order, ranks = np.argsort(times, axis=1), np.empty(times.shape, np.int64)
    np.put_along_axis(ranks, order, np.arange(1, times.shape[1] + 1), axis=1)
    ranks[times == -np.inf], ranks[times == np.inf] = 0, times.shape[1] + 1
    return ranks, np.pad(np.take_along_axis(times, order, axis=1), ((0, 0), (1, 1)), constant_values=(0, np.inf))


class Estimator:
    def __init__(
        self, structure: Structure, service: Requirement, precision: float, seed: list[int], execution: Execution
    ) -> None:
        self._structure, self._precision, self._seed = structure, precision, seed
        self._system, self._execution = _system(structure, service), Execution(execution.workers)
        self._size = len(structure.elements) + len(structure.variables) + len(self._system.parts)
        self._has_warned = False
        self.samples = 0

    def _until_sharp(
        self,
        draw: Callable[[np.random.Generator, int], T],
        values: Callable[[T], Floats],
        tally: Tally,
        aim: float,
        is_rest_sharp: Callable[[], bool] = lambda: True,
    ) -> Iterator[T]:
        """Batches, until the 95% interval of the tally is within this share of its mean."""

        def batch(samples: range) -> T:
            return draw(np.random.default_rng([*self._seed, samples.start]), len(samples))

        most = int(np.clip(_MOST_WORK // self._size, _FEWEST, _MOST))
        for found in self._execution.batches(lambda: batch, range(most), int(np.clip(_AT_ONCE // self._size, 1, 500))):
            tally.add_many(values(found)[:, None])
            yield found
            sample = tally[0]
            if (
                sample.runs >= _FEWEST
                and 2 * np.sqrt(sample.variance / sample.runs) <= aim * sample.mean
                and is_rest_sharp()
            ):
                return
        if not self._has_warned:
            self._has_warned = True
            warn(f"Some estimates are not as precise as asked for after {most:,} samples.")

    def _aimed(self, stream: np.random.Generator, count: int, least: float = 0) -> tuple[Bools, Floats]:
        """With each sample's weight. No target is drawn with less than this share of an even chance."""
        aimed, weights = np.zeros((count, len(self._structure.variables)), bool), np.ones(count)
        for aims in self._structure.aims.values():
            shares = np.array([self._structure.variables[aim].chance for aim in aims])
            drawn = np.maximum(shares, least / len(aims) * (shares > 0))
            chosen = stream.choice(len(aims), count, p=drawn / drawn.sum())
            aimed[np.arange(count), np.array(aims)[chosen]] = True
            weights *= shares[chosen] / drawn[chosen] * drawn.sum()
        return aimed, weights

    def _held_down(self, down: Floats, stream: np.random.Generator, count: int) -> _Batch:
        (aimed, odds), is_aim = (
            self._aimed(stream, count, 0.1),
            [own.kind == "aim" for own in self._structure.variables],
        )
        with np.errstate(divide="ignore"):
            rates = np.abs(np.log(down))
            times = np.where(down > 0, stream.exponential(size=aimed.shape) / rates, -np.inf)
        times[:, is_aim] = np.where(aimed[:, is_aim], np.inf, -np.inf)
        batch = _Batch(*held_down(self._system, *_ranked(times), rates), aimed)
        return batch._replace(weights=batch.weights * odds)

    def chances(self, down: Floats) -> Chances:
        draw, tally = partial(self._held_down, down), Tally(1)
        for _ in self._until_sharp(draw, lambda own: own.weights, tally, COARSER * self._precision):
            pass
        return self._chances(down, tally[0])

    def _chances(self, down: Floats, sample: Sample) -> Chances:
        """Samples that are all alike prove nothing, unless the service is up with all down, or down with all up."""
        extremes = np.stack([down > 0, down == 1]) * (len(down) + 1)
        at_worst, at_best = up_ranks(self._system, extremes) > 0
        if not at_worst or at_best:
            lost = exactly(at_best)
        elif 0 < sample.mean < 1 and sample.most - sample.least <= 1e-12 * sample.mean:
            lost = Estimate(sample.mean)
        else:
            lost = mean_of(replace(sample, mean=min(sample.mean, 1)), 1)
            # Near 1 it is the light samples that are rare, and all of them can have been missed.
            lost = lost._replace(low=min(lost.low or 0, lost.value * (1 - unseen_share(sample.runs))))
        return Chances(lost.complement(), lost)

    def analyse(self, cut_count: int) -> Analysis:
        structure, down = self._structure, self._structure.in_the_long_run()
        whole, outages, cuts = Tally(1), Tally(1), set[tuple[int, ...]]()
        sums, repairs = np.zeros((3, len(down))), structure.frequencies() / np.maximum(down, np.finfo(float).tiny)

        def frequency() -> Estimate:
            """A brief fault adds little to the downtime, and so may be in no sample, but can add much to this."""
            fastest = repairs[(sums[0] < FEW_RUNS) & (down > 0)].max(initial=0)
            return mean_of(outages[0]).widened(0, unseen_share(whole.runs) * whole[0].mean * fastest)

        def is_rest_sharp() -> bool:
            return frequency().room <= COARSER * self._precision * frequency().value or not outages[0].mean

        draw = partial(self._held_down, down)
        for batch in self._until_sharp(draw, lambda own: own.weights, whole, self._precision, is_rest_sharp):
            rows, members = batch.rows[batch.is_critical], batch.members[batch.is_critical]
            for power, total in enumerate(sums):
                total += np.bincount(members, batch.weights[rows] ** power, len(down))
            outages.add_many((batch.weights * np.bincount(rows, repairs[members], len(batch.weights)))[:, None])
            cuts = set(
                sorted(cuts | set(self._cuts(batch)), key=lambda cut: (-down[list(cut)].prod(), cut))[:cut_count]
            )
        sample, self.samples = whole[0], whole.runs
        importances = {own: _importance(sample, down[own], *sums[:, own]) for own in structure.causes if sums[1, own]}
        return Analysis(self._chances(down, sample), frequency(), importances, sorted(cuts))

    def _cuts(self, batch: _Batch) -> Iterator[tuple[int, ...]]:
        for row, own in groupby(zip(batch.rows.tolist(), batch.members.tolist(), strict=True), lambda pair: pair[0]):
            cut = [member for _, member in own]
            aims = [aim for member in cut for aim in self._structure.aims.get(member, ()) if batch.aimed[row, aim]]
            yield tuple(sorted(cut + aims))

    def mean_life(self) -> Estimate | None:
        """By plain sampling: a run without repairs, played backwards, is a run of repairs."""
        structure = self._structure
        if any(np.isinf(renewals.lifetime.expectation) for renewals, _ in structure.renewals):
            return None
        at_first = np.array([0 if own.kind == "aim" else own.chance**own.units for own in structure.variables])

        def lives(stream: np.random.Generator, count: int) -> Floats:
            uniform = stream.random((count, len(at_first)))
            fails = np.where((uniform < at_first) | self._aimed(stream, count)[0], -np.inf, np.inf)
            for renewals, own in structure.renewals:
                fails[:, own] = renewals.lifetime.quantile(uniform[:, own] ** (1 / structure.units[own]))
            ranks, times = _ranked(-fails)
            return np.maximum(-times[np.arange(count), up_ranks(self._system, ranks)], 0)

        for _ in self._until_sharp(lives, lambda found: found, tally := Tally(1), COARSER * self._precision):
            pass
        return mean_of(tally[0])


def _importance(whole: Sample, down: float, hits: float, total: float, squares: float) -> Importance:
    """From the weights of the samples in which a variable is down and critical."""
    count, mean = whole.runs, total / whole.runs
    sample = Sample(count, mean, max(squares - total * mean, 0) / (count - 1), 0, count - int(hits), np.inf)
    share, all_squares = min(mean / whole.mean, 1), whole.variance * (count - 1) + count * whole.mean**2
    spread = max(squares * (1 - 2 * share) + share**2 * all_squares, 0) / (count - 1) / whole.mean**2
    criticality = mean_of(Sample(count, share, spread, 0, 0, np.inf), 1)
    return Importance(mean_of(sample).times(1 / down), criticality, criticality.complement())
