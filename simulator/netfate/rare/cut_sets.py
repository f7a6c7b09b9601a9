"""Finding the sets of failures that take a subject down: its likeliest minimal cut sets.

Every single cause is tried. Larger cut sets are sampled by the permutation Monte Carlo kernel of the availability
study, which favours the likely ones, until the Good-Turing estimate of what is still missing is small.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock
from netfate.faults.rules import IndependentFailures
from netfate.faults.trace import UP, Trace
from netfate.kernels.permutation_monte_carlo import sample_cuts
from netfate.kernels.structure_function import StructureFunction
from netfate.network.service import AtLeast
from netfate.rare.impact import Subject, impacts
from netfate.rare.patterns import Condition, Window
from netfate.rare.processes import Processes
from netfate.reliability.estimator import repair_ranks
from netfate.reliability.flattening import flatten

_MAX_TRIED, _BULK_SAMPLE, _FREQUENT_FAILURES = 5000, 1000, 0.05
"""Of a source with more elements than the first number, which each fail often, only a sample is tried."""
_HIT_DRAWS = 4
_MAX_VARIABLES, _MAX_WORK, _MAX_CUTS = 20_000, 50_000_000, 20_000
"""Limits of the search. Its work is the number of samples times the number of variables, nodes and links."""
_MIN_SIZE = 200
_MAX_MISSING, _NEGLIGIBLE = 0.01, 0.002
"""The shares of the expected loss, and of the outages, that may be missing, and that may be dropped as too unlikely."""


class SingleCauses(NamedTuple):
    """Processes of one source, each of which takes a share of the subject down by itself."""

    processes: Ints
    impacts: Floats


class Cut(NamedTuple):
    """Processes that take a share of the subject down while they are all down."""

    processes: tuple[int, ...]
    conditions: Mapping[int, Sequence[Condition]]
    windows: tuple[Window, ...]
    """The times at which planned work completes the cut set, or else the whole run."""
    probability: float
    """The rough share of the run for which the cut set is down."""
    impact: float


class Cuts(NamedTuple):
    singles: list[SingleCauses]
    larger: list[Cut]
    is_complete: bool
    """False if cut sets that matter may be missing."""


class _Variable(NamedTuple):
    """A basic event: an element is down by itself or as planned, a group is struck, or a strike has some property."""

    probability: float
    processes: tuple[int, ...] = ()
    condition: Condition | None = None
    """A property of the strike of the one process."""


_Key = tuple[int, tuple[int, ...]]
"""The number of a planned state, and some variables in increasing order."""


class CutSearch:
    """The search for the cut sets of several subjects, under one fault model."""

    def __init__(self, processes: Processes, seed: int) -> None:
        self._processes, self._faults = processes, processes.faults
        self._whole_run: tuple[Window, ...] = ((self._faults.warmup, processes.span),)
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, 2)))
        self._repair_rates = (1 / processes.down_time).tolist()
        self._planned_variable: dict[int, int] = {}
        self._targets_of: dict[int, list[int]] = defaultdict(list)
        """The variables of the targets of each strike that has several. `_variables` fills both dicts."""

    def cuts(self, subject: Subject) -> Cuts:
        singles, larger, failing_alone = self._single_causes(subject)
        known = np.zeros(2)
        for processes, impact in singles:
            known += self._mass(
                Cut((int(processes[0]),), {}, (), self._processes.down_share[processes[0]], impact.sum())
            )
        known += sum(self._mass(cut) for cut in larger)
        requirement = subject.requirement() if len(self._processes) <= _MAX_VARIABLES else None
        if requirement is None:
            # Without a search, the single causes must outweigh any few pairs of failures that take everything down.
            likeliest_pair = float(np.sort(self._processes.down_share)[-2:].prod())
            return Cuts(singles, larger, likeliest_pair <= _MAX_MISSING * known[0])
        if isinstance(requirement, AtLeast) and not requirement.parts:
            return Cuts(singles, larger, True)
        variables, element_cuts = self._variables
        function = flatten(self._faults.elements, element_cuts, requirement)
        down = np.array([0 if set(v.processes) & failing_alone else v.probability for v in variables]).clip(0, 0.999)
        planned_loss = self._planned_loss(subject)
        found: dict[_Key, Cut] = {}
        # Where planned work is a cut set by itself, sampling finds nothing more. So each failure is tried on top of it.
        alone = [index for index, v in enumerate(variables) if down[index] and v.processes and not v.condition]
        on_top = list(
            islice(((state, (index,)) for state in np.flatnonzero(planned_loss).tolist() for index in alone), _MAX_CUTS)
        )
        self._evaluate(subject, on_top, found, known, planned_loss)
        states = np.array([self._share_of_run(windows) for _, windows in self._planned_states]) * (planned_loss == 0)
        seen: Counter[_Key] = Counter()
        size = max(len(variables) + len(self._faults.elements), _MIN_SIZE)
        count, work, is_complete = (
            max(200, min(20 * len(variables), _MAX_WORK // 8 // size)),
            0,
            len(on_top) < _MAX_CUTS,
        )
        while states.any() and down[alone].any():
            sampled = self._sample(function, down, states, count)
            seen.update(sampled)
            work += count * size
            self._evaluate(subject, [key for key in seen if key not in found], found, known, planned_loss)
            # A cut set of one cause would draw most of the samples, so its last variable leaves the search.
            dominant = [members[-1] for state, members in set(sampled) if not state and self._is_one_cause(members)]
            down[dominant] = 0
            is_out = set(np.flatnonzero(down == 0).tolist())
            missing = sum(
                self._mass(found[key]) for key, times in seen.items() if times == 1 and is_out.isdisjoint(key[1])
            )
            if not dominant and np.all(missing <= _MAX_MISSING * (known + sum(map(self._mass, found.values())))):
                break
            if work > _MAX_WORK or sum(bool(cut.impact) for cut in found.values()) > _MAX_CUTS:
                is_complete = False
                break
            count = count if dominant else min(2 * count, max(200, _MAX_WORK // 2 // size))
        return Cuts(singles, larger + [cut for cut in found.values() if cut.impact], is_complete)

    def _is_one_cause(self, members: tuple[int, ...]) -> bool:
        """Return whether variables stand for one element, or for one strike with at most one hit."""
        variables = [self._variables[0][index] for index in members]
        hits = sum(variable.condition is not None and variable.condition.purpose == "hit" for variable in variables)
        return hits <= 1 and len({variable.processes for variable in variables}) == 1

    def _mass(self, cut: Cut, impact: float | None = None) -> Floats:
        """Return the share of the subject that a cut set loses on average, and how much of it goes down each second."""
        lost = cut.probability * (cut.impact if impact is None else impact)
        return np.array([lost, lost * sum(self._repair_rates[process] for process in cut.processes)])

    def _single_causes(self, subject: Subject) -> tuple[list[SingleCauses], list[Cut], set[int]]:
        """Try each element and each strike alone. Also return the processes of the elements that are cut sets."""
        singles, others, failing_alone = list[SingleCauses](), list[Cut](), set[int]()
        trials = [self._trials(index) for index in range(len(self._processes.sources))]
        offsets = np.cumsum([0, *(count for _, _, count in trials)])
        sets = np.concatenate([numbers + offset for (numbers, _, _), offset in zip(trials, offsets, strict=False)])
        elements = np.concatenate([members for _, members, _ in trials])
        lost = impacts(subject, self._faults, sets, elements, int(offsets[-1])).clip(0)
        for index, source in enumerate(self._processes.sources):
            impact, processes = lost[offsets[index] : offsets[index + 1]], self._processes.of_source(index)
            if isinstance(source, CommonCauseShock):
                others += self._strike_cuts(source, int(processes[0]), impact.reshape(-1, _HIT_DRAWS).mean(axis=1))
                continue
            if len(impact) < len(source.elements):
                impact = np.full(len(source.elements), impact.mean())
            units = processes.reshape(len(source.elements), -1)[impact > 0]
            failing_alone.update(units.ravel().tolist())
            if units.shape[1] == 1 and len(units):
                singles.append(SingleCauses(units[:, 0], impact[impact > 0]))
            elif len(units):
                probabilities = self._processes.down_share[units].prod(axis=1).tolist()
                for row, probability, share in zip(units.tolist(), probabilities, impact[impact > 0], strict=True):
                    others.append(Cut(tuple(row), {}, self._whole_run, probability, float(share)))
        return singles, others, failing_alone

    def _trials(self, index: int) -> tuple[Ints, Ints, int]:
        """Return the sets of elements that one failure of a source can take down: set numbers, elements and a count."""
        source, first = self._processes.sources[index], self._processes.indptr[index]
        if not isinstance(source, CommonCauseShock):
            elements = source.elements
            if len(elements) > _MAX_TRIED and self._processes.failures[first] >= _FREQUENT_FAILURES:
                elements = self._rng.choice(elements, _BULK_SAMPLE, replace=False)
            return np.arange(len(elements)), elements, len(elements)
        sets, members = [], []
        for number, target in enumerate(source.targets):
            draw, member = np.nonzero(self._rng.random((_HIT_DRAWS, len(target.members))) < target.hit)
            sets.append(number * _HIT_DRAWS + draw)
            members.append(target.members[member])
        return np.concatenate(sets), np.concatenate(members), len(source.targets) * _HIT_DRAWS

    def _strike_cuts(self, shock: CommonCauseShock, process: int, by_target: Floats) -> Iterator[Cut]:
        for condition, impact in zip(_target_conditions(shock), by_target.tolist(), strict=True):
            share = condition.high - condition.low if condition else 1
            if impact and share:
                probability = share * float(self._processes.down_share[process])
                yield Cut((process,), {process: [condition] if condition else []}, self._whole_run, probability, impact)

    @cached_property
    def _variables(self) -> tuple[list[_Variable], dict[int, list[tuple[int, ...]]]]:
        """The variables, and for each element the sets of variables that take it down."""
        variables: list[_Variable] = []
        element_cuts: dict[int, list[tuple[int, ...]]] = defaultdict(list)

        def add(variable: _Variable) -> int:
            variables.append(variable)
            return len(variables) - 1

        down_share = self._processes.down_share
        for index, source in enumerate(self._processes.sources):
            processes = self._processes.of_source(index)
            if not isinstance(source, CommonCauseShock):
                units = processes.reshape(-1, source.units if isinstance(source, IndependentFailures) else 1)
                for element, row in zip(source.elements.tolist(), units.tolist(), strict=True):
                    element_cuts[element].append((add(_Variable(float(down_share[row].prod()), tuple(row))),))
                continue
            striker = (int(processes[0]),)
            strike = add(_Variable(float(down_share[striker[0]]), striker))
            for target, aim in zip(source.targets, _target_conditions(source), strict=True):
                struck: tuple[int, ...] = (
                    (strike, add(_Variable(aim.high - aim.low, striker, aim))) if aim else (strike,)
                )
                if aim:
                    self._targets_of[strike].append(struck[1])
                for member, hit, key in zip(
                    *(a.tolist() for a in (target.members, target.hit, target.keys)), strict=True
                ):
                    is_hit = () if hit == 1 else (add(_Variable(hit, striker, Condition("hit", key, 0, hit))),)
                    element_cuts[member].append((*struck, *is_hit))
        for part, whole in self._faults.elements.whole_of.items():
            element_cuts[whole] += element_cuts.get(part, [])
        for element in sorted({element for elements, _ in self._planned_states for element in elements}):
            self._planned_variable[element] = add(_Variable(0))
            element_cuts[element].append((self._planned_variable[element],))
        return variables, element_cuts

    @cached_property
    def _planned_states(self) -> list[tuple[tuple[int, ...], tuple[Window, ...]]]:
        """Each set of elements that events, the log or maintenance hold down together, with its times.

        The first entry has no elements, and stands for the whole run.
        """
        warmup, span = self._whole_run[0]
        trace = Trace.of(self._faults.planned_intervals(span - warmup), span - warmup)
        times = (warmup + np.append(trace.time.clip(0), span - warmup)).tolist()
        windows: dict[tuple[int, ...], list[Window]] = defaultdict(list)
        down: set[int] = set()
        for (start, end), element, state in zip(
            pairwise(times), trace.element.tolist(), trace.state.tolist(), strict=True
        ):
            (down.discard if state == UP else down.add)(element)
            if down and start < end:
                windows[tuple(sorted(down))].append((start, end))
        return [((), self._whole_run), *((elements, tuple(of_state)) for elements, of_state in windows.items())]

    def _planned_loss(self, subject: Subject) -> Floats:
        """Return the share of the subject that each planned state takes down by itself."""
        rows = [(number, element) for number, (elements, _) in enumerate(self._planned_states) for element in elements]
        if not rows:
            return np.zeros(1)
        sets, elements = np.array(rows).T
        return impacts(subject, self._faults, sets, elements, len(self._planned_states)).clip(0)

    def planned_only(self, subject: Subject) -> tuple[Window, ...]:
        """Return the times at which planned work alone takes a subject down."""
        states = np.flatnonzero(self._planned_loss(subject)).tolist()
        return tuple(sorted(window for state in states for window in self._planned_states[state][1]))

    def _share_of_run(self, windows: Sequence[Window]) -> float:
        return sum(end - start for start, end in windows) / (self._processes.span - self._faults.warmup)

    def _sample(self, function: StructureFunction, down: Floats, states: Floats, count: int) -> list[_Key]:
        """Sample minimal cut sets. Each takes one planned state by these weights, and one target of each strike."""
        keys: list[_Key] = []
        with np.errstate(divide="ignore"):
            rates = np.abs(np.log(down))
        shares = states / states.sum()
        if states[0] and states[1:].any():  # Planned work is short, but its cut sets are smaller.
            shares = np.append(0.5, 0.5 * states[1:] / states[1:].sum())
        for start in range(0, count, batch := max(1, 2_000_000 // len(down))):
            rows = np.arange(min(batch, count - start))
            times = np.where(down > 0, self._rng.exponential(size=(len(rows), len(down))) / rates, -np.inf)
            chosen_states = self._rng.choice(len(shares), len(rows), p=shares)
            for state in np.unique(chosen_states).tolist():
                planned = [self._planned_variable[element] for element in self._planned_states[state][0]]
                times[np.ix_(chosen_states == state, planned)] = np.inf
            chosen_targets = {}
            for strike, targets in self._targets_of.items():
                times[:, targets] = -np.inf
                if left := [target for target in targets if down[target]]:
                    chosen_targets[strike] = self._rng.choice(left, len(rows))
                    times[rows, chosen_targets[strike]] = np.inf
            _, samples, members, _ = sample_cuts(function, *repair_ranks(times), rates)
            by_sample: dict[int, list[int]] = defaultdict(list)
            for sample, member in zip(samples.tolist(), members.tolist(), strict=True):
                by_sample[sample].append(member)
                if member in chosen_targets:
                    by_sample[sample].append(int(chosen_targets[member][sample]))
            keys += [(int(chosen_states[sample]), tuple(sorted(cut))) for sample, cut in by_sample.items()]
        return keys

    def _evaluate(
        self, subject: Subject, keys: Sequence[_Key], found: dict[_Key, Cut], known: Floats, planned_loss: Floats
    ) -> None:
        """Add cut sets to `found` with their impacts, the likeliest first, until all the rest is negligible."""
        waiting = sorted(((key, self._as_cut(key)) for key in keys), key=lambda item: -item[1].probability)
        total, start, chunk = known + sum(map(self._mass, found.values())), 0, 64
        found.update(waiting)
        at_most = np.array([self._mass(cut, 1) for _, cut in waiting]).reshape(-1, 2)
        while (at_most[start:].sum(axis=0) > _NEGLIGIBLE * total).any():
            batch, start, chunk = waiting[start : start + chunk], start + chunk, 2 * chunk
            rows = [(number, element) for number, (key, _) in enumerate(batch) for element in self._elements_of(key)]
            sets, elements = np.array(rows, np.int64).reshape(-1, 2).T
            lost = impacts(subject, self._faults, sets, elements, len(batch))
            for (key, cut), impact in zip(batch, lost.tolist(), strict=True):
                found[key] = cut._replace(impact=max(round(impact - planned_loss[key[0]], 15), 0))
                total = total + self._mass(found[key])

    def _as_cut(self, key: _Key) -> Cut:
        """Describe a planned state with some variables. The impact is left for `_evaluate`."""
        variables, windows = [self._variables[0][index] for index in key[1]], self._planned_states[key[0]][1]
        conditions = defaultdict[int, list[Condition]](list)
        for variable in variables:
            if variable.condition:
                conditions[variable.processes[0]].append(variable.condition)
        processes = tuple(sorted({process for variable in variables for process in variable.processes}))
        probability = math.prod(variable.probability for variable in variables) * self._share_of_run(windows)
        return Cut(processes, dict(conditions), windows, probability, 0.0)

    @cached_property
    def _elements_by_last_variable(self) -> dict[int, list[tuple[int, tuple[int, ...]]]]:
        index = defaultdict(list)
        for element, cuts in self._variables[1].items():
            for cut in cuts:
                index[cut[-1]].append((element, cut))
        return index

    def _elements_of(self, key: _Key) -> Iterator[int]:
        """Yield the elements that are down in a planned state, while some variables are down."""
        state, members = key
        yield from self._planned_states[state][0]
        for variable in members:
            for element, cut in self._elements_by_last_variable.get(variable, ()):
                if set(cut) <= set(members):
                    yield element


def _target_conditions(shock: CommonCauseShock) -> list[Condition | None]:
    """Return the condition that a strike falls on each target. With one target there is none."""
    if len(shock.targets) == 1:
        return [None]
    bounds = (np.append(0, np.cumsum(shock.probabilities)) / np.cumsum(shock.probabilities)[-1]).tolist()
    key = int(shock.renewals.keys[0])
    return [Condition("target", key, low, high) for low, high in pairwise(bounds)]
